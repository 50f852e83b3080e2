//! Which rank owns which rows.

use std::ops::Range;
use std::sync::Arc;

use super::{Link, Ranks};

/// Each rank owns a contiguous range of the global numbers, and the ranges are in the ranks' order.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Partition {
    starts: Arc<[u64]>,
    rank: usize,
}

impl Partition {
    /// Makes the partition in which this rank has `owned` rows. It is collective.
    pub fn of(ranks: &Ranks, owned: usize) -> Self {
        let ends = ranks.gather(owned as u64).into_iter().scan(0, |end, count| {
            *end += count;
            Some(*end)
        });
        Self { starts: [0].into_iter().chain(ends).collect(), rank: ranks.rank() }
    }

    /// Cuts `total` rows as evenly as possible into multiples of `unit`, which divides `total`.
    pub fn even(ranks: &Ranks, total: u64, unit: u64) -> Self {
        let (count, units) = (ranks.count() as u64, total / unit);
        let starts = (0..=count).map(|rank| (units * rank).div_ceil(count) * unit).collect();
        Self { starts, rank: ranks.rank() }
    }

    /// The same partition, counted in nodes of `size` rows. No node may straddle two ranks.
    pub fn in_nodes(&self, size: usize) -> Self {
        Self { starts: self.starts.iter().map(|start| start / size as u64).collect(), ..*self }
    }

    /// The reverse of [`in_nodes`](Self::in_nodes).
    pub fn by_unknown(&self, size: usize) -> Self {
        Self { starts: self.starts.iter().map(|start| start * size as u64).collect(), ..*self }
    }

    /// Hands the rows of consecutive ranks to the first of them, until each owner has at least
    /// `least`. What is left at the end goes to the last owner.
    pub fn gathered(&self, least: u64) -> Self {
        let (mut starts, total, mut last) = (self.starts.to_vec(), self.total(), 0);
        let mut opens = vec![true; starts.len()];
        for rank in 1..starts.len() - 1 {
            opens[rank] = starts[rank] - last >= least && total - starts[rank] >= least;
            last = if opens[rank] { starts[rank] } else { last };
        }
        for rank in (1..starts.len() - 1).rev().filter(|&rank| !opens[rank]) {
            starts[rank] = starts[rank + 1];
        }
        Self { starts: starts.into(), ..*self }
    }

    pub fn total(&self) -> u64 {
        self.starts[self.starts.len() - 1]
    }

    pub fn of_rank(&self, rank: usize) -> Range<u64> {
        self.starts[rank]..self.starts[rank + 1]
    }

    /// This rank's numbers.
    pub fn own(&self) -> Range<u64> {
        self.of_rank(self.rank)
    }

    pub fn owned(&self) -> usize {
        (self.own().end - self.own().start) as usize
    }

    /// Whether one rank owns everything.
    pub fn is_on_one(&self) -> bool {
        self.starts.iter().all(|&start| start == 0 || start == self.total())
    }

    pub fn owner(&self, number: u64) -> usize {
        self.starts.partition_point(|&start| start <= number) - 1
    }

    /// Counts how many of the global `numbers` each rank owns. They must be sorted by owner.
    pub fn links(&self, numbers: impl IntoIterator<Item = u64>) -> Vec<Link> {
        let mut links: Vec<Link> = Vec::new();
        for number in numbers {
            match links.last_mut() {
                Some(last) if self.of_rank(last.rank).contains(&number) => last.count += 1,
                _ => links.push(Link { rank: self.owner(number), count: 1 }),
            }
        }
        links
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gathering_leaves_no_owner_short() {
        let partition = Partition { starts: [0, 3, 3, 7, 20, 22, 31, 33].into(), rank: 0 };
        assert_eq!(*partition.gathered(5).starts, [0, 7, 7, 7, 20, 33, 33, 33]);
        assert_eq!(*partition.gathered(u64::MAX).starts, [0, 33, 33, 33, 33, 33, 33, 33]);
        assert_eq!([2, 3, 32].map(|number| partition.owner(number)), [0, 2, 6]);
    }
}
