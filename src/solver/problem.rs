//! The matrix with the user's options, and the plans that can be made for them.

use std::sync::Arc;

use super::inquiry::Inquiry;
use super::labels::Labels;
use super::parts::Shape;
use super::rigid_body::Derived;
use super::{Error, Properties};
use crate::krylov::Operator;
use crate::options::{KrylovKind, Options};
use crate::policy::plan::{Plan, Strategy};
use crate::policy::planner::{self, Subject};
use crate::policy::{Decision, Fallbacks, Planned, State, obstacle_to_cg};
use crate::sparse::Matrix;

/// What the user has handed over, and what a look at the matrix has shown.
pub(super) struct Problem {
    /// The options as the user gave them. For a complex matrix, `nullspace` holds complex vectors in
    /// their real form.
    pub named: Options,
    /// What the solver has added to them.
    pub derived: Derived,
    /// The matrix that is planned for and built from, which is the preconditioner matrix if there is
    /// one. A complex matrix is in its real form.
    pub matrix: Matrix,
    pub properties: Properties,
    /// The matrix that is solved, if there is a preconditioner matrix.
    pub solved: Option<Solved>,
    pub transpose: Transpose,
    /// The labels of the fields, if the user has given them.
    pub labels: Option<Arc<Labels>>,
    /// The bytes that `max_memory=auto` stood for when the solver was made.
    pub auto_memory: usize,
}

/// A matrix that is solved, while the preconditioner is built from another.
pub(super) struct Solved {
    pub matrix: Matrix,
    pub properties: Properties,
}

/// The transpose of the matrix that is solved.
#[derive(Default)]
pub(super) struct Transpose {
    /// It is made for the first transposed solve, and holds nothing if it equals the matrix.
    pub system: Option<Option<Solved>>,
    /// Whether the present solve is with it.
    pub is_solved: bool,
}

/// A strategy that is not yet set up, with what has led to it.
pub(super) struct Choice {
    pub strategy: Strategy,
    pub fallbacks: Fallbacks,
    pub reasons: Vec<Decision>,
}

type Faster = Arc<dyn Operator + Send + Sync>;

fn faster_stencils(properties: &Properties) -> Option<Faster> {
    properties.on_grid().filter(|it| it.is_faster()).map(|it| it.clone() as _)
}

impl Problem {
    /// The matrix of the present solve, and its properties.
    pub fn system(&self) -> (&Matrix, &Properties) {
        match &self.transpose {
            Transpose { system: Some(Some(it)), is_solved: true } => (&it.matrix, &it.properties),
            _ => self.forward(),
        }
    }

    /// The same, if that solve is not transposed.
    pub fn forward(&self) -> (&Matrix, &Properties) {
        let solved = self.solved.as_ref();
        solved.map_or((&self.matrix, &self.properties), |it| (&it.matrix, &it.properties))
    }

    /// That matrix as stencils, if it has a grid and they are faster.
    pub fn stencils(&self) -> Option<Faster> {
        faster_stencils(self.forward().1)
    }

    /// The matrix of the present solve in a faster layout, if there is one. The `forward` matrix has this.
    pub fn faster(&self, forward: &Option<Faster>) -> Option<Faster> {
        if self.transpose.is_solved { faster_stencils(self.system().1) } else { forward.clone() }
    }

    /// Why CG cannot serve, whatever the preconditioner matrix is like, if there is one.
    pub fn obstacle_to_cg(&self) -> Option<&'static str> {
        obstacle_to_cg(&self.solved.as_ref()?.properties, &self.properties)
    }

    pub fn subject(&self) -> Subject<'_> {
        let Self { matrix, properties, .. } = self;
        Subject { matrix, properties, ranks: matrix.ranks().count() }
    }

    /// The matrix that a plan builds on, and its properties, before any scaling.
    pub fn seen_by(&self, plan: &Plan) -> (&Matrix, &Properties) {
        match plan.is_lifted() || self.properties.combined_for(plan).is_some() {
            true => self.properties.stand_in(&self.matrix),
            false => (&self.matrix, &self.properties),
        }
    }

    /// The strategy under the user's keys and those of the `fallbacks`.
    pub fn choose(&self, fallbacks: Fallbacks) -> Result<Choice, Error> {
        let mut reasons = fallbacks.decisions.clone();
        reasons.extend(self.derived.decision().filter(|_| !fallbacks.direct));
        let mut keys = fallbacks.keys(&self.named);
        keys.max_memory.get_or_insert(self.auto_memory);
        if let (KrylovKind::Auto, Some(reason)) = (keys.krylov.kind, self.obstacle_to_cg()) {
            keys.krylov.kind = KrylovKind::Gmres;
            reasons.push(Decision::new("GMRES", reason));
        }
        let strategy = planner::choose(self.subject(), keys, &mut reasons)?;
        Ok(Choice { strategy, fallbacks, reasons })
    }

    /// The first strategy for the matrix, which is a direct solve if that is the better bet.
    pub fn choose_first(&self, inquiry: &mut Inquiry) -> Result<Choice, Error> {
        let Choice { strategy, fallbacks, reasons } = self.choose(Fallbacks::default())?;
        let state = State::new(strategy, fallbacks);
        match inquiry.decide(&state, &Planned, (self, &Shape::default()), None) {
            Some(direct) => self.choose(direct),
            None => Ok(Choice { strategy: state.strategy, fallbacks: state.fallbacks, reasons }),
        }
    }
}
