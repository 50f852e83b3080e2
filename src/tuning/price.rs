//! The type of the cost model's constants.

use std::ops::Mul;

/// What one counted item costs. Multiplying it by a count gives the cost of them all.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Price {
    pub value: f64,
}

impl Price {
    /// The cost of one item.
    pub fn get(self) -> f64 {
        self.value
    }
}

impl Mul<f64> for Price {
    type Output = f64;

    fn mul(self, count: f64) -> f64 {
        self.get() * count
    }
}

/// Declares each `NAME = value;` as a constant [`Price`].
macro_rules! prices {
    ($($(#[$doc:meta])+ $name:ident = $value:expr;)*) => {
        $($(#[$doc])+ pub(crate) const $name: $crate::tuning::price::Price =
            $crate::tuning::price::Price { value: $value };)*
    };
}
pub(super) use prices;
