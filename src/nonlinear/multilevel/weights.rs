//! MNM's weights a and b, chosen by the convergence that they give.
//!
//! Which of the two coarse operators misleads depends on the problem and changes as the state
//! does. So each cycle is a measurement of one pair, and no cycle is run only to try one.

use crate::tuning::nonlinear::{
    GOOD_CYCLE_FACTOR, MNM_WEIGHTS, UNTRIED_WEIGHTS_FACTOR, WEIGHTS_MEMORY, WORST_CYCLE_FACTOR,
};

pub(super) struct Weights {
    named: Option<[f64; 2]>,
    current: usize,
    /// The factor by which each pair is expected to lower the residual.
    expected: [f64; MNM_WEIGHTS.len()],
    /// The residual's fall since the last cycle of MNM itself, and that at which the next is due.
    fall: f64,
    due: f64,
}

impl Weights {
    pub fn new(a: Option<f64>, b: Option<f64>) -> Self {
        Self::starting(a.or(b).map(|_| [a, b].map(|weight| weight.unwrap_or(1.0))))
    }

    fn starting(named: Option<[f64; 2]>) -> Self {
        let expected =
            std::array::from_fn(
                |pair| if pair == 0 { GOOD_CYCLE_FACTOR } else { UNTRIED_WEIGHTS_FACTOR },
            );
        Self { named, current: 0, expected, fall: 1.0, due: GOOD_CYCLE_FACTOR }
    }

    pub fn forget(&mut self) {
        *self = Self::starting(self.named);
    }

    pub fn get(&self) -> [f64; 2] {
        self.named.unwrap_or(MNM_WEIGHTS[self.current])
    }

    /// Takes the convergence factor of a cycle with the present weights, and chooses the next
    /// weights.
    ///
    /// With the true Jacobian, the coarse equations of MNM itself become exact to first order as
    /// the state settles, and a slow start says little. So if `by_jacobian` holds, MNM is given up
    /// later than the other pairs, and is tried again.
    pub fn observe(&mut self, factor: f64, by_jacobian: bool) {
        let (factor, expectation) = (factor.min(WORST_CYCLE_FACTOR), self.expected[self.current]);
        self.expected = self.expected.map(|expected| {
            UNTRIED_WEIGHTS_FACTOR + WEIGHTS_MEMORY * (expected - UNTRIED_WEIGHTS_FACTOR)
        });
        let is_favoured = by_jacobian && self.current == 0;
        self.expected[self.current] =
            if is_favoured { (expectation * factor).sqrt() } else { factor };
        self.fall = if self.current == 0 { 1.0 } else { self.fall * factor };
        if by_jacobian && self.fall < self.due {
            (self.current, self.expected[0], self.due) =
                (0, factor.min(UNTRIED_WEIGHTS_FACTOR), self.due * self.due);
            return;
        }
        for pair in 0..MNM_WEIGHTS.len() {
            if self.expected[pair] < self.expected[self.current] {
                self.current = pair;
            }
        }
    }
}
