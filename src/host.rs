//! What the command and the bindings share with the library about memory, threads and the mesh.
//! It is internal to vcycle, and makes no promise of stability.

pub use crate::exec::memory::{collect, copy, release_free_pages, with_capacity, zeros};
pub use crate::exec::out_of_memory::{OutOfMemory, guarded, is_recoverable, set_last_resort};
pub use crate::exec::pools::run_standalone;
pub use crate::exec::processors::is_address_space_scarce;
pub use crate::solver::{UNSOLVED_FIELDS, check_given, check_mesh, drop_block_data, unset_mesh};

/// A copy that can be shared. An `Arc` cannot report a failed allocation, so room for it is tried first.
pub fn shared<T: Copy>(values: &[T]) -> std::sync::Arc<[T]> {
    drop(std::hint::black_box(with_capacity::<T>(values.len())));
    values.into()
}
