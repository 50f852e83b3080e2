//! A solve with an operator that the caller applies.

use std::ffi::{c_int, c_void};
use std::sync::atomic::{AtomicI32, Ordering};

use vcycle::{Error, Operator};

use crate::boundary::{Code, Failure, bad_input, given};
use crate::solver::{SolverHandle, with};

/// Sets y = A x, where both vectors have `size` elements, and returns 0. Any other result ends the
/// solve. It may be called on another thread, unless "threads" is 1 or MPI ranks share the matrix. It
/// must return, and must not use the solver.
pub type Product = Option<
    unsafe extern "C" fn(size: i64, x: *const f64, y: *mut f64, context: *mut c_void) -> c_int,
>;

struct Callers {
    apply: unsafe extern "C" fn(i64, *const f64, *mut f64, *mut c_void) -> c_int,
    context: *mut c_void,
    /// The size as the caller counts it, and in doubles.
    size: i64,
    doubles: usize,
    /// What the function has returned last.
    result: AtomicI32,
}

// SAFETY: the header tells the caller that the function may run on another thread, and the solver
// makes one call at a time.
unsafe impl Sync for Callers {}

impl Operator for Callers {
    fn size(&self) -> usize {
        self.doubles
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        assert_eq!([x.len(), y.len()], [self.doubles; 2]);
        // SAFETY: the caller gave this function together with this context, for vectors of this size.
        let result = unsafe { (self.apply)(self.size, x.as_ptr(), y.as_mut_ptr(), self.context) };
        self.result.store(result, Ordering::Relaxed);
        if result != 0 {
            y.fill(f64::NAN);
        }
    }
}

/// # Safety
/// The vectors are null, or have `size` elements, which are pairs of doubles if `is_complex`.
unsafe fn solve(
    handle: &mut SolverHandle,
    (size, is_complex): (i64, bool),
    (apply, context): (Product, *mut c_void),
    vectors: (*const f64, *mut f64),
) -> Result<(), Failure> {
    let matrix = handle.solver.matrix();
    let (apply, doubles) =
        (crate::ranks::agreed(matrix.ranks(), given(apply, "apply"))?, matrix.rows());
    if is_complex && !matrix.is_complex() {
        return Err(bad_input("a complex operator needs a solver with a complex matrix"));
    }
    let operator = Callers { apply, context, size, doubles, result: 0.into() };
    let mut has_failed = false;
    let run = |handle: &mut SolverHandle, _, b: &[f64], x: &mut [f64]| {
        let is_sound = b.iter().chain(&*x).all(|value| value.is_finite());
        let is_sound = !handle.solver.matrix().ranks().any(!is_sound);
        let result = handle.solve_operator(&operator, b, x);
        has_failed = is_sound && matches!(result, Err(Error::NotFinite { .. }));
        result
    };
    // SAFETY: the caller vouches for the vectors.
    let outcome = unsafe { handle.with_vectors((size, is_complex), vectors, ["b", "x"], run) };
    outcome.map_err(|Failure(code, message)| match operator.result.into_inner() {
        0 => Failure(if has_failed { Code::VcycleOperatorFailed } else { code }, message),
        result => {
            Failure(Code::VcycleOperatorFailed, format!("the operator has returned {result}"))
        }
    })
}

/// As vcycle_solver_solve, for an operator A that has no matrix. The solver's matrix, which should
/// resemble it, only preconditions. `context` is handed to `apply`, and may be NULL. GMRES takes the
/// place of CG from now on, unless "krylov.kind" names a method.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_solver_solve_operator(
    solver: Option<&mut SolverHandle>,
    size: i64,
    apply: Product,
    context: *mut c_void,
    b: *const f64,
    x: *mut f64,
) -> Code {
    // SAFETY: the header's contract holds for the arrays.
    with(solver, |handle| unsafe { solve(handle, (size, false), (apply, context), (b, x)) })
}

/// As vcycle_solver_solve_operator, with complex vectors. The solver's matrix must be complex.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_solver_solve_operator_complex(
    solver: Option<&mut SolverHandle>,
    size: i64,
    apply: Product,
    context: *mut c_void,
    b: *const f64,
    x: *mut f64,
) -> Code {
    // SAFETY: the header's contract holds for the arrays.
    with(solver, |handle| unsafe { solve(handle, (size, true), (apply, context), (b, x)) })
}
