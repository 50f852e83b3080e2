//! The graph of A + Aᵀ, with unknowns that have the same neighbours merged into one vertex.

use crate::exec::memory;
use crate::exec::memory::{CollectVec, Grow};
use crate::sparse::Pattern;

pub(super) const NONE: u32 = u32::MAX;

pub(super) struct Graph {
    /// Each vertex's neighbours, itself not among them.
    pub edges: Pattern,
    /// Each vertex's unknowns.
    pub members: Pattern,
}

impl Graph {
    pub fn new(pattern: &Pattern) -> Self {
        let (size, transpose) = (pattern.rows(), pattern.transpose(|_, _| ()));
        let mut starts = memory::with_capacity(size + 1);
        let mut indices = memory::with_capacity(2 * pattern.entries());
        // Two neighbourhoods that shared a key by chance would only cost fill.
        let mut keys = memory::with_capacity(size);
        starts.push(0);
        for i in 0..size {
            union(pattern.row(i), transpose.row(i), i as u32, &mut indices);
            let neighbours = indices[starts[i]..].iter();
            keys.push(neighbours.fold(scramble(i as u32), |key, &j| key.wrapping_add(scramble(j))));
            starts.push(indices.len());
        }
        let whole = Pattern::new(size, starts, indices);

        let (mut vertex_of, mut leaders) = (memory::with_capacity::<u32>(size), Vec::new());
        for i in 0..size {
            let mut earlier = whole.row(i).iter().map(|&j| j as usize).take_while(|&j| j < i);
            let twin =
                earlier.find(|&j| keys[j] == keys[i] && whole.row(j).len() == whole.row(i).len());
            vertex_of.push(twin.map_or(leaders.len() as u32, |j| vertex_of[j]));
            if twin.is_none() {
                leaders.add(i as u32);
            }
        }
        let members = Pattern::new(leaders.len(), (0..=size).collect_vec(), vertex_of);
        let edges = if leaders.len() == size {
            whole
        } else {
            let vertex_of = members.indices();
            let leading =
                |j: u32| Some(vertex_of[j as usize]).filter(|&v| leaders[v as usize] == j);
            induced(&whole, &leaders, leading)
        };
        Self { edges, members: members.transpose(|_, _| ()) }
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

/// The edges among some `vertices`, which rise. `place` finds a vertex among them.
pub(super) fn induced(
    edges: &Pattern,
    vertices: &[u32],
    place: impl Fn(u32) -> Option<u32>,
) -> Pattern {
    let (mut starts, mut indices) = (vec![0], Vec::new());
    for &i in vertices {
        indices.add_all(edges.row(i as usize).iter().filter_map(|&j| place(j)));
        starts.push(indices.len());
    }
    Pattern::new(vertices.len(), starts, indices)
}

/// Appends what is in either of two rising lists, but for `except`.
fn union(mut left: &[u32], mut right: &[u32], except: u32, merged: &mut Vec<u32>) {
    if left == right {
        right = &[];
    }
    while let (Some(&a), Some(&b)) = (left.first(), right.first()) {
        merged.add_all(Some(a.min(b)).filter(|&j| j != except));
        (left, right) = (&left[usize::from(a <= b)..], &right[usize::from(b <= a)..]);
    }
    merged.add_all(left.iter().chain(right).copied().filter(|&j| j != except));
}

fn scramble(index: u32) -> u64 {
    let product = (u64::from(index) + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (product ^ product >> 29).wrapping_mul(product | 1)
}
