use super::*;
use crate::options::{CoarseningKind, Method, Precision, Scaling, SmootherKind};
use crate::policy::plan::Form;
use crate::precond::Combination;
use crate::sparse::{Matrix, MatrixKind};

const THRESHOLD_ILU: &str = "threshold ILU as the smoother, dropping below 1e-3";
const FEWER_LEVELS: &str = "fewer levels, solving 1000 unknowns directly";

fn fallback(case: &Case, trouble: &Trouble) -> Option<Fallbacks> {
    case.next(&GivenUp { trouble, prices: PRICES }).unwrap()
}

fn check(trouble: Trouble, table: &[(&str, Edit, Option<&str>)]) {
    for &(situation, edit, expected) in table {
        let taken = fallback(&Case::new(edit), &trouble).and_then(|mut it| it.decisions.pop());
        assert_eq!(taken.as_ref().map(|it| &*it.choice), expected, "{situation}");
        assert!(taken.is_none_or(|it| it.reason.starts_with(&trouble.to_string())), "{situation}");
    }
}

fn two_levels(case: &mut Case) {
    case.smoother(GAUSS_SEIDEL);
    case.levels.truncate(2);
}

#[test]
fn a_stall_leads_to_ever_stronger_methods() {
    let finer = "threshold ILU as the smoother, dropping below 1e-5";
    let in_double = format!("{FEWER_LEVELS}, and double precision");
    #[rustfmt::skip]
    check(Trouble::Stall(forecast(400.0)), &[
        ("single precision goes with the first", |_| (), Some(&in_double)),
        ("deep", |c| c.smoother(GAUSS_SEIDEL), Some(FEWER_LEVELS)),
        ("shallow", two_levels, Some("ILU(0) as the smoother")),
        ("depth named", |c| { c.smoother(GAUSS_SEIDEL); c.set("coarsening.max_levels", "9") }, Some("ILU(0) as the smoother")),
        ("definite and weak", |c| { c.smoother(GAUSS_SEIDEL); c.found.weak_diagonal = Some(true) }, Some(THRESHOLD_ILU)),
        ("nonsymmetric and weak", |c| { two_levels(c); c.nonsymmetric(); c.properties.dominant_rows = 0 }, Some(THRESHOLD_ILU)),
        ("ILU from the start", |c| c.smoother(Relaxation::Ilu), Some(FEWER_LEVELS)),
        ("ILU as a fallback", |c| { c.smoother(Relaxation::Ilu); c.state.fallbacks.smoother = Some(SmootherKind::Ilu) }, Some(THRESHOLD_ILU)),
        ("threshold ILU", |c| c.smoother(Relaxation::ThresholdIlu { drop_tolerance: 1e-3 }), Some(finer)),
        ("the finest threshold", |c| c.smoother(Relaxation::ThresholdIlu { drop_tolerance: 1e-5 }), None),
        ("its tolerance named", |c| { c.smoother(Relaxation::ThresholdIlu { drop_tolerance: 1e-3 }); c.set("smoother.drop_tolerance", "1e-3") }, None),
        ("Schur", |c| c.plan(fields(Scheme::Schur)), Some("SIMPLER splitting")),
        ("Schur with a dense complement", |c| { c.plan(fields(Scheme::Schur)); c.found.sparse_complement = Some(false) }, Some(THRESHOLD_ILU)),
        ("SIMPLER", |c| c.plan(fields(Scheme::Simpler)), Some(THRESHOLD_ILU)),
        ("ranks", |c| { two_levels(c); c.ranks = 2 }, Some("ILU(0) as the smoother")),
        ("ranks after ILU", |c| { two_levels(c); c.smoother(Relaxation::Ilu); c.ranks = 2 }, Some(THRESHOLD_ILU)),
        ("smoother named", |c| { two_levels(c); c.set("smoother.kind", "gauss-seidel") }, None),
        ("direction named", |c| { two_levels(c); c.set("smoother.direction", "symmetric") }, None),
        ("filter named", |c| c.set("filter.kind", "mggb"), None),
        ("factors", Case::factored, None),
    ]);
}

/// A complex symmetric matrix under conjugate orthogonal CG and a cycle on Re A + Im A.
fn on_both_parts(case: &mut Case, relaxation: Relaxation) {
    let (combination, properties) = (Combination::Sum, case.properties.clone());
    let combined = Combined { combination, matrix: Matrix::assembled::<u32>(1, 1, []), properties };
    let (kind, imaginary) = (MatrixKind::ComplexSymmetric, Imaginary::Semidefinite(combination));
    let facts = ComplexFacts { kind, imaginary, block_size: 1, combined: Some(combined) };
    case.properties.complex = Attached(Some(facts.into()));
    let inner = algebraic(AGGREGATION, relaxation, Float::Double);
    case.plan(Plan::Complex(Form::BothParts(combination), Box::new(inner)));
    case.state.strategy.krylov = KrylovMethod::Cocg;
}

#[test]
fn the_real_form_follows_the_last_cycle_on_both_parts() {
    const FINEST: Relaxation = Relaxation::ThresholdIlu { drop_tolerance: 1e-5 };
    let with_gmres = format!("{FEWER_LEVELS}, and GMRES");
    #[rustfmt::skip]
    check(Trouble::Stall(forecast(400.0)), &[
        ("the cycle is mended first", |c| on_both_parts(c, GAUSS_SEIDEL), Some(&with_gmres)),
        ("nothing is stronger", |c| on_both_parts(c, FINEST), Some("a hierarchy on the real form, of twice the size")),
        ("factors cost less", |c| { on_both_parts(c, FINEST); c.factors_cost(1e9) }, Some("direct solve")),
        ("form named", |c| { on_both_parts(c, FINEST); c.set("complex_form", "sum") }, None),
        ("grid named", |c| { on_both_parts(c, FINEST); c.set("grid", "100x1000") }, None),
    ]);
    let breakdown = Trouble::Failure(outcome(Status::Breakdown, 3, 0.5));
    check(breakdown, &[("breakdown", |c| on_both_parts(c, GAUSS_SEIDEL), Some("GMRES"))]);
}

#[test]
fn factors_are_taken_when_they_cost_less_than_iterating() {
    let direct = Some("direct solve");
    #[rustfmt::skip]
    check(Trouble::Stall(forecast(400.0)), &[
        ("below one and a half fallbacks", |c| c.factors_cost(239e6), direct),
        ("above that", |c| { c.smoother(GAUSS_SEIDEL); c.factors_cost(241e6) }, Some(FEWER_LEVELS)),
        ("below eight, before threshold ILU", |c| { c.plan(fields(Scheme::Simple)); c.factors_cost(1279e6) }, direct),
        ("above that", |c| { c.plan(fields(Scheme::Simple)); c.factors_cost(1281e6) }, Some(THRESHOLD_ILU)),
        ("below the iterations left", |c| { c.set("filter.kind", "off"); c.factors_cost(399e6) }, direct),
        ("above them", |c| { c.set("filter.kind", "off"); c.factors_cost(401e6) }, None),
    ]);
    #[rustfmt::skip]
    check(Trouble::Slow(forecast(100.0)), &[
        ("cheap", |c| c.factors_cost(69e6), direct),
        ("dear", |c| c.factors_cost(71e6), None),
        ("too large", |c| { c.factors_cost(1.0); c.state.strategy.max_bytes = 1000 }, None),
        ("failed before", |c| { c.factors_cost(1.0); c.found.factoring_failed = true }, None),
        ("indefinite", |c| { c.factors_cost(1.0); c.found.indefinite = true }, None),
        ("ranks", |c| { c.factors_cost(1.0); c.ranks = 2 }, Some("direct solve")),
        ("method named", |c| { c.factors_cost(1.0); c.set("method", "multigrid") }, None),
        ("cycle named", |c| { c.factors_cost(1.0); c.set("cycle", "w") }, None),
    ]);
}

#[test]
fn failures_rule_out_rounding_first() {
    #[rustfmt::skip]
    let table: &[(&str, Edit, Option<&str>)] = &[
        ("single precision", |_| (), Some("double precision")),
        ("double precision", |c| c.smoother(GAUSS_SEIDEL), Some(THRESHOLD_ILU)),
        ("nothing else left", |c| { two_levels(c); c.set("smoother.kind", "jacobi") }, Some("GMRES")),
        ("CG named", |c| { two_levels(c); c.set("smoother.kind", "jacobi"); c.set("krylov.kind", "cg") }, None),
        ("mixed precision named", |c| { c.levels.truncate(2); c.set("precision", "mixed") }, Some("ILU(0) as the smoother")),
        ("factors at any price", |c| { c.smoother(GAUSS_SEIDEL); c.nonsymmetric(); c.set("filter.kind", "off") }, Some("direct solve")),
    ];
    check(Trouble::Failure(outcome(Status::Divergence, 5, 1.0)), table);
    check(Trouble::Setup("no".into()), table);
    check(Trouble::Setup("no".into()), &[("factors", Case::factored, Some("multigrid"))]);
    #[rustfmt::skip]
    check(Trouble::Stall(forecast(5000.0)), &[
        ("hopeless", |c| { c.levels.truncate(2); c.set("smoother.kind", "jacobi") }, Some("double precision")),
    ]);
}

#[test]
fn an_indefinite_matrix_gets_gmres() {
    let with_fewer = format!("{FEWER_LEVELS}, and GMRES");
    #[rustfmt::skip]
    check(Trouble::Indefinite, &[
        ("deep", |_| (), Some(&with_fewer)),
        ("shallow", two_levels, Some("GMRES")),
        ("filter named", |c| c.set("filter.kind", "mggb"), Some("GMRES")),
        ("cheap factors", |c| c.factors_cost(95e6), Some("direct solve")),
    ]);
}

#[test]
fn a_fallback_names_the_keys_that_it_needs() {
    let keys = |edit: Edit, trouble: Trouble| {
        let case = Case::new(edit);
        fallback(&case, &trouble).unwrap().keys(&case.named)
    };
    let stall = || Trouble::Stall(forecast(400.0));
    let fewer = keys(|_| (), stall());
    assert_eq!((fewer.coarsening.coarsest_size, fewer.precision), (Some(1125), Precision::Double));
    assert_eq!(keys(|c| c.factors_cost(1.0), stall()).method, Method::Direct);

    use CoarseningKind::{Auto, Classical, SmoothedAggregation};
    const AIR: Coarsening = Coarsening::Classical { aggressive_levels: 0, air: true };
    const CLASSICAL: Coarsening = Coarsening::Classical { aggressive_levels: 1, air: false };
    const PLAIN: Coarsening = Coarsening::Aggregation { smoothed: false };
    #[rustfmt::skip]
    let table: [(Edit, _, _); 4] = [
        (|c| c.plan(algebraic(CLASSICAL, GAUSS_SEIDEL, Float::Double)), SmoothedAggregation, Scaling::Auto),
        (|c| { c.nonsymmetric(); c.plan(algebraic(AIR, GAUSS_SEIDEL, Float::Double)) }, Classical, Scaling::Matching),
        (|c| c.plan(algebraic(PLAIN, GAUSS_SEIDEL, Float::Double)), Auto, Scaling::Auto),
        (|c| { c.nonsymmetric(); c.smoother(GAUSS_SEIDEL); c.set("block_size", "2") }, Auto, Scaling::Auto),
    ];
    for (row, (edit, coarsening, scaling)) in table.into_iter().enumerate() {
        let keys = keys(edit, Trouble::Setup("no".into()));
        let found = (keys.smoother.kind, keys.coarsening.kind, keys.scaling);
        assert_eq!(found, (SmootherKind::ThresholdIlu, coarsening, scaling), "row {row}");
    }
}

#[test]
fn dear_facts_are_asked_for_only_when_they_decide() {
    fn unordered(case: &mut Case, ordering: Option<f64>, guess: Option<f64>) {
        let found = &mut case.found;
        (found.factor_cost, found.ordering_cost, found.optimistic_cost) = (None, ordering, guess);
    }
    let (slow, stall) = (Trouble::Slow(forecast(100.0)), Trouble::Stall(forecast(400.0)));
    #[rustfmt::skip]
    let table: [(&Trouble, Edit, _); 9] = [
        (&slow, |c| unordered(c, None, None), Some(Query::OrderingCost)),
        (&slow, |c| unordered(c, Some(1e9), None), None),
        (&slow, |c| unordered(c, Some(1e6), None), Some(Query::OptimisticCost)),
        (&slow, |c| unordered(c, Some(1e6), Some(1e9)), None),
        (&slow, |c| unordered(c, Some(1e6), Some(1e7)), Some(Query::FactorCost)),
        (&stall, |c| unordered(c, Some(1e6), Some(1e12)), Some(Query::FactorCost)),
        (&stall, |c| c.found.affordable_level = None, Some(Query::AffordableLevel { budget: 50e6 })),
        (&stall, |c| c.found.weak_diagonal = None, Some(Query::WeakDiagonal)),
        (&stall, |c| { c.found.weak_diagonal = None; c.ranks = 2; unordered(c, None, None) }, Some(Query::WeakDiagonal)),
    ];
    for (row, (trouble, edit, query)) in table.into_iter().enumerate() {
        assert_eq!(
            Case::new(edit).next(&GivenUp { trouble, prices: PRICES }).err(),
            query,
            "row {row}"
        );
    }
}

#[test]
fn some_matrices_are_factored_at_once() {
    #[rustfmt::skip]
    let table: [(Edit, Option<&str>); 11] = [
        (|c| c.factors_cost(1.0), None),
        (|c| c.properties.rows = 500, Some("the matrix is small")),
        (|c| { c.properties.rows = 500; c.set("method", "multigrid") }, None),
        (|c| { c.factors_cost(1.0); c.plan(fields(Scheme::Schur)) }, None),
        (|c| { c.factors_cost(5e9); c.plan(fields(Scheme::Simple)) }, Some("the matrix needs a splitting")),
        (|c| { c.factors_cost(6e9); c.plan(fields(Scheme::Simple)) }, None),
        (|c| { c.factors_cost(1.0); c.properties.zero_diagonals = 1 }, Some("some rows have no diagonal")),
        (|c| { c.factors_cost(1.0); c.properties.negative_diagonals = 5001 }, Some("the diagonal has both signs")),
        (|c| { c.factors_cost(1.0); c.properties.negative_diagonals = 5000 }, None),
        (|c| { c.factors_cost(1.0); c.found.weak_diagonal = Some(true) }, Some("few rows are diagonally dominant")),
        (|c| { c.factors_cost(1.0); c.found.weak_diagonal = Some(true); c.properties.entries = 2_000_000 }, None),
    ];
    for (row, (edit, sign)) in table.into_iter().enumerate() {
        let taken = Case::new(edit).next(&Planned).unwrap();
        let found =
            taken.as_ref().map(|it| (it.direct, it.decisions[0].reason.split(',').next().unwrap()));
        assert_eq!(found, sign.map(|sign| (true, sign)), "row {row}");
    }
}

#[test]
fn an_indefinite_coarsest_level_changes_only_what_is_open() {
    #[rustfmt::skip]
    let table: [(Edit, _); 5] = [
        (|_| (), Err(Query::LastUsefulLevel)),
        (|c| c.found.last_useful_level = Some(Some((1, 0.2))), Ok((true, Some(2)))),
        (|c| c.found.last_useful_level = Some(None), Ok((true, None))),
        (|c| c.set("coarsening.coarsest_size", "100"), Ok((true, None))),
        (|c| { c.set("krylov.kind", "cg"); c.found.last_useful_level = Some(Some((2, 0.2))) }, Ok((false, Some(3)))),
    ];
    for (row, (edit, expected)) in table.into_iter().enumerate() {
        let found = Case::new(edit).next(&ProvedIndefinite);
        let found = found.map(|it| (it.gmres.is_some(), it.levels.map(|levels| levels.0)));
        assert_eq!(found, expected, "row {row}");
    }
    assert_eq!([0.005, 0.125, 1.0].map(factoring_budget), [None, Some(125.0), Some(400.0)]);
}
