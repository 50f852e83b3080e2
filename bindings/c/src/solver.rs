//! The solver.

use std::ffi::{CString, c_int, c_void};
use std::ops::ControlFlow;
use std::sync::OnceLock;

use bytemuck::{cast_slice, cast_slice_mut};
use vcycle::{Error, Limits, Operator, Progress, Report, Solver, host};

use crate::boundary::{
    Code, Failure, array, bad_input, count, create, free, given, guarded, out_of_memory,
};
use crate::matrix::MatrixHandle;
use crate::options::OptionsHandle;

/// Called at the start of a solve and after each iteration, perhaps on another thread. Any result
/// but 0 cancels the solve. It must return, and must not use the solver.
pub type Callback = Option<
    unsafe extern "C" fn(iteration: i64, relative_residual: f64, context: *mut c_void) -> c_int,
>;

/// Solves systems with one matrix after another, and reuses its work where that pays.
pub struct SolverHandle {
    pub(crate) solver: Solver,
    base: usize,
    observer: Observer,
    is_transposed: bool,
    pub(crate) report: Option<Report>,
    /// The texts that have been handed out.
    pub(crate) json: OnceLock<CString>,
    pub(crate) description: CString,
    pub(crate) summary: CString,
    /// The process that is in a call. It stays set after a panic, and in a child that is forked
    /// during another thread's call.
    busy_in: Option<u32>,
}

#[derive(Clone, Copy)]
struct Observer(Callback, *mut c_void);

// SAFETY: the header tells the caller that the callback may run on another thread.
unsafe impl Send for Observer {}

impl Observer {
    fn tell(self, progress: Progress) -> ControlFlow<()> {
        let Progress { iteration, relative_residual, .. } = progress;
        // SAFETY: the caller gave this function together with this context.
        let answer =
            self.0.map_or(0, |call| unsafe { call(iteration as i64, relative_residual, self.1) });
        if answer == 0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}

pub(crate) fn failure(error: Error, base: usize) -> Failure {
    let code = match error {
        Error::NotConverged(_) => Code::VcycleNotConverged,
        Error::Setup { .. } => Code::VcycleSetupFailed,
        Error::OutOfMemory { .. } => Code::VcycleOutOfMemory,
        Error::CycleOverflow => Code::VcycleCycleOverflow,
        _ => Code::VcycleBadInput,
    };
    Failure(code, if base == 0 { error.zero_based_message() } else { error.to_string() })
}

pub(crate) fn with(
    solver: Option<&mut SolverHandle>,
    body: impl FnOnce(&mut SolverHandle) -> Result<(), Failure>,
) -> Code {
    guarded(|| {
        let handle = given(solver, "solver")?;
        if handle.busy_in.is_some() {
            let cause = match handle.is_torn_by_fork() {
                true => "this solver was in use when the process was forked; make a new one",
                false => "this solver has failed inside before",
            };
            return Err(Failure(Code::VcycleInternalError, cause.into()));
        }
        handle.busy_in = Some(std::process::id());
        let result = body(handle);
        handle.busy_in = None;
        result
    })
}

impl SolverHandle {
    /// Whether a thread that this process does not have was in the midst of changing the solver.
    fn is_torn_by_fork(&self) -> bool {
        self.busy_in.is_some_and(|process| process != std::process::id())
    }

    /// Solves, and keeps the report. The vectors are complex if the matrix is, or if `is_complex`.
    fn solve(&mut self, is_complex: bool, b: &[f64], x: &mut [f64]) -> Result<(), Error> {
        let observer = self.observer;
        let observe = move |progress| observer.tell(progress);
        self.keep(|solver| match is_complex && !solver.matrix().is_complex() {
            true => solver.solve_complex_with(cast_slice(b), cast_slice_mut(x), observe).cloned(),
            false => solver.solve_with(b, x, observe).cloned(),
        })
    }

    /// The same with an operator in the place of the matrix.
    pub(crate) fn solve_operator(
        &mut self,
        a: &(dyn Operator + Sync),
        b: &[f64],
        x: &mut [f64],
    ) -> Result<(), Error> {
        let observer = self.observer;
        self.keep(|solver| {
            solver.solve_operator_with(a, b, x, move |now| observer.tell(now)).cloned()
        })
    }

    /// Runs a solve, transposed or not, and keeps its report, converged or not.
    fn keep(
        &mut self,
        solve: impl FnOnce(&mut Solver) -> Result<Report, Error>,
    ) -> Result<(), Error> {
        let solver = &mut self.solver;
        let result = host::with_system(solver, self.is_transposed, solve);
        let (report, result) = match result {
            Ok(report) => (report, Ok(())),
            Err(Error::NotConverged(report)) => (*report.clone(), Err(Error::NotConverged(report))),
            Err(error) => return Err(error),
        };
        (self.report, self.json) = (Some(report), OnceLock::new());
        result
    }

    /// Applies one linear cycle, to vectors as [`solve`](Self::solve) takes them.
    fn cycle(&mut self, is_complex: bool, r: &[f64], z: &mut [f64]) -> Result<(), Error> {
        let solver = &mut self.solver;
        solver.make_preconditioner_linear()?;
        let apply = |solver: &mut Solver| match is_complex && !solver.matrix().is_complex() {
            true => solver.precondition_complex(cast_slice(r), cast_slice_mut(z)),
            false => solver.precondition(r, z),
        };
        host::with_cycle(solver, self.is_transposed, apply)
    }

    /// Hands the body one array to read and one to write. They may overlap.
    ///
    /// # Safety
    /// Each is null, or has `size` elements, which are pairs of doubles if `is_complex`.
    pub(crate) unsafe fn with_vectors(
        &mut self,
        (size, is_complex): (i64, bool),
        (input, output): (*const f64, *mut f64),
        names: [&str; 2],
        body: impl FnOnce(&mut Self, bool, &[f64], &mut [f64]) -> Result<(), Error>,
    ) -> Result<(), Failure> {
        let matrix = self.solver.matrix();
        let (ranks, rows) = (matrix.ranks(), matrix.rows() / matrix.parts());
        let length = if is_complex { 2 * rows } else { rows };
        let check = || {
            if matrix.is_complex() && !is_complex {
                let cause = "the matrix is complex, so the vectors must be; use the call that ends in `_complex`";
                return Err(bad_input(cause));
            }
            if count(size, "size")? != rows {
                return Err(bad_input(format!("`size` is {size}, but the matrix has {rows} rows")));
            }
            // SAFETY: the caller vouches for both, and nothing is written yet.
            unsafe { Ok((array(input, length, names[0])?, array(output, length, names[1])?).0) }
        };
        let mut read = crate::ranks::agreed(ranks, check())?;
        let copy;
        if input.addr().abs_diff(output.addr()) < size_of_val(read) {
            copy = ranks.guarded(0, || host::copy(read)).map_err(out_of_memory)?;
            read = &copy;
        }
        let written = if rows == 0 {
            &mut []
        } else {
            // SAFETY: `array` has checked the pointer, and `read` now lies elsewhere.
            unsafe { std::slice::from_raw_parts_mut(output, length) }
        };
        body(self, is_complex, read, written).map_err(|error| failure(error, self.base))
    }
}

/// Looks at the matrix, chooses a method and sets it up. `options` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_solver_new(
    solver: *mut *mut SolverHandle,
    matrix: Option<&MatrixHandle>,
    options: Option<&OptionsHandle>,
) -> Code {
    let make = || {
        let &MatrixHandle { ref matrix, base, .. } = given(matrix, "matrix")?;
        let options = options.map(|options| options.0.clone()).unwrap_or_default();
        let solver = Solver::new(matrix, options).map_err(|error| failure(error, base))?;
        let observer = Observer(None, std::ptr::null_mut());
        Ok(SolverHandle {
            solver,
            base,
            observer,
            is_transposed: false,
            description: CString::default(),
            summary: CString::default(),
            report: None,
            json: OnceLock::new(),
            busy_in: None,
        })
    };
    // SAFETY: the header's contract holds for the place.
    unsafe { create(solver, "solver", make) }
}

/// Takes the next matrix, of any pattern or size, and keeps, refreshes or rebuilds the hierarchy.
/// It is complex if the first matrix was, and real if that was.
#[unsafe(no_mangle)]
pub extern "C" fn vcycle_solver_update(
    solver: Option<&mut SolverHandle>,
    matrix: Option<&MatrixHandle>,
) -> Code {
    with(solver, |handle| {
        let ranks = handle.solver.matrix().ranks();
        let &MatrixHandle { ref matrix, base, .. } =
            crate::ranks::agreed(ranks, given(matrix, "matrix"))?;
        let [was, is] = [handle.solver.matrix(), matrix]
            .map(|it| if it.is_complex() { "complex" } else { "real" });
        let cause = || {
            format!(
                "the matrix is {is}, and the solver was made for a {was} one; make a new solver"
            )
        };
        crate::ranks::agreed(ranks, if was == is { Ok(()) } else { Err(bad_input(cause())) })?;
        handle.solver.update(matrix).map_err(|error| failure(error, base))?;
        handle.base = base;
        Ok(())
    })
}

/// Solves A x = b, where both vectors have `size` elements. `x` holds the first guess. VCYCLE_OK
/// means that |b - A x| / |b|, recomputed from x, meets the tolerance.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_solver_solve(
    solver: Option<&mut SolverHandle>,
    size: i64,
    b: *const f64,
    x: *mut f64,
) -> Code {
    // SAFETY: the header's contract holds for the arrays.
    with(solver, |handle| unsafe {
        handle.with_vectors((size, false), (b, x), ["b", "x"], SolverHandle::solve)
    })
}

/// As vcycle_solver_solve, with complex vectors. The matrix may be complex or real. A real one
/// keeps its set-up, and one report covers both parts.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_solver_solve_complex(
    solver: Option<&mut SolverHandle>,
    size: i64,
    b: *const f64,
    x: *mut f64,
) -> Code {
    // SAFETY: the header's contract holds for the arrays.
    with(solver, |handle| unsafe {
        handle.with_vectors((size, true), (b, x), ["b", "x"], SolverHandle::solve)
    })
}

/// z = one cycle on r, as the preconditioner of your own Krylov method. It is a fixed linear
/// operator, so from the first call on it runs in double precision unless "precision" is named.
/// Naming "double" at the start spares a second set-up. A result that is not finite is an error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_solver_precondition(
    solver: Option<&mut SolverHandle>,
    size: i64,
    r: *const f64,
    z: *mut f64,
) -> Code {
    // SAFETY: the header's contract holds for the arrays.
    with(solver, |handle| unsafe {
        handle.with_vectors((size, false), (r, z), ["r", "z"], SolverHandle::cycle)
    })
}

/// As vcycle_solver_precondition, with complex vectors. The matrix may be complex or real.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_solver_precondition_complex(
    solver: Option<&mut SolverHandle>,
    size: i64,
    r: *const f64,
    z: *mut f64,
) -> Code {
    // SAFETY: the header's contract holds for the arrays.
    with(solver, |handle| unsafe {
        handle.with_vectors((size, true), (r, z), ["r", "z"], SolverHandle::cycle)
    })
}

/// Sets the bound on |b - A x| / |b| of the next solves.
#[unsafe(no_mangle)]
pub extern "C" fn vcycle_solver_set_tolerance(
    solver: Option<&mut SolverHandle>,
    tolerance: f64,
) -> Code {
    with(solver, |handle| handle.solver.set_tolerance(tolerance).map_err(bad_input))
}

/// Sets the callback of the next solves, and the context that it is handed. Either may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_solver_set_callback(
    solver: Option<&mut SolverHandle>,
    callback: Callback,
    context: *mut c_void,
) -> Code {
    with(solver, |handle| {
        handle.observer = Observer(callback, context);
        Ok(())
    })
}

/// Sets limits for the next solve alone, of whichever kind. It ends once |b - A x| is at most
/// `tolerance` |b| or `absolute_tolerance`, or after `max_iterations`. A negative number leaves a limit as
/// it usually is.
#[unsafe(no_mangle)]
pub extern "C" fn vcycle_solver_limit_next_solve(
    solver: Option<&mut SolverHandle>,
    tolerance: f64,
    absolute_tolerance: f64,
    max_iterations: i64,
) -> Code {
    let (mut limits, unless_negative) =
        (Limits::default(), |value: f64| (value >= 0.0 || value.is_nan()).then_some(value));
    limits.tolerance = unless_negative(tolerance);
    limits.absolute_tolerance = unless_negative(absolute_tolerance);
    limits.max_iterations =
        usize::try_from(max_iterations).ok().map(|count| count.min(i32::MAX as usize));
    with(solver, |handle| handle.solver.limit_next_solve(limits).map_err(bad_input))
}

/// With `transpose` other than 0, all solves from now on are with the transposed matrix, on the same
/// hierarchy, and vcycle_solver_precondition applies the transposed cycle. Nothing is conjugated. An
/// operator of yours must then be the transposed one. With 0, they are as at first.
#[unsafe(no_mangle)]
pub extern "C" fn vcycle_solver_set_transpose(
    solver: Option<&mut SolverHandle>,
    transpose: c_int,
) -> Code {
    with(solver, |handle| {
        handle.is_transposed = transpose != 0;
        Ok(())
    })
}

/// Frees a solver, or does nothing with NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn vcycle_solver_free(solver: *mut SolverHandle) {
    // SAFETY: the header's contract holds for the object.
    unsafe {
        // Its pointers may be half changed, so its memory is left alone.
        if !solver.as_ref().is_some_and(SolverHandle::is_torn_by_fork) {
            free(solver);
        }
    }
}
