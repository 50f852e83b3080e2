//! What the command and the bindings share with the library about memory, threads and the mesh.
//! It is internal to vcycle, and makes no promise of stability.

pub use crate::exec::memory::{collect, copy, with_capacity, zeros};
pub use crate::exec::out_of_memory::{OutOfMemory, guarded, is_recoverable, set_last_resort};
pub use crate::exec::pools::run_standalone;
pub use crate::exec::processors::is_address_space_scarce;
pub use crate::solver::{UNSOLVED_FIELDS, check_given, check_mesh, unset_mesh};
