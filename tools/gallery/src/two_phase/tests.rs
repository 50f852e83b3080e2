//! The water flood, against differences and balances of mass.

use approx::assert_relative_eq;

use super::*;
use crate::differences::assert_true_jacobian;

const FLOOD: Flood = Flood {
    phases: 2,
    capillary_pressure: 0.0,
    has_well_unknowns: false,
    spread: 2.0,
    seconds: 1e6,
};

#[test]
fn the_jacobian_equals_differences() {
    for (phases, has_well_unknowns) in [(2, false), (2, true), (3, false), (3, true)] {
        let flood = Flood { phases, has_well_unknowns, capillary_pressure: 1e5, ..FLOOD };
        let problem = TwoPhase::new(&[4, 3, 3], flood);
        let state = problem.first_guess();
        // The pressures vary so much that some perforations flow backwards.
        let scales: Vec<f64> = state.iter().map(|&u| if u > 1.0 { 6e6 } else { 0.15 }).collect();
        assert_true_jacobian(&problem, &state, &scales);
    }
}

#[test]
fn the_water_that_is_injected_is_stored_or_produced() {
    for (phases, has_well_unknowns) in [(2, false), (3, true)] {
        let flood = Flood { phases, has_well_unknowns, capillary_pressure: 1e4, ..FLOOD };
        let problem = TwoPhase::new(&[6, 5, 3], flood);
        let after = Newton::new(TwoPhase::new(&[6, 5, 3], flood)).solve().unwrap();
        let density = |pressure: f64| 1000.0 * (1.0 + 4e-10 * (pressure - 2e7));
        let stored = |state: &[f64]| -> f64 {
            let mass = |(cell, pores): (&[f64], &f64)| {
                pores * (1.0 + 4e-10 * (cell[0] - 2e7)) * density(cell[0]) * cell[1]
            };
            state.chunks(phases).zip(&problem.rock.pore_volumes).map(mass).sum()
        };
        let mut produced = 0.0;
        for open in problem.wells[1..].iter().flat_map(|well| &well.perforations) {
            let [pressure, water] = [0, 1].map(|k| after[phases * open.cell + k]);
            let in_well = 1.8e7 + 800.0 * 9.81 * problem.rock.depth(open.cell);
            let mobility = ((water - 0.1) / 0.8).powi(2) / 5e-4;
            produced += open.index * density(pressure) * mobility * (pressure - in_well);
        }
        let gained = (stored(&after) - stored(&problem.before)) / flood.seconds;
        assert_relative_eq!(gained + produced, 0.3, max_relative = 1e-6);
    }
}

#[test]
fn water_sinks_through_oil_that_is_at_rest() {
    let mut problem = TwoPhase::new(&[3, 3, 3], Flood { spread: 0.0, ..FLOOD });
    problem.wells.clear();
    problem.before.chunks_mut(2).for_each(|cell| cell[1] = 0.5);
    let mut f = problem.first_guess();
    problem.residual(&problem.before, &mut f);
    // Darcy's law for the floor of a top cell: ρ k (kr / μ) Δρ g times the area.
    let sinking = 1000.0 * 1e-14 * (0.25 / 5e-4) * 200.0 * 9.81 * 100.0;
    assert_relative_eq!(f[0], sinking, max_relative = 1e-4);
    assert!(f[1].abs() < 1e-4 * sinking);
}
