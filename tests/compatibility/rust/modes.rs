//! A user's program that places a spectrum's modes. It is never edited: see `docs/compatibility.md`.
#![allow(warnings, unknown_lints, clippy::all)]

use vcycle::diagnosis::{Analyser, Cause, Request, advise};
use vcycle::{DenseMatrix, Matrix, Options};

#[test]
fn modes_at_their_coordinates() -> Result<(), Box<dyn std::error::Error>> {
    let n = 700;
    let couplings = (1..n).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0)]);
    let a = Matrix::from_triplets(n, n, couplings.chain((0..n).map(|i| (i, i, 2.0))))?;
    let (b, x) = (vec![1.0; n], Vec::from_iter((0..n).map(|i| i as f64)));
    let mut options = Options::default();
    options.set("smoother.kind", "jacobi")?;
    options.set("smoother.damping", "1.4")?;
    options.coordinates = Some(DenseMatrix::from_columns(n, 1, x)?);

    let spectrum = Analyser::new(&options, Request::new(2)).examine(&a, &b)?;
    let points: Option<DenseMatrix> = spectrum.points();
    assert_eq!(points, options.coordinates);
    assert_eq!(spectrum.modes[0].position, Some(vec![spectrum.modes[0].peaks[0] as f64]));
    let folder = tempfile::tempdir()?;
    let written: Result<(), vcycle::io::FileError> =
        spectrum.write_vtk(folder.path().join("m.vtu"));
    written?;
    assert!(std::fs::read_to_string(folder.path().join("m.vtu"))?.contains("mode_1"));

    let finding = advise(&a, &b, &options, &spectrum).remove(0);
    let _: &[String] = &finding.missing_inputs;
    assert!(finding.cures.iter().all(|cure| cure.relative_work > 0.0));
    let others = [
        Cause::FlatCells,
        Cause::HighOrderElements,
        Cause::DiscontinuousElements,
        Cause::EdgeElements,
    ];
    assert!(!others.contains(&finding.cause));
    Ok(())
}
