//! The measurements as curves, on logarithmic axes.

use plotters::prelude::*;

use super::contender::Contender;
use super::report::len_name;
use super::workload::Work;
use crate::io::{Error, Result};
use crate::session::ms;
use crate::verbs::devices::adapter_line;

const SIZE: (u32, u32) = (860, 520);
const FONT: &str = "sans-serif";
/// Told apart with any kind of colour vision.
const COLOURS: [RGBColor; 3] = [RGBColor(213, 94, 0), RGBColor(0, 114, 178), RGBColor(0, 158, 115)];

pub fn draw(work: &Work, contenders: &[Contender]) -> Result<String> {
    let mut svg = String::new();
    draw_into(&mut svg, work, contenders).map_err(|error| Error::Failed(format!("cannot draw the curves: {error}")))?;
    Ok(svg)
}

fn draw_into(svg: &mut String, work: &Work, contenders: &[Contender]) -> DrawResult<(), SVGBackend<'static>> {
    let points = |contender: &Contender| -> Vec<(f64, f64)> {
        contender.timings.iter().map(|(len, timing)| (*len as f64, ms(timing.median))).collect()
    };
    let (lens, times): (Vec<f64>, Vec<f64>) = contenders.iter().flat_map(points).unzip();
    let span = |values: &[f64]| {
        values.iter().copied().fold(f64::MAX, f64::min) / 1.5..values.iter().copied().fold(0.0, f64::max) * 1.5
    };

    let page = SVGBackend::with_string(svg, SIZE).into_drawing_area();
    page.fill(&WHITE)?;
    let adapter = contenders.iter().find_map(Contender::adapter).map_or("On the CPU".into(), adapter_line);
    let area = page.margin(12, 8, 8, 24).titled(&work.to_string(), (FONT, 22))?.titled(&adapter, (FONT, 15))?;
    let mut chart = ChartBuilder::on(&area)
        .margin_top(10)
        .x_label_area_size(45)
        .y_label_area_size(70)
        .build_cartesian_2d(span(&lens).log_scale().base(2.0), span(&times).log_scale())?;
    chart
        .configure_mesh()
        .light_line_style(TRANSPARENT)
        .label_style((FONT, 15))
        .x_desc("terms in each operand")
        .y_desc("ms")
        .x_label_formatter(&|len| len_name(len.round() as usize))
        .y_label_formatter(&|time| (*time as f32).to_string())
        .draw()?;
    for (contender, colour) in contenders.iter().zip(COLOURS) {
        let style = colour.filled().stroke_width(2);
        chart
            .draw_series(LineSeries::new(points(contender), style).point_size(3))?
            .label(contender.name())
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
    }
    let mut legend = chart.configure_series_labels();
    legend.position(SeriesLabelPosition::UpperLeft).label_font((FONT, 15)).background_style(WHITE).draw()?;
    page.present()
}
