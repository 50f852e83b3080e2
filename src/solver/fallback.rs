//! What to try when a method stalls or fails: ever stronger methods, up to a direct solve.
//!
//! A step names more keys, on top of the user's, and the planner resolves the rest as before.

use std::fmt;

use super::Properties;
use super::direct_cost::{self, DirectCost};
use super::monitor::Forecast;
use super::plan::{DROP_TOLERANCES, Multipliers, has_weak_diagonal};
use crate::component::{Component, LevelSize};
use crate::direct::{Analysis, optimistic_cost};
use crate::krylov::Outcome;
use crate::options::{
    CoarseningKind, FilterKind, KrylovKind, Method, Options, Precision, Scaling, SmootherKind,
};
use crate::sparse::Matrix;

/// Why an attempt is given up.
#[derive(Clone, Debug)]
pub(super) enum Trouble {
    /// It goes well enough, but a direct solve would finish sooner.
    Outrun(Forecast),
    Stall(Forecast),
    /// CG has met curvatures of both signs.
    Indefinite,
    Failure(Outcome),
    Setup(String),
}

impl fmt::Display for Trouble {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Stall(forecast) | Self::Outrun(forecast) if forecast.is_hopeless() => {
                write!(
                    f,
                    "the residual had all but stopped falling after {} iterations",
                    forecast.done
                )
            }
            Self::Stall(Forecast { done, left, .. })
            | Self::Outrun(Forecast { done, left, .. }) => {
                write!(f, "after {done} iterations, about {left:.0} more were needed")
            }
            Self::Indefinite => {
                f.write_str("conjugate gradients found the matrix to be indefinite")
            }
            Self::Failure(Outcome { status, iterations, relative_residual }) => write!(
                f,
                "{iterations} iterations ended in {status}, at a residual of {relative_residual:.1e}"
            ),
            Self::Setup(error) => f.write_str(error),
        }
    }
}

/// A step up, short of the direct solve.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Fallback {
    Gmres,
    Double,
    Splitting(SmootherKind),
    FewerLevels,
    Ilu,
    ThresholdIlu(f64),
}

/// What can be done about trouble.
#[derive(Clone, Copy)]
pub(super) enum Remedy {
    Fallback(Fallback),
    Direct,
}

/// The times of the present method, in bytes streamed by the busiest rank.
#[derive(Clone, Copy)]
pub(super) struct Prices {
    pub build: f64,
    pub iteration: f64,
    pub product: f64,
}

impl Prices {
    /// What a step up is expected to cost: a larger set-up, and a solve with a dearer cycle.
    fn of_a_step(self) -> f64 {
        2.0 * self.build + 120.0 * self.iteration
    }
}

/// Where the climb stands.
pub(super) struct Fallbacks<'a> {
    pub matrix: &'a Matrix,
    pub properties: &'a Properties,
    /// The keys that the user named, those with the climb's own, and all of them resolved.
    pub named: &'a Options,
    pub learned: &'a Options,
    pub plan: &'a Options,
    pub levels: &'a [LevelSize],
}

impl Fallbacks<'_> {
    /// The cheapest remedy that the user's keys allow.
    pub fn remedy(
        &self,
        trouble: &Trouble,
        prices: Prices,
        direct_cost: &mut DirectCost,
    ) -> Option<Remedy> {
        let fallback = self.next(trouble);
        let (work, pressed) = match (trouble, fallback) {
            (Trouble::Outrun(_), _) if direct_cost.indefinite => return None,
            (Trouble::Outrun(forecast), _) => {
                ((0.7 * forecast.left * prices.iteration).min(prices.of_a_step()), false)
            }
            (Trouble::Indefinite, _) => (0.6 * prices.of_a_step(), false),
            (Trouble::Stall(forecast), None) if !forecast.is_hopeless() => {
                (forecast.left * prices.iteration, true)
            }
            (_, None) => (f64::INFINITY, true),
            // Each step that has failed makes the next less likely to succeed.
            (_, Some(Fallback::ThresholdIlu(_))) => (8.0 * prices.of_a_step(), true),
            (_, Some(_)) => (1.5 * prices.of_a_step(), true),
        };
        let max_bytes = self.plan.max_memory.unwrap_or(usize::MAX);
        let direct = self.plan.method != Method::Direct
            && direct_cost::is_allowed(self.matrix, self.named)
            && direct_cost.beats(self.matrix, self.properties.symmetric, max_bytes, work, pressed);
        if direct { Some(Remedy::Direct) } else { fallback.map(Remedy::Fallback) }
    }

    /// The next step, if the named keys leave one.
    fn next(&self, trouble: &Trouble) -> Option<Fallback> {
        let Self { named, plan, .. } = self;
        if plan.method == Method::Direct {
            return None;
        }
        let gmres = (named.krylov.kind == KrylovKind::Auto && plan.krylov.kind == KrylovKind::Cg)
            .then_some(Fallback::Gmres);
        let double = (named.precision == Precision::Auto && plan.precision == Precision::Mixed)
            .then_some(Fallback::Double);
        match trouble {
            Trouble::Outrun(_) => None,
            // Filters are compared on one cycle.
            Trouble::Indefinite if named.filter.kind != FilterKind::Auto => gmres,
            Trouble::Stall(_) if named.filter.kind != FilterKind::Auto => None,
            _ if named.filter.kind != FilterKind::Auto => double.or(gmres),
            Trouble::Indefinite => self.fewer_levels().or(gmres),
            Trouble::Stall(forecast) => {
                self.stronger(false).or(double.or(gmres).filter(|_| forecast.is_hopeless()))
            }
            Trouble::Failure(_) | Trouble::Setup(_) => {
                double.or_else(|| self.stronger(true)).or(gmres)
            }
        }
    }

    fn fewer_levels(&self) -> Option<Fallback> {
        let coarsening = &self.learned.coarsening;
        let open = coarsening.max_levels.is_none() && coarsening.coarsest_size.is_none();
        (open && self.levels.len() > 2 && !self.plan.smoother.kind.splits())
            .then_some(Fallback::FewerLevels)
    }

    /// A stronger smoother, or fewer levels. Where relaxation is `unstable`, little else helps.
    fn stronger(&self, unstable: bool) -> Option<Fallback> {
        let Self { matrix, properties, named, learned, plan, .. } = *self;
        let open = named.smoother.kind == SmootherKind::Auto;
        let alone = !matrix.ranks().are_several();
        let wide = alone && named.precision != Precision::Mixed && self.takes_any_smoother();
        let first = (open && wide).then(|| {
            Fallback::ThresholdIlu(named.smoother.drop_tolerance.unwrap_or(DROP_TOLERANCES[0]))
        });
        let sparse = || {
            Multipliers::find(matrix, properties).is_some_and(|m| m.has_sparse_complement(matrix))
        };
        let dominant =
            alone && !has_weak_diagonal(matrix) && 2 * properties.dominant_rows > properties.rows;
        match plan.smoother.kind {
            SmootherKind::ThresholdIlu => {
                let finer = DROP_TOLERANCES
                    .into_iter()
                    .find(|&next| Some(next) < plan.smoother.drop_tolerance);
                finer
                    .filter(|_| named.smoother.drop_tolerance.is_none())
                    .map(Fallback::ThresholdIlu)
            }
            SmootherKind::Schur if open && sparse() => {
                Some(Fallback::Splitting(SmootherKind::Simpler))
            }
            SmootherKind::Schur | SmootherKind::Simple | SmootherKind::Simpler => first,
            // On a definite matrix the coarse levels are sound, and ILU(0) is unstable unless the
            // diagonal is strong.
            _ if first.is_some()
                && (unstable || plan.krylov.kind == KrylovKind::Cg && !dominant) =>
            {
                first
            }
            SmootherKind::Ilu => self
                .fewer_levels()
                .filter(|_| !open || learned.smoother.kind != SmootherKind::Ilu)
                .or(first),
            _ => {
                let ilu = open
                    && self.takes_any_smoother()
                    && (first.is_none() || dominant && plan.scaling != Scaling::Matching);
                self.fewer_levels().or(ilu.then_some(Fallback::Ilu)).or(first)
            }
        }
    }

    /// Whether the user's keys leave room for an incomplete factorisation.
    fn takes_any_smoother(&self) -> bool {
        let smoother = &self.named.smoother;
        smoother.damping.is_none()
            && smoother.degree.is_none()
            && smoother.direction == Default::default()
    }

    /// The keys after a step, and the step in words. `budget` is the work that a coarsest level may take.
    pub fn step(
        &self,
        fallback: Fallback,
        trouble: &Trouble,
        hierarchy: &dyn Component,
        budget: f64,
    ) -> (Options, String) {
        let (named, mut next) = (self.named, self.learned.clone());
        let mut words = match fallback {
            Fallback::Gmres | Fallback::Double => Vec::new(),
            Fallback::Splitting(kind) => {
                next.smoother.kind = kind;
                vec!["SIMPLER splitting".to_owned()]
            }
            Fallback::FewerLevels => {
                let size = self.affordable_level(hierarchy, budget);
                // The margin lets the next matrix coarsen a little differently.
                next.coarsening.coarsest_size =
                    Some((size + size / 8).min(self.properties.rows - 1));
                vec![format!("fewer levels, solving {size} unknowns directly")]
            }
            Fallback::Ilu => {
                next.smoother.kind = SmootherKind::Ilu;
                vec!["ILU(0) as the smoother".to_owned()]
            }
            Fallback::ThresholdIlu(tolerance) => {
                (next.smoother.kind, next.smoother.drop_tolerance) =
                    (SmootherKind::ThresholdIlu, Some(tolerance));
                let matched = named.scaling == Scaling::Auto
                    && !self.properties.looks_definite()
                    && named.block_size.unwrap_or(1) == 1;
                if matched
                    && matches!(self.plan.scaling, Scaling::None | Scaling::Rows)
                    && named.coarsening.kind != CoarseningKind::BlackBox
                    && named.krylov.kind != KrylovKind::Cg
                {
                    next.scaling = Scaling::Matching;
                }
                vec![format!("threshold ILU as the smoother, dropping below {tolerance:e}")]
            }
        };
        if matches!(fallback, Fallback::Ilu | Fallback::ThresholdIlu(_))
            && named.coarsening.kind == CoarseningKind::Auto
            && self.plan.coarsening.kind != CoarseningKind::Aggregation
        {
            // Under convection aggregation fails, and AIR needs relaxation by points.
            next.coarsening.kind = match self.plan.coarsening.kind {
                CoarseningKind::Air => CoarseningKind::Classical,
                _ => CoarseningKind::SmoothedAggregation,
            };
        }
        let indefinite = matches!(trouble, Trouble::Indefinite);
        if fallback == Fallback::Gmres || indefinite {
            next.krylov.kind = KrylovKind::Gmres;
            words.push("GMRES".into());
        }
        // Rounding to `f32` may be the cause as well, and ruling it out alone would take an attempt.
        let rounded = named.precision == Precision::Auto && self.plan.precision == Precision::Mixed;
        if rounded && !indefinite {
            next.precision = Precision::Double;
            words.push("double precision".into());
        }
        (next, words.join(", and "))
    }

    /// The unknowns of the finest coarse level that can be factored within `budget`, and at least
    /// of the last level but one.
    fn affordable_level(&self, hierarchy: &dyn Component, budget: f64) -> usize {
        let levels = hierarchy.operators(self.matrix);
        let work = |matrix: &Matrix| {
            let analysis = Analysis::new(matrix, self.properties.symmetric);
            let fits = Some(analysis.bytes()) <= self.plan.max_memory;
            if fits { analysis.factor_work() + 20.0 * analysis.solve_work() } else { f64::INFINITY }
        };
        let mut size = self.levels[self.levels.len() - 2].unknowns;
        for level in levels.iter().skip(1).rev().skip(2).map(|level| &level.operator) {
            if optimistic_cost(level, self.properties.symmetric) > budget || work(level) > budget {
                break;
            }
            size = level.rows();
        }
        size
    }
}
