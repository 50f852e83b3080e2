//! Timing a solver's kernels beside the machine's streaming bandwidth.

use std::hint::black_box;

use super::engine::Engine;
use crate::component::{Component, Stopwatch, Timing};
use crate::exec::{memory, noise, vector};
use crate::krylov::Preconditioner;

/// The elements of each of the three streamed vectors: 400 MB in all.
const STREAMED: usize = 1 << 24;

impl Engine {
    pub fn profile(&mut self) -> Vec<Timing> {
        // A kernel is repeated by the clock, so ranks would fall out of step.
        if self.matrix.ranks().are_several() {
            return self.hierarchy.timings();
        }
        let (watch, rows) = (Stopwatch::default(), self.matrix.rows());
        let (x, mut y) = (memory::collect((0..rows).map(noise)), memory::zeros(rows));
        let bytes = self.prices(1).product;
        watch.kernel("product in compressed rows", None, bytes, &mut || {
            self.matrix.multiply(&x, &mut y)
        });
        if let Some(operator) = &self.operator {
            watch.kernel("product, as if in compressed rows", None, bytes, &mut || {
                operator.apply(&x, &mut y)
            });
        }
        watch.kernel("cycle", None, self.hierarchy.work().apply, &mut || {
            self.hierarchy.apply(&x, &mut y)
        });
        let levels = self.hierarchy.timings();
        let [a, b, c] = [(); 3].map(|()| memory::filled(1.0, STREAMED));
        watch.kernel("streaming", None, (24 * STREAMED) as f64, &mut || {
            black_box(vector::pass([], [&a, &b, &c], |_, [a, b, c]| [a * b + c]));
        });
        [levels, watch.timings()].concat()
    }
}
