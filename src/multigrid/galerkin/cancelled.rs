//! Entries of a scalar coarse operator that cancel.
//!
//! Discontinuous elements couple whole cells across a face, but those terms vanish on continuous
//! functions. Without them the coarse operator has the pattern of continuous elements.

use crate::exec::memory::{self, Grow};
use crate::sparse::rows::Rows;
use crate::sparse::{BlockMatrix, Pattern};
use crate::tuning::elements::CANCELLED_ENTRY;

/// The entries of `product` that have not cancelled, and those that a `known` pattern holds.
pub(crate) fn without_cancelled(product: &BlockMatrix, known: Option<&Pattern>) -> BlockMatrix {
    let (matrix, nodes) = (product.to_matrix(), product.nodes());
    let roots = memory::collect((0..nodes).map(|i| matrix.get(i, i).abs().sqrt()));
    let (pattern, values) = Rows::build([nodes; 2], matrix.entries(), 1, &|range, rows| {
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
    BlockMatrix::new(pattern, product.block(), values)
}
