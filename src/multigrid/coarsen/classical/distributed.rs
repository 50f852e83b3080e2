//! Classical coarsening of a level that ranks share.
//!
//! A rank works on its own nodes and two layers of ghosts. It splits its own points, and the ranks then
//! mend their seams in turns. The rows of the first layer are whole, so the interpolation of one process
//! gives the own rows of P as they would be there. Only long paths of aggressive coarsening end at the
//! second layer.

use super::splitting::Splitting;
use super::strength::Strength;
use super::{Classical, air, extended, for_each_field, multipass, scalar_equations};
use crate::comm::{Halo, Parcel, Partition};
use crate::exec::memory::{self, CollectVec, Grow};
use crate::multigrid::coarsen::{FineLevel, Transfers};
use crate::sparse::{BlockMatrix, Matrix};

/// The rows of a transfer for the own fine nodes, with the global numbers of the coarse ones.
struct GlobalRows {
    starts: Vec<usize>,
    columns: Vec<u64>,
    values: Vec<f64>,
}

impl GlobalRows {
    /// The own rows of Rᵀ, from the rows of R that each rank has made for its own coarse points, which have these global
    /// `numbers`. It is collective.
    fn of_columns(restriction: &Matrix, halo: &Halo, numbers: &[u64]) -> Self {
        let (transposed, mut outgoing) = (restriction.transpose(), Parcel::default());
        let global = |i: usize| transposed.row(i).0.iter().map(|&j| numbers[j as usize]);
        (halo.owned()..halo.known())
            .for_each(|ghost| outgoing.push(global(ghost), transposed.row(ghost).1));
        let incoming = outgoing.deliver(&halo.ranks, [&halo.receives, &halo.sends], 1);
        let mut arrived = halo.sent.iter().copied().zip(incoming.rows(1)).collect_vec();
        arrived.sort_by_key(|entry| entry.0);

        let (columns, values) = (
            memory::with_capacity(transposed.entries()),
            memory::with_capacity(transposed.entries()),
        );
        let (mut rows, mut arrived) =
            (Self { starts: vec![0], columns, values }, arrived.iter().peekable());
        for i in 0..halo.owned() {
            rows.columns.add_all(global(i));
            rows.values.add_slice(transposed.row(i).1);
            while let Some((_, (columns, values))) = arrived.next_if(|next| next.0 as usize == i) {
                rows.columns.add_slice(columns);
                rows.values.add_slice(values);
            }
            rows.starts.add(rows.columns.len());
        }
        rows
    }

    /// The matrix in the local numbers of a halo that has all its columns.
    fn within(self, halo: &Halo) -> Matrix {
        let local = |&j: &u64| halo.local(j).expect("the halo has each column");
        let indices = memory::collect(self.columns.iter().map(local));
        Matrix::from_unsorted_rows(halo.known(), self.starts, indices, self.values)
    }
}

impl Classical {
    /// The transfers below a level that ranks share, unless no point is coarse. It is collective.
    pub(super) fn coarsen_distributed(&self, fine: &FineLevel) -> Option<Transfers> {
        let (wide, size) = (fine.rows.wide_overlap(), fine.rows.own.block().height());
        let (matrix, halo, owned) =
            (scalar_equations(&wide.matrix), &*wide.halo, wide.halo.owned());
        let strength = Strength::new(&matrix, self.strength);
        let aggressive = fine.depth < self.aggressive_levels;
        let all_strong = strength.graph.entries() + matrix.rows() == matrix.entries();
        let splitting =
            Splitting::across(&strength.graph, halo, [self.symmetric && all_strong, aggressive]);

        let own = &splitting.coarse[..splitting.coarse.partition_point(|&i| (i as usize) < owned)];
        let made = Partition::of(&halo.ranks, own.len());
        if made.total() == 0 {
            return None;
        }
        let of_ghosts = halo.fetch(|i| made.own().start + u64::from(splitting.numbers[i]));
        let ghosts = splitting.coarse[own.len()..].iter().map(|&i| of_ghosts[i as usize - owned]);
        let numbers = made.own().chain(ghosts).collect_vec();

        let prolongation = if aggressive {
            let is_whole = |i: usize| wide.near_number(i).is_some();
            multipass::interpolation(&matrix, &strength, &splitting, &is_whole)
        } else {
            extended::interpolation(&matrix, &strength, &splitting, self.symmetric && size == 1)
        };
        let prolongation = BlockMatrix::from(&{ prolongation });
        let prolongation = prolongation.into_first_rows(owned);
        let mut is_used = memory::filled(false, numbers.len());
        prolongation.pattern().indices().iter().for_each(|&j| is_used[j as usize] = true);
        let restriction = self.air.then(|| air::restriction(&matrix, &splitting, halo));
        let restriction = restriction.map(|rows| GlobalRows::of_columns(&rows, halo, &numbers));

        let place = fine.coarse_partition(&made, size);
        let used = numbers
            .iter()
            .zip(is_used)
            .filter(|pair| pair.1)
            .map(|pair| pair.0)
            .chain(restriction.iter().flat_map(|it| &it.columns));
        let others = used.copied().filter(|number| !place.own().contains(number)).collect_vec();
        let coarse = Halo::new(&halo.ranks, place, others);
        let restriction =
            restriction.map(|rows| for_each_field(&rows.within(&coarse).transpose(), size));
        let places = numbers.iter().map(|&number| coarse.local(number).unwrap_or(0)).collect_vec();
        let prolongation = for_each_field(
            &prolongation.with_columns_at(&places, coarse.known()).to_matrix(),
            size,
        );
        let coarse_nodes = if aggressive { Vec::new() } else { memory::copy(own) };
        Some(Transfers {
            halo: coarse,
            coarse_nodes,
            ..Transfers::whole(prolongation, restriction)
        })
    }
}
