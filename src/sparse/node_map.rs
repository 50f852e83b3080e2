//! The nodes of a matrix whose numbering does not keep the unknowns of each together.
//!
//! Many codes number one component of a displacement after another, and many leave out single components
//! that are fixed. The unknowns of a node still have rows of one pattern, and those are looked for here.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::rows::{Accumulator, Rows};
use super::{DenseMatrix, Matrix, spread};
use crate::comm::Halo;
use crate::exec::memory::{self, CollectVec, Grow};
use crate::exec::parallel;
use crate::tuning::structure::{
    AGREEING_COMPONENTS, COMPONENT_SWEEPS, LONGEST_GROUPED_ROW, MOST_PADDING, SAMPLED_GROUPS,
    WHOLE_GROUP_SHARE,
};

/// The place of a component that a node lacks, and the component of an unknown that has none yet.
pub(super) const ABSENT: u32 = u32::MAX;

/// Where each unknown stands, once those of each node stand together and every node has all components.
#[derive(PartialEq)]
pub(crate) struct NodeMap {
    /// The components of a node.
    pub size: usize,
    /// The unknown in each place.
    unknowns: Vec<u32>,
    /// The place of each unknown.
    places: Vec<u32>,
}

/// Whether some block of `size` rows holds unknowns of different nodes, by where its rows start and end.
/// Rows that only fix an unknown say nothing. It is collective.
pub(crate) fn mixes_nodes(matrix: &Matrix, size: usize) -> bool {
    let ends = |i: usize| match *matrix.row(i).0 {
        [first, .., last] if matrix.is_inner(i) => Some([first, last].map(|j| j as usize / size)),
        _ => None,
    };
    matrix.ranks().any((0..matrix.rows()).step_by(size).any(|first| {
        let mut all = (first..first + size).filter_map(ends);
        all.next().is_some_and(|own| all.any(|other| other != own))
    }))
}

/// The components of a node, if nearly all of a sample of rows share their pattern with that many.
/// At a boundary, several nodes may share one.
fn sampled_size(matrix: &Matrix) -> Option<usize> {
    let pattern = |i: usize| matrix.row(i).0;
    let group =
        |i: usize| pattern(i).iter().filter(|&&j| pattern(j as usize) == pattern(i)).count();
    let is_usual =
        |&i: &usize| (2..=LONGEST_GROUPED_ROW).contains(&pattern(i).len()) && matrix.is_inner(i);
    let groups = Vec::from_iter(spread(matrix.rows(), SAMPLED_GROUPS).filter(is_usual).map(group));
    let share = |test: &dyn Fn(usize) -> bool| {
        groups.iter().filter(|&&members| test(members)).count() as f64 / groups.len() as f64
    };
    (2..=3).find(|&size| {
        share(&|members| members == size) > 0.5
            && share(&|members| members >= size && members.is_multiple_of(size))
                >= WHOLE_GROUP_SHARE
    })
}

/// The unknowns in groups of one pattern, each group in rising order, with a key that tells them apart.
pub(super) fn groups(matrix: &Matrix) -> Vec<(u64, u32)> {
    let mut keyed = memory::filled((0, 0), matrix.rows());
    parallel::chunks_mut(&mut keyed, matrix.rows_per_task(), |rows, keyed| {
        for (i, keyed) in rows.zip(keyed) {
            let mut hasher = DefaultHasher::new();
            matrix.row(i).0.hash(&mut hasher);
            *keyed = (hasher.finish(), i as u32);
        }
    });
    keyed.sort_unstable();
    keyed
}

/// The component whose unknowns attract unknown i the most. Its couplings to its own component cancel
/// its diagonal, and those to each other component cancel among themselves.
fn component_of(matrix: &Matrix, i: usize, components: &[u32], size: usize) -> u32 {
    let ((columns, values), sign, mut sums) = (matrix.row(i), matrix.get(i, i).signum(), [0.0; 3]);
    for (&j, &value) in columns.iter().zip(values).filter(|(j, _)| **j as usize != i) {
        if let Some(sum) = sums.get_mut(components[j as usize] as usize) {
            *sum += sign * value;
        }
    }
    (0..size).min_by(|&a, &b| sums[a].total_cmp(&sums[b])).unwrap_or(0) as u32
}

/// The component of each unknown. The numbering tells it in a group of whole nodes, which come either
/// node after node or component after component. The values have the last word in any group but a single
/// whole node. It is collective.
fn components(matrix: &Matrix, groups: &[&[(u64, u32)]], size: usize) -> Vec<u32> {
    let (mut components, mut open) = (memory::filled(ABSENT, matrix.columns()), Vec::new());
    for group in groups {
        if group.len().is_multiple_of(size) {
            let is_by_node = group[0].1 + size as u32 - 1 == group[size - 1].1;
            for (k, &(_, i)) in group.iter().enumerate() {
                let component = if is_by_node { k % size } else { k * size / group.len() };
                components[i as usize] = component as u32;
            }
        }
        open.add_all(group.iter().filter(|_| group.len() != size).map(|&(_, i)| i as usize));
    }
    for _ in 0..COMPONENT_SWEEPS {
        matrix.halo().inspect(|halo| halo.complete(&mut components, 1));
        open.iter().for_each(|&i| components[i] = component_of(matrix, i, &components, size));
    }
    components
}

impl NodeMap {
    /// Finds nodes of two or three components, which each node numbers in the same order. It is collective.
    pub fn find(matrix: &Matrix) -> Option<Self> {
        let size = matrix.ranks().vote(matrix.rows(), sampled_size(matrix).unwrap_or(0));
        let keyed = (size > 0).then(|| groups(matrix))?;
        let mut groups: Vec<&[(u64, u32)]> = keyed.chunk_by(|a, b| a.0 == b.0).collect_vec();
        groups.sort_unstable_by_key(|group| group[0].1);
        let components = components(matrix, &groups, size);
        // Where the order of the components varies from node to node, the values contradict it.
        let agrees = |&i: &usize| component_of(matrix, i, &components, size) == components[i];
        let sampled =
            Vec::from_iter(spread(matrix.rows(), SAMPLED_GROUPS).filter(|&i| matrix.is_coupled(i)));
        let [agreeing, all] =
            matrix.ranks().counted([sampled.iter().copied().filter(agrees).count(), sampled.len()]);
        if (agreeing as f64) < AGREEING_COMPONENTS * all as f64 {
            return None;
        }
        Self::agreed(
            matrix,
            Self::of_groups(matrix, &groups, size, |i| Some(components[i as usize] as usize)),
        )
    }

    /// This rank's `own` map, if every rank that has rows has one of the same size. It is collective.
    pub(super) fn agreed(matrix: &Matrix, own: Option<Self>) -> Option<Self> {
        let size = matrix.ranks().vote(matrix.rows(), own.as_ref().map_or(0, |map| map.size));
        let own = if matrix.rows() == 0 && size > 0 { Some(Self::in_order(size, 0)) } else { own };
        let is_agreed = matrix.ranks().every(own.as_ref().is_some_and(|map| map.size == size));
        own.filter(|_| is_agreed)
    }

    /// The nodes in `groups` of unknowns, where the k-th unknown of each component belongs to the k-th
    /// node. An unknown that is no component makes a node of its own.
    pub(super) fn of_groups(
        matrix: &Matrix,
        groups: &[&[(u64, u32)]],
        size: usize,
        component: impl Fn(u32) -> Option<usize>,
    ) -> Option<Self> {
        let (mut nodes, mut alone, mut counts) = (Vec::new(), Vec::new(), vec![0; size]);
        for group in groups {
            counts.fill(nodes.len() / size);
            for &(_, i) in *group {
                let Some(component) = component(i) else {
                    alone.add_all([i].into_iter().chain((1..size).map(|_| ABSENT)));
                    continue;
                };
                if counts[component] * size == nodes.len() {
                    nodes.add_all((0..size).map(|_| ABSENT));
                }
                nodes[counts[component] * size + component] = i;
                counts[component] += 1;
            }
        }
        let mut nodes: Vec<&[u32]> = nodes.chunks(size).chain(alone.chunks(size)).collect_vec();
        nodes.sort_by_cached_key(|node| node.iter().min().copied());
        let most = (MOST_PADDING * matrix.rows() as f64).min(f64::from(i32::MAX));
        let unknowns = nodes.into_iter().flatten().copied().collect_vec();
        (unknowns.len() as f64 <= most).then(|| Self::new(size, unknowns, matrix.rows()))
    }

    /// The map with an unknown, or none, in each place. Each of so many `rows` has one place.
    pub(super) fn new(size: usize, unknowns: Vec<u32>, rows: usize) -> Self {
        let mut places = memory::zeros::<u32>(rows);
        for (&i, place) in unknowns.iter().zip(0..).filter(|(i, _)| **i != ABSENT) {
            places[i as usize] = place;
        }
        Self { size, unknowns, places }
    }

    /// The map of so many rows whose nodes stand together already.
    pub fn in_order(size: usize, rows: usize) -> Self {
        Self::new(size, memory::collect(0..rows as u32), rows)
    }

    /// Whether it leaves each unknown where it is.
    pub fn is_in_order(&self) -> bool {
        self.unknowns.iter().zip(0..).all(|(&i, place)| i == place)
    }

    pub fn nodes(&self) -> usize {
        self.len() / self.size
    }

    /// The unknowns of a node, if it has all its components.
    pub fn whole_node(&self, node: usize) -> Option<&[u32]> {
        let unknowns = self.unknowns.get(node * self.size..(node + 1) * self.size);
        unknowns.filter(|unknowns| !unknowns.contains(&ABSENT))
    }

    /// The places, those of absent components included.
    pub fn len(&self) -> usize {
        self.unknowns.len()
    }

    /// The place of each unknown.
    pub fn places(&self) -> &[u32] {
        &self.places
    }

    /// An unknown of the node of a place: its own, unless that is absent.
    fn stand_in(&self, place: usize) -> usize {
        let node = &self.unknowns[place - place % self.size..][..self.size];
        let own = Some(self.unknowns[place]).filter(|&i| i != ABSENT);
        own.or(node.iter().copied().min()).expect("a node has places") as usize
    }

    /// The matrix by nodes. An absent component is fixed, by the diagonal of another at its node. It is
    /// collective.
    pub fn regrouped(&self, matrix: &Matrix) -> Matrix {
        let room = matrix.entries() + self.len() - matrix.rows();
        let renumbered =
            matrix.halo().map(|halo| halo.renumbered(self.len(), |i| Some(self.places[i])));
        let (halo, of_ghosts) = renumbered.unwrap_or_else(|| (Halo::empty(self.len()), Vec::new()));
        let all_places =
            self.places.iter().copied().chain(of_ghosts.into_iter().flatten()).collect_vec();
        let (pattern, values) =
            Rows::build([self.len(), halo.known()], room, 1, &|places, rows| {
                let mut row = Accumulator::new(halo.known(), 1);
                for place in places {
                    let i = self.stand_in(place);
                    if self.unknowns[place] == ABSENT {
                        row.add([place as u32].into_iter(), 1, |_, sum| sum[0] = matrix.get(i, i));
                    } else {
                        let (columns, values) = matrix.row(i);
                        let moved = columns.iter().map(|&j| all_places[j as usize]);
                        row.add(moved, 1, |k, sum| sum[0] = values[k]);
                    }
                    row.finish(1, rows);
                }
            });
        Matrix::new(pattern, values).within(halo)
    }

    /// Puts a vector in the places, with zeros for absent components.
    pub fn scatter(&self, vector: &[f64], by_nodes: &mut [f64]) {
        parallel::chunks_mut(by_nodes, parallel::GRAIN, |places, values| {
            for (value, &i) in values.iter_mut().zip(&self.unknowns[places]) {
                *value = vector.get(i as usize).copied().unwrap_or(0.0);
            }
        });
    }

    /// Takes a vector back from the places.
    pub fn gather(&self, by_nodes: &[f64], vector: &mut [f64]) {
        parallel::chunks_mut(vector, parallel::GRAIN, |unknowns, values| {
            let places = &self.places[unknowns];
            values.iter_mut().zip(places).for_each(|(value, &at)| *value = by_nodes[at as usize]);
        });
    }

    /// Each of some `vectors` in the places.
    pub fn scatter_all(&self, vectors: &DenseMatrix) -> DenseMatrix {
        let mut placed = DenseMatrix::zeros(self.len(), vectors.columns());
        (0..vectors.columns()).for_each(|c| self.scatter(vectors.column(c), placed.column_mut(c)));
        placed
    }

    /// The coordinates of the unknowns, from any that [`coordinates`](Self::coordinates) takes.
    pub fn coordinates_of_unknowns(&self, table: &DenseMatrix) -> Option<DenseMatrix> {
        let nodes = self.places.iter().map(|place| place / self.size as u32).collect_vec();
        Some(self.coordinates(table)?.select_nodes(&nodes, self.len() / self.size))
    }

    /// The coordinates of the nodes, from those of the unknowns, or of nodes that all have every component.
    pub fn coordinates(&self, table: &DenseMatrix) -> Option<DenseMatrix> {
        if table.rows() == self.places.len() {
            let firsts =
                (0..self.len()).step_by(self.size).map(|place| self.stand_in(place) as u32);
            return Some(table.select_nodes(&firsts.collect_vec(), table.rows()));
        }
        (table.rows() * self.size == self.len() && self.len() == self.places.len())
            .then(|| table.clone())
    }
}
