use super::*;
use crate::component::Work;
use crate::options::Reuse::{Keep, Rebuild, Refresh};

const WORK: Work = Work { build: PRICES.build, refresh: PRICES.refresh, apply: 8e5 };

pub(super) fn same_pattern(properties: &Properties, drift: Option<[f64; 2]>) -> NewMatrix<'_> {
    NewMatrix {
        properties,
        is_resized: false,
        has_new_pattern: false,
        has_new_near_null_vectors: false,
        has_new_mesh: false,
        drift: drift.map(|[change, reshaping]| Drift {
            change,
            side: ScaledSide::Neither,
            reshaping,
        }),
        work: WORK,
    }
}

/// After a first solve in 8 iterations and `action`, the next took so many.
pub(super) fn then(case: &mut Case, action: Reuse, iterations: usize) {
    case.after(action);
    case.state.ledger.record(iterations, 8.0, PRICES.iteration);
}

/// Keeping has failed after this `change`.
fn failed_at(case: &mut Case, change: f64) {
    case.after(Keep);
    case.state.ledger.note_drift(Drift { change, side: ScaledSide::Neither, reshaping: 0.0 });
    case.state.ledger.note_failure();
}

#[test]
fn a_hierarchy_is_kept_until_its_losses_would_buy_a_new_one() {
    #[rustfmt::skip]
    let table: [(&str, Edit, [f64; 2], Reuse, &str); 12] = [
        ("the same matrix, never solved with", |_| (), [0.0, 0.0], Keep, "0.00 %"),
        ("another, never solved with", |_| (), [0.01, 0.0], Refresh, "1.00 %"),
        ("a small change", |c| c.after(Keep), [0.05, 0.05], Keep, "fewer iterations"),
        ("a large change", |c| c.after(Keep), [0.6, 0.1], Refresh, "the 10 iterations of a refresh"),
        ("other couplings", |c| c.after(Keep), [0.6, 0.51], Rebuild, "shifted by 51 %"),
        ("like a change that failed", |c| failed_at(c, 0.06), [0.05, 0.05], Refresh, "failed after a change of 6.00 %"),
        ("far smaller than that", |c| failed_at(c, 0.3), [0.05, 0.05], Keep, "fewer iterations"),
        ("small losses", |c| then(c, Keep, 16), [0.01, 0.0], Keep, "fewer iterations"),
        ("losses that add up", |c| then(c, Keep, 18), [0.01, 0.0], Refresh, "keeping would cost"),
        ("old values are no fault of the transfers", |c| then(c, Keep, 80), [0.6, 0.1], Refresh, "keeping would cost"),
        ("worn transfers", |c| then(c, Refresh, 19), [0.6, 0.1], Rebuild, "have cost 11 iterations"),
        ("transfers that still serve", |c| then(c, Refresh, 17), [0.6, 0.1], Refresh, "keeping would cost"),
    ];
    for (situation, edit, drift, action, words) in table {
        let case = Case::new(edit);
        let update = case.next(&same_pattern(&case.properties, Some(drift))).unwrap();
        assert_eq!((update.action, update.is_new_kind), (action, false), "{situation}");
        let Decision { choice, reason } = update.decision.unwrap();
        assert!(
            choice == format!("{action} the hierarchy") && reason.contains(words),
            "{situation}: {reason}"
        );
    }
}

#[test]
fn a_change_of_scale_alone_keeps_the_hierarchy_and_is_named() {
    for (side, words) in [
        (ScaledSide::Rows, "apart from their scale"),
        (ScaledSide::Columns, "apart from the scale of the columns"),
        (ScaledSide::Both, "apart from a symmetric scaling"),
    ] {
        let case = Case::new(|c| c.after(Keep));
        let drift = Some(Drift { change: 0.0, side, reshaping: 0.0 });
        let update = case.next(&NewMatrix { drift, ..same_pattern(&case.properties, None) });
        let update = update.unwrap();
        assert!(update.action == Keep && update.decision.unwrap().reason.contains(words));
    }
}

#[test]
fn a_named_action_is_taken_without_a_word() {
    for action in [Keep, Refresh, Rebuild] {
        let mut case = Case::new(|_| ());
        case.named.reuse = action;
        let update = case.next(&same_pattern(&case.properties, None)).unwrap();
        assert_eq!((update.action, update.decision, update.keeps_fallbacks), (action, None, true));
    }
}

#[test]
fn a_matrix_of_another_kind_rebuilds_whatever_is_named() {
    fn fallen_back(case: &mut Case) {
        case.set("reuse", "keep");
        case.state.fallbacks.decisions.push(Decision::new("GMRES", "a test"));
    }
    fn on_a_grid(case: &mut Case) {
        let grid = "400x250".parse().unwrap();
        case.plan(algebraic(Coarsening::BlackBox(grid), Relaxation::Ilu, Float::Single));
        case.properties.grid = Some(grid);
    }
    type Change = fn(&mut [bool; 3], &mut Properties);
    #[rustfmt::skip]
    let table: [(Edit, Change, &str, bool); 8] = [
        (fallen_back, |flags, _| flags[0] = true, "the size has changed", false),
        (fallen_back, |flags, _| flags[1] = true, "the pattern has changed", true),
        (|_| (), |flags, _| flags[1] = true, "the pattern has changed", false),
        (on_a_grid, |_, new| new.grid = None, "the grid has changed", false),
        (fallen_back, |flags, _| flags[2] = true, "there are new near-null vectors", true),
        (fallen_back, |_, new| new.symmetric = false, "the matrix is no longer symmetric", true),
        (fallen_back, |_, new| new.negative_diagonals = 1, "the diagonal no longer has one sign", true),
        (|c| c.levels.clear(), |_, _| (), "the last set-up failed", false),
    ];
    for (edit, change, cause, keeps_fallbacks) in table {
        let case = Case::new(edit);
        let (mut flags, mut properties) = ([false; 3], case.properties.clone());
        change(&mut flags, &mut properties);
        let mut event = same_pattern(&properties, None);
        [event.is_resized, event.has_new_pattern, event.has_new_near_null_vectors] = flags;
        let update = case.next(&event).unwrap();
        assert_eq!(update.decision.unwrap().reason, cause);
        let found = (update.action, update.is_new_kind, update.keeps_fallbacks);
        assert_eq!(found, (Rebuild, true, keeps_fallbacks), "{cause}");
    }
}
