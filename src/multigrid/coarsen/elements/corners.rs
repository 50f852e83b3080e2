//! The vertices of a mesh, and the nodes between them.
//!
//! A row has an entry for each node of each element that its own node lies on. The elements around an
//! edge or a face all touch its vertices. So the pattern of a row on an edge or a face lies within the
//! patterns of those vertices, which *cover* it.

use std::cmp::Reverse;

use super::nodes::Nodes;
use crate::comm::Halo;
use crate::exec::memory::{self, CollectVec, Grow};

/// The vertices of a hexahedron, which are the most that can cover a node.
pub(super) const MOST_CORNERS: usize = 8;

/// The vertices that cover a node, in the order in which they were found. They are the corners of the
/// edge or face that it lies on, and at a boundary perhaps other vertices of its few elements.
#[derive(Clone, Copy, Default)]
pub(super) struct Corners {
    count: u8,
    pub vertices: [u32; MOST_CORNERS],
    /// The node's coupling to each, relative to its own diagonal.
    pub couplings: [f32; MOST_CORNERS],
}

impl Corners {
    pub fn count(&self) -> usize {
        usize::from(self.count)
    }
}

/// The vertices that have been found so far.
pub(super) struct Cover {
    pub corners: Vec<Corners>,
    pub is_vertex: Vec<bool>,
    /// The vertices, in the order in which they were found.
    pub vertices: Vec<u32>,
    /// For each vertex in turn, the nodes that it covers, each with its place among their corners.
    covered: Vec<(u32, u8)>,
    starts: Vec<usize>,
}

impl Cover {
    pub fn new(nodes: usize) -> Self {
        Self {
            corners: memory::filled(Corners::default(), nodes),
            is_vertex: memory::filled(false, nodes),
            vertices: Vec::new(),
            covered: Vec::new(),
            starts: vec![0],
        }
    }

    /// The nodes that the k-th vertex covers, each with that vertex's place among its corners.
    pub fn covered_by(&self, k: usize) -> &[(u32, u8)] {
        &self.covered[self.starts[k]..self.starts[k + 1]]
    }

    /// Makes a vertex of each of the `candidates` that no other of them covers, and has it cover
    /// the nodes that are `open`.
    ///
    /// Of nodes that lie on the same elements, a vertex has the smallest diagonal, so that one is taken.
    /// The `halo`'s global numbers break ties, so that ranks agree.
    pub fn extend(&mut self, (nodes, halo): (&Nodes, &Halo), candidates: &[u32], open: &[bool]) {
        let pattern = nodes.matrix.pattern();
        let key = |&i: &u32| {
            let diagonal = nodes.diagonals[i as usize].abs().to_bits();
            (
                Reverse(nodes.reach(i as usize) as u32),
                (diagonal >> 32) as u32,
                halo.global(i as usize) as u32,
                i,
            )
        };
        let mut order: Vec<_> = candidates.iter().map(key).collect_vec();
        order.sort_unstable();
        let mut is_covered = memory::filled(false, pattern.rows());
        let mut marks = memory::filled(u32::MAX, pattern.columns());
        for (.., vertex) in order {
            if is_covered[vertex as usize] {
                continue;
            }
            let row = pattern.row(vertex as usize);
            row.iter().for_each(|&j| marks[j as usize] = vertex);
            self.is_vertex[vertex as usize] = true;
            for (k, j) in row.iter().map(|&j| j as usize).enumerate() {
                if !open[j]
                    || self.is_vertex[j]
                    || nodes.reach(j) > row.len()
                    || pattern.row(j).iter().any(|&l| marks[l as usize] != vertex)
                {
                    continue;
                }
                is_covered[j] = true;
                let corners = &mut self.corners[j];
                let place = corners.count();
                if place < MOST_CORNERS {
                    corners.vertices[place] = vertex;
                    corners.couplings[place] = nodes.coupling(vertex as usize, k) as f32;
                    self.covered.add((j as u32, corners.count));
                    corners.count += 1;
                }
            }
            self.vertices.add(vertex);
            self.starts.add(self.covered.len());
        }
    }
}
