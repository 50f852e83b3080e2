//! Evenly spaced lines that follow a velocity (Jobard and Lefer, 1997).

use super::contours::{Line, Point, distance, sample};

/// In pixels: how far from all lines a new one starts, how near to one it ends, and its step.
const SPACING: f64 = 15.0;
const NEAREST: f64 = 5.0;
const STEP: f64 = 1.5;
/// The seeds tried along each index.
const SEEDS: usize = 60;

/// A velocity on a mesh, both in pixels.
pub struct Flow<'a> {
    pub shape: [usize; 2],
    pub points: &'a [Point],
    pub velocity: &'a [Point],
}

impl Flow<'_> {
    /// The lines, in pixels and in the direction of the flow.
    pub fn streamlines(&self) -> Vec<Line> {
        let along =
            |axis: usize, k: usize| (k as f64 + 0.5) / SEEDS as f64 * (self.shape[axis] - 1) as f64;
        let (mut lines, mut taken) = (Vec::new(), Vec::new());
        for seed in (0..SEEDS * SEEDS).map(|k| [along(0, k % SEEDS), along(1, k / SEEDS)]) {
            let start = self.place(seed);
            if taken.iter().any(|&point| distance(point, start) < SPACING) {
                continue;
            }
            let mut line = vec![start];
            if !self.extend(&mut line, seed, STEP, &taken) {
                line.reverse();
                self.extend(&mut line, seed, -STEP, &taken);
                line.reverse();
            }
            if line.len() as f64 * STEP > 2.0 * SPACING {
                taken.extend(line.iter().step_by(2));
                lines.push(line);
            }
        }
        lines
    }

    fn place(&self, at: Point) -> Point {
        sample(self.shape, self.points, at)
    }

    /// Follows the flow from the line's end, which has the indices `at`. Says if the line closed.
    fn extend(&self, line: &mut Line, mut at: Point, step: f64, taken: &[Point]) -> bool {
        let recent = (3.0 * NEAREST / STEP) as usize;
        while let Some(next) = self.advance(at, step) {
            let (point, earlier) = (self.place(next), &line[..line.len().saturating_sub(recent)]);
            // Beside its start a line goes on, so that it can close.
            let start = earlier.first().map_or(f64::MAX, |&start| distance(start, point));
            if start < STEP {
                line.push(line[0]);
                return true;
            }
            let near = |others: &[Point]| others.iter().any(|&o| distance(o, point) < NEAREST);
            if near(taken) || start > NEAREST && near(earlier) || line.len() > 5000 {
                break;
            }
            line.push(point);
            at = next;
        }
        false
    }

    /// One step of the midpoint rule, unless it leaves the mesh or meets a point of rest. It is taken
    /// in pixels, since in indices the flow bends at the side of each cell.
    fn advance(&self, at: Point, step: f64) -> Option<Point> {
        let ([x, y], first) = (self.place(at), self.heading(at)?);
        let along = |[u, v]: Point, length: f64| self.find([x + length * u, y + length * v], at);
        let second = self.heading(along(first, step / 2.0)?)?;
        let turned = first[0] * second[0] + first[1] * second[1] <= 0.0;
        along(second, step).filter(|_| !turned)
    }

    /// The direction of the flow, of length 1.
    fn heading(&self, at: Point) -> Option<Point> {
        let [u, v] = sample(self.shape, self.velocity, at);
        let speed = u.hypot(v);
        speed.is_normal().then(|| [u / speed, v / speed])
    }

    /// The indices of a pixel, by two Newton steps from indices near it.
    fn find(&self, target: Point, near: Point) -> Option<Point> {
        const SMALL: f64 = 1e-6;
        (0..2).try_fold(near, |[i, j], _| {
            let [x, y] = self.place([i, j]);
            let [[xi, yi], [xj, yj]] = [[i + SMALL, j], [i, j + SMALL]]
                .map(|beside| self.place(beside))
                .map(|[x1, y1]| [(x1 - x) / SMALL, (y1 - y) / SMALL]);
            let (dx, dy, area) = (target[0] - x, target[1] - y, xi * yj - xj * yi);
            self.moved([i, j], [(dx * yj - dy * xj) / area, (dy * xi - dx * yi) / area])
        })
    }

    /// Returns `at` plus `change`, if that is still on the mesh. On a ring the indices wrap around.
    fn moved(&self, at: Point, change: Point) -> Option<Point> {
        let [i, j] = [0, 1].map(|axis| {
            let (index, last) = (at[axis] + change[axis], (self.shape[axis] - 1) as f64);
            let stride = if axis == 0 { 1 } else { self.shape[0] };
            let ring = distance(self.points[0], self.points[stride * last as usize]) < 1e-6;
            if ring { Some(index.rem_euclid(last)) } else { Some(index) }
                .filter(|index| (0.0..=last).contains(index))
        });
        Some([i?, j?])
    }
}

#[cfg(test)]
mod tests {
    use approx::abs_diff_eq;

    use super::*;

    #[test]
    fn a_rotation_in_a_ring_gives_closed_circles() {
        let polar = |k: usize| {
            let (sin, cos) = (std::f64::consts::TAU * (k / 9) as f64 / 96.0).sin_cos();
            [cos, sin].map(|part| part * (80.0 + 15.0 * (k % 9) as f64))
        };
        let points: Vec<Point> = (0..9 * 97).map(polar).collect();
        let velocity: Vec<Point> = points.iter().map(|&[x, y]| [-y, x]).collect();
        let lines = Flow { shape: [9, 97], points: &points, velocity: &velocity }.streamlines();
        assert!((6..=9).contains(&lines.len()), "{} lines", lines.len());
        for line in lines {
            let radius = distance(line[0], [0.0; 2]);
            assert!(line.iter().all(|&point| abs_diff_eq!(
                distance(point, [0.0; 2]),
                radius,
                epsilon = 0.5
            )));
            assert!(line[0] == line[line.len() - 1] && line[1][1] > line[0][1]);
        }
    }
}
