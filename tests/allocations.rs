//! A repeated solve allocates nothing. This has a binary to itself, since it counts every thread.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering};

use vcycle::{Complex64, ComplexMatrix, ComplexSolver, Options, Solver};
use vcycle_gallery::{elasticity, poisson, random_vector, recirculating, shuffled};

static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);

struct Counting;

// SAFETY: it hands every call on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(1, Ordering::Relaxed);
        // SAFETY: the contract is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the contract is the same.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static COUNTING: Counting = Counting;

#[test]
fn a_repeated_solve_allocates_nothing() {
    let scattered = shuffled(&poisson(&[250, 250]), 1);
    let cases = [
        (poisson(&[250, 250]), ""),
        (scattered.clone(), ""),
        (scattered.clone(), "smoother.kind=chebyshev cycle=k"),
        (scattered.clone(), "smoother.kind=l1-jacobi"),
        (scattered.clone(), "coarsening.kind=classical krylov.kind=qmr"),
        (scattered, "method=direct"),
        (recirculating([250, 250], 1e-3), ""),
        (
            recirculating([250, 250], 1e-2),
            "coarsening.kind=aggregation smoother.kind=ilu krylov.kind=bicgstab",
        ),
        (elasticity(&[17, 17, 17], 0.3).matrix, "method=multigrid"),
        (first_matrix("taylor-hood"), "method=multigrid split.schur=lsc"),
        (first_matrix("two-phase"), "method=multigrid"),
    ];
    for ((a, settings), threads) in cases.iter().flat_map(|case| [(case, 1), (case, 3)]) {
        let mut solver = Solver::new(a, options(settings, threads)).unwrap();
        let b = random_vector(a.rows(), 2);
        check(settings, threads, a.rows(), |x| _ = solver.solve(&b, x).unwrap());
    }

    let real = poisson(&[100, 100]);
    let (mut given, b) = (
        options("filter.kind=off split.kind=lower split.blocks.1.method=direct", 1),
        random_vector(10_000, 2),
    );
    given.fields = Some((0..10_000).map(|row| row / 5000).collect());
    given.preconditioner_matrix = Some(real.clone());
    let mut solver = Solver::new(&real, given).unwrap();
    check("labels", 1, b.len(), |x| _ = solver.solve(&b, x).unwrap());
    check("an operator", 1, b.len(), |x| _ = solver.solve_operator(&real, &b, x).unwrap());

    let a = ComplexMatrix::from_parts(&real, &real).unwrap();
    let b = Vec::from_iter(random_vector(a.rows(), 2).into_iter().map(Complex64::cis));
    for settings in ["", "krylov.kind=gmres", "complex_form=real-form", "method=direct"] {
        let mut solver = ComplexSolver::new(&a, options(settings, 1)).unwrap();
        check(settings, 1, a.rows(), |x| _ = solver.solve(&b, x).unwrap());
    }
    let mut solver = Solver::new(&real, options("", 1)).unwrap();
    check("both parts", 1, a.rows(), |x| _ = solver.solve_complex(&b, x).unwrap());
}

fn options(settings: &str, threads: usize) -> Options {
    let mut options = Options::default();
    options.threads = Some(threads);
    for (key, value) in settings.split_whitespace().filter_map(|setting| setting.split_once('=')) {
        options.set(key, value).unwrap();
    }
    options
}

/// Solves three times from zero, and asserts that only the first solve allocates.
fn check<T: Copy + Default>(
    case: &str,
    threads: usize,
    rows: usize,
    mut solve: impl FnMut(&mut [T]),
) {
    let mut x = vec![T::default(); rows];
    let counts = [(); 3].map(|()| {
        x.fill(T::default());
        let before = ALLOCATIONS.load(Ordering::Relaxed);
        solve(&mut x);
        ALLOCATIONS.load(Ordering::Relaxed) - before
    });
    // Rayon's queue of jobs from outside its pool takes a new block once in 63 jobs.
    let allowed = usize::from(threads > 1);
    assert!(counts[0] > 0 && counts[1] + counts[2] <= allowed, "{case} on {threads}: {counts:?}");
}

fn first_matrix(name: &str) -> vcycle::Matrix {
    let mut systems = vcycle_gallery::Problem::find(name).unwrap().generate(None, &[]).unwrap();
    systems.next().unwrap().unwrap().matrix
}
