//! Reuse block by block, and finding the block that is at fault.

use vcycle::Solver;
use vcycle::diagnosis::{Analyser, Cause, Finding, Request, advise};
use vcycle::options::{Reuse, SchurKind};

use super::{Case, case, says, sequence};
use crate::common::{changed, outcome};

const KEPT: &str = "block 0: keep the preconditioner";

#[test]
fn a_block_that_has_not_changed_keeps_its_hierarchy() {
    let steps = sequence("biot", &[32, 16], &[], 4);
    let mut solver = Solver::new(&steps[0].a, steps[0].told("method=multigrid")).unwrap();
    for (number, step) in steps.iter().enumerate().skip(1) {
        solver.update(&step.a).unwrap();
        let report = solver.solve(&step.b, &mut vec![0.0; step.b.len()]).unwrap();
        // The flow block is tiny beside the couplings in its rows, and its change must still be seen.
        assert_ne!(report.reuse, Reuse::Keep, "step {number}: {:?}", report.decisions);
        assert!(says(report, KEPT) && !says(report, "block 1: keep"), "{:?}", report.decisions);
        assert!(report.iterations <= step.solve(step.told("method=multigrid")).iterations + 8);
    }
}

#[test]
fn a_rebuild_keeps_such_a_block_too_unless_the_user_asks_for_it() {
    let steps = sequence("biot", &[24, 12], &[], 2);
    for (settings, keeps) in [("split.blocks.1.reuse=rebuild", true), ("reuse=rebuild", false)] {
        let options = steps[0].told(&format!("method=multigrid {settings}"));
        let mut solver = Solver::new(&steps[0].a, options.clone()).unwrap();
        solver.solve(&steps[0].b, &mut vec![0.0; steps[0].b.len()]).unwrap();
        solver.update(&steps[1].a).unwrap();
        let report = solver.solve(&steps[1].b, &mut vec![0.0; steps[1].b.len()]).unwrap();
        assert_eq!(
            (report.reuse, says(report, KEPT)),
            (Reuse::Rebuild, keeps),
            "{:?}",
            report.decisions
        );
        assert!(report.iterations <= steps[1].solve(options).iterations + 8);
    }
}

#[test]
fn a_block_that_loses_its_symmetry_is_built_again() {
    let flows =
        [0.0, 50.0].map(|reynolds| case("taylor-hood", &[24, 12], &[("reynolds", reynolds)], 2));
    // The whole is not symmetric from the start, so only the block can notice.
    let [stokes, flow] =
        flows.map(|it| it.with_rows_scaled(|i| if it.labels[i] == 2 { -1.0 } else { 1.0 }));
    let stokes = changed(&flow.a, |i, j, _| stokes.a.get(i, j));
    let mut solver =
        Solver::new(&stokes, flow.told("method=multigrid reuse=refresh split.schur=lsc")).unwrap();
    solver.update(&flow.a).unwrap();
    let report = solver.solve(&flow.b, &mut vec![0.0; flow.b.len()]).unwrap();
    assert!(
        says(report, "no longer symmetric") && report.iterations < 60,
        "{:?}",
        report.decisions
    );
}

fn findings(case: &Case, settings: &str) -> Vec<Finding> {
    let options = case.told(settings);
    let spectrum = Analyser::new(&options, Request::new(3)).examine(&case.a, &case.b).unwrap();
    advise(&case.a, &case.b, &options, &spectrum)
}

#[test]
fn the_spectrum_names_the_block_at_fault_or_the_coupling_and_its_cure_holds() {
    let flow = case("taylor-hood", &[32, 16], &[("reynolds", 0.0)], 1);
    assert!(findings(&flow, "method=multigrid").is_empty());

    let weak =
        "split.kind=schur split.blocks.0.method=single-level split.blocks.0.smoother.kind=jacobi";
    let found = findings(&flow, weak);
    assert_eq!(found[0].cause, Cause::SlowBlock);
    assert!(
        found[0].evidence.starts_with("Block 0,") && found[0].evidence.contains("no coarse level")
    );
    let cure = &found[0].cures[0];
    assert!(cure.set.iter().all(|setting| setting.starts_with("split.blocks.0.")), "{cure:?}");
    let cured = flow.solve(flow.told(&format!("{weak} {}", cure.set.join(" "))));
    assert!(2 * cured.iterations < outcome(&flow.a, &flow.b, flow.told(weak)).0.iterations);

    let windy = case("taylor-hood", &[32, 16], &[("reynolds", 100.0)], 2);
    let found = findings(&windy, "split.schur=diagonal");
    assert_eq!(found[0].cause, Cause::BlockCoupling);
    assert!(found[0].cures[0].set[0].starts_with("split.schur="), "{:?}", found[0].cures[0].set);
}

#[test]
fn a_stall_mends_the_block_at_fault_and_leaves_the_others() {
    // Gauss–Seidel is unstable on these elements under convection.
    let flow = case("taylor-hood", &[32, 16], &[("reynolds", 200.0)], 2);
    let named =
        "split.schur=lsc split.blocks.0.coarsening.elements=high-order split.blocks.0.block_size=1";
    let report = flow.solve(flow.bare(named));
    assert!(says(&report, "block 0 is slow on its own"), "{:?}", report.decisions);
    let cures =
        report.decisions.iter().filter(|decision| decision.reason.contains("slow on its own"));
    assert!(cures.clone().all(|decision| decision.choice.starts_with("block 0: ")));
    assert_eq!(report.options.split.schur, SchurKind::Lsc);
}

#[test]
fn a_stall_of_sound_blocks_changes_the_schur_complement() {
    // Only a part of the channel is porous, so most rows show no mass term.
    let flow = case("taylor-hood", &[16, 8], &[("reynolds", 0.0)], 1);
    let mass = flow.mass.clone().unwrap();
    let is_porous =
        |i: usize| flow.labels[i] < 2 && flow.coordinates.as_ref().unwrap().column(0)[i] > 0.6;
    let a = changed(&flow.a, |i, j, a| if i == j && is_porous(i) { a + 1e7 * mass[i] } else { a });
    let porous = Case { a, ..flow.clone() };
    let report = porous.solve(porous.bare("method=multigrid"));
    assert!(says(&report, "their coupling is at fault"), "{:?}", report.decisions);
    assert_eq!(report.options.split.schur, SchurKind::Lsc);
}
