//! SIMPLE and SIMPLER: as a preconditioner, in a linear cycle and under FAS.

use std::ops::ControlFlow;

use vcycle::krylov::{Gmres, Krylov, Richardson, Stop};
use vcycle::nonlinear::{self, Equations, Levels, Multigrid, Residual, SimpleStep};
use vcycle::saddle::{Role, Simple, SimpleKind, SimpleOptions};
use vcycle::{Matrix, Options, Preconditioner, Solver};
use vcycle_gallery::{
    NaturalConvection, Newton, Nonlinear, System, poisson, random_vector, stokes,
};

use crate::common::{changed, distance, dot, product};

const KINDS: [SimpleKind; 2] = [SimpleKind::Simple, SimpleKind::Simpler];

fn of_kind(kind: SimpleKind) -> SimpleOptions {
    let mut options = SimpleOptions::default();
    options.kind = kind;
    options
}

fn settings(settings: &str) -> nonlinear::Options {
    nonlinear::Options::from_toml(&settings.replace(' ', "\n")).unwrap()
}

/// The iterations for a random solution, whose residual is checked here.
fn iterations(krylov: &mut dyn Krylov, a: &Matrix, m: &mut Simple) -> usize {
    let (b, mut x) = (product(a, &random_vector(a.rows(), 1)), vec![0.0; a.rows()]);
    let go_on = &mut |_| ControlFlow::Continue(());
    let outcome = krylov.solve(a, m, &b, &mut x, &Stop::new(1e-8, 300), go_on);
    assert!(distance(&product(a, &x), &b) <= 1.01e-8, "{outcome:?}");
    outcome.iterations
}

fn part(a: &Matrix, rows: &std::ops::Range<usize>, columns: &std::ops::Range<usize>) -> Matrix {
    let inside = a.triplets().filter(|(i, j, _)| rows.contains(i) && columns.contains(j));
    let moved = inside.map(|(i, j, value)| (i - rows.start, j - columns.start, value));
    Matrix::from_triplets(rows.len(), columns.len(), moved).unwrap()
}

#[test]
fn a_step_with_many_sweeps_is_the_textbooks() {
    let whole = stokes(&[6, 5]).matrix;
    // Without its last pressure, the system is regular.
    let (velocities, pressures) = (0..49, 49..78);
    let [q, g, b] =
        [(&velocities, &velocities), (&velocities, &pressures), (&pressures, &velocities)]
            .map(|(rows, columns)| part(&whole, rows, columns));
    let a = Matrix::from_blocks([[Some(&q), Some(&g)], [Some(&b), None]]).unwrap();
    assert_eq!(a, part(&whole, &(0..78), &(0..78)));

    let (alpha, omega) = (0.7, 0.5);
    let q = changed(&q, |i, j, value| if i == j { value / alpha } else { value });
    let over_d = |x: &[f64]| (0..49).map(|i| x[i] / q.get(i, i)).collect::<Vec<_>>();
    let minus = |x: &[f64], y: &[f64]| x.iter().zip(y).map(|(x, y)| x - y).collect::<Vec<_>>();
    let s = b.triplets().flat_map(|(i, k, left)| {
        let weight = -left / q.get(k, k);
        g.row(k).0.iter().zip(g.row(k).1).map(move |(&j, right)| (i, j as usize, weight * right))
    });
    let s = Matrix::from_triplets(29, 29, s).unwrap();
    let solve = |a: &Matrix, b: Vec<f64>| {
        let mut x = vec![0.0; b.len()];
        Solver::new(a, Options::default()).unwrap().solve(&b, &mut x).unwrap();
        x
    };
    let r = random_vector(78, 2);
    let (f, mass) = r.split_at(49);
    for kind in KINDS {
        let relaxed = |p: &[f64]| p.iter().map(|p| omega * p).collect::<Vec<_>>();
        let predicted = match kind {
            SimpleKind::Simple => vec![0.0; 29],
            _ => relaxed(&solve(&s, minus(mass, &product(&b, &over_d(f))))),
        };
        let u = solve(&q, minus(f, &product(&g, &predicted)));
        let phi = solve(&s, minus(mass, &product(&b, &u)));
        let p = if kind == SimpleKind::Simple { relaxed(&phi) } else { predicted };
        let u = minus(&u, &over_d(&product(&g, &phi)));

        let mut options = of_kind(kind);
        (options.momentum_relaxation, options.pressure_relaxation) = (Some(alpha), Some(omega));
        (options.momentum_sweeps, options.pressure_sweeps) = (Some(50), Some(1000));
        let mut z = vec![0.0; 78];
        Simple::new(&a, &Role::of(&a), &options, 1).unwrap().apply(&r, &mut z);
        assert!(distance(&z[..49], &u) < 1e-3 && distance(&z[49..], &p) < 1e-3, "{kind}");
    }
}

#[test]
fn the_sign_of_a_row_does_not_change_a_step() {
    // Central convection, strong enough to be upwinded.
    let stokes = stokes(&[6, 5]).matrix;
    let wind =
        |i: usize, j: usize| if i.max(j) < 49 { 3.0 * f64::from(i.cmp(&j) as i8) } else { 0.0 };
    let a = changed(&stokes, |i, j, value| value * (1.0 + wind(i, j)));
    let sign = |i: usize| if i < 49 && i % 5 == 1 { -1.0 } else { 1.0 };
    let r = random_vector(79, 2);
    let [plain, flipped] = [&(|_| 1.0) as &dyn Fn(usize) -> f64, &sign].map(|sign| {
        let (a, mut z) = (changed(&a, |i, _, value| sign(i) * value), vec![0.0; 79]);
        let r: Vec<f64> = (0..79).map(|i| sign(i) * r[i]).collect();
        Simple::new(&a, &Role::of(&a), &SimpleOptions::default(), 1).unwrap().apply(&r, &mut z);
        z
    });
    assert!(distance(&flipped, &plain) < 1e-4, "{}", distance(&flipped, &plain));
}

#[test]
fn the_projection_conserves_mass_to_its_tolerance() {
    let a = stokes(&[48, 48]).matrix;
    let roles = Role::of(&a);
    let force = |i: usize| if roles[i] == Role::Velocity { (i as f64 / 900.0).sin() } else { 0.0 };
    let r: Vec<f64> = (0..a.rows()).map(force).collect();
    let [swept, projected] = [None, Some(1e-4)].map(|projection| {
        let (mut options, mut z) = (SimpleOptions::default(), vec![0.0; a.rows()]);
        options.projection = projection;
        Simple::new(&a, &roles, &options, 1).unwrap().apply(&r, &mut z);
        let lost = &product(&a, &z)[2 * 47 * 48..];
        dot(lost, lost).sqrt()
    });
    assert!(projected < 1e-3 * swept, "{projected:e} against {swept:e}");
}

#[test]
fn a_cycle_needs_no_more_iterations_on_a_finer_grid() {
    for kind in KINDS {
        let [coarse, fine] = [16, 64].map(|n| {
            let cavity = NaturalConvection::new([n, n], 1e2, 0.71);
            let (levels, rest) = (cavity.levels().unwrap(), cavity.first_guess());
            let transfers = (0..levels.count() - 1).map(|level| levels.transfer(level));
            let transfers: Vec<_> =
                transfers.map(|t| [t.restriction(), t.prolongation()]).collect();
            let first = cavity.jacobian(&rest).unwrap();
            let roles = Role::of(&first);
            let mut cycle =
                Simple::multigrid(&first, &roles, &of_kind(kind), &transfers, [2, 1]).unwrap();
            let a = changed(
                &first,
                |i, _, value| if roles[i] == Role::Velocity { 5.0 * value } else { value },
            );
            cycle.update(&a).unwrap();
            let mut alone = Simple::new(&a, &roles, &of_kind(kind), 3).unwrap();
            let by_cycles = iterations(&mut Richardson::new(a.rows()), &a, &mut cycle);
            assert!(n > 16 || iterations(&mut Gmres::new(a.rows(), 100), &a, &mut alone) < 60);
            by_cycles
        });
        assert!(fine <= coarse + 2 && fine <= 25, "{kind}: {coarse}, then {fine}");
    }
}

#[test]
fn each_hybrid_finds_newtons_solution() {
    // Odd extents give grids that are not nested.
    let cavity = NaturalConvection::new([30, 25], 1e4, 0.71);
    let (levels, exact) = (cavity.levels().unwrap(), Newton::new(cavity.clone()).solve().unwrap());
    let velocities = ..29 * 25 + 30 * 24;
    for solver in ["smoother", "nk-simple", "nk-mg", "newton"] {
        for smoother in ["kind='simpler'", "projection=0.5", "kind='simple'"] {
            let options = settings(&format!(
                "max_iterations=40 hybrid.coarsest='{solver}' hybrid.smoother.{smoother}"
            ));
            let (mut cycle, mut state) =
                (Multigrid::hybrid(&levels, &options).unwrap(), cavity.first_guess());
            let outcome = nonlinear::iterate(&mut cycle, &cavity, &mut state, &options);
            assert!(outcome.is_ok(), "{solver}, {smoother}: {}", outcome.unwrap_err());
            assert!(
                distance(&state[velocities], &exact[velocities]) < 1e-6,
                "{solver}, {smoother}"
            );
        }
    }
}

#[test]
fn simpler_alone_solves_equations_that_give_only_a_residual() {
    let cavity = NaturalConvection::new([6, 6], 1e3, 0.71);
    let bare = Residual::new(cavity.size(), |u, f| cavity.residual(u, f));
    let (mut step, mut state) =
        (SimpleStep::new(&SimpleOptions::default()).unwrap(), cavity.first_guess());
    nonlinear::iterate(&mut step, &bare, &mut state, &nonlinear::Options::default()).unwrap();
    assert!(distance(&state[..60], &Newton::new(cavity.clone()).solve().unwrap()[..60]) < 1e-6);
}

/// The equations A u = b, which give a chosen fixed-point matrix and no Jacobian.
struct Frozen(System, Matrix);

impl Equations for Frozen {
    fn size(&self) -> usize {
        self.0.rhs.len()
    }

    fn residual(&self, u: &[f64], f: &mut [f64]) {
        self.0.matrix.multiply(u, f);
        f.iter_mut().zip(&self.0.rhs).for_each(|(f, b)| *f -= b);
    }

    fn fixed_point_matrix(&self, _u: &[f64]) -> Option<Matrix> {
        Some(self.1.clone())
    }
}

#[test]
fn newtons_preconditioner_takes_a_fixed_point_matrix_of_the_right_shape() {
    // There are too many unknowns for a Jacobian by columns.
    let (system, options) = (stokes(&[28, 28]), settings("hybrid.coarsest='nk-simple'"));
    let solve = |matrix: Matrix| {
        let (levels, mut u) = (Levels::new(Frozen(system.clone(), matrix)), vec![0.0; 2296]);
        let outcome = Multigrid::hybrid(&levels, &options).unwrap().solve(&mut u);
        outcome.map(|_| distance(&product(&system.matrix, &u), &system.rhs))
    };
    assert!(solve(system.matrix.clone()).unwrap() <= 1.01e-8);
    let error = solve(stokes(&[4, 4]).matrix).unwrap_err().to_string();
    assert!(error.contains("is 40 × 40, and must be 2296 × 2296"), "{error}");
}

#[test]
fn bad_input_is_named() {
    let (a, options) = (stokes(&[4, 4]).matrix, SimpleOptions::default());
    let roles = Role::of(&a);
    let (scalar, poisoned) =
        (poisson(&[5, 8]), changed(&a, |i, _, v| if i == 7 { f64::NAN } else { v }));
    let lumped = Matrix::from_triplets(1, 40, (0..40).map(|j| (0, j, 1.0))).unwrap();
    let cycle = |r: &Matrix, p: &Matrix| Simple::multigrid(&a, &roles, &options, &[[r, p]], [1, 1]);
    let picked = Matrix::from_triplets(2, 40, [(0, 0, 1.0), (1, 39, 1.0)]).unwrap();
    let crossed = Matrix::from_triplets(40, 2, [(0, 1, 1.0), (39, 0, 1.0)]).unwrap();
    let mut wild = options.clone();
    wild.projection = Some(f64::NAN);
    let refusals = [
        (Simple::new(&scalar, &Role::of(&scalar), &options, 1), "has no pressure"),
        (Simple::new(&a, &roles[1..], &options, 1), "roles has 39 rows"),
        (Simple::new(&poisoned, &roles, &options, 1), "not finite in row 8"),
        (Simple::new(&a, &roles, &options, 0), "no step"),
        (Simple::new(&a, &roles, &wild, 1), "option `projection`"),
        (cycle(&lumped, &lumped), "P is 1 × 40"),
        (cycle(&lumped, &lumped.transpose()), "row 1 of R is empty or mixes roles"),
        (cycle(&picked, &crossed), "row 1 of P mixes roles"),
    ];
    for (outcome, words) in refusals {
        let error = outcome.unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
    let error = Simple::new(&a, &roles, &options, 1).unwrap().update(&scalar).unwrap_err();
    assert!(error.to_string().contains("another pattern"), "{error}");
    let mut hollow = a.clone();
    hollow.values_mut()[a.position(2, 2).unwrap()] = 0.0;
    let error = Simple::new(&a, &roles, &options, 1).unwrap().update(&hollow).unwrap_err();
    assert!(error.to_string().contains("row 3 is no pressure"), "{error}");
    let error = Matrix::from_blocks([[Some(&a), Some(&lumped)]]).unwrap_err();
    assert!(error.to_string().contains("block (0, 1) is 1 × 40"), "{error}");
}
