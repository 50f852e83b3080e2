//! One fully implicit time step of a water flood, by finite volumes with upwinding and gravity.

mod fluids;
mod rock;
#[cfg(test)]
mod tests;
mod wells;

use std::ops::Range;

use vcycle::Matrix;
use vcycle::nonlinear::Equations;

use crate::dual::Dual;
use crate::{Newton, Nonlinear, Sequence};
use fluids::{GRAVITY, OIL, Phase, REFERENCE_PRESSURE};
use rock::{Face, Rock};
use wells::{Control, Well};

/// The most unknowns that a cell has. A term depends on two such groups of unknowns.
const GROUP: usize = 3;
/// The most that a saturation changes in one Newton step, which is known as Appleyard's chop.
const CHOP: f64 = 0.2;
/// The water's saturation before the time step, far from the injector and at it.
const WATER_SATURATION: [f64; 2] = [0.2, 0.7];
/// The share of the pores without water that the gas fills before the time step.
const GAS_SHARE: f64 = 0.125;

/// What can be chosen of a water flood.
#[derive(Clone, Copy)]
pub(crate) struct Flood {
    /// The number of phases: water and oil, or those two and gas.
    pub phases: usize,
    /// The scale of the capillary pressures, in Pa.
    pub capillary_pressure: f64,
    /// Whether each well has its bottom-hole pressure as an unknown, after those of the cells.
    pub has_well_unknowns: bool,
    /// The standard deviation of the logarithm of the permeability.
    pub spread: f64,
    /// The length of the time step, in s.
    pub seconds: f64,
}

/// Each cell balances the mass of water, oil and perhaps gas, in kg/s. Its unknowns are the oil's
/// pressure in Pa, the water's saturation and perhaps the gas's.
pub(crate) struct TwoPhase {
    flood: Flood,
    rock: Rock,
    wells: Vec<Well>,
    /// The unknowns at the start of the time step.
    before: Vec<f64>,
}

/// Takes a row, a term of its residual, and the two groups of unknowns that are the term's variables.
trait Sink<const N: usize>: FnMut(usize, Dual<N>, [Range<usize>; 2]) {}
impl<const N: usize, F: FnMut(usize, Dual<N>, [Range<usize>; 2])> Sink<N> for F {}

impl TwoPhase {
    /// The flood is under way: the water has spread around the injector, and the pressure is that
    /// of oil at rest.
    pub fn new(shape: &[usize], flood: Flood) -> Self {
        let rock = Rock::new(shape, flood.spread);
        let (wells, mut before) = (Well::five_spot(&rock), Vec::new());
        for (cell, point) in rock.grid.points().enumerate() {
            let extents = rock.grid.extents;
            let [x, y] =
                [0, 1].map(|i| (point[i] as f64 - (extents[i] / 2) as f64) / extents[i] as f64);
            let [far, near] = WATER_SATURATION;
            let water = far + (near - far) * (-20.0 * (x * x + y * y)).exp();
            let pressure = REFERENCE_PRESSURE + OIL.density * GRAVITY * rock.depth(cell);
            before.extend(&[pressure, water, GAS_SHARE * (1.0 - water)][..flood.phases]);
        }
        if flood.has_well_unknowns {
            before.extend(wells.iter().map(Well::first_pressure));
        }
        Self { flood, rock, wells, before }
    }

    /// The Newton systems. With a border of wells, the unknowns are not all in blocks of one size.
    pub fn sequence(self) -> Sequence {
        let (phases, in_cells) = (self.flood.phases, self.in_cells());
        let label = |unknown: usize| if unknown < in_cells { unknown % phases } else { phases };
        let fields = (0..self.size()).map(|unknown| label(unknown) as i32).collect();
        let block_size = self.block_size();
        let mut sequence = Sequence::new(Newton::new(self)).of_nodes(block_size, None);
        sequence.fields = Some(fields);
        sequence
    }

    /// The number of unknowns that belong to cells.
    fn in_cells(&self) -> usize {
        self.flood.phases * self.rock.grid.len()
    }

    fn unknowns(&self, cell: usize) -> Range<usize> {
        cell * self.flood.phases..(cell + 1) * self.flood.phases
    }

    /// The phases in a cell, whose unknowns are the first or the second `group` of variables.
    fn phases<const N: usize>(&self, state: &[f64], cell: usize, group: usize) -> [Phase<N>; 3] {
        fluids::phases(&state[self.unknowns(cell)], group * GROUP, self.flood.capillary_pressure)
    }

    /// Hands every term of the residual to `add`.
    fn terms<const N: usize>(&self, state: &[f64], mut add: impl Sink<N>) {
        for (cell, pores) in self.rock.pore_volumes.iter().enumerate() {
            let (now, before) =
                (self.phases(state, cell, 0), self.phases::<0>(&self.before, cell, 0));
            for (phase, row) in self.unknowns(cell).enumerate() {
                let gain = now[phase].content - before[phase].content.value;
                add(row, gain * (pores / self.flood.seconds), [self.unknowns(cell), 0..0]);
            }
        }
        self.rock.faces().for_each(|face| self.add_fluxes(state, &face, &mut add));
        for (number, well) in self.wells.iter().enumerate() {
            match self.flood.has_well_unknowns {
                true => self.add_well(state, well, self.in_cells() + number, &mut add),
                false => self.add_sources(state, well, &mut add),
            }
        }
    }

    /// Adds the flux of each phase through a face, with the mobility of the cell that it leaves.
    fn add_fluxes<const N: usize>(&self, state: &[f64], face: &Face, add: &mut impl Sink<N>) {
        let [from, to] = face.cells;
        let (here, there) = (self.phases(state, from, 0), self.phases(state, to, 1));
        let descent = self.rock.depth(to) - self.rock.depth(from);
        for (phase, (a, b)) in here.iter().zip(&there).enumerate().take(self.flood.phases) {
            let drop =
                a.pressure - b.pressure + (a.density + b.density) * (0.5 * GRAVITY * descent);
            let upwind = if drop.value >= 0.0 { a } else { b };
            let flux = upwind.density * upwind.mobility * drop * face.transmissibility;
            for (cell, sign) in [(from, 1.0), (to, -1.0)] {
                let groups = [self.unknowns(from), self.unknowns(to)];
                add(self.unknowns(cell).start + phase, flux * sign, groups);
            }
        }
    }

    /// Adds a well that has no unknown. An injector shares its rate out by the well indices.
    fn add_sources<const N: usize>(&self, state: &[f64], well: &Well, add: &mut impl Sink<N>) {
        let total_index: f64 = well.perforations.iter().map(|perforation| perforation.index).sum();
        for perforation in &well.perforations {
            let cell = perforation.cell;
            let outflow = match well.control {
                Control::Rate(rate) => {
                    [-rate * perforation.index / total_index, 0.0, 0.0].map(Dual::constant)
                }
                Control::Pressure(pressure) => {
                    well.outflow(perforation, self.phases(state, cell, 0), Dual::constant(pressure))
                }
            };
            for (row, term) in self.unknowns(cell).zip(outflow) {
                add(row, term, [self.unknowns(cell), 0..0]);
            }
        }
    }

    /// Adds a well whose bottom-hole pressure is the unknown `own`. Its row is the rate less its
    /// target in kg/s, or else that pressure less its target in Pa.
    fn add_well<const N: usize>(
        &self,
        state: &[f64],
        well: &Well,
        own: usize,
        add: &mut impl Sink<N>,
    ) {
        let bottom_hole = Dual::variable(GROUP, state[own]);
        let (target, share_of_flow) = match well.control {
            Control::Rate(rate) => (Dual::constant(-rate), -1.0),
            Control::Pressure(pressure) => (bottom_hole - pressure, 0.0),
        };
        add(own, target, [0..0, own..own + 1]);
        for perforation in &well.perforations {
            let cell = perforation.cell;
            let outflow = well.outflow(perforation, self.phases(state, cell, 0), bottom_hole);
            for (row, term) in self.unknowns(cell).zip(outflow) {
                add(row, term, [self.unknowns(cell), own..own + 1]);
                add(own, term * share_of_flow, [self.unknowns(cell), own..own + 1]);
            }
        }
    }
}

impl Equations for TwoPhase {
    fn size(&self) -> usize {
        self.before.len()
    }

    fn block_size(&self) -> usize {
        if self.flood.has_well_unknowns { 1 } else { self.flood.phases }
    }

    fn residual(&self, state: &[f64], f: &mut [f64]) {
        f.fill(0.0);
        self.terms(state, |row, term: Dual<0>, _| f[row] += term.value);
    }

    fn jacobian(&self, state: &[f64]) -> Option<Matrix> {
        let mut entries = Vec::new();
        self.terms(state, |row, term: Dual<{ 2 * GROUP }>, groups: [Range<usize>; 2]| {
            for (columns, slopes) in groups.into_iter().zip(term.derivatives.chunks(GROUP)) {
                entries
                    .extend(columns.zip(slopes).map(|(j, &slope)| (row as u32, j as u32, slope)));
            }
        });
        Some(
            Matrix::from_triplets(self.size(), self.size(), entries).expect("the size was checked"),
        )
    }
}

impl Nonlinear for TwoPhase {
    fn first_guess(&self) -> Vec<f64> {
        self.before.clone()
    }

    /// No saturation changes by more than the chop, or leaves the range from 0 to 1.
    fn limit_step(&self, state: &[f64], step: &mut [f64]) {
        for unknown in (0..self.in_cells()).filter(|unknown| unknown % self.flood.phases > 0) {
            let saturation = state[unknown];
            step[unknown] = step[unknown].clamp(-CHOP, CHOP).clamp(-saturation, 1.0 - saturation);
        }
    }
}
