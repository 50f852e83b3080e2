//! Entries of a scalar coarse operator that cancel.
//!
//! Discontinuous elements couple whole cells across a face, but those terms vanish on continuous
//! functions. Without them the coarse operator has the pattern of continuous elements.

use crate::exec::memory::{self, Grow};
use crate::sparse::distributed::HaloRows;
use crate::sparse::rows::Rows;
use crate::sparse::{BlockMatrix, Pattern};
use crate::tuning::elements::CANCELLED_ENTRY;

/// The entries of `product` that have not cancelled, and those that a `known` pattern holds. It is collective.
pub(crate) fn without_cancelled(product: &HaloRows, known: Option<&Pattern>) -> HaloRows {
    let (matrix, nodes) = (product.to_matrix(), product.own.nodes());
    let roots =
        matrix.with_ghosts(memory::collect((0..nodes).map(|i| matrix.get(i, i).abs().sqrt())));
    let (pattern, values) =
        Rows::build([nodes, matrix.columns()], matrix.entries(), 1, &|range, rows| {
            for i in range {
                let (columns, values) = matrix.row(i);
                for (j, &value) in columns.iter().map(|&j| j as usize).zip(values) {
                    if j == i
                        || value.abs() > CANCELLED_ENTRY * roots[i] * roots[j]
                        || known.is_some_and(|known| known.find(i, j).is_some())
                    {
                        rows.indices.add(j as u32);
                        rows.values.add(value);
                    }
                }
                rows.end_row();
            }
        });
    HaloRows {
        own: BlockMatrix::new(pattern, product.own.block(), values),
        halo: product.halo.clone(),
    }
}
