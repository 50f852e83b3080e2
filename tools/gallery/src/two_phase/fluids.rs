//! Water, oil and gas that do not mix, in SI units.

use crate::dual::Dual;

/// The pressure at the top of the reservoir, at which the densities are given, in Pa.
pub(super) const REFERENCE_PRESSURE: f64 = 2e7;
/// The acceleration of gravity, in m/s².
pub(super) const GRAVITY: f64 = 9.81;
/// The compressibility of the pores, in 1/Pa.
const PORE_COMPRESSIBILITY: f64 = 4e-10;

pub(super) struct Fluid {
    /// The density at the reference pressure, in kg/m³.
    pub density: f64,
    /// The compressibility, in 1/Pa.
    compressibility: f64,
    /// The viscosity, in Pa s.
    viscosity: f64,
    /// The saturation below which the phase does not flow.
    residual: f64,
}

pub(super) const WATER: Fluid =
    Fluid { density: 1000.0, compressibility: 4e-10, viscosity: 5e-4, residual: 0.1 };
pub(super) const OIL: Fluid =
    Fluid { density: 800.0, compressibility: 1e-9, viscosity: 4e-3, residual: 0.1 };
const GAS: Fluid = Fluid { density: 160.0, compressibility: 4e-8, viscosity: 3e-5, residual: 0.05 };

/// One phase in one cell.
#[derive(Clone, Copy)]
pub(super) struct Phase<const N: usize> {
    pub pressure: Dual<N>,
    pub density: Dual<N>,
    /// Its relative permeability over its viscosity, in 1/(Pa s).
    pub mobility: Dual<N>,
    /// Its mass in a unit of the pore volume at the reference pressure, in kg/m³.
    pub content: Dual<N>,
}

/// The water, the oil and the gas in a cell.
///
/// The `unknowns` are the oil's pressure, the saturation of the water and, with three phases, that
/// of the gas. They become the variables from `first` on. The relative permeabilities are Corey's
/// squares. The water's pressure is lower by `capillary` (1 − Sw)², and the gas's higher by
/// `capillary` Sg.
pub(super) fn phases<const N: usize>(
    unknowns: &[f64],
    first: usize,
    capillary: f64,
) -> [Phase<N>; 3] {
    let [pressure, water, gas] = std::array::from_fn(|k| match unknowns.get(k) {
        Some(&value) => Dual::variable(first + k, value),
        None => Dual::constant(0.0),
    });
    let not_water = Dual::constant(1.0) - water;
    let swelling = |rate: f64| (pressure - REFERENCE_PRESSURE) * rate + 1.0;
    let phase = |fluid: Fluid, saturation: Dual<N>, pressure: Dual<N>| {
        let density = swelling(fluid.compressibility) * fluid.density;
        let mobile = match saturation.value > fluid.residual {
            true => (saturation - fluid.residual) * (1.0 / (1.0 - WATER.residual - OIL.residual)),
            false => Dual::constant(0.0),
        };
        let content = swelling(PORE_COMPRESSIBILITY) * density * saturation;
        Phase { pressure, density, mobility: mobile * mobile * (1.0 / fluid.viscosity), content }
    };
    [
        phase(WATER, water, pressure - not_water * not_water * capillary),
        phase(OIL, not_water - gas, pressure),
        phase(GAS, gas, pressure + gas * capillary),
    ]
}
