//! Running under `mpirun`. Rank 0 alone prints and touches files, and every rank ends as it does.

use std::sync::OnceLock;

use vcycle::Ranks;

use crate::exit::Failure;
use crate::launcher;
use crate::terminal::Terminal;

static RANKS: OnceLock<Ranks> = OnceLock::new();

/// MPI ends when this is dropped.
pub struct Launch(#[cfg(feature = "mpi")] Option<vcycle::mpi::environment::Universe>);

impl Launch {
    #[cfg(feature = "mpi")]
    pub fn join() -> Self {
        use vcycle::mpi::{Threading, initialize_with_threading};
        // Slurm starts ranks through PMIx alone.
        let is_rank = launcher::ranks() > 1 || std::env::var_os("PMIX_RANK").is_some();
        let started = is_rank.then(|| initialize_with_threading(Threading::Funneled)).flatten();
        if let Some((universe, _)) = &started {
            RANKS.get_or_init(|| Ranks::new(&universe.world()));
            // Unwinding would wait in `MPI_Finalize` for ranks that wait for this one.
            let tell = std::panic::take_hook();
            std::panic::set_hook(Box::new(move |panic| {
                tell(panic);
                std::process::exit(101);
            }));
        }
        Self(started.map(|(universe, _)| universe))
    }

    #[cfg(not(feature = "mpi"))]
    pub fn join() -> Self {
        Self()
    }

    /// Refuses a command that would run once on each rank. `is_shared` says that it can share its work.
    /// Where the tasks may be meant to run apart, as under `srun`, it only warns.
    pub fn check(&self, is_shared: bool, terminal: &Terminal) -> Result<(), Failure> {
        #[cfg(feature = "mpi")]
        let is_joined = self.0.is_some();
        #[cfg(not(feature = "mpi"))]
        let is_joined = false;
        if is_joined && get().count() > 1 && !is_shared {
            Err(Failure("only `solve` and `sequence` run on several ranks".into()))
        } else if !is_joined && launcher::ranks() > 1 && is_shared {
            Err(Failure("this build has no MPI: build with `--features mpi`".into()))
        } else {
            if !is_joined && launcher::started_several() {
                let cause = match cfg!(feature = "mpi") {
                    true => "the launcher offers no MPI",
                    false => "this build has no MPI",
                };
                terminal.warn(&format!(
                    "this is one of several tasks, but {cause}: each does the whole work alone, \
                     and they may write the same file"
                ));
            }
            Ok(())
        }
    }
}

pub fn get() -> &'static Ranks {
    RANKS.get_or_init(Ranks::default)
}

/// Whether this is known to be another rank than the first. It never waits.
pub fn is_later() -> bool {
    RANKS.get().is_some_and(|ranks| ranks.rank() > 0)
}

pub fn is_first() -> bool {
    get().rank() == 0
}

/// If any rank has failed, returns its failure on every rank.
pub fn agreed<T>(result: Result<T, Failure>) -> Result<T, Failure> {
    match get().first_message(result.as_ref().err().map(Failure::to_string)) {
        Some((0, cause)) => Err(Failure(cause)),
        Some((rank, cause)) => Err(Failure(format!("rank {rank}: {cause}"))),
        None => result,
    }
}

/// Runs `work` on rank 0 alone. If it fails, every rank gets the failure.
pub fn once(work: impl FnOnce() -> Result<(), Failure>) -> Result<(), Failure> {
    agreed(if is_first() { work() } else { Ok(()) })
}
