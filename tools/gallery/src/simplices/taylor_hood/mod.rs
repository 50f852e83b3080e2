//! Steady incompressible flow by Taylor–Hood elements, in a channel or a driven cavity.

#[cfg(test)]
mod tests;

use std::sync::Arc;

use vcycle::Matrix;
use vcycle::nonlinear::Equations;

use super::basis::laplacian;
use super::element::{Element, Local, Sample};
use super::mixed::{MixedSpace, is_at_end};
use super::{Vector, dot};
use crate::newton::shares;
use crate::{Newton, Nonlinear, Sequence, System};

/// Newton's method converges from rest up to this Reynolds number, which then doubles in a step.
const FIRST_REYNOLDS: f64 = 50.0;
/// The power-law index falls by at most this much in a Newton step.
const INDEX_STEP: f64 = 0.1;
/// The radius of an inclusion, in heights of the box.
const RADIUS: f64 = 0.2;

/// What drives the flow. The greatest speed on the boundary is 1, and the last axis points up.
#[derive(Clone, Copy)]
pub(crate) enum Domain {
    /// Fluid enters at x = 0, above a `step` of that share of the height, and leaves freely.
    Channel { step: f64 },
    /// The lid of a closed box slides along x, at a speed that falls to zero at its edges.
    Cavity,
}

impl Domain {
    /// The velocity along x at a place, in shares of the sides, if the velocity is prescribed there.
    fn speed(self, place: &[f64]) -> Option<f64> {
        let parabola = |share: f64| (4.0 * share * (1.0 - share)).max(0.0);
        let profile = |shares: &[f64]| shares.iter().copied().map(parabola).product::<f64>();
        let up = place.len() - 1;
        match self {
            Self::Channel { step } if place[0] == 0.0 => {
                Some(profile(&place[1..up]) * parabola((place[up] - step) / (1.0 - step)))
            }
            Self::Channel { .. } => place[1..].iter().copied().any(is_at_end).then_some(0.0),
            Self::Cavity if place[up] == 1.0 => Some(profile(&place[..up])),
            Self::Cavity => place.iter().copied().any(is_at_end).then_some(0.0),
        }
    }
}

/// A fluid whose viscosity at rest is 1, outside the inclusions.
#[derive(Clone, Copy)]
pub(crate) struct Fluid {
    /// The Reynolds number, by the height of the box and the greatest speed on its boundary.
    pub reynolds: f64,
    /// The factor by which the inclusions are more viscous.
    pub contrast: f64,
    /// The index n of Carreau's law, μ ∝ (1 + γ²)^((n − 1)/2). Below 1, shear thins the fluid.
    pub power_index: f64,
}

/// ρ u·∇u − ∇·τ + ∇p = 0 and −∇·u = 0.
///
/// If the viscosity is uniform then τ = ∇u, with which Poiseuille's flow leaves a channel
/// undisturbed. Otherwise τ = μ (∇u + ∇uᵀ), with one viscosity in each element.
#[derive(Clone)]
pub(crate) struct TaylorHood {
    space: Arc<MixedSpace>,
    fluid: Fluid,
    has_symmetric_gradient: bool,
}

impl TaylorHood {
    pub fn new(shape: &[usize], domain: Domain, fluid: Fluid) -> Self {
        let dimensions = shape.len();
        let space = MixedSpace::new(shape, 1.0, |place, field| {
            let speed = domain.speed(&place[..dimensions]).filter(|_| field < dimensions)?;
            Some(if field == 0 { speed } else { 0.0 })
        });
        let has_symmetric_gradient = fluid.contrast != 1.0 || fluid.power_index != 1.0;
        Self { space: Arc::new(space), fluid, has_symmetric_gradient }
    }

    /// The Newton systems, of which linear Stokes flow has just one.
    pub fn sequence(self) -> Sequence {
        let space = Arc::clone(&self.space);
        let mut sequence = if self.fluid.reynolds == 0.0 && self.fluid.power_index == 1.0 {
            let rest = self.first_guess();
            let mut rhs = rest.clone();
            self.residual(&rest, &mut rhs);
            rhs.iter_mut().for_each(|f| *f = 0.0 - *f);
            Sequence::new(std::iter::once(Ok(System { matrix: self.derivative(&rest), rhs })))
        } else {
            Sequence::new(Newton::new(self))
        };
        sequence.mass = Some(space.vector(|element| element.mass_diagonal()));
        space.describe(sequence)
    }

    fn height(&self) -> f64 {
        self.space.sides[self.space.dimensions() - 1]
    }

    /// The inclusions are balls, half a height apart along x, by turns at 1/3 and 2/3 of the height.
    fn is_in_inclusion(&self, point: Vector) -> bool {
        let (height, up) = (self.height(), self.space.dimensions() - 1);
        let ball = (2.0 * point[0] / height).floor();
        let mut centre = [(0.25 + 0.5 * ball) * height, 0.5 * self.space.sides[1], 0.0];
        centre[up] = (1.0 + ball % 2.0) / 3.0 * height;
        let offset = std::array::from_fn(|axis| point[axis] - centre[axis]);
        dot(offset, offset) < (RADIUS * height).powi(2)
    }

    /// An element's residual and Jacobian.
    fn linearise(&self, element: &Element, state: &[f64]) -> (Vec<f64>, Local) {
        let values = self.space.gather(element, state);
        let inner = |row: &Vec<f64>| row.iter().zip(&values).map(|(a, u)| a * u).sum::<f64>();
        let mut jacobian = element.stiffness(|pair, [i, j]| {
            let transposed = if self.has_symmetric_gradient { pair[j][i] } else { 0.0 };
            transposed + if i == j { laplacian(pair) } else { 0.0 }
        });
        // The forces at unit viscosity also give γ², the mean of 2 ε : ε over the element.
        let forces: Vec<f64> = jacobian.iter().map(inner).collect();
        let (volume, index) = (element.geometry.0, self.fluid.power_index);
        let shear = 1.0 + inner(&forces) / volume;
        let at_rest =
            if self.is_in_inclusion(element.middle()) { self.fluid.contrast } else { 1.0 };
        let viscosity = at_rest * shear.powf(0.5 * (index - 1.0));
        jacobian.iter_mut().flatten().for_each(|entry| *entry *= viscosity);
        element.add_coupling(&mut jacobian);
        let mut residual: Vec<f64> = jacobian.iter().map(inner).collect();

        let thinning = viscosity * (index - 1.0) / (shear * volume);
        for (row, force) in jacobian.iter_mut().zip(&forces) {
            row.iter_mut().zip(&forces).for_each(|(entry, f)| *entry += thinning * (force * f));
        }
        if self.fluid.reynolds > 0.0 {
            self.add_convection(element, &values, &mut residual, &mut jacobian);
        }
        (residual, jacobian)
    }

    /// Adds ∫ ρ (u·∇u)·v and its derivatives.
    fn add_convection(
        &self,
        element: &Element,
        values: &[f64],
        residual: &mut [f64],
        jacobian: &mut Local,
    ) {
        let (dimensions, density) = (self.space.dimensions(), self.fluid.reynolds / self.height());
        for Sample { weight, quadratic, .. } in element.samples(5) {
            let (mut velocity, mut gradient) = ([0.0; 3], [[0.0; 3]; 3]);
            for ((phi, slope), node) in quadratic.iter().zip(values.chunks(dimensions)) {
                for (i, u) in node.iter().enumerate() {
                    velocity[i] += phi * u;
                    (0..3).for_each(|j| gradient[i][j] += slope[j] * u);
                }
            }
            for a in 0..element.first_pressure() {
                let (test, i) = (density * weight * quadratic[a / dimensions].0, a % dimensions);
                residual[a] += test * dot(velocity, gradient[i]);
                for ((phi, slope), node) in quadratic.iter().zip(jacobian[a].chunks_mut(dimensions))
                {
                    node[i] += test * dot(velocity, *slope);
                    node.iter_mut()
                        .zip(gradient[i])
                        .for_each(|(entry, g)| *entry += test * phi * g);
                }
            }
        }
    }

    fn derivative(&self, state: &[f64]) -> Matrix {
        self.space.matrix(|element| self.linearise(element, state).1)
    }
}

impl Equations for TaylorHood {
    fn size(&self) -> usize {
        self.space.unknowns()
    }

    fn residual(&self, state: &[f64], f: &mut [f64]) {
        f.copy_from_slice(&self.space.vector(|element| self.linearise(element, state).0));
    }

    fn jacobian(&self, state: &[f64]) -> Option<Matrix> {
        Some(self.derivative(state))
    }
}

impl Nonlinear for TaylorHood {
    fn first_guess(&self) -> Vec<f64> {
        vec![0.0; self.size()]
    }

    /// The Reynolds number rises first, and then the power-law index falls.
    fn ramp(&self) -> Vec<Self> {
        let Fluid { reynolds, power_index, .. } = self.fluid;
        let stage = |reynolds: f64, power_index: f64| Self {
            fluid: Fluid { reynolds, power_index, ..self.fluid },
            ..self.clone()
        };
        let faster =
            shares(reynolds, FIRST_REYNOLDS, 2.0).map(|share| stage(share * reynolds, 1.0));
        let stages = ((1.0 - power_index) / INDEX_STEP).ceil();
        let thinner = (0..stages as usize)
            .map(|k| stage(reynolds, 1.0 - (1.0 - power_index) * k as f64 / stages));
        faster.chain(thinner).collect()
    }
}
