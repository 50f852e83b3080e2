//! A rank's rows of a matrix of blocks, and their overlap with those of its neighbours.

use std::sync::Arc;

use super::Gathering;
use super::editable_rows::EditableRows;
use crate::comm::{Halo, Parcel};
use crate::exec::memory;
use crate::exec::memory::{CollectVec, Grow};
use crate::sparse::{BlockMatrix, Matrix, Pattern};

/// A rank's rows of blocks, with the halo that numbers their columns: first the rank's own nodes,
/// and then its ghosts. One process has all the rows, and no ghosts.
#[derive(Clone)]
pub(crate) struct HaloRows {
    pub own: BlockMatrix,
    pub halo: Arc<Halo>,
}

/// The square matrix on a rank's own nodes and two layers of ghosts.
pub(crate) struct WideOverlap {
    pub matrix: BlockMatrix,
    /// It numbers the matrix.
    pub halo: Arc<Halo>,
    /// The halo of the first layer.
    pub near: Arc<Halo>,
}

impl WideOverlap {
    /// A node's number in the halo of the first layer. Only those that have one have whole rows.
    pub fn near_number(&self, node: usize) -> Option<u32> {
        self.near.local(self.halo.global(node))
    }
}

impl Halo {
    /// The ghosts' rows of a matrix, whose columns `global` numbers.
    pub(super) fn fetch_rows(&self, matrix: &BlockMatrix, global: impl Fn(usize) -> u64) -> Parcel {
        let (mut parcel, len) = (Parcel::default(), matrix.block().len());
        for (columns, values) in self.sent.iter().map(|&node| matrix.row(node as usize, len)) {
            parcel.push(columns.iter().map(|&j| global(j as usize)), values);
        }
        parcel.deliver(&self.ranks, [&self.sends, &self.receives], len)
    }
}

impl HaloRows {
    /// A square matrix that one process holds, with an empty halo.
    pub fn whole(rows: BlockMatrix) -> Self {
        Self { halo: Arc::new(Halo::empty(rows.nodes())), own: rows }
    }

    /// This rank's rows of a matrix, in nodes of `size`, which divides each rank's rows.
    /// It is collective.
    pub fn of(matrix: &Matrix, size: usize) -> Self {
        let Some(halo) = matrix.halo() else {
            return Self::whole(BlockMatrix::gather(matrix, size));
        };
        if size == 1 {
            return Self { own: matrix.into(), halo: halo.clone() };
        }
        if halo.ranks.every(halo.has_whole_nodes(size)) {
            return Self {
                own: BlockMatrix::gather(matrix, size),
                halo: Arc::new(halo.in_nodes(size)),
            };
        }
        // A rank may use only some unknowns of a ghost node, and gets them all.
        let nodes = halo.ghosts.iter().map(|ghost| ghost / size as u64).collect_vec();
        let nodal = Halo::new(&halo.ranks, halo.partition.in_nodes(size), nodes);
        let column = |&ghost: &u64| {
            let node = nodal.local(ghost / size as u64).expect("the halo has each ghost's node");
            node * size as u32 + (ghost % size as u64) as u32
        };
        let columns: Vec<u32> = halo.ghosts.iter().map(column).collect_vec();
        let (pattern, owned) = (matrix.pattern(), matrix.rows());
        let renamed = |&j: &u32| (j as usize).checked_sub(owned).map_or(j, |ghost| columns[ghost]);
        let indices = memory::collect(pattern.indices().iter().map(renamed));
        let pattern =
            Arc::new(Pattern::new(nodal.known() * size, pattern.starts().into(), indices));
        let widened =
            Matrix { pattern, values: matrix.values.clone(), share: None, is_complex: false };
        Self { own: BlockMatrix::gather(&widened, size), halo: Arc::new(nodal) }
    }

    /// Takes the values of a matrix with the pattern of the one that the rows were made [`of`](Self::of). It
    /// is collective.
    pub fn regather(&mut self, matrix: &Matrix) {
        match self.halo.ranks.every(matrix.columns() == self.own.columns()) {
            true => self.own.regather(matrix),
            false => *self = Self::of(matrix, self.own.block().height()),
        }
    }

    /// The same rows by scalar entries, as a part of the whole matrix.
    pub fn to_matrix(&self) -> Matrix {
        match self.own.block().height() {
            1 => self.own.to_matrix().within(self.halo.clone()),
            _ if !self.halo.ranks.are_several() => self.own.to_matrix(),
            size => self.own.to_matrix().within(self.halo.by_unknown(size)),
        }
    }

    /// The rank's square part.
    pub fn corner(&self) -> BlockMatrix {
        match self.halo.ghosts.is_empty() {
            true => self.own.clone(),
            false => self.own.clone().into_corner(self.halo.owned()),
        }
    }

    /// The whole matrix, for the rank that holds it already, or else for the first if it fits into
    /// `max_bytes` there. It is collective.
    pub fn on_one_rank(&self, max_bytes: usize) -> Option<Matrix> {
        if self.halo.partition.is_on_one() {
            return (self.own.nodes() > 0).then(|| self.own.to_matrix());
        }
        let rows = self.to_matrix();
        Gathering::lacking_bytes(&rows, max_bytes)
            .is_none()
            .then(|| Gathering::new(&rows).matrix(&rows))?
    }

    fn rows_of_ghosts(&self, halo: &Halo) -> Parcel {
        halo.fetch_rows(&self.own, |j| self.halo.global(j))
    }

    /// The ghosts' rows, in the columns that this rank knows.
    pub fn ghost_rows(&self) -> BlockMatrix {
        self.ghost_rows_in(&self.halo)
    }

    /// The same for a halo that has more ghosts.
    pub fn ghost_rows_in(&self, halo: &Halo) -> BlockMatrix {
        let parcel = self.rows_of_ghosts(halo);
        let mut rows = EditableRows::new(self.own.block(), halo.ghosts.len(), parcel.entries());
        rows.unpack(&parcel, |j| halo.local(j));
        rows.finish(halo.known())
    }

    /// The square matrix on the own nodes and the ghosts.
    pub fn overlap(&self) -> BlockMatrix {
        self.overlap_in(&self.halo)
    }

    /// The same with two layers of ghosts.
    pub fn wide_overlap(&self) -> WideOverlap {
        let near = self.halo.clone();
        if !near.ranks.are_several() {
            return WideOverlap { matrix: self.own.clone(), halo: near.clone(), near };
        }
        let halo = self.halo_of_layers(2);
        WideOverlap { matrix: self.overlap_in(&halo), halo, near }
    }

    /// The square matrix on the nodes of a halo that has all the ghosts of these rows.
    fn overlap_in(&self, halo: &Halo) -> BlockMatrix {
        let (own, parcel) = (self.own.pattern(), self.rows_of_ghosts(halo));
        let mut all =
            EditableRows::new(self.own.block(), halo.known(), own.entries() + parcel.entries());
        all.starts.add_slice(&own.starts()[1..]);
        all.indices.add_slice(own.indices());
        all.values.add_slice(self.own.values());
        self.rename_ghosts(&mut all.indices, halo);
        all.unpack(&parcel, |j| halo.local(j));
        all.finish(halo.known())
    }

    /// Gives the ghosts among the `columns` of these rows their numbers in a halo that has more.
    fn rename_ghosts(&self, columns: &mut [u32], halo: &Halo) {
        if halo.known() > self.halo.known() {
            let places =
                self.halo.ghosts.iter().filter_map(|&ghost| halo.local(ghost)).collect_vec();
            let owned = halo.owned() as u32;
            for node in 0..self.own.nodes() {
                let ghosts = columns[self.own.pattern().span(node)]
                    .iter_mut()
                    .rev()
                    .take_while(|j| **j >= owned);
                ghosts.for_each(|j| *j = places[(*j - owned) as usize]);
            }
        }
    }

    /// The pattern of the square matrix on the nodes of a halo that has all the ghosts of these rows, given the `ghosts`'
    /// rows in it.
    pub fn pattern_with(&self, ghosts: &BlockMatrix, halo: &Halo) -> Pattern {
        let (own, ghosts) = (self.own.pattern(), ghosts.pattern());
        let (mut starts, mut indices) = (
            memory::with_capacity(halo.known() + 1),
            memory::with_capacity(own.entries() + ghosts.entries()),
        );
        starts.extend_from_slice(own.starts());
        starts.extend(ghosts.starts()[1..].iter().map(|start| own.entries() + start));
        indices.extend_from_slice(own.indices());
        self.rename_ghosts(&mut indices, halo);
        indices.extend_from_slice(ghosts.indices());
        Pattern::new(halo.known(), starts, indices)
    }

    /// The halo of so many layers of ghosts. It is collective.
    pub fn halo_of_layers(&self, layers: usize) -> Arc<Halo> {
        (1..layers).fold(self.halo.clone(), |halo, _| Arc::new(self.wider_halo(&halo)))
    }

    /// A halo of these rows with the neighbours of its ghosts as further ghosts.
    fn wider_halo(&self, old: &Halo) -> Halo {
        let (mut outgoing, mut seen) = (Vec::new(), memory::filled(usize::MAX, self.halo.known()));
        let (mut sends, mut sent) = (old.sends.clone(), &old.sent[..]);
        for link in &mut sends {
            let (nodes, before) =
                (sent.split_off(..link.count).unwrap_or_default(), outgoing.len());
            let reached = nodes.iter().flat_map(|&node| self.own.pattern().row(node as usize));
            let is_new = |j: &usize| std::mem::replace(&mut seen[*j], link.rank) != link.rank;
            outgoing
                .add_all(reached.map(|&j| j as usize).filter(is_new).map(|j| self.halo.global(j)));
            link.count = outgoing.len() - before;
        }
        let receives = old.ranks.recount([&sends, &old.receives]);
        let mut reached = old.ranks.deliver([&sends, &receives], &outgoing, 1);
        reached.add_slice(&old.ghosts);
        Halo::new(&old.ranks, old.partition.clone(), reached)
    }
}
