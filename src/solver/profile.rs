//! Timing a solver's kernels beside the machine's streaming bandwidth.

use std::hint::black_box;

use super::parts::{Parts, product_cost};
use crate::component::{Component, Stopwatch, Timing};
use crate::exec::{memory, noise, vector};
use crate::sparse::Matrix;
use crate::tuning::kernels::STREAMED;

/// The phases of the last set-up, and in one process the kernels as timed now.
pub(super) fn profile(matrix: &Matrix, parts: &mut Parts) -> Vec<Timing> {
    let of_levels =
        |parts: &mut Parts| parts.hierarchy.as_mut().map_or(Vec::new(), |it| it.timings());
    // A kernel is repeated by the clock, so ranks would fall out of step.
    if matrix.ranks().are_several() {
        return of_levels(parts);
    }
    let (watch, rows, bytes) = (Stopwatch::default(), matrix.rows(), product_cost(matrix));
    let (x, mut y) = (memory::collect((0..rows).map(noise)), memory::zeros(rows));
    watch.kernel("product in compressed rows", None, bytes, &mut || matrix.multiply(&x, &mut y));
    if let Some(operator) = &parts.operator {
        watch.kernel("product, as if in compressed rows", None, bytes, &mut || {
            operator.apply(&x, &mut y)
        });
    }
    if parts.factorisation().is_none() {
        watch.kernel("cycle", None, parts.work().apply, &mut || parts.cycle(&x, &mut y));
    }
    let levels = of_levels(parts);
    let [a, b, c] = [(); 3].map(|()| memory::filled(1.0, STREAMED));
    watch.kernel("streaming", None, (24 * STREAMED) as f64, &mut || {
        black_box(vector::pass([], [&a, &b, &c], |_, [a, b, c]| [a * b + c]));
    });
    [levels, watch.timings()].concat()
}
