//! What a sample of a level's stencils says about how to coarsen and relax it.
//!
//! Relaxation smooths the error only along the strongest couplings that it does not solve for. So
//! an axis may be coarsened if, nearly everywhere, no axis is much stronger but one with lines.

use crate::exec::Real;
use crate::sparse::distributed::Gathering;
use crate::sparse::grid::boxes::Boxes;
use crate::sparse::grid::{CENTRE, Grid, GridMatrix, Point, Stencils, add, negate};
use crate::sparse::spread;
use crate::tuning::coarsening::{
    CONVECTIVE_POINTS, CONVECTIVE_SKEW, JUMP_CONTRAST, MILD_ANISOTROPY, ROTATED_ENTRIES,
    ROTATED_POINTS, SPECKLED_POINTS, SURVEY_SAMPLES, SURVEY_SPACING, TOLERATED_COARSE_POINTS,
    TOLERATED_POINTS, WEAK_AXIS_SLACK,
};

/// The stencil of one point. All but `diagonal` are shares of the diagonal.
struct Sample {
    diagonal: f64,
    /// The pull of the stronger neighbouring plane along each axis.
    strengths: [f64; 3],
    /// Whether the pulls from the two sides of each axis are far apart.
    lopsided: [bool; 3],
    /// The axes, the strongest first.
    order: [usize; 3],
    /// The skew-symmetric part.
    skew: f64,
    /// The entries with the diagonal's sign.
    contrary: f64,
    /// The sum of the row or of the column, whichever is greater. Transport conserves one of them.
    sum: f64,
}

/// A sample as the numbers that ranks tell each other.
type Packed = [f64; 8];

impl Sample {
    /// `None` for a point that is coupled to no other.
    fn packed(
        grid: &Grid,
        steps: &[Point],
        point: Point,
        entry: &dyn Fn(Point, Point) -> f64,
    ) -> Option<Packed> {
        let diagonal = entry(point, CENTRE);
        let (mut sides, mut skew, mut contrary, mut sum) = ([[0.0; 3]; 3], 0.0, 0.0, 1.0);
        let (mut column_sum, mut coupled) = (1.0, false);
        for &step in steps {
            let Some(neighbour) = grid.wrap(add(point, step)) else { continue };
            let ours = entry(point, step) / diagonal;
            let theirs = entry(neighbour, negate(step)) / diagonal;
            // A fixed point does not pull back, but that is no sign of convection.
            let is_fixed = || steps.iter().all(|&step| entry(neighbour, step) == 0.0);
            let theirs = if theirs == 0.0 && ours != 0.0 && is_fixed() { ours } else { theirs };
            let mean = 0.5 * (ours + theirs);
            (0..3).for_each(|axis| sides[axis][(step[axis] + 1) as usize] -= mean);
            skew += (ours - theirs).abs();
            contrary += mean.max(0.0);
            sum += ours;
            column_sum += theirs;
            coupled |= ours != 0.0;
        }
        let [x, y, z] = sides.map(|[back, _, ahead]: [f64; 3]| back.max(ahead).max(0.0));
        let lopsided =
            sides.map(|[back, _, ahead]| back.max(ahead) > JUMP_CONTRAST * back.min(ahead));
        let bits = (0..3).filter(|&axis| lopsided[axis]).map(|axis| f64::from(1 << axis)).sum();
        (coupled && diagonal != 0.0).then_some([
            diagonal,
            x,
            y,
            z,
            bits,
            skew,
            contrary,
            f64::max(sum, column_sum),
        ])
    }

    fn unpacked([diagonal, x, y, z, bits, skew, contrary, sum]: Packed) -> Self {
        let (strengths, mut order) = ([x, y, z], [0, 1, 2]);
        order.sort_by(|&a, &b| strengths[b].total_cmp(&strengths[a]));
        let lopsided = [0, 1, 2].map(|axis| bits as u8 >> axis & 1 == 1);
        Self { diagonal, strengths, lopsided, order, skew, contrary, sum }
    }

    fn outweighs(&self, strong: usize, weak: usize) -> bool {
        self.strengths[strong] > MILD_ANISOTROPY * self.strengths[weak]
    }
}

/// A sample of a level's stencils.
pub(crate) struct Survey {
    used: [bool; 3],
    samples: Vec<Sample>,
    /// The share of points from which anisotropy is acted on.
    threshold: f64,
}

impl Survey {
    /// Ranks take the points that one process would, each from its own box, and all get the whole sample. The `frame` is
    /// what this process holds.
    fn new(
        (frame, boxes): (&Grid, Option<&Boxes>),
        steps: &[Point],
        entry: &dyn Fn(Point, Point) -> f64,
    ) -> Self {
        let grid = boxes.map_or(frame, |boxes| &boxes.grid);
        let count = (grid.points() / SURVEY_SPACING).clamp(SURVEY_SAMPLES[0], SURVEY_SAMPLES[1]);
        let points = spread(grid.points(), count).map(|number| grid.point(number));
        let sample = |point| Sample::packed(frame, steps, point, entry);
        let packed = match boxes {
            None => points.filter_map(sample).collect(),
            Some(boxes) => {
                let own = boxes.own_in_frame();
                let is_own =
                    |point: &Point| own.iter().zip(point).all(|(range, i)| range.contains(i));
                let samples =
                    points.map(|point| boxes.in_frame(point)).filter(is_own).filter_map(sample);
                Gathering::on_all(&boxes.ranks, Vec::from_iter(samples).as_flattened())
                    .as_chunks()
                    .0
                    .to_vec()
            }
        };
        let samples = packed.into_iter().map(Sample::unpacked).collect();
        Self { used: grid.shape.map(|points| points > 1), samples, threshold: TOLERATED_POINTS }
    }

    /// The finest level. Among ranks it is collective, as `below` is.
    pub fn of(matrix: &GridMatrix) -> Self {
        Self::new((matrix.grid(), matrix.boxes()), matrix.steps(), &|point, step| {
            matrix.get(point, step)
        })
    }

    /// A coarse level below the one that `self` describes.
    pub fn below<T: Real>(&self, operator: &Stencils<T>) -> Self {
        let entry = |point, step| operator.values[operator.place(point, step)].into();
        let threshold = if self.coarsened(false) == self.used && !self.has_convection() {
            TOLERATED_COARSE_POINTS
        } else {
            TOLERATED_POINTS
        };
        Self {
            threshold,
            ..Self::new((operator.cells().grid(), operator.boxes()), operator.steps(), &entry)
        }
    }

    fn share(&self, holds: impl Fn(&Sample) -> bool) -> f64 {
        let count = self.samples.iter().filter(|sample| holds(sample)).count();
        count as f64 / self.samples.len().max(1) as f64
    }

    /// The value that the given share of the points stay below, or 0 if there are none.
    fn quantile(&self, share: f64, value: impl Fn(&Sample) -> f64) -> f64 {
        let mut values: Vec<_> = self.samples.iter().map(value).collect();
        values.sort_unstable_by(f64::total_cmp);
        values
            .get((share * values.len().saturating_sub(1) as f64).round() as usize)
            .map_or(0.0, |&v| v)
    }

    /// The axes to coarsen, under relaxation by lines or by points. There is at least one.
    pub fn coarsened(&self, by_lines: bool) -> [bool; 3] {
        let too_weak = |axis| self.share(|s| s.outweighs(s.order[usize::from(by_lines)], axis));
        let shares = [0, 1, 2].map(|axis| if self.used[axis] { too_weak(axis) } else { 2.0 });
        let least = shares.into_iter().fold(1.0, f64::min);
        // If every axis is weak somewhere, none is much better than the rest.
        let bound = if least > self.threshold {
            (WEAK_AXIS_SLACK * least).min(1.0)
        } else {
            self.threshold
        };
        shares.map(|share| share <= bound)
    }

    /// For each axis, the share of points where it is the strongest, and too strong for one that
    /// is coarsened.
    pub fn dominance(&self) -> [f64; 3] {
        let coarsened = self.coarsened(true);
        let dominates = |axis: usize, sample: &Sample| {
            sample.order[0] == axis
                && (0..3).any(|weak| coarsened[weak] && sample.outweighs(axis, weak))
        };
        [0, 1, 2].map(|axis| self.share(|sample| dominates(axis, sample)))
    }

    /// The axes along which relaxation needs lines. There may be none.
    pub fn lines(&self) -> [bool; 3] {
        let dominance = self.dominance();
        // In a flow, or askew to the grid, errors are rough across every axis that carries a part.
        let askew = self.has_convection() || self.is_rotated();
        let carries =
            |axis: usize| self.share(|s| !s.outweighs(s.order[0], axis)) > TOLERATED_POINTS;
        let several = self.used.iter().filter(|&&used| used).count() > 1;
        [0, 1, 2].map(|axis| {
            several
                && self.used[axis]
                && (dominance[axis] > self.threshold || askew && carries(axis))
        })
    }

    /// The axis that is most often the strongest.
    pub fn strongest(&self) -> usize {
        let wins =
            |&axis: &usize| self.samples.iter().filter(|sample| sample.order[0] == axis).count();
        (0..3).filter(|&axis| self.used[axis]).max_by_key(wins).unwrap_or(0)
    }

    /// How much stronger one axis is than another, where that is most marked.
    pub fn anisotropy(&self) -> f64 {
        let weakest = self.used.iter().filter(|&&used| used).count().saturating_sub(1);
        let ratio = |s: &Sample| s.strengths[s.order[0]] / s.strengths[s.order[weakest]].max(1e-16);
        self.quantile(1.0 - TOLERATED_POINTS, ratio)
    }

    /// Whether convection outweighs diffusion at the scale of the grid, in more than a few places.
    pub fn has_convection(&self) -> bool {
        self.share(|sample| sample.skew > CONVECTIVE_SKEW) > CONVECTIVE_POINTS
    }

    /// Whether many stencils have the entries of the wrong sign that anisotropy askew to the grid
    /// gives.
    pub fn is_rotated(&self) -> bool {
        self.share(|sample| sample.contrary > ROTATED_ENTRIES) > self.threshold.max(ROTATED_POINTS)
    }

    /// The ratio of the largest diagonal entry to the smallest, in magnitude.
    pub fn contrast(&self) -> f64 {
        let [least, most] = [0.0, 1.0].map(|share| self.quantile(share, |s| s.diagonal.abs()));
        if least > 0.0 { most / least } else { 1.0 }
    }

    /// Whether the coefficients vary enough to matter.
    pub fn has_jumps(&self) -> bool {
        self.contrast() > JUMP_CONTRAST
    }

    /// Whether the coefficients jump at most points, along every axis.
    pub fn is_speckled(&self) -> bool {
        let jumps_along =
            |axis: usize| self.share(|sample| sample.lopsided[axis]) > SPECKLED_POINTS;
        self.has_jumps() && (0..3).all(|axis| !self.used[axis] || jumps_along(axis))
    }

    /// A typical magnitude of the diagonal, or 0 if no point is coupled to another.
    pub fn diagonal(&self) -> f64 {
        self.quantile(0.5, |sample| sample.diagonal.abs())
    }

    /// The row sum, as a share of the diagonal, that the given share of the points stay below.
    pub fn row_sum(&self, share: f64) -> f64 {
        self.quantile(share, |sample| sample.sum)
    }
}
