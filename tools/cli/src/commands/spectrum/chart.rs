//! The page's plots, as inline SVG that takes its colours from the style sheet.

use super::{Study, words};
use crate::text::escaped;

/// Cycles through the style sheet's series colours.
const COLOURS: usize = 5;

pub struct Series {
    /// A series without a name stays out of the legend, and is drawn faintly.
    pub name: String,
    pub values: Vec<Option<f64>>,
}

/// A step of 1, 2 or 5 times a power of ten that cuts `span` into at most so many parts.
fn tick(span: f64, parts: f64) -> f64 {
    let least = span / parts;
    let power = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0].into_iter().find(|step| step * power >= least).unwrap_or(10.0) * power
}

fn label(value: f64) -> String {
    if value == 0.0 || (1e-2..1e4).contains(&value.abs()) {
        format!("{}", (value * 1e3).round() / 1e3)
    } else {
        format!("{value:.0e}")
    }
}

/// Values against their position, with a legend.
pub fn lines(series: &[Series], across: &str, logarithmic: bool) -> String {
    let [left, right, top, bottom] = [46.0, 508.0, 10.0, 250.0];
    let scaled = |value: f64| if logarithmic { value.max(1e-17).log10() } else { value };
    let all = || {
        series.iter().flat_map(|series| series.values.iter().flatten()).map(|&value| scaled(value))
    };
    let (low, high) = (all().fold(0.0, f64::min), all().fold(0.0, f64::max));
    let step = tick((high - low).max(1e-3), 6.0).max(f64::from(logarithmic));
    let (low, high) = ((low / step).floor(), (high / step).ceil());
    let (parts, low) = ((high - low).max(1.0), low * step);
    let last = series.iter().map(|series| series.values.len()).fold(2, usize::max) - 1;
    let x = |at: usize| left + (right - left) * at as f64 / last as f64;
    let y = |value: f64| bottom - (bottom - top) * (value - low) / (parts * step);

    let mut svg = String::from(r#"<svg viewBox="0 0 520 290" role="img">"#);
    for value in (0..=parts as usize).map(|k| low + k as f64 * step) {
        let (y, text) = (y(value), if logarithmic { format!("1e{value}") } else { label(value) });
        svg += &format!(
            r#"<path class="grid" d="M{left} {y:.1}H{right}"/><text x="40" y="{y:.1}" dy="4" text-anchor="end">{text}</text>"#
        );
    }
    for at in (0..=last).step_by(tick(last as f64, 8.0).max(1.0) as usize) {
        svg += &format!(r#"<text x="{:.1}" y="267" text-anchor="middle">{at}</text>"#, x(at));
    }
    svg += &format!(r#"<text x="277" y="285" text-anchor="middle">{across}</text>"#);
    let (mut legend, mut named) = (String::new(), 0);
    for Series { name, values } in series {
        let class = if name.is_empty() { "faint".into() } else { format!("s{}", named % COLOURS) };
        let points =
            values.iter().enumerate().filter_map(|(at, value)| Some((x(at), y(scaled((*value)?)))));
        let path: String = points.clone().map(|(x, y)| format!("{x:.1},{y:.1} ")).collect();
        svg += &format!(r#"<polyline class="{class}" points="{path}"/>"#);
        for (x, y) in points.filter(|_| last <= 24) {
            svg += &format!(r#"<circle class="{class}" cx="{x:.1}" cy="{y:.1}" r="2.5"/>"#);
        }
        if !name.is_empty() {
            legend += &format!(r#"<li><i class="{class}"></i>{}</li>"#, escaped(name));
            named += 1;
        }
    }
    format!(r#"{svg}</svg><ul class="legend">{legend}</ul>"#)
}

/// The eigenvalues and the unit circle. Far outside the circle, the radius is logarithmic.
pub fn plane(study: &Study) -> String {
    const REACH: f64 = 165.0;
    let all = || study.steps.iter().flat_map(|(_, spectrum)| &spectrum.eigenvalues);
    let (largest, of_error) =
        (all().map(|value| value.modulus()).fold(0.0, f64::max), study.spectrum().solve.is_some());
    let compressed = of_error && largest > 3.0;
    let extent = if of_error { largest.max(1.15) } else { largest.max(f64::MIN_POSITIVE) };
    let radius = |modulus: f64| match compressed {
        true if modulus > 1.0 => 0.5 * REACH * (1.0 + modulus.ln() / largest.ln()),
        true => 0.5 * REACH * modulus,
        false => REACH * (modulus / extent),
    };
    let mut svg = String::from(
        r#"<svg id="plane" viewBox="-200 -185 400 370" role="img" aria-label="Eigenvalues in the complex plane">"#,
    );
    if radius(1.0) <= REACH {
        svg += &format!(r#"<circle id="unit-circle" r="{:.1}"/>"#, radius(1.0));
    }
    svg += r#"<path class="axis" d="M-190 0H190M0 -180V180"/><text x="192" y="-6" text-anchor="end">Re</text><text x="6" y="-170">Im</text>"#;
    let rings: Vec<f64> = match compressed {
        true => {
            let step = tick(largest.log10(), 3.0).max(1.0);
            (0..4)
                .map(|k| 10f64.powf(step * f64::from(k)))
                .chain((largest < 10.0).then_some(3.0))
                .collect()
        }
        false => (1..5).map(|k| f64::from(k) * tick(extent, 4.0)).collect(),
    };
    for ring in rings.into_iter().filter(|&ring| ring <= extent) {
        let (r, text) = (radius(ring), label(ring));
        svg += &format!(
            r#"<circle class="grid" r="{r:.1}"/><text x="4" y="{r:.1}" dy="-4">{text}</text>"#
        );
    }
    // The step that is shown in full goes on top.
    let order = (0..study.steps.len()).filter(|&at| at != study.slowest).chain([study.slowest]);
    for (at, (_, spectrum)) in order.map(|at| (at, &study.steps[at])) {
        for value in spectrum.modes.iter().map(|mode| &spectrum.eigenvalues[mode.index]) {
            let class = match at == study.slowest {
                false => "faint",
                true if of_error && value.modulus() > 1.0 + 1e-6 => "eigenvalue s1",
                true => "eigenvalue s0",
            };
            let ((sine, cosine), r) = (value.im.atan2(value.re).sin_cos(), radius(value.modulus()));
            for y in [-r * sine, r * sine].into_iter().take(1 + usize::from(value.im != 0.0)) {
                let (x, title) = (r * cosine, words::eigenvalue(value));
                svg += &format!(
                    r#"<circle class="{class}" cx="{x:.1}" cy="{y:.1}" r="4"><title>{title}</title></circle>"#
                );
            }
        }
    }
    let notes = [
        (
            of_error,
            "A cycle amplifies the modes outside the unit circle, and is slow on those near its edge.",
        ),
        (compressed, "Outside it, the radius is logarithmic."),
        (study.steps.len() > 1, "The other steps are grey."),
    ];
    let notes: Vec<_> = notes.iter().filter(|note| note.0).map(|note| note.1).collect();
    format!(r#"{svg}</svg><p class="note">{}</p>"#, notes.join(" "))
}
