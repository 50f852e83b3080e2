//! A choice with its reason.

use std::fmt;

use serde::{Deserialize, Serialize};

/// One choice and its reason, in words for people. The wording may change between releases.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Decision {
    /// What was chosen.
    pub choice: String,
    /// What the solver saw that led to it.
    pub reason: String,
}

impl Decision {
    pub(crate) fn new(choice: impl Into<String>, reason: impl Into<String>) -> Self {
        Self { choice: choice.into(), reason: reason.into() }
    }
}

impl fmt::Display for Decision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.choice, self.reason)
    }
}
