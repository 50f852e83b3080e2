//! What a report says of a factorisation.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::Direct;
use super::front::Form;
use super::ordering::OrderingMethod;

/// The factors of a direct solve.
///
/// Two are equal if they differ only in their times, which do not repeat.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Factorisation {
    /// Which factors there are.
    pub form: FactorForm,
    /// How the unknowns are ordered.
    pub ordering: OrderingMethod,
    /// Whether the factors are in `f32`, and not in `f64`.
    pub single_precision: bool,
    /// The entries that are stored off the diagonal: of L, and for L D U of U too. A complex one counts once.
    pub entries: usize,
    /// The memory of those entries and of their indices.
    pub bytes: usize,
    /// The rows of the largest dense front.
    pub largest_front: usize,
    /// The time that it took to order the unknowns and to plan the fronts.
    pub ordering_seconds: f64,
    /// The time that it took to make these factors in that order, any failed tries included.
    pub factoring_seconds: f64,
}

impl PartialEq for Factorisation {
    fn eq(&self, other: &Self) -> bool {
        let facts = |it: &Self| {
            (it.form, it.ordering, it.single_precision, it.entries, it.bytes, it.largest_front)
        };
        facts(self) == facts(other)
    }
}

/// The form of a factorisation. L and U are unit triangular.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum FactorForm {
    /// L D Lᵀ, for a real or complex symmetric matrix. D has 1 × 1 and 2 × 2 blocks.
    Ldlt,
    /// L D Lᴴ, for a Hermitian one.
    Ldlh,
    /// L D U, for any matrix.
    Ldu,
}

impl fmt::Display for FactorForm {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Ldlt => "L D Lᵀ",
            Self::Ldlh => "L D Lᴴ",
            Self::Ldu => "L D U",
        })
    }
}

impl Direct {
    /// The present factors.
    pub fn factorisation(&self) -> Factorisation {
        let counts = self.factors.counts();
        Factorisation {
            form: match self.tree.form {
                Form::Symmetric => FactorForm::Ldlt,
                Form::Hermitian => FactorForm::Ldlh,
                Form::General => FactorForm::Ldu,
            },
            ordering: self.analysis.ordering.method,
            single_precision: self.settings.is_single,
            entries: counts.entries,
            bytes: counts.bytes,
            largest_front: counts.largest_front,
            ordering_seconds: self.analysis.seconds,
            factoring_seconds: self.seconds,
        }
    }
}
