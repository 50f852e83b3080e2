//! The consolidation of layers of sand and clay under a load, by Biot's equations in SI units.

use std::sync::Arc;

use vcycle::options::Method;
use vcycle::{Matrix, Options, Solver};

use super::basis::laplacian;
use super::dot;
use super::element::{Element, Local, Sample};
use super::mixed::{MixedSpace, is_at_end};
use crate::{Error, Sequence, System};

/// The longest side of the box, in m.
const LENGTH: f64 = 20.0;
/// The load on the top, in Pa.
const LOAD: f64 = 1e5;
/// Young's modulus of the sand and of the clay, in Pa.
const YOUNG: [f64; 2] = [1e8, 1e7];
const POISSON_RATIO: f64 = 0.25;
/// The sand's permeability over the water's viscosity, in m²/(Pa s).
const MOBILITY: f64 = 1e-13 / 1e-3;
/// The storage coefficient, in 1/Pa.
const STORAGE: f64 = 1e-10;
/// Each time step is so many times as long as the one before.
const GROWTH: f64 = 4.0;

/// −∇·σ(u) + ∇p = 0 and ∂(∇·u + S p)/∂t − ∇·(k/μ ∇p) = 0, by backward Euler steps from rest.
///
/// The last axis points up. The bottom is fixed, and only the top is drained.
#[derive(Clone, Copy)]
pub(crate) struct Biot {
    /// The number of layers, which are sand and clay by turns from the top.
    pub layers: usize,
    /// The factor by which the sand is more permeable than the clay.
    pub contrast: f64,
    /// The number of time steps.
    pub steps: usize,
    /// The length of the first time step, in s.
    pub first_step: f64,
    /// Whether the sides slide and the whole top is loaded, as in Terzaghi's column. Otherwise the
    /// sides are fixed, and a footing covers the middle half of each horizontal axis.
    pub is_column: bool,
    /// Whether the flow rows have a positive diagonal, which makes the matrix nonsymmetric.
    pub flips_flow_rows: bool,
}

impl Biot {
    /// A system for each time step, whose solution is the state at the end of that step.
    pub fn sequence(self, shape: &[usize]) -> Sequence {
        let (dimensions, up) = (shape.len(), shape.len() - 1);
        let space = Arc::new(MixedSpace::new(shape, LENGTH, |place, field| {
            let holds = |axis: usize| is_at_end(place[axis]) && (axis == field || !self.is_column);
            let is_fixed = match field == dimensions {
                true => place[up] == 1.0,
                false => place[up] == 0.0 || (0..up).any(holds),
            };
            is_fixed.then_some(0.0)
        }));
        // A layer is made of whole sheets of cells.
        let is_clay = |element: &Element| {
            let sheet =
                ((1.0 - element.middle()[up] / space.sides[up]) * shape[up] as f64) as usize;
            sheet * self.layers.min(shape[up]) / shape[up] % 2 == 1
        };
        let steps = TimeSteps {
            undrained: space.matrix(|e| undrained(e, YOUNG[usize::from(is_clay(e))])),
            seepage: space
                .matrix(|e| seepage(e, MOBILITY / if is_clay(e) { self.contrast } else { 1.0 })),
            load: space.vector(|element| self.load(&space, element)),
            first_pressure: space.fields.partition_point(|&field| field < dimensions as i32),
            problem: self,
            step: 0,
            pending: None,
        };
        space.describe(Sequence::new(steps))
    }

    /// The forces that the load puts on an element's functions.
    fn load(&self, space: &MixedSpace, element: &Element) -> Vec<f64> {
        let (dimensions, up) = (space.dimensions(), space.dimensions() - 1);
        let mut forces = vec![0.0; element.size()];
        for apex in 0..=dimensions {
            let middle = element.face_middle(apex);
            let share = |axis: usize| middle[axis] / space.sides[axis];
            let is_under_footing = (0..up).all(|axis| (share(axis) - 0.5).abs() < 0.25);
            if share(up) > 1.0 - 1e-12 && (self.is_column || is_under_footing) {
                for (node, integral) in element.face_integrals(apex).into_iter().enumerate() {
                    forces[node * dimensions + up] -= LOAD * integral;
                }
            }
        }
        forces
    }
}

/// The matrix of an element from which no water has had the time to drain.
fn undrained(element: &Element, young: f64) -> Local {
    let shear = 0.5 * young / (1.0 + POISSON_RATIO);
    let lame = 2.0 * shear * POISSON_RATIO / (1.0 - 2.0 * POISSON_RATIO);
    let mut matrix = element.stiffness(|pair, [i, j]| {
        lame * pair[i][j] + shear * (pair[j][i] + if i == j { laplacian(pair) } else { 0.0 })
    });
    element.add_coupling(&mut matrix);
    let first = element.first_pressure();
    for Sample { weight, linear, .. } in element.samples(2) {
        for (row, q) in matrix[first..].iter_mut().zip(&linear) {
            for (entry, p) in row[first..].iter_mut().zip(&linear) {
                *entry -= STORAGE * weight * (p * q);
            }
        }
    }
    matrix
}

/// ∫ k/μ ∇p·∇q over an element.
fn seepage(element: &Element, mobility: f64) -> Local {
    let (mut matrix, first) = (element.zeros(), element.first_pressure());
    let (volume, gradients) = &element.geometry;
    for (row, &q) in matrix[first..].iter_mut().zip(gradients) {
        for (entry, &p) in row[first..].iter_mut().zip(gradients) {
            *entry = mobility * volume * dot(p, q);
        }
    }
    matrix
}

/// Iterates over the systems of the time steps. Each is solved when the next is asked for.
struct TimeSteps {
    problem: Biot,
    undrained: Matrix,
    /// What a step of one second subtracts from the undrained matrix, on the same pattern.
    seepage: Matrix,
    load: Vec<f64>,
    first_pressure: usize,
    step: usize,
    /// The system last handed out, whose solution the next one needs.
    pending: Option<System>,
}

impl TimeSteps {
    fn advance(&mut self) -> Result<System, vcycle::Error> {
        let (first, size) = (self.first_pressure, self.load.len());
        let (mut state, mut rhs) = (vec![0.0; size], vec![0.0; size]);
        if let Some(system) = self.pending.take() {
            let mut options = Options::default();
            options.method = Method::Direct;
            Solver::new(&system.matrix, options)?.solve(&system.rhs, &mut state)?;
        }
        // The flow rows start from the water that the soil held at the end of the last step.
        self.undrained.multiply(&state, &mut rhs);
        rhs[..first].copy_from_slice(&self.load[..first]);

        let seconds = self.problem.first_step * GROWTH.powi(self.step as i32);
        let mut matrix = self.undrained.clone();
        for (entry, seepage) in matrix.values_mut().iter_mut().zip(self.seepage.values()) {
            *entry -= seconds * seepage;
        }
        let mut system = System { matrix, rhs };
        self.pending = Some(system.clone());
        if self.problem.flips_flow_rows {
            let start: usize = (0..first).map(|row| system.matrix.row(row).0.len()).sum();
            let flow = system.matrix.values_mut()[start..].iter_mut();
            flow.chain(&mut system.rhs[first..]).for_each(|value| *value = 0.0 - *value);
        }
        Ok(system)
    }
}

impl Iterator for TimeSteps {
    type Item = Result<System, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let step = Some(self.step).filter(|&step| step < self.problem.steps)?;
        let system = self.advance().map_err(|source| Error::TimeStep { step, source });
        self.step = if system.is_ok() { step + 1 } else { self.problem.steps };
        Some(system)
    }
}
