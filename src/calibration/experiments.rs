//! The operations that are timed, and the prices that each one fits.

use std::hint::black_box;
use std::ops::ControlFlow;

use super::Recorder;
use super::meshes::{self, Mesh, Meshes};
use crate::Properties;
use crate::component::{Component, SetupError};
use crate::direct::{Analysis, analysis_work};
use crate::exec::{memory, noise, vector};
use crate::krylov::{BiCgStab, Cg, Cocg, Gmres, Identity, Krylov, Operator, Qmr, Richardson, Stop};
use crate::multigrid::coarsen::{Aggregation, AggregationSettings};
use crate::multigrid::smoother::grid::Order;
use crate::multigrid::smoother::{Relaxation, Smoothing, SweepOrder};
use crate::multigrid::structured::{GridRecipe, Structured};
use crate::multigrid::{Algebraic, Recipe};
use crate::precond::{
    Balance, Balanced, BothParts, Combination, Factored, Role, Saddle, Scaled, Scheme, Splitting,
};
use crate::solver::product_cost;
use crate::sparse::{ComplexMatrix, Matrix, MatrixKind};
use crate::tuning::cost::*;
use crate::tuning::price::Price;

/// An operation, and the prices that are fitted to its times.
pub(super) struct Experiment {
    pub name: &'static str,
    /// The operation's cost is linear in these. Without any, it only checks the prices fitted before.
    pub prices: &'static [Price],
    pub meshes: fn(usize) -> Meshes,
    /// Records the operation on one mesh.
    pub measure: fn(&Mesh, &mut Recorder),
}

const GAUSS_SEIDEL: Relaxation = Relaxation::GaussSeidel(SweepOrder::ForwardBackward);
const DROP_TOLERANCES: [f64; 2] = [1e-2, 1e-3];

/// An experiment comes after those that fit the other prices in its cost.
pub(super) const EXPERIMENTS: &[Experiment] = &[
    Experiment {
        name: "A product in compressed rows",
        prices: &[PRODUCT_PER_ENTRY, PRODUCT_PER_ROW],
        meshes: meshes::any,
        measure: |Mesh { matrix, .. }, recorder| {
            let [x, mut y] = [(); 2].map(|()| memory::filled(1.0, matrix.rows()));
            recorder.record(&mut || matrix.multiply(&x, &mut y), &|| product_cost(matrix));
        },
    },
    Experiment {
        name: "Factoring",
        prices: &[
            FACTOR_PER_UNKNOWN,
            FACTOR_PER_MATRIX_ENTRY,
            FACTOR_PER_FACTOR_ENTRY,
            FACTOR_PER_PRODUCT,
        ],
        meshes: meshes::small,
        measure: |mesh, recorder| recorder.refresh(&mesh.matrix, &|| factors(mesh)),
    },
    Experiment {
        name: "Ordering",
        prices: &[ORDER_PER_VERTEX, ORDER_PER_EDGE],
        meshes: meshes::small,
        measure: |Mesh { matrix, symmetric, .. }, recorder| {
            let order = &mut || _ = black_box(Analysis::new(matrix, MatrixKind::real(*symmetric)));
            recorder.record(order, &|| analysis_work(matrix));
        },
    },
    Experiment {
        name: "Ordering and factoring",
        prices: &[ANALYSE_PER_ENTRY],
        meshes: meshes::small,
        measure: |mesh, recorder| recorder.build(&|| factors(mesh)),
    },
    Experiment {
        name: "Solving with factors",
        prices: &[SUBSTITUTE_PER_UNKNOWN, SUBSTITUTE_PER_ENTRY],
        meshes: meshes::small,
        measure: |mesh, recorder| recorder.apply(&|| factors(mesh)),
    },
    Experiment {
        name: "Factoring by threshold ILU",
        prices: &[ILUT_PER_MATRIX_ENTRY, ILUT_PER_FACTOR_ENTRY, ILUT_PER_UPDATE],
        meshes: meshes::small,
        measure: |mesh, recorder| {
            for drop_tolerance in DROP_TOLERANCES {
                let relaxation = Relaxation::ThresholdIlu { drop_tolerance };
                recorder.refresh(&mesh.matrix, &|| sweeps(mesh, relaxation));
            }
        },
    },
    Experiment {
        name: "Sweeps of threshold ILU",
        prices: &[ILUT_SOLVE_PER_ENTRY, ILUT_SOLVE_PER_UNKNOWN],
        meshes: meshes::small,
        measure: |mesh, recorder| {
            for drop_tolerance in DROP_TOLERANCES {
                recorder.apply(&|| sweeps(mesh, Relaxation::ThresholdIlu { drop_tolerance }));
            }
        },
    },
    Experiment {
        name: "Sweeps of Gauss–Seidel",
        prices: &[],
        meshes: meshes::any,
        measure: |mesh, recorder| recorder.apply(&|| sweeps(mesh, GAUSS_SEIDEL)),
    },
    Experiment {
        name: "Sweeps of Jacobi",
        prices: &[JACOBI_PASSES],
        meshes: meshes::any,
        measure: |mesh, recorder| {
            recorder.apply(&|| sweeps(mesh, Relaxation::Jacobi { damping: Some(0.6) }))
        },
    },
    Experiment {
        name: "Sweeps of Chebyshev",
        prices: &[CHEBYSHEV_PASSES],
        meshes: meshes::any,
        measure: |mesh, recorder| {
            recorder.apply(&|| sweeps(mesh, Relaxation::Chebyshev { degree: 2 }))
        },
    },
    Experiment {
        name: "Sweeps of ILU(0)",
        prices: &[ILU_SWEEP_PASSES],
        meshes: meshes::any,
        measure: |mesh, recorder| recorder.apply(&|| sweeps(mesh, Relaxation::Ilu)),
    },
    Experiment {
        name: "Packing a level",
        prices: &[PACK_PASSES, GATHER_PER_ENTRY],
        meshes: meshes::any,
        measure: |mesh, recorder| recorder.refresh(&mesh.matrix, &|| sweeps(mesh, GAUSS_SEIDEL)),
    },
    Experiment {
        name: "The power method",
        prices: &[POWER_STEP_PASSES],
        meshes: meshes::any,
        measure: |mesh, recorder| {
            recorder.refresh(&mesh.matrix, &|| sweeps(mesh, Relaxation::Jacobi { damping: None }));
        },
    },
    Experiment {
        name: "Factoring by ILU(0)",
        prices: &[ILU_FACTOR_PASSES],
        meshes: meshes::any,
        measure: |mesh, recorder| recorder.refresh(&mesh.matrix, &|| sweeps(mesh, Relaxation::Ilu)),
    },
    Experiment {
        name: "Refreshing an algebraic hierarchy",
        prices: &[GALERKIN_PER_TERM, GALERKIN_PER_PRODUCT],
        meshes: meshes::any,
        measure: |mesh, recorder| recorder.refresh(&mesh.matrix, &|| algebraic(mesh, GAUSS_SEIDEL)),
    },
    Experiment {
        name: "Building an algebraic hierarchy",
        prices: &[ALGEBRAIC_BUILD_RATIO],
        meshes: meshes::any,
        measure: |mesh, recorder| recorder.build(&|| algebraic(mesh, GAUSS_SEIDEL)),
    },
    Experiment {
        name: "Building one on threshold ILU",
        prices: &[PRECONDITIONED_BUILD_RATIO],
        meshes: meshes::small,
        measure: |mesh, recorder| {
            let relaxation = Relaxation::ThresholdIlu { drop_tolerance: DROP_TOLERANCES[0] };
            recorder.build(&|| algebraic(mesh, relaxation));
        },
    },
    Experiment {
        name: "An algebraic cycle",
        prices: &[],
        meshes: meshes::any,
        measure: |mesh, recorder| recorder.apply(&|| algebraic(mesh, GAUSS_SEIDEL)),
    },
    Experiment {
        name: "A structured cycle",
        prices: &[GRID_OPERAND_SHARE],
        meshes: meshes::scalar,
        measure: |mesh, recorder| {
            [false, true]
                .into_iter()
                .for_each(|by_lines| recorder.apply(&structured(mesh, by_lines)));
        },
    },
    Experiment {
        name: "Structured set-up",
        prices: &[GRID_SETUP_PASSES],
        meshes: meshes::scalar,
        measure: |mesh, recorder| {
            let build = structured(mesh, false);
            recorder.build(&build);
            recorder.refresh(&mesh.matrix, &build);
        },
    },
    Experiment {
        name: "Balancing new values",
        prices: &[BALANCE_PER_ENTRY],
        meshes: meshes::scalar,
        measure: |mesh, recorder| recorder.refresh(&mesh.matrix, &|| balanced(mesh)),
    },
    Experiment {
        name: "Balancing a new matrix",
        prices: &[BALANCE_BUILD_RATIO],
        meshes: meshes::scalar,
        measure: |mesh, recorder| recorder.build(&|| balanced(mesh)),
    },
    Experiment {
        name: "A balanced sweep",
        prices: &[BALANCE_PER_UNKNOWN],
        meshes: meshes::scalar,
        measure: |mesh, recorder| recorder.apply(&|| balanced(mesh)),
    },
    Experiment {
        name: "Combining the parts of new values",
        prices: &[COMBINE_PER_ENTRY],
        meshes: meshes::scalar,
        measure: |mesh, recorder| {
            let matrix = complex(mesh);
            recorder.refresh(matrix.real_form(), &|| on_both_parts(mesh));
        },
    },
    Experiment {
        name: "A sweep on both parts",
        prices: &[BOTH_PARTS_PER_UNKNOWN],
        meshes: meshes::scalar,
        measure: |mesh, recorder| recorder.apply_to(2, &|| on_both_parts(mesh)),
    },
    Experiment {
        name: "Splitting new values",
        prices: &[RESPLIT_PER_ENTRY],
        meshes: meshes::scalar,
        measure: |mesh, recorder| {
            let matrix = mesh.constrained();
            recorder.refresh(&matrix, &|| split(mesh, &matrix));
        },
    },
    Experiment {
        name: "Splitting a new matrix",
        prices: &[SPLIT_PER_ENTRY],
        meshes: meshes::scalar,
        measure: |mesh, recorder| {
            let matrix = mesh.constrained();
            recorder.build(&|| split(mesh, &matrix));
        },
    },
    Experiment {
        name: "A step of a splitting",
        prices: &[SPLIT_PASS_PER_ENTRY, SPLIT_PASS_PER_VELOCITY],
        meshes: meshes::scalar,
        measure: |mesh, recorder| {
            let matrix = mesh.constrained();
            recorder.apply(&|| split(mesh, &matrix));
        },
    },
    Experiment {
        name: "CG",
        prices: &[CG_VECTORS],
        meshes: meshes::scalar,
        measure: |mesh, recorder| recorder.iterate(mesh, Cg::new),
    },
    Experiment {
        name: "Conjugate orthogonal CG",
        prices: &[COCG_VECTORS],
        meshes: meshes::scalar,
        measure: |mesh, recorder| recorder.iterate_on(2, mesh, Cocg::new),
    },
    Experiment {
        name: "BiCGStab",
        prices: &[BICGSTAB_VECTORS],
        meshes: meshes::scalar,
        measure: |mesh, recorder| recorder.iterate(mesh, BiCgStab::new),
    },
    Experiment {
        name: "QMR",
        prices: &[QMR_VECTORS],
        meshes: meshes::scalar,
        measure: |mesh, recorder| recorder.iterate(mesh, Qmr::new),
    },
    Experiment {
        name: "GMRES",
        prices: &[GMRES_VECTORS, GMRES_VECTORS_PER_BASIS_VECTOR],
        meshes: meshes::scalar,
        measure: |mesh, recorder| recorder.iterate(mesh, |size| Gmres::new(size, 50)),
    },
    Experiment {
        name: "No Krylov method",
        prices: &[RICHARDSON_VECTORS],
        meshes: meshes::scalar,
        measure: |mesh, recorder| recorder.iterate(mesh, Richardson::new),
    },
];

type Built = Result<Box<dyn Component>, SetupError>;

fn unwrapped(built: Built) -> Box<dyn Component> {
    built.expect("the meshes are regular, and their memory has no limit")
}

/// A component counts its work while it is built, so each model below builds one.
impl Recorder<'_> {
    fn build(&mut self, build: &dyn Fn() -> Built) {
        self.record(&mut || _ = black_box(build()), &|| unwrapped(build()).work().build);
    }

    fn refresh(&mut self, matrix: &Matrix, build: &dyn Fn() -> Built) {
        let mut component = unwrapped(build());
        let refresh = &mut || component.refresh(matrix).expect("it was built for this matrix");
        self.record(refresh, &|| unwrapped(build()).work().refresh);
    }

    fn apply(&mut self, build: &dyn Fn() -> Built) {
        self.apply_to(1, build);
    }

    /// As `apply`, on vectors whose elements have so many `parts`.
    fn apply_to(&mut self, parts: usize, build: &dyn Fn() -> Built) {
        let mut component = unwrapped(build());
        let size = parts * component.sizes()[0].unknowns;
        let (r, mut z) = (memory::collect((0..size).map(noise)), memory::zeros(size));
        self.record(&mut || component.apply(&r, &mut z), &|| unwrapped(build()).work().apply);
    }

    /// A short and a long solve on vectors of a mesh's size. The operator and the preconditioner
    /// only stream their vectors, so their own bytes are known.
    fn iterate<K: Krylov>(&mut self, mesh: &Mesh, new: fn(usize) -> K) {
        self.iterate_on(1, mesh, new);
    }

    /// As `iterate`, on vectors whose elements have so many `parts`.
    fn iterate_on<K: Krylov>(&mut self, parts: usize, mesh: &Mesh, new: fn(usize) -> K) {
        let (rows, size) = (mesh.matrix.rows(), parts * mesh.matrix.rows());
        // The eigenvalues spread so widely that no method converges early.
        let eigenvalue = |i: usize| 1e-6f64.powf((i / parts) as f64 / rows as f64);
        let a = Diagonal(memory::collect((0..size).map(eigenvalue)));
        let (b, mut x) = (memory::collect((0..size).map(noise)), memory::zeros(size));
        let (mut method, model, vector) = (new(size), new(size), size_of_val(&b[..]) as f64);
        for iterations in [15, 45] {
            let solve = &mut || {
                x.fill(0.0);
                let (stop, go_on) =
                    (Stop::new(1e-12, iterations), &mut |_| ControlFlow::Continue(()));
                let outcome = method.solve(&a, &mut Identity, &b, &mut x, &stop, go_on);
                assert_eq!(outcome.iterations, iterations);
            };
            self.record(solve, &|| {
                iterations as f64 * model.work(3.0 * vector, 2.0 * vector, iterations)
            });
        }
    }
}

/// A diagonal matrix, whose product reads two vectors and writes one.
struct Diagonal(Vec<f64>);

impl Operator for Diagonal {
    fn size(&self) -> usize {
        self.0.len()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.apply_dot(x, y);
    }

    fn apply_dot(&self, x: &[f64], y: &mut [f64]) -> f64 {
        let multiply = |[y]: &mut [f64; 1], [d, x]: [f64; 2]| {
            *y = d * x;
            [x * *y]
        };
        vector::pass([y], [&self.0, x], multiply)[0]
    }
}

fn factors(Mesh { matrix, symmetric, .. }: &Mesh) -> Built {
    Ok(Box::new(Factored::new(
        matrix,
        Analysis::new(matrix, MatrixKind::real(*symmetric)),
        usize::MAX,
        false,
    )?))
}

/// A V(1, 1) cycle for a mesh.
fn recipe(mesh: &Mesh, relaxation: Relaxation) -> Recipe {
    Recipe {
        block_size: mesh.fields,
        symmetric: mesh.symmetric,
        definite: mesh.symmetric,
        smoothing: Smoothing { relaxation, by_block: true, sweeps: [1, 1] },
        ..Recipe::scalar_v_cycle([1, 1], 32, 100)
    }
}

fn aggregated(matrix: &Matrix, recipe: Recipe) -> Built {
    let symmetric = recipe.symmetric;
    let settings = AggregationSettings {
        energy_steps: 0,
        strength: 0.25,
        smoothed: true,
        coupled: true,
        symmetric,
    };
    let mut coarsening = Aggregation::new(settings, None, recipe.block_size, matrix.ranks());
    Ok(Box::new(Algebraic::<f32>::new(matrix, recipe, &mut coarsening)?))
}

fn algebraic(mesh: &Mesh, relaxation: Relaxation) -> Built {
    aggregated(&mesh.matrix, recipe(mesh, relaxation))
}

/// Four sweeps on one level, so that they outweigh the conversion of the vectors.
fn sweeps(mesh: &Mesh, relaxation: Relaxation) -> Built {
    let mut recipe = recipe(mesh, relaxation);
    (recipe.smoothing.sweeps, recipe.max_levels) = ([0, 4], 1);
    aggregated(&mesh.matrix, recipe)
}

/// Returns the builder of a structured hierarchy. The solver has read the stencils before it builds one.
fn structured(mesh: &Mesh, by_lines: bool) -> impl Fn() -> Built {
    let (stencils, entries) = (mesh.stencils(), mesh.matrix.entries());
    let orders = [Order::Forward, Order::Backward];
    let recipe = GridRecipe { by_lines, orders, common: recipe(mesh, GAUSS_SEIDEL) };
    move || Ok(Box::new(Structured::<f32>::new(&stencils, entries, recipe)?))
}

/// The cheapest part that a composite can have, so that its own work stands out. The matrix is
/// examined first, as the solver examines that of each part.
fn one_sweep(matrix: &Matrix) -> Built {
    black_box(Properties::of(matrix));
    aggregated(matrix, Recipe::scalar_v_cycle([0, 1], 1, 1))
}

fn balanced(mesh: &Mesh) -> Built {
    let (map, balanced) = Balanced::new(&mesh.matrix, Balance::Rows);
    Ok(Box::new(Scaled::new(map, one_sweep(&balanced)?)))
}

fn complex(mesh: &Mesh) -> ComplexMatrix {
    ComplexMatrix::try_from(&mesh.matrix).expect("one process holds the mesh")
}

fn on_both_parts(mesh: &Mesh) -> Built {
    Ok(Box::new(BothParts::new(Combination::RealPart, &mesh.matrix, one_sweep(&mesh.matrix)?)))
}

/// A splitting of a mesh's [constrained](Mesh::constrained) matrix.
fn split(mesh: &Mesh, constrained: &Matrix) -> Built {
    let mut roles = vec![Role::Velocity; mesh.matrix.rows()];
    roles.resize(constrained.rows(), Role::Pressure);
    let splitting = Splitting::new(constrained, roles, Scheme::Schur, None);
    Ok(Box::new(Saddle::new(constrained, splitting, &mut |block, _| one_sweep(block))?))
}
