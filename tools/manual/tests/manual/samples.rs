//! Each Rust sample, with the variables that it takes for granted.
//!
//! A sample shows results without using them.
#![allow(unused_variables)]

use vcycle::nonlinear::{self, Equations, Grid, Levels, Multigrid, Residual};
use vcycle::{Matrix, Options, Solver};
use vcycle_gallery::{
    BratuBox, Convection, NaturalConvection, Nonlinear, Rotating, poisson, random_vector,
};
use vcycle_manual::{blocks, pages};

type Outcome = Result<(), Box<dyn std::error::Error>>;

macro_rules! sample {
    ($name:literal) => {
        include!(concat!(env!("OUT_DIR"), "/", $name, ".rs"))
    };
}

fn norm(vector: &[f64]) -> f64 {
    vector.iter().map(|value| value * value).sum::<f64>().sqrt()
}

fn residual(a: &Matrix, b: &[f64], x: &[f64]) -> f64 {
    let mut r = b.to_vec();
    a.triplets().for_each(|(i, j, value)| r[i] -= value * x[j]);
    norm(&r) / norm(b)
}

/// ‖F(u)‖ over that of the first guess.
fn fall(equations: &dyn Equations, first: &[f64], u: &[f64]) -> f64 {
    let [before, after] = [first, u].map(|u| {
        let mut f = vec![0.0; u.len()];
        equations.residual(u, &mut f);
        norm(&f)
    });
    after / before
}

fn bratu(grid: &Grid) -> BratuBox {
    BratuBox::new(grid.intervals(), 6.0)
}

#[test]
fn every_sample_is_run() {
    for (path, text) in pages() {
        let page = path.file_stem().unwrap().display();
        let samples = blocks(&text).filter(|(language, _)| language.starts_with("rust"));
        for (number, _) in (1..).zip(samples) {
            let call = format!("sample!(\"{page}-{number}\")");
            assert!(include_str!("samples.rs").contains(&call), "{call}");
        }
    }
}

#[test]
fn every_option_file_is_read() {
    let pages = pages();
    let files = pages.iter().flat_map(|(_, text)| blocks(text));
    let files = files.filter(|(language, text)| *language == "toml" && !text.contains("[dep"));
    let read: Vec<Options> = files.map(|(_, text)| Options::from_toml(text).unwrap()).collect();
    assert!(!read.is_empty() && !read.contains(&Options::default()));
}

#[test]
fn readme() -> Outcome {
    let (mut jacobian, mut rhs, mut step) = (poisson(&[40, 40]), vec![1.0; 1600], vec![0.0; 1600]);
    let (steps, mut worst) = (3, f64::NAN);
    let mut advance = |step: &[f64], jacobian: &mut Matrix, rhs: &mut [f64]| {
        worst = worst.max(residual(jacobian, rhs, step));
        jacobian.values_mut()[0] *= 2.0;
    };
    sample!("README-1");
    assert!(worst <= 1e-8);
    Ok(())
}

#[test]
fn tutorial() -> Outcome {
    sample!("tutorial-1");
    sample!("tutorial-2");
    Ok(())
}

#[test]
fn newton_krylov() -> Outcome {
    let equations = BratuBox::new(&[32, 32], 6.0);
    let (n, pattern, mut u) = (31 * 31, poisson(&[31, 31]), vec![0.0; 31 * 31]);
    let residual = |u: &[f64], f: &mut [f64]| equations.residual(u, f);
    use nonlinear::Options;
    sample!("nonlinear-1");
    assert!(fall(&equations, &vec![0.0; n], &u) <= 1e-8);

    let (discretise, options, mut u) = (bratu, Options::default(), vec![0.0; 127 * 127]);
    sample!("nonlinear-2");
    assert!(fall(&BratuBox::new(&[128, 128], 6.0), &vec![0.0; u.len()], &u) <= 1e-8);
    Ok(())
}

#[test]
fn nonlinear_multigrid() -> Outcome {
    let (discretise, mut u) = (bratu, vec![0.0; 255 * 255]);
    sample!("fas-1");
    assert!(fall(&BratuBox::new(&[256, 256], 6.0), &vec![0.0; u.len()], &u) <= 1e-8);

    use nonlinear::Transfer;
    let grid = Grid::vertices(&[16, 16]);
    let (finest, coarser) = (bratu(&grid), bratu(&grid.coarser().unwrap()));
    let prolongation = grid.transfer().unwrap().prolongation().clone();
    sample!("fas-2");
    Ok(())
}

#[test]
fn acceleration() -> Outcome {
    use nonlinear::Options;
    let vortex = Rotating::vortex([32, 32], 1e-3, Convection::Fromm);
    let (levels, mut u) = (vortex.levels()?, vortex.first_guess());
    sample!("acceleration-1");
    assert!(fall(&vortex, &vortex.first_guess(), &u) <= 1e-8);
    Ok(())
}

#[test]
fn flow() -> Outcome {
    // A pipe of three cells, and a coarse one of a single cell.
    let q = Matrix::from_triplets(3, 3, (0..3).map(|i| (i, i, 2.0)))?;
    let g = (0..3).map(|i| (i, i, -1.0)).chain([(0, 1, 1.0), (1, 2, 1.0)]);
    let g = Matrix::from_triplets(3, 3, g)?;
    let p = Matrix::from_triplets(6, 2, (0..6).map(|i| (i, i / 3, 1.0)))?;
    let (b, r) = (g.transpose(), p.transpose());
    let next = Matrix::from_blocks([[Some(&q), Some(&g)], [Some(&b), None]])?;
    let (residual, mut correction) = (random_vector(6, 0), [0.0; 6]);
    sample!("flow-1");
    assert!(self::residual(&next, &residual, &correction) < 0.5);

    let cavity = NaturalConvection::new([32, 32], 1e3, 0.71);
    let (levels, mut state) = (cavity.levels()?, cavity.first_guess());
    let options = nonlinear::Options::default();
    sample!("flow-2");
    assert!(fall(&cavity, &cavity.first_guess(), &state) <= 1e-8);
    Ok(())
}

#[test]
fn gallery() -> Outcome {
    sample!("gallery-1");
    Ok(())
}

#[cfg(feature = "mpi")]
#[test]
fn ranks() -> Outcome {
    use vcycle::Ranks;
    let universe = vcycle::mpi::initialize().unwrap();
    let communicator = universe.world();
    let (row_starts, columns, values) = ([0, 2, 4], [0_i64, 1, 0, 1], [2.0, -1.0, -1.0, 2.0]);
    let (b, mut x) = ([1.0; 2], [0.0; 2]);
    sample!("mpi-1");
    approx::assert_abs_diff_eq!(x[..], [1.0; 2][..], epsilon = 1e-8);
    Ok(())
}
