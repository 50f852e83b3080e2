//! The right-hand side and the iterate that a solve works on, and those that stand in for them.

use super::fit;
use crate::exec::memory;
use crate::policy::Ending;
use crate::sparse::Matrix;

pub(super) struct Iterates<'a> {
    b: &'a [f64],
    x: &'a mut [f64],
    /// It takes the place of `x` while the hierarchy is tested.
    pub scratch: Option<Vec<f64>>,
    /// The part of `b` in the matrix's range and its iterate, which take the place of all above.
    projected: Option<[Vec<f64>; 2]>,
    /// An iterate that rounding errors kept from improving.
    set_aside: Option<Vec<f64>>,
}

impl<'a> Iterates<'a> {
    pub fn new(b: &'a [f64], x: &'a mut [f64]) -> Self {
        Self { b, x, scratch: None, projected: None, set_aside: None }
    }

    /// The right-hand side and the iterate of the next attempt.
    pub fn present(&mut self) -> (&[f64], &mut [f64]) {
        match (&mut self.projected, &mut self.scratch) {
            (Some([part, x]), _) => (part, x),
            (None, Some(x)) => (self.b, x),
            (None, None) => (self.b, self.x),
        }
    }

    /// Goes on from zero with a part of the right-hand side.
    pub fn project(&mut self, part: Vec<f64>) {
        if let Some(earlier) = self.set_aside.take() {
            self.present().1.copy_from_slice(&earlier);
        }
        self.projected = Some([part, memory::zeros(self.b.len())]);
    }

    /// Keeps a copy of the iterate, and goes on from zero.
    pub fn start_from_zero(&mut self) {
        let x = self.present().1;
        let copy = memory::copy(x);
        x.fill(0.0);
        self.set_aside = Some(copy);
    }

    /// Goes back to the iterate that was set aside, if the ending says so, and forgets it either way.
    pub fn take_best(&mut self, ending: Ending) {
        if let Some(earlier) = self.set_aside.take().filter(|_| ending.takes_set_aside) {
            self.present().1.copy_from_slice(&earlier);
        }
    }

    /// Puts the best iterate in place, and returns the ending for the whole right-hand side.
    pub fn conclude(&mut self, ending: Ending, matrix: &Matrix, tolerance: f64) -> Ending {
        self.take_best(ending);
        let Some(projected) = self.projected.take() else { return ending };
        fit::of_projection(ending, (matrix, tolerance), &projected, self.present())
    }
}
