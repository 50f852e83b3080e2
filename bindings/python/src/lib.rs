//! `vcycle._native`. The Python half converts arrays and options, and is what users call.

mod calls;
mod errors;
mod export;
mod interruptible;
mod linear;
mod matrix;
mod nonlinear;
mod options;
mod task;
mod turns;
mod update;

#[pyo3::pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use crate::linear::{Solver, rigid_body_modes};
    #[pymodule_export]
    use crate::matrix::{Matrix, Ranks};
    #[pymodule_export]
    use crate::nonlinear::{multigrid_on_grid, multigrid_on_levels, newton};

    #[pymodule_export]
    const FORMAT_VERSION: u32 = vcycle::FORMAT_VERSION;
    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_init]
    fn init(_module: &pyo3::Bound<'_, pyo3::types::PyModule>) -> pyo3::PyResult<()> {
        vcycle::host::run_standalone(None);
        Ok(())
    }
}
