//! What is at fault in a slow splitting, and the fallback that follows from that.

use std::fmt;

use super::plan::Split;
use super::plan::split::{COMPLEMENTS, name};
use super::{Facts, Fallbacks, Query};
use crate::options::SchurKind;
use crate::precond::{Complement, Composition};

/// What a solve with each block on its own has shown.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Fault {
    /// This block is slow. Its cure is its next fallback, with that in words.
    Block { number: usize, digits_per_iteration: f64, cure: Option<(Box<Fallbacks>, String)> },
    /// Each block does well, so the way in which they are combined does not.
    Coupling,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Block { number, digits_per_iteration, .. } => {
                let factor = 0.1f64.powf(*digits_per_iteration);
                write!(
                    f,
                    "block {number} is slow on its own, where an iteration leaves {factor:.2} of the residual"
                )
            }
            Self::Coupling => {
                f.write_str("each block converges on its own, so their coupling is at fault")
            }
        }
    }
}

/// The next stand-in for a Schur complement, unless the user has named one or a second has been tried.
pub(super) fn next_complement(
    plan: &Split,
    fallbacks: &Fallbacks,
    facts: &Facts,
) -> Result<Option<SchurKind>, Query> {
    let Composition::Schur(present, _) = plan.composition else { return Ok(None) };
    let keys = &facts.named.split;
    let has_own = keys.blocks.get(1).is_some_and(|block| block.preconditioner.is_some());
    let next = match present {
        _ if keys.schur != SchurKind::Auto || fallbacks.schur.is_some() || has_own => None,
        Complement::Commutator if facts.properties.symmetric => Some(Complement::Diagonal),
        Complement::Commutator => Some(Complement::Convective),
        Complement::Convective => Some(Complement::Commutator),
        Complement::Block => None,
        _ if !facts.found.sparse_complement.ok_or(Query::SparseComplement)? => None,
        Complement::Diagonal | Complement::Assembled => Some(Complement::Commutator),
        Complement::FixedStress => Some(Complement::Assembled),
    };
    Ok(next.map(|complement| name(&COMPLEMENTS, complement)))
}
