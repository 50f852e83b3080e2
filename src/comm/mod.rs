//! Rows that are spread over processes, and what those processes tell each other.
//!
//! Whatever communicates is collective: every rank calls it, in the same order, and never from a
//! task of [`parallel`](crate::exec::parallel). So a branch that leads to such a call must be taken on a
//! value that all ranks share.

mod ghosted;
mod guard;
mod halo;
mod messenger;
#[cfg(feature = "mpi")]
#[expect(unsafe_code, reason = "it calls MPI")]
mod mpi;
mod partition;
#[cfg(test)]
mod threads;

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bytemuck::{Pod, cast_slice, cast_slice_mut};

#[cfg(feature = "mpi")]
pub(crate) use self::mpi::ranks_of_handle;
pub(crate) use ghosted::Ghosted;
pub(crate) use halo::{Halo, Parcel};
pub(crate) use messenger::Messenger;
pub(crate) use partition::Partition;
#[cfg(test)]
pub(crate) use threads::on_ranks;

use crate::exec::{limits, memory, processors, vector};
use crate::tuning::coarsening::BOUNDARY_ROUNDS;

/// The number of items that go to one rank, or come from it. A list of links is sorted by rank, and
/// its items lie in one buffer in the same order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Link {
    pub rank: usize,
    pub count: usize,
}

fn total(links: &[Link]) -> usize {
    links.iter().map(|link| link.count).sum()
}

#[derive(Clone, Copy)]
pub(crate) enum Reduction {
    Sum,
    Max,
}

/// Carries the messages between ranks: MPI, or threads in the tests.
pub(crate) trait Transport: Send + Sync {
    /// This process's number, the number of processes, and how many of them share its machine.
    fn place(&self) -> [usize; 3];

    /// This process's share of the processors, or 1 if it may have no thread beside the one that
    /// communicates.
    fn processors(&self) -> usize;

    /// Replaces each value by its sum or maximum over the ranks. Every rank gets the same bits.
    fn reduce(&self, values: &mut [f64], reduction: Reduction);

    /// The value of each rank.
    fn gather(&self, value: u64) -> Vec<u64>;

    /// Tells the far end of each link its count, and returns the links that end here, in any order. No message goes
    /// to any other rank.
    fn announce(&self, sends: &[Link]) -> Vec<Link>;

    fn broadcast(&self, root: usize, bytes: &mut [u8]);

    /// Sends and receives items of `width` bytes. `meanwhile` runs while they travel, and must not
    /// communicate.
    fn exchange(
        &self,
        outgoing: (&[Link], &[u8]),
        incoming: (&[Link], &mut [u8]),
        width: usize,
        meanwhile: &mut dyn FnMut(),
    );
}

struct Group {
    transport: Box<dyn Transport>,
    traffic: [AtomicU64; 3],
}

/// The processes that share a matrix. The default is this process alone.
///
/// With the feature `mpi`, `Ranks::new` takes a communicator. A call that is said to be
/// *collective* must be made by every rank, in the same order.
#[derive(Clone, Default)]
pub struct Ranks(Option<Arc<Group>>);

pub(crate) static ALONE: Ranks = Ranks(None);

/// What one rank has sent since its [`Ranks`] were made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// The messages to single ranks.
    pub messages: u64,
    /// Their bytes.
    pub bytes: u64,
    /// The sums, broadcasts and other operations in which all ranks took part.
    pub collectives: u64,
}

impl Ranks {
    #[cfg_attr(
        not(any(test, feature = "mpi")),
        expect(dead_code, reason = "there is no transport")
    )]
    pub(crate) fn over(transport: Box<dyn Transport>) -> Self {
        let several = transport.place()[1] > 1;
        Self(several.then(|| Arc::new(Group { transport, traffic: Default::default() })))
    }

    fn place(&self) -> [usize; 3] {
        self.0.as_ref().map_or([0, 1, 1], |group| group.transport.place())
    }

    /// This process's number, from 0.
    pub fn rank(&self) -> usize {
        self.place()[0]
    }

    /// The number of processes.
    pub fn count(&self) -> usize {
        self.place()[1]
    }

    /// This rank's turn, and the number of turns, where neighbours must not work at the same time. Ranks
    /// whose numbers differ by a power of two are often neighbours, and get different turns.
    pub(crate) fn turn(&self) -> [usize; 2] {
        let rounds = self.count().min(BOUNDARY_ROUNDS);
        let shifts = (0..usize::BITS).step_by(BOUNDARY_ROUNDS.ilog2() as usize);
        let digits = shifts.map(|shift| (self.rank() >> shift) % BOUNDARY_ROUNDS);
        [digits.sum::<usize>() % rounds, rounds]
    }

    /// The threads that are this rank's share of its machine. It is one if several ranks started
    /// MPI with `MPI_THREAD_SINGLE`, which promises that there are no others.
    #[doc(hidden)]
    pub fn threads(&self) -> usize {
        let share = self.0.as_ref().map(|group| group.transport.processors());
        processors::threads_for(share.unwrap_or_else(processors::available))
    }

    /// The value of `max_memory=auto`: the least share that any rank has of its machine. It is
    /// collective.
    pub(crate) fn memory_for_factors(&self) -> usize {
        -self.max([-(limits::for_factors(self.place()[2]) as f64)])[0] as usize
    }

    /// What this rank has sent so far.
    pub fn traffic(&self) -> Traffic {
        let read = |group: &Arc<Group>| group.traffic.each_ref().map(|n| n.load(Ordering::Relaxed));
        let [messages, bytes, collectives] = self.0.as_ref().map_or([0; 3], read);
        Traffic { messages, bytes, collectives }
    }

    pub(crate) fn are_several(&self) -> bool {
        self.0.is_some()
    }

    /// The transport for one collective operation, unless this process is alone.
    fn all(&self) -> Option<&dyn Transport> {
        let group = self.0.as_ref()?;
        guard::check_others();
        group.traffic[2].fetch_add(1, Ordering::Relaxed);
        Some(&*group.transport)
    }

    /// Replaces each value by its sum over the ranks. It is collective.
    pub fn sum(&self, values: &mut [f64]) {
        if let Some(all) = self.all() {
            all.reduce(values, Reduction::Sum);
        }
    }

    /// Whether something holds on any rank. It is collective.
    pub fn any(&self, holds: bool) -> bool {
        self.max([f64::from(u8::from(holds))])[0] > 0.0
    }

    /// The lowest rank that has a message, such as an error, with that message. It is collective.
    #[doc(hidden)]
    pub fn first_message(&self, message: Option<String>) -> Option<(usize, String)> {
        let (rank, bytes) = self.first(message.map(String::into_bytes))?;
        Some((rank, String::from_utf8_lossy(&bytes).into_owned()))
    }

    /// If any rank has an error, returns an error on every rank. `on_rank` makes it from the lowest
    /// rank that failed and its message. A single process returns its own result.
    pub(crate) fn agreed<T, E: fmt::Display>(
        &self,
        result: Result<T, E>,
        on_rank: impl FnOnce(usize, String) -> E,
    ) -> Result<T, E> {
        if !self.are_several() {
            return result;
        }
        match self.first_message(result.as_ref().err().map(E::to_string)) {
            Some((rank, cause)) => Err(on_rank(rank, cause)),
            None => result,
        }
    }

    pub(crate) fn summed<const N: usize>(&self, mut values: [f64; N]) -> [f64; N] {
        self.sum(&mut values);
        values
    }

    /// The sum of each count.
    pub(crate) fn counted<const N: usize>(&self, counts: [usize; N]) -> [usize; N] {
        self.summed(counts.map(|count| count as f64)).map(|sum| sum as usize)
    }

    /// Whether something holds on every rank.
    pub(crate) fn every(&self, holds: bool) -> bool {
        !self.any(!holds)
    }

    /// The greatest of each value. Among several ranks, NaN counts as infinite.
    pub(crate) fn max<const N: usize>(&self, mut values: [f64; N]) -> [f64; N] {
        self.max_each(&mut values);
        values
    }

    /// The same, in place.
    pub(crate) fn max_each(&self, values: &mut [f64]) {
        if let Some(all) = self.all() {
            values.iter_mut().for_each(|value| *value = value.min(f64::INFINITY));
            all.reduce(values, Reduction::Max);
        }
    }

    /// The `choice`, below 256, of the rank that has the most `rows`.
    pub(crate) fn vote(&self, rows: usize, choice: usize) -> usize {
        self.max([(256 * rows + choice) as f64])[0] as usize % 256
    }

    /// ‖x‖₂ of a vector of which each rank has a part.
    pub(crate) fn norm(&self, x: &[f64]) -> f64 {
        vector::norm_from_squares(x, vector::dot(x, x), &|sums| self.sum(sums))
    }

    pub(crate) fn dot(&self, x: &[f64], y: &[f64]) -> f64 {
        self.summed([vector::dot(x, y)])[0]
    }

    /// The value of each rank.
    pub(crate) fn gather(&self, value: u64) -> Vec<u64> {
        self.all().map_or_else(|| vec![value], |all| all.gather(value))
    }

    /// Broadcasts the items of the lowest rank that has any, and returns that rank with them.
    pub(crate) fn first<T: Pod>(&self, items: Option<Vec<T>>) -> Option<(usize, Vec<T>)> {
        let own = items.as_ref().map_or(f64::MIN, |_| -(self.rank() as f64));
        let root = Some(self.max([own])[0]).filter(|&root| root > f64::MIN)?.abs() as usize;
        let mut items = items.unwrap_or_default();
        if let Some(all) = self.all() {
            let mut len = [items.len() as u64];
            all.broadcast(root, cast_slice_mut(&mut len));
            items.resize(len[0] as usize, T::zeroed());
            all.broadcast(root, cast_slice_mut(&mut items));
        }
        Some((root, items))
    }

    /// Each rank has so many `rows`, and may name one of them as `own`. Returns the global number
    /// of the first row that any rank names.
    pub(crate) fn first_row(&self, rows: usize, own: Option<usize>) -> Option<usize> {
        let (rank, row) = self.first(own.map(|row| vec![row]))?;
        Some(self.gather(rows as u64)[..rank].iter().sum::<u64>() as usize + row[0])
    }

    /// Sends and receives items of `width` elements, along links on which both ends agree.
    /// `meanwhile` runs while they travel.
    pub(crate) fn exchange<T: Pod>(
        &self,
        (sends, outgoing): (&[Link], &[T]),
        (receives, incoming): (&[Link], &mut [T]),
        width: usize,
        meanwhile: &mut dyn FnMut(),
    ) {
        assert_eq!([outgoing.len(), incoming.len()], [sends, receives].map(|l| total(l) * width));
        let Some(group) = &self.0 else {
            incoming.copy_from_slice(outgoing);
            return meanwhile();
        };
        guard::check_others();
        group.traffic[0].fetch_add(sends.len() as u64, Ordering::Relaxed);
        group.traffic[1].fetch_add(size_of_val(outgoing) as u64, Ordering::Relaxed);
        let (outgoing, incoming) = (cast_slice(outgoing), cast_slice_mut(incoming));
        let width = width * size_of::<T>();
        if guard::is_polling() {
            // It may run out of memory, and must not unwind past messages that are under way.
            group.transport.exchange((sends, outgoing), (receives, incoming), width, &mut || ());
            return meanwhile();
        }
        group.transport.exchange((sends, outgoing), (receives, incoming), width, meanwhile);
    }

    /// As `exchange`, into a new vector.
    pub(crate) fn deliver<T: Pod>(
        &self,
        [sends, receives]: [&[Link]; 2],
        outgoing: &[T],
        width: usize,
    ) -> Vec<T> {
        let mut incoming = memory::zeros(total(receives) * width);
        self.exchange((sends, outgoing), (receives, &mut incoming), width, &mut || ());
        incoming
    }

    /// As [`answer`](Self::answer), where both ends know of each link, and only its sender knows its count.
    pub(crate) fn recount(&self, [sends, receives]: [&[Link]; 2]) -> Vec<Link> {
        let singles =
            |links: &[Link]| Vec::from_iter(links.iter().map(|it| Link { count: 1, ..*it }));
        let counts = Vec::from_iter(sends.iter().map(|link| link.count as u64));
        let counts = self.deliver([&singles(sends), &singles(receives)], &counts, 1);
        receives
            .iter()
            .zip(counts)
            .map(|(link, count)| Link { count: count as usize, ..*link })
            .collect()
    }

    /// Takes the links along which this rank sends, and returns those along which it receives. It
    /// is collective.
    pub(crate) fn answer(&self, sends: &[Link]) -> Vec<Link> {
        let sends = Vec::from_iter(sends.iter().copied().filter(|link| link.count > 0));
        let mut receives = self.all().map_or_else(|| sends.clone(), |all| all.announce(&sends));
        receives.sort_unstable_by_key(|link| link.rank);
        receives
    }
}

impl fmt::Debug for Ranks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "rank {} of {}", self.rank(), self.count())
    }
}

/// Clones are equal.
impl PartialEq for Ranks {
    fn eq(&self, other: &Self) -> bool {
        self.0.as_ref().map(Arc::as_ptr) == other.0.as_ref().map(Arc::as_ptr)
    }
}

impl Eq for Ranks {}
