//! Setting a plan up, and changing it for the next when it fails or stalls.

use super::course::Course;
use super::direct_cost::DirectCost;
use super::engine::{Absent, Engine};
use super::fallback::{Fallbacks, Remedy, Trouble};
use super::filtering::Filtering;
use super::history::History;
use super::report::{Decision, Report};
use super::reuse::Ledger;
use super::{Error, build, distributed, input};
use crate::component::Component;
use crate::options::{CycleKind, Options, Precision, Reuse};
use crate::precond::Scaled;
use crate::sparse::Matrix;

impl Engine {
    pub fn new(matrix: &Matrix, named: Options) -> Result<Self, Error> {
        let named = distributed::agreed(matrix.ranks(), input::implied(named))?;
        let properties = input::examine(matrix, &named)?;
        input::check_nullspace(&named, matrix)?;
        let mut direct_cost = DirectCost::default();
        let (course, (plan, reasons)) =
            Course::first(matrix, &properties, &named, &mut direct_cost)?;
        let mut engine = Self {
            named,
            next_nullspace: None,
            matrix: matrix.clone(),
            properties,
            course,
            direct_cost,
            hierarchy: Box::new(Scaled::identity(Box::new(Absent))),
            levels: Vec::new(),
            operator: None,
            krylov: build::krylov(&plan, matrix.rows()),
            ledger: Ledger::default(),
            filtering: Filtering::default(),
            history: History::default(),
            decisions: reasons.clone(),
            warnings: Vec::from_iter(input::unused_nullspace(&plan)),
            reuse: Reuse::Rebuild,
            setup_seconds: 0.0,
            report: Report::empty(),
            plan,
            reasons,
        };
        engine.establish(Reuse::Rebuild)?;
        Ok(engine)
    }

    /// As `renew`, climbing if the set-up fails.
    pub fn establish(&mut self, action: Reuse) -> Result<(), Error> {
        match self.renew(action) {
            Err(error) if !self.fall_back(Trouble::Setup(error.to_string())) => Err(error),
            _ => Ok(()),
        }
    }

    /// Keeps, refreshes or rebuilds the hierarchy for the present matrix and plan.
    fn renew(&mut self, mut action: Reuse) -> Result<(), Error> {
        self.operator = None;
        // New factors in the old ordering are as good as any.
        let exact = action == Reuse::Refresh && self.hierarchy.is_direct();
        self.filtering.outdate();
        if action == Reuse::Refresh
            && let Err(error) = self.hierarchy.refresh(&self.matrix)
        {
            self.decisions
                .push(Decision::new("rebuild the hierarchy", format!("after a refresh, {error}")));
            action = Reuse::Rebuild;
        }
        if action == Reuse::Rebuild {
            self.build()?;
            self.heed_indefiniteness()?;
        }
        if action != Reuse::Keep {
            self.operator = self.hierarchy.operator();
        }
        if let Some(stencils) = self.properties.on_grid().filter(|stencils| stencils.is_faster()) {
            self.operator = Some(stencils.clone());
        }
        if self.reuse != Reuse::Rebuild && action != Reuse::Keep {
            self.reuse = action;
        }
        self.ledger.note(if exact { Reuse::Rebuild } else { action }, &self.matrix);
        Ok(())
    }

    /// Sets up the next method, and says whether there was one.
    pub fn fall_back(&mut self, mut trouble: Trouble) -> bool {
        let before = self.course.clone();
        while let Some((mut course, choice)) = self.next_course(&trouble) {
            course.steps.push(Decision::new(choice, trouble.to_string()));
            match self.follow(course) {
                Ok(()) => return true,
                Err(error @ Error::Setup { .. }) => trouble = Trouble::Setup(error.to_string()),
                Err(_) => break,
            }
        }
        if self.course.steps.len() > before.steps.len() {
            // Leaves a usable cycle, if there was one.
            let _ = self.go_back(before, trouble.to_string());
        }
        false
    }

    /// Returns to an earlier course, and stays there.
    pub fn go_back(&mut self, mut course: Course, reason: String) -> Result<(), Error> {
        course.settled = true;
        course.steps.push(Decision::new("return to an earlier method", reason));
        self.follow(course)
    }

    fn next_course(&mut self, trouble: &Trouble) -> Option<(Course, String)> {
        let mut course = Course { settled: false, ..self.course.clone() };
        if course.direct && matches!(trouble, Trouble::Setup(_)) {
            (course.direct, self.direct_cost.closed) = (false, true);
            return Some((course, "multigrid".into()));
        }
        let prices = self.prices(30);
        let Self { matrix, properties, named, plan, levels, direct_cost, .. } = self;
        let fallbacks =
            Fallbacks { matrix, properties, named, learned: &self.course.learned, plan, levels };
        let choice;
        match fallbacks.remedy(trouble, prices, direct_cost)? {
            Remedy::Direct => (course.direct, choice) = (true, "direct solve".into()),
            Remedy::Fallback(fallback) => {
                let budget = prices.build + 30.0 * prices.iteration;
                (course.learned, choice) =
                    fallbacks.step(fallback, trouble, &*self.hierarchy, budget);
            }
        }
        Some((course, choice))
    }

    /// Takes a course, whose last step is new, and builds its hierarchy.
    fn follow(&mut self, course: Course) -> Result<(), Error> {
        let planned = course.plan(&self.matrix, &self.properties, &self.named)?;
        self.decisions.extend(course.steps.last().cloned());
        self.course = course;
        self.adopt(planned);
        self.renew(Reuse::Rebuild)
    }

    /// Names double precision, and W in place of K. Says whether the present plan differs.
    pub fn name_a_linear_cycle(&mut self) -> bool {
        let is_k = self.plan.cycle == CycleKind::K;
        for options in [&mut self.named, &mut self.course.learned] {
            if options.precision == Precision::Auto {
                options.precision = Precision::Double;
            }
            if is_k {
                options.cycle = CycleKind::W;
            }
        }
        is_k || self.plan.precision == Precision::Mixed && self.named.precision == Precision::Double
    }

    /// Plans the present course again, and builds its hierarchy.
    pub fn replan(&mut self) -> Result<(), Error> {
        self.adopt(self.course.plan(&self.matrix, &self.properties, &self.named)?);
        self.establish(Reuse::Rebuild)
    }

    fn adopt(&mut self, (plan, reasons): (Options, Vec<Decision>)) {
        if plan.krylov != self.plan.krylov {
            self.krylov = build::krylov(&plan, self.matrix.rows());
        }
        (self.plan, self.reasons) = (plan, reasons);
    }
}
