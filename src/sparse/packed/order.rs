//! The order in which a level stores and sweeps its nodes.
//!
//! The nodes are cut into chunks, and the chunks coloured so that two of one colour share no
//! entry. A sweep takes colour after colour, and the chunks of each on threads: it is exactly the
//! sequential sweep in that order, however many threads there are.

use std::ops::Range;
use std::sync::{Arc, Weak};

use super::LANES;
use crate::exec::memory::{CollectVec, Grow};
use crate::exec::parallel::GRAIN;
use crate::exec::{Pieces, memory, parallel};
use crate::sparse::graph::Graph;
use crate::sparse::{BlockMatrix, Lines, Pattern, inverse_order, prefetch};
use crate::tuning::kernels::{COLOURING_WINDOW, FEWEST_FRONT_VALUES, MAX_CHUNKS, PREFETCH_SLICES};

/// A slot that holds no node.
pub(crate) const PADDING: u32 = u32::MAX;

/// The top two bits of a node's key are its stage. Each stage is swept after all those before it.
const STAGE: u32 = 1 << 30;

/// The first of the two stages of the late turn.
const LATE_STAGE: usize = 2;

/// Which nodes a sweep takes. Ranks exchange values between the turns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Turn {
    Both,
    Early,
    Late,
}

/// Where each node stands in a level's vectors.
pub(crate) struct Order {
    /// The node in each slot.
    pub(super) nodes: Vec<u32>,
    /// The slot of each node.
    pub(super) slots: Vec<u32>,
    /// For each colour, the slots of its chunks.
    phases: Vec<Vec<Range<usize>>>,
    /// How many of the last colours have the late turn.
    late_phases: usize,
    /// The pattern from which the colours were made, if there are any.
    coloured: Weak<Pattern>,
    /// For each slice, the most entries that a row has before and after its diagonal.
    pub(super) widths: Vec<[u32; 2]>,
    /// If the slots follow lines: the first slot of each, and then the number of slots.
    line_starts: Vec<u32>,
}

/// The nodes of a chunk: a power of two, and no fewer than the reach of a typical row. Each entry of
/// the graph stands for `len` values.
fn chunk_size(graph: &Graph, len: usize) -> usize {
    (2 * parallel::grain(graph.rows(), graph.entries() * len))
        .max(graph.typical_reach())
        .max(graph.rows().div_ceil(MAX_CHUNKS))
        .max(COLOURING_WINDOW)
        .next_power_of_two()
}

/// The chunks of each colour, given which others each is coupled to.
fn colours(touched: &[[bool; MAX_CHUNKS]]) -> Vec<Vec<usize>> {
    let mut colours: Vec<Vec<usize>> = Vec::new();
    for (index, own) in touched.iter().enumerate() {
        let apart = |&other: &usize| !own[other] && !touched[other][index];
        match colours.iter_mut().find(|members| members.iter().all(apart)) {
            Some(members) => members.push(index),
            None => colours.push(vec![index]),
        }
    }
    colours
}

/// Cuts the nodes into chunks, and returns those of each colour.
fn coloured_chunks(graph: &Graph, len: usize) -> Vec<Vec<Range<usize>>> {
    let (nodes, size) = (graph.rows(), chunk_size(graph, len));
    let (count, shift) = (nodes.div_ceil(size), size.ilog2());
    let chunk = |index: usize| index * size..nodes.min((index + 1) * size);
    let touched = parallel::map(count, |index| {
        let mut touched = [false; MAX_CHUNKS];
        for &j in graph.neighbours(chunk(index)) {
            touched[(j >> shift) as usize % MAX_CHUNKS] = true;
        }
        touched
    });
    colours(&touched).into_iter().map(|members| members.into_iter().map(chunk).collect()).collect()
}

/// Gives the nodes of a window keys from `first_key` on, which differ between neighbours.
fn colour_window(graph: &Graph, window: Range<usize>, first_key: u32, keys: &mut [u32]) {
    // The last element stands for all nodes outside the window.
    let (mut own, mut forbidden) = ([0u64; COLOURING_WINDOW + 1], [0u64; COLOURING_WINDOW + 1]);
    let local = |j: u32| (j as usize).wrapping_sub(window.start).min(COLOURING_WINDOW);
    for (at, i) in window.clone().enumerate() {
        let taken = graph.row(i).iter().fold(forbidden[at], |taken, &j| taken | own[local(j)]);
        let colour = taken.trailing_ones();
        if colour == u64::BITS {
            keys[at] = first_key + colour + at as u32;
            continue;
        }
        (keys[at], own[at]) = (first_key + colour, 1 << colour);
        // A later node need not store the entry that mirrors this one.
        for &j in graph.row(i) {
            if local(j) < COLOURING_WINDOW {
                forbidden[local(j)] |= 1 << colour;
            }
        }
    }
}

/// A stable counting sort, by a key below 256.
fn sort_by_byte(from: &[u16], to: &mut [u16], key: impl Fn(usize) -> u32) {
    let mut starts = [0u16; 257];
    from.iter().for_each(|&at| starts[key(at.into()).min(255) as usize + 1] += 1);
    (1..starts.len()).for_each(|key| starts[key] += starts[key - 1]);
    for &at in from {
        let start = &mut starts[key(at.into()).min(255) as usize];
        to[usize::from(*start)] = at;
        *start += 1;
    }
}

/// Appends a window's nodes in slices of one key, with rows of like length together.
/// Each stage has a part of its own.
fn slice_window(
    graph: &Graph,
    window: Range<usize>,
    keys: &[u32],
    parts: &mut [(Vec<u32>, Vec<[u32; 2]>); 4],
) {
    let mut counts = [[0u32; 2]; COLOURING_WINDOW];
    for (counts, i) in counts.iter_mut().zip(window.clone()) {
        let own = keys[i];
        *counts = graph.row(i).iter().fold([0; 2], |[before, after], &j| {
            let other = keys[j as usize];
            [before + u32::from(other < own), after + u32::from(other > own)]
        });
    }
    let (keys, mut spare) = (&keys[window.clone()], [0; COLOURING_WINDOW]);
    let mut sorted: [u16; COLOURING_WINDOW] = std::array::from_fn(|at| at as u16);
    let (sorted, spare) = (&mut sorted[..keys.len()], &mut spare[..keys.len()]);
    sort_by_byte(sorted, spare, |at| counts[at][1]);
    sort_by_byte(spare, sorted, |at| counts[at][0]);
    // Keys beyond the colours rise with the node, so they need a true sort.
    let colour = |at: usize| keys[at] % (2 * COLOURING_WINDOW as u32);
    sort_by_byte(sorted, spare, colour);
    let coloured = spare.partition_point(|&at| colour(at.into()) < u64::BITS);
    spare[coloured..].sort_unstable();
    sort_by_byte(spare, sorted, |at| keys[at] / STAGE);
    for group in sorted.chunk_by(|&a, &b| keys[usize::from(a)] == keys[usize::from(b)]) {
        let (nodes, widths) = &mut parts[(keys[usize::from(group[0])] / STAGE) as usize];
        for slice in group.chunks(LANES) {
            let node =
                |lane| slice.get(lane).map_or(PADDING, |&at| window.start as u32 + u32::from(at));
            nodes.extend_from_slice(&std::array::from_fn::<_, LANES, _>(node));
            let counts = slice.iter().map(|&at| counts[usize::from(at)]);
            widths.push(counts.fold([0; 2], |a, b| [a[0].max(b[0]), a[1].max(b[1])]));
        }
    }
}

impl Order {
    /// Takes the node in each slot, and the chunks of each colour for sweeps over `pattern`.
    fn new(pattern: &Arc<Pattern>, nodes: Vec<u32>, phases: Vec<Vec<Range<usize>>>) -> Self {
        Self { phases, coloured: Arc::downgrade(pattern), ..Self::unswept(pattern.rows(), nodes) }
    }

    /// Takes the number of nodes, and the node in each slot.
    fn unswept(count: usize, nodes: Vec<u32>) -> Self {
        let mut slots = memory::zeros(count);
        for (slot, &node) in nodes.iter().enumerate().filter(|(_, node)| **node != PADDING) {
            slots[node as usize] = slot as u32;
        }
        let (phases, widths, line_starts) = Default::default();
        Self { nodes, slots, phases, late_phases: 0, coloured: Weak::new(), widths, line_starts }
    }

    /// Keeps the nodes in their given order, for a level that is not swept. With `padded`, the slots
    /// form whole slices, as those of [`sliced`](Self::sliced) do.
    pub fn natural(count: usize, padded: bool) -> Self {
        let len = if padded { count.next_multiple_of(LANES) + LANES } else { count };
        let nodes = (0..len).map(|slot| if slot < count { slot as u32 } else { PADDING });
        Self::unswept(count, nodes.collect_vec())
    }

    /// An order in which each node still follows the neighbours that it followed before, so that
    /// sweeps and factors are those of the given numbering. ILU needs that: on coupled flows, a few
    /// cuts can triple the iterations. Threads share each front of independent nodes, if the fronts
    /// are wide enough. Each entry of the pattern stands for `len` values.
    pub fn by_fronts(pattern: &Arc<Pattern>, len: usize) -> Self {
        let count = pattern.rows();
        let mut fronts = memory::zeros::<u32>(count);
        for i in 0..count {
            let (earlier, later) =
                pattern.row(i).split_at(pattern.row(i).partition_point(|&j| (j as usize) < i));
            let front =
                earlier.iter().fold(fronts[i], |front, &j| front.max(fronts[j as usize] + 1));
            later.iter().for_each(|&j| fronts[j as usize] = fronts[j as usize].max(front + 1));
            fronts[i] = front;
        }
        let mut nodes = memory::collect(0..count as u32);
        let depth = 1 + fronts.iter().copied().max().unwrap_or(0) as usize;
        if pattern.entries() * len < depth * FEWEST_FRONT_VALUES {
            return Self::new(pattern, nodes, vec![std::iter::once(0..count).collect()]);
        }
        nodes.sort_by_key(|&node| fronts[node as usize]);
        let (grain, mut end) = (parallel::grain(count, pattern.entries() * len).div_ceil(2), 0);
        let mut chunks = |front: &[u32]| {
            let chunk = |nodes: &[u32]| {
                end += nodes.len();
                end - nodes.len()..end
            };
            front.chunks(grain).map(chunk).collect()
        };
        let phases = nodes
            .chunk_by(|&a, &b| fronts[a as usize] == fronts[b as usize])
            .map(&mut chunks)
            .collect();
        Self::new(pattern, nodes, phases)
    }

    /// Sorts the chunks by colour, and keeps the order of the `walk` within each, or else the given one.
    /// Each entry of the pattern stands for `len` values.
    pub fn chunked(pattern: &Arc<Pattern>, len: usize, walk: Option<&[u32]>) -> Self {
        let graph = &Graph::new(pattern, walk);
        let mut phases = coloured_chunks(graph, len);
        let mut nodes = memory::with_capacity(pattern.rows());
        for chunk in phases.iter_mut().flatten() {
            nodes.extend(chunk.start as u32..chunk.end as u32);
            *chunk = nodes.len() - chunk.len()..nodes.len();
        }
        graph.restore(&mut nodes);
        Self::new(pattern, nodes, phases)
    }

    /// The same chunks without some nodes, and then the chunks again with only those, which have the late turn. The
    /// order has no slices.
    pub fn with_late(self, late: &[u32]) -> Self {
        if late.is_empty() {
            return self;
        }
        let (mut is_late, mut nodes) =
            (memory::filled(false, self.slots.len()), memory::with_capacity(self.nodes.len()));
        late.iter().for_each(|&node| is_late[node as usize] = true);
        let mut phases = [self.phases.clone(), self.phases.clone()];
        for (phases, turn) in phases.iter_mut().zip([false, true]) {
            for chunk in phases.iter_mut().flatten() {
                let start = nodes.len();
                nodes.extend(
                    self.nodes[chunk.clone()]
                        .iter()
                        .filter(|&&node| is_late[node as usize] == turn),
                );
                *chunk = start..nodes.len();
            }
        }
        Self {
            phases: phases.concat(),
            late_phases: self.phases.len(),
            coloured: self.coloured,
            ..Self::unswept(self.slots.len(), nodes)
        }
    }

    /// As [`chunked`](Self::chunked), with the nodes of each line one after another in one chunk.
    pub fn by_lines(pattern: &Arc<Pattern>, len: usize, lines: &Lines) -> Self {
        let size = chunk_size(&Graph::new(pattern, None), len);
        let mut chunk_of = memory::zeros(pattern.rows());
        let (mut chunks, mut first, mut filled) = (Vec::new(), 0, 0);
        for (line, nodes) in lines.each(0..lines.count()).enumerate() {
            nodes.iter().for_each(|&node| chunk_of[node as usize] = chunks.len() as u32);
            filled += nodes.len();
            if filled >= size || line + 1 == lines.count() {
                chunks.push(first..line + 1);
                (first, filled) = (line + 1, 0);
            }
        }
        let touched = parallel::map(chunks.len(), |index| {
            let mut touched = [false; MAX_CHUNKS];
            for &node in lines.each(chunks[index].clone()).flatten() {
                let row = pattern.row(node as usize);
                row.iter().for_each(|&j| touched[chunk_of[j as usize] as usize] = true);
            }
            touched
        });
        let (mut nodes, mut line_starts) = (memory::with_capacity(pattern.rows()), vec![0]);
        let mut place = |index: usize| {
            let start = nodes.len();
            for line in lines.each(chunks[index].clone()) {
                nodes.extend_from_slice(line);
                line_starts.add(nodes.len() as u32);
            }
            start..nodes.len()
        };
        let of_colour = |members: Vec<usize>| members.into_iter().map(&mut place).collect();
        let phases = colours(&touched).into_iter().map(of_colour).collect();
        Self { line_starts, ..Self::new(pattern, nodes, phases) }
    }

    /// The slots of each line among some whole chunks.
    pub fn lines_in(&self, slots: Range<usize>) -> impl DoubleEndedIterator<Item = Range<usize>> {
        let [first, last] = [slots.start, slots.end]
            .map(|slot| self.line_starts.partition_point(|&start| (start as usize) < slot));
        self.line_starts[first..=last].windows(2).map(|ends| ends[0] as usize..ends[1] as usize)
    }

    /// The slots of each chunk.
    pub(super) fn chunks(&self) -> Vec<Range<usize>> {
        self.phases.concat()
    }

    /// Forms slices of `LANES` nodes that share no entry, so that they are swept at once.
    /// The nodes in `first` come before the others of their turn, and the `late` ones have the late turn. The last slice is all padding.
    /// The `walk` is as for [`chunked`](Self::chunked).
    pub fn sliced(
        pattern: &Arc<Pattern>,
        [first, late]: [&[u32]; 2],
        walk: Option<&[u32]>,
    ) -> Self {
        let graph = &Graph::new(pattern, walk);
        let mut phases = coloured_chunks(graph, 1);
        let chunks: Vec<Range<usize>> = phases.iter().flatten().cloned().collect();
        let windows = |chunk: &Range<usize>| {
            let end = chunk.end;
            chunk
                .clone()
                .step_by(COLOURING_WINDOW)
                .map(move |start| start..end.min(start + COLOURING_WINDOW))
        };
        // A node is swept before those with a higher key.
        let mut keys = memory::zeros::<u32>(pattern.rows());
        let pieces = Pieces::new(&mut keys);
        parallel::for_each(chunks.len(), |index| {
            let before: usize =
                chunks[..index].iter().map(|chunk| chunk.len().div_ceil(COLOURING_WINDOW)).sum();
            let keys = pieces.take(chunks[index].clone()).chunks_mut(COLOURING_WINDOW);
            for ((rank, window), keys) in (before..).zip(windows(&chunks[index])).zip(keys) {
                colour_window(graph, window, (rank * 2 * COLOURING_WINDOW) as u32, keys);
            }
        });
        // From 2²⁹ nodes on, the last windows' keys reach the later stages by themselves.
        let has_stages = pattern.rows() < STAGE as usize / 2;
        let [first, late] = [first, late].map(|nodes| if has_stages { nodes } else { &[] });
        if !first.is_empty() || !late.is_empty() {
            let places = walk.map(inverse_order);
            let place =
                |&node: &u32| places.as_ref().map_or(node, |places| places[node as usize]) as usize;
            keys.iter_mut().for_each(|key| *key |= STAGE);
            first.iter().map(place).for_each(|node| keys[node] &= !STAGE);
            late.iter().map(place).for_each(|node| keys[node] |= LATE_STAGE as u32 * STAGE);
        }
        let mut of_chunks = parallel::map(chunks.len(), |index| {
            let room = chunks[index].len() * 5 / 4;
            let is_staged = !first.is_empty() || !late.is_empty();
            let mut part = [room, room * usize::from(is_staged), 0, 0]
                .map(|room| (memory::with_capacity(room), memory::with_capacity(room / LANES)));
            windows(&chunks[index])
                .for_each(|window| slice_window(graph, window, &keys, &mut part));
            part
        });
        let (mut parts, of_a_stage) = (Vec::new(), std::mem::take(&mut phases));
        let mut late_phases = 0;
        for stage in 0..4 {
            if of_chunks.iter().any(|part| !part[stage].0.is_empty()) {
                parts.extend(of_chunks.iter_mut().map(|part| std::mem::take(&mut part[stage])));
                phases.extend_from_slice(&of_a_stage);
                late_phases +=
                    if stage >= LATE_STAGE && !late.is_empty() { of_a_stage.len() } else { 0 };
            }
        }
        let len = parts.iter().map(|part| part.0.len()).sum::<usize>() + LANES;
        let (mut nodes, mut widths) =
            (memory::with_capacity(len), memory::with_capacity(len / LANES));
        for (chunk, part) in phases.iter_mut().flatten().zip(parts) {
            *chunk = nodes.len()..nodes.len() + part.0.len();
            nodes.extend(part.0);
            widths.extend(part.1);
        }
        graph.restore(&mut nodes);
        nodes.extend([PADDING; LANES]);
        widths.push([0; 2]);
        Self { widths, late_phases, ..Self::new(pattern, nodes, phases) }
    }

    /// The same slots, for vectors in which node k has the number `numbers[k]`.
    pub fn renamed(&self, numbers: &[u32]) -> Self {
        let number = |&node: &u32| numbers.get(node as usize).copied().unwrap_or(PADDING);
        Self::unswept(numbers.len(), memory::collect(self.nodes.iter().map(number)))
    }

    /// The same sweeps, for a pattern in which node k has the number `numbers[k]`.
    pub fn for_renamed(self, numbers: &[u32]) -> Self {
        Self { phases: self.phases.clone(), ..self.renamed(numbers) }
    }

    /// The colours of a turn.
    fn phases_of(&self, turn: Turn) -> &[Vec<Range<usize>>] {
        let (early, late) = self.phases.split_at(self.phases.len() - self.late_phases);
        match turn {
            Turn::Both => &self.phases,
            Turn::Early => early,
            Turn::Late => late,
        }
    }

    /// The slots of a turn. Any last slice of padding is a part of the late one.
    pub fn slots_of(&self, turn: Turn) -> Range<usize> {
        let border = self
            .phases_of(Turn::Late)
            .iter()
            .flatten()
            .next()
            .map_or(self.nodes.len(), |chunk| chunk.start);
        match turn {
            Turn::Both => 0..self.nodes.len(),
            Turn::Early => 0..border,
            Turn::Late => border..self.nodes.len(),
        }
    }

    /// The same vectors as single unknowns, of which each node has `size`. It has no padding.
    pub fn by_unknown(&self, size: usize) -> Self {
        let unknowns =
            self.nodes.iter().flat_map(|&node| node * size as u32..(node + 1) * size as u32);
        Self::unswept(self.slots.len() * size, unknowns.collect_vec())
    }

    /// The node in each slot, or `PADDING`.
    pub fn nodes(&self) -> &[u32] {
        &self.nodes
    }

    /// The slot of each node.
    pub fn slots(&self) -> &[u32] {
        &self.slots
    }

    /// Whether the slots form slices.
    pub fn is_sliced(&self) -> bool {
        self.nodes.last() == Some(&PADDING)
    }

    /// Asks for the rows of a scalar matrix that are packed a little after this slice.
    #[inline(always)]
    pub(super) fn prefetch_after(&self, slice: usize, matrix: &BlockMatrix) {
        for &node in self.nodes.iter().skip((slice + PREFETCH_SLICES) * LANES).take(LANES) {
            prefetch::row(matrix.pattern(), matrix.values(), 1, node as usize);
        }
    }

    /// Panics if an entry of `pattern` joins two chunks of one colour, which threads sweep at the
    /// same time. The pattern from which the order was made has no such entry, and is not read.
    pub(super) fn assert_separates(&self, pattern: &Arc<Pattern>) {
        if std::ptr::eq(self.coloured.as_ptr(), Arc::as_ptr(pattern)) {
            return;
        }
        for chunks in self.phases.iter().filter(|chunks| chunks.len() > 1) {
            let colour = chunks[0].start..chunks[chunks.len() - 1].end;
            parallel::for_each(chunks.len(), |index| {
                let own = &chunks[index];
                let nodes = self.nodes[own.clone()].iter().filter(|&&node| node != PADDING);
                let mut slots = nodes
                    .flat_map(|&node| pattern.row(node as usize))
                    .map(|&j| self.slots[j as usize] as usize);
                let apart = slots.all(|slot| own.contains(&slot) || !colour.contains(&slot));
                assert!(apart, "the matrix joins chunks that its order sweeps at the same time");
            });
        }
    }

    /// Runs a task on each chunk, once those that it is coupled to and come before it are done.
    pub(super) fn sweep(&self, turn: Turn, backward: bool, task: &(dyn Fn(Range<usize>) + Sync)) {
        let phases = self.phases_of(turn);
        for phase in 0..phases.len() {
            let chunks = &phases[if backward { phases.len() - 1 - phase } else { phase }];
            // Going backward starts with what the cache still holds.
            parallel::for_each(chunks.len(), |index| {
                task(chunks[if backward { chunks.len() - 1 - index } else { index }].clone());
            });
        }
    }

    /// Runs a task on ranges of slots that hold whole slices, in any order.
    pub(super) fn for_ranges(&self, values: usize, task: &(dyn Fn(Range<usize>) + Sync)) {
        let grain = parallel::grain(self.nodes.len(), values).min(GRAIN).next_multiple_of(LANES);
        parallel::for_ranges(self.nodes.len(), grain, task);
    }
}
