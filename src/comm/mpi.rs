//! MPI as the transport between [`Ranks`].

use std::ffi::c_int;
use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, TryLockError};

use mpi::collective::SystemOperation;
use mpi::environment::{is_finalized, is_initialized, threading_support};
use mpi::request::{WaitGuard, scope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{
    AsRaw, Communicator, CommunicatorCollectives, Destination, FromRaw, Root, Source,
};
use mpi::{Threading, ffi};

use crate::comm::{Link, Ranks, Reduction, Transport};
use crate::exec::processors;

/// MPI counts a message's bytes in an `int`, so a longer one is sent in parts.
const LONGEST: usize = 1 << 30;

/// The tag of an exchange's messages, and those that searches for neighbours take in turn.
const DATA: c_int = 0;
const ANNOUNCEMENTS: [c_int; 2] = [1, 2];

/// Held during a call to MPI, unless that was started with `MPI_THREAD_MULTIPLE`.
static PROCESS: Mutex<()> = Mutex::new(());

struct Mpi {
    communicator: ManuallyDrop<SimpleCommunicator>,
    place: [usize; 3],
    /// This rank's share of the processors that it may run on.
    processors: usize,
    gate: Gate,
    /// The searches for neighbours so far.
    searches: AtomicUsize,
}

// SAFETY: a communicator is a handle, which any thread may hold. Each use of it passes the gate,
// which admits only the threads that MPI's level of threading allows, and one at a time.
unsafe impl Send for Mpi {}
// SAFETY: as above.
unsafe impl Sync for Mpi {}

/// MPI's rules for when, and on which thread, it may be called. MPI need not check them itself.
struct Gate {
    threading: Threading,
    /// Stands in for `PROCESS` where threads may call at once, on different communicators.
    own: Mutex<()>,
}

impl Gate {
    /// Returns the guard under which this thread may call MPI, or the reason why it may not.
    fn try_pass(&self) -> Result<MutexGuard<'_, ()>, &'static str> {
        if is_finalized() {
            return Err("MPI has been finalised");
        }
        if self.threading <= Threading::Funneled {
            let mut is_main = 0;
            // SAFETY: MPI is running, and any thread may ask this.
            unsafe { ffi::MPI_Is_thread_main(&mut is_main) };
            if is_main == 0 {
                return Err("MPI was started for one thread, and this is another");
            }
        }
        // Waiting would not help: the ranks could then take their threads' calls in different orders.
        match if self.threading == Threading::Multiple { &self.own } else { &PROCESS }.try_lock() {
            Ok(leave) => Ok(leave),
            Err(TryLockError::Poisoned(poisoned)) => Ok(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) => Err("two threads communicate at once"),
        }
    }

    fn pass(&self) -> MutexGuard<'_, ()> {
        self.try_pass().unwrap_or_else(|cause| panic!("{cause}"))
    }
}

/// The processes of the communicator with this Fortran handle. It is collective.
pub fn ranks_of_handle(handle: c_int) -> Result<Ranks, &'static str> {
    if !is_initialized() || is_finalized() {
        return Err("MPI is not running: call MPI_Init first");
    }
    // SAFETY: MPI is running, and checks the handle itself. The duplicate is ours to free.
    let own = unsafe {
        let (given, mut copy) = (ffi::RSMPI_Comm_f2c(handle), ffi::RSMPI_COMM_NULL);
        let mut is_between_groups = 0;
        if given == ffi::RSMPI_COMM_NULL
            || ffi::MPI_Comm_test_inter(given, &mut is_between_groups) != 0
            || is_between_groups != 0
            || ffi::MPI_Comm_dup(given, &mut copy) != 0
        {
            return Err("`communicator` is no intracommunicator");
        }
        SimpleCommunicator::from_raw(copy)
    };
    Ok(Ranks::new(&own))
}

impl Ranks {
    /// The processes of a communicator. It is collective, and needs the feature `mpi`.
    ///
    /// The communicator is duplicated, so vcycle's messages never meet yours. An error of MPI on
    /// the duplicate ends the job, whatever handler yours has. Only the thread that calls vcycle
    /// communicates, so `MPI_THREAD_FUNNELED` is enough for threads inside a rank.
    ///
    /// # Panics
    /// If it is an intercommunicator. This call, and any later one that communicates, also panics
    /// if MPI is not running, if its level of threading rules out the calling thread, or if another
    /// thread is communicating: through these ranks, or below `MPI_THREAD_MULTIPLE` through any.
    pub fn new(communicator: &impl Communicator) -> Self {
        assert!(is_initialized() && !is_finalized(), "MPI is not running");
        let gate = Gate { threading: threading_support(), own: Mutex::new(()) };
        let leave = gate.pass();
        assert!(!communicator.test_inter(), "an intercommunicator cannot share a matrix");
        let communicator = ManuallyDrop::new(communicator.duplicate());
        // The duplicate inherits its handler, and the `mpi` crate discards the codes that come
        // back. SAFETY: both handles are valid, and this thread has passed the gate.
        unsafe { ffi::MPI_Comm_set_errhandler(communicator.as_raw(), ffi::RSMPI_ERRORS_ARE_FATAL) };
        let machine = communicator.split_shared(0);
        let place = [communicator.rank(), communicator.size(), machine.size()].map(|n| n as usize);
        let allowed = processors::allowed();
        let mut sharing = allowed;
        machine.all_reduce_into(&allowed[..], &mut sharing[..], SystemOperation::sum());
        let processors = processors::share(&allowed, &sharing, processors::available());
        drop(machine);
        drop(leave);
        Self::over(Box::new(Mpi {
            communicator,
            place,
            processors,
            gate,
            searches: AtomicUsize::new(0),
        }))
    }
}

impl Mpi {
    fn call<R>(&self, operation: impl FnOnce(&SimpleCommunicator) -> R) -> R {
        let _leave = self.gate.pass();
        operation(&self.communicator)
    }
}

impl Drop for Mpi {
    fn drop(&mut self) {
        // If this thread may not call MPI, the duplicate stays until MPI ends.
        if let Ok(_leave) = self.gate.try_pass() {
            // SAFETY: it is not used again.
            unsafe { ManuallyDrop::drop(&mut self.communicator) };
        }
    }
}

impl Transport for Mpi {
    fn place(&self) -> [usize; 3] {
        self.place
    }

    fn processors(&self) -> usize {
        if self.gate.threading > Threading::Single { self.processors } else { 1 }
    }

    fn reduce(&self, values: &mut [f64], reduction: Reduction) {
        let operation = match reduction {
            Reduction::Sum => SystemOperation::sum(),
            Reduction::Max => SystemOperation::max(),
        };
        let mut own = [0.0; 256];
        for values in values.chunks_mut(own.len()) {
            let own = &mut own[..values.len()];
            own.copy_from_slice(values);
            self.call(|world| world.all_reduce_into(&*own, values, operation));
        }
    }

    fn gather(&self, value: u64) -> Vec<u64> {
        let mut all = vec![0; self.place[1]];
        self.call(|world| world.all_gather_into(&value, &mut all[..]));
        all
    }

    /// The non-blocking consensus of Hoefler, Siebert and Lumsdaine (2010). A synchronous send ends only once it has been
    /// received. A rank whose sends have ended enters a barrier, and goes on receiving until all ranks have entered it.
    fn announce(&self, sends: &[Link]) -> Vec<Link> {
        // A rank may begin the next search while another still listens in this one, but never the search after that.
        let tag = ANNOUNCEMENTS[self.searches.fetch_add(1, Ordering::Relaxed) % 2];
        let (counts, mut receives) =
            (Vec::from_iter(sends.iter().map(|link| link.count as u64)), Vec::new());
        self.call(|world| {
            let mut listen = || match world.any_process().immediate_matched_probe_with_tag(tag) {
                Some((message, status)) => {
                    let count = message.matched_receive::<u64>().0 as usize;
                    receives.push(Link { rank: status.source_rank() as usize, count });
                }
                None => std::thread::yield_now(),
            };
            scope(|scope| {
                let peer = |link: &Link| world.process_at_rank(link.rank as c_int);
                let send = |(link, count)| {
                    peer(link).immediate_synchronous_send_with_tag(scope, count, tag)
                };
                for mut request in Vec::from_iter(sends.iter().zip(&counts).map(send)) {
                    while let Err(pending) = request.test() {
                        request = pending;
                        listen();
                    }
                }
            });
            let mut barrier = world.immediate_barrier();
            while let Err(pending) = barrier.test() {
                barrier = pending;
                listen();
            }
        });
        receives
    }

    fn broadcast(&self, root: usize, bytes: &mut [u8]) {
        for part in bytes.chunks_mut(LONGEST) {
            self.call(|world| world.process_at_rank(root as c_int).broadcast_into(part));
        }
    }

    fn exchange(
        &self,
        (sends, mut outgoing): (&[Link], &[u8]),
        (receives, mut incoming): (&[Link], &mut [u8]),
        width: usize,
        meanwhile: &mut dyn FnMut(),
    ) {
        let _leave = self.gate.pass();
        let peer = |link: &Link| self.communicator.process_at_rank(link.rank as c_int);
        // Messages between two ranks arrive in the order sent, so one tag serves for all.
        scope(|scope| {
            let mut pending = Vec::with_capacity(sends.len() + receives.len());
            for link in receives {
                let bytes = incoming.split_off_mut(..link.count * width).unwrap_or_default();
                for part in bytes.chunks_mut(LONGEST) {
                    pending.push(WaitGuard::from(
                        peer(link).immediate_receive_into_with_tag(scope, part, DATA),
                    ));
                }
            }
            for link in sends {
                let bytes = outgoing.split_off(..link.count * width).unwrap_or_default();
                for part in bytes.chunks(LONGEST) {
                    pending.push(WaitGuard::from(
                        peer(link).immediate_send_with_tag(scope, part, DATA),
                    ));
                }
            }
            meanwhile();
        });
    }
}
