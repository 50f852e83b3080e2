//! The model problems, against closed forms and published values.

mod catalogue;
mod coupled;
mod cylinders;
mod diffusion;
mod elements;
mod linear;
mod natural;
mod newton_krylov;
mod nonlinear;
mod recirculating;

use vcycle::Matrix;

fn product(matrix: &Matrix, x: &[f64]) -> Vec<f64> {
    let mut y = vec![0.0; matrix.rows()];
    matrix.multiply(x, &mut y);
    y
}

fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).max_by(f64::total_cmp).expect("there are values")
}
