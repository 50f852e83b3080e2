//! Matrices that MPI ranks share.

use vcycle::{Ranks, host};

use crate::boundary::{Failure, bad_input};

/// The processes of the communicator with this Fortran handle.
pub fn of(handle: std::ffi::c_int) -> Result<Ranks, Failure> {
    let absent = "this build has no MPI: install it with VCYCLE_FEATURES=mpi";
    host::ranks_of(handle).unwrap_or(Err(absent)).map_err(bad_input)
}

/// If any rank has a bad argument, returns that error on every rank.
pub fn agreed<T>(ranks: &Ranks, result: Result<T, Failure>) -> Result<T, Failure> {
    match ranks.first_message(result.as_ref().err().map(|failure| failure.1.clone())) {
        Some((rank, cause)) if ranks.count() > 1 => Err(bad_input(format!("rank {rank}: {cause}"))),
        _ => result,
    }
}
