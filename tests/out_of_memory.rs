//! Each large allocation in turn is refused. This has a binary to itself, for its allocator.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use vcycle::io::{read_matrix, write_matrix};
use vcycle::options::Method;
use vcycle::{Error, Matrix, MatrixError, Options, Solver, host};
use vcycle_gallery::{elasticity, poisson, random_vector, recirculating, shuffled};

/// Smaller requests always succeed.
const LARGE: usize = 16 << 10;

/// The large requests so far that the library is ready to see refused.
static REQUESTS: AtomicUsize = AtomicUsize::new(0);
/// The number of the one that is refused.
static REFUSED: AtomicUsize = AtomicUsize::new(usize::MAX);
/// The bytes of the largest request whose refusal would end the process.
static LARGEST_INFALLIBLE: AtomicUsize = AtomicUsize::new(0);

struct Refusing;

// SAFETY: it refuses a request, or hands it on to the system's allocator.
unsafe impl GlobalAlloc for Refusing {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if !host::is_recoverable() {
            LARGEST_INFALLIBLE.fetch_max(layout.size(), Relaxed);
        } else if layout.size() >= LARGE && REQUESTS.fetch_add(1, Relaxed) == REFUSED.load(Relaxed)
        {
            return std::ptr::null_mut();
        }
        // SAFETY: the contract is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the contract is the same, and the new block is larger than what is copied.
        unsafe {
            if size <= layout.size() {
                return System.realloc(pointer, layout, size);
            }
            let larger = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            if !larger.is_null() {
                larger.copy_from_nonoverlapping(pointer, layout.size());
                System.dealloc(pointer, layout);
            }
            larger
        }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the contract is the same.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static REFUSING: Refusing = Refusing;

/// Runs a job with its request of this number refused. Returns nothing if it made fewer.
fn refusing<T>(request: usize, job: impl FnOnce() -> T) -> Option<T> {
    REQUESTS.store(0, Relaxed);
    REFUSED.store(request, Relaxed);
    let result = job();
    REFUSED.store(usize::MAX, Relaxed);
    (REQUESTS.load(Relaxed) > request).then_some(result)
}

fn options(settings: &str) -> Options {
    let mut options = Options::default();
    options.threads = Some(1);
    for (key, value) in settings.split_whitespace().filter_map(|setting| setting.split_once('=')) {
        options.set(key, value).unwrap();
    }
    options
}

fn solve(solver: &mut Solver, a: &Matrix) -> Result<(), Error> {
    let (b, mut x, mut ax) = (random_vector(a.rows(), 1), vec![0.0; a.rows()], vec![0.0; a.rows()]);
    solver.solve(&b, &mut x)?;
    a.multiply(&x, &mut ax);
    let misfit: f64 = ax.iter().zip(&b).map(|(ax, b)| (ax - b).powi(2)).sum();
    assert!(misfit <= 1.1e-16 * b.iter().map(|b| b * b).sum::<f64>());
    Ok(())
}

fn cases(side: usize) -> [(Matrix, &'static str); 6] {
    let scattered = shuffled(&poisson(&[side, side]), 1);
    [
        (poisson(&[side, side]), ""),
        (scattered.clone(), "coarsening.kind=classical"),
        (scattered.clone(), "method=direct"),
        (scattered, "smoother.kind=threshold-ilu"),
        (recirculating([side, side], 1e-2), "coarsening.kind=aggregation smoother.kind=ilu"),
        (elasticity(&[side / 2, side / 2], 0.3).matrix, "method=multigrid"),
    ]
}

fn a_solver_reports_and_lives_on() {
    let small = poisson(&[8, 8]);
    for (a, settings) in cases(50) {
        let mut errors = 0;
        for request in (0..).step_by(2) {
            let mut solver = Solver::new(&small, options(settings)).unwrap();
            let job = || solver.update(&a).and_then(|()| solve(&mut solver, &a));
            let Some(result) = refusing(request, job) else { break };
            errors += usize::from(result.is_err());
            assert!(matches!(result, Ok(()) | Err(Error::OutOfMemory { .. })), "{result:?}");
            if solver.matrix() != &a {
                solver.update(&a).unwrap();
            }
            solve(&mut solver, &a).unwrap();
        }
        assert!(errors > 2, "{settings}");
    }
}

fn factors_that_do_not_fit_give_way_to_multigrid() {
    let (a, mut methods) = (poisson(&[60, 60]), Vec::new());
    // One row in ten is negated, for which `auto` prefers factors.
    let negated = a.triplets().map(|(i, j, a)| (i, j, if i % 10 == 0 { -a } else { a }));
    let a = Matrix::from_triplets(a.rows(), a.rows(), negated).unwrap();
    assert_eq!(Solver::new(&a, options("")).unwrap().description().method, Method::Direct);
    let results = (0..).map_while(|request| refusing(request, || Solver::new(&a, options(""))));
    for mut solver in results.flatten() {
        let method = solver.description().method;
        let (b, mut x) = (random_vector(a.rows(), 1), vec![0.0; a.rows()]);
        let decisions = &solver.solve(&b, &mut x).unwrap().decisions;
        methods.push((method, decisions.iter().any(|it| it.reason.contains("out of memory"))));
    }
    assert!(methods.contains(&(Method::Multigrid, true)), "{methods:?}");
}

fn matrices_and_files_report() {
    let (a, folder) = (poisson(&[100, 100]), tempfile::tempdir().unwrap());
    let assemble = || Matrix::from_triplets(a.rows(), a.rows(), a.triplets());
    let results = Vec::from_iter((0..).map_while(|request| refusing(request, assemble)));
    assert!(results.len() > 2);
    assert!(results.iter().all(|result| matches!(result, Err(MatrixError::OutOfMemory { .. }))));

    let path = folder.path().join("A.mtx.gz");
    write_matrix(&path, &a).unwrap();
    let results =
        Vec::from_iter((0..).map_while(|request| refusing(request, || read_matrix(&path))));
    assert!(results.len() > 2);
    assert!(results.into_iter().all(|result| result.is_err_and(|error| error.is_out_of_memory())));
}

/// An array with an element for each entry, or several for each row, would outgrow the headroom.
fn what_grows_with_the_problem_is_asked_for_fallibly() {
    for (a, settings) in cases(300) {
        LARGEST_INFALLIBLE.store(0, Relaxed);
        solve(&mut Solver::new(&a, options(settings)).unwrap(), &a).unwrap();
        let largest = LARGEST_INFALLIBLE.load(Relaxed);
        // The dense crate's ordering is infallible, and room for it is made sure of beforehand.
        let orders = settings.contains("direct") || settings.contains("threshold");
        assert!(orders || largest <= (8 * a.rows()).max(1 << 20), "{settings}: {largest}");
    }
}

/// The parts share the allocator's counters, so they run one after another.
#[test]
fn running_out_of_memory_is_an_error() {
    a_solver_reports_and_lives_on();
    factors_that_do_not_fit_give_way_to_multigrid();
    matrices_and_files_report();
    what_grows_with_the_problem_is_asked_for_fallibly();
}
