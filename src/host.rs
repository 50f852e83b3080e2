//! What the command and the bindings share with the library about memory, threads, matrices and the mesh.
//! It is internal to vcycle, and makes no promise of stability.

pub use crate::exec::memory::{collect, copy, release_free_pages, with_capacity, zeros};
pub use crate::exec::out_of_memory::{OutOfMemory, guarded, is_recoverable, set_last_resort};
pub use crate::exec::pools::run_standalone;
pub use crate::exec::processors::is_address_space_scarce;
pub use crate::solver::{
    UNSOLVED_FIELDS, check_given, check_mesh, drop_block_data, unset_mesh, with_cycle, with_system,
};
pub use crate::sparse::GivenOrder;
pub use crate::sparse::distributed::{Compressed, from_two_blocks};

/// A copy that can be shared. An `Arc` cannot report a failed allocation, so room for it is tried first.
pub fn shared<T: Copy>(values: &[T]) -> std::sync::Arc<[T]> {
    drop(std::hint::black_box(with_capacity::<T>(values.len())));
    values.into()
}

/// The processes of the MPI communicator with this Fortran handle. It is collective.
#[cfg(feature = "mpi")]
pub fn ranks_of(handle: std::ffi::c_int) -> Option<Result<crate::Ranks, &'static str>> {
    Some(crate::comm::ranks_of_handle(handle))
}

/// Nothing, since this build has no MPI.
#[cfg(not(feature = "mpi"))]
pub fn ranks_of(_: std::ffi::c_int) -> Option<Result<crate::Ranks, &'static str>> {
    None
}
