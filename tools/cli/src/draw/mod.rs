//! A solution as SVG: panels side by side, each with colour bands, lines and a key.

mod contours;
mod scale;
mod trace;

use std::path::Path;

use vcycle_gallery::{Lines, Picture};

use self::contours::{Line, Point, distance, isolines, outlines, sample, thinned};
use self::scale::{HEAT, SPEED, Scale, stream_levels};
use self::trace::Flow;
use crate::exit::Failure;
use crate::text::escaped;

/// In pixels: a panel's longer side, the room around it, above it and for its key.
const SIDE: f64 = 480.0;
const MARGIN: f64 = 36.0;
const HEAD: f64 = 104.0;
const KEY: f64 = 84.0;
/// The least room for a panel, so that its key and title fit.
const COLUMN: f64 = 300.0;
const INK: &str = "#1c2733";

pub fn write(path: &Path, title: &str, pictures: &[Picture]) -> Result<(), Failure> {
    if pictures.is_empty() {
        return Err(Failure::in_file(path, "the problem has no field to draw"));
    } else if pictures.iter().flat_map(|picture| &picture.values).any(|value| !value.is_finite()) {
        return Err(Failure::in_file(path, "the solution is not finite, and cannot be drawn"));
    }
    let svg = page(title, pictures);
    Ok(vcycle::io::write_atomically(path, |out| out.write_all(svg.as_bytes()))?)
}

fn page(title: &str, pictures: &[Picture]) -> String {
    let panels: Vec<Panel> = pictures.iter().map(Panel::new).collect();
    let tallest = panels.iter().map(|panel| panel.size[1]).fold(0.0, f64::max);
    let (mut body, mut width) = (String::new(), MARGIN);
    for panel in &panels {
        let column = panel.size[0].max(COLUMN);
        let centre = width + column / 2.0;
        body += &text([centre, HEAD - 16.0], 19.0, &capitalised(&panel.picture.title));
        body += &placed([centre - panel.size[0] / 2.0, HEAD], &panel.drawing());
        body += &placed([centre, HEAD + tallest + 18.0], &panel.key(0.8 * column));
        width += column + MARGIN;
    }
    let height = HEAD + tallest + KEY;
    let font = (1.8 * (width - MARGIN) / title.chars().count() as f64).min(22.0);
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width:.0}\" height=\"{height:.0}\" \
         viewBox=\"0 0 {width:.0} {height:.0}\" font-family=\"Helvetica, Arial, sans-serif\" \
         text-anchor=\"middle\" fill=\"{INK}\" stroke-linejoin=\"round\">\n<title>{}</title>\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{}{body}</svg>\n",
        escaped(title),
        text([width / 2.0, 44.0], font, title),
    )
}

fn capitalised(text: &str) -> String {
    text.chars().take(1).flat_map(char::to_uppercase).chain(text.chars().skip(1)).collect()
}

fn text([x, y]: Point, size: f64, words: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" font-size=\"{size:.0}\">{}</text>\n", escaped(words))
}

fn placed([x, y]: Point, content: &str) -> String {
    format!("<g transform=\"translate({x:.1} {y:.1})\">\n{content}</g>\n")
}

fn path(lines: &[Line], attributes: &str) -> String {
    let moves = |line: &Line| {
        let points = thinned(line, 0.06).into_iter().map(|[x, y]| format!("{x:.1} {y:.1}"));
        format!("M{}", points.collect::<Vec<_>>().join(" "))
    };
    format!("<path {attributes} d=\"{}\"/>\n", lines.iter().map(moves).collect::<String>())
}

fn stroke(width: f64, opacity: f64) -> String {
    format!("fill=\"none\" stroke=\"{INK}\" stroke-width=\"{width}\" stroke-opacity=\"{opacity}\"")
}

/// The heads of the arrows on some lines, staggered so that neighbours do not meet.
fn arrows(lines: &[Line]) -> Vec<Line> {
    let head = |(index, line): (usize, &Line)| {
        let lengths = || line.windows(2).map(|pair| distance(pair[0], pair[1]));
        let length: f64 = lengths().sum();
        let mut left = length * (0.15 + 0.7 * (index as f64 * 0.618_034).fract());
        let at = lengths().position(|step| {
            left -= step;
            left < 0.0
        });
        let (from, to) = at.filter(|_| length > 70.0).map(|at| (line[at], line[at + 1]))?;
        let [dx, dy] = [0, 1].map(|axis| (to[axis] - from[axis]) / distance(from, to));
        let corner = |[along, aside]: Point| {
            [to[0] + (left + along) * dx - aside * dy, to[1] + (left + along) * dy + aside * dx]
        };
        Some([[5.0, 0.0], [-4.0, 3.2], [-4.0, -3.2]].map(corner).to_vec())
    };
    lines.iter().enumerate().filter_map(head).collect()
}

/// A picture in pixels, with y running down.
struct Panel<'a> {
    picture: &'a Picture,
    points: Vec<Point>,
    size: Point,
    scale: Scale,
}

impl<'a> Panel<'a> {
    fn new(picture: &'a Picture) -> Self {
        let points = &picture.mesh.points;
        let [[left, right], [bottom, top]] = [0, 1].map(|axis| {
            [f64::min, f64::max]
                .map(|pick| points.iter().map(|point| point[axis]).fold(points[0][axis], pick))
        });
        let zoom = SIDE / (right - left).max(top - bottom);
        Self {
            picture,
            points: points.iter().map(|[x, y]| [zoom * (x - left), zoom * (top - y)]).collect(),
            size: [zoom * (right - left), zoom * (top - bottom)],
            scale: Scale::of(&picture.values),
        }
    }

    fn colour(&self, band: usize) -> String {
        let stops = if matches!(self.picture.lines, Lines::Isolines) { HEAT } else { SPEED };
        self.scale.colour(stops, band)
    }

    fn in_pixels(&self, mut lines: Vec<Line>) -> Vec<Line> {
        for point in lines.iter_mut().flatten() {
            *point = sample(self.picture.mesh.shape, &self.points, *point);
        }
        lines
    }

    fn drawing(&self) -> String {
        let (shape, values) = (self.picture.mesh.shape, &self.picture.values);
        let band = |band: usize| {
            let level = if band == 0 { f64::MIN / 8.0 } else { self.scale.edge(band) };
            let fill = format!("fill=\"{}\" fill-rule=\"evenodd\"", self.colour(band));
            path(&self.in_pixels(outlines(shape, values, level)), &fill)
        };
        let bands: String = (0..self.scale.bands).map(band).collect();
        let contours = |field: &[f64], levels: Vec<f64>| {
            self.in_pixels(levels.iter().flat_map(|&level| isolines(shape, field, level)).collect())
        };
        let streamlines = |lines: Vec<Line>| {
            path(&lines, &format!("class=\"streamlines\" {}", stroke(1.1, 0.9)))
                + &path(&arrows(&lines), "class=\"arrows\"")
        };
        let lines = match &self.picture.lines {
            Lines::Isolines => {
                let edges = (1..self.scale.bands).map(|band| self.scale.edge(band)).collect();
                path(&contours(values, edges), &format!("class=\"isolines\" {}", stroke(0.7, 0.5)))
            }
            Lines::StreamFunction(psi) => {
                let mut lines = contours(psi, stream_levels(psi));
                if self.is_mirrored() {
                    lines.iter_mut().for_each(|line| line.reverse());
                }
                streamlines(lines)
            }
            Lines::Velocity(velocity) => {
                let velocity: Vec<Point> = velocity.iter().map(|&[u, v]| [u, -v]).collect();
                streamlines(Flow { shape, points: &self.points, velocity: &velocity }.streamlines())
            }
        };
        bands
            + &lines
            + &path(&self.walls(), &format!("{} stroke-linecap=\"square\"", stroke(1.6, 1.0)))
    }

    /// Whether the second index runs to the right of the first.
    fn is_mirrored(&self) -> bool {
        let mesh = &self.picture.mesh;
        let [[x, y], [xi, yi], [xj, yj]] = [0, 1, mesh.shape[0]].map(|node| mesh.points[node]);
        (xi - x) * (yj - y) < (xj - x) * (yi - y)
    }

    /// The sides of the mesh, but for the two that meet in a ring.
    fn walls(&self) -> Vec<Line> {
        let [nx, ny] = self.picture.mesh.shape;
        let side = |first: usize, stride: usize, count: usize| -> Line {
            self.points[first..].iter().step_by(stride).take(count).copied().collect()
        };
        let pairs =
            [[side(0, 1, nx), side(nx * (ny - 1), 1, nx)], [side(0, nx, ny), side(nx - 1, nx, ny)]];
        pairs.into_iter().filter(|[a, b]| distance(a[0], b[0]) > 1e-6).flatten().collect()
    }

    /// The colours and their values, centred on the origin.
    fn key(&self, width: f64) -> String {
        let Scale { bands, clipped, .. } = self.scale;
        let x = |band: usize| width * (band as f64 / bands as f64 - 0.5);
        let swatch = |band: usize| {
            // A pointed end stands for the values beyond it.
            let [before, after] = [(0, clipped[0]), (bands - 1, clipped[1])]
                .map(|(end, clipped)| if clipped && band == end { 10.0 } else { 0.0 });
            let (left, right) = (x(band), x(band + 1) + 0.5);
            let corners = vec![
                [left, 0.0],
                [right, 0.0],
                [right + after, 6.0],
                [right, 12.0],
                [left, 12.0],
                [left - before, 6.0],
            ];
            path(&[corners], &format!("fill=\"{}\"", self.colour(band)))
        };
        let labels = self.scale.labels().map(|(band, label)| text([x(band), 30.0], 14.0, &label));
        let named = self.picture.quantity != self.picture.title;
        let name = named.then(|| text([0.0, 50.0], 15.0, &self.picture.quantity));
        (0..bands).map(swatch).chain(labels).chain(name).collect()
    }
}
