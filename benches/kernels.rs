//! The speed of each fine-level kernel, as a share of the machine's streaming bandwidth.
//!
//! `cargo bench --bench kernels [-- THREADS]`. The problems are larger than any cache.

use vcycle::{Matrix, Options, Solver, rigid_body_modes};
use vcycle_gallery::{elasticity, poisson};

type Outcome = Result<(), Box<dyn std::error::Error>>;

fn measure(
    title: &str,
    matrix: &Matrix,
    mut options: Options,
    settings: &[(&str, &str)],
) -> Outcome {
    options.threads =
        Some(std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(1));
    settings.iter().try_for_each(|(key, value)| options.set(key, value))?;
    let timings = Solver::new(matrix, options)?.profile();
    let speeds: Vec<(&str, f64)> = (timings.iter().filter(|timing| timing.level.unwrap_or(0) == 0))
        .filter_map(|timing| Some((&*timing.phase, timing.bytes? / timing.seconds)))
        .collect();
    let streaming =
        speeds.iter().find(|speed| speed.0 == "streaming").ok_or("no streaming figure")?.1;
    println!("\n{title}, {} unknowns", matrix.rows());
    for (name, speed) in speeds {
        println!("  {name:<36} {:>6.1} GB/s {:>4.0} %", speed / 1e9, 100.0 * speed / streaming);
    }
    Ok(())
}

fn main() -> Outcome {
    let (cube, plain) = (poisson(&[150; 3]), Options::default);
    let aggregation = ("coarsening.kind", "smoothed-aggregation");
    measure("Slices: Poisson", &cube, plain(), &[aggregation])?;
    measure("Stencils: Poisson", &cube, plain(), &[("coarsening.kind", "black-box")])?;

    let body = elasticity(&[48; 3], 0.3);
    let mut options = plain();
    options.nullspace = Some(rigid_body_modes(&body.coordinates)?);
    measure("Blocks: elasticity", &body.matrix, options.clone(), &[aggregation])?;
    measure(
        "Blocks under ILU(0): elasticity",
        &body.matrix,
        options,
        &[aggregation, ("smoother.kind", "ilu")],
    )
}
