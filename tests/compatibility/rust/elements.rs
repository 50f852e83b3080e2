//! A user's program that names its elements, or gives a prolongation. It is never edited.

use vcycle::io::{Reader, write_matrix};
use vcycle::options::{Elements, Method};
use vcycle::{Matrix, Options, Solver};
use vcycle_gallery::{Problem, poisson};

type Outcome = Result<(), Box<dyn std::error::Error>>;

#[test]
fn elements_by_name() -> Outcome {
    for (name, text, elements) in [
        ("lagrange2d", "high-order", Elements::HighOrder),
        ("discontinuous2d", "discontinuous", Elements::Discontinuous),
        ("solid2d", "ignored", Elements::Ignored),
    ] {
        let mut sequence = Problem::find(name)?.generate(Some(&[12]), &[("degree", 2.0)])?;
        let system = sequence.next().ok_or("no system")??;
        let mut options = Options::default();
        options.coordinates = sequence.coordinates;
        options.set("coarsening.elements", text)?;
        assert_eq!(options.coarsening.elements, elements);
        let mut x = vec![0.0; system.rhs.len()];
        assert!(Solver::new(&system.matrix, options)?.solve(&system.rhs, &mut x)?.converged);
    }
    assert_eq!(Options::default().coarsening.elements, Elements::Auto);
    Ok(())
}

#[test]
fn a_prolongation_from_a_file_and_for_an_update() -> Outcome {
    let by = |k: usize| Matrix::from_triplets(900, 900 / k, (0..900).map(|i| (i, i / k, 1.0)));
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("users-prolongation.mtx");
    write_matrix(&path, &by(3)?)?;
    let (matrix, mut options) = (poisson(&[30, 30]), Options::default());
    options.method = Method::Multigrid;
    options.prolongation = Some(Reader::default().prolongation(&path, 900)?.matrix);
    let mut solver = Solver::new(&matrix, options)?;
    assert_eq!(solver.solve(&[1.0; 900], &mut [0.0; 900])?.levels[1].unknowns, 300);
    solver.set_prolongation(Some(by(5)?));
    solver.update(&matrix)?;
    assert_eq!(solver.solve(&[1.0; 900], &mut [0.0; 900])?.levels[1].unknowns, 180);
    Ok(())
}
