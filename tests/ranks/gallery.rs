//! The gallery's problems, copied into the types of the library that is being tested.
//!
//! The unit tests are a second build of the library, and the gallery's `Matrix` is that of the first.

use vcycle::{DenseMatrix, Matrix, Options};
use vcycle_gallery::{self as gallery, Newton, Problem, ThermalConvection};

/// It is a macro because the unit tests have no name for the type that it takes.
macro_rules! copied {
    ($matrix:expr) => {{
        let matrix = $matrix;
        Matrix::from_triplets(matrix.rows(), matrix.columns(), matrix.triplets()).unwrap()
    }};
}

pub fn poisson(shape: &[usize]) -> Matrix {
    copied!(gallery::poisson(shape))
}

/// The Poisson problem with its unknowns in a random order.
pub fn shuffled_poisson(shape: &[usize], seed: u64) -> Matrix {
    copied!(gallery::shuffled(&gallery::poisson(shape), seed))
}

pub fn helmholtz(shape: &[usize], wavenumber: f64) -> Matrix {
    copied!(gallery::helmholtz(shape, wavenumber))
}

pub fn diffusion(shape: &[usize], coefficient: impl Fn([f64; 3]) -> f64) -> Matrix {
    copied!(gallery::diffusion(shape, coefficient))
}

pub fn jumps(shape: &[usize], contrast: f64) -> Matrix {
    copied!(gallery::jumps(shape, contrast))
}

pub fn convection(shape: &[usize], epsilon: f64, wind: &[f64]) -> Matrix {
    copied!(gallery::convection(shape, epsilon, wind))
}

/// The stiffness matrix of an elastic body, and the coordinates of its nodes.
pub fn elasticity(shape: &[usize]) -> (Matrix, DenseMatrix) {
    let gallery::Elasticity { matrix, coordinates: nodes, .. } = gallery::elasticity(shape, 0.3);
    let nodes = DenseMatrix::from_columns(nodes.rows(), nodes.columns(), nodes.values().to_vec());
    (copied!(matrix), nodes.unwrap())
}

/// The last Jacobian of thermal convection in a square, which has four unknowns to a node.
pub fn flow(cells: usize) -> Matrix {
    let systems = Newton::new(ThermalConvection::new([cells; 2], 1e4, 1.0));
    copied!(systems.last().unwrap().unwrap().matrix)
}

/// The last matrix of a problem in the catalogue, with options that hold all that comes with it.
pub fn catalogued(name: &str, size: &[usize], parameters: &[(&str, f64)]) -> (Matrix, Options) {
    let mut systems = Problem::find(name).unwrap().generate(Some(size), parameters).unwrap();
    let mut options = Options::default();
    let (points, vectors) = (systems.coordinates.take(), systems.nullspace.take());
    [options.coordinates, options.nullspace] = [points, vectors].map(|table| {
        table.map(|it| {
            DenseMatrix::from_columns(it.rows(), it.columns(), it.values().to_vec()).unwrap()
        })
    });
    options.gradient = systems.gradient.take().map(|gradient| copied!(gradient));
    options.fields = systems.fields.take().map(Into::into);
    options.mass = systems.mass.take().map(Into::into);
    options.block_size = Some(systems.block_size).filter(|&size| size > 1);
    (copied!(systems.take(2).last().unwrap().unwrap().matrix), options)
}
