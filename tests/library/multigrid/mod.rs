//! FAS and MNM.

mod cycles;
mod grids;
mod mnm;
mod refusals;

use vcycle::nonlinear::{Error, Grid, Levels, Multigrid, Options, Report, Residual};

use crate::common::{nonlinear_options, residual_norm};

/// Makes options from settings whose keys lie under `multigrid`.
fn options(settings: &str) -> Options {
    let under = |setting| format!("multigrid.{setting} ");
    nonlinear_options(&settings.split_whitespace().map(under).collect::<String>())
}

type Method = for<'a> fn(&'a Levels<'a>, &Options) -> Result<Multigrid<'a>, Error>;
const FAS: Method = |levels, options| Multigrid::fas(levels, options);
const MNM: Method = |levels, options| Multigrid::mnm(levels, options);

/// Solves from `u`, and checks the residual on its own.
#[track_caller]
fn solve(method: Method, levels: &Levels, settings: &str, u: &mut [f64]) -> Report {
    let first = residual_norm(levels.equations(0), u);
    let outcome = method(levels, &options(settings)).unwrap().solve(u);
    let report = outcome.unwrap_or_else(|error| panic!("{:?} {settings}: {error}", levels.grid(0)));
    assert!(residual_norm(levels.equations(0), u) <= 1.01e-8 * first);
    report
}

/// −Δu + source(u, x) = 0 on inner vertices, with `boundary(x)` around them. It gives only F.
fn semilinear(
    grid: &Grid,
    source: fn(f64, [f64; 3]) -> f64,
    boundary: fn([f64; 3]) -> f64,
) -> Levels<'static> {
    let equation = move |grid: &Grid, u: &[f64], node: usize| {
        let mut f = source(u[node], grid.position(node));
        for axis in 0..grid.intervals().len() {
            for (other, end) in grid.neighbours(node, axis).into_iter().zip([0.0, 1.0]) {
                let mut x = grid.position(node);
                x[axis] = end;
                let value = other.map_or_else(|| boundary(x), |other| u[other]);
                f += (u[node] - value) / grid.spacing(axis).powi(2);
            }
        }
        f
    };
    let discretise = |&grid: &Grid| {
        Residual::new(grid.size(), move |u, f| {
            f.iter_mut().enumerate().for_each(|(node, f)| *f = equation(&grid, u, node));
        })
    };
    Levels::on_grid(grid, discretise).unwrap()
}
