//! The measurements as curves, on logarithmic axes.

use std::path::Path;

use plotters::prelude::*;

use super::measurement::{Measurement, grouped, len_name};
use polymul::files::{Error, Format, Output, Result};

const SIZE: (u32, u32) = (960, 560);
const FONT: &str = "sans-serif";
/// Told apart with any kind of colour vision.
const COLOURS: [(u8, u8, u8); 7] =
    [(213, 94, 0), (0, 114, 178), (0, 158, 115), (204, 121, 167), (230, 159, 0), (86, 180, 233), (0, 0, 0)];
/// Beside the binary formats that no output may be named as.
const OTHER_FORMATS: [&str; 10] = ["json", "jsonl", "csv", "tsv", "txt", "eps", "ps", "svgz", "avif", "emf"];

/// Measurements from one machine, with the name of their file if they were saved.
pub type Run = (String, Vec<Measurement>);

pub fn open(path: &Path) -> Result<Output> {
    let extension = path.extension().unwrap_or_default();
    if !matches!(Format::of(Some(path)), Ok(Format::Lines))
        || OTHER_FORMATS.iter().any(|other| extension.eq_ignore_ascii_case(other))
    {
        let (name, advice) = (path.display(), path.with_extension("svg"));
        return Err(Error::bad_input(format!(
            "a plot is SVG, and the name {name} says otherwise; use --svg {}",
            advice.display()
        )));
    }
    Output::create(Some(path))
}

pub fn draw(runs: &[Run]) -> Result<String> {
    let mut svg = String::new();
    draw_into(&mut svg, runs).map_err(|error| Error::Failed(format!("cannot draw the curves: {error}")))?;
    Ok(svg)
}

fn draw_into(svg: &mut String, runs: &[Run]) -> DrawResult<(), SVGBackend<'static>> {
    let all = || runs.iter().flat_map(|(_, run)| run);
    let span = |values: &mut dyn Iterator<Item = f64>| {
        values.fold(f64::MAX..0.0, |span, value| span.start.min(value / 1.5)..span.end.max(value * 1.5))
    };
    let (lens, times) = (span(&mut all().map(|one| one.len() as f64)), span(&mut all().flat_map(Measurement::spread)));
    let works = grouped(all(), Measurement::has_work_of);
    let prefix = |name: &str| if runs.len() > 1 { format!("{name}: ") } else { String::new() };
    let machines = runs.iter().flat_map(|(name, run)| {
        Measurement::machine(&Vec::from_iter(run)).into_iter().map(move |line| prefix(name) + &line)
    });
    let machines = Vec::from_iter(machines);

    let page = SVGBackend::with_string(svg, (SIZE.0, SIZE.1 + 20 * machines.len() as u32)).into_drawing_area();
    page.fill(&WHITE)?;
    let title = if let [work] = &works[..] { work[0].work() } else { "Time by length".into() };
    let area = page.margin(12, 8, 8, 24).titled(&title, (FONT, 22))?;
    let area = machines.iter().try_fold(area, |area, line| area.titled(line, (FONT, 15)))?;
    let mut chart = ChartBuilder::on(&area)
        .margin_top(10)
        .x_label_area_size(45)
        .y_label_area_size(70)
        .build_cartesian_2d(lens.log_scale().base(2.0), times.log_scale())?;
    chart
        .configure_mesh()
        .light_line_style(TRANSPARENT)
        .label_style((FONT, 15))
        .x_desc("terms in each operand")
        .y_desc("ms, with the spread")
        .x_label_formatter(&|len| len_name(len.round() as usize))
        .y_label_formatter(&|time| (*time as f32).to_string())
        .draw()?;
    let curves = runs.iter().flat_map(|(name, run)| {
        grouped(run, |x, y| x.has_work_of(y) && x.has_way_of(y)).into_iter().map(move |curve| (name, curve))
    });
    for (index, (name, mut curve)) in curves.enumerate() {
        let (red, green, blue) = COLOURS[index % COLOURS.len()];
        // Once the colours have run out, the lines get thinner.
        let style = RGBColor(red, green, blue).filled().stroke_width(if index < COLOURS.len() { 2 } else { 1 });
        let work = if works.len() > 1 { curve[0].work() + ", " } else { String::new() };
        curve.sort_by_key(|one| one.len());
        chart.draw_series(
            curve.iter().map(|one| PathElement::new(one.spread().map(|ms| (one.len() as f64, ms)), style)),
        )?;
        chart
            .draw_series(
                LineSeries::new(Vec::from_iter(curve.iter().map(|one| (one.len() as f64, one.ms()))), style)
                    .point_size(3),
            )?
            .label(format!("{}{work}{}", prefix(name), curve[0].way()))
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
    }
    let mut legend = chart.configure_series_labels();
    legend.position(SeriesLabelPosition::UpperLeft).label_font((FONT, 15)).background_style(WHITE).draw()?;
    page.present()
}
