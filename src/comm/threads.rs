//! Threads as the transport between [`Ranks`], so that tests run distributed code without MPI.
//!
//! It is stricter than MPI, and never hangs. Each message is labelled with its operation, and the
//! receiver fails unless it is in the same one. A rank also fails if it waits for a message that
//! can no longer come.

use std::collections::VecDeque;
use std::fmt;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use super::{Link, Ranks, Reduction, Transport};

/// Runs `job` on `count` ranks, each on a thread of its own, and returns their results in order.
///
/// # Panics
/// With the panic of the first rank that fails, or if a message was sent and never received.
pub(crate) fn on_ranks<R: Send>(count: usize, job: impl Fn(&Ranks) -> R + Sync) -> Vec<R> {
    let state = State {
        queues: vec![vec![VecDeque::new(); count]; count],
        activities: vec![Activity::Running; count],
        first_failed: None,
    };
    let arrivals = (0..count).map(|_| Condvar::new()).collect();
    let network = Arc::new(Network { state: Mutex::new(state), arrivals });
    let run = |rank: usize| {
        let endpoint = Endpoint { rank, thread: thread::current().id(), network: network.clone() };
        let ranks = Ranks::over(Box::new(endpoint));
        let result = panic::catch_unwind(AssertUnwindSafe(|| job(&ranks)));
        network.end(rank, result.is_err());
        result
    };
    let mut results: Vec<_> = thread::scope(|scope| {
        let start = |rank| {
            let thread = thread::Builder::new().name(format!("rank {rank} of {count}"));
            thread.spawn_scoped(scope, move || run(rank)).unwrap()
        };
        let threads: Vec<_> = (0..count).map(start).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    });

    let state = network.state();
    if let Some(Err(cause)) = state.first_failed.map(|rank| results.swap_remove(rank)) {
        panic::resume_unwind(cause);
    }
    for (to, queues) in state.queues.iter().enumerate() {
        for (from, queue) in queues.iter().enumerate() {
            if let Some((operation, _)) = queue.front() {
                panic!("rank {from} entered {operation}, but rank {to} returned without it");
            }
        }
    }
    results.into_iter().flatten().collect()
}

/// What a message is a part of. Its sender and its receiver must agree on all of this.
#[derive(Clone, Copy, PartialEq)]
enum Operation {
    Sum { len: usize },
    Max { len: usize },
    Gather,
    Announce,
    Broadcast { root: usize, bytes: usize },
    Exchange { items: usize, width: usize },
}

impl fmt::Display for Operation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sum { len } => write!(f, "a sum of length {len}"),
            Self::Max { len } => write!(f, "a maximum of length {len}"),
            Self::Gather => write!(f, "a gather"),
            Self::Announce => write!(f, "a search for neighbours"),
            Self::Broadcast { root, bytes } => {
                write!(f, "a broadcast of {bytes} bytes from rank {root}")
            }
            Self::Exchange { items, width } => write!(f, "an exchange of {items} × {width} bytes"),
        }
    }
}

#[derive(Clone, Copy)]
enum Activity {
    Running,
    Waiting { from: usize },
    Ended,
}

type Message = (Operation, Vec<u8>);

struct State {
    /// The messages that are on their way, by receiver and then by sender, oldest first.
    queues: Vec<Vec<VecDeque<Message>>>,
    activities: Vec<Activity>,
    first_failed: Option<usize>,
}

impl State {
    /// Whether `rank` waits for a rank that, directly or through others, waits for it.
    fn is_deadlocked(&self, rank: usize) -> bool {
        let awaited = |&to: &usize| match self.activities[to] {
            Activity::Waiting { from } if self.queues[to][from].is_empty() => Some(from),
            _ => None,
        };
        let chain = std::iter::successors(awaited(&rank), awaited);
        chain.take(self.activities.len()).any(|other| other == rank)
    }
}

struct Network {
    state: Mutex<State>,
    /// Wakes each rank when a message arrives for it, or when another rank ends.
    arrivals: Vec<Condvar>,
}

impl Network {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn end(&self, rank: usize, failed: bool) {
        let mut state = self.state();
        state.activities[rank] = Activity::Ended;
        state.first_failed = state.first_failed.or(failed.then_some(rank));
        self.arrivals.iter().for_each(Condvar::notify_one);
    }
}

/// One rank's access to the network.
struct Endpoint {
    rank: usize,
    thread: ThreadId,
    network: Arc<Network>,
}

impl Endpoint {
    fn count(&self) -> usize {
        self.network.arrivals.len()
    }

    /// Locks the network. As under `MPI_THREAD_FUNNELED`, only the rank's own thread may.
    fn state(&self) -> MutexGuard<'_, State> {
        let is_own = thread::current().id() == self.thread;
        assert!(is_own, "rank {} communicates from another thread than its own", self.rank);
        self.network.state()
    }

    fn send(&self, to: usize, operation: Operation, bytes: &[u8]) {
        let mut state = self.state();
        state.queues[to][self.rank].push_back((operation, bytes.to_vec()));
        if matches!(state.activities[to], Activity::Waiting { from } if from == self.rank) {
            self.network.arrivals[to].notify_one();
        }
    }

    /// Waits for the next message of a rank, which must belong to `operation`.
    fn receive(&self, from: usize, operation: Operation) -> Vec<u8> {
        let (rank, mut state) = (self.rank, self.state());
        state.activities[rank] = Activity::Waiting { from };
        let fault = loop {
            match state.queues[rank][from].pop_front() {
                Some((sent, bytes)) if sent == operation => {
                    state.activities[rank] = Activity::Running;
                    return bytes;
                }
                Some((sent, _)) => break format!("entered {sent}"),
                // Unwinding without a message leaves only that of the rank which failed first.
                None if state.first_failed.is_some() => panic::resume_unwind(Box::new(())),
                None if matches!(state.activities[from], Activity::Ended) => {
                    break "returned without it".into();
                }
                None if state.is_deadlocked(rank) => break "waits too, in a deadlock".into(),
                None => {}
            }
            state = self.network.arrivals[rank].wait(state).unwrap_or_else(PoisonError::into_inner);
        };
        state.activities[rank] = Activity::Running;
        drop(state);
        panic!("rank {rank} entered {operation}, but rank {from} {fault}");
    }

    /// Sends `part(rank)` to each rank, and returns what each has sent to this one.
    fn all_to_all<'a, T: Pod>(
        &self,
        operation: Operation,
        part: impl Fn(usize) -> &'a [T],
    ) -> Vec<Vec<T>> {
        (0..self.count()).for_each(|to| self.send(to, operation, cast_slice(part(to))));
        let receive = |from| {
            let bytes = self.receive(from, operation);
            let mut values = vec![T::zeroed(); bytes.len() / size_of::<T>()];
            cast_slice_mut(&mut values).copy_from_slice(&bytes);
            values
        };
        (0..self.count()).map(receive).collect()
    }
}

impl Transport for Endpoint {
    fn place(&self) -> [usize; 3] {
        [self.rank, self.count(), self.count()]
    }

    fn processors(&self) -> usize {
        1
    }

    fn reduce(&self, values: &mut [f64], reduction: Reduction) {
        let (operation, combine): (_, fn(f64, f64) -> f64) = match reduction {
            Reduction::Sum => (Operation::Sum { len: values.len() }, |a, b| a + b),
            Reduction::Max => (Operation::Max { len: values.len() }, f64::max),
        };
        // Every rank combines the terms in the ranks' order, and so gets the same bits.
        let terms = self.all_to_all(operation, |_| &*values);
        for (k, value) in values.iter_mut().enumerate() {
            *value = terms[1..].iter().map(|term| term[k]).fold(terms[0][k], combine);
        }
    }

    fn gather(&self, value: u64) -> Vec<u64> {
        self.all_to_all(Operation::Gather, |_| std::slice::from_ref(&value)).concat()
    }

    fn announce(&self, sends: &[Link]) -> Vec<Link> {
        // An empty message stands for the barrier that ends MPI's search.
        let count = |to| {
            sends
                .iter()
                .find(|link| link.rank == to)
                .map_or(&[][..], |link| std::slice::from_ref(&link.count))
        };
        let counts = self.all_to_all(Operation::Announce, count).into_iter().enumerate();
        counts.filter_map(|(rank, count)| Some(Link { rank, count: *count.first()? })).collect()
    }

    fn broadcast(&self, root: usize, bytes: &mut [u8]) {
        let operation = Operation::Broadcast { root, bytes: bytes.len() };
        let own = if self.rank == root { &*bytes } else { &[] };
        let parts = self.all_to_all(operation, |_| own);
        bytes.copy_from_slice(&parts[root]);
    }

    fn exchange(
        &self,
        (sends, mut outgoing): (&[Link], &[u8]),
        (receives, mut incoming): (&[Link], &mut [u8]),
        width: usize,
        meanwhile: &mut dyn FnMut(),
    ) {
        let operation = |link: &Link| Operation::Exchange { items: link.count, width };
        // MPI's transport sends no empty message either.
        let has_bytes = |link: &&Link| link.count * width > 0;
        for link in sends.iter().filter(has_bytes) {
            let bytes = outgoing.split_off(..link.count * width).unwrap();
            self.send(link.rank, operation(link), bytes);
        }
        meanwhile();
        for link in receives.iter().filter(has_bytes) {
            let bytes = incoming.split_off_mut(..link.count * width).unwrap();
            bytes.copy_from_slice(&self.receive(link.rank, operation(link)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The message with which a job fails on so many ranks.
    fn failure(count: usize, job: impl Fn(&Ranks) + Sync) -> String {
        let cause = panic::catch_unwind(AssertUnwindSafe(|| on_ranks(count, job))).unwrap_err();
        *cause.downcast().unwrap()
    }

    #[test]
    fn a_sum_has_the_same_bits_on_every_rank() {
        // The result depends on the order: 1 is lost beside 10¹⁶.
        let terms = [1e16, 1.0, -1e16, 0.25];
        let sums = on_ranks(4, |ranks| ranks.summed([terms[ranks.rank()], 1.0]));
        assert_eq!(sums, [[0.25, 4.0]; 4]);
    }

    #[test]
    fn each_operation_delivers_what_was_sent() {
        for count in [1, 2, 3, 8] {
            let numbers = on_ranks(count, |ranks| {
                let (rank, last) = (ranks.rank(), count - 1);
                assert_eq!(ranks.max([rank as f64, -(rank as f64)]), [last as f64, 0.0]);
                assert_eq!(ranks.gather(rank as u64), Vec::from_iter(0..count as u64));
                let message = (rank == last).then(|| "last".to_string());
                assert_eq!(ranks.first_message(message), Some((last, "last".into())));

                // Around a ring, each rank sends its number, one time more than that number.
                let (next, previous) = ((rank + 1) % count, (rank + last) % count);
                let sends = [Link { rank: next, count: rank + 1 }];
                let receives = ranks.answer(&sends);
                assert_eq!(receives, [Link { rank: previous, count: previous + 1 }]);
                let arrived = ranks.deliver([&sends, &receives], &vec![rank; rank + 1], 1);
                assert_eq!(arrived, vec![previous; previous + 1]);
                rank
            });
            assert_eq!(numbers, Vec::from_iter(0..count));
        }
    }

    #[test]
    fn different_collectives_are_both_named() {
        let kinds = failure(3, |ranks| match ranks.rank() {
            1 => _ = ranks.any(true),
            _ => _ = ranks.gather(0),
        });
        assert!(kinds.contains("a maximum of length 1") && kinds.contains("a gather"), "{kinds}");
        let lengths = failure(2, |ranks| ranks.sum(&mut vec![0.0; 1 + ranks.rank()]));
        assert!(lengths.contains("length 1") && lengths.contains("length 2"), "{lengths}");
    }

    #[test]
    fn a_rank_that_panics_or_returns_fails_the_others() {
        let panicked = failure(8, |ranks| {
            assert!(ranks.rank() != 5, "{ranks:?} gives up");
            ranks.any(true);
        });
        assert_eq!(panicked, "rank 5 of 8 gives up");
        let returned = failure(2, |ranks| _ = ranks.rank() == 0 && ranks.any(true));
        assert_eq!(
            returned,
            "rank 0 entered a maximum of length 1, but rank 1 returned without it"
        );
    }

    #[test]
    fn exchanges_that_do_not_match_fail() {
        let next = |ranks: &Ranks| [Link { rank: (ranks.rank() + 1) % 3, count: 1 }];
        let unsent = failure(3, |ranks| _ = ranks.deliver::<u8>([&[], &next(ranks)], &[], 1));
        assert!(unsent.contains("deadlock"), "{unsent}");
        let unread = failure(3, |ranks| _ = ranks.deliver([&next(ranks), &[]], &[0u8], 1));
        assert!(unread.contains("an exchange of 1 × 1 bytes, but rank 0 returned"), "{unread}");
    }

    #[test]
    fn only_a_ranks_own_thread_communicates() {
        let message = failure(2, |ranks| {
            let result = thread::scope(|scope| scope.spawn(|| ranks.any(true)).join());
            panic::resume_unwind(result.unwrap_err());
        });
        assert!(message.contains("from another thread"), "{message}");
    }
}
