//! The nodes of coupled fields, where the blocks of the pattern do not show them: one field comes after
//! another, the order is mixed, or a few further unknowns, such as wells, form a border.

use std::collections::BTreeMap;

use super::node_map::{ABSENT, groups};
use super::small::MAX_BLOCK;
use super::{Matrix, NodeMap, spread};
use crate::exec::memory::{self, CollectVec, Grow};
use crate::tuning::structure::{
    ALIKE_NODE_SHARE, BLOCK_FILL_TIE, BORDER_SHARE, FEWEST_DETECTED_NODES, LARGEST_DETECTED_BLOCK,
    LAYER_ROW_SUM, SAMPLED_GROUPS, SMALL_BORDER,
};

/// The most unknowns that may stand beside the nodes of a matrix.
fn largest_border(matrix: &Matrix) -> usize {
    SMALL_BORDER.max((BORDER_SHARE * matrix.rows() as f64) as usize)
}

/// Whether some rows look like those of one node: their couplings join them all, and one of them
/// reaches all the nodes that any does. It says nothing of rows that only fix their unknowns, or that
/// reach other ranks.
fn form_a_node(
    matrix: &Matrix,
    rows: impl Iterator<Item = usize> + Clone,
    node_of: impl Fn(usize) -> usize,
) -> Option<bool> {
    let reached = |i: usize| {
        let mut nodes = Vec::from_iter(matrix.row(i).0.iter().map(|&j| node_of(j as usize)));
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    };
    rows.clone().all(|i| matrix.is_inner(i)).then_some(())?;
    let each = Vec::from_iter(rows.clone().map(reached));
    let widest = each.iter().max_by_key(|nodes| nodes.len()).filter(|nodes| nodes.len() > 1)?;
    let (mut joined, mut others) = (Vec::new(), Vec::from_iter(rows));
    joined.extend(others.pop());
    while let Some(i) = joined.pop() {
        let meets = |j: &mut usize| matrix.position(i, *j).or(matrix.position(*j, i)).is_some();
        joined.extend(others.extract_if(.., meets));
    }
    let is_within = |node: &usize| widest.binary_search(node).is_ok();
    Some(others.is_empty() && each.iter().flatten().all(is_within))
}

/// Whether nearly all of a sample of so many nodes pass a test. It stops as soon as too many fail.
fn nearly_all(nodes: usize, test: impl Fn(usize) -> Option<bool>) -> bool {
    let may_fail = ((1.0 - ALIKE_NODE_SHARE) * nodes.min(SAMPLED_GROUPS) as f64) as usize;
    let mut counts = [0; 2];
    for passes in spread(nodes, SAMPLED_GROUPS).filter_map(test) {
        counts[usize::from(passes)] += 1;
        if counts[0] > may_fail {
            return false;
        }
    }
    counts[1] > counts[0]
}

impl NodeMap {
    /// The nodes that the labels of the fields show. Each label with at least half as many unknowns as
    /// the commonest is a component, and the others must be a border. It is collective.
    pub fn by_labels(matrix: &Matrix, labels: &[i32]) -> Option<Self> {
        Self::agreed(matrix, Self::by_own_labels(matrix, labels))
    }

    fn by_own_labels(matrix: &Matrix, labels: &[i32]) -> Option<Self> {
        let mut counts = BTreeMap::new();
        labels.chunk_by(i32::eq).for_each(|run| *counts.entry(run[0]).or_insert(0) += run.len());
        let most = *counts.values().max()?;
        counts.retain(|_, count| 2 * *count >= most);
        let (size, in_nodes) = (counts.len(), counts.values().sum::<usize>());
        if !(2..=MAX_BLOCK).contains(&size) || in_nodes + largest_border(matrix) < labels.len() {
            return None;
        }
        let order = Vec::from_iter(counts.into_keys());
        let component = |i: u32| order.binary_search(&labels[i as usize]).ok();
        let of_groups = |groups: &[&[(u64, u32)]]| {
            Self::of_groups(matrix, groups, size, component).filter(|map| map.suits(matrix))
        };
        // Most codes number the nodes of each field in the same order.
        let in_order = || of_groups(&[&memory::collect((0..labels.len() as u32).map(|i| (0, i)))]);
        let by_pattern = || of_groups(&groups(matrix).chunk_by(|a, b| a.0 == b.0).collect_vec());
        (in_nodes == size * most).then(in_order).flatten().or_else(by_pattern)
    }

    /// Whether the sampled nodes have rows that belong together.
    fn suits(&self, matrix: &Matrix) -> bool {
        nearly_all(self.nodes(), |node| {
            let rows = self.whole_node(node)?.iter().map(|&i| i as usize);
            form_a_node(matrix, rows, |j| self.places()[j] as usize / self.size)
        })
    }

    /// The nodes of fields of one size, of which one is numbered after another on each rank. It is
    /// collective.
    pub fn stacked(matrix: &Matrix) -> Option<Self> {
        Self::agreed(matrix, Self::stacked_within(matrix))
    }

    fn stacked_within(matrix: &Matrix) -> Option<Self> {
        let rows = matrix.rows();
        let fits = |&size: &usize| {
            let nodes = rows / size;
            // The layers of a thin mesh pass for fields, but a row balances only over all of them.
            let is_layer = |i: usize| {
                let (columns, values) = matrix.row(i);
                let own =
                    columns.iter().zip(values).filter(|(j, _)| **j as usize / nodes == i / nodes);
                let own: f64 = own.map(|(_, value)| value).sum();
                values.iter().sum::<f64>().abs() < LAYER_ROW_SUM * own.abs()
            };
            let is_node = |node: usize| {
                let mut rows = (node..rows).step_by(nodes);
                Some(form_a_node(matrix, rows.clone(), |j| j % nodes)? && !rows.all(is_layer))
            };
            rows.is_multiple_of(size)
                && nodes >= FEWEST_DETECTED_NODES
                && nearly_all(nodes, is_node)
        };
        // On a regular grid several sizes may fit, and the true one fills its blocks best.
        let fill = |size: usize| {
            let (nodes, mut counts) = (rows / size, [0; 2]);
            for node in spread(nodes, SAMPLED_GROUPS) {
                let columns = (node..rows).step_by(nodes).flat_map(|i| matrix.row(i).0);
                let mut reached = Vec::from_iter(columns.map(|&j| j as usize % nodes));
                reached.sort_unstable();
                counts[0] += reached.len();
                counts[1] += size * size * reached.chunk_by(usize::eq).count();
            }
            (size, counts[0] as f64 / counts[1] as f64)
        };
        let fills = (2..=LARGEST_DETECTED_BLOCK).filter(fits).map(fill);
        let (size, _) = fills
            .reduce(|best, next| if next.1 >= BLOCK_FILL_TIE * best.1 { next } else { best })?;
        let unknown = |place: usize| (place % size * (rows / size) + place / size) as u32;
        Some(Self::new(size, memory::collect((0..rows).map(unknown)), rows))
    }

    /// The nodes of a matrix that is in blocks but for a border at its start or its end. `size` is that of
    /// the blocks, if it is known. Some ranks may have no part of the border. It is collective.
    pub fn bordered(matrix: &Matrix, size: Option<usize>) -> Option<Self> {
        let map = Self::agreed(matrix, Self::bordered_within(matrix, size))?;
        matrix.ranks().any(map.len() > matrix.rows()).then_some(map)
    }

    fn bordered_within(matrix: &Matrix, size: Option<usize>) -> Option<Self> {
        let rows = matrix.rows();
        let is_node = |[size, offset]: [usize; 2], node: usize| {
            let first = offset + node * size;
            form_a_node(matrix, first..first + size, |j| (j + size - offset) / size)
        };
        let count = |[size, offset]: [usize; 2]| rows.saturating_sub(offset) / size;
        let sizes = size.map_or(2..=LARGEST_DETECTED_BLOCK, |size| size..=size);
        let mut layouts = sizes.rev().flat_map(|size| (0..size).map(move |offset| [size, offset]));
        let fits = |&it: &[usize; 2]| {
            count(it) >= FEWEST_DETECTED_NODES && nearly_all(count(it), |node| is_node(it, node))
        };
        let layout @ [size, offset] = layouts.find(fits)?;
        let is_border = |&node: &usize| is_node(layout, node) == Some(false);
        let start = (0..count(layout)).take_while(is_border).count();
        let end = count(layout) - (0..count(layout)).rev().take_while(is_border).count();
        let in_nodes = offset + start * size..offset + end * size;
        if rows - in_nodes.len() > largest_border(matrix) {
            return None;
        }
        let mut unknowns = Vec::new();
        for i in 0..rows {
            unknowns.add(i as u32);
            unknowns.add_all((1..size).filter(|_| !in_nodes.contains(&i)).map(|_| ABSENT));
        }
        Some(Self::new(size, unknowns, rows))
    }
}
