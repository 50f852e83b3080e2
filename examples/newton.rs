//! `Solver` inside a Newton loop of your own.
//!
//! It solves Bratu's problem −Δu = λ eᵘ on the unit square, with u = 0 on the boundary.

use vcycle::{Matrix, Options, Solver};

const POINTS: usize = 255;
const LAMBDA: f64 = 6.0;

/// The five-point Laplacian, times h².
fn laplacian() -> Result<Matrix, vcycle::MatrixError> {
    let mut entries = Vec::new();
    for node in 0..POINTS * POINTS {
        entries.push((node, node, 4.0));
        for (along, stride) in [(node % POINTS, 1), (node / POINTS, POINTS)] {
            if along > 0 {
                entries.extend([(node, node - stride, -1.0), (node - stride, node, -1.0)]);
            }
        }
    }
    Matrix::from_triplets(POINTS * POINTS, POINTS * POINTS, entries)
}

/// Writes the Jacobian and the negative residual at `u`, in place. Returns the residual's norm.
fn assemble(laplacian: &Matrix, u: &[f64], jacobian: &mut Matrix, rhs: &mut [f64]) -> f64 {
    laplacian.multiply(u, rhs);
    for (node, (u, rhs)) in u.iter().zip(&mut *rhs).enumerate() {
        let source = LAMBDA * u.exp() / ((POINTS + 1) as f64).powi(2);
        *rhs = source - *rhs;
        let diagonal = laplacian.position(node, node).expect("the diagonal is stored");
        jacobian.values_mut()[diagonal] = laplacian.values()[diagonal] - source;
    }
    rhs.iter().map(|r| r * r).sum::<f64>().sqrt()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let laplacian = laplacian()?;
    let mut jacobian = laplacian.clone();
    let [mut u, mut rhs, mut step] = [(); 3].map(|()| vec![0.0; laplacian.rows()]);

    let first = assemble(&laplacian, &u, &mut jacobian, &mut rhs);
    let mut solver = Solver::new(&jacobian, Options::default())?;
    for number in 1..=20 {
        step.fill(0.0);
        let report = solver.solve(&rhs, &mut step)?;
        u.iter_mut().zip(&step).for_each(|(u, step)| *u += step);
        let residual = assemble(&laplacian, &u, &mut jacobian, &mut rhs) / first;
        println!(
            "step {number}: {}, {} iterations, residual {residual:.1e}",
            report.reuse, report.iterations
        );
        if residual < 1e-9 {
            println!("u at the centre: {:.6}", u[u.len() / 2]);
            return Ok(());
        }
        solver.update(&jacobian)?;
    }
    Err("Newton's method did not converge".into())
}
