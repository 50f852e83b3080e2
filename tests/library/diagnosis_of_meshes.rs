//! The causes that lie in the elements, the cells and the materials, and the limits on their cures.

use vcycle::diagnosis::{Analyser, Cause, Finding, Request, Spectrum, advise};
use vcycle::options::{Method, SmootherKind};
use vcycle::{DenseMatrix, Matrix, Options};
use vcycle_gallery::{Problem, random_vector};

use crate::common::{distance, options, outcome, product};

/// A problem of the gallery, with all that can be told of it.
struct Case {
    matrix: Matrix,
    rhs: Vec<f64>,
    block_size: usize,
    coordinates: Option<DenseMatrix>,
    gradient: Option<Matrix>,
}

impl Case {
    fn new(name: &str, size: &[usize], parameters: &[(&str, f64)]) -> Self {
        let mut sequence = Problem::find(name).unwrap().generate(Some(size), parameters).unwrap();
        let system = sequence.next().unwrap().unwrap();
        let (coordinates, gradient) = (sequence.coordinates, sequence.gradient);
        let block_size = sequence.block_size;
        Self { matrix: system.matrix, rhs: system.rhs, block_size, coordinates, gradient }
    }

    fn composite() -> Self {
        Self::new("solid3d", &[12], &[("degree", 1.0), ("contrast", 1e4)])
    }

    /// The same with its nodes or edges in a random order.
    fn renumbered(&self) -> Self {
        let (rows, size) = (self.matrix.rows(), self.block_size);
        let (keys, mut order) = (random_vector(rows / size, 7), Vec::from_iter(0..rows / size));
        order.sort_by(|&i, &j| keys[i].total_cmp(&keys[j]));
        let old = |new: usize| order[new / size] * size + new % size;
        let mut new = vec![0; rows];
        (0..rows).for_each(|i| new[old(i)] = i);
        let moved = |a: &Matrix, column: &dyn Fn(usize) -> usize| {
            let entries = a.triplets().map(|(i, j, value)| (new[i], column(j), value));
            Matrix::from_triplets(rows, a.columns(), entries).unwrap()
        };
        let of_nodes = |table: &DenseMatrix| {
            let axes = (0..table.columns()).map(|axis| table.column(axis));
            let values = Vec::from_iter(axes.flat_map(|x| order.iter().map(|&node| x[node])));
            DenseMatrix::from_columns(table.rows(), table.columns(), values).unwrap()
        };
        Self {
            matrix: moved(&self.matrix, &|j| new[j]),
            rhs: (0..rows).map(|i| self.rhs[old(i)]).collect(),
            block_size: size,
            coordinates: match self.gradient {
                Some(_) => self.coordinates.clone(),
                None => self.coordinates.as_ref().map(of_nodes),
            },
            gradient: self.gradient.as_ref().map(|gradient| moved(gradient, &|j| j)),
        }
    }

    fn in_two_numberings(self) -> [Self; 2] {
        [self.renumbered(), self]
    }

    fn told(&self, settings: &str) -> Options {
        let mut options = options(settings);
        (options.coordinates, options.gradient) = (self.coordinates.clone(), self.gradient.clone());
        options
    }

    /// The findings, each of whose cures has been repeated in a solve of the test's own.
    #[track_caller]
    fn diagnose(&self, named: &Options) -> (Spectrum, Vec<Finding>) {
        let (a, b, mut request) = (&self.matrix, &self.rhs, Request::new(3));
        request.max_products = Some(60);
        let spectrum = Analyser::new(named, request).examine(a, b).unwrap();
        let findings = advise(a, b, named, &spectrum);
        for Finding { cures, .. } in &findings {
            assert!(cures.is_sorted_by_key(|cure| cure.trial.work), "{cures:?}");
            for cure in cures {
                let mut cured = named.clone();
                for (key, value) in cure.set.iter().map(|it| it.split_once('=').unwrap()) {
                    cured.set(key, value).unwrap();
                }
                let (report, x) = outcome(a, b, cured);
                assert!(distance(&product(a, &x), b) <= 1.01 * named.tolerance, "{:?}", cure.set);
                assert_eq!(report.iterations, cure.trial.iterations, "{:?}", cure.set);
                assert!(cure.relative_work < 1.0 || !outcome(a, b, named.clone()).0.converged);
            }
        }
        (spectrum, findings)
    }

    /// The first finding, once the causes have proved to be these and no others.
    #[track_caller]
    fn assert_causes(&self, named: &Options, causes: &[Cause]) -> Finding {
        let findings = self.diagnose(named).1;
        assert_eq!(Vec::from_iter(findings.iter().map(|finding| finding.cause)), causes);
        findings[0].clone()
    }
}

/// The relative work of the best cure that is a cycle too.
#[track_caller]
fn best_cycle(finding: &Finding) -> f64 {
    let mut cycles = finding.cures.iter().filter(|cure| cure.set != ["method=direct"]);
    cycles.next().unwrap_or_else(|| panic!("{finding:?}")).relative_work
}

#[test]
fn a_jump_in_stiffness_is_not_taken_for_anisotropy() {
    let fault = "coarsening.strength=0";
    for case in Case::composite().in_two_numberings() {
        assert!(best_cycle(&case.assert_causes(&case.told(fault), &[Cause::Jumps])) < 0.6);
        let causes = [Cause::Jumps, Cause::MissingRigidBodyModes];
        assert!(case.assert_causes(&options(fault), &causes).cures[0].relative_work < 0.8);
    }
}

#[test]
fn a_jump_in_conductivity_is_named_too() {
    let case = Case::new("jumps2d", &[70], &[]).renumbered();
    let fault = options("coarsening.kind=smoothed-aggregation coarsening.strength=0");
    assert!(best_cycle(&case.assert_causes(&fault, &[Cause::Jumps])) < 0.6);
}

#[test]
fn flat_cells_are_not_taken_for_missing_rigid_body_modes() {
    for case in Case::new("glacier", &[14, 14, 10], &[]).in_two_numberings() {
        case.assert_causes(&options("smoother.kind=jacobi"), &[Cause::FlatCells]);
        let fault = options("smoother.kind=jacobi coarsening.kind=smoothed-aggregation");
        assert!(best_cycle(&case.assert_causes(&fault, &[Cause::FlatCells])) < 0.5);
    }
}

#[test]
fn elements_that_are_not_reduced_are_named() {
    let cases = [
        (Case::new("solid3d", &[7], &[]), Cause::HighOrderElements),
        (Case::new("discontinuous3d", &[5], &[]), Cause::DiscontinuousElements),
    ];
    let fault = "method=multigrid coarsening.elements=ignored";
    for (case, cause) in cases {
        let finding = case.assert_causes(&case.told(fault), &[cause]);
        let reduces = |set: &[String]| set.iter().any(|it| it.starts_with("coarsening.elements"));
        assert!(finding.cures.iter().any(|cure| reduces(&cure.set)), "{finding:?}");
        assert_eq!(case.renumbered().diagnose(&options(fault)).1[0].cause, cause);
    }
    let cubic = Case::new("lagrange3d", &[6], &[("degree", 3.0)]).renumbered();
    cubic.assert_causes(&options(fault), &[Cause::HighOrderElements]);
}

#[test]
fn edge_elements_ask_for_the_input_that_they_lack() {
    let limit = "method=multigrid max_iterations=100";
    for mass in [1e-2, 0.0] {
        let case = Case::new("maxwell3d", &[8], &[("mass", mass)]).renumbered();
        let first = |named: &Options| {
            let finding = case.diagnose(named).1.swap_remove(0);
            assert_eq!(finding.cause, Cause::EdgeElements, "{mass}");
            finding
        };
        assert_eq!(first(&options(limit)).missing_inputs, ["gradient", "coordinates"]);
        let mut named = case.told(limit);
        named.coordinates = None;
        assert_eq!(first(&named).missing_inputs, ["coordinates"]);
        named = case.told(limit);
        named.gradient = case.renumbered().gradient;
        assert_eq!(first(&named).missing_inputs, ["gradient"]);
        let ruled_out = first(&case.told(&format!("{limit} coarsening.kind=classical")));
        assert!(
            ruled_out.missing_inputs.is_empty() && !ruled_out.cures.is_empty(),
            "{ruled_out:?}"
        );
    }
}

#[test]
fn a_sound_default_gets_no_cause() {
    let cases = [
        ("composite", Case::composite()),
        ("solid", Case::new("solid3d", &[5], &[])),
        ("glacier", Case::new("glacier", &[14, 14, 10], &[])),
        ("cubic", Case::new("lagrange3d", &[5], &[("degree", 3.0)])),
        ("discontinuous", Case::new("discontinuous3d", &[4], &[])),
        ("edges", Case::new("maxwell3d", &[8], &[])),
    ];
    for (name, case) in cases {
        for case in case.in_two_numberings() {
            assert_eq!(case.diagnose(&case.told("")).1, [], "{name}");
        }
    }
}

#[test]
fn no_cure_breaks_a_limit() {
    let case = Case::new("glacier", &[14, 14, 10], &[]);
    let cures = |limit: &str| {
        let fault = format!("smoother.kind=jacobi coarsening.kind=smoothed-aggregation {limit}");
        let findings = case.diagnose(&options(&fault)).1;
        let sets = findings.iter().flat_map(|finding| &finding.cures).map(|it| it.set.join(" "));
        let solved = |set| outcome(&case.matrix, &case.rhs, options(&format!("{fault} {set}"))).0;
        Vec::from_iter(sets.map(solved))
    };
    let factors = |report: &vcycle::Report| {
        report.method == Method::Direct || report.options.smoother.kind == SmootherKind::Ilu
    };
    assert!(cures("").iter().any(factors));
    // The matrix's own values take 1.8 MB.
    let frugal = cures("max_memory=1M");
    assert!(!frugal.is_empty() && !frugal.iter().any(factors));
    let brief = cures("max_iterations=12");
    assert!(!brief.is_empty() && brief.iter().all(|report| report.iterations <= 12));
    assert!(cures("max_iterations=1 max_memory=1M").is_empty());
    let shallow = cures("coarsening.max_levels=2");
    assert!(!shallow.is_empty() && shallow.iter().all(|report| report.levels.len() <= 2));
}

#[test]
fn a_mode_has_the_position_of_its_peak() {
    let case = Case::composite().renumbered();
    let (a, nodes) = (&case.matrix, case.coordinates.clone().unwrap());
    let spectrum = case.diagnose(&case.told("coarsening.strength=0")).0;
    assert_eq!(spectrum.points().as_ref(), Some(&nodes));
    for mode in &spectrum.modes {
        let peak = mode.peaks[0];
        assert_eq!(mode.position, Some((0..3).map(|axis| nodes.column(axis)[peak / 3]).collect()));
    }

    // A row for each unknown names the same nodes.
    let repeated = Vec::from_iter(nodes.values().iter().flat_map(|&x| [x; 3]));
    let mut named = Options::default();
    named.coordinates = Some(DenseMatrix::from_columns(a.rows(), 3, repeated).unwrap());
    assert_eq!(case.diagnose(&named).0.points(), Some(nodes));
}

#[test]
fn without_coordinates_no_vtk_file_is_written() {
    let case = Case::new("poisson2d", &[20], &[]);
    let (spectrum, folder) = (case.diagnose(&Options::default()).0, tempfile::tempdir().unwrap());
    let error = spectrum.write_vtk(folder.path().join("modes.vtu")).unwrap_err();
    assert!(error.to_string().contains("no coordinates") && spectrum.points().is_none(), "{error}");
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 0);
}
