//! The choice among the coarsenings that need no grid.

use super::options::{CoarseningKind, Options, Scaling, Transfers};
use super::report::Decision;
use crate::sparse::Matrix;

/// About so many rows are looked at, evenly spread.
const SAMPLE: usize = 1000;

/// From this many couplings a row, aggregates are large and the coarse levels almost free.
const WIDE: f64 = 12.0;

/// What a sample of the rows that have couplings shows.
#[derive(Default)]
struct Couplings {
    /// The nonzero entries of a row, its diagonal aside.
    neighbours: f64,
    /// The share of rows that are diagonally dominant and far from their columns, as upwinding
    /// makes them once the cell Péclet number passes 1.
    upwind: f64,
    /// The share of rows that differ from their columns by more than 2 %.
    skewed: f64,
    /// The share of rows in which couplings with the diagonal's sign count for more than 2 %.
    opposed: f64,
}

impl Couplings {
    fn of(matrix: &Matrix, symmetric: bool) -> Self {
        let (mut seen, mut rows) = (Self::default(), 0.0f64);
        // Multiples of the golden ratio keep in step with no period of the numbering.
        let spread = |k: usize| (k as f64 * 0.618_033_988_749_895).fract() * matrix.rows() as f64;
        for k in 0..SAMPLE.min(matrix.rows()) {
            let i = if matrix.rows() > SAMPLE { spread(k) as usize } else { k };
            let ((columns, values), diagonal) = (matrix.row(i), matrix.get(i, i));
            let [mut count, mut own, mut mirrored, mut skew, mut opposed] = [0.0; 5];
            for (j, &value) in columns.iter().map(|&j| j as usize).zip(values) {
                if j != i {
                    let mirror = if symmetric { value } else { matrix.get(j, i) };
                    count += f64::from(value != 0.0);
                    own += value.abs();
                    mirrored += mirror.abs();
                    skew += (value - mirror).abs();
                    opposed += (value * diagonal.signum()).max(0.0);
                }
            }
            if own > 0.0 {
                let (skew, dominant) = (skew / (own + mirrored), diagonal.abs() >= 0.9 * own);
                rows += 1.0;
                seen.neighbours += count;
                seen.upwind += f64::from(dominant && skew > 0.3);
                seen.skewed += f64::from(skew > 0.02);
                seen.opposed += f64::from(opposed > 0.02 * own);
            }
        }
        let [neighbours, upwind, skewed, opposed] =
            [seen.neighbours, seen.upwind, seen.skewed, seen.opposed]
                .map(|sum| sum / rows.max(1.0));
        Self { neighbours, upwind, skewed, opposed }
    }

    /// Why the long reach of aggressive coarsening would cost more iterations than it is worth.
    fn against_aggression(&self) -> Option<String> {
        if self.skewed > 0.3 {
            Some(format!("{} of the rows are nonsymmetric", percent(self.skewed)))
        } else if self.opposed > 0.3 {
            Some(format!(
                "{} of the rows have couplings with the diagonal's sign, as distorted elements and \
                 oblique anisotropy give",
                percent(self.opposed)
            ))
        } else {
            None
        }
    }
}

fn percent(share: f64) -> String {
    format!("{:.0} %", 100.0 * share)
}

/// Resolves the kind of coarsening and what belongs to the classical ones.
pub(super) fn choose(
    matrix: &Matrix,
    symmetric: bool,
    plan: &mut Options,
    decisions: &mut Vec<Decision>,
) {
    use CoarseningKind::{Air, Auto, Classical, SmoothedAggregation};
    if !matches!(plan.coarsening.kind, Auto | Classical | Air) {
        return;
    }
    let (seen, coarsening) = (Couplings::of(matrix, symmetric), &mut plan.coarsening);
    if coarsening.kind == Auto {
        let aggregation =
            |reason: &str| (SmoothedAggregation, "smoothed aggregation", reason.into());
        let classical = |reason: String| (Classical, "classical coarsening", reason);
        let (kind, choice, reason) = if coarsening.aggressive_levels.is_some() {
            classical("`coarsening.aggressive_levels` is set".into())
        } else if plan.nullspace.is_some() {
            aggregation("it carries the given near-null vectors to every level")
        } else if coarsening.transfers != Transfers::Auto {
            aggregation("`coarsening.transfers` is set")
        } else if plan.scaling == Scaling::Matching {
            aggregation("it does not rely on signs, which mean little once the rows are reordered")
        } else if plan.block_size > Some(1) {
            aggregation("it takes the couplings between the unknowns of a node into account")
        } else if seen.upwind > 0.25 {
            let reason = format!("convection dominates in {} of the rows", percent(seen.upwind));
            (Air, "classical coarsening with approximate ideal restriction (AIR)", reason)
        } else if seen.neighbours >= WIDE {
            aggregation(&format!(
                "a row has {:.0} neighbours, so aggregates are large and the coarse levels cheap",
                seen.neighbours
            ))
        } else {
            classical(format!(
                "a row has only {:.0} neighbours, so aggregates would be small and the coarse levels costly",
                seen.neighbours
            ))
        };
        coarsening.kind = kind;
        decisions.push(Decision::new(choice, reason));
    }
    if coarsening.kind == Classical && coarsening.aggressive_levels.is_none() {
        let objection = seen.against_aggression();
        coarsening.aggressive_levels = Some(usize::from(objection.is_none()));
        decisions.push(match objection {
            Some(reason) => Decision::new("no aggressive coarsening", reason),
            None => Decision::new(
                "aggressive coarsening of the finest level",
                "the couplings are those of plain diffusion, which loses few iterations by it",
            ),
        });
    }
    if coarsening.kind != SmoothedAggregation {
        coarsening.aggressive_levels.get_or_insert(0);
        coarsening.strength.get_or_insert(0.25);
    }
}
