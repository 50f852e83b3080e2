//! Moving rows to other ranks. Those that meet on a rank keep their order.

use std::ops::Range;

use bytemuck::Pod;

use crate::comm::{Halo, Link, Partition, Ranks};
use crate::exec::memory::{self, CollectVec, Grow};
use crate::sparse::{DenseMatrix, Matrix, Pattern};
use crate::tuning::ranks::MOVED_BATCH;

/// The column of an entry that will be a ghost's, while it travels.
const ELSEWHERE: u32 = u32::MAX;

/// Where each node goes. A vector or a matrix that is moved has equally many rows for each node.
pub(crate) struct Redistribution {
    ranks: Ranks,
    /// The partition of the nodes afterwards.
    partition: Partition,
    /// The own nodes in the order in which they are sent, and the new global number of each own node.
    order: Vec<u32>,
    numbers: Vec<u64>,
    sends: Vec<Link>,
    receives: Vec<Link>,
}

impl Redistribution {
    /// Takes the new owner of each of this rank's nodes. It is collective, as is all that follows.
    pub fn new(ranks: &Ranks, owners: &[u32]) -> Self {
        let mut starts = vec![0; ranks.count() + 1];
        owners.iter().for_each(|&owner| starts[owner as usize + 1] += 1);
        let links = starts[1..].iter().enumerate().map(|(rank, &count)| Link { rank, count });
        let sends = Vec::from_iter(links.filter(|link| link.count > 0));
        (0..ranks.count()).for_each(|rank| starts[rank + 1] += starts[rank]);
        let mut order = memory::zeros::<u32>(owners.len());
        for (node, &owner) in (0..).zip(owners) {
            order[starts[owner as usize]] = node;
            starts[owner as usize] += 1;
        }
        let receives = ranks.answer(&sends);
        let partition = Partition::of(ranks, receives.iter().map(|link| link.count).sum());
        let given = ranks.deliver([&receives, &sends], &partition.own().collect_vec(), 1);
        let mut numbers = memory::zeros(owners.len());
        order.iter().zip(given).for_each(|(&node, number)| numbers[node as usize] = number);
        Self { ranks: ranks.clone(), partition, order, numbers, sends, receives }
    }

    /// The rows for each node, where this rank has so many `rows` before the move.
    fn width(&self, rows: usize) -> usize {
        self.ranks.max([rows.checked_div(self.order.len()).unwrap_or(0) as f64])[0] as usize
    }

    /// Moves a vector with `width` elements for each node into `moved`, by way of a `buffer`.
    pub fn move_into<T: Pod>(
        &self,
        (values, width): (&[T], usize),
        buffer: &mut Vec<T>,
        moved: &mut Vec<T>,
    ) {
        buffer.clear();
        match width {
            1 => buffer.add_all(self.order.iter().map(|&node| values[node as usize])),
            _ => self
                .order
                .iter()
                .for_each(|&node| buffer.add_slice(&values[node as usize * width..][..width])),
        }
        moved.set_length(self.partition.owned() * width, T::zeroed());
        self.ranks.exchange((&self.sends, buffer), (&self.receives, moved), width, &mut || ());
    }

    /// The reverse of [`move_into`](Self::move_into).
    pub fn move_back(
        &self,
        (moved, width): (&[f64], usize),
        buffer: &mut Vec<f64>,
        values: &mut [f64],
    ) {
        buffer.set_length(values.len(), 0.0);
        self.ranks.exchange((&self.receives, moved), (&self.sends, buffer), width, &mut || ());
        for (&node, arrived) in self.order.iter().zip(buffer.chunks_exact(width)) {
            values[node as usize * width..]
                .iter_mut()
                .zip(arrived)
                .for_each(|(to, value)| *to = *value);
        }
    }

    /// A vector after the move.
    pub fn vector<T: Pod>(&self, values: &[T]) -> Vec<T> {
        let mut moved = Vec::new();
        self.move_into((values, self.width(values.len())), &mut Vec::new(), &mut moved);
        moved
    }

    /// Some vectors after the move.
    pub fn table(&self, table: &DenseMatrix) -> DenseMatrix {
        let mut moved =
            DenseMatrix::zeros(self.partition.owned() * self.width(table.rows()), table.columns());
        (0..table.columns())
            .for_each(|c| moved.column_mut(c).copy_from_slice(&self.vector(table.column(c))));
        moved
    }

    /// The rows in the order in which they are sent, each with its new owner.
    fn sent_rows(&self, width: usize) -> impl Iterator<Item = (usize, usize)> {
        let owners = self.sends.iter().flat_map(|link| std::iter::repeat_n(link.rank, link.count));
        let rows = move |(&node, owner): (&u32, usize)| {
            (node as usize * width..(node as usize + 1) * width).map(move |i| (i, owner))
        };
        self.order.iter().zip(owners).flat_map(rows)
    }

    /// Where each row of a matrix starts after the move, and the links along which the entries travel.
    fn layout(&self, matrix: &Matrix, width: usize) -> (Vec<usize>, [Vec<Link>; 2]) {
        let lengths =
            self.sent_rows(width).map(|(i, _)| matrix.row(i).0.len() as u32).collect_vec();
        let arrived = self.ranks.deliver([&self.sends, &self.receives], &lengths, width);
        let in_entries = |links: &[Link], lengths: &[u32]| {
            let mut lengths = lengths.iter().map(|&length| length as usize);
            Vec::from_iter(
                links
                    .iter()
                    .map(|it| Link { count: lengths.by_ref().take(it.count * width).sum(), ..*it }),
            )
        };
        let mut starts = memory::zeros(arrived.len() + 1);
        (0..arrived.len()).for_each(|i| starts[i + 1] = starts[i] + arrived[i] as usize);
        (starts, [in_entries(&self.sends, &lengths), in_entries(&self.receives, &arrived)])
    }

    /// A matrix whose rows move and whose columns stay as they are, such as a gradient.
    pub fn rows(&self, matrix: &Matrix) -> Matrix {
        let width = self.width(matrix.rows());
        let (starts, [sends, receives]) = self.layout(matrix, width);
        let (mut indices, mut values) = (Vec::new(), Vec::new());
        for (columns, entries) in self.sent_rows(width).map(|(i, _)| matrix.row(i)) {
            indices.add_slice(columns);
            values.add_slice(entries);
        }
        let indices = self.ranks.deliver([&sends, &receives], &indices, 1);
        Matrix::new(
            Pattern::new(matrix.columns(), starts, indices),
            self.ranks.deliver([&sends, &receives], &values, 1),
        )
    }

    /// A square matrix after the move, and how to move further values in its pattern.
    pub fn matrix(&self, matrix: &Matrix) -> (Matrix, Route) {
        let (width, ranks) = (self.width(matrix.rows()), &self.ranks);
        let partition = self.partition.by_unknown(width);
        let mut numbers = memory::with_capacity(matrix.columns());
        numbers.extend(
            self.numbers.iter().flat_map(|node| node * width as u64..(node + 1) * width as u64),
        );
        matrix.halo().inspect(|halo| halo.complete(&mut numbers, 1));
        let (starts, links) = self.layout(matrix, width);

        let mut sorter = Sorter::new(matrix, &numbers);
        let (mut ghosts, mut ghost_links) = (Vec::new(), self.sends.clone());
        let mut rows = self.sent_rows(width);
        for link in &mut ghost_links {
            let (theirs, before) = (partition.of_rank(link.rank), ghosts.len());
            rows.by_ref()
                .take(link.count * width)
                .for_each(|(i, _)| sorter.add(i, &theirs, &mut ghosts));
            link.count = ghosts.len() - before;
            sorter.closed = sorter.runs.len();
        }
        let Sorter { indices, runs, .. } = sorter;
        let mut indices = ranks.deliver([&links[0], &links[1]], &{ indices }, 1);
        let ghosts = ranks.deliver(
            [&ghost_links, &ranks.recount([&ghost_links, &self.receives])],
            &ghosts,
            1,
        );
        let halo = Halo::new(ranks, partition, memory::copy(&ghosts));
        let places = ghosts.iter().filter_map(|&ghost| halo.local(ghost));
        indices
            .iter_mut()
            .filter(|j| **j == ELSEWHERE)
            .zip(places)
            .for_each(|(j, place)| *j = place);

        let mut origins =
            self.vector(&memory::collect((0..matrix.rows()).map(|i| matrix.users_number(i))));
        halo.complete(&mut origins, 1);
        let route = Route { runs, links };
        let moved = Matrix::new(Pattern::new(halo.known(), starts, indices), route.values(matrix));
        (Matrix { is_complex: matrix.is_complex, ..moved.within(halo).moved_from(origins) }, route)
    }
}

/// Entries that follow each other both before and after a move: the place of the first, and their number.
type Run = (usize, u32);

/// The way that the values of one pattern take.
pub(crate) struct Route {
    /// The entries in the order in which they are sent.
    runs: Vec<Run>,
    links: [Vec<Link>; 2],
}

impl Route {
    /// The values travel in batches, since fresh memory for all of them would cost more than their way does.
    fn values(&self, matrix: &Matrix) -> Vec<f64> {
        let (ranks, [sends, receives]) = (matrix.ranks(), &self.links);
        let mut moved = memory::zeros(receives.iter().map(|link| link.count).sum());
        let (mut rest, mut runs) = (&mut moved[..], self.runs.iter());
        let mut places = Vec::from_iter(
            receives.iter().map(|link| rest.split_off_mut(..link.count).unwrap_or_default()),
        );
        // For each link, what is left of the run at hand, and the runs after it.
        let mut sources = Vec::from_iter(sends.iter().map(|link| {
            let (source, mut count) = ((&matrix.values[..0], runs.clone()), 0);
            while count < link.count {
                count += runs.next().map_or(link.count, |run| run.1 as usize);
            }
            source
        }));
        let longest =
            ranks.max([sends.iter().map(|link| link.count).max().unwrap_or(0) as f64])[0] as usize;
        let (mut outgoing, mut incoming) = (Vec::new(), Vec::new());
        for done in (0..longest).step_by(MOVED_BATCH) {
            let batch = |link: &Link| Link {
                count: link.count.saturating_sub(done).min(MOVED_BATCH),
                ..*link
            };
            let [sends, receives] =
                [sends, receives].map(|links| Vec::from_iter(links.iter().map(batch)));
            outgoing.clear();
            for (link, (run, runs)) in sends.iter().zip(&mut sources) {
                let end = outgoing.len() + link.count;
                while outgoing.len() < end {
                    if run.is_empty()
                        && let Some(&(first, count)) = runs.next()
                    {
                        *run = &matrix.values[first..][..count as usize];
                    }
                    outgoing.add_slice(
                        run.split_off(..run.len().min(end - outgoing.len())).unwrap_or_default(),
                    );
                }
            }
            incoming.set_length(receives.iter().map(|link| link.count).sum(), 0.0);
            ranks.exchange((&sends, &outgoing), (&receives, &mut incoming), 1, &mut || ());
            let mut arrived = &incoming[..];
            for (link, place) in receives.iter().zip(&mut places) {
                let values = arrived.split_off(..link.count).unwrap_or_default();
                place.split_off_mut(..link.count).unwrap_or_default().copy_from_slice(values);
            }
        }
        moved
    }

    /// The `last` matrix that was moved, with the values of another that had the same pattern. It is collective.
    pub fn refilled(&self, last: &Matrix, matrix: &Matrix) -> Matrix {
        Matrix { values: self.values(matrix).into(), ..last.clone() }
    }
}

/// Puts the entries of each row in the order that its new owner needs: its own columns, and then its ghosts.
struct Sorter<'a> {
    matrix: &'a Matrix,
    /// The new global number of each column.
    numbers: &'a [u64],
    /// The first ghost that belongs to a higher rank.
    higher: u32,
    /// The columns as the new owners number them, and where the entries come from.
    indices: Vec<u32>,
    runs: Vec<Run>,
    /// The runs that go to earlier ranks, and so cannot grow.
    closed: usize,
    /// The entries of the present row that will be ghosts'.
    elsewhere: Vec<(u64, usize)>,
}

impl<'a> Sorter<'a> {
    fn new(matrix: &'a Matrix, numbers: &'a [u64]) -> Self {
        let lower = matrix
            .halo()
            .map_or(0, |halo| halo.ghosts.partition_point(|&j| j < matrix.first_row()));
        let (indices, higher) =
            (memory::with_capacity(matrix.entries()), (matrix.rows() + lower) as u32);
        Self {
            matrix,
            numbers,
            higher,
            indices,
            runs: memory::with_capacity(4 * matrix.rows()),
            closed: 0,
            elsewhere: Vec::new(),
        }
    }

    /// Adds a row for the rank that is to own the numbers `theirs`.
    #[inline]
    fn add(&mut self, i: usize, theirs: &Range<u64>, ghosts: &mut Vec<u64>) {
        let (columns, first) = (self.matrix.pattern.row(i), self.matrix.pattern.starts()[i]);
        let [lower, higher] =
            [self.matrix.rows() as u32, self.higher].map(|j| columns.partition_point(|&k| k < j));
        // In the user's order, the columns that go to one rank have rising numbers there.
        for stretch in [lower..higher, 0..lower, higher..columns.len()] {
            let mut start = stretch.start;
            for (k, &j) in stretch.clone().zip(&columns[stretch.clone()]) {
                let number = self.numbers[j as usize];
                if theirs.contains(&number) {
                    self.indices.push((number - theirs.start) as u32);
                } else {
                    self.elsewhere.push((number, first + k));
                    self.take(first + start, k - start);
                    start = k + 1;
                }
            }
            self.take(first + start, stretch.end - start);
        }
        let mut elsewhere = std::mem::take(&mut self.elsewhere);
        elsewhere.sort_unstable();
        for (number, at) in elsewhere.drain(..) {
            ghosts.add(number);
            self.indices.push(ELSEWHERE);
            self.take(at, 1);
        }
        self.elsewhere = elsewhere;
    }

    /// Sends so many entries next, from the `first` on.
    #[inline]
    fn take(&mut self, first: usize, count: usize) {
        match self.runs[self.closed..].last_mut() {
            _ if count == 0 => {}
            Some((start, length)) if *start + *length as usize == first && *length < 1 << 31 => {
                *length += count as u32
            }
            _ => self.runs.add((first, count as u32)),
        }
    }
}
