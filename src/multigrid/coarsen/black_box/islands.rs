//! Whether a level can be coarsened by its grid at all.
//!
//! An island of high conductivity that holds no coarse point has a slow mode that no interpolation
//! reaches. It shows under compatible relaxation (Brandt, 2000): with the coarse points held at
//! zero, an error of one soon dies away everywhere else.

use super::Parents;
use crate::exec::{Real, memory};
use crate::sparse::grid::boxes::points_in;
use crate::sparse::grid::{Passes, Stencils};
use crate::tuning::coarsening::{COMPATIBLE_RELAXATION_SWEEPS, UNDAMPED_ERROR};

/// The points on islands that coarsening along `axes` would leave with no coarse point. Among ranks it is collective.
pub(crate) fn stranded_points<T: Real>(operator: &Stencils<T>, axes: [bool; 3]) -> usize {
    let (cells, inverse) = (operator.cells(), operator.inverse_diagonal());
    let parents = Parents::new(cells, axes);
    let fine = cells.classes().filter(|&class| !parents.is_coarse(class));
    let classes: Vec<_> = fine.map(|class| operator.rows(class, |_| true)).collect();
    let (zero, mut error) = (memory::zeros(cells.len()), memory::zeros(cells.len()));
    for rows in &classes {
        error[rows.base..][..cells.count()].fill(T::ONE);
    }
    for rows in classes.iter().cycle().take(COMPATIBLE_RELAXATION_SWEEPS * classes.len()) {
        cells.wrap(&mut error);
        Passes::streamed(cells, 1, 0).run([&mut error], &|_, [mut error]| {
            rows.relax([&operator.values, &inverse, &zero], 0, &mut error);
        });
    }
    cells.clear_ghosts(&mut error);
    let is_undamped = |error: &T| *error > T::round_from(UNDAMPED_ERROR);
    let Some(boxes) = operator.boxes() else {
        return error.into_iter().filter(is_undamped).count();
    };
    let own = points_in(boxes.own_in_frame()).map(|point| error[cells.at(point)]);
    boxes.ranks.counted([own.filter(is_undamped).count()])[0]
}
