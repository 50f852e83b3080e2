//! MNM's weights a and b, chosen by the convergence that they give.
//!
//! Which of the two coarse operators misleads depends on the problem and changes as the state
//! does. So each cycle is a measurement of one pair, and no cycle is run only to try one.

/// MNM itself; both corrections damped; FAS; and global linearisation.
const PAIRS: [[f64; 2]; 5] = [[1.0, 1.0], [0.5, 0.5], [0.25, 0.5], [0.0, 1.0], [1.0, 0.0]];
/// The factor that is hoped of a pair until it has been tried. One that does better stays.
const HOPE: f64 = 0.45;
/// The share of a pair's record that is left after a cycle without it.
const MEMORY: f64 = 0.9;
/// The factor of a good cycle. MNM itself starts with this record, and gets a second try after the
/// other pairs have gained as much.
const GOOD: f64 = 0.1;

pub(super) struct Weights {
    named: Option<[f64; 2]>,
    current: usize,
    /// The factor by which each pair is expected to lower the residual.
    expected: [f64; PAIRS.len()],
    /// The residual's fall since the last cycle of MNM itself, and that at which the next is due.
    fall: f64,
    due: f64,
}

impl Weights {
    pub fn new(a: Option<f64>, b: Option<f64>) -> Self {
        Self::starting(a.or(b).map(|_| [a, b].map(|weight| weight.unwrap_or(1.0))))
    }

    fn starting(named: Option<[f64; 2]>) -> Self {
        let expected = std::array::from_fn(|pair| if pair == 0 { GOOD } else { HOPE });
        Self { named, current: 0, expected, fall: 1.0, due: GOOD }
    }

    pub fn forget(&mut self) {
        *self = Self::starting(self.named);
    }

    pub fn get(&self) -> [f64; 2] {
        self.named.unwrap_or(PAIRS[self.current])
    }

    /// Takes the convergence factor of a cycle with the present weights, and chooses the next
    /// weights.
    ///
    /// With the true Jacobian, the coarse equations of MNM itself become exact to first order as
    /// the state settles, and a slow start says little. So if `by_jacobian` holds, MNM is given up
    /// later than the other pairs, and is tried again.
    pub fn observe(&mut self, factor: f64, by_jacobian: bool) {
        let (factor, expectation) = (factor.min(2.0), self.expected[self.current]);
        self.expected = self.expected.map(|expected| HOPE + MEMORY * (expected - HOPE));
        let is_favoured = by_jacobian && self.current == 0;
        self.expected[self.current] =
            if is_favoured { (expectation * factor).sqrt() } else { factor };
        self.fall = if self.current == 0 { 1.0 } else { self.fall * factor };
        if by_jacobian && self.fall < self.due {
            (self.current, self.expected[0], self.due) = (0, factor.min(HOPE), self.due * self.due);
            return;
        }
        for pair in 0..PAIRS.len() {
            if self.expected[pair] < self.expected[self.current] {
                self.current = pair;
            }
        }
    }
}
