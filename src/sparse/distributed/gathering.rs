//! Bringing the rows of a matrix, and vectors, to the first rank.

use bytemuck::Pod;

use crate::comm::{Link, Ranks};
use crate::exec::memory::{self, CollectVec, Grow};
use crate::sparse::{Matrix, Pattern};
use crate::tuning::direct::GATHERING_BYTES_PER_ENTRY;

/// The ways between each rank and the first.
pub(crate) struct Gathering {
    ranks: Ranks,
    /// Each rank but the first has one link to it, unless it has no rows. The first has one from each of
    /// those.
    sends: Vec<Link>,
    receives: Vec<Link>,
}

impl Gathering {
    /// The bytes that the first rank needs to gather a matrix that ranks share, if they are more than
    /// `max_bytes`. It is collective.
    pub fn lacking_bytes(matrix: &Matrix, max_bytes: usize) -> Option<usize> {
        let [entries] = matrix.ranks().counted([matrix.entries()]);
        let bytes = GATHERING_BYTES_PER_ENTRY.saturating_mul(entries);
        let is_too_large = bytes > max_bytes || matrix.global_rows() > Matrix::MAX_DIMENSION as u64;
        (matrix.ranks().are_several() && is_too_large)
            .then_some(bytes.max(max_bytes.saturating_add(1)))
    }

    /// For the rows of a matrix. It is collective.
    pub fn new(matrix: &Matrix) -> Self {
        Self::of_rows(matrix.ranks(), matrix.rows())
    }

    /// For vectors of which this rank has so many `rows`. It is collective.
    pub fn of_rows(ranks: &Ranks, rows: usize) -> Self {
        let ranks = ranks.clone();
        let counts = ranks.gather(rows as u64).into_iter().enumerate().skip(1);
        let all = counts
            .map(|(rank, count)| Link { rank, count: count as usize })
            .filter(|link| link.count > 0);
        let own = all.clone().filter(|link| link.rank == ranks.rank());
        let sends = own.map(|link| Link { rank: 0, ..link }).collect();
        Self { sends, receives: all.filter(|_| ranks.rank() == 0).collect(), ranks }
    }

    /// The whole of a short vector on every rank, from each rank's `part`. It is collective.
    pub fn on_all(ranks: &Ranks, part: &[f64]) -> Vec<f64> {
        let gathering = Self::of_rows(ranks, part.len());
        let others: usize = gathering.receives.iter().map(|link| link.count).sum();
        let mut whole = vec![0.0; if ranks.rank() == 0 { part.len() + others } else { 0 }];
        gathering.gather(part, &mut whole);
        ranks.first(Some(whole)).unwrap_or_default().1
    }

    /// The whole matrix on the first rank, and `None` on the others. It is collective.
    pub fn matrix(&self, rows: &Matrix) -> Option<Matrix> {
        if !self.ranks.are_several() {
            return Some(rows.clone());
        }
        let (is_first, size) = (self.ranks.rank() == 0, rows.global_rows() as usize);
        let counts = self.ranks.gather(rows.entries() as u64);
        let room = if is_first { counts.iter().sum::<u64>() as usize } else { rows.entries() };
        let numbers = memory::collect((0..rows.columns()).map(|j| rows.global_column(j) as u32));
        let higher = rows.rows()
            + numbers[rows.rows()..].partition_point(|&j| u64::from(j) < rows.first_row());
        let (mut indices, mut values) = (memory::with_capacity(room), memory::with_capacity(room));
        for (columns, entries) in (0..rows.rows()).map(|i| rows.row(i)) {
            let [lower, higher] =
                [rows.rows(), higher].map(|j| columns.partition_point(|&k| (k as usize) < j));
            for stretch in [lower..higher, 0..lower, higher..columns.len()] {
                indices.extend(columns[stretch.clone()].iter().map(|&j| numbers[j as usize]));
                values.extend_from_slice(&entries[stretch]);
            }
        }
        let mut lengths = (0..rows.rows()).map(|i| rows.row(i).0.len()).collect_vec();
        let in_entries = |links: &[Link], sender: &dyn Fn(&Link) -> usize| {
            Vec::from_iter(
                links.iter().map(|link| Link { count: counts[sender(link)] as usize, ..*link }),
            )
        };
        let links = [
            in_entries(&self.sends, &|_| self.ranks.rank()),
            in_entries(&self.receives, &|link| link.rank),
        ];
        self.append([&self.sends, &self.receives], &mut lengths);
        self.append([&links[0], &links[1]], &mut indices);
        self.append([&links[0], &links[1]], &mut values);
        is_first.then(|| {
            let mut starts = memory::zeros(size + 1);
            (0..size).for_each(|i| starts[i + 1] = starts[i] + lengths[i]);
            Matrix {
                is_complex: rows.is_complex,
                ..Matrix::new(Pattern::new(size, starts, indices), values)
            }
        })
    }

    /// Appends the other ranks' items to those of the first.
    fn append<T: Pod>(&self, [sends, receives]: [&[Link]; 2], items: &mut Vec<T>) {
        let own = items.len();
        items.set_length(own + receives.iter().map(|link| link.count).sum::<usize>(), T::zeroed());
        let (own, others) = items.split_at_mut(own);
        self.ranks.exchange(
            (sends, if self.ranks.rank() == 0 { &[] } else { own }),
            (receives, others),
            1,
            &mut || (),
        );
    }

    /// Fills the first rank's `whole` vector with each rank's `part`. It is collective.
    pub fn gather(&self, part: &[f64], whole: &mut [f64]) {
        let (kept, sent) = part.split_at(if self.ranks.rank() == 0 { part.len() } else { 0 });
        let (own, others) = whole.split_at_mut(kept.len());
        self.ranks.exchange((&self.sends, sent), (&self.receives, others), 1, &mut || {
            own.copy_from_slice(kept)
        });
    }

    /// The reverse of [`gather`](Self::gather).
    pub fn scatter(&self, whole: &[f64], part: &mut [f64]) {
        let (kept, received) =
            part.split_at_mut(if self.ranks.rank() == 0 { part.len() } else { 0 });
        let (own, others) = whole.split_at(kept.len());
        self.ranks.exchange((&self.receives, others), (&self.sends, received), 1, &mut || {
            kept.copy_from_slice(own)
        });
    }
}
