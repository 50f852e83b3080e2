//! Matrices that MPI ranks share.

use vcycle::Ranks;

use crate::boundary::{Failure, bad_input};

/// The processes of the communicator with this Fortran handle.
#[cfg(feature = "mpi")]
pub fn of(handle: std::ffi::c_int) -> Result<Ranks, Failure> {
    use vcycle::mpi::topology::SimpleCommunicator;
    use vcycle::mpi::traits::FromRaw;
    use vcycle::mpi::{environment, ffi};
    if !environment::is_initialized() || environment::is_finalized() {
        return Err(bad_input("MPI is not running: call MPI_Init first"));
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
            return Err(bad_input("`communicator` is no intracommunicator"));
        }
        SimpleCommunicator::from_raw(copy)
    };
    Ok(Ranks::new(&own))
}

#[cfg(not(feature = "mpi"))]
pub fn of(_: std::ffi::c_int) -> Result<Ranks, Failure> {
    Err(bad_input("this build has no MPI: install it with VCYCLE_FEATURES=mpi"))
}

/// If any rank has a bad argument, returns that error on every rank.
pub fn agreed<T>(ranks: &Ranks, result: Result<T, Failure>) -> Result<T, Failure> {
    match ranks.first_message(result.as_ref().err().map(|failure| failure.1.clone())) {
        Some((rank, cause)) if ranks.count() > 1 => Err(bad_input(format!("rank {rank}: {cause}"))),
        _ => result,
    }
}
