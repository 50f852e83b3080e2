//! ARPACK's implicitly restarted Arnoldi method.

use std::cell::RefCell;
use std::ffi::c_int;
use std::sync::{Mutex, PoisonError};

use arpack_sys::{dnaupd_c, dneupd_c};

use super::eigenspace::Map;
use super::orthogonal::extend;
use super::{EigenOptions, Eigenspace, Space, SpectralError, krylov_schur};
use crate::exec::{parallel, vector};

/// ARPACK keeps its state in static variables from one call to the next. A search that begins
/// resets them, so one may be given up at any product.
static ARPACK_LOCK: Mutex<()> = Mutex::new(());

thread_local! {
    /// Borrowed while this thread holds the lock.
    static SEARCHING: RefCell<()> = const { RefCell::new(()) };
}

enum Outcome {
    /// The Schur vectors that converged, and whether that is all that were asked for.
    Found(Vec<f64>, bool),
    /// No Schur vector converged. Krylov–Schur goes on from this vector.
    Nothing(Vec<f64>),
}

pub(super) fn search(
    map: &mut Map,
    options: &EigenOptions,
    start: Vec<f64>,
) -> Result<Eigenspace, SpectralError> {
    let (size, alone, mut spent) = (start.len(), Space::default(), 0);
    let mut counted = |x: &[f64], y: &mut [f64]| {
        spent += 1;
        map(x, y);
    };
    let outcome = SEARCHING.with(|searching| match searching.try_borrow_mut() {
        Ok(_searching) if options.space >= options.count + 2 => {
            let _turn = ARPACK_LOCK.lock().unwrap_or_else(PoisonError::into_inner);
            // The pool's other threads may be waiting for the lock, so its holder must not need
            // them.
            parallel::serially(|| iterate(&mut counted, options, start))
        }
        // ARPACK needs two spare vectors, and cannot run inside the operator of another search.
        _ => Ok(Outcome::Nothing(start)),
    })?;
    let found = match outcome {
        Outcome::Found(vectors, converged) => {
            let mut basis = Vec::new();
            extend(alone, &mut basis, vectors.chunks(size).map(<[f64]>::to_vec));
            Eigenspace { converged, ..Eigenspace::within(alone, &basis, map, options.count)? }
        }
        Outcome::Nothing(start) => {
            let max_products = options.max_products.saturating_sub(spent);
            krylov_schur::search(alone, map, &EigenOptions { max_products, ..*options }, start)?
        }
    };
    Ok(Eigenspace { products: spent + found.products, ..found })
}

/// The power of two that brings `y` to about the length of `x`.
fn balance(x: &[f64], y: &[f64]) -> f64 {
    let ratio = vector::norm(x) / vector::norm(y);
    if ratio.is_normal() { 2f64.powi(ratio.log2() as i32) } else { 1.0 }
}

/// Runs ARPACK's iteration. The caller must hold `ARPACK_LOCK`.
fn iterate(
    map: &mut Map,
    options: &EigenOptions,
    start: Vec<f64>,
) -> Result<Outcome, SpectralError> {
    // LAPACK may end the process if a norm is not finite.
    let finite =
        |x: &[f64]| vector::norm(x).is_finite().then_some(()).ok_or(SpectralError::NotFinite);
    let small = |value: usize| {
        c_int::try_from(value).map_err(|_| SpectralError::Failed("too large for ARPACK".into()))
    };
    let failed = |routine: &str, info: c_int| {
        Err(SpectralError::Failed(format!("ARPACK's {routine} returned {info}")))
    };
    finite(&start)?;
    let (size, space) = (start.len(), options.space);
    // ARPACK's places within `workd`, of three vectors, are integers too.
    let (n, nev, ncv) = (small(3 * size)? / 3, small(options.count)?, small(space)?);
    let lworkl = small(3 * space * (space + 2))?;
    let (mut residual, mut v) = (start.clone(), vec![0.0; size * space]);
    let (mut workd, mut workl) = (vec![0.0; 3 * size], vec![0.0; lworkl as usize]);
    // ARPACK puts its default in the place of a zero, but the C interface forgets that at once.
    let tolerance = options.tolerance.max(f64::EPSILON);
    let restarts = (options.max_products / (space - options.count)).clamp(1, 1 << 30) as c_int;
    // Exact shifts, the most restarts, a block size of 1, and the standard problem.
    let mut iparam = [1, 0, restarts, 1, 0, 0, 1, 0, 0, 0, 0];
    // An `info` of 1 says that `residual` holds the first vector.
    let (mut ipntr, mut request, mut info) = ([0; 14], 0, 1);

    // Both routines must end in the very same arguments.
    macro_rules! call {
        ($routine:ident($($own:expr),*)) => {
            $routine(
                $($own,)* c"I".as_ptr(), n, c"LM".as_ptr(), nev, tolerance, residual.as_mut_ptr(),
                ncv, v.as_mut_ptr(), n, iparam.as_mut_ptr(), ipntr.as_mut_ptr(),
                workd.as_mut_ptr(), workl.as_mut_ptr(), lworkl, &mut info,
            )
        };
    }

    let mut factor = None;
    loop {
        // SAFETY: each array has the length that `dnaupd` documents, and no other search has run
        // since this one began.
        unsafe { call!(dnaupd_c(&mut request)) };
        if request != 1 && request != -1 {
            break;
        }
        let [from, to] = [ipntr[0], ipntr[1]].map(|at| at as usize - 1..at as usize - 1 + size);
        let [x, y] = workd.get_disjoint_mut([from, to]).expect("ARPACK's two vectors are apart");
        map(x, y);
        // For eigenvalues below about 4e-11, ARPACK's tolerance is absolute and soon met.
        vector::scale(*factor.get_or_insert_with(|| balance(x, y)), y);
        finite(y)?;
    }
    let (found, converged) = (iparam[4] as usize, info == 0);
    match info {
        // With 1 the restarts ran out, and with 3 no shift was left. They have improved the start.
        0 | 1 | 3 if found == 0 => return Ok(Outcome::Nothing(v[..size].to_vec())),
        0 | 1 | 3 => {}
        // The QR iteration failed, the first product was zero, or the space could not be extended.
        -8 | -9 | -9999 => return Ok(Outcome::Nothing(start)),
        _ => return failed("dnaupd", info),
    }

    let (mut select, mut workev) = (vec![0; space], vec![0.0; 3 * space]);
    let (mut re, mut im, mut z) = (vec![0.0; space], vec![0.0; space], vec![0.0; size * space]);
    // SAFETY: as above, and the outputs have room for a value and a vector for each of the space.
    // That includes `z`, which is documented as unused for Schur vectors but gets a copy of them.
    unsafe {
        let (select, re, im) = (select.as_mut_ptr(), re.as_mut_ptr(), im.as_mut_ptr());
        let (schur_vectors, z, workev) = (c"P".as_ptr(), z.as_mut_ptr(), workev.as_mut_ptr());
        call!(dneupd_c(1, schur_vectors, select, re, im, z, n, 0.0, 0.0, workev));
    }
    v.truncate(size * found);
    match info {
        0 => Ok(Outcome::Found(v, converged)),
        // The Schur form could not be sorted or computed, or the two routines counted differently.
        1 | -8 | -15 => Ok(Outcome::Nothing(start)),
        _ => failed("dneupd", info),
    }
}

#[cfg(test)]
mod tests {
    use approx::{abs_diff_eq, assert_abs_diff_eq};

    use super::*;
    use crate::sparse::DenseMatrix;
    use crate::spectral::{Eigensolver, largest_eigenvalues};

    const SIZE: usize = 300;

    fn options() -> EigenOptions {
        EigenOptions { eigensolver: Eigensolver::Arpack, space: 12, ..EigenOptions::new(2) }
    }

    /// Its eigenvalues are `scale` times the powers of 0.98.
    fn diagonal(scale: f64, x: &[f64], y: &mut [f64]) {
        (0..SIZE).for_each(|i| y[i] = scale * 0.98f64.powi(i as i32) * x[i]);
    }

    /// Checks the values, and gives the products.
    fn solve(scale: f64, options: &EigenOptions) -> usize {
        let found =
            largest_eigenvalues(SIZE, &mut |x, y| diagonal(scale, x, y), options, None).unwrap();
        assert!(found.converged, "{scale:e}");
        assert!(abs_diff_eq!(found.values[1].re / scale, 0.98, epsilon = 1e-8), "{scale:e}");
        found.products
    }

    #[test]
    fn the_tolerance_is_relative_at_any_scale() {
        [1e-200, 1e-20, 1.0, 1e200].into_iter().for_each(|scale| _ = solve(scale, &options()));
    }

    #[test]
    fn no_tolerance_means_rounding() {
        let products = |tolerance| solve(1.0, &EigenOptions { tolerance, ..options() });
        assert_eq!([0.0, -1.0, f64::NAN].map(products), [products(f64::EPSILON); 3]);
    }

    #[test]
    fn products_are_counted_and_limited_when_nothing_converges() {
        let mut products = 0;
        let mut map = |x: &[f64], y: &mut [f64]| {
            products += 1;
            diagonal(1.0, x, y);
        };
        let options = EigenOptions { max_products: 40, tolerance: 1e-14, ..options() };
        let found = largest_eigenvalues(SIZE, &mut map, &options, None).unwrap();
        assert!(!found.converged && found.products == products && products < 70, "{products}");
        assert_abs_diff_eq!(found.values[0].re, 1.0, epsilon = 1e-3);
    }

    #[test]
    fn a_start_that_is_not_finite_is_refused() {
        let start = DenseMatrix::from(vec![f64::NAN; SIZE]);
        let found = largest_eigenvalues(SIZE, &mut |_, y| y.fill(1.0), &options(), Some(&start));
        assert_eq!(found.unwrap_err(), SpectralError::NotFinite);
    }

    #[test]
    fn an_operator_may_search_too_or_panic() {
        let mut products = 0;
        let mut map = |x: &[f64], y: &mut [f64]| {
            products += 1;
            assert_eq!(parallel::threads(), 1);
            solve(1.0, &options());
            assert!(products < 5, "the operator gives up");
            diagonal(1.0, x, y);
        };
        let search = || largest_eigenvalues(SIZE, &mut map, &options(), None);
        let before = solve(1.0, &options());
        assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(search)).is_err());
        assert_eq!((products, solve(1.0, &options())), (5, before));
    }
}
