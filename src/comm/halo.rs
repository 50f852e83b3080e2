//! Ghosts: the rows of other ranks that a rank needs.

use bytemuck::Pod;

use super::{Link, Partition, Ranks};
use crate::exec::memory::{self, CollectVec, Grow};

/// Says which ghosts a rank needs, and which of its rows other ranks need. A rank numbers its own
/// rows from 0, and its ghosts after them.
#[derive(Debug)]
pub(crate) struct Halo {
    pub ranks: Ranks,
    pub partition: Partition,
    /// The global numbers of the ghosts, in rising order.
    pub ghosts: Vec<u64>,
    /// Where the ghosts come from, and where `sent` goes.
    pub receives: Vec<Link>,
    pub sends: Vec<Link>,
    /// The own rows that are other ranks' ghosts, rank after rank.
    pub sent: Vec<u32>,
}

/// Rows of blocks with global column numbers, packed to be sent to other ranks.
#[derive(Default)]
pub(crate) struct Parcel {
    lengths: Vec<u64>,
    columns: Vec<u64>,
    values: Vec<f64>,
}

impl Parcel {
    pub fn push(&mut self, columns: impl ExactSizeIterator<Item = u64>, values: &[f64]) {
        self.lengths.add(columns.len() as u64);
        self.columns.add_all(columns);
        self.values.add_slice(values);
    }

    pub fn entries(&self) -> usize {
        self.columns.len()
    }

    /// The columns and values of each row, for blocks of `len` values.
    pub fn rows(&self, len: usize) -> impl Iterator<Item = (&[u64], &[f64])> {
        self.lengths.iter().scan(0, move |end, &length| {
            let span = *end..*end + length as usize;
            *end = span.end;
            Some((&self.columns[span.clone()], &self.values[span.start * len..span.end * len]))
        })
    }

    /// Sends the rows along one list of links, and gives those that arrive along another.
    pub fn deliver(&self, ranks: &Ranks, links: [&[Link]; 2], len: usize) -> Self {
        let lengths = ranks.deliver(links, &self.lengths, 1);
        let in_entries = |links: &[Link], lengths: &[u64]| -> Vec<Link> {
            let mut lengths = lengths.iter();
            let mut entries = |rows| lengths.by_ref().take(rows).sum::<u64>() as usize;
            links.iter().map(|link| Link { count: entries(link.count), ..*link }).collect_vec()
        };
        let links = [&in_entries(links[0], &self.lengths)[..], &in_entries(links[1], &lengths)];
        let columns = ranks.deliver(links, &self.columns, 1);
        Self { lengths, columns, values: ranks.deliver(links, &self.values, len) }
    }
}

impl Halo {
    /// Takes the global numbers that this rank needs, in any order and perhaps with its own.
    pub fn new(ranks: &Ranks, partition: Partition, mut ghosts: Vec<u64>) -> Self {
        let own = partition.own();
        ghosts.retain(|ghost| !own.contains(ghost));
        ghosts.sort_unstable();
        ghosts.dedup();
        ghosts.shrink_to_fit();
        let receives = partition.links(ghosts.iter().copied());
        let sends = ranks.answer(&receives);
        let wanted = ranks.deliver([&receives, &sends], &ghosts, 1);
        let sent = wanted.into_iter().map(|number| (number - own.start) as u32).collect_vec();
        Self { ranks: ranks.clone(), partition, ghosts, receives, sends, sent }
    }

    /// The halo of a process that owns all the `rows`, and has no ghosts.
    pub fn empty(rows: usize) -> Self {
        let alone = Ranks::default();
        Self::new(&alone, Partition::of(&alone, rows), Vec::new())
    }

    /// Whether the ghosts are whole nodes of `size` rows.
    pub fn has_whole_nodes(&self, size: usize) -> bool {
        let is_node = |rows: &[u64]| {
            rows[0].is_multiple_of(size as u64)
                && rows.get(size - 1) == Some(&(rows[0] + size as u64 - 1))
        };
        self.ghosts.chunks(size).all(is_node)
    }

    /// The same halo, counted in nodes of `size` rows. Every rank must have [whole ones](Self::has_whole_nodes).
    pub fn in_nodes(&self, size: usize) -> Self {
        let links = |links: &[Link]| {
            links.iter().map(|it| Link { count: it.count / size, ..*it }).collect()
        };
        Self {
            ranks: self.ranks.clone(),
            partition: self.partition.in_nodes(size),
            ghosts: self.ghosts.iter().step_by(size).map(|ghost| ghost / size as u64).collect_vec(),
            receives: links(&self.receives),
            sends: links(&self.sends),
            sent: self.sent.iter().step_by(size).map(|row| row / size as u32).collect_vec(),
        }
    }

    /// The reverse of [`in_nodes`](Self::in_nodes).
    pub fn by_unknown(&self, size: usize) -> Self {
        let links = |links: &[Link]| {
            links.iter().map(|it| Link { count: it.count * size, ..*it }).collect()
        };
        let (wide, narrow) = (size as u64, size as u32);
        Self {
            ranks: self.ranks.clone(),
            partition: self.partition.by_unknown(size),
            ghosts: self
                .ghosts
                .iter()
                .flat_map(|node| node * wide..(node + 1) * wide)
                .collect_vec(),
            receives: links(&self.receives),
            sends: links(&self.sends),
            sent: self
                .sent
                .iter()
                .flat_map(|node| node * narrow..(node + 1) * narrow)
                .collect_vec(),
        }
    }

    /// The halo of another numbering, in which this rank has `owned` rows. Each old one has a `place` among
    /// those, or none. It also returns the new local number of each ghost. It is collective.
    pub fn renumbered(
        &self,
        owned: usize,
        place: impl Fn(usize) -> Option<u32>,
    ) -> (Self, Vec<Option<u32>>) {
        let partition = Partition::of(&self.ranks, owned);
        let first = partition.own().start;
        let numbers =
            self.fetch(|row| place(row).map_or(u64::MAX, |place| first + u64::from(place)));
        let kept = numbers.iter().copied().filter(|&number| number != u64::MAX).collect_vec();
        let halo = Self::new(&self.ranks, partition, kept);
        let places = numbers.iter().map(|&number| halo.local(number)).collect_vec();
        (halo, places)
    }

    /// Numbers things that ranks know by the `names` of a `directory`, such as the vertices of their
    /// edges. Each goes to the lowest rank that names it, which numbers them in the order of its list.
    /// Returns their halo, and the local number for each name. No name is listed twice. It is collective.
    pub fn adopting(ranks: &Ranks, directory: Partition, names: &[u64]) -> (Self, Vec<u32>) {
        let listing = Self::new(ranks, directory, memory::copy(names));
        let listed =
            names.iter().filter_map(|&name| Some(listing.local(name)? as usize)).collect_vec();
        let lowest = |values: &dyn Fn(usize) -> u64| {
            let mut all = memory::filled(u64::MAX, listing.known());
            listed.iter().enumerate().for_each(|(k, &at)| all[at] = values(k));
            listing.combine(&mut all, u64::min);
            listed.iter().map(|&at| all[at]).collect_vec()
        };
        let (rank, mut count) = (ranks.rank() as u64, 0);
        let mut place = |owner: u64| {
            count += u64::from(owner == rank);
            (owner == rank).then(|| count - 1)
        };
        let places = lowest(&|_| rank).into_iter().map(&mut place).collect_vec();
        let partition = Partition::of(ranks, count as usize);
        let numbers =
            lowest(&|k| places[k].map_or(u64::MAX, |place| partition.own().start + place));
        let halo = Self::new(ranks, partition, memory::copy(&numbers));
        let locals = numbers.iter().filter_map(|&number| halo.local(number)).collect_vec();
        (halo, locals)
    }

    pub fn owned(&self) -> usize {
        self.partition.owned()
    }

    /// The number of own rows plus the number of ghosts.
    pub fn known(&self) -> usize {
        self.owned() + self.ghosts.len()
    }

    pub fn global(&self, local: usize) -> u64 {
        match local.checked_sub(self.owned()) {
            Some(ghost) => self.ghosts[ghost],
            None => self.partition.own().start + local as u64,
        }
    }

    pub fn local(&self, global: u64) -> Option<u32> {
        let own = self.partition.own();
        match own.contains(&global) {
            true => Some((global - own.start) as u32),
            false => Some((self.owned() + self.ghosts.binary_search(&global).ok()?) as u32),
        }
    }

    /// Returns a value for each ghost, which its owner computes as `value(row)`.
    pub fn fetch<T: Pod>(&self, value: impl Fn(usize) -> T) -> Vec<T> {
        let outgoing: Vec<T> = self.sent.iter().map(|&row| value(row as usize)).collect_vec();
        self.ranks.deliver([&self.sends, &self.receives], &outgoing, 1)
    }

    /// Appends the ghosts' values to those of the own rows. Each row has `width` elements.
    pub fn complete<T: Pod>(&self, values: &mut Vec<T>, width: usize) {
        let rows = self.sent.iter().flat_map(|&row| &values[row as usize * width..][..width]);
        let outgoing: Vec<T> = rows.copied().collect_vec();
        values.truncate(self.owned() * width);
        values.add_all(self.ranks.deliver([&self.sends, &self.receives], &outgoing, width));
    }

    /// Replaces each rank's value for each own row and each ghost by what `join` makes of all ranks' values.
    pub fn combine<T: Pod>(&self, values: &mut Vec<T>, join: impl Fn(T, T) -> T) {
        for (&row, value) in self.sent.iter().zip(self.give_back(&values[self.owned()..])) {
            values[row as usize] = join(values[row as usize], value);
        }
        self.complete(values, 1);
    }

    /// Replaces each rank's share of a sum for each own row and each ghost by the whole sum.
    pub fn add_up(&self, sums: &mut Vec<f64>) {
        self.combine(sums, |sum, share| sum + share);
    }

    /// The marks of the own rows, followed by those of the ghosts.
    pub fn marks_with_ghosts(&self, marks: &[bool]) -> Vec<bool> {
        let of_ghosts = self.fetch(|row| u8::from(marks[row])).into_iter().map(|mark| mark != 0);
        marks[..self.owned()].iter().copied().chain(of_ghosts).collect_vec()
    }

    /// Sends a value for each ghost to its owner. What arrives belongs to the rows in `sent`.
    pub fn give_back<T: Pod>(&self, of_ghosts: &[T]) -> Vec<T> {
        self.ranks.deliver([&self.receives, &self.sends], of_ghosts, 1)
    }
}

impl PartialEq for Halo {
    fn eq(&self, other: &Self) -> bool {
        (&self.partition, &self.ghosts) == (&other.partition, &other.ghosts)
    }
}
