//! A mode at its coordinates: as bars along a line, or as dots in a plane or in a box.

use std::collections::BTreeMap;

use vcycle::DenseMatrix;

use super::picture::colour;

/// The longer side of a picture and the margin around it, in the units of its view box.
const SIDE: f64 = 200.0;
const MARGIN: f64 = 14.0;
/// The most dots along that side. Of the points that fall on one dot, the largest value shows.
const MOST_DOTS: f64 = 64.0;
/// The fewest, so that a dot stays within the margin.
const FEWEST_DOTS: f64 = 20.0;
/// The shades on each side of zero.
const SHADES: f64 = 12.0;
/// An axis is stretched to this share of the longest, so that a thin body shows its inside.
const LEAST_EXTENT: f64 = 0.25;
/// An axis below this share of the longest holds only the rounding errors of a plane mesh.
const NO_EXTENT: f64 = 1e-12;
/// Where the axes point on the page, rightwards and downwards, in one, two and three dimensions.
const DIRECTIONS: [&[[f64; 2]]; 3] =
    [&[[1.0, 0.0]], &[[1.0, 0.0], [0.0, -1.0]], &[[0.88, 0.2], [0.48, -0.37], [0.0, -0.91]]];

/// Points as they fall on the page.
pub struct View {
    /// The names of the axes on which the points have an extent.
    axes: Vec<char>,
    is_stretched: bool,
    points: Vec<[f64; 2]>,
    /// The corners of the box around them. Bit k of the index says which end of axis k.
    corners: Vec<[f64; 2]>,
    size: [f64; 2],
    /// The distance between dots.
    pitch: f64,
}

impl View {
    /// There is none if all points coincide.
    pub fn new(points: &DenseMatrix) -> Option<Self> {
        // Halves do not overflow when they are subtracted.
        let range = |axis: usize| {
            let halves = || points.column(axis).iter().map(|x| x / 2.0);
            let low = halves().fold(f64::MAX, f64::min);
            (axis, low, halves().fold(f64::MIN, f64::max) - low)
        };
        let mut ranges = Vec::from_iter((0..points.columns()).map(range));
        let longest = ranges.iter().map(|range| range.2).fold(0.0, f64::max);
        ranges.retain(|range| range.2 > NO_EXTENT * longest);
        let directions = DIRECTIONS.get(ranges.len().checked_sub(1)?)?;
        let lengths = Vec::from_iter(ranges.iter().map(|it| (it.2 / longest).max(LEAST_EXTENT)));
        // From the share of the way along each axis.
        let project = |share: &dyn Fn(usize) -> f64| -> [f64; 2] {
            [0, 1]
                .map(|c| (0..lengths.len()).map(|k| share(k) * lengths[k] * directions[k][c]).sum())
        };
        let corner = |bits: usize| project(&|k| (bits >> k & 1) as f64);
        let corners = Vec::from_iter((0..1 << ranges.len()).map(corner));
        let [low, high] = [f64::min, f64::max]
            .map(|pick| [0, 1].map(|c| corners.iter().map(|it| it[c]).fold(0.0, pick)));
        let scale = SIDE / (high[0] - low[0]).max(high[1] - low[1]);
        let on_page = |point: [f64; 2]| [0, 1].map(|c| (point[c] - low[c]) * scale);
        let place = |i: usize| {
            on_page(project(&|k| (points.column(ranges[k].0)[i] / 2.0 - ranges[k].1) / ranges[k].2))
        };
        let size = on_page(high);
        let spacing = match ranges.len() {
            1 => SIDE / points.rows() as f64,
            _ => (size[0] * size[1] / points.rows() as f64).sqrt(),
        };
        Some(Self {
            axes: ranges.iter().map(|range| ['x', 'y', 'z'][range.0]).collect(),
            is_stretched: ranges.iter().any(|range| range.2 < LEAST_EXTENT * longest),
            points: (0..points.rows()).map(place).collect(),
            corners: corners.into_iter().map(on_page).collect(),
            size,
            pitch: spacing.clamp(SIDE / MOST_DOTS, SIDE / FEWEST_DOTS),
        })
    }

    /// How to read the pictures.
    pub fn note(&self) -> String {
        let notes = [
            (true, "Each mode is drawn at its coordinates."),
            (self.axes.len() > 1, "Red is above zero and blue below."),
            (true, "A vector shows its length."),
            (self.axes.len() == 3, "The largest value on each line of sight shows."),
            (self.is_stretched, "Thin axes are stretched."),
        ];
        Vec::from_iter(notes.iter().filter(|note| note.0).map(|note| note.1)).join(" ")
    }

    /// An SVG picture of a value at each point.
    pub fn draw(&self, values: &[f64]) -> String {
        let largest = values.iter().fold(f64::MIN_POSITIVE, |most, value| value.abs().max(most));
        let values = values.iter().map(|value| value / largest);
        let (height, marks) = match self.axes.len() {
            1 => (SIDE / 2.0, self.bars(values)),
            _ => (self.size[1], self.dots(values) + &self.frame()),
        };
        let [width, height] = [self.size[0], height].map(|side| side + 2.0 * MARGIN);
        format!(
            r#"<svg viewBox="-{MARGIN} -{MARGIN} {width:.0} {height:.0}" role="img" aria-label="The mode at its coordinates">{marks}</svg>"#
        )
    }

    /// The least and the greatest value in each stretch of the line.
    fn bars(&self, values: impl Iterator<Item = f64>) -> String {
        let (mut stretches, zero) = (BTreeMap::new(), SIDE / 4.0);
        for (&[x, _], value) in self.points.iter().zip(values) {
            let [low, high] = stretches.entry((x / self.pitch) as usize).or_insert([0.0f64; 2]);
            (*low, *high) = (low.min(value), high.max(value));
        }
        let bar = |(at, [low, high]): (usize, [f64; 2])| {
            let x = (at as f64 + 0.5) * self.pitch;
            format!("M{x:.1} {:.1}V{:.1}", zero * (1.0 - low), zero * (1.0 - high))
        };
        format!(
            r#"<path class="bars" stroke-width="{:.1}" d="{}"/><path class="axis" d="M0 {zero}H{SIDE}"/><text x="{}" y="{zero}" dy="4">{}</text>"#,
            self.pitch,
            stretches.into_iter().map(bar).collect::<String>(),
            SIDE + 6.0,
            self.axes[0]
        )
    }

    /// A path of dots for each shade, the palest first.
    fn dots(&self, values: impl Iterator<Item = f64>) -> String {
        let mut shown = BTreeMap::new();
        for (&point, value) in self.points.iter().zip(values) {
            let dot =
                shown.entry(point.map(|x| (x / self.pitch) as usize)).or_insert((point, value));
            if value.abs() > dot.1.abs() {
                *dot = (point, value);
            }
        }
        let mut paths = BTreeMap::<_, String>::new();
        for ([x, y], value) in shown.into_values() {
            let shade = (value * SHADES).round() as i32;
            *paths.entry((shade.abs(), shade)).or_default() += &format!("M{x:.1} {y:.1}h0");
        }
        let path = |((_, shade), dots): ((i32, i32), String)| {
            let [red, green, blue] = colour(f64::from(shade) / SHADES);
            format!(r##"<path stroke="#{red:02x}{green:02x}{blue:02x}" d="{dots}"/>"##)
        };
        // Dots overlap, so that they leave no gaps.
        let (width, paths) = (2.2 * self.pitch, paths.into_iter().map(path).collect::<String>());
        format!(r#"<g class="dots" stroke-width="{width:.1}">{paths}</g>"#)
    }

    /// The edges of the box, and the name of each axis towards its far end.
    fn frame(&self) -> String {
        let (mut edges, mut names) = (String::new(), String::new());
        for (k, name) in self.axes.iter().enumerate() {
            for from in (0..self.corners.len()).filter(|from| from >> k & 1 == 0) {
                let [[x, y], [u, v]] = [from, from | 1 << k].map(|corner| self.corners[corner]);
                edges += &format!("M{x:.1} {y:.1}L{u:.1} {v:.1}");
            }
            // Each name stands beside an edge on the outline: below the box, or to its left.
            let is_upright = k + 1 == self.axes.len();
            let from = usize::from(k == 1 && !is_upright);
            let [[x, y], [u, v]] = [from, from | 1 << k].map(|corner| self.corners[corner]);
            let [x, y] = [x + 0.8 * (u - x), y + 0.8 * (v - y)];
            let [x, y] = if is_upright { [x - 11.0, y] } else { [x, y + 11.0] };
            names += &format!(r#"<text x="{x:.1}" y="{y:.1}">{name}</text>"#);
        }
        format!(r#"<path class="axis" d="{edges}"/>{names}"#)
    }
}
