use super::*;
use crate::krylov::Progress;

/// A run of 8 digits, whose iterations cost 1 each.
fn run(iterations: usize, upkeep: f64) -> Run {
    Run { iterations, digits: 8.0, cost: iterations as f64 + upkeep, upkeep }
}

#[test]
fn a_filter_is_harvested_from_long_runs_and_dropped_if_it_loses() {
    // The runs without a filter, those with one, whether the matrix is new, and the verdict.
    #[rustfmt::skip]
    let table: [(&[usize], &[Run], bool, &str); 10] = [
        (&[], &[], false, "skip"),
        (&[29], &[], false, "skip"),
        (&[30], &[], false, "take"),
        (&[16], &[], true, "take"),
        (&[10, 90], &[], true, "skip"),
        (&[100], &[run(69, 0.0)], true, "skip"),
        (&[100], &[run(70, 0.0)], true, "take"),
        (&[100], &[run(50, 900.0)], true, "skip"),
        (&[100], &[run(50, 900.0), run(50, 101.0)], true, "drop"),
        (&[100], &[run(101, 0.0)], true, "drop"),
    ];
    for (row, (without, with, is_new, expected)) in table.into_iter().enumerate() {
        let mut ledger = FilterLedger::default();
        without.iter().for_each(|&iterations| ledger.record_unfiltered(run(iterations, 0.0)));
        with.iter().for_each(|&run| ledger.record_harvested(run));
        let found = match ledger.harvest(ledger.worth_a_harvest(!with.is_empty(), is_new), true) {
            Harvest::Skip => "skip",
            Harvest::Take(_) => "take",
            Harvest::DropFilter => "drop",
        };
        assert_eq!(found, expected, "row {row}");
        assert_eq!(ledger.harvest(0, true), Harvest::Skip, "a run is offered once");
    }
}

#[test]
fn a_barren_harvest_waits_for_a_run_twice_as_long() {
    let mut ledger = FilterLedger::default();
    ledger.note_barren(run(40, 0.0));
    for (iterations, expected) in [(79, Harvest::Skip), (80, Harvest::Take(run(80, 0.0)))] {
        ledger.record_unfiltered(run(iterations, 0.0));
        assert_eq!(ledger.harvest(0, true), expected);
    }
}

#[test]
fn eigenvectors_are_renewed_once_they_have_lost_their_price() {
    let mut ledger = FilterLedger::default();
    ledger.note_eigensolve(20);
    for (iterations, overdue) in [(8, None), (20, None), (16, None), (9, Some(21.0))] {
        ledger.record_computed(run(iterations, 0.0));
        assert_eq!(ledger.overdue(), overdue);
    }
    for (iteration, relative_residual, is_stale) in
        [(11, 0.1, false), (13, 0.1, true), (30, 1e-7, false)]
    {
        let now = Progress { iteration, relative_residual };
        assert_eq!(ledger.is_stale(1.0, now, 1e-8), is_stale, "{iteration}");
    }
}

#[test]
fn first_guesses_pause_for_longer_while_they_gain_nothing() {
    let tries = |digits: f64| {
        let mut backoff = Backoff::default();
        (backoff.is_sequence, backoff.products_per_digit) = (true, 10.0);
        let solve = |_: &usize| {
            let is_due = backoff.is_due();
            assert!(!is_due || backoff.record(3, digits) == (digits >= 0.8));
            backoff.end_solve(None);
            is_due
        };
        Vec::from_iter((0..16).filter(solve))
    };
    assert_eq!(tries(0.7), [0, 2, 6, 14]);
    assert_eq!(tries(0.9), Vec::from_iter(0..16));
    assert_eq!([None, Some(5)].map(|named| Backoff::default().end_solve(named)), [0, 5]);
}
