//! A user's program that composes a splitting. It is never edited: see `docs/compatibility.md`.
#![allow(warnings, unknown_lints, clippy::all)]

use vcycle::diagnosis::Cause;
use vcycle::options::{
    CprWeights, Method, OwnPreconditioner, SchurFactors, SchurKind, SplitKind, SplitOptions,
};
use vcycle::{Matrix, Options, Preconditioner, Solver};

type Outcome = Result<(), Box<dyn std::error::Error>>;

const CELLS: usize = 400;

/// A pressure that diffuses and a saturation that travels, in each cell of a line.
fn cells() -> Matrix {
    let mut entries = Vec::new();
    for p in (0..2 * CELLS).step_by(2) {
        entries.extend([(p, p, 2.0), (p, p + 1, 0.1), (p + 1, p, 0.2), (p + 1, p + 1, -1.0)]);
        if p > 0 {
            entries.extend([(p, p - 2, -1.0), (p - 2, p, -1.0), (p + 1, p - 1, 0.5)]);
        }
    }
    Matrix::from_triplets(2 * CELLS, 2 * CELLS, entries).unwrap()
}

fn solve(a: &Matrix, mut options: Options) -> Result<Options, Box<dyn std::error::Error>> {
    options.fields = Some((0..2 * CELLS as i32).map(|i| i % 2).collect());
    let (b, mut x) = (vec![1.0; a.rows()], vec![0.0; a.rows()]);
    let resolved = Solver::new(a, options)?.solve(&b, &mut x)?.options.clone();
    let mut r = b.clone();
    a.triplets().for_each(|(i, j, value)| r[i] -= value * x[j]);
    assert!(r.iter().all(|r| r.abs() < 1e-5));
    Ok(resolved)
}

struct Jacobi(Vec<f64>);

impl Preconditioner for Jacobi {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        z.iter_mut().zip(r).zip(&self.0).for_each(|((z, r), d)| *z = r / d);
    }
}

#[test]
fn a_splitting_is_composed_in_rust() -> Outcome {
    let mut split = SplitOptions::default();
    (split.kind, split.schur, split.factors) =
        (SplitKind::Schur, SchurKind::Block, SchurFactors::Full);
    split.fields = Some(vec![vec![0], vec![1]]);
    split.block(0).method = Method::Direct;
    split.block(1).preconditioner = Some(OwnPreconditioner::new(|block: &Matrix| {
        Ok(Jacobi((0..block.rows()).map(|i| block.get(i, i)).collect()))
    }));
    let mut options = Options::default();
    (options.split, options.krylov.restart) = (split, Some(500));
    assert_eq!(solve(&cells(), options)?.split.blocks.len(), 2);

    let mut options = Options::default();
    (options.block_size, options.split.weights) = (Some(2), CprWeights::ColumnSums);
    assert_eq!(solve(&cells(), options)?.split.kind, SplitKind::Cpr);
    assert_ne!(Cause::SlowBlock, Cause::BlockCoupling);
    Ok(())
}

#[test]
fn a_stored_splitting_is_read() -> Outcome {
    let mut options = Options::from_toml(include_str!("../stored/options-split.toml"))?;
    assert_eq!(options.split.blocks[1].split.kind, SplitKind::Lower);
    assert_eq!(solve(&cells(), options.clone())?.split.kind, SplitKind::Stages);
    for (key, names) in [
        ("kind", "none diagonal lower upper schur stages cpr"),
        ("schur", "diagonal fixed-stress assembled lsc convective block"),
        ("factors", "upper lower full simple diagonal"),
        ("weights", "column-sums diagonal none"),
    ] {
        for name in names.split(' ') {
            options.set(&format!("split.blocks.0.split.{key}"), name)?;
        }
    }
    Ok(())
}
