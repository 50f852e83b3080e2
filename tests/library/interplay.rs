//! The library beside faer and sprs, and as a part of another's Krylov loop.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::matrix_free::conjugate_gradient::{
    CgParams, conjugate_gradient, conjugate_gradient_scratch,
};
use faer::sparse::{SparseColMat, SparseRowMat};
use faer::{Mat, Par};
use sprs::CsMat;
use vcycle::{Matrix, Options, Preconditioner, Solver};
use vcycle_gallery::{poisson, random_vector};

use crate::common::{distance, options, product};

#[test]
fn a_matrix_goes_to_sprs_and_faer_and_back() {
    let entries = [(0, 3, 1.5), (2, 0, -2.0), (2, 1, 0.0), (0, 1, 4.0)];
    let a = Matrix::from_triplets(3, 4, entries).unwrap();
    let (by_sprs, by_rows) = (CsMat::from(&a), SparseRowMat::from(&a));
    let by_columns = SparseColMat::from(&a);
    for (i, j, value) in entries {
        assert_eq!([by_sprs[[i, j]], by_rows[(i, j)], by_columns[(i, j)]], [value; 3]);
    }
    assert_eq!(Matrix::try_from(&by_sprs).unwrap(), a);
    assert_eq!(Matrix::try_from(&by_rows).unwrap(), a);
    assert_eq!(Matrix::try_from(&by_columns).unwrap(), a);
}

#[test]
fn faers_cg_takes_the_matrix_and_the_cycle() {
    let a = poisson(&[60, 60]);
    let columns = [1, 2].map(|seed| random_vector(a.rows(), seed));
    let b = Mat::from_fn(a.rows(), 2, |i, j| columns[j][i]);
    let mut x = Mat::zeros(a.rows(), 2);
    let mut solver = Solver::new(&a, options("method=multigrid")).unwrap();
    let cycle = solver.faer_preconditioner().unwrap();
    let mut scratch = MemBuffer::new(conjugate_gradient_scratch(&cycle, &a, 2, Par::Seq));
    let limits = CgParams { rel_tolerance: 1e-11, max_iters: 15, ..CgParams::default() };
    let stack = MemStack::new(&mut scratch);
    conjugate_gradient(x.as_mut(), &cycle, &a, b.as_ref(), limits, |_| (), Par::Seq, stack)
        .unwrap();
    for (j, b) in columns.iter().enumerate() {
        assert!(distance(&product(&a, x.col_as_slice(j)), b) < 1e-9);
    }
}

#[test]
fn a_fixed_preconditioner_is_linear_and_stays_so() {
    let a = poisson(&[60, 60]);
    let [r, s] = [1, 2].map(|seed| random_vector(a.rows(), seed));
    let sum: Vec<f64> = r.iter().zip(&s).map(|(r, s)| r - 3.0 * s).collect();
    let defect = |solver: &mut Solver| {
        let [x, y, z] = [&r, &s, &sum].map(|r| {
            let mut z = vec![0.0; r.len()];
            solver.preconditioner().apply(r, &mut z);
            z
        });
        distance(&x.iter().zip(&y).map(|(x, y)| x - 3.0 * y).collect::<Vec<_>>(), &z)
    };
    for settings in ["method=multigrid", "coarsening.kind=aggregation coarsening.coarsest_size=20"]
    {
        let mut solver = Solver::new(&a, options(&format!("{settings} reuse=rebuild"))).unwrap();
        assert!(defect(&mut solver) > 1e-10, "{settings}");
        solver.make_preconditioner_linear().unwrap();
        assert!(defect(&mut solver) < 1e-12, "{settings}");
        solver.update(&a).unwrap();
        assert!(defect(&mut solver) < 1e-12, "{settings}");
    }
}

#[test]
fn a_mistyped_key_is_told_the_nearest() {
    let complaint = |key| Options::default().set(key, "1").unwrap_err().to_string();
    for (typed, meant) in [
        ("tolerence", "tolerance"),
        ("tol", "tolerance"),
        ("max-iterations", "max_iterations"),
        ("smother.kind", "smoother.kind"),
        ("smoother.knd", "smoother.kind"),
        ("smoothr", "smoother.kind"),
        ("damping", "smoother.damping"),
        ("Krylov.Restart", "krylov.restart"),
    ] {
        assert!(complaint(typed).ends_with(&format!("mean `{meant}`?")), "{}", complaint(typed));
    }
    assert!(complaint("krylov.zzzzzzzzz").ends_with("among history, kind, restart"));
    assert!(complaint("zzz.zzz").contains("among block_size, coarsening, complex_form, cycle"));
}

#[test]
fn an_option_file_is_named_in_its_errors() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mine.toml");
    assert!(Options::from_file(&path).unwrap_err().to_string().contains("mine.toml"));
    std::fs::write(&path, "\u{feff}tolerance\u{a0}= 1e-3\r\n").unwrap();
    assert_eq!(Options::from_file(&path).unwrap().tolerance, 1e-3);
    std::fs::write(&path, "\ncycle = \n").unwrap();
    assert!(Options::from_file(&path).unwrap_err().to_string().contains("mine.toml: line 2"));
}
