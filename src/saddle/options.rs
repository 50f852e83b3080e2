//! The parameters of one step of SIMPLE or SIMPLER.

use serde::{Deserialize, Serialize};

use crate::choice::{auto, choice};
use crate::options::OptionError;
use crate::options::validate::{count, number};
use crate::precond::{PressureCorrection, Scheme, UnderRelaxation};
use crate::tuning::nonlinear::{
    PRESSURE_SWEEPS, SCALAR_SWEEPS, SIMPLE_MOMENTUM_SWEEPS, SIMPLE_RELAXATION,
    SIMPLER_MOMENTUM_SWEEPS, SIMPLER_RELAXATION,
};

choice! {
    /// The member of the family.
    SimpleKind {
        /// The velocities, then a correction to them and to the pressure (Patankar and Spalding).
        Simple,
        /// The pressure, the velocities, then a correction to the velocities alone (Patankar).
        Simpler,
    }
}

/// One step of SIMPLE or SIMPLER. For a number, `auto` is `None`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SimpleOptions {
    /// The method. `auto` is SIMPLER.
    pub kind: SimpleKind,
    /// The diagonal of the momentum equations is divided by this. `auto` is 0.6 for SIMPLE and
    /// 0.8 for SIMPLER.
    #[serde(with = "auto")]
    pub momentum_relaxation: Option<f64>,
    /// The share that is taken of the change in pressure. `auto` is 0.6 for SIMPLE and 0.8 for
    /// SIMPLER.
    #[serde(with = "auto")]
    pub pressure_relaxation: Option<f64>,
    /// The Gauss–Seidel sweeps on the momentum equations. `auto` is 5 for SIMPLE and 4 for SIMPLER.
    #[serde(with = "auto")]
    pub momentum_sweeps: Option<usize>,
    /// The sweeps on each pressure equation. `auto` is 20.
    #[serde(with = "auto")]
    pub pressure_sweeps: Option<usize>,
    /// The sweeps on the scalars. `auto` is 5.
    #[serde(with = "auto")]
    pub scalar_sweeps: Option<usize>,
    /// The factor by which multigrid-preconditioned conjugate gradients reduce the error in mass,
    /// in the last correction. The step is then not linear. `auto` leaves that correction to the
    /// sweeps.
    #[serde(with = "auto")]
    pub projection: Option<f64>,
}

impl SimpleOptions {
    /// Checks the keys, and settles each `auto`.
    pub(crate) fn resolve(&self) -> Result<PressureCorrection, OptionError> {
        let (scheme, relaxation, momentum_sweeps) = match self.kind {
            SimpleKind::Simple => (Scheme::Simple, SIMPLE_RELAXATION, SIMPLE_MOMENTUM_SWEEPS),
            SimpleKind::Auto | SimpleKind::Simpler => {
                (Scheme::Simpler, SIMPLER_RELAXATION, SIMPLER_MOMENTUM_SWEEPS)
            }
        };
        let share = |key: &str, value: Option<f64>| {
            let holds = |value: f64| value > 0.0 && value <= 1.0;
            number(key, value, holds, "above 0 and at most 1").map(|()| value)
        };
        let sweeps = |key: &str, value: Option<usize>, usual: usize| {
            count(key, value, 1..=1000).map(|()| value.unwrap_or(usual))
        };
        Ok(PressureCorrection {
            scheme,
            relaxation: UnderRelaxation {
                momentum: share("momentum_relaxation", self.momentum_relaxation)?
                    .unwrap_or(relaxation),
                pressure: share("pressure_relaxation", self.pressure_relaxation)?
                    .unwrap_or(relaxation),
            },
            sweeps: [
                sweeps("momentum_sweeps", self.momentum_sweeps, momentum_sweeps)?,
                sweeps("pressure_sweeps", self.pressure_sweeps, PRESSURE_SWEEPS)?,
                sweeps("scalar_sweeps", self.scalar_sweeps, SCALAR_SWEEPS)?,
            ],
            projection: share("projection", self.projection)?,
        })
    }
}
