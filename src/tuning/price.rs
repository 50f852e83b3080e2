//! The type of the cost model's constants.

use std::ops::Mul;

/// What one counted item costs. Multiplying it by a count gives the cost of them all.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Price {
    /// The name of its constant.
    pub name: &'static str,
    pub value: f64,
}

impl Price {
    /// The cost of one item.
    pub fn get(self) -> f64 {
        #[cfg(any(test, feature = "calibration"))]
        if let Some(value) = trial::get(self) {
            return value;
        }
        self.value
    }
}

impl Mul<f64> for Price {
    type Output = f64;

    fn mul(self, count: f64) -> f64 {
        self.get() * count
    }
}

/// Declares each `NAME = value;` as a constant [`Price`], and lists them all as `PRICES`.
macro_rules! prices {
    ($($(#[$doc:meta])+ $name:ident = $value:expr;)*) => {
        $($(#[$doc])+ pub(crate) const $name: $crate::tuning::price::Price =
            $crate::tuning::price::Price { name: stringify!($name), value: $value };)*

        /// Every price.
        #[cfg(any(test, feature = "calibration"))]
        pub(crate) const PRICES: &[$crate::tuning::price::Price] = &[$($name),*];
    };
}
pub(super) use prices;

/// Other values that stand in for prices on one thread, while the prices are fitted.
#[cfg(any(test, feature = "calibration"))]
pub(crate) mod trial {
    use std::cell::RefCell;
    use std::collections::BTreeMap;

    use super::Price;

    thread_local! {
        static VALUES: RefCell<BTreeMap<&'static str, f64>> = const { RefCell::new(BTreeMap::new()) };
    }

    pub(super) fn get(price: Price) -> Option<f64> {
        VALUES.with_borrow(|values| values.get(price.name).copied())
    }

    /// Puts a value in force for a price.
    pub(crate) fn set(price: Price, value: f64) {
        VALUES.with_borrow_mut(|values| values.insert(price.name, value));
    }

    /// Puts every price's own value back in force.
    pub(crate) fn clear() {
        VALUES.take();
    }
}
