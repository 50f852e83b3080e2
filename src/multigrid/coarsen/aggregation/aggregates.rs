//! Greedy aggregation.

use std::ops::Range;

use super::strength::diagonal_and_strongest;
use crate::exec::{memory, parallel};
use crate::sparse::Matrix;
use crate::tuning::coarsening::{
    AGGREGATION_NEGLIGIBLE_COUPLING, ATTACHMENT_MARGIN, LEAST_STRENGTH_THRESHOLD,
    LEAST_STRONG_COUPLING, SPREAD_NEIGHBOURS, SPREAD_SAMPLES, STRENGTH_MARGIN,
    WIDE_AGGREGATE_DEGREE, WIDE_AGGREGATE_GROWTH,
};

/// The aggregate of a node that the smoother solves alone.
pub(super) const OUTSIDE: u32 = u32::MAX;
pub(super) const UNDECIDED: u32 = u32::MAX - 1;

pub(super) struct Aggregates {
    /// The aggregate of each node.
    pub of: Vec<u32>,
    pub count: usize,
    /// The aggregates that are columns of flat cells, whose prolongation is not smoothed.
    pub columns: Range<u32>,
}

/// A node's view of its couplings, scaled to a unit diagonal: s = −sign(aᵢᵢ) aᵢⱼ / √|aᵢᵢ aⱼⱼ|.
pub(super) struct Strengths<'a> {
    matrix: &'a Matrix,
    /// ±1 / √|aᵢᵢ|, with the sign of the diagonal.
    pub scales: Vec<f64>,
}

impl<'a> Strengths<'a> {
    pub fn new(couplings: &'a Matrix) -> Self {
        let (nodes, grain) = (couplings.rows(), couplings.rows_per_task());
        let mut scales = memory::zeros::<f64>(nodes);
        parallel::chunks_mut(&mut scales, grain, |rows, scales| {
            for (i, scale) in rows.zip(scales) {
                let (columns, values) = couplings.row(i);
                let (diagonal, strongest) = diagonal_and_strongest(i, columns, values);
                let others = || values.iter().map(|a| a.abs()).sum::<f64>() - diagonal.abs();
                let least = AGGREGATION_NEGLIGIBLE_COUPLING * diagonal.abs();
                if diagonal.is_normal()
                    && strongest > 0.0
                    && (strongest >= least || others() >= least)
                {
                    *scale = diagonal.abs().sqrt().recip().copysign(diagonal);
                }
            }
        });
        Self { matrix: couplings, scales }
    }

    /// The cutoff of each node, which is `threshold` times its strongest coupling. A coupling is
    /// strong if it reaches the cutoffs of both its nodes.
    pub fn cutoffs(&self, threshold: f64) -> Vec<f32> {
        let (nodes, grain) = (self.matrix.rows(), self.matrix.rows_per_task());
        let mut cutoffs = memory::zeros::<f32>(nodes);
        parallel::chunks_mut(&mut cutoffs, grain, |rows, cutoffs| {
            for (i, cutoff) in rows.zip(cutoffs) {
                let strongest =
                    self.row(i).fold(0.0, |most, (_, s)| if s > most { s } else { most });
                *cutoff = ((STRENGTH_MARGIN * threshold).max(LEAST_STRENGTH_THRESHOLD) * strongest)
                    .max(LEAST_STRONG_COUPLING) as f32;
            }
        });
        cutoffs
    }

    #[inline(always)]
    fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let ((columns, values), own) = (self.matrix.row(i), -self.scales[i]);
        let strength =
            move |(&j, &a): (&u32, &f64)| (j as usize, own * a * self.scales[j as usize].abs());
        columns.iter().zip(values).map(strength)
    }

    /// The nodes to which a coupling reaches the cutoffs of both ends.
    #[inline(always)]
    fn neighbours(&self, i: usize, cutoffs: &[f32]) -> impl Iterator<Item = usize> {
        self.row(i)
            .filter(move |&(j, s)| s >= f64::from(cutoffs[i].max(cutoffs[j])))
            .map(|(j, _)| j)
    }

    /// Whether nodes have few neighbours but many more at two steps, as with seven points in three
    /// dimensions. Aggregates of one step would then be small and their coarse operator dense, so
    /// they also take the free nodes of the second step.
    /// A sample of the first `nodes` tells.
    pub fn spreads_fast(&self, cutoffs: &[f32], nodes: usize) -> bool {
        let (mut sampled, mut near, mut far) = (0, 0, 0);
        for i in (0..nodes).step_by((nodes / SPREAD_SAMPLES) | 1) {
            let first: Vec<usize> = self.neighbours(i, cutoffs).take(SPREAD_NEIGHBOURS).collect();
            let mut second: Vec<usize> = first
                .iter()
                .flat_map(|&j| self.neighbours(j, cutoffs).take(SPREAD_NEIGHBOURS))
                .collect();
            second.sort_unstable();
            second.dedup();
            second.retain(|j| *j != i && !first.contains(j));
            (sampled, near, far) =
                (sampled + usize::from(!first.is_empty()), near + first.len(), far + second.len());
        }
        near <= WIDE_AGGREGATE_DEGREE * sampled && far as f64 > WIDE_AGGREGATE_GROWTH * near as f64
    }
}

impl Aggregates {
    /// Aggregates the nodes by their strong couplings. Returns `None` if no node has a coupling
    /// that is worth a coarse level.
    pub fn new(couplings: &Matrix, threshold: f64) -> Option<Self> {
        let strengths = Strengths::new(couplings);
        let mut aggregates = Self::none(&strengths);
        aggregates.complete(&strengths, threshold);
        (aggregates.count > 0).then_some(aggregates)
    }

    /// Aggregates the nodes that are still undecided.
    pub fn complete(&mut self, strengths: &Strengths, threshold: f64) {
        let (cutoffs, nodes) = (strengths.cutoffs(threshold), self.of.len());
        let wide = strengths.spreads_fast(&cutoffs, nodes);
        self.aggregate_around(strengths, &cutoffs, wide, &mut (0..nodes));
        self.attach(strengths, &cutoffs, nodes);
    }

    /// The state before any aggregate is formed: each node is undecided, or outside them all.
    pub fn none(strengths: &Strengths) -> Self {
        let state = |&scale: &f64| if scale == 0.0 { OUTSIDE } else { UNDECIDED };
        Self { of: memory::collect(strengths.scales.iter().map(state)), count: 0, columns: 0..0 }
    }

    /// Puts each undecided node that no coupling holds outside all aggregates. Any further nodes that the
    /// `strengths` have are added.
    pub fn leave_out_uncoupled(&mut self, strengths: &Strengths) {
        let mut all = Self::none(strengths).of;
        all.iter_mut()
            .zip(&self.of)
            .filter(|pair| *pair.1 != UNDECIDED)
            .for_each(|(to, &of)| *to = of);
        self.of = all;
    }

    /// Makes an aggregate of each of the `roots` that is free with all its strong neighbours.
    /// A `wide` one takes their free neighbours too.
    pub fn aggregate_around(
        &mut self,
        strengths: &Strengths,
        cutoffs: &[f32],
        wide: bool,
        roots: &mut impl Iterator<Item = usize>,
    ) {
        let mut members = Vec::new();
        for i in roots {
            if self.of[i] != UNDECIDED
                || strengths.neighbours(i, cutoffs).any(|j| self.of[j] != UNDECIDED)
            {
                continue;
            }
            members.clear();
            members.extend(strengths.neighbours(i, cutoffs));
            if members.is_empty() {
                continue;
            }
            let name = self.count as u32;
            self.count += 1;
            self.of[i] = name;
            members.iter().for_each(|&j| self.of[j] = name);
            for &j in members.iter().filter(|_| wide) {
                for k in strengths.neighbours(j, cutoffs) {
                    self.of[k] = if self.of[k] == UNDECIDED { name } else { self.of[k] };
                }
            }
        }
    }

    /// Makes an aggregate of each of the `roots` that is free with a `share` of its strong
    /// neighbours, and of those.
    pub fn fill_gaps(
        &mut self,
        strengths: &Strengths,
        cutoffs: &[f32],
        share: f64,
        roots: &mut impl Iterator<Item = usize>,
    ) {
        let mut free = Vec::new();
        for i in roots {
            if self.of[i] != UNDECIDED {
                continue;
            }
            free.clear();
            free.extend(strengths.neighbours(i, cutoffs).filter(|&j| self.of[j] == UNDECIDED));
            if (free.len() as f64) < share * strengths.neighbours(i, cutoffs).count().max(1) as f64
            {
                continue;
            }
            free.iter().chain([&i]).for_each(|&j| self.of[j] = self.count as u32);
            self.count += 1;
        }
    }

    /// Joins each of the first `nodes` that is left to the aggregate of its strongest neighbour, or
    /// else to a new one.
    pub fn attach(&mut self, strengths: &Strengths, cutoffs: &[f32], nodes: usize) {
        let best = |of: &[u32], i: usize| {
            let (mut best, mut most) = (UNDECIDED, f64::from(cutoffs[i]));
            for (j, s) in strengths.row(i) {
                let better = (s >= most) & (of[j] < UNDECIDED);
                best = std::hint::select_unpredictable(better, of[j], best);
                most = std::hint::select_unpredictable(better, ATTACHMENT_MARGIN * s, most);
            }
            best
        };
        let mut joined = memory::copy(&self.of);
        parallel::chunks_mut(
            &mut joined[..nodes],
            strengths.matrix.rows_per_task(),
            |rows, joined| {
                for (i, joined) in rows.zip(joined).filter(|(_, joined)| **joined == UNDECIDED) {
                    *joined = best(&self.of, i);
                }
            },
        );
        self.of = joined;
        for (i, &cutoff) in cutoffs[..nodes].iter().enumerate() {
            if self.of[i] == UNDECIDED {
                self.of[i] = best(&self.of, i);
            }
            if self.of[i] == UNDECIDED {
                let strong = strengths.row(i).filter(|&(_, s)| s >= f64::from(cutoff));
                self.of[i] =
                    if strong.clone().next().is_some() { self.count as u32 } else { OUTSIDE };
                self.count += usize::from(self.of[i] != OUTSIDE);
                strong.for_each(|(j, _)| self.of[j] = self.of[i]);
            }
        }
    }
}
