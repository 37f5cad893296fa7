//! Draws the fastest peer's time over ours against the length.

use plotters::prelude::*;

/// Told apart with any colour vision.
const COLOURS: [(u8, u8, u8); 8] = [
    (0, 114, 178),
    (213, 94, 0),
    (0, 158, 115),
    (204, 121, 167),
    (230, 159, 0),
    (86, 180, 233),
    (0, 0, 0),
    (130, 130, 130),
];

/// A name, and ratios by the logarithm of the length.
pub type Curve = (&'static str, Vec<(u32, f64)>);

pub fn draw(path: &str, curves: &[Curve]) -> Result<(), Box<dyn std::error::Error>> {
    let points = || curves.iter().flat_map(|curve| &curve.1);
    let logs = points().map(|point| point.0).min().unwrap_or(0)..points().map(|point| point.0).max().unwrap_or(1);
    let highest = points().map(|point| point.1).fold(1.0, f64::max).ceil();
    let area = SVGBackend::new(path, (860, 440)).into_drawing_area();
    area.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&area)
        .caption("Products on the CPU: the fastest peer's time over polymul's", ("sans-serif", 20))
        .margin(22)
        .x_label_area_size(44)
        .y_label_area_size(44)
        .build_cartesian_2d(logs.clone(), 0.0..highest + 2.0)?;
    chart
        .configure_mesh()
        .light_line_style(TRANSPARENT)
        .label_style(("sans-serif", 15))
        .x_desc("Terms in each operand")
        .x_label_formatter(&|log| format!("2^{log}"))
        .y_label_formatter(&|ratio| format!("{ratio}×"))
        .draw()?;
    chart.draw_series(DashedLineSeries::new([(logs.start, 1.0), (logs.end, 1.0)], 6, 4, BLACK.into()))?;
    for ((name, ratios), &(red, green, blue)) in curves.iter().zip(COLOURS.iter().cycle()) {
        let style = RGBColor(red, green, blue).stroke_width(2);
        let series = chart.draw_series(LineSeries::new(ratios.iter().copied(), style))?;
        series.label(*name).legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], style));
    }
    let mut legend = chart.configure_series_labels();
    legend.position(SeriesLabelPosition::UpperMiddle).background_style(WHITE.mix(0.85)).label_font(("sans-serif", 14));
    legend.draw()?;
    Ok(area.present()?)
}
