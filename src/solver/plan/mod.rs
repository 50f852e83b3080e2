//! The first choice of method. A plan is the options with every `auto` that matters resolved, so
//! feeding it back repeats the run.

mod algebraic;
mod awkward;
mod black_box;
mod filter;
mod multipliers;
mod sample;

pub(super) use awkward::after_scaling;
pub(super) use multipliers::Multipliers;
pub(super) use sample::has_weak_diagonal;

use super::report::Decision;
use super::{Error, Properties, distributed};
use crate::options::{
    CoarseningKind, CycleKind, Direction, KrylovKind, Method, OptionError, Options, Precision,
    Scaling, SmootherKind, Transfers, memory,
};
use crate::sparse::Matrix;

/// The drop tolerances of threshold ILU, in the order tried.
pub(super) const DROP_TOLERANCES: [f64; 2] = [1e-3, 1e-5];

/// Rows that differ in size by more than this do not fit `f32` with room for the solution.
const SINGLE_RANGE: f64 = 1e16;

/// Resolves what `named` leaves open, and adds the reasons to `decisions`.
pub(super) fn choose(
    matrix: &Matrix,
    properties: &Properties,
    named: &Options,
    decisions: &mut Vec<Decision>,
) -> Result<Options, Error> {
    let mut planner = Planner { properties, plan: named.clone(), decisions };
    planner.method();
    let Planner { mut plan, decisions, .. } = planner;
    if matrix.ranks().are_several() {
        distributed::prepare(matrix.ranks(), &mut plan, decisions);
    } else if plan.method != Method::Direct {
        awkward::prepare(matrix, properties, &mut plan, decisions)?;
    }
    let on_grid = plan.coarsening.kind == CoarseningKind::BlackBox
        || plan.smoother.kind == SmootherKind::Line;
    if on_grid && !matches!(plan.scaling, Scaling::Auto | Scaling::None | Scaling::Rows) {
        let cause = format!(
            "`{}` does not go with `black-box` or `line`; `none` and `rows` do",
            plan.scaling
        );
        return Err(OptionError::new("scaling", cause).into());
    }
    resolve(matrix, &after_scaling(properties, plan.scaling), plan, decisions)
}

/// As `choose`, once the method, the scaling and any splitting are settled.
pub(super) fn resolve(
    matrix: &Matrix,
    properties: &Properties,
    plan: Options,
    decisions: &mut Vec<Decision>,
) -> Result<Options, Error> {
    let mut planner = Planner { properties, plan, decisions };
    planner.plan.max_memory.get_or_insert_with(memory::default);
    if planner.plan.smoother.kind.splits() {
        planner.precision();
    } else if planner.plan.method != Method::Direct {
        black_box::choose(properties, &mut planner.plan, planner.decisions)?;
        planner.nodes();
        if planner.plan.method == Method::Multigrid {
            algebraic::choose(matrix, properties.symmetric, &mut planner.plan, planner.decisions);
            planner.coarsening();
        }
        planner.smoother();
        planner.precision();
    }
    planner.krylov();
    planner.plan.filter = filter::resolve(&planner.plan)?;
    Ok(planner.plan)
}

/// Whether the cycle on a symmetric definite matrix is symmetric.
fn keeps_symmetry(plan: &Options) -> bool {
    let Options { smoother, method, cycle, .. } = plan;
    let direction = matches!(smoother.kind, SmootherKind::GaussSeidel | SmootherKind::Line)
        .then_some(smoother.direction);
    match direction {
        _ if plan.coarsening.kind == CoarseningKind::Air => false,
        _ if plan.given.as_ref().is_some_and(|given| !given.keeps_symmetry()) => false,
        Some(Direction::Forward | Direction::Backward) => false,
        None | Some(Direction::Symmetric) if *method == Method::SingleLevel => true,
        _ => smoother.pre_sweeps == smoother.post_sweeps && *cycle != CycleKind::F,
    }
}

/// Whether a plan's whole preconditioner is known to be symmetric on such a matrix.
pub(super) fn is_symmetric(properties: &Properties, plan: &Options) -> bool {
    let scaled = after_scaling(properties, plan.scaling);
    let is_plain = !plan.smoother.kind.splits() && filter::need_for_gmres(&plan.filter).is_none();
    let is_cycle = is_plain && scaled.symmetric && scaled.looks_definite() && keeps_symmetry(plan);
    properties.symmetric && (plan.method == Method::Direct || is_cycle)
}

struct Planner<'a> {
    properties: &'a Properties,
    plan: Options,
    decisions: &'a mut Vec<Decision>,
}

impl Planner<'_> {
    fn say(&mut self, choice: impl Into<String>, reason: impl Into<String>) {
        self.decisions.push(Decision::new(choice, reason));
    }

    fn method(&mut self) {
        let coarsening = &self.plan.coarsening;
        let one_level = coarsening.max_levels == Some(1)
            || coarsening.coarsest_size >= Some(self.properties.rows);
        if matches!(self.plan.method, Method::Auto | Method::Multigrid) {
            self.plan.method = if one_level { Method::Direct } else { Method::Multigrid };
            if one_level {
                self.say("direct solve", "the options allow only one level");
            }
        }
    }

    fn nodes(&mut self) {
        let found = self.properties.block_size;
        if self.plan.block_size.is_none() && found > 1 {
            self.say(
                format!("nodes of {found} unknowns"),
                format!("the pattern is made of {found} × {found} blocks"),
            );
        }
        self.plan.block_size.get_or_insert(found);
    }

    /// Whether a node has several unknowns and the matrix is not symmetric, as in a coupled flow.
    fn is_coupled_flow(&self) -> bool {
        self.plan.block_size > Some(1) && !self.properties.symmetric
    }

    fn coarsening(&mut self) {
        let (has_vectors, has_nodes) =
            (self.plan.nullspace.is_some(), self.plan.block_size > Some(1));
        if self.plan.coarsening.transfers == Transfers::Auto {
            let field_wise = self.is_coupled_flow() && !has_vectors;
            self.plan.coarsening.transfers =
                if field_wise { Transfers::FieldWise } else { Transfers::Coupled };
            if field_wise {
                self.say("field-wise transfers", "the fields are coupled nonsymmetrically, which would spoil transfers that mix them");
            }
        }
        self.plan.coarsening.strength.get_or_insert(if has_nodes { 0.0 } else { 0.25 });
        self.plan.coarsening.max_levels.get_or_insert(32);
        self.plan.coarsening.coarsest_size.get_or_insert(500.min(self.properties.rows - 1).max(1));
        if self.plan.cycle == CycleKind::Auto {
            let unsmoothed = self.plan.coarsening.kind == CoarseningKind::Aggregation;
            let flexible = !self.plan.filter.kind.solves_eigenproblems()
                && matches!(
                    self.plan.krylov.kind,
                    KrylovKind::Auto | KrylovKind::Cg | KrylovKind::Gmres
                );
            self.plan.cycle = if unsmoothed && flexible { CycleKind::K } else { CycleKind::V };
            if unsmoothed && flexible {
                self.say("K cycle", "with unsmoothed transfers, a V cycle weakens with each level");
            }
        }
    }

    fn smoother(&mut self) {
        if self.plan.smoother.kind == SmootherKind::Auto {
            let (kind, choice, reason) = if self.is_coupled_flow() {
                (
                    SmootherKind::Ilu,
                    "block ILU(0)",
                    "point smoothers fail on nonsymmetrically coupled fields",
                )
            } else {
                (
                    SmootherKind::GaussSeidel,
                    "Gauss–Seidel",
                    "it smooths the most for the bytes that it moves",
                )
            };
            self.plan.smoother.kind = kind;
            self.say(choice, reason);
        }
        let (alone, smoother) = (self.plan.method == Method::SingleLevel, &mut self.plan.smoother);
        if smoother.kind == SmootherKind::ThresholdIlu {
            smoother.drop_tolerance.get_or_insert(DROP_TOLERANCES[0]);
            // One sweep, last, mends what the coarse levels get wrong. CG needs it on both sides.
            if !alone
                && (!self.properties.looks_definite() || self.plan.krylov.kind == KrylovKind::Gmres)
                && smoother.post_sweeps != Some(0)
            {
                smoother.pre_sweeps.get_or_insert(0);
            }
            if self.plan.precision == Precision::Auto {
                self.plan.precision = Precision::Double;
            }
        }
        smoother.by_block.get_or_insert(true);
        smoother.pre_sweeps.get_or_insert(1);
        smoother.post_sweeps.get_or_insert(usize::from(!alone));
        if smoother.kind == SmootherKind::Chebyshev {
            smoother.degree.get_or_insert(2);
        }
        if matches!(smoother.kind, SmootherKind::GaussSeidel | SmootherKind::Line)
            && smoother.direction == Direction::Auto
        {
            let balanced = smoother.pre_sweeps == smoother.post_sweeps;
            smoother.direction =
                if alone && !balanced { Direction::Symmetric } else { Direction::ForwardBackward };
        }
    }

    fn precision(&mut self) {
        if self.plan.precision == Precision::Auto {
            let range = self.properties.largest_row_norm / self.properties.smallest_row_norm;
            self.plan.precision =
                if range > SINGLE_RANGE { Precision::Double } else { Precision::Mixed };
            if range > SINGLE_RANGE {
                self.say("double precision", format!("the rows differ in size by {range:.0e}"));
            }
        }
    }

    fn krylov(&mut self) {
        if self.plan.krylov.kind == KrylovKind::Auto {
            let (kind, choice, reason) = if self.plan.method == Method::Direct {
                (KrylovKind::Gmres, "GMRES", "it refines the direct solution")
            } else if self.plan.smoother.kind.splits() {
                (KrylovKind::Gmres, "GMRES", "the splitting is not symmetric")
            } else if let Some(reason) = filter::need_for_gmres(&self.plan.filter) {
                (KrylovKind::Gmres, "GMRES", reason)
            } else if !self.properties.symmetric {
                (KrylovKind::Gmres, "GMRES", "the matrix is not symmetric")
            } else if !self.properties.looks_definite() {
                (KrylovKind::Gmres, "GMRES", "the diagonal shows that the matrix is not definite")
            } else if !keeps_symmetry(&self.plan) {
                (KrylovKind::Gmres, "GMRES", "the cycle is not symmetric")
            } else {
                (
                    KrylovKind::Cg,
                    "conjugate gradients",
                    "the matrix is symmetric, with a diagonal of one sign",
                )
            };
            self.plan.krylov.kind = kind;
            self.say(choice, reason);
        }
        if self.plan.krylov.kind == KrylovKind::Gmres {
            self.plan.krylov.restart.get_or_insert(50);
        }
    }
}
