//! Gauss–Seidel across ranks, after Adams (2001).
//!
//! If two ranks relax strongly coupled nodes at the same time, the sweep diverges, as it does in
//! elasticity. So the nodes that touch a lower rank have the late turn: they wait until the others have been
//! relaxed and exchanged. Two of them on different ranks still move together, and are damped if they must be.

use crate::comm::Halo;
use crate::exec::memory::CollectVec;
use crate::sparse::BlockMatrix;
use crate::tuning::smoothing::{
    DAMPING_COUPLING, DAMPING_SLOPE, DEFERRAL_COUPLING, LARGEST_ADDED_DIAGONAL,
};

/// The sum of a node's couplings to some ghosts over its diagonal, in the field where it is largest.
/// Only couplings within a field count, since fields may differ in their units.
fn ghost_coupling(rows: &BlockMatrix, node: usize, counts: impl Fn(usize) -> bool) -> f64 {
    let (size, len) = (rows.block().height(), rows.block().len());
    let (columns, values) = rows.row(node, len);
    let blocks = columns.iter().map(|&j| j as usize).zip(values.chunks_exact(len)).rev();
    let ghosts = blocks.take_while(|&(j, _)| j >= rows.nodes());
    let own = ghosts.clone().next().and_then(|_| rows.pattern().find(node, node));
    let of_field = |own: usize, at: usize| {
        let counted = ghosts.clone().filter(|&(j, _)| counts(j - rows.nodes()));
        counted.map(|(_, block)| block[at].abs()).sum::<f64>() / rows.values()[own * len + at].abs()
    };
    own.map_or(0.0, |own| (0..size).map(|r| of_field(own, r * (size + 1))).fold(0.0, f64::max))
}

/// The nodes of a rank's `rows` that have the late turn. There are none unless some rank is coupled strongly to another.
/// The halo is in nodes of `size`. It is collective.
pub(crate) fn late_nodes(rows: &BlockMatrix, halo: &Halo, size: usize) -> Vec<u32> {
    let is_strong = |node: usize| ghost_coupling(rows, node, |_| true) > DEFERRAL_COUPLING;
    if !halo.ranks.are_several() || !halo.ranks.any((0..rows.nodes()).any(is_strong)) {
        return Vec::new();
    }
    let (nodes, first) = (rows.nodes() as u32, halo.partition.own().start);
    let higher =
        nodes + (halo.ghosts.partition_point(|&j| j < first) * size / rows.block().height()) as u32;
    let touches = |&node: &u32| {
        rows.pattern()
            .row(node as usize)
            .iter()
            .rev()
            .take_while(|&&j| j >= nodes)
            .any(|&j| j < higher)
    };
    (0..nodes).filter(touches).collect_vec()
}

/// The share by which a late node's diagonal is enlarged, given which ghosts are late too.
pub(super) fn damping(rows: &BlockMatrix, node: usize, is_late: impl Fn(usize) -> bool) -> f64 {
    let excess = ghost_coupling(rows, node, is_late) / DAMPING_COUPLING - 1.0;
    (DAMPING_SLOPE * excess).clamp(0.0, LARGEST_ADDED_DIAGONAL)
}
