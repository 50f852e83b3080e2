use super::*;
use crate::krylov::Progress;
use crate::policy::monitor::Interruption;

/// What the monitor does after so many iterations, each of which gained `rate` digits.
fn verdict(case: &Case, done: usize, rate: f64, has_mixed_curvatures: bool) -> &'static str {
    let residuals = Vec::from_iter((0..=done).map(|k| 0.1f64.powf(rate * k as f64)));
    let now = Progress { iteration: done, relative_residual: residuals[done] };
    let event = Iteration {
        now,
        first: 1.0,
        tolerance: 1e-8,
        residuals: &residuals,
        has_mixed_curvatures,
        prices: PRICES,
    };
    match case.next(&event).unwrap() {
        None => "go on",
        Some(Interruption::Stale(Reuse::Refresh)) => "refresh",
        Some(Interruption::Stale(_)) => "rebuild",
        Some(Interruption::Trouble(Trouble::Slow(_))) => "slow",
        Some(Interruption::Trouble(Trouble::Indefinite)) => "indefinite",
        Some(Interruption::Trouble(Trouble::Stall(forecast))) => {
            approx::assert_relative_eq!(
                forecast.left,
                8.0 / rate - done as f64,
                max_relative = 1e-9
            );
            "stall"
        }
        Some(other) => panic!("{other:?}"),
    }
}

fn last_resort(case: &mut Case) {
    case.smoother(Relaxation::ThresholdIlu { drop_tolerance: 1e-5 });
    let fallbacks = Fallbacks::default();
    case.state.attempts.fastest = Some(Fastest { fallbacks, digits_per_iteration: 0.03 });
}

#[test]
fn an_attempt_is_stopped_only_for_something_better() {
    #[rustfmt::skip]
    let table: [(&str, Edit, usize, f64, &str); 19] = [
        ("healthy", |_| (), 10, 0.5, "go on"),
        ("slow, but factors are dear", |_| (), 30, 0.1, "go on"),
        ("slow, and factors are cheap", |c| c.factors_cost(1e6), 10, 0.1, "slow"),
        ("before the first forecast", |c| c.factors_cost(1e6), 5, 0.1, "go on"),
        ("between forecasts", |c| c.factors_cost(1e6), 12, 0.1, "go on"),
        ("a stall, too early to tell", |_| (), 25, 0.02, "go on"),
        ("a stall", |_| (), 30, 0.02, "stall"),
        ("hopeless shows sooner", |_| (), 20, 0.001, "stall"),
        ("too few iterations are allowed", |c| c.set("max_iterations", "60"), 30, 0.1, "stall"),
        ("none are allowed", |c| c.set("max_iterations", "30"), 30, 0.02, "go on"),
        ("settled", |c| c.state.fallbacks.settled = true, 30, 0.02, "go on"),
        ("the last resort, for now", last_resort, 55, 0.01, "go on"),
        ("the last resort, far slower than before", last_resort, 60, 0.01, "stall"),
        ("the last resort, a little slower", last_resort, 60, 0.02, "go on"),
        ("kept, and as fast as ever", |c| c.after(Reuse::Keep), 7, 1.0, "go on"),
        ("kept, not yet far behind", |c| c.after(Reuse::Keep), 8, 0.1, "go on"),
        ("kept, and far behind", |c| c.after(Reuse::Keep), 9, 0.1, "refresh"),
        ("refreshed, and far behind", |c| c.after(Reuse::Refresh), 14, 0.1, "rebuild"),
        ("kept by the user", |c| { c.after(Reuse::Keep); c.set("reuse", "keep") }, 30, 0.02, "go on"),
    ];
    for (situation, edit, done, rate, expected) in table {
        assert_eq!(verdict(&Case::new(edit), done, rate, false), expected, "{situation}");
    }
    assert_eq!(verdict(&Case::new(|_| ()), 2, 0.5, true), "indefinite");
    assert_eq!(verdict(&Case::new(|c| c.set("krylov.kind", "cg")), 2, 0.5, true), "go on");
}
