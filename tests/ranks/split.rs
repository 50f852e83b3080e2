//! Splittings that are named, across ranks.

use vcycle::Ranks;
use vcycle_gallery::Problem;

use super::common::{options, solve, square};
use super::spread::{Cut, Spread};

pub fn named_splittings_take_about_the_iterations_of_one_process(ranks: &Ranks) {
    let aggregation = "coarsening.kind=smoothed-aggregation coarsening.elements=ignored";
    for (name, size, parameters, node, settings) in [
        ("taylor-hood", &[16, 8][..], &[("reynolds", 0.0)][..], 1, "split.kind=schur"),
        ("taylor-hood", &[16, 8], &[("reynolds", 10.0)], 1, "split.kind=schur"),
        ("two-phase", &[16, 16, 3], &[], 2, "split.kind=cpr"),
    ] {
        let systems = Problem::find(name).unwrap().generate(Some(size), parameters).unwrap();
        let labels = systems.fields.clone().unwrap();
        let theirs = systems.take(2).last().unwrap().unwrap().matrix;
        let a = square(theirs.rows(), theirs.triplets());
        let mut keys = options(&format!(
            "tolerance=1e-6 {settings} {}",
            aggregation.replace("coarsening", "split.blocks.0.coarsening")
        ));
        keys.fields = Some(labels.into());
        let alone = solve(&a, keys.clone());

        let spread = Spread::new(ranks, a.rows(), node, Cut::Ragged);
        let report = spread.solve(&mut spread.solver(&a, keys), &a);
        assert_eq!(report.options.split.schur, alone.options.split.schur);
        assert!(
            report.iterations <= 2 * alone.iterations + 5,
            "{name}: {} against {}",
            report.iterations,
            alone.iterations
        );
    }
}
