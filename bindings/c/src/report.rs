//! What a solver tells of its method and of its last solve.

use std::ffi::{CString, c_char};

use vcycle::Status;

use crate::boundary::c_text;
use crate::solver::{SolverHandle, with};

/// How a solve has ended. The numbers are fixed, and later versions may add some.
#[repr(i32)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(clippy::enum_variant_names, reason = "C has no namespaces")]
pub enum Ending {
    /// There has been no solve.
    VcycleStatusNone = 0,
    /// The tolerance is met.
    VcycleStatusConverged = 1,
    /// The iterations have run out.
    VcycleStatusIterationLimit = 2,
    /// The residual has stopped falling.
    VcycleStatusStagnation = 3,
    /// The residual has grown.
    VcycleStatusDivergence = 4,
    /// The Krylov method could not go on.
    VcycleStatusBreakdown = 5,
    /// The system has no solution, and x is a least-squares fit.
    VcycleStatusInconsistent = 6,
    /// Your callback has ended it.
    VcycleStatusCancelled = 7,
}

/// How the last solve has ended.
#[unsafe(no_mangle)]
pub extern "C" fn vcycle_solver_status(solver: Option<&SolverHandle>) -> Ending {
    match solver.and_then(|handle| handle.report.as_ref()).map(|report| report.status) {
        None => Ending::VcycleStatusNone,
        Some(Status::Converged) => Ending::VcycleStatusConverged,
        Some(Status::IterationLimit) => Ending::VcycleStatusIterationLimit,
        Some(Status::Divergence) => Ending::VcycleStatusDivergence,
        Some(Status::Breakdown) => Ending::VcycleStatusBreakdown,
        Some(Status::Inconsistent) => Ending::VcycleStatusInconsistent,
        Some(Status::Cancelled) => Ending::VcycleStatusCancelled,
        Some(_) => Ending::VcycleStatusStagnation,
    }
}

/// The iterations of the last solve, or -1 if there was none.
#[unsafe(no_mangle)]
pub extern "C" fn vcycle_solver_iterations(solver: Option<&SolverHandle>) -> i64 {
    solver.and_then(|handle| handle.report.as_ref()).map_or(-1, |report| report.iterations as i64)
}

/// |b - A x| / |b| after the last solve, recomputed from x, or -1 if there was none.
#[unsafe(no_mangle)]
pub extern "C" fn vcycle_solver_relative_residual(solver: Option<&SolverHandle>) -> f64 {
    solver.and_then(|handle| handle.report.as_ref()).map_or(-1.0, |report| report.relative_residual)
}

/// The backward error of the field with this label after the last solve, or -1 if there was no solve
/// or no such field.
#[unsafe(no_mangle)]
pub extern "C" fn vcycle_solver_field_residual(solver: Option<&SolverHandle>, label: i32) -> f64 {
    let fields = solver.and_then(|handle| handle.report.as_ref()).map_or(&[][..], |it| &it.fields);
    fields.iter().find(|field| field.label == Some(label)).map_or(-1.0, |field| field.residual)
}

/// The report of the last solve as JSON, or "null" if there was none. The text lasts until the
/// solver solves again or is freed. Later versions may add keys.
#[unsafe(no_mangle)]
pub extern "C" fn vcycle_solver_report(solver: Option<&SolverHandle>) -> *const c_char {
    let Some(SolverHandle { report, json, .. }) = solver else { return c"null".as_ptr() };
    json.get_or_init(|| c_text(serde_json::to_string(report).as_deref().unwrap_or("null"))).as_ptr()
}

/// The text that `write` has left in a solver, or the `other` if the solver cannot be used.
fn written(
    solver: Option<&mut SolverHandle>,
    other: &'static std::ffi::CStr,
    write: impl FnOnce(&mut SolverHandle) -> &CString,
) -> *const c_char {
    let mut text = other.as_ptr();
    with(solver, |handle| {
        text = write(handle).as_ptr();
        Ok(())
    });
    text
}

/// The method that is set up, as JSON: its `method`, `levels`, `factors`, `decisions`, `warnings` and
/// resolved `options`. It is "null" for NULL. The text lasts until the next such call, or until the
/// solver is freed. Later versions may add keys.
#[unsafe(no_mangle)]
pub extern "C" fn vcycle_solver_description(solver: Option<&mut SolverHandle>) -> *const c_char {
    written(solver, c"null", |handle| {
        let json = serde_json::to_string(&handle.solver.description());
        handle.description = c_text(json.as_deref().unwrap_or("null"));
        &handle.description
    })
}

/// The same in lines for people to read, with what the last solve has done. It is empty for NULL. The
/// text lasts until the next such call, or until the solver is freed. The wording may change.
#[unsafe(no_mangle)]
pub extern "C" fn vcycle_solver_summary(solver: Option<&mut SolverHandle>) -> *const c_char {
    written(solver, c"", |handle| {
        handle.summary = c_text(&summary(handle).join("\n"));
        &handle.summary
    })
}

fn summary(handle: &SolverHandle) -> Vec<String> {
    let found = handle.solver.description();
    let mut lines = vec![format!("method: {}", found.method)];
    lines.extend(found.decisions.iter().map(|decision| format!("  {decision}")));
    for (number, level) in found.levels.iter().enumerate() {
        lines.push(format!(
            "level {number}: {} unknowns, {} entries",
            level.unknowns, level.entries
        ));
    }
    let mut warnings = found.warnings;
    if let Some(report) = &handle.report {
        lines.push(format!(
            "last solve: {}, with a relative residual of {:.1e} after {} iterations",
            report.status, report.relative_residual, report.iterations
        ));
        let later = report.decisions.iter().filter(|decision| !found.decisions.contains(decision));
        lines.extend(later.map(|decision| format!("  {decision}")));
        lines.extend(report.advice.iter().map(|advice| format!("advice: {advice}")));
        warnings.extend_from_slice(&report.warnings);
    }
    lines.extend(warnings.iter().map(|warning| format!("warning: {warning}")));
    lines
}
