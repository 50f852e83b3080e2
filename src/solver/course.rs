//! The keys that the solver has named for itself, and the plan that they lead to.

use super::direct_cost::{self, DirectCost};
use super::report::Decision;
use super::{Error, Properties, plan};
use crate::options::{Method, Options};
use crate::sparse::Matrix;

/// What earlier attempts have taught. It holds for the next matrices of the same size.
#[derive(Clone)]
pub(super) struct Course {
    /// The user's keys, and those that the climb has named.
    pub learned: Options,
    /// Whether a direct solve has taken over from them.
    pub direct: bool,
    pub steps: Vec<Decision>,
    /// Whether everything else has proved slower, so that a slow solve is left to run.
    pub settled: bool,
}

impl Course {
    pub fn new(named: &Options) -> Self {
        Self { learned: named.clone(), direct: false, steps: Vec::new(), settled: false }
    }

    /// The plan for a matrix, and the reasons for it.
    pub fn plan(
        &self,
        matrix: &Matrix,
        properties: &Properties,
        named: &Options,
    ) -> Result<(Options, Vec<Decision>), Error> {
        let direct = self.direct.then(|| Options { method: Method::Direct, ..named.clone() });
        let mut reasons = self.steps.clone();
        let plan = plan::choose(
            matrix,
            properties,
            direct.as_ref().unwrap_or(&self.learned),
            &mut reasons,
        )?;
        Ok((plan, reasons))
    }

    /// The first course for a matrix, with its plan and the reasons.
    pub fn first(
        matrix: &Matrix,
        properties: &Properties,
        named: &Options,
        direct_cost: &mut DirectCost,
    ) -> Result<(Self, (Options, Vec<Decision>)), Error> {
        let mut course = Self::new(named);
        let mut planned = course.plan(matrix, properties, named)?;
        if direct_cost::is_allowed(matrix, named)
            && let Some(decision) = direct_cost.at_once(matrix, properties, &planned.0)
        {
            (course.direct, course.steps) = (true, vec![decision]);
            planned = course.plan(matrix, properties, named)?;
        }
        Ok((course, planned))
    }
}
