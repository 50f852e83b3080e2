//! Contours by marching squares, in the indices of a mesh.

use std::collections::{BTreeMap, BTreeSet};

pub type Point = [f64; 2];
pub type Line = Vec<Point>;

/// A cell's side, by its two nodes in rising order.
type Side = [[usize; 2]; 2];

/// The lines on which a field equals `level`. Each has the higher values on its left.
pub fn isolines(shape: [usize; 2], values: &[f64], level: f64) -> Vec<Line> {
    march(shape, &|[i, j]| values[j * shape[0] + i], level)
}

/// The closed outlines of the region in which a field is at least `level`.
pub fn outlines([nx, ny]: [usize; 2], values: &[f64], level: f64) -> Vec<Line> {
    // A rim of very low values closes each line along the boundary.
    let rimmed = |[i, j]: [usize; 2]| {
        let inside = (1..=nx).contains(&i) && (1..=ny).contains(&j);
        if inside { values[(j - 1) * nx + i - 1] } else { f64::MIN / 4.0 }
    };
    let mut lines = march([nx + 2, ny + 2], &rimmed, level);
    for [i, j] in lines.iter_mut().flatten() {
        (*i, *j) = (i.clamp(1.0, nx as f64) - 1.0, j.clamp(1.0, ny as f64) - 1.0);
    }
    lines
}

fn march([nx, ny]: [usize; 2], value: &dyn Fn([usize; 2]) -> f64, level: f64) -> Vec<Line> {
    // Going round a cell anticlockwise, a line enters where the values fall through the level,
    // and leaves where they next rise through it.
    let mut next: BTreeMap<Side, Side> = BTreeMap::new();
    for (i, j) in (0..ny - 1).flat_map(|j| (0..nx - 1).map(move |i| (i, j))) {
        let corners = [[i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1]];
        let high = corners.map(|corner| value(corner) >= level);
        let side = |k: usize| {
            let (from, to) = (corners[k % 4], corners[(k + 1) % 4]);
            [from.min(to), from.max(to)]
        };
        for entry in (0..4).filter(|&k| high[k] && !high[(k + 1) % 4]) {
            let exit = (entry + 1..entry + 4).find(|&k| high[(k + 1) % 4]);
            next.extend(exit.map(|exit| (side(entry), side(exit))));
        }
    }
    let crossing = |[from, to]: Side| {
        let share = (level - value(from)) / (value(to) - value(from));
        [0, 1].map(|axis| from[axis] as f64 + share * (to[axis] - from[axis]) as f64)
    };
    let reached: BTreeSet<Side> = next.values().copied().collect();
    let mut open: Vec<Side> =
        next.keys().filter(|side| !reached.contains(*side)).copied().collect();
    let mut lines = Vec::new();
    while let Some(mut side) = open.pop().or_else(|| next.keys().next().copied()) {
        let mut line = vec![crossing(side)];
        while let Some(following) = next.remove(&side) {
            line.push(crossing(following));
            side = following;
        }
        lines.push(line);
    }
    lines
}

pub fn distance([x0, y0]: Point, [x1, y1]: Point) -> f64 {
    ((x1 - x0).powi(2) + (y1 - y0).powi(2)).sqrt()
}

/// The line without the points that move it by less than `tolerance` (Douglas and Peucker).
pub fn thinned(line: &[Point], tolerance: f64) -> Line {
    let (mut kept, mut ends, mut start) = (vec![line[0]], vec![line.len() - 1], 0);
    while let Some(&end) = ends.last() {
        let ([x0, y0], [x1, y1]) = (line[start], line[end]);
        let length = distance(line[start], line[end]);
        let offset = |k: usize| match line[k] {
            point if length < tolerance => distance(point, line[start]),
            [x, y] => ((x - x0) * (y1 - y0) - (y - y0) * (x1 - x0)).abs() / length,
        };
        match (start + 1..end).max_by(|&a, &b| offset(a).total_cmp(&offset(b))) {
            Some(farthest) if offset(farthest) > tolerance => ends.push(farthest),
            _ => {
                kept.push(line[end]);
                start = end;
                ends.pop();
            }
        }
    }
    kept
}

/// A field at fractional indices, by bilinear interpolation.
pub fn sample([nx, ny]: [usize; 2], field: &[Point], [i, j]: Point) -> Point {
    let (left, low) = ((i as usize).min(nx - 2), (j as usize).min(ny - 2));
    let (s, t, node) = (i - left as f64, j - low as f64, low * nx + left);
    [0, 1].map(|axis| {
        let along = |node: usize| (1.0 - s) * field[node][axis] + s * field[node + 1][axis];
        (1.0 - t) * along(node) + t * along(node + nx)
    })
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    /// By the shoelace formula: positive for an anticlockwise line.
    fn area(line: &Line) -> f64 {
        line.windows(2).map(|pair| pair[0][0] * pair[1][1] - pair[1][0] * pair[0][1]).sum::<f64>()
            / 2.0
    }

    #[test]
    fn a_cone_gives_a_circle_and_its_outline_follows_the_boundary() {
        let cone = |centre: Point| -> Vec<f64> {
            (0..41 * 41).map(|k| -distance([(k % 41) as f64, (k / 41) as f64], centre)).collect()
        };
        let disc = std::f64::consts::PI * 15.5 * 15.5;
        let whole = isolines([41, 41], &cone([20.0, 20.0]), -15.5);
        assert!(whole.len() == 1);
        assert_abs_diff_eq!(area(&whole[0]) / disc, 1.0, epsilon = 0.005);
        let few = thinned(&whole[0], 0.1);
        assert!(2 * few.len() < whole[0].len());
        assert_abs_diff_eq!(area(&few) / disc, 1.0, epsilon = 0.015);

        let quarter = outlines([41, 41], &cone([0.0, 40.0]), -15.5);
        assert!(quarter.len() == 1);
        assert_abs_diff_eq!(4.0 * area(&quarter[0]) / disc, 1.0, epsilon = 0.005);
    }
}
