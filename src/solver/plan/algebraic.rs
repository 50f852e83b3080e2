//! The choice among the coarsenings that need no grid.

use crate::options::{CoarseningKind, Options, Scaling, Transfers};
use crate::solver::report::Decision;
use crate::sparse::{Matrix, spread};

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
    /// The share of rows in which couplings with the diagonal's sign count for more than 2 %.
    opposed: f64,
}

impl Couplings {
    fn of(matrix: &Matrix, symmetric: bool) -> Self {
        let (mut seen, mut rows) = (Self::default(), 0.0f64);
        for i in spread(matrix.rows(), SAMPLE) {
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
                seen.opposed += f64::from(opposed > 0.02 * own);
            }
        }
        let [neighbours, upwind, opposed] =
            [seen.neighbours, seen.upwind, seen.opposed].map(|sum| sum / rows.max(1.0));
        Self { neighbours, upwind, opposed }
    }

    /// Says so, if convection dominates.
    fn convection(&self) -> Option<String> {
        (self.upwind > 0.25)
            .then(|| format!("convection dominates in {} of the rows", percent(self.upwind)))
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
        } else if let Some(reason) = seen.convection() {
            (Air, "classical coarsening with approximate ideal restriction (AIR)", reason)
        } else if seen.neighbours >= WIDE {
            aggregation(&format!(
                "a row has {:.0} neighbours, so aggregates are large and the coarse levels cheap",
                seen.neighbours
            ))
        } else {
            classical(format!(
                "a row has only {:.0} neighbours, and with so few it is quicker than aggregation",
                seen.neighbours
            ))
        };
        coarsening.kind = kind;
        decisions.push(Decision::new(choice, reason));
    }
    if coarsening.kind == Classical && coarsening.aggressive_levels.is_none() {
        let objection = seen.convection();
        coarsening.aggressive_levels = Some(usize::from(objection.is_none()));
        decisions.push(match objection {
            Some(reason) => Decision::new("no aggressive coarsening", reason),
            None => Decision::new(
                "aggressive coarsening of the finest level",
                "where diffusion dominates, the smaller coarse levels outweigh the extra iterations",
            ),
        });
    }
    let scalar = plan.block_size == Some(1);
    if coarsening.kind == Classical && coarsening.strength.is_none() && scalar && seen.opposed > 0.3
    {
        coarsening.strength = Some(0.5);
        let reason = format!(
            "{} of the rows have couplings of the diagonal's sign, as stretched elements give, \
             which make weak directions look strong",
            percent(seen.opposed)
        );
        decisions.push(Decision::new("a strength threshold of 0.5", reason));
    }
    if coarsening.kind != SmoothedAggregation {
        coarsening.aggressive_levels.get_or_insert(0);
        coarsening.strength.get_or_insert(0.25);
    }
}
