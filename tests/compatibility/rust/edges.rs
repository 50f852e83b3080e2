//! A user's program that gives a mesh of edge elements. It is never edited.

use vcycle::io::{Reader, write_matrix, write_vectors};
use vcycle::options::CoarseningKind;
use vcycle::{ComplexMatrix, ComplexSolver, DenseMatrix, Error, Matrix, Options, Solver};
use vcycle_gallery::{EdgeElements, Problem, edge_elements};

#[test]
fn edge_elements_with_their_mesh() -> Result<(), Box<dyn std::error::Error>> {
    let EdgeElements { matrix, rhs, gradient, coordinates, .. } =
        edge_elements(&[20, 20], |_: [f64; 3]| [1.0, 1.0]);
    let mut options = Options::default();
    options.set("coarsening.kind", "auxiliary-space")?;
    assert_eq!(options.coarsening.kind, CoarseningKind::AuxiliarySpace);
    assert!(matches!(Solver::new(&matrix, options.clone()), Err(Error::Option(_))));
    (options.gradient, options.coordinates) = (Some(gradient.clone()), Some(coordinates.clone()));

    let mut solver = Solver::new(&matrix, options.clone())?;
    solver.set_gradient(Some(gradient.clone()));
    solver.set_coordinates(Some(coordinates.clone()));
    solver.update(&matrix)?;
    assert!(solver.solve(&rhs, &mut vec![0.0; rhs.len()])?.converged);

    let complex = ComplexMatrix::try_from(&matrix)?;
    let mut solver = ComplexSolver::new(&complex, options)?;
    solver.set_gradient(Some(gradient));
    solver.set_coordinates(Some(coordinates));
    Ok(solver.update(&complex)?)
}

#[test]
fn a_mesh_from_the_gallery_and_from_a_file() -> Result<(), Box<dyn std::error::Error>> {
    let sequence = Problem::find("maxwell3d")?.generate(Some(&[3]), &[("core_mass", 1.0)])?;
    let gradient: Matrix = sequence.gradient.ok_or("no gradient")?;
    let coordinates: DenseMatrix = sequence.coordinates.ok_or("no coordinates")?;
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("users-mesh.mtx");
    write_vectors(&path, &coordinates)?;
    assert_eq!(Reader::default().coordinates(&path, gradient.rows())?.vectors, coordinates);
    write_matrix(&path, &gradient)?;
    assert_eq!(Reader::default().gradient(&path, coordinates.rows())?.matrix, gradient);
    Ok(())
}
