//! Aggregates that reach across ranks, so that their shape hardly depends on how the rows are cut.
//!
//! A rank works on its own nodes and their ghosts. It owns the aggregates whose roots it owns, and
//! claims ghosts for them. A node's owner has the last word on it.

use std::collections::HashMap;

use super::aggregates::{Aggregates, OUTSIDE, Strengths, UNDECIDED};
use super::near_null::NearNull;
use super::{Aggregation, columns, field_wise, strength};
use crate::comm::{Halo, Partition};
use crate::exec::memory;
use crate::exec::memory::{CollectVec, Grow};
use crate::multigrid::coarsen::{FineLevel, Transfers};
use crate::sparse::{BlockMatrix, Matrix, structure};
use crate::tuning::coarsening::BOUNDARY_GAP_SHARES;

/// A rank calls the aggregates of others by numbers from here on.
const REMOTE: u32 = 1 << 31;

/// The aggregates of other ranks that this one has met. Between ranks, an aggregate is known by
/// its label: its owner times 2³², plus its number there.
struct AggregateLabels {
    rank: u64,
    labels: Vec<u64>,
    numbers: HashMap<u64, u32>,
}

impl AggregateLabels {
    fn label(&self, number: u32) -> u64 {
        match number {
            UNDECIDED | OUTSIDE => number.into(),
            REMOTE.. => self.labels[(number - REMOTE) as usize],
            _ => self.rank << 32 | u64::from(number),
        }
    }

    fn number(&mut self, label: u64) -> u32 {
        if label >> 32 == self.rank || label as u32 >= UNDECIDED {
            return label as u32;
        }
        *self.numbers.entry(label).or_insert_with(|| {
            self.labels.push(label);
            REMOTE + self.labels.len() as u32 - 1
        })
    }

    /// Grants the first claim on each node that is still free, and tells all ranks the outcome.
    fn settle(&mut self, of: &mut [u32], halo: &Halo) {
        let claims: Vec<u64> = of[halo.owned()..].iter().map(|&own| self.label(own)).collect_vec();
        for (&node, claim) in halo.sent.iter().zip(halo.give_back(&claims)) {
            if of[node as usize] == UNDECIDED {
                of[node as usize] = self.number(claim);
            }
        }
        let labels = halo.fetch(|node| self.label(of[node]));
        of[halo.owned()..].iter_mut().zip(labels).for_each(|(of, label)| *of = self.number(label));
    }
}

/// The aggregates of the nodes that `halo` knows, and the halo that numbers those aggregates.
/// `place` says which ranks are to hold them, given those that have made them. The rank may have formed
/// some `columns` already.
fn aggregate(
    (couplings, columns): (&Matrix, Option<Aggregates>),
    [threshold, gap]: [f64; 2],
    halo: &Halo,
    place: &dyn Fn(&Partition) -> Partition,
) -> (Aggregates, Halo) {
    let (ranks, owned) = (&halo.ranks, halo.owned());
    // A ghost's row is cut short here, so its owner judges it.
    let mut strengths = Strengths::new(couplings);
    halo.complete(&mut strengths.scales, 1);
    let mut cutoffs = strengths.cutoffs(threshold);
    halo.complete(&mut cutoffs, 1);
    let (has_columns, wide) = (columns.is_some(), strengths.spreads_fast(&cutoffs, owned));
    let mut aggregates = columns.unwrap_or(Aggregates { of: Vec::new(), count: 0, columns: 0..0 });
    aggregates.leave_out_uncoupled(&strengths);
    let mut known =
        AggregateLabels { rank: ranks.rank() as u64, labels: Vec::new(), numbers: HashMap::new() };
    if has_columns {
        known.settle(&mut aggregates.of, halo);
    }

    let is_inner = |&i: &usize| couplings.row(i).0.last().is_none_or(|&j| (j as usize) < owned);
    aggregates.aggregate_around(&strengths, &cutoffs, wide, &mut (0..owned).filter(is_inner));
    known.settle(&mut aggregates.of, halo);
    let [turn, rounds] = ranks.turn();
    let boundary: Vec<usize> = (0..owned).filter(|i| !is_inner(i)).collect_vec();
    for round in 0..2 * rounds {
        let roots = &mut boundary.iter().copied();
        if round == turn {
            aggregates.aggregate_around(&strengths, &cutoffs, wide, roots);
        } else if round == rounds + turn {
            // Where two ranks' patterns meet, attaching all that is left would bloat the aggregates.
            aggregates.fill_gaps(&strengths, &cutoffs, gap, roots);
        }
        known.settle(&mut aggregates.of, halo);
    }
    aggregates.attach(&strengths, &cutoffs, owned);
    known.settle(&mut aggregates.of, halo);

    let made = Partition::of(ranks, aggregates.count);
    let global = |label: u64| made.of_rank((label >> 32) as usize).start + u64::from(label as u32);
    let met = known.labels.iter().map(|&label| global(label)).chain(made.own());
    let coarse = Halo::new(ranks, place(&made), met.collect_vec());
    let local = |number: u32| coarse.local(global(known.label(number))).unwrap_or(OUTSIDE);
    let [own, remote] = [0..aggregates.count as u32, REMOTE..REMOTE + known.labels.len() as u32]
        .map(|numbers| numbers.map(local).collect_vec());
    for of in aggregates.of.iter_mut().filter(|of| **of != OUTSIDE) {
        *of = of.checked_sub(REMOTE).map_or_else(|| own[*of as usize], |k| remote[k as usize]);
    }
    let first = own.first().copied().unwrap_or(0);
    (aggregates.count, aggregates.columns) =
        (coarse.known(), first..first + aggregates.columns.end);
    (aggregates, coarse)
}

/// As [`NearNull::fit`], on the own nodes. One whose aggregate another rank holds is fitted there.
fn fit(
    mut vectors: NearNull,
    aggregates: &Aggregates,
    free: &[u64],
    [fine, coarse]: [&Halo; 2],
) -> (NearNull, NearNull) {
    let (ranks, owned, len) = (&fine.ranks, fine.owned(), vectors.height * vectors.width);
    let mut of = memory::copy(&aggregates.of[..owned]);
    let is_away = |&i: &usize| of[i] != OUTSIDE && of[i] as usize >= coarse.owned();
    let mut away: Vec<usize> = (0..owned).filter(is_away).collect_vec();
    away.sort_by_key(|&node| of[node]);
    let homes: Vec<u64> = away.iter().map(|&node| coarse.global(of[node] as usize)).collect_vec();
    let sends = coarse.partition.links(homes.iter().copied());
    let receives = ranks.answer(&sends);
    let [there, back] = [[&sends[..], &receives], [&receives, &sends]];

    away.iter().for_each(|&node| of[node] = OUTSIDE);
    let first = coarse.partition.own().start;
    of.add_all(ranks.deliver(there, &homes, 1).into_iter().map(|home| (home - first) as u32));
    let mask = |node: usize| free.get(node).copied().unwrap_or(u64::MAX);
    let mut masks: Vec<u64> = (0..owned).map(mask).collect_vec();
    masks.add_all(ranks.deliver(there, &Vec::from_iter(away.iter().map(|&node| mask(node))), 1));
    let blocks: Vec<f64> = away.iter().flat_map(|&node| vectors.node(node)).copied().collect_vec();
    vectors.values.add_all(ranks.deliver(there, &blocks, len));

    let (mut tentative, next) =
        vectors.fit(&Aggregates { of, count: coarse.owned(), columns: 0..0 }, &masks);
    let returned = ranks.deliver(back, &tentative.values[owned * len..], len);
    for (&node, block) in away.iter().zip(returned.chunks_exact(len)) {
        tentative.values[node * len..][..len].copy_from_slice(block);
    }
    fine.complete(&mut tentative.values, len);
    (tentative, next)
}

impl Aggregation {
    /// The transfers below a level that ranks share. It is collective.
    pub(super) fn coarsen_distributed(&mut self, fine: &FineLevel) -> Transfers {
        let (overlap, halo) = (&fine.rows.overlap(), &*fine.rows.halo);
        let (settings, size) = (self.settings, overlap.block().height());
        let mut free = strength::free_fields(overlap);
        if size > 1 {
            halo.complete(&mut free, 1);
        }
        let is_skew = || size > 1 || !structure::is_nearly_symmetric(&overlap.to_matrix());
        let own = settings.smoothed && !settings.symmetric && halo.ranks.any(is_skew());
        let both_ways =
            |matrix: &BlockMatrix, smooth: &dyn Fn(&BlockMatrix) -> BlockMatrix, coarse| {
                // A ghost's row of the overlap is cut short, so only the own rows of P and Rᵀ are right.
                let restriction = own
                    .then(|| smooth(&matrix.transpose()).into_first_rows(halo.owned()).transpose());
                Transfers { halo: coarse, ..Transfers::whole(smooth(matrix), restriction) }
            };
        let columns = self.lines(fine).map(|lines| columns::of_lines(lines, halo.owned()));
        let columns = columns.filter(|columns| halo.ranks.any(columns.count > 0));
        let is_field_wise = columns.is_none() && self.is_field_wise(size);
        let aggregate = |matrix: &BlockMatrix, width: usize| {
            let gap = BOUNDARY_GAP_SHARES[usize::from(!is_field_wise)];
            aggregate(
                (&strength::couplings(matrix), columns),
                [settings.strength, gap],
                halo,
                &|made| fine.coarse_partition(made, width),
            )
        };
        if is_field_wise {
            let fields = field_wise::fields(overlap);
            let (aggregates, coarse) = aggregate(&fields, size);
            let smooth = |fields: &BlockMatrix| {
                field_wise::prolongation(fields, &aggregates, &free, settings)
            };
            return both_ways(&fields, &smooth, coarse);
        }
        let vectors =
            self.near_null.take().unwrap_or_else(|| NearNull::constants(halo.owned(), size));
        let (aggregates, coarse) = aggregate(overlap, vectors.width);
        let (tentative, mut next) = fit(vectors, &aggregates, &free, [halo, &coarse]);
        let len = next.height * next.width;
        if settings.energy_steps > 0 {
            coarse.complete(&mut next.values, len);
        }
        let kept = coarse.owned() * len;
        let smooth = |matrix: &BlockMatrix| {
            self.coupled_prolongation((matrix, halo.owned()), &aggregates, [&tentative, &next])
        };
        let transfers = both_ways(overlap, &smooth, coarse);
        next.values.truncate(kept);
        self.near_null = Some(next);
        transfers
    }
}
