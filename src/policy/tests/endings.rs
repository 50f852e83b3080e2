use super::*;
use crate::krylov::Status::{
    Breakdown, Cancelled, Converged, Divergence, Inconsistent, IterationLimit, Stagnation,
};
use crate::policy::monitor::Interruption;

/// The last attempt has ended in this way after 40 iterations, on a consistent right-hand side.
pub(super) fn ended(case: &mut Case, status: Status, relative_residual: f64) {
    let attempts = &mut case.state.attempts;
    attempts.last.outcome = outcome(status, 40, relative_residual);
    (attempts.iterations, attempts.consistency) = (40, Consistency::Plausible);
}

fn diverged(case: &mut Case) {
    ended(case, Divergence, 0.5);
}

fn at_floor(case: &mut Case) {
    ended(case, Divergence, 1e-6);
    case.state.attempts.last.rounding_floor = Some(6e-7);
}

fn interrupted(case: &mut Case, interruption: Interruption) {
    ended(case, Cancelled, 0.1);
    case.state.attempts.last.interruption = Some(interruption);
}

fn stalled(case: &mut Case) {
    interrupted(case, Interruption::Trouble(Trouble::Stall(forecast(600.0))));
}

fn slow(case: &mut Case) {
    interrupted(case, Interruption::Trouble(Trouble::Slow(forecast(60.0))));
}

fn fastest(case: &mut Case, digits_per_iteration: f64) {
    case.state.attempts.fastest =
        Some(Fastest { fallbacks: Fallbacks::default(), digits_per_iteration });
}

/// An action in a few words.
pub(super) fn brief(action: Action) -> String {
    let ending =
        |Ending { status, relative_residual, is_at_floor, takes_set_aside, .. }: Ending| {
            let (floor, earlier) = (
                ["", " floor"][usize::from(is_at_floor)],
                ["", " earlier"][usize::from(takes_set_aside)],
            );
            format!("{status:?} {relative_residual:e}{floor}{earlier}")
        };
    match action {
        Action::Iterate(stop) => format!("iterate {} {}", stop.max_iterations, stop.patience),
        Action::IterateExternal(stop) => format!("external {}", stop.max_iterations),
        Action::Renew(action, _) => action.to_string(),
        Action::FallBack(_, rate) => format!("fall back {rate:?}"),
        Action::Return(fallbacks) => format!("return, settled {}", fallbacks.settled),
        Action::ResumeExternal(end) => format!("resume after {}", ending(end)),
        Action::Finish(end) if end.has_unsolved_fields => ending(end) + " unsolved",
        Action::Finish(end) => ending(end),
        Action::TakeCopy(_) => "TakeCopy".into(),
        other => format!("{other:?}"),
    }
}

fn check(event: SolveEvent, table: &[(&str, Edit, &str)]) {
    for &(situation, edit, expected) in table {
        assert_eq!(brief(Case::new(edit).next(&event).unwrap()), expected, "{situation}");
    }
}

#[test]
fn an_attempt_begins_with_the_iterations_that_are_left() {
    #[rustfmt::skip]
    check(SolveEvent::Ready { is_out_of_range: false }, &[
        ("the first", |_| (), "iterate 1000 250"),
        ("a later one", diverged, "iterate 960 250"),
        ("new factors", Case::factored, "iterate 1000 5"),
        ("old factors", |c| { c.factored(); c.after(Reuse::Keep) }, "iterate 1000 250"),
        ("an external operator", |c| c.state.attempts.system = System::External, "external 50"),
        ("after the test", |c| { diverged(c); c.state.attempts.system = System::Resumed }, "external 960"),
    ]);
    #[rustfmt::skip]
    check(SolveEvent::Ready { is_out_of_range: true }, &[
        ("new factors", Case::factored, "ProjectByFactors"),
        ("old factors", |c| { c.factored(); c.after(Reuse::Keep) }, "iterate 1000 250"),
        ("projected", |c| { c.factored(); c.state.attempts.consistency = Consistency::Projected }, "iterate 1000 5"),
    ]);
}

#[test]
fn each_way_that_an_attempt_stops_has_its_sequel() {
    #[rustfmt::skip]
    check(SolveEvent::Stopped, &[
        ("converged", |c| ended(c, Converged, 1e-9), "Converged 1e-9"),
        ("cancelled", |c| ended(c, Cancelled, 0.1), "Cancelled 1e-1"),
        ("the first failure", |c| { diverged(c); c.state.attempts.consistency = Consistency::Untested }, "ProjectByConservation"),
        ("out of iterations", |c| { ended(c, IterationLimit, 0.1); c.set("max_iterations", "40") }, "IterationLimit 1e-1"),
        ("diverged", diverged, "fall back None"),
        ("the best stall so far", stalled, "fall back Some(0.01)"),
        ("a worse stall", |c| { stalled(c); fastest(c, 0.02) }, "fall back None"),
        ("a stall after the return", |c| { stalled(c); c.state.attempts.has_returned = true; c.state.fallbacks.settled = true }, "Stagnation 1e-1"),
        ("at the floor once", at_floor, "fall back None"),
        ("at the floor twice", |c| { at_floor(c); c.state.attempts.set_aside = Some(2e-6) }, "Stagnation 1e-6 floor"),
        ("better the first time", |c| { at_floor(c); c.state.attempts.set_aside = Some(5e-7) }, "Stagnation 5e-7 floor earlier"),
        ("stale", |c| { c.after(Reuse::Keep); interrupted(c, Interruption::Stale(Reuse::Refresh)); c.state.attempts.consistency = Consistency::Untested }, "refresh"),
        ("kept and slow", |c| { c.after(Reuse::Keep); slow(c) }, "refresh"),
        ("refreshed and slow", |c| { c.after(Reuse::Refresh); slow(c) }, "fall back None"),
        ("refreshed and stalled", |c| { c.after(Reuse::Refresh); stalled(c) }, "rebuild"),
        ("kept by the user", |c| { c.after(Reuse::Keep); c.set("reuse", "keep"); diverged(c) }, "Divergence 5e-1"),
        ("a slow external operator", |c| { ended(c, IterationLimit, 0.1); c.state.attempts.system = System::External }, "TestHierarchy"),
        ("one that is spent", |c| { ended(c, IterationLimit, 0.1); c.state.attempts.system = System::External; c.set("max_iterations", "40") }, "IterationLimit 1e-1"),
        ("the test is over", |c| { ended(c, Converged, 1e-9); c.state.attempts.system = System::Test }, "resume after Converged 1e-9"),
        ("there is only one test", |c| { diverged(c); c.state.attempts.system = System::Resumed }, "Divergence 5e-1"),
    ]);
}

#[test]
fn a_solve_ends_only_when_nothing_is_left_to_try() {
    check(
        SolveEvent::Changed,
        &[("usually", diverged, "Prepare"), ("floor", at_floor, "StartFromZero")],
    );
    #[rustfmt::skip]
    let unchanged: &[(&str, Edit, &str)] = &[
        ("diverged", diverged, "Divergence 5e-1"),
        ("broke down", |c| ended(c, Breakdown, 1.0), "Breakdown 1e0"),
        ("interrupted", stalled, "Settle"),
        ("the fastest itself", |c| { stalled(c); fastest(c, 0.01) }, "Settle"),
        ("at the floor from zero", at_floor, "Stagnation 1e-6 floor"),
        ("at the floor from a guess", |c| { at_floor(c); c.state.attempts.last.had_a_start = true }, "StartFromZero"),
    ];
    check(SolveEvent::Unchanged, unchanged);
    check(SolveEvent::NoFallback, unchanged);
    let was_faster: Edit = |c| {
        stalled(c);
        fastest(c, 0.02);
    };
    check(
        SolveEvent::NoFallback,
        &[("an earlier one was faster", was_faster, "return, settled true")],
    );
}

pub(super) fn ending(status: Status, relative_residual: f64, is_at_floor: bool) -> Ending {
    Ending {
        status,
        relative_residual,
        is_at_floor,
        takes_set_aside: false,
        has_unsolved_fields: false,
        is_too_large: false,
    }
}

#[test]
fn a_least_squares_fit_is_judged_on_the_whole_right_hand_side() {
    // The status so far, the fit's residual and whether it is a minimum, the residual before, and the result.
    for (status, (fit, is_minimum), before, expected) in [
        (Converged, (0.2, true), 0.1999, (Inconsistent, 0.2, true)),
        (Converged, (1e-9, true), 0.1, (Converged, 1e-9, true)),
        (Converged, (14.0, false), 1.0, (Stagnation, 1.0, false)),
        (Stagnation, (0.2, true), 0.3, (Inconsistent, 0.2, true)),
        (Stagnation, (0.2, false), 0.3, (Stagnation, 0.2, true)),
        (Stagnation, (0.2, false), 0.1, (Stagnation, 0.1, false)),
        (Stagnation, (2e-7, true), 0.1, (Stagnation, 2e-7, true)),
        (Divergence, (f64::INFINITY, true), 1.0, (Divergence, 1.0, false)),
        (Cancelled, (0.5, false), 1.0, (Cancelled, 0.5, true)),
    ] {
        let fit = Candidate { relative_residual: fit, rounding_floor: 1e-7, is_minimum };
        let (end, takes_fit) = ending(status, 1e-9, false).with_fit(fit, before, 1e-8);
        assert_eq!((end.status, end.relative_residual, takes_fit), expected);
    }
}

#[test]
fn damped_least_squares_follow_only_a_failure_of_fresh_factors() {
    let table: [(Ending, Edit, bool); 7] = [
        (ending(Divergence, 1.0, false), Case::factored, true),
        (ending(Stagnation, 0.5, true), Case::factored, true),
        (ending(Stagnation, 1e-7, true), Case::factored, false),
        (ending(Inconsistent, 0.5, false), Case::factored, false),
        (ending(Cancelled, 0.5, false), Case::factored, false),
        (ending(Stagnation, 0.5, false), |_| (), false),
        (
            ending(Stagnation, 0.5, false),
            |c| {
                c.factored();
                c.after(Reuse::Keep)
            },
            false,
        ),
    ];
    for (ending, edit, expected) in table {
        assert_eq!(Case::new(edit).next(&Concluded(ending)), Ok(expected), "{ending:?}");
    }
}

#[test]
fn each_failure_gets_its_advice() {
    let failed = |status| ending(status, 0.5, false);
    #[rustfmt::skip]
    let table: [(Ending, Edit, &str); 16] = [
        (failed(Inconsistent), |_| (), "least-squares fit"),
        (failed(IterationLimit), |_| (), "Raise `max_iterations`, or try `method=direct`."),
        (failed(IterationLimit), |c| c.ranks = 2, "Raise `max_iterations`, or try `method=direct`."),
        (failed(IterationLimit), |c| c.state.strategy.max_bytes = 10, "raise `max_memory` to 1M"),
        (failed(IterationLimit), |c| c.found.factoring_failed = true, "raise `max_memory` for"),
        (failed(IterationLimit), |c| c.set("cycle", "w"), "leave the parts of the method at `auto`"),
        (failed(Stagnation), |c| { c.after(Reuse::Keep); c.set("reuse", "keep") }, "Try `reuse=auto`"),
        (ending(Stagnation, 3e-13, true), |_| (), "Raise the tolerance to 1e-12."),
        (ending(Stagnation, 0.5, true), |_| (), "singular to working precision"),
        (failed(Stagnation), Case::factored, "singular to working precision"),
        (failed(Breakdown), |c| c.set("krylov.kind", "qmr"), "Try `krylov.kind=gmres`"),
        (failed(Stagnation), |c| { c.smoother(Relaxation::ThresholdIlu { drop_tolerance: 1e-5 }); c.ranks = 2 }, "lose what couples the ranks"),
        (failed(Stagnation), |c| c.smoother(Relaxation::ThresholdIlu { drop_tolerance: 1e-5 }), "Even threshold ILU fails"),
        (failed(Breakdown), |_| (), "its preconditioner is singular"),
        (failed(Divergence), |_| (), "The smoother is unstable"),
        (failed(Stagnation), |_| (), "The cycle is too weak"),
    ];
    for (ending, edit, words) in table {
        let case = Case::new(edit);
        let found = advice(&case.state, &case.facts(), ending).unwrap();
        assert!(found.contains(words), "{words}: {found}");
    }
    let case = Case::new(|_| ());
    assert_eq!(
        [Converged, Cancelled].map(|it| advice(&case.state, &case.facts(), failed(it))),
        [None, None]
    );
}
