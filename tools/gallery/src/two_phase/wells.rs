//! The vertical wells of a five-spot pattern: an injector in the middle, and a producer in each corner.

use super::fluids::{GRAVITY, OIL, Phase, REFERENCE_PRESSURE, WATER};
use super::rock::Rock;
use crate::dual::Dual;

/// The water that is injected for each layer of cells, in kg/s.
const RATE: f64 = 0.1;
/// How far the producers' bottom-hole pressure lies below the reference pressure, in Pa.
const DRAWDOWN: f64 = 2e6;

/// What a well is held to.
#[derive(Clone, Copy)]
pub(super) enum Control {
    /// It injects water at this rate, in kg/s.
    Rate(f64),
    /// It produces at this bottom-hole pressure, in Pa.
    Pressure(f64),
}

/// Where a well is open to a cell.
pub(super) struct Perforation {
    pub cell: usize,
    /// Peaceman's well index, in m³.
    pub index: f64,
    /// The weight of the fluid in the well between the top layer and the cell, in Pa.
    head: f64,
}

pub(super) struct Well {
    pub control: Control,
    pub perforations: Vec<Perforation>,
}

impl Well {
    /// The five wells, the injector first. Each is open to every layer.
    pub fn five_spot(rock: &Rock) -> Vec<Self> {
        let [nx, ny, nz] = rock.grid.extents;
        let well = |[x, y]: [usize; 2], control: Control, density: f64| {
            let perforation = |z: usize| {
                let cell = rock.grid.index([x, y, z]);
                let head = density * GRAVITY * rock.depth(cell);
                Perforation { cell, index: rock.well_index(cell), head }
            };
            Self { control, perforations: (0..nz).map(perforation).collect() }
        };
        let injector = well([nx / 2, ny / 2], Control::Rate(RATE * nz as f64), WATER.density);
        let producers = [[0, 0], [nx - 1, 0], [0, ny - 1], [nx - 1, ny - 1]].map(|place| {
            well(place, Control::Pressure(REFERENCE_PRESSURE - DRAWDOWN), OIL.density)
        });
        std::iter::once(injector).chain(producers).collect()
    }

    /// The bottom-hole pressure from which Newton's method starts.
    pub fn first_pressure(&self) -> f64 {
        match self.control {
            Control::Rate(_) => REFERENCE_PRESSURE + DRAWDOWN,
            Control::Pressure(pressure) => pressure,
        }
    }

    /// The mass of each phase that leaves a cell for the well, in kg/s, at a `bottom_hole` pressure.
    /// Injected water enters with the cell's total mobility.
    pub fn outflow<const N: usize>(
        &self,
        perforation: &Perforation,
        [water, oil, gas]: [Phase<N>; 3],
        bottom_hole: Dual<N>,
    ) -> [Dual<N>; 3] {
        let drive = (oil.pressure - (bottom_hole + perforation.head)) * perforation.index;
        if matches!(self.control, Control::Rate(_)) && drive.value < 0.0 {
            let injected = water.density * (water.mobility + oil.mobility + gas.mobility) * drive;
            return [injected, Dual::constant(0.0), Dual::constant(0.0)];
        }
        [water, oil, gas].map(|phase| phase.density * phase.mobility * drive)
    }
}
