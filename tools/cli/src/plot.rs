//! Residual histories as SVG.

use std::path::Path;

use plotters::prelude::*;

use crate::exit::Failure;

/// With more curves, the legend names only some, and the colours tell the order.
const MOST_NAMED: usize = 12;
/// The exponent at which a residual of zero is drawn.
const FLOOR: f64 = -17.0;

/// A name, and the relative residual at the start and after each iteration.
pub type History<'a> = (String, &'a [f64]);

/// The residual of a linear system, as an axis names it.
pub const LINEAR: &str = "‖b − Ax‖ / ‖b‖";

pub fn write(
    path: &Path,
    [title, quantity]: [&str; 2],
    histories: &[History],
    tolerance: f64,
) -> Result<(), Failure> {
    crate::ranks::once(|| {
        let mut svg = String::new();
        draw(&mut svg, title, quantity, histories, tolerance)
            .map_err(|error| Failure::in_file(path, error))?;
        Ok(vcycle::io::write_atomically(path, |out| out.write_all(svg.as_bytes()))?)
    })
}

/// From deep blue through green to amber, as the steps go on.
fn colour(index: usize, count: usize) -> HSLColor {
    let share = index as f64 / (count.max(2) - 1) as f64;
    HSLColor(0.64 - 0.55 * share, 0.7, 0.36 + 0.08 * share)
}

fn draw(
    svg: &mut String,
    title: &str,
    quantity: &str,
    histories: &[History],
    tolerance: f64,
) -> Result<(), Failure> {
    let tolerance = if tolerance > 0.0 { tolerance } else { 10f64.powf(FLOOR) };
    let exponent = |residual: &f64| match *residual {
        0.0 => FLOOR,
        residual => residual.log10().clamp(-330.0, 330.0),
    };
    let exponents = || histories.iter().flat_map(|history| history.1).map(exponent);
    let low = exponents().fold(tolerance.log10() - 0.5, f64::min).floor();
    let high = exponents().fold(tolerance.log10().max(0.0), f64::max).ceil();
    let last = histories.iter().map(|history| history.1.len()).fold(2, usize::max) - 1;

    let page = SVGBackend::with_string(svg, (880, 540)).into_drawing_area();
    page.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&page)
        .caption(title, ("sans-serif", 20))
        .margin(18)
        .x_label_area_size(48)
        .y_label_area_size(72)
        .build_cartesian_2d(0..last, low..high)?;
    chart
        .configure_mesh()
        .x_desc("iteration")
        .y_desc(quantity)
        .y_labels(((high - low) as usize + 1).min(14))
        .y_label_formatter(&|exponent| format!("1e{}", exponent.round() as i32))
        .label_style(("sans-serif", 15))
        .max_light_lines(1)
        .light_line_style(TRANSPARENT)
        .bold_line_style(BLACK.mix(0.08))
        .draw()?;

    let key = |line: ShapeStyle| move |(x, y)| PathElement::new([(x, y), (x + 20, y)], line);
    let stride = histories.len().div_ceil(MOST_NAMED);
    for (index, (name, residuals)) in histories.iter().enumerate() {
        let line = colour(index, histories.len()).stroke_width(2);
        let curve =
            chart.draw_series(LineSeries::new(residuals.iter().map(exponent).enumerate(), line))?;
        if index % stride == 0 {
            curve.label(name).legend(key(line));
        }
    }
    let (line, level) = (BLACK.mix(0.5).stroke_width(1), tolerance.log10());
    let bound = chart.draw_series(LineSeries::new([(0, level), (last, level)], line))?;
    bound.label("tolerance").legend(key(line));
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::UpperRight)
        .label_font(("sans-serif", 15))
        .background_style(WHITE.mix(0.85))
        .border_style(BLACK.mix(0.15))
        .draw()?;
    Ok(page.present()?)
}
