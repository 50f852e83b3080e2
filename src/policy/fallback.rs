//! What to try when a method stalls or fails: ever stronger methods, up to a direct solve.
//!
//! A fallback names more keys on top of the user's, and the planner resolves the rest as before.

use super::direct::{self, Alternative};
use super::mend::Mending;
use super::plan::smoother::{self, Strength};
use super::plan::{Algebraic, Coarsening, Float, Form, KrylovMethod, Plan, Relax, Structured};
use super::planner::needs_grid;
use super::{
    Decision, Event, Facts, Fallbacks, Fault, Imaginary, Prices, Query, State, Trouble, fault,
    given,
};
use crate::krylov::{Outcome, Status};
use crate::options::{
    CoarseningKind, ComplexForm, CprWeights, Direction, FilterKind, Precision, Scaling, SchurKind,
    SmootherKind, SplitOptions,
};
use crate::precond::{Balance, Composition, Decoupling, Scheme};
use crate::tuning::complex::NOTICEABLE_IMAGINARY_SHARE;
use crate::tuning::fallback::{
    COARSEST_MARGIN, DOUBLE_FACTORS_BUILDS, EXPECTED_FALLBACKS, FALLBACK_ITERATIONS,
    FALLBACK_SETUPS, HEALTHY_SOLVE_SHARE, ILU_DOMINANT_SHARE, INDEFINITE_FALLBACKS,
    THRESHOLD_ILU_FALLBACKS, TYPICAL_ITERATIONS,
};
use crate::tuning::planning::DROP_TOLERANCES;

/// A stronger method.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Fallback {
    Gmres,
    DoublePrecision,
    Mend(Mending),
    Simpler,
    /// The cure of the block that is at fault.
    Block,
    Schur(SchurKind),
    DiagonalWeights,
    Unsplit,
    FewerLevels,
    Ilu,
    ThresholdIlu {
        drop_tolerance: f64,
    },
    RealForm,
    Direct,
    DoubleFactors,
}

/// The present method is given up.
pub(crate) struct GivenUp<'a> {
    pub trouble: &'a Trouble,
    pub prices: Prices,
}

impl Event for GivenUp<'_> {
    /// The fallbacks with one more among them, if there is one left.
    type Action = Option<Fallbacks>;

    fn rule(&self, state: &State, facts: &Facts) -> Result<Self::Action, Query> {
        let mut next = Fallbacks { settled: false, ..state.fallbacks.clone() };
        let choice = if next.direct && matches!(self.trouble, Trouble::Setup(_)) {
            next.direct = false;
            "multigrid".into()
        } else {
            let choices = Choices { state, facts, trouble: self.trouble, prices: self.prices };
            let Some(fallback) = choices.cheapest()? else { return Ok(None) };
            choices.take(fallback, &mut next)?
        };
        let reason = match (self.trouble, &facts.found.fault) {
            (Trouble::Stall(_) | Trouble::Failure(_), Some(fault)) => {
                format!("{}; {fault}", self.trouble)
            }
            _ => self.trouble.to_string(),
        };
        next.decisions.push(Decision::new(choice, reason));
        Ok(Some(next))
    }
}

impl GivenUp<'_> {
    /// Whether there would be a fallback to take.
    pub(super) fn has_fallback(&self, state: &State, facts: &Facts) -> Result<bool, Query> {
        let choices = Choices { state, facts, trouble: self.trouble, prices: self.prices };
        Ok(choices.cheapest()?.is_some())
    }
}

/// All that the choice of a fallback depends on.
struct Choices<'a> {
    state: &'a State,
    facts: &'a Facts<'a>,
    trouble: &'a Trouble,
    prices: Prices,
}

impl Choices<'_> {
    fn plan(&self) -> &Plan {
        &self.state.strategy.plan
    }

    /// The next iterative method or a direct solve, whichever should cost less.
    fn cheapest(&self) -> Result<Option<Fallback>, Query> {
        if given::is_beyond_the_method(self.facts, self.trouble) {
            let blames_cg = matches!(self.trouble, Trouble::Indefinite | Trouble::Failure(_));
            return Ok(
                (blames_cg && self.state.chose_cg(self.facts.named)).then_some(Fallback::Gmres)
            );
        }
        if *self.plan() == Plan::Direct {
            return Ok(self.double_factors());
        }
        let (iterative, Prices { build, iteration, .. }) = (self.iterative()?, self.prices);
        let of_fallback = FALLBACK_SETUPS * build + FALLBACK_ITERATIONS * iteration;
        let (cost, overrules_guess) = match (self.trouble, iterative) {
            // On an indefinite matrix GMRES speeds up late, and forecasts mislead.
            (Trouble::Slow(_), _) if self.facts.found.indefinite => return Ok(None),
            (Trouble::Slow(forecast), _) => {
                ((HEALTHY_SOLVE_SHARE * forecast.left * iteration).min(of_fallback), false)
            }
            (Trouble::Indefinite, _) => (INDEFINITE_FALLBACKS * of_fallback, false),
            (Trouble::Stall(forecast), None) if !forecast.is_hopeless() => {
                (forecast.left * iteration, true)
            }
            (_, None) => (f64::INFINITY, true),
            (_, Some(Fallback::ThresholdIlu { .. } | Fallback::RealForm)) => {
                (THRESHOLD_ILU_FALLBACKS * of_fallback, true)
            }
            (_, Some(Fallback::Mend(_) | Fallback::Block)) => (of_fallback, false),
            (_, Some(_)) => (EXPECTED_FALLBACKS * of_fallback, true),
        };
        let pays = direct::pays(self.state, self.facts, Alternative { cost, overrules_guess })?;
        Ok(if pays { Some(Fallback::Direct) } else { iterative })
    }

    /// Factors in `f64`, if those in `f32` have failed, or refine more slowly than those are made.
    fn double_factors(&self) -> Option<Fallback> {
        let Prices { build, iteration, .. } = self.prices;
        let pays = match self.trouble {
            Trouble::Slow(forecast) => forecast.left * iteration > DOUBLE_FACTORS_BUILDS * build,
            Trouble::Stall(_) | Trouble::Failure(_) | Trouble::Indefinite => true,
            Trouble::Setup(_) => false,
        };
        (pays && self.facts.has_single_factors).then_some(Fallback::DoubleFactors)
    }

    /// The next iterative method, if the user's keys leave one.
    fn iterative(&self) -> Result<Option<Fallback>, Query> {
        let named = self.facts.named;
        let gmres = self.state.chose_cg(named).then_some(Fallback::Gmres);
        let double = self.chose_single_precision().then_some(Fallback::DoublePrecision);
        let mending = Mending::of(self.state, self.facts).map(Fallback::Mend);
        // Those who name a filter compare filters, and need the cycle to stay as it is.
        let keeps_cycle = named.filter.kind != FilterKind::Auto;
        Ok(match self.trouble {
            Trouble::Slow(_) => None,
            // That is the method's own fault, and says nothing of the cycle.
            Trouble::Failure(Outcome { status: Status::Breakdown, .. }) if self.chose_cocg() => {
                gmres
            }
            Trouble::Indefinite if keeps_cycle => gmres,
            Trouble::Indefinite => self.fewer_levels().or(gmres),
            Trouble::Stall(_) if keeps_cycle => None,
            Trouble::Stall(_) if self.omits_much() && self.real_form().is_some() => {
                self.real_form()
            }
            Trouble::Stall(_) if mending.is_some() => mending,
            Trouble::Stall(forecast) => {
                let stronger = self.stronger(false)?;
                stronger
                    .or(double.or(gmres).filter(|_| forecast.is_hopeless()))
                    .or(self.real_form())
            }
            Trouble::Failure(_) | Trouble::Setup(_) if keeps_cycle || double.is_some() => {
                double.or(gmres)
            }
            Trouble::Failure(_) | Trouble::Setup(_) => {
                self.stronger(true)?.or(gmres).or(self.real_form())
            }
        })
    }

    fn chose_cocg(&self) -> bool {
        self.state.chose_cg(self.facts.named) && self.state.strategy.krylov == KrylovMethod::Cocg
    }

    /// Whether a cycle on Re A would leave out enough of a complex matrix to explain a stall.
    fn omits_much(&self) -> bool {
        let imaginary = self.facts.properties.complex().map(|facts| facts.imaginary);
        matches!(imaginary, Some(Imaginary::Small(share)) if share >= NOTICEABLE_IMAGINARY_SHARE)
    }

    /// The real form, if the plan is on a combination of a complex matrix's parts by the solver's choice.
    fn real_form(&self) -> Option<Fallback> {
        let Facts { named, properties, .. } = *self.facts;
        let is_open = named.complex_form == ComplexForm::Auto
            && !needs_grid(named)
            && !self.plan().uses_gradient();
        let differs = properties.complex()?.imaginary != Imaginary::Zero;
        (is_open && differs && properties.combined_for(self.plan()).is_some())
            .then_some(Fallback::RealForm)
    }

    fn chose_single_precision(&self) -> bool {
        self.facts.named.precision == Precision::Auto
            && self.plan().precision() == Some(Float::Single)
    }

    fn fewer_levels(&self) -> Option<Fallback> {
        let is_open = self.state.fallbacks.leave_depth_open(self.facts.named);
        (is_open && self.facts.levels.len() > 2 && self.plan().can_drop_levels())
            .then_some(Fallback::FewerLevels)
    }

    /// Whether a block of the splitting is slow on its own, and has a fallback.
    fn has_cure_for_a_block(&self) -> Result<bool, Query> {
        if matches!(self.trouble, Trouble::Setup(_)) {
            return Ok(false);
        }
        let fault = self.facts.found.fault.as_ref().ok_or(Query::Fault)?;
        Ok(matches!(fault, Fault::Block { cure: Some(_), .. }))
    }

    /// A stronger smoother, or fewer levels. Where relaxation `is_unstable`, little else helps.
    fn stronger(&self, is_unstable: bool) -> Result<Option<Fallback>, Query> {
        let Facts { named, properties, found, .. } = *self.facts;
        let (keys, properties) = (&named.smoother, properties.seen_by(self.plan()));
        let is_open = keys.kind == SmootherKind::Auto;
        // A parameter of another smoother rules an incomplete factorisation out.
        let takes_ilu = is_open
            && keys.damping.is_none()
            && keys.degree.is_none()
            && keys.direction == Direction::Auto;
        let drop_tolerance = keys.drop_tolerance.unwrap_or(DROP_TOLERANCES[0]);
        let threshold_ilu = (takes_ilu && named.precision != Precision::Mixed)
            .then_some(Fallback::ThresholdIlu { drop_tolerance });

        let (scaling, plan) = self.plan().unscaled();
        let strength = match plan {
            Plan::Algebraic(Algebraic { smoothing, .. })
            | Plan::Structured(Structured { smoothing, .. })
            | Plan::Relax(Relax { smoothing, .. }) => smoother::strength(smoothing.relaxation),
            Plan::Fields(_) | Plan::Split(_) if self.has_cure_for_a_block()? => {
                return Ok(Some(Fallback::Block));
            }
            Plan::Split(split) => {
                let is_coupling = found.fault == Some(Fault::Coupling);
                let schur = fault::next_complement(split, &self.state.fallbacks, self.facts)?;
                let whole = match split.composition {
                    _ if named.split != SplitOptions::default() => None,
                    Composition::Schur(..) => threshold_ilu,
                    _ if properties.zero_diagonals > properties.empty_rows => threshold_ilu,
                    Composition::Diagonal
                    | Composition::Forward
                    | Composition::Backward
                    | Composition::Cpr(..) => Some(Fallback::Unsplit),
                };
                let has_open_weights = named.split.weights == CprWeights::Auto
                    && matches!(split.composition, Composition::Cpr(Decoupling::ColumnSums, _));
                let weights = has_open_weights.then_some(Fallback::DiagonalWeights);
                return Ok(schur
                    .map(Fallback::Schur)
                    .filter(|_| is_coupling)
                    .or(weights)
                    .or(whole));
            }
            Plan::Fields(fields) => {
                let takes_simpler = fields.scheme == Scheme::Schur
                    && is_open
                    && found.sparse_complement.ok_or(Query::SparseComplement)?;
                return Ok(takes_simpler.then_some(Fallback::Simpler).or(threshold_ilu));
            }
            // Incomplete factors of curl–curl are unstable, since it is all but singular.
            Plan::Auxiliary(_) => return Ok(None),
            Plan::Direct
            | Plan::Scaled(..)
            | Plan::Regrouped(..)
            | Plan::Lifted(_)
            | Plan::Complex(..) => {
                return Ok(None);
            }
        };
        if let Strength::ThresholdIlu { drop_tolerance: present } = strength {
            let finer = DROP_TOLERANCES.into_iter().find(|&next| next < present);
            let finer = finer.filter(|_| keys.drop_tolerance.is_none());
            return Ok(finer.map(|drop_tolerance| Fallback::ThresholdIlu { drop_tolerance }));
        }
        let is_dominant = properties.dominant_rows as f64
            > ILU_DOMINANT_SHARE * properties.rows as f64
            && !found.weak_diagonal.ok_or(Query::WeakDiagonal)?;
        // On a definite matrix the coarse levels are sound, and ILU(0) is unstable unless the
        // diagonal is strong.
        let is_definite = self.state.strategy.is_for_definite();
        Ok(if threshold_ilu.is_some() && (is_unstable || is_definite && !is_dominant) {
            threshold_ilu
        } else if strength == Strength::Ilu {
            let was_fallback = self.state.fallbacks.smoother == Some(SmootherKind::Ilu);
            self.fewer_levels().filter(|_| !was_fallback).or(threshold_ilu)
        } else {
            let is_stable = is_dominant && scaling != Some(Balance::MatchedRows);
            let ilu = takes_ilu && (threshold_ilu.is_none() || is_stable);
            self.fewer_levels().or(ilu.then_some(Fallback::Ilu)).or(threshold_ilu)
        })
    }

    /// Adds a fallback's keys to `next`, and returns it in words.
    fn take(&self, fallback: Fallback, next: &mut Fallbacks) -> Result<String, Query> {
        let mut words = Vec::new();
        match fallback {
            Fallback::Direct => {
                next.direct = true;
                return Ok("direct solve".into());
            }
            Fallback::DoubleFactors => {
                next.double_factors = true;
                return Ok("factors in double precision".into());
            }
            Fallback::RealForm => {
                // What was learnt of the combination says nothing of this matrix.
                let decisions = std::mem::take(&mut next.decisions);
                *next = Fallbacks { real_form: true, decisions, ..Fallbacks::default() };
                return Ok("a hierarchy on the real form, of twice the size".into());
            }
            Fallback::Mend(mending) => {
                next.mending = Some(mending);
                return Ok(Vec::from_iter(mending.words()).join(", and "));
            }
            Fallback::Block => {
                let Some(Fault::Block { number, cure: Some((cure, words)), .. }) =
                    &self.facts.found.fault
                else {
                    return Err(Query::Fault);
                };
                next.blocks.resize(next.blocks.len().max(number + 1), Fallbacks::default());
                next.blocks[*number] = Fallbacks::clone(cure);
                return Ok(words.clone());
            }
            Fallback::Schur(kind) => {
                next.schur = Some(kind);
                next.blocks.truncate(1);
                return Ok(format!("`{kind}` for the Schur complement"));
            }
            Fallback::DiagonalWeights => {
                (next.weights, next.blocks) = (Some(CprWeights::Diagonal), Vec::new());
                return Ok("weights from the cells' own blocks".into());
            }
            Fallback::Unsplit => {
                (next.unsplit, next.weights, next.blocks) = (true, None, Vec::new());
                return Ok("a hierarchy on the whole matrix".into());
            }
            Fallback::Gmres | Fallback::DoublePrecision => {}
            Fallback::Simpler => {
                next.smoother = Some(SmootherKind::Simpler);
                next.blocks.truncate(1);
                words.push("SIMPLER splitting".into());
            }
            Fallback::FewerLevels => {
                let budget = self.prices.build + TYPICAL_ITERATIONS as f64 * self.prices.iteration;
                let size =
                    self.facts.found.affordable_level.ok_or(Query::AffordableLevel { budget })?;
                let below_finest = self.facts.properties.rows / self.facts.properties.parts() - 1;
                next.coarsest_size = Some((size + size / COARSEST_MARGIN).min(below_finest));
                words.push(format!("fewer levels, solving {size} unknowns directly"));
            }
            Fallback::Ilu => {
                next.smoother = Some(SmootherKind::Ilu);
                next.coarsening = self.coarsening_for_ilu().or(next.coarsening);
                words.push("ILU(0) as the smoother".into());
            }
            Fallback::ThresholdIlu { drop_tolerance } => {
                next.smoother = Some(SmootherKind::ThresholdIlu);
                (next.schur, next.weights, next.blocks) = (None, None, Vec::new());
                next.drop_tolerance = Some(drop_tolerance);
                next.matching |= self.may_match_rows();
                next.coarsening = self.coarsening_for_ilu().or(next.coarsening);
                words.push(format!(
                    "threshold ILU as the smoother, dropping below {drop_tolerance:e}"
                ));
            }
        }
        let is_indefinite = *self.trouble == Trouble::Indefinite;
        // Conjugate orthogonal CG minimises nothing, so it may be the cause of any trouble.
        if fallback == Fallback::Gmres || is_indefinite || self.chose_cocg() {
            next.gmres = true;
            words.push("GMRES".into());
        }
        // Rounding to `f32` may be the cause as well, and ruling it out alone would take an attempt.
        if self.chose_single_precision() && !is_indefinite {
            next.double_precision = true;
            words.push("double precision".into());
        }
        Ok(words.join(", and "))
    }

    /// The coarsening to name beside an incomplete factorisation, if the user has left it open.
    fn coarsening_for_ilu(&self) -> Option<CoarseningKind> {
        let present = match self.plan().unscaled().1 {
            Plan::Algebraic(plan) => Some(&plan.coarsening),
            Plan::Direct
            | Plan::Structured(_)
            | Plan::Relax(_)
            | Plan::Scaled(..)
            | Plan::Fields(_)
            | Plan::Split(_)
            | Plan::Auxiliary(_)
            | Plan::Regrouped(..)
            | Plan::Lifted(_)
            | Plan::Complex(..) => None,
        };
        match present {
            _ if self.facts.named.coarsening.kind != CoarseningKind::Auto => None,
            // Left open, it is chosen again, with its elements and its threshold.
            Some(Coarsening::Aggregation { .. }) => None,
            // Under convection aggregation fails, and AIR needs relaxation by points.
            Some(Coarsening::Classical { air: true, .. }) => Some(CoarseningKind::Classical),
            Some(
                Coarsening::Classical { air: false, .. }
                | Coarsening::BlackBox(_)
                | Coarsening::Given(_),
            )
            | None => Some(CoarseningKind::SmoothedAggregation),
        }
    }

    /// Whether the rows may be reordered for a large diagonal, which spoils symmetry, nodes and grids.
    fn may_match_rows(&self) -> bool {
        let named = self.facts.named;
        named.scaling == Scaling::Auto
            && !self.facts.is_distributed()
            && !self.facts.properties.seen_by(self.plan()).looks_definite()
            && named.block_size.unwrap_or(1) == 1
            && !matches!(self.plan(), Plan::Regrouped(..))
            && self.plan().form() != Some(Form::Real)
            && matches!(self.plan().unscaled().0, None | Some(Balance::Rows))
            && named.coarsening.kind != CoarseningKind::BlackBox
            && !named.krylov.kind.is_conjugate_gradients()
    }
}
