//! Every problem that can be asked for by name.

mod buoyant;
mod coupled;
mod elements;
mod natural;
mod newton_krylov;
mod nonlinear_diffusion;
mod recirculating;
mod systems;

use crate::problem::list;
use crate::{Error, Parameter, Problem};

static FAMILIES: &[&[Problem]] = &[
    systems::PROBLEMS,
    elements::PROBLEMS,
    coupled::PROBLEMS,
    buoyant::PROBLEMS,
    nonlinear_diffusion::PROBLEMS,
    newton_krylov::PROBLEMS,
    recirculating::PROBLEMS,
    natural::PROBLEMS,
];

/// The problems, in the order in which they are listed.
pub fn catalogue() -> impl Iterator<Item = &'static Problem> {
    FAMILIES.iter().copied().flatten()
}

impl Problem {
    /// The problem of that name.
    pub fn find(name: &str) -> Result<&'static Self, Error> {
        catalogue().find(|problem| problem.name == name).ok_or_else(|| Error::UnknownProblem {
            name: name.to_owned(),
            known: list(catalogue().map(|problem| problem.name)),
        })
    }
}

const fn parameter(name: &'static str, default: f64, least: f64, most: f64) -> Parameter {
    Parameter { name, default, least, most, whole: false }
}

const fn whole(name: &'static str, default: f64, least: f64, most: f64) -> Parameter {
    Parameter { whole: true, ..parameter(name, default, least, most) }
}
