//! The part of a splitting that is at fault: a block, or the way in which the blocks are combined.

use super::{Suspicion, suspicions};
use crate::diagnosis::remedy::DEFAULTS;
use crate::diagnosis::{Analyser, Cause, Request, Spectrum};
use crate::exec::{memory, noise};
use crate::options::{Options, SplitKind};
use crate::solver::TestedBlock;
use crate::tuning::diagnosis::{MODES_OF_A_BLOCK, QUICK_SPLITTING_ITERATIONS_PER_DIGIT};

/// The suspicions of a cycle that is a splitting. Its error operator has slow modes even if it is sound,
/// since the Krylov method is left to scale the blocks. So only solves count as evidence.
pub(super) fn of_splitting(plan: &Options, spectrum: &Spectrum) -> Vec<Suspicion> {
    let most = QUICK_SPLITTING_ITERATIONS_PER_DIGIT * -plan.tolerance.log10();
    let solve = spectrum.solve.as_ref();
    let is_quick = solve.is_some_and(|solve| solve.converged && solve.iterations as f64 <= most);
    let mut found =
        Vec::from_iter(spectrum.blocks.iter().filter(|it| it.test.is_at_fault).map(slow_block));
    if found.is_empty() && !is_quick {
        found.push(coupling(plan, &spectrum.blocks));
    }
    found
}

/// The share of a block's residual that an iteration leaves.
fn factor(block: &TestedBlock) -> f64 {
    0.1f64.powf(block.test.digits_per_iteration)
}

/// Looks for the cause within the block, as in a matrix of its own.
fn slow_block(block: &TestedBlock) -> Suspicion {
    let TestedBlock { path, matrix, keys, resolved, .. } = block;
    let (x, mut b) = (memory::collect((0..matrix.rows()).map(noise)), memory::zeros(matrix.rows()));
    matrix.multiply(&x, &mut b);
    let mut analyser = Analyser::new(resolved, Request::new(MODES_OF_A_BLOCK));
    let spectrum =
        keys.preconditioner.is_none().then(|| analyser.examine(matrix, &b).ok()).flatten();
    let mut within = spectrum.map_or(Vec::new(), |spectrum| suspicions(matrix, keys, &spectrum));
    within.retain(|suspicion| suspicion.cause != Cause::Singular);

    let mut evidence = format!(
        "Block {}, of {} unknowns, is slow on its own: an iteration leaves {:.2} of its residual.",
        Vec::from_iter(path.iter().map(usize::to_string)).join("."),
        matrix.rows(),
        factor(block)
    );
    if let Some(first) = within.first() {
        evidence += &format!(" Within it, the cause is {}. {}", first.cause, first.evidence);
    }
    let prefix = String::from_iter(path.iter().map(|number| format!("split.blocks.{number}.")));
    let own = within.iter().flat_map(|suspicion| &suspicion.remedies).map(String::as_str);
    let all = [DEFAULTS].into_iter().chain(own).chain(["method=direct"]);
    // A filter belongs to the whole solve.
    let remedies = all.filter(|text| !text.contains("filter.")).map(|text| {
        Vec::from_iter(text.split_whitespace().map(|pair| format!("{prefix}{pair}"))).join(" ")
    });
    Suspicion {
        remedies: remedies.collect(),
        missing_inputs: within.first().map_or(&[], |first| first.missing_inputs),
        ..Suspicion::new(Cause::SlowBlock, evidence, &[])
    }
}

fn coupling(plan: &Options, blocks: &[TestedBlock]) -> Suspicion {
    let (part, remedies): (String, &[&str]) = match plan.split.kind {
        SplitKind::Schur => (
            format!("`{}` is a poor stand-in for the Schur complement", plan.split.schur),
            &[
                "split.schur=auto",
                "split.schur=convective",
                "split.schur=lsc",
                "split.schur=diagonal",
                "split.schur=fixed-stress",
                "split.schur=assembled",
                "split.factors=full",
            ],
        ),
        SplitKind::Cpr => (
            "the equation for the pressure misses the slow error".into(),
            &[
                "split.weights=column-sums",
                "split.weights=diagonal",
                "split.kind=none split.fields=auto split.weights=auto",
            ],
        ),
        SplitKind::None => (
            format!("`{}` is a poor stand-in for the Schur complement", plan.smoother.kind),
            &[
                "smoother.kind=auto",
                "smoother.kind=auto split.schur=lsc",
                "smoother.kind=simpler",
                "smoother.kind=schur",
            ],
        ),
        _ => (
            "the blocks are coupled too strongly to be solved for in turn".into(),
            &[
                "split.kind=lower",
                "split.kind=upper",
                "split.kind=schur",
                "split.kind=auto split.fields=auto",
            ],
        ),
    };
    let count = blocks.len();
    let evidence = format!("None of the {count} blocks is slow on its own, so {part}.");
    Suspicion::new(Cause::BlockCoupling, evidence, remedies)
}
