//! The coarse nodes that a rank meets, and the sum of the ranks' shares of a coarse operator.

use std::collections::HashMap;
use std::sync::Arc;

use super::HaloRows;
use super::editable_rows::EditableRows;
use crate::comm::{Halo, Parcel};
use crate::exec::memory::{self, CollectVec, Grow};
use crate::sparse::BlockMatrix;

/// A rank's local numbers for coarse nodes. First come those that its own fine nodes interpolate
/// from, as `halo` numbers them, and then those that only its fine ghosts interpolate from.
pub(crate) struct CoarseNumbering {
    pub halo: Arc<Halo>,
    /// The global numbers of the second kind.
    further: Vec<u64>,
}

impl CoarseNumbering {
    pub fn new(halo: impl Into<Arc<Halo>>) -> Self {
        Self { halo: halo.into(), further: Vec::new() }
    }

    fn len(&self) -> usize {
        self.halo.known() + self.further.len()
    }

    fn global(&self, local: usize) -> u64 {
        let further = local.checked_sub(self.halo.known());
        further.map_or_else(|| self.halo.global(local), |further| self.further[further])
    }

    /// R and P such that R A P, with this rank's rows of A, is this rank's share of the coarse
    /// operator: R takes only the own nodes, and P has the ghosts' true rows.
    ///
    /// They are made from the own nodes' rows of P, and from their columns of R unless that is Pᵀ.
    pub fn factors(
        &mut self,
        fine: &Halo,
        prolongation: BlockMatrix,
        restriction: Option<BlockMatrix>,
    ) -> [BlockMatrix; 2] {
        if !fine.ranks.are_several() {
            return [restriction.unwrap_or_else(|| prolongation.transpose()), prolongation];
        }
        let parcel = fine.fetch_rows(&prolongation, |j| self.halo.global(j));
        let mut whole = EditableRows::of(prolongation, fine.owned());
        let mut numbers = HashMap::new();
        let mut local = |j: u64| {
            self.halo.local(j).or_else(|| {
                Some(*numbers.entry(j).or_insert_with(|| {
                    self.further.push(j);
                    self.len() as u32 - 1
                }))
            })
        };
        parcel.rows(whole.block.len()).flat_map(|row| row.0).for_each(|&j| _ = local(j));
        let count = self.len();
        let padded = |mut rows: EditableRows, [height, width]: [usize; 2]| {
            rows.starts.set_length(height + 1, rows.indices.len());
            rows.finish(width)
        };
        let restriction = match restriction {
            Some(rows) => padded(EditableRows::of(rows, self.halo.known()), [count, fine.owned()]),
            None => {
                let rows = whole.finish(count);
                let restriction = rows.transpose();
                whole = EditableRows::of(rows, fine.owned());
                restriction
            }
        };
        whole.unpack(&parcel, |j| self.halo.local(j).or_else(|| numbers.get(&j).copied()));
        [restriction, whole.finish(count)]
    }

    /// This rank's rows of the sum of the ranks' shares.
    pub fn assemble(&self, share: BlockMatrix) -> HaloRows {
        if !self.halo.ranks.are_several() {
            return HaloRows { own: share, halo: self.halo.clone() };
        }
        let (halo, len, mut outgoing) = (&*self.halo, share.block().len(), Parcel::default());
        let owned = halo.owned();
        for (columns, values) in (owned..halo.known()).map(|node| share.row(node, len)) {
            outgoing.push(columns.iter().map(|&j| self.global(j as usize)), values);
        }
        let incoming = outgoing.deliver(&halo.ranks, [&halo.receives, &halo.sends], len);
        let mut arrived: Vec<_> = halo.sent.iter().zip(incoming.rows(len)).collect_vec();
        arrived.sort_by_key(|(node, _)| **node);

        let pattern = share.pattern();
        let mut is_used = memory::filled(false, self.len() - owned);
        for node in 0..owned {
            let others =
                pattern.row(node).iter().rev().map_while(|&j| (j as usize).checked_sub(owned));
            others.for_each(|other| is_used[other] = true);
        }
        let mut ghosts = (owned..self.len())
            .filter(|j| is_used[j - owned])
            .map(|j| self.global(j))
            .collect_vec();
        let own = halo.partition.own();
        ghosts.add_all(
            arrived.iter().flat_map(|(_, row)| row.0).copied().filter(|j| !own.contains(j)),
        );
        let room = pattern.starts()[owned] + arrived.iter().map(|a| a.1.0.len()).sum::<usize>();
        let coarse = Halo::new(&halo.ranks, halo.partition.clone(), ghosts);
        let local = |j: u64| coarse.local(j).expect("the halo has each column");
        let places =
            (owned..self.len()).map(|j| coarse.local(self.global(j)).unwrap_or(0)).collect_vec();

        let (mut rows, mut entries) = (EditableRows::new(share.block(), owned, room), Vec::new());
        let mut arrived = arrived.into_iter().peekable();
        for node in 0..owned as u32 {
            let (columns, values) = share.row(node as usize, len);
            let is_inner = columns.last().is_none_or(|&j| (j as usize) < owned);
            if is_inner && arrived.peek().is_none_or(|next| *next.0 != node) {
                rows.copy_row((columns, values));
                continue;
            }
            entries.clear();
            let columns = columns
                .iter()
                .map(|&j| (j as usize).checked_sub(owned).map_or(j, |other| places[other]));
            entries.extend(columns.zip(values.chunks_exact(len)));
            while let Some((_, (columns, values))) = arrived.next_if(|next| *next.0 == node) {
                entries.extend(columns.iter().map(|&j| local(j)).zip(values.chunks_exact(len)));
            }
            rows.push_row(&mut entries);
        }
        HaloRows { own: rows.finish(coarse.known()), halo: Arc::new(coarse) }
    }
}
