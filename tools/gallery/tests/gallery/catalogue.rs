use approx::assert_abs_diff_eq;
use vcycle_gallery::{Problem, catalogue};

#[test]
fn every_problem_generates_consistent_systems() {
    for (problem, size) in catalogue().flat_map(|problem| [(problem, 3), (problem, 12)]) {
        assert!(std::ptr::eq(Problem::find(problem.name).unwrap(), problem));
        let mut sequence = problem.generate(Some(&[size]), &[]).unwrap();
        let first = sequence.next().unwrap().unwrap();
        let unknowns = first.matrix.rows();
        assert_eq!((first.matrix.columns(), first.rhs.len()), (unknowns, unknowns));
        assert!(first.matrix.values().iter().chain(&first.rhs).all(|value| value.is_finite()));
        assert!(first.rhs.iter().any(|&value| value != 0.0), "{}", problem.name);
        assert_eq!(unknowns % sequence.block_size, 0);
        assert!(sequence.nullspace.is_none_or(|vectors| vectors.rows() == unknowns));
    }
}

#[test]
fn size_and_parameters_reach_the_matrix() {
    let problem = Problem::find("anisotropic3d").unwrap();
    let mut sequence = problem.generate(Some(&[5, 4, 3]), &[("z", 8.0)]).unwrap();
    let expected = vcycle_gallery::anisotropic(&[5, 4, 3], &[1.0, 1e-3, 8.0]);
    assert_eq!(sequence.next().unwrap().unwrap().matrix, expected);
    assert!(sequence.next().is_none());
}

#[test]
fn bad_requests_name_their_cause() {
    let refusal = |name: &str, size: &[usize], settings: &[(&str, f64)]| {
        let sequence = Problem::find(name).and_then(|p| p.generate(Some(size), settings));
        sequence.err().expect("the request is refused").to_string()
    };
    for (message, expected) in [
        (refusal("poison", &[9], &[]), "no problem `poison`; the gallery has poisson1d, "),
        (refusal("poisson2d", &[9, 0], &[]), "9x0 does not suit `poisson2d`: each extent"),
        (refusal("poisson2d", &[9, 9, 9], &[]), "give one extent, or 2"),
        (refusal("poisson3d", &[usize::MAX], &[]), "assembling it would take"),
        (refusal("jumps2d", &[9], &[("k", 1.0)]), "no parameter `k`; it has contrast"),
        (refusal("jumps2d", &[9], &[("contrast", f64::NAN)]), "`contrast` must lie between"),
    ] {
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn the_samples_are_what_the_gallery_writes() {
    for (name, size) in [("thermal", 14), ("bratu", 315)] {
        let folder = format!("{}/../../matrices/{name}", env!("CARGO_MANIFEST_DIR"));
        let samples: Vec<_> = vcycle::io::Sequence::open(folder).unwrap().collect();
        let fresh: Vec<_> =
            Problem::find(name).unwrap().generate(Some(&[size]), &[]).unwrap().collect();
        assert_eq!(samples.len(), fresh.len());
        for (sample, fresh) in samples.into_iter().zip(fresh) {
            let (sample, fresh) = (sample.unwrap().system, fresh.unwrap());
            assert_abs_diff_eq!(*sample.matrix.values(), *fresh.matrix.values(), epsilon = 1e-9);
            assert_abs_diff_eq!(
                *sample.rhs.unwrap().vectors.values(),
                fresh.rhs[..],
                epsilon = 1e-11
            );
        }
    }
}
