//! Classical multigrid (Ruge and Stüben, 1987): some unknowns are kept, and the others are
//! interpolated from those on which their equations depend strongly.

mod air;
mod distributed;
mod extended;
mod multipass;
mod splitting;
mod strength;
mod weights;

use self::splitting::Splitting;
use self::strength::Strength;
use super::{Coarsening, FineLevel, Transfers};
use crate::component::SetupError;
use crate::exec::memory;
use crate::exec::memory::Grow;
use crate::sparse::rows::Rows;
use crate::sparse::{Block, BlockMatrix, Matrix};

#[derive(Clone, Copy)]
pub(crate) struct Classical {
    /// A coupling is strong from this share of the strongest in its row.
    pub strength: f64,
    /// How many of the finest levels are coarsened aggressively.
    pub aggressive_levels: usize,
    /// Whether the restriction is AIR, or the transposed prolongation.
    pub air: bool,
    pub symmetric: bool,
}

impl Coarsening for Classical {
    /// It holds nothing for each node.
    fn accept_renumbering(&mut self, _: &[u32]) -> bool {
        true
    }

    fn coarsen(&mut self, fine: &FineLevel) -> Result<Option<Transfers>, SetupError> {
        if fine.rows.halo.ranks.are_several() {
            return Ok(self.coarsen_distributed(fine));
        }
        let (matrix, size) = (scalar_equations(&fine.rows.own), fine.rows.own.block().height());
        let strength = Strength::new(&matrix, self.strength);
        let aggressive = fine.depth < self.aggressive_levels;
        let all_strong = strength.graph.entries() + matrix.rows() == matrix.entries();
        let splitting = Splitting::new(&strength.graph, self.symmetric && all_strong, aggressive);
        if splitting.coarse.is_empty() {
            return Ok(None);
        }
        let prolongation = if aggressive {
            multipass::interpolation(&matrix, &strength, &splitting, &|_| true)
        } else {
            extended::interpolation(&matrix, &strength, &splitting, self.symmetric && size == 1)
        };
        let restriction = self.air.then(|| air::restriction(&matrix, &splitting, &fine.rows.halo));
        let restriction = restriction.map(|restriction| for_each_field(&restriction, size));
        Ok(Some(Transfers {
            // So few coarse points gain nothing from being relaxed apart.
            coarse_nodes: if aggressive { Vec::new() } else { splitting.coarse },
            ..Transfers::whole(for_each_field(&prolongation, size), restriction)
        }))
    }
}

/// One scalar equation for each node: the sum of each field's couplings to its own kind, over
/// its diagonal. All fields share the transfers made from it, so coarse levels keep whole nodes.
fn scalar_equations(blocks: &BlockMatrix) -> Matrix {
    if blocks.block().len() == 1 {
        return blocks.to_matrix();
    }
    let (size, len, pattern) = (blocks.block().height(), blocks.block().len(), blocks.pattern());
    let (pattern, values) =
        Rows::build([blocks.nodes(); 2], pattern.entries(), 1, &|range, rows| {
            let mut scales = memory::zeros(size);
            for node in range {
                let own = pattern
                    .find(node, node)
                    .map_or(&[][..], |at| &blocks.values()[at * len..][..len]);
                for (field, scale) in scales.iter_mut().enumerate() {
                    let inverse = own.get(field * (size + 1)).map(|diagonal| 1.0 / diagonal);
                    *scale = inverse.filter(|inverse| inverse.is_finite()).unwrap_or(0.0);
                }
                let (columns, values) = blocks.row(node, len);
                rows.indices.add_slice(columns);
                rows.values.add_all(values.chunks_exact(len).map(|block| {
                    block
                        .iter()
                        .step_by(size + 1)
                        .zip(&scales)
                        .map(|(a, scale)| a * scale)
                        .sum::<f64>()
                }));
                rows.end_row();
            }
        });
    Matrix::new(pattern, values)
}

fn for_each_field(transfer: &Matrix, size: usize) -> BlockMatrix {
    if size == 1 {
        return transfer.into();
    }
    let values =
        memory::collect((0..transfer.entries() * size).map(|k| transfer.values()[k / size]));
    BlockMatrix::new(transfer.pattern().clone(), Block::Diagonal(size), values)
}
