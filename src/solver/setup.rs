//! The method that is set up for a matrix, and every change to it.

use std::mem::{replace, take};

use super::blocks::{self, Blocks};
use super::drift::Baseline;
use super::fields::Fields;
use super::inquiry::Inquiry;
use super::parts::{Parts, Shape};
use super::problem::{Choice, Problem};
use super::report::{Decision, Description};
use super::{Error, build, indefinite};
use crate::component::Component;
use crate::krylov::weighted::Weighted;
use crate::options::{Method, Options, Precision, Reuse};
use crate::policy::plan::Plan;
use crate::policy::{Event, Fallbacks, GivenUp, ProvedIndefinite, State, Trouble, planner};
use crate::precond::Scaled;
use crate::sparse::ComplexDenseMatrix;
use crate::tuning::fallback::TYPICAL_ITERATIONS;

/// What has happened since the last solve, for the next report.
pub(super) struct Log {
    pub decisions: Vec<Decision>,
    pub warnings: Vec<String>,
    /// The most that was done with the hierarchy.
    pub reuse: Reuse,
    pub setup_seconds: f64,
    /// Whether the resolved options may have changed. Writing them again would allocate.
    pub has_new_options: bool,
}

pub(super) struct Setup {
    pub problem: Problem,
    pub state: State,
    /// Why the strategy was chosen.
    pub reasons: Vec<Decision>,
    reasons_of_blocks: Vec<Decision>,
    pub parts: Parts,
    pub shape: Shape,
    /// The matrices that the parts were made for.
    pub baseline: Baseline,
    pub inquiry: Inquiry,
    /// The fields of equations as last measured, and the weights that came from them.
    pub fields: Fields,
    pub weighted: Weighted,
    pub log: Log,
    /// The counted bytes of building the hierarchies that have been replaced.
    pub replaced_work: f64,
    /// Whether memory ran out in the midst of a change, so that no part fits the problem for sure.
    is_abandoned: bool,
}

impl Setup {
    /// Chooses a method and sets it up.
    pub fn new(mut problem: Problem) -> Result<Self, Error> {
        problem.derive_modes();
        let mut inquiry = Inquiry::default();
        let Choice { strategy, fallbacks, reasons } = problem.choose_first(&mut inquiry)?;
        let decisions = reasons.clone();
        let mut setup = Self {
            parts: Parts::new(&strategy, problem.matrix.rows()),
            state: State::new(strategy, fallbacks),
            shape: Shape::default(),
            baseline: Baseline::default(),
            fields: Fields::default(),
            weighted: Weighted::default(),
            log: Log {
                decisions,
                warnings: Vec::new(),
                reuse: Reuse::Rebuild,
                setup_seconds: 0.0,
                has_new_options: true,
            },
            problem,
            reasons,
            reasons_of_blocks: Vec::new(),
            inquiry,
            replaced_work: 0.0,
            is_abandoned: false,
        };
        setup.renew_or_fall_back(Reuse::Rebuild)?;
        let culprit = setup.state.strategy.plan.ignores_near_null_vectors();
        let Problem { named, derived, .. } = &setup.problem;
        if let Some(culprit) = culprit.filter(|_| named.nullspace.is_some() && !derived.nullspace) {
            setup.log.warnings.push(format!("`{culprit}` makes no use of the near-null vectors."));
        }
        Ok(setup)
    }

    /// Frees all that can be made again, after memory has run out at any point.
    pub fn abandon(&mut self) {
        self.parts = Parts::new(&self.state.strategy, 0);
        (self.shape, self.baseline, self.inquiry) = Default::default();
        (self.weighted, self.state.needs_weights) = Default::default();
        (self.state.fallbacks, self.is_abandoned) = (Fallbacks::default(), true);
    }

    /// Starts afresh, if the parts have been abandoned.
    pub fn resume(&mut self) -> Result<(), Error> {
        if !self.is_abandoned {
            return Ok(());
        }
        let choice = self.problem.choose_first(&mut self.inquiry)?;
        self.adopt(choice, true);
        self.renew_or_fall_back(Reuse::Rebuild)
    }

    /// The policy's answer to an event.
    pub fn decide<E: Event>(&mut self, event: &E) -> E::Action {
        let Self { problem, state, parts, shape, inquiry, .. } = self;
        inquiry.decide(state, event, (problem, shape), parts.component())
    }

    /// Keeps, refreshes or rebuilds the hierarchy. If that fails, it sets up a fallback, and only if
    /// none can be set up does it return the first error.
    pub fn renew_or_fall_back(&mut self, action: Reuse) -> Result<(), Error> {
        match self.renew(action) {
            // Every fallback takes more memory than the method before it, but for that of factors.
            Err(error @ Error::OutOfMemory { .. }) if !self.state.fallbacks.direct => Err(error),
            Err(error) if !self.fall_back(Trouble::Setup(error.to_string())) => Err(error),
            _ => Ok(()),
        }
    }

    /// Sets up the next method that can be set up, and says whether there was one.
    pub fn fall_back(&mut self, mut trouble: Trouble) -> bool {
        let before = self.state.fallbacks.clone();
        loop {
            let has_failed = matches!(trouble, Trouble::Setup(_));
            self.inquiry.found.factoring_failed |= has_failed && self.state.fallbacks.direct;
            let prices = self.parts.prices(self.problem.system().0, TYPICAL_ITERATIONS);
            let Some(next) = self.decide(&GivenUp { trouble: &trouble, prices }) else { break };
            match self.switch_to(next) {
                Ok(()) => return true,
                Err(error @ Error::Setup { .. }) => trouble = Trouble::Setup(error.to_string()),
                Err(error @ Error::OutOfMemory { .. }) => {
                    trouble = Trouble::Setup(error.to_string());
                    if !self.state.fallbacks.direct {
                        break;
                    }
                }
                Err(_) => break,
            }
        }
        if self.state.fallbacks != before {
            // This leaves a usable cycle, if there was one.
            let _ = self.switch_to(before.returned_to(trouble.to_string()));
        }
        false
    }

    /// Plans with these fallbacks, the last of which is new, and builds that plan.
    pub fn switch_to(&mut self, fallbacks: Fallbacks) -> Result<(), Error> {
        let choice = self.problem.choose(fallbacks)?;
        self.log.decisions.extend(choice.fallbacks.decisions.last().cloned());
        if choice.fallbacks.real_form != self.state.fallbacks.real_form {
            self.inquiry.forget_values();
        }
        self.adopt(choice, false);
        self.renew(Reuse::Rebuild)
    }

    /// Plans again after the user's keys have changed, and builds that plan.
    pub fn replan(&mut self) -> Result<(), Error> {
        self.adopt(self.problem.choose(self.state.fallbacks.clone())?, false);
        self.renew_or_fall_back(Reuse::Rebuild)
    }

    /// Makes a choice the present one. Its hierarchy is yet to be built.
    pub fn adopt(&mut self, Choice { strategy, fallbacks, reasons }: Choice, is_resized: bool) {
        if take(&mut self.is_abandoned)
            || is_resized
            || strategy.krylov != self.state.strategy.krylov
        {
            self.parts.krylov = build::krylov(strategy.krylov, self.problem.matrix.rows());
        }
        (self.state.strategy, self.state.fallbacks, self.reasons) = (strategy, fallbacks, reasons);
        self.log.has_new_options = true;
    }

    /// Keeps, refreshes or rebuilds the hierarchy for the present matrix and plan. If memory runs
    /// out, there is none afterwards.
    fn renew(&mut self, action: Reuse) -> Result<(), Error> {
        let ranks = self.problem.matrix.ranks().clone();
        ranks.guarded_together(0, || self.renew_unguarded(action)).unwrap_or_else(|error| {
            (self.parts.hierarchy, self.parts.operator) = (None, None);
            (self.shape, self.inquiry.found.memory_ran_out) = (Shape::default(), true);
            Err(error.into())
        })
    }

    fn renew_unguarded(&mut self, mut action: Reuse) -> Result<(), Error> {
        (self.log.has_new_options, self.inquiry.found.solves_own_matrix) = (true, None);
        self.parts.operator = None;
        self.parts.filtering.outdate();
        // New factors in the old ordering are as good as any.
        let is_as_new = action == Reuse::Refresh && self.shape.is_factored();
        if let (Reuse::Refresh, Some(hierarchy)) = (action, &mut self.parts.hierarchy)
            && let Err(error) = hierarchy.refresh(&self.problem.matrix)
        {
            let reason = format!("after a refresh, {error}");
            self.log.decisions.push(Decision::of_reuse(
                Reuse::Rebuild,
                self.shape.is_factored(),
                reason,
            ));
            action = Reuse::Rebuild;
        }
        if action == Reuse::Rebuild {
            self.build()?;
            self.amend_if_indefinite()?;
        }
        if action != Reuse::Keep {
            self.shape.factors = self.parts.factorisation();
            self.inquiry.found.fault = None;
            self.log.decisions.extend(blocks::kept(&self.shape.blocks));
            // A complex product reads less than any layout of the real form.
            let is_of_use = !self.problem.matrix.is_complex() && self.problem.solved.is_none();
            let hierarchy = self.parts.component().filter(|_| is_of_use);
            self.parts.operator = hierarchy.and_then(Component::operator);
            if self.log.reuse != Reuse::Rebuild {
                self.log.reuse = action;
            }
        }
        if let Some(stencils) = self.problem.stencils() {
            self.parts.operator = Some(stencils);
        }
        let effect = if is_as_new { Reuse::Rebuild } else { action };
        self.state.ledger.note(effect);
        self.baseline.note(effect, &self.problem.matrix);
        Ok(())
    }

    /// Builds the plan's hierarchy, after freeing the old one.
    fn build(&mut self) -> Result<(), Error> {
        self.replaced_work += self.parts.work().build;
        self.parts.hierarchy = None;
        let (mut earlier, options) = (take(&mut self.shape).blocks, self.options());
        let Self { problem, state, inquiry, .. } = self;
        if !state.strategy.plan.is_split() || problem.named.reuse == Reuse::Rebuild {
            earlier.clear();
        }
        let mut blocks = Blocks::new(earlier, &state.fallbacks);
        let built = build::component(problem, &mut state.strategy, &options, inquiry, &mut blocks)?;
        self.parts.hierarchy = Some(Scaled::identity(built));
        self.note_shape();
        self.shape.blocks = blocks.built;
        let reasons = blocks::reasons(&self.shape.blocks);
        if reasons != self.reasons_of_blocks {
            self.log.decisions.extend_from_slice(&reasons);
            self.reasons_of_blocks = reasons;
        }
        Ok(())
    }

    /// Notes what the hierarchy has come out as. Levels in a real form count complex unknowns.
    fn note_shape(&mut self) {
        self.shape = self.parts.shape();
        let rows = self.problem.matrix.global_rows() as usize;
        if self.problem.matrix.is_complex() && self.shape.levels[0].unknowns == rows {
            for level in &mut self.shape.levels {
                (level.unknowns, level.entries) =
                    (level.unknowns.div_ceil(2), level.entries.div_ceil(4));
            }
        }
    }

    /// Whether the coarsest level shows the matrix to be indefinite. It is collective.
    pub fn is_indefinite(&self) -> bool {
        self.parts.component().is_some_and(|hierarchy| {
            indefinite::shows(&self.problem, &self.state.strategy.plan, hierarchy)
        })
    }

    /// After a build, changes what the user has left open if the matrix proves indefinite.
    fn amend_if_indefinite(&mut self) -> Result<(), Error> {
        if self.state.strategy.plan.method() != Method::Multigrid || !self.is_indefinite() {
            return Ok(());
        }
        self.inquiry.found.indefinite = true;
        let amendment = self.decide(&ProvedIndefinite);
        if let Some(decision) = amendment.gmres {
            let State { strategy, fallbacks, .. } = &mut self.state;
            let Problem { named, properties, .. } = &self.problem;
            (strategy.krylov, fallbacks.gmres) =
                (planner::gmres_for(named, &strategy.plan, properties), true);
            fallbacks.decisions.push(decision.clone());
            self.parts.krylov = build::krylov(strategy.krylov, self.problem.matrix.rows());
            self.announce(decision);
        }
        if let Some((count, decision)) = amendment.levels {
            self.state.strategy.plan.limit_levels(count);
            if self.parts.hierarchy.as_mut().is_some_and(|hierarchy| hierarchy.truncate(count)) {
                self.note_shape();
            } else {
                self.build()?;
            }
            self.announce(decision);
        }
        Ok(())
    }

    /// Records a change of the strategy that needed no new plan.
    pub fn announce(&mut self, decision: Decision) {
        self.log.has_new_options = true;
        self.reasons.push(decision.clone());
        self.log.decisions.push(decision);
    }

    /// The options as resolved.
    pub fn options(&self) -> Options {
        let mut keys = self.state.fallbacks.keys(&self.problem.named);
        if self.problem.matrix.is_complex() {
            keys.complex_nullspace = keys.nullspace.take().map(ComplexDenseMatrix::from_real_form);
        }
        // Only factoring shows whether `f32` serves.
        if let Some(factors) =
            self.shape.factors.filter(|_| self.state.strategy.plan == Plan::Direct)
        {
            keys.precision =
                if factors.single_precision { Precision::Mixed } else { Precision::Double };
        }
        self.state.strategy.to_options(keys)
    }

    /// Makes a direct solve that the user has named exact, for those who apply it with no refinement.
    pub fn make_factors_exact(&mut self) -> Result<(), Error> {
        let is_named = self.problem.named.method == Method::Direct;
        if !is_named || !self.shape.has_single_factors() || self.inquiry.lacks_exact_factors {
            return Ok(());
        }
        let precision = replace(&mut self.problem.named.precision, Precision::Double);
        let Err(error) = self.replan() else { return Ok(()) };
        (self.problem.named.precision, self.inquiry.lacks_exact_factors) = (precision, true);
        self.log
            .warnings
            .push(format!("The factors stay in `f32`, so one application is not exact: {error}"));
        self.replan()
    }

    /// The plan's method, unless the matrix left nothing to coarsen.
    pub fn method(&self) -> Method {
        match self.state.strategy.plan.method() {
            _ if self.shape.is_factored() => Method::Direct,
            Method::Multigrid if self.shape.levels.len() == 1 => Method::SingleLevel,
            method => method,
        }
    }

    pub fn description(&self) -> Description {
        Description {
            method: self.method(),
            levels: self.shape.levels.clone(),
            factors: self.shape.factors,
            decisions: [&self.reasons[..], &self.reasons_of_blocks].concat(),
            warnings: self.log.warnings.clone(),
            options: self.options(),
        }
    }
}
