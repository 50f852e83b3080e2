//! Merging the vertices of an elimination tree into fronts, at the price of some stored zeros.

use std::cmp::Reverse;

use super::graph::{Graph, NONE};
use super::ordering::Ordering;
use super::tree::front_work;
use crate::exec::memory::{self, CollectVec, Grow};
use crate::sparse::{Pattern, inverse_order};

/// The fronts of an ordered graph, each after its children, and the child with the most work first.
/// That keeps few Schur complements waiting while a large one is formed.
pub(super) struct Supernodes {
    /// Each front's vertices, as places in the ordering.
    pub members: Pattern,
    /// The number of each front's children.
    pub children: Vec<u32>,
}

impl Supernodes {
    pub fn new(graph: &Graph, ordering: &Ordering) -> Self {
        let Ordering { order, parents, counts, .. } = ordering;
        let mut pivots = memory::collect(order.iter().map(|&vertex| graph.weight(vertex) as u32));
        let below = memory::collect(counts.iter().zip(&pivots).map(|(count, own)| count - own));
        let work = |pivots: u32, k: usize| front_work(pivots as usize, below[k] as usize);

        // A vertex heads a front unless it is merged into its parent's.
        let mut is_head = memory::filled(true, order.len());
        let mut subtree_work = memory::zeros::<f64>(order.len());
        let mut waiting = Vec::<u32>::new();
        for k in 0..order.len() {
            let count =
                waiting.iter().rev().take_while(|&&child| parents[child as usize] == k as u32);
            let first = waiting.len() - count.count();
            // The child with the longest boundary adds the fewest zeros.
            waiting[first..].sort_unstable_by_key(|&child| (Reverse(below[child as usize]), child));
            let is_only_child = waiting.len() == first + 1;
            for child in waiting.drain(first..).map(|child| child as usize) {
                let (alone, merged) = (work(pivots[child], child), pivots[child] + pivots[k]);
                subtree_work[k] += subtree_work[child];
                // Along a chain, the pivots that follow share the upkeep of a new front. So there a
                // front grows only while its work for each pivot falls.
                let is_full = is_only_child
                    && below[child] == 1
                    && work(merged, k) * f64::from(pivots[child]) > alone * f64::from(merged);
                if !is_full && work(merged, k) <= work(pivots[k], k) + alone {
                    (pivots[k], is_head[child]) = (merged, false);
                    subtree_work[k] -= alone;
                }
            }
            subtree_work[k] += work(pivots[k], k);
            if parents[k] != NONE {
                waiting.add(k as u32);
            }
        }

        let mut head_of = memory::zeros::<u32>(order.len());
        for k in (0..order.len()).rev() {
            head_of[k] = if is_head[k] { k as u32 } else { head_of[parents[k] as usize] };
        }
        let heads = (0..order.len() as u32).filter(|&k| is_head[k as usize]).collect_vec();
        let mut front_of = memory::zeros::<u32>(order.len());
        (0..).zip(&heads).for_each(|(front, &head)| front_of[head as usize] = front);
        let front = |k: u32| head_of.get(k as usize).map(|&head| front_of[head as usize]);
        let above = |&head: &u32| front(parents[head as usize]).unwrap_or(heads.len() as u32);
        let families = grouped(memory::collect(heads.iter().map(above)), heads.len() + 1);
        let walk = heaviest_first(&families, |front| subtree_work[heads[front as usize] as usize]);

        let numbers = inverse_order(&walk);
        let number = |&head: &u32| numbers[front_of[head as usize] as usize];
        Self {
            members: grouped(memory::collect(head_of.iter().map(number)), heads.len()),
            children: memory::collect(walk.iter().map(|&k| families.span(k as usize).len() as u32)),
        }
    }
}

/// The items of each of so many groups, given the group of each item.
fn grouped(groups: Vec<u32>, count: usize) -> Pattern {
    Pattern::new(count, (0..=groups.len()).collect_vec(), groups).transpose(|_, _| ())
}

/// The postorder of a forest in which heavier siblings come first. `families` has the children of each
/// node, and last the roots.
fn heaviest_first(families: &Pattern, weight: impl Fn(u32) -> f64) -> Vec<u32> {
    // This is the reverse of a preorder that takes the lightest first.
    let (mut walk, mut pending) = (memory::with_capacity(families.rows() - 1), Vec::new());
    let mut node = families.rows() - 1;
    loop {
        let first = pending.len();
        pending.add_slice(families.row(node));
        pending[first..].sort_unstable_by(|&a, &b| weight(b).total_cmp(&weight(a)).then(a.cmp(&b)));
        let Some(next) = pending.pop() else { break };
        walk.push(next);
        node = next as usize;
    }
    walk.reverse();
    walk
}
