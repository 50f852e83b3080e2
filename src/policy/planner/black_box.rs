//! The choices for a matrix on a grid.

use super::Planner;
use crate::multigrid::coarsen::black_box::Survey;
use crate::options::{
    CoarseningKind, CycleKind, Direction, Elements, KrylovKind, Method, OptionError, Options,
    Precision, SmootherKind, Transfers,
};
use crate::policy::{Decision, Properties};
use crate::sparse::grid::{AXES, FEWEST_POINTS, GridMatrix, GridShape};
use crate::tuning::planning::{
    COARSEST_GRID_PER_ROOT, COARSEST_LINE, MAX_GRID_LEVELS, RESOLVED_SHIFT, SHIFT_QUANTILE,
    SINGLE_PRECISION_ANISOTROPY,
};
use crate::tuning::ranks::MOST_DUPLICATION;

/// The refusal of black-box multigrid without a grid.
pub(super) fn no_grid() -> OptionError {
    let cause = "`black-box` needs a matrix that is numbered along a grid, and none was found; \
                 name the `grid` to see which entry contradicts it";
    OptionError::new("coarsening.kind", cause)
}

/// The grid that is to be coarsened or relaxed by lines, if one is. It narrows the keys to suit it.
pub(super) fn narrow(planner: &mut Planner) -> Result<Option<GridShape>, OptionError> {
    let Planner { properties, keys, decisions, .. } = planner;
    let multigrid = keys.method == Method::Multigrid;
    let by_lines = keys.smoother.kind == SmootherKind::Line;
    let named = multigrid && keys.coarsening.kind == CoarseningKind::BlackBox;
    let open = multigrid && keys.coarsening.kind == CoarseningKind::Auto;
    let Some(matrix) = properties.on_grid() else {
        return if named { Err(no_grid()) } else { Ok(None) };
    };
    // Under any other coarsening, the lines are those that the matrix shows.
    if !(named || open || by_lines && !multigrid) {
        return Ok(None);
    }
    let mut planner =
        GridPlanner { survey: Survey::of(matrix), matrix, properties, keys, decisions };
    if open
        && !by_lines
        && let Some(obstacle) = planner.obstacle()
    {
        planner.say(format!("no use of the {} grid", matrix.shape()), obstacle);
        return Ok(None);
    }
    if planner.keys.block_size.replace(1) > Some(1) {
        let cause = "black-box multigrid and lines take one unknown at each point of the grid";
        return Err(OptionError::new("block_size", cause));
    }
    if multigrid {
        planner.coarsening();
        planner.smoother();
        planner.depth();
        planner.cycle();
        planner.direction();
    }
    Ok(Some(matrix.shape()))
}

/// The names of some axes, as in "x and y".
fn names(axes: [bool; 3]) -> String {
    let names: Vec<_> = (0..3).filter(|&axis| axes[axis]).map(|axis| AXES[axis]).collect();
    match &names[..] {
        [x, y, z] => format!("{x}, {y} and {z}"),
        names => names.join(" and "),
    }
}

struct GridPlanner<'a> {
    matrix: &'a GridMatrix,
    survey: Survey,
    properties: &'a Properties,
    keys: &'a mut Options,
    decisions: &'a mut Vec<Decision>,
}

impl GridPlanner<'_> {
    fn say(&mut self, choice: impl Into<String>, reason: impl Into<String>) {
        self.decisions.push(Decision::new(choice, reason));
    }

    fn used(&self) -> [bool; 3] {
        self.matrix.whole_grid().shape.map(|points| points > 1)
    }

    /// Why black-box multigrid should not be chosen unasked.
    fn obstacle(&self) -> Option<&'static str> {
        let Options { coarsening, smoother, nullspace, block_size, grid, .. } = &*self.keys;
        let shape = self.matrix.whole_grid().shape;
        if nullspace.is_some()
            || coarsening.strength.is_some()
            || coarsening.transfers != Transfers::Auto
            || coarsening.candidates.max(coarsening.energy_steps) > Some(0)
            || !matches!(coarsening.elements, Elements::Auto | Elements::Ignored)
        {
            Some("the options are those of an algebraic coarsening")
        } else if self.keys.prolongation.is_some() {
            Some("a prolongation is given")
        } else if !matches!(smoother.kind, SmootherKind::Auto | SmootherKind::GaussSeidel) {
            Some("only Gauss–Seidel and lines work on stencils without indices")
        } else if *block_size > Some(1) {
            Some("a node has several unknowns")
        } else if grid.is_none() && shape.iter().any(|points| (2..FEWEST_POINTS).contains(points)) {
            Some("an axis is so short that it may number fields; name the `grid` if it does not")
        } else if grid.is_none()
            && self.matrix.boxes().is_some_and(|boxes| boxes.duplication() > MOST_DUPLICATION)
        {
            Some("the ranks' boxes are so thin that their overlap would outweigh them")
        } else if self.properties.zero_diagonals > self.properties.empty_rows {
            Some("the diagonal has zeros")
        } else if self.survey.row_sum(SHIFT_QUANTILE) < -RESOLVED_SHIFT
            && self.matrix.whole_grid().axes().count() > 1
        {
            Some("many rows sum to well below zero, unlike those of diffusion or transport")
        } else if self.survey.is_speckled() && self.survey.lines().contains(&true) {
            Some("the coefficients jump from point to point, so strong couplings follow no axis")
        } else {
            None
        }
    }

    fn coarsening(&mut self) {
        let periodic = self.matrix.whole_grid().periodic;
        let mut reason = format!(
            "the matrix is a {}-point stencil on a {} grid",
            self.matrix.steps().len() + 1,
            self.matrix.shape()
        );
        if periodic.contains(&true) {
            reason += &format!(", periodic along {}", names(periodic));
        }
        self.say("black-box multigrid", reason);
        self.keys.coarsening.kind = CoarseningKind::BlackBox;
    }

    fn smoother(&mut self) {
        let (lines, anisotropy) = (self.survey.lines(), self.survey.anisotropy());
        if self.keys.smoother.kind == SmootherKind::Auto {
            let by_lines = lines.contains(&true);
            self.keys.smoother.kind =
                if by_lines { SmootherKind::Line } else { SmootherKind::GaussSeidel };
            let reason = if !by_lines {
                "no axis is coupled much more strongly than one that is coarsened".into()
            } else if self.survey.has_convection() {
                "convection outweighs diffusion at the scale of the grid".into()
            } else if self.survey.is_rotated() {
                "entries of the diagonal's sign show anisotropy, which may be askew to the grid"
                    .into()
            } else {
                format!(
                    "the couplings along one axis are up to {anisotropy:.1e} times those along another"
                )
            };
            match by_lines {
                true => self.say(format!("zebra lines along {}", names(lines)), reason),
                false => self.say("multicolour Gauss–Seidel", reason),
            }
        }
        let by_lines = self.keys.smoother.kind == SmootherKind::Line;
        let (coarsened, used) = (self.survey.coarsened(by_lines), self.used());
        if coarsened != used {
            let kept = names([0, 1, 2].map(|axis| used[axis] && !coarsened[axis]));
            self.say(
                format!("coarsening along {} first", names(coarsened)),
                format!("the couplings along {kept} are too weak for relaxation to smooth the error there"),
            );
        }
        if self.survey.has_jumps()
            && self.keys.smoother.kind == SmootherKind::GaussSeidel
            && used[1]
        {
            self.say(
                "classical coarsening from any level whose grid would miss islands",
                "with jumps, an island of high conductivity needs a coarse point of its own",
            );
        }
        if self.keys.precision == Precision::Auto {
            if used == [true, false, false] {
                self.keys.precision = Precision::Double;
                self.say("double precision", "in one dimension, one cycle then solves the system");
            } else if by_lines
                && anisotropy > SINGLE_PRECISION_ANISOTROPY
                && !self.survey.has_convection()
            {
                self.keys.precision = Precision::Double;
                self.say("double precision", "single precision would lose the weak couplings");
            }
        }
    }

    /// How far to coarsen.
    fn depth(&mut self) {
        let (grid, rows) = (self.matrix.whole_grid(), self.properties.rows);
        let dimensions = grid.axes().count();
        let mut size = if dimensions > 1 {
            (COARSEST_GRID_PER_ROOT * (rows as f64).sqrt()) as usize
        } else {
            COARSEST_LINE
        };
        // For −Δ − k², this is (kh)² / (2 · dimensions). It grows fourfold with each level.
        let shift = -self.survey.row_sum(SHIFT_QUANTILE);
        if shift > 0.0 && dimensions > 1 && self.keys.coarsening.coarsest_size.is_none() {
            let levels = ((RESOLVED_SHIFT / shift).log2() / 2.0).clamp(1.0, 31.0) as u32;
            let resolving = grid.shape.map(|points| points.div_ceil(1 << levels)).iter().product();
            if resolving > size {
                size = resolving;
                self.say(
                    format!("a coarsest level of {size} unknowns"),
                    "the rows sum to less than zero, and coarser grids would not resolve the waves that follow",
                );
            }
        }
        self.keys.coarsening.coarsest_size.get_or_insert(size.min(rows - 1).max(1));
        self.keys.coarsening.max_levels.get_or_insert(MAX_GRID_LEVELS);
    }

    fn cycle(&mut self) {
        if self.keys.cycle != CycleKind::Auto {
            return;
        }
        let coarsened = self.survey.coarsened(self.keys.smoother.kind == SmootherKind::Line);
        let contrast = self.survey.contrast();
        // Unless a level has a quarter of the points of the last, visiting it twice is too dear.
        let reason = if coarsened.iter().filter(|&&axis| axis).count() < 2 {
            None
        } else if self.survey.has_convection() {
            Some("with convection, a V cycle weakens with each level".into())
        } else if self.survey.is_rotated() {
            Some("with anisotropy askew to the grid, a V cycle weakens with each level".into())
        } else {
            self.survey
                .has_jumps()
                .then(|| format!("the coefficients vary by a factor of {contrast:.0e}"))
        };
        self.keys.cycle = if reason.is_some() { CycleKind::W } else { CycleKind::V };
        self.decisions.extend(reason.map(|reason| Decision::new("W cycle", reason)));
    }

    /// Colours smooth best if they always come in one order, but CG and QMR need symmetry.
    fn direction(&mut self) {
        let Options { smoother, krylov, .. } = &mut *self.keys;
        let by_colours = matches!(smoother.kind, SmootherKind::GaussSeidel | SmootherKind::Line);
        let symmetric = match krylov.kind {
            KrylovKind::Auto => self.properties.looks_definite(),
            kind => matches!(kind, KrylovKind::Cg | KrylovKind::Cocg | KrylovKind::Qmr),
        };
        if by_colours && smoother.direction == Direction::Auto && !symmetric {
            smoother.direction = Direction::Forward;
        }
    }
}
