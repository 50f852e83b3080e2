//! Ghosts: the rows of other ranks that a rank needs.

use bytemuck::Pod;

use super::{Link, Partition, Ranks};
use crate::exec::memory::{CollectVec, Grow};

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
