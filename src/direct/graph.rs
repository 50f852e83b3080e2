//! The graph of A + Aᵀ, with unknowns that have the same neighbours merged into one vertex.

use std::mem::replace;

use crate::exec::memory::{CollectVec, Grow};
use crate::exec::{memory, simd};
use crate::sparse::Pattern;
use crate::tuning::direct::{DENSE_DEGREE_FLOOR, DENSE_DEGREE_RATIO};
use crate::tuning::ordering::ROWS_PER_SYMMETRY_SAMPLE;

pub(super) const NONE: u32 = u32::MAX;

pub(super) struct Graph {
    /// Each vertex's neighbours, itself not among them.
    pub edges: Pattern,
    /// Each vertex's unknowns.
    pub members: Pattern,
}

impl Graph {
    /// Returns the graph of a square pattern. A symmetric one is merged as it stands, so that only the
    /// much smaller result is copied and checked for symmetry.
    pub fn new(pattern: &Pattern) -> Self {
        let as_it_stands = looks_symmetric(pattern).then(|| Self::of_symmetric(pattern));
        as_it_stands.flatten().unwrap_or_else(|| {
            let whole = with_transpose(pattern);
            Self::of_symmetric(&whole).expect("a pattern joined with its transpose is symmetric")
        })
    }

    /// Returns the graph of a pattern, unless that is not symmetric.
    fn of_symmetric(pattern: &Pattern) -> Option<Self> {
        let (vertex_of, leaders) = merge_equal_rows(pattern);
        let owners = Pattern::new(leaders.len(), (0..=pattern.rows()).collect_vec(), vertex_of);
        let (vertex_of, members) = (owners.indices(), owners.transpose(|_, _| ()));
        let most = leaders.iter().map(|&i| pattern.span(i as usize).len()).sum();
        let (mut indices, mut end) = (memory::zeros(most), 0);
        let mut starts = memory::with_capacity(leaders.len() + 1);
        // For each vertex, the last one in whose row it was met.
        let mut met = memory::filled(NONE, leaders.len());
        starts.push(0);
        for (vertex, &leader) in (0..).zip(&leaders) {
            let (start, mut unknowns) = (end, 0);
            met[vertex as usize] = vertex;
            for &j in pattern.row(leader as usize) {
                let neighbour = vertex_of[j as usize];
                indices[end] = neighbour;
                end += usize::from(replace(&mut met[neighbour as usize], vertex) != vertex);
                unknowns += usize::from(neighbour != vertex);
            }
            // A row of a symmetric pattern has all the unknowns of a vertex or none.
            let weights = indices[start..end].iter().map(|&v| members.span(v as usize).len());
            if leaders.len() < pattern.rows() && weights.sum::<usize>() != unknowns {
                return None;
            }
            starts.push(end);
        }
        indices.truncate(end);
        let edges = Pattern::new(leaders.len(), starts, indices);
        is_symmetric(&edges).then_some(Self { edges, members })
    }

    /// The most neighbours that a vertex may have without being dense.
    pub fn most_ordinary_degree(&self) -> usize {
        DENSE_DEGREE_FLOOR + DENSE_DEGREE_RATIO * self.edges.entries() / self.size().max(1)
    }

    #[inline]
    pub fn size(&self) -> usize {
        self.edges.rows()
    }

    #[inline]
    pub fn neighbours(&self, vertex: u32) -> &[u32] {
        self.edges.row(vertex as usize)
    }

    #[inline]
    pub fn weight(&self, vertex: u32) -> usize {
        self.members.span(vertex as usize).len()
    }
}

/// Returns the vertex of each unknown, and the first unknown of each vertex. Unknowns share a vertex if
/// their rows are equal once each has its diagonal.
fn merge_equal_rows(pattern: &Pattern) -> (Vec<u32>, Vec<u32>) {
    let size = pattern.rows();
    let (mut vertex_of, mut leaders) = (memory::with_capacity(size), memory::with_capacity(size));
    // The key of each vertex's first row, and a table of the vertices by their keys.
    let mut keys = memory::with_capacity::<u32>(size);
    let mut table = memory::filled(NONE, (2 * size).next_power_of_two());
    let mask = table.len() - 1;
    for i in 0..size as u32 {
        let row = pattern.row(i as usize);
        let has = |j: u32| row.binary_search(&j).is_ok();
        // The unknowns of a node mostly follow one another.
        if i > 0 && row == pattern.row(i as usize - 1) && has(i) && has(i - 1) {
            vertex_of.push(vertex_of[i as usize - 1]);
            continue;
        }
        let key = simd::dispatch(
            #[inline(always)]
            || {
                let others = row.iter().map(|&j| if j == i { 0 } else { scramble(j) });
                others.fold(scramble(i), u32::wrapping_add)
            },
        );
        let is_twin = |vertex: u32| {
            let leader: u32 = leaders[vertex as usize];
            let other = pattern.row(leader as usize);
            let is_third = |j: &&u32| **j != i && **j != leader;
            has(leader)
                && other.binary_search(&i).is_ok()
                && row.iter().filter(is_third).eq(other.iter().filter(is_third))
        };
        let mut slot = key as usize & mask;
        while table[slot] != NONE && !(keys[table[slot] as usize] == key && is_twin(table[slot])) {
            slot = (slot + 1) & mask;
        }
        if table[slot] == NONE {
            table[slot] = leaders.len() as u32;
            leaders.push(i);
            keys.push(key);
        }
        vertex_of.push(table[slot]);
    }
    (vertex_of, leaders)
}

#[inline(always)]
fn scramble(index: u32) -> u32 {
    let product = index.wrapping_add(1).wrapping_mul(0x9e37_79b9);
    let product = (product ^ product >> 15).wrapping_mul(0x85eb_ca6b);
    product ^ product >> 13
}

/// Whether the first and the last entries of some rows have mirror images.
fn looks_symmetric(pattern: &Pattern) -> bool {
    (0..pattern.rows()).step_by(ROWS_PER_SYMMETRY_SAMPLE).all(|i| {
        let ends = [pattern.row(i).first(), pattern.row(i).last()];
        ends.into_iter().flatten().all(|&j| pattern.find(j as usize, i).is_some())
    })
}

/// Whether a pattern without a diagonal is symmetric.
fn is_symmetric(edges: &Pattern) -> bool {
    // The first entry of each row that no earlier row has matched.
    let mut unmatched = memory::copy(edges.starts());
    (0..edges.rows()).all(|i| {
        edges.indices().get(unmatched[i]..edges.span(i).end).is_some_and(|later| {
            later.iter().all(|&j| {
                let mirror = edges.indices().get(unmatched[j as usize]);
                unmatched[j as usize] += 1;
                j as usize > i && mirror == Some(&(i as u32))
            })
        })
    })
}

/// The pattern of A + Aᵀ.
fn with_transpose(pattern: &Pattern) -> Pattern {
    let transpose = pattern.transpose(|_, _| ());
    let mut starts = memory::with_capacity(pattern.rows() + 1);
    let mut indices = memory::with_capacity(2 * pattern.entries());
    starts.push(0);
    for i in 0..pattern.rows() {
        let (mut left, mut right) = (pattern.row(i), transpose.row(i));
        if left == right {
            right = &[];
        }
        while let (Some(&a), Some(&b)) = (left.first(), right.first()) {
            indices.add(a.min(b));
            (left, right) = (&left[usize::from(a <= b)..], &right[usize::from(b <= a)..]);
        }
        indices.add_slice(left);
        indices.add_slice(right);
        starts.push(indices.len());
    }
    Pattern::new(pattern.rows(), starts, indices)
}
