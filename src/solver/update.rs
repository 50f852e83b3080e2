//! Taking the next matrix of a sequence.

use super::course::Course;
use super::direct_cost::DirectCost;
use super::engine::Engine;
use super::report::Decision;
use super::{Error, build, input};
use crate::component::Component;
use crate::exec::parallel;
use crate::options::Reuse;
use crate::sparse::{DenseMatrix, Matrix, Scaling};

impl Engine {
    pub fn update(&mut self, matrix: &Matrix) -> Result<(), Error> {
        let (mut named, last, ranks) = (self.named.clone(), &self.matrix, matrix.ranks());
        if (ranks.rank(), ranks.count()) != (last.ranks().rank(), last.ranks().count()) {
            return Err(Error::setup("the matrix is on other ranks than the solver"));
        }
        let is_misfit = |vectors: &DenseMatrix| vectors.rows() != matrix.rows();
        let outgrown = ranks.any(named.nullspace.as_ref().is_some_and(is_misfit));
        let renewed = ranks.any(self.next_nullspace.is_some());
        if renewed || outgrown {
            named.nullspace = self.next_nullspace.clone().flatten();
        }
        let (examine, compare) =
            (|| input::examine(matrix, &named), || matrix.with_pattern_of(last));
        let (properties, shared) = match ranks.are_several() {
            true => (examine(), compare()),
            false => parallel::join(examine, compare),
        };
        let properties = properties?;
        if renewed {
            input::check_nullspace(&named, matrix)?;
        }
        let resized = ranks.any(matrix.rows() != last.rows());
        let old = &self.properties;
        let cause = if resized {
            Some("the size has changed")
        } else if ranks.any(shared.is_none()) {
            Some("the pattern has changed")
        } else if self.plan.grid.is_some() && old.grid != properties.grid {
            Some("the grid has changed")
        } else if renewed {
            Some("there are new near-null vectors")
        } else if old.symmetric && !properties.symmetric {
            Some("the matrix is no longer symmetric")
        } else if old.looks_definite() && !properties.looks_definite() {
            Some("the diagonal no longer has one sign")
        } else if self.levels.is_empty() {
            Some("the last set-up failed")
        } else {
            None
        };
        let mut scaling = Scaling::default();
        let (action, decision) = match (cause, named.reuse) {
            (Some(cause), _) => {
                (Reuse::Rebuild, Some(Decision::new("rebuild the hierarchy", cause)))
            }
            (None, Reuse::Auto) => {
                let (action, decision);
                (action, decision, scaling) =
                    self.ledger.decide(matrix, properties.symmetric, self.hierarchy.work());
                if action == Reuse::Rebuild && self.hierarchy.is_direct() {
                    (
                        Reuse::Refresh,
                        Some(Decision::new(
                            "refresh the hierarchy",
                            "the values have changed much",
                        )),
                    )
                } else {
                    (action, Some(decision))
                }
            }
            (None, action) => (action, None),
        };
        let (mut course, mut direct_cost) = (self.course.clone(), DirectCost::default());
        course.learned.nullspace.clone_from(&named.nullspace);
        let mut planned = None;
        if action == Reuse::Rebuild {
            let remembered = !resized && (cause.is_none() || !course.steps.is_empty());
            planned = remembered.then(|| course.plan(matrix, &properties, &named).ok()).flatten();
            if planned.is_none() {
                let first = Course::first(matrix, &properties, &named, &mut direct_cost)?;
                (course, planned) = (first.0, Some(first.1));
            }
        }

        // Nothing that follows refuses the matrix.
        if self.next_nullspace.take().is_none() && outgrown {
            self.warnings
                .push("The near-null vectors were dropped, since the size has changed.".into());
        }
        if cause.is_some() {
            self.direct_cost = direct_cost;
        }
        (self.named, self.properties, self.matrix) =
            (named, properties, shared.unwrap_or_else(|| matrix.clone()));
        self.decisions.extend(decision);
        if resized {
            self.history.forget();
        }
        self.history.is_sequence = true;
        if let Some((plan, reasons)) = planned {
            if plan != self.plan {
                self.decisions.extend_from_slice(&reasons);
            }
            if resized || plan.krylov != self.plan.krylov {
                self.krylov = build::krylov(&plan, matrix.rows());
            }
            (self.plan, self.reasons, self.course) = (plan, reasons, course);
        }
        self.hierarchy.rescale(scaling);
        self.establish(action)
    }
}
