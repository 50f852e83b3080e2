//! A better partition for rows that cut their graph badly: recursive bisection by graph growing.
//!
//! In each pass, every group of ranks halves its nodes. A region grows from one of them, layer by layer, until
//! it has the lower ranks' share of the entries. The rows stay where they are meanwhile. A layer is taken whole or
//! not at all, so the unknowns of one mesh node, which have the same neighbours, stay together.

use std::ops::Range;

use crate::comm::{Halo, Link};
use crate::exec::memory::{self, CollectVec, Grow};
use crate::sparse::{Hold, Matrix, prefetch, spread};
use crate::tuning::kernels::PREFETCH_ROWS;
use crate::tuning::ranks::{
    BAD_CUT, CUT_GAIN, HUB_ROW, LARGEST_PART, LONGEST_SEED, ROWS_ON_LINES, SAMPLED_ROWS_FOR_A_CUT,
    SEVERED_LINES,
};

/// What a partition cuts, by a sample of the rows.
#[derive(Clone, Copy)]
pub(crate) struct Cut {
    /// The share of the entries that join two ranks.
    pub entries: f64,
    /// Of the rows with such entries, the share that a neighbour on another rank [holds](Hold), as along the lines of flat
    /// cells. A smoother needs those lines whole. It is zero unless most rows lie on lines.
    pub lines: f64,
}

impl Cut {
    /// That of a matrix as it is. It is collective.
    pub fn of(matrix: &Matrix) -> Self {
        Self::where_apart(matrix, |_, j| j >= matrix.rows())
    }

    /// That of a partition under which some rows and columns are `apart`. It is collective.
    fn where_apart(matrix: &Matrix, apart: impl Fn(usize, usize) -> bool) -> Self {
        let mut counts = [0; 6];
        for i in spread(matrix.rows(), SAMPLED_ROWS_FOR_A_CUT) {
            let (columns, hold) = (matrix.row(i).0, Hold::of_row(matrix, i));
            let cut = columns.iter().filter(|&&j| apart(i, j as usize)).count();
            let [is_held, is_severed] =
                [hold.neighbours().next().is_some(), hold.neighbours().any(|j| apart(i, j))];
            let own =
                [columns.len(), cut, 1, is_held.into(), usize::from(cut > 0), is_severed.into()];
            counts = std::array::from_fn(|k| counts[k] + own[k]);
        }
        let weight = matrix.rows() as f64 / matrix.rows().clamp(1, SAMPLED_ROWS_FOR_A_CUT) as f64;
        let [entries, cut, rows, held, at_cut, severed] =
            matrix.ranks().summed(counts.map(|count| weight * count as f64));
        let lines = if held >= ROWS_ON_LINES * rows { severed / at_cut.max(1.0) } else { 0.0 };
        Self { entries: cut / entries.max(1.0), lines }
    }

    pub fn severs_lines(self) -> bool {
        self.lines >= SEVERED_LINES
    }

    /// Whether it is so much better than another that moving the rows pays.
    fn beats(self, other: Self) -> bool {
        let spares_lines = other.severs_lines()
            && !self.severs_lines()
            && self.entries < other.entries.max(BAD_CUT);
        spares_lines || CUT_GAIN * self.entries < other.entries
    }
}

/// A rank for each own node of `size` rows, and what they would cut, if that beats the `present` cut. It is collective.
pub(crate) fn better_owners(matrix: &Matrix, size: usize, present: Cut) -> Option<(Vec<u32>, Cut)> {
    let graph =
        Graph { has_lines: present.severs_lines(), ..Graph::new(matrix, matrix.halo()?, size) };
    let count = matrix.ranks().count() as u32;
    let (mut groups, mut of_nodes) =
        (vec![Range { start: 0, end: count }], memory::zeros::<u32>(graph.nodes()));
    while groups.iter().any(|group| group.len() > 1) {
        let is_taken = Growth::new(&graph, &groups, &of_nodes).run();
        let (mut halves, mut firsts) = (Vec::new(), Vec::new());
        for group in &groups {
            firsts.push(halves.len() as u32);
            let both = [group.start..middle(group), middle(group)..group.end];
            halves.extend(both.into_iter().filter(|half| !half.is_empty()));
        }
        for (of, is_taken) in of_nodes.iter_mut().zip(is_taken) {
            *of = firsts[*of as usize] + u32::from(!is_taken && groups[*of as usize].len() > 1);
        }
        groups = halves;
    }
    graph.place_loners(&mut of_nodes);

    let of_ghosts = graph.halo.fetch(|i| of_nodes[i / size]);
    let owner = |j: usize| {
        j.checked_sub(matrix.rows()).map_or_else(|| of_nodes[j / size], |k| of_ghosts[k])
    };
    let cut = Cut::where_apart(matrix, |i, j| owner(i) != owner(j));
    let loads = graph.loads(groups.len(), &of_nodes);
    let fair = loads.iter().sum::<f64>() / f64::from(count);
    let is_even = loads.iter().all(|&load| load <= LARGEST_PART * fair);
    (is_even && cut.beats(present)).then_some((of_nodes, cut))
}

/// The first rank of a group's upper half.
fn middle(group: &Range<u32>) -> u32 {
    group.start + group.len() as u32 / 2
}

/// A rank's rows, seen as nodes.
struct Graph<'a> {
    matrix: &'a Matrix,
    halo: &'a Halo,
    size: usize,
    /// The longest row that a region grows through.
    longest: usize,
    /// The nodes that are coupled to no other, such as those that a boundary condition has fixed.
    loners: Vec<bool>,
    /// Whether its lines are to stay whole.
    has_lines: bool,
}

impl<'a> Graph<'a> {
    fn new(matrix: &'a Matrix, halo: &'a Halo, size: usize) -> Self {
        let [entries] = halo.ranks.counted([matrix.entries()]);
        let longest = HUB_ROW * entries.div_ceil(matrix.global_rows() as usize);
        let mut graph = Self { matrix, halo, size, longest, loners: Vec::new(), has_lines: false };
        let is_alone = |node: usize| {
            let row = graph.row(node);
            row.len() <= size && row.iter().all(|&j| j as usize / size == node)
        };
        let mut loners = memory::collect((0..graph.nodes()).map(is_alone));
        if halo.ranks.any(loners.contains(&true)) {
            let mut is_met = memory::zeros::<u8>(matrix.columns());
            for node in (0..loners.len()).filter(|&node| !loners[node]) {
                graph.row(node).iter().for_each(|&j| is_met[j as usize] = 1);
            }
            halo.combine(&mut is_met, u8::max);
            loners
                .iter_mut()
                .zip(is_met.chunks(size))
                .for_each(|(it, met)| *it &= !met.contains(&1));
        }
        graph.loners = loners;
        graph
    }

    fn nodes(&self) -> usize {
        self.matrix.rows() / self.size
    }

    /// The longest row of a node.
    #[inline]
    fn row(&self, node: usize) -> &[u32] {
        let rows = (node * self.size..(node + 1) * self.size).map(|i| self.matrix.pattern.row(i));
        rows.max_by_key(|row| row.len()).unwrap_or_default()
    }

    /// The columns through which a region grows from a node.
    #[inline]
    fn neighbours(&self, node: usize) -> impl Iterator<Item = usize> {
        let row = self.row(node);
        row[..if row.len() <= self.longest { row.len() } else { 0 }].iter().map(|&j| j as usize)
    }

    /// The columns next to a node along its line.
    fn holders(&self, node: usize) -> impl Iterator<Item = usize> + use<> {
        Hold::of_row(self.matrix, node * self.size).neighbours()
    }

    /// What a node adds to the work of its rank.
    fn load(&self, node: usize) -> f64 {
        let starts = self.matrix.pattern.starts();
        (starts[(node + 1) * self.size] - starts[node * self.size]) as f64
    }

    /// The load of each of so many groups. It is collective.
    fn loads(&self, groups: usize, of_nodes: &[u32]) -> Vec<f64> {
        let mut loads = vec![0.0; groups];
        for node in (0..self.nodes()).filter(|&node| !self.loners[node]) {
            loads[of_nodes[node] as usize] += self.load(node);
        }
        self.halo.ranks.sum(&mut loads);
        loads
    }

    /// Sends each loner with the node before it, which is the likeliest to belong to the same mesh node. That may be on
    /// a lower rank. It is collective.
    fn place_loners(&self, owners: &mut [u32]) {
        let ranks = &self.halo.ranks;
        let mut placed = owners.iter().zip(&self.loners).filter(|it| !it.1).map(|it| *it.0);
        let first = placed.clone().next().unwrap_or(ranks.rank() as u32);
        let of_lower_ranks =
            &ranks.gather(placed.next_back().map_or(u64::MAX, u64::from))[..ranks.rank()];
        let mut last = of_lower_ranks
            .iter()
            .rev()
            .find_map(|&owner| u32::try_from(owner).ok())
            .unwrap_or(first);
        for (owner, &is_loner) in owners.iter_mut().zip(&self.loners) {
            last = if is_loner { last } else { *owner };
            *owner = last;
        }
    }
}

/// The mark of a column that a region has reached, or that none may reach.
const CLOSED: u32 = u32::MAX;

/// The regions of one pass, one in each group.
struct Growth<'a> {
    graph: &'a Graph<'a>,
    of_nodes: &'a [u32],
    /// For each column, the group whose region may still take it.
    open: Vec<u32>,
    /// The load that each region still lacks, or nothing once it is complete.
    lacking: Vec<Option<f64>>,
    /// How often each has had to start anew, in another connected piece.
    starts: Vec<u32>,
}

impl<'a> Growth<'a> {
    fn new(graph: &'a Graph, groups: &[Range<u32>], of_nodes: &'a [u32]) -> Self {
        let mut open = memory::with_capacity(graph.matrix.columns());
        for (&group, &is_loner) in of_nodes.iter().zip(&graph.loners) {
            open.extend((0..graph.size).map(|_| if is_loner { CLOSED } else { group }));
        }
        graph.halo.complete(&mut open, 1);
        let share = |(group, load): (&Range<u32>, f64)| {
            (group.len() > 1)
                .then(|| load * f64::from(middle(group) - group.start) / group.len() as f64)
        };
        let lacking = groups.iter().zip(graph.loads(groups.len(), of_nodes)).map(share).collect();
        Self { graph, of_nodes, open, lacking, starts: vec![0; groups.len()] }
    }

    /// Says for each own node whether its group's region has taken it. It is collective.
    fn run(mut self) -> Vec<bool> {
        let (mut is_taken, mut layer) = (memory::filled(false, self.graph.nodes()), Vec::new());
        while self.lacking.iter().any(Option::is_some) {
            let mut loads = self.loads(&layer);
            let is_stuck = Vec::from_iter(
                loads.iter().zip(&self.lacking).map(|(&load, it)| load == 0.0 && it.is_some()),
            );
            if is_stuck.contains(&true) {
                let others = layer.len();
                self.start(&is_stuck, &mut layer);
                self.extend_along_lines(&mut layer, others);
                loads = self.loads(&layer);
            }
            for (lacking, load) in self.lacking.iter_mut().zip(loads) {
                *lacking = lacking.filter(|&it| load > 0.0 && it >= load / 2.0).map(|it| it - load);
            }
            layer.retain(|&node| self.lacking[self.of_nodes[node as usize] as usize].is_some());
            layer.iter().for_each(|&node| is_taken[node as usize] = true);
            layer = self.next_layer(&layer, Graph::neighbours);
        }
        is_taken
    }

    /// The load of each group's part of a layer. It is collective.
    fn loads(&self, layer: &[u32]) -> Vec<f64> {
        let mut loads = vec![0.0; self.lacking.len()];
        for node in layer.iter().map(|&node| node as usize) {
            loads[self.of_nodes[node] as usize] += self.graph.load(node);
        }
        self.graph.halo.ranks.sum(&mut loads);
        loads
    }

    /// Adds the node of an own column to a layer.
    #[inline]
    fn reach(&mut self, column: usize, layer: &mut Vec<u32>) {
        let (node, size) = (column / self.graph.size, self.graph.size);
        self.open[node * size..(node + 1) * size].fill(CLOSED);
        layer.add(node as u32);
    }

    /// Gives each region that `is_stuck` some first nodes. It begins with a shortest row, which tends to lie
    /// in a corner. If that piece is too small, it takes twice as many nodes each time. It is collective.
    fn start(&mut self, is_stuck: &[bool], layer: &mut Vec<u32>) {
        let (graph, count) = (self.graph, is_stuck.len());
        let rank = graph.halo.ranks.rank() as f64 / graph.halo.ranks.count() as f64;
        let (mut shortest, mut counts) = (vec![(f64::MIN, 0); count], vec![0u64; count]);
        for node in 0..graph.nodes() {
            let group = self.open[node * graph.size] as usize;
            if is_stuck.get(group) != Some(&true) {
                continue;
            }
            let merit = -(graph.row(node).len() as f64 + rank);
            if self.starts[group] > 0
                && counts[group] < 1 << (self.starts[group] - 1).min(u32::BITS)
            {
                counts[group] += 1;
                self.reach(node * graph.size, layer);
            } else if self.starts[group] == 0
                && merit > shortest[group].0
                && graph.row(node).len() > graph.size
                && (!graph.has_lines || graph.holders(node).next().is_some())
            {
                shortest[group] = (merit, node);
            }
        }
        let mut best = Vec::from_iter(shortest.iter().map(|it| it.0));
        graph.halo.ranks.max_each(&mut best);
        for (group, (merit, node)) in shortest.into_iter().enumerate() {
            self.starts[group] += u32::from(is_stuck[group]);
            if merit == best[group] && merit > f64::MIN {
                self.reach(node * graph.size, layer);
            }
        }
    }

    /// Adds the rest of their lines to the nodes of a layer from `first` on. In a mesh of columns, all later layers are then
    /// whole lines too. It is collective.
    fn extend_along_lines(&mut self, layer: &mut Vec<u32>, mut first: usize) {
        for _ in 0..if self.graph.has_lines { LONGEST_SEED } else { 0 } {
            let further = self.next_layer(&layer[first..], Graph::holders);
            if !self.graph.halo.ranks.any(!further.is_empty()) {
                return;
            }
            first = layer.len();
            layer.add_slice(&further);
        }
    }

    /// The own nodes that any rank's part of a layer reaches for the first time, through the `columns` of its nodes. It is
    /// collective.
    fn next_layer<I: Iterator<Item = usize>>(
        &mut self,
        layer: &[u32],
        columns: impl Fn(&'a Graph<'a>, usize) -> I,
    ) -> Vec<u32> {
        let (graph, owned) = (self.graph, self.graph.matrix.rows());
        let (mut next, mut ghosts) = (Vec::new(), Vec::new());
        for (k, &node) in layer.iter().enumerate() {
            if let Some(&later) = layer.get(k + PREFETCH_ROWS) {
                prefetch::row(&graph.matrix.pattern, &[], 0, later as usize * graph.size);
            }
            let group = self.of_nodes[node as usize];
            for j in columns(graph, node as usize) {
                if self.open[j] == group && j < owned {
                    self.reach(j, &mut next);
                } else if self.open[j] == group {
                    self.open[j] = CLOSED;
                    ghosts.add((j - owned) as u32);
                }
            }
        }
        for row in rows_of_ghosts(graph.halo, ghosts) {
            if self.open[row] != CLOSED {
                self.reach(row, &mut next);
            }
        }
        next
    }
}

/// Tells the owners of some `ghosts`, and returns the own rows that other ranks have named. It is collective.
fn rows_of_ghosts(halo: &Halo, mut ghosts: Vec<u32>) -> Vec<usize> {
    ghosts.sort_unstable();
    let numbers = ghosts.iter().map(|&ghost| halo.ghosts[ghost as usize]).collect_vec();
    let count = |link: &Link| {
        let Range { start, end } = halo.partition.of_rank(link.rank);
        let [start, end] =
            [start, end].map(|bound| numbers.partition_point(|&number| number < bound));
        Link { count: end - start, ..*link }
    };
    let sends = Vec::from_iter(halo.receives.iter().map(count));
    let receives = halo.ranks.recount([&sends, &halo.sends]);
    let (named, first) =
        (halo.ranks.deliver([&sends, &receives], &numbers, 1), halo.partition.own().start);
    named.into_iter().map(|number| (number - first) as usize).collect_vec()
}
