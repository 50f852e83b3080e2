//! Steady thermal convection in a box that is heated from the side.

use std::array::from_fn;

use vcycle::Matrix;

use crate::Nonlinear;
use crate::dual::Dual;
use crate::grid::{Grid, Point, Rows};

/// u, v, p and T.
const FIELDS: usize = 4;
const PRESSURE: usize = 2;
const TEMPERATURE: usize = 3;
/// A function's value and its derivatives by x and y.
const JET: usize = 3;
const VARIABLES: usize = FIELDS * JET;

/// The Boussinesq equations, with velocities in units of the free-fall speed:
///
/// u·∇u + ∇p − ν∇·(∇u + ∇uᵀ) = T e_y, ∇·u = 0, u·∇T − κΔT = 0,
///
/// where ν = √(Pr/Ra) and κ = 1/√(Pr Ra). No wall slips. T is ½ at x = 0 and −½ on the opposite
/// wall, and the other two are insulated.
///
/// Elements are bilinear in all fields and stabilised by Galerkin least squares. Each node holds
/// (u, v, p, T). Boundary values, and p = 0 at the first node, are rows of the identity that store
/// their zeros, so the pattern consists of whole 4 × 4 blocks.
#[derive(Clone, Copy, Debug)]
pub struct ThermalConvection {
    cells: Grid,
    nodes: Grid,
    rayleigh: f64,
    prandtl: f64,
}

/// The jets of an element's four shape functions at one Gauss point.
type Shapes = [[f64; JET]; 4];

impl ThermalConvection {
    /// The unknowns of a node.
    pub const BLOCK_SIZE: usize = FIELDS;

    /// `shape` counts the elements. The paper has a square, Ra = 10⁵ and Pr = 1.
    pub fn new(shape: [usize; 2], rayleigh: f64, prandtl: f64) -> Self {
        Self {
            cells: Grid::new(&shape),
            nodes: Grid::new(&shape.map(|n| n + 1)),
            rayleigh,
            prandtl,
        }
    }

    /// The heat that enters through the hot wall, over what conduction alone would carry.
    ///
    /// It is the reaction at the wall's nodes, which converges faster than the gradient there.
    pub fn nusselt(&self, state: &[f64]) -> f64 {
        let reactions = self.weak_residual(state, 1.0);
        let [width, height, _] = self.cells.extents;
        let wall = (0..=height).map(|y| FIELDS * self.nodes.index([0, y, 0]) + TEMPERATURE);
        let heat: f64 = wall.map(|row| reactions[row]).sum();
        heat / self.diffusivity() * width as f64 / height as f64
    }

    fn spacing(&self) -> f64 {
        1.0 / self.cells.longest() as f64
    }

    fn diffusivity(&self) -> f64 {
        1.0 / (self.prandtl * self.rayleigh).sqrt()
    }

    fn conducting_temperature(&self, x: usize) -> f64 {
        0.5 - x as f64 / self.cells.extents[0] as f64
    }

    /// The value to which an unknown is held, if any.
    fn boundary_value(&self, [x, y, _]: Point, field: usize) -> Option<f64> {
        let [width, height, _] = self.cells.extents;
        let at_side = x == 0 || x == width;
        match field {
            PRESSURE => (x == 0 && y == 0).then_some(0.0),
            TEMPERATURE => at_side.then(|| self.conducting_temperature(x)),
            _ => (at_side || y == 0 || y == height).then_some(0.0),
        }
    }

    fn unknowns(&self) -> impl Iterator<Item = (Point, usize)> + use<> {
        self.nodes.points().flat_map(|node| (0..FIELDS).map(move |field| (node, field)))
    }

    fn corners(&self, [x, y, _]: Point) -> [usize; 4] {
        from_fn(|corner| self.nodes.index([x + corner % 2, y + corner / 2, 0]))
    }

    fn gauss_points(&self) -> [Shapes; 4] {
        let hat = |corner: usize, point: usize| {
            let value = 0.5 + if corner == point { 0.5 } else { -0.5 } / 3f64.sqrt();
            (value, (2.0 * corner as f64 - 1.0) / self.spacing())
        };
        from_fn(|point| {
            from_fn(|corner| {
                let ((x, dx), (y, dy)) = (hat(corner % 2, point % 2), hat(corner / 2, point / 2));
                [x * y, dx * y, x * dy]
            })
        })
    }

    /// For each equation, what multiplies the test function's jet at a Gauss point, weight included.
    /// With `N` = `VARIABLES`, it carries the derivatives by the jets of the fields.
    fn integrands<const N: usize>(
        &self,
        state: &[f64],
        load: f64,
        corners: [usize; 4],
        shapes: &Shapes,
    ) -> [[Dual<N>; JET]; FIELDS] {
        let jet = |field: usize, k: usize| {
            let terms =
                corners.iter().zip(shapes).map(|(node, s)| state[FIELDS * node + field] * s[k]);
            Dual::variable(JET * field + k, terms.sum())
        };
        let [[u, u_x, u_y], [v, v_x, v_y], [p, p_x, p_y], [t, t_x, t_y]] =
            from_fn(|field| from_fn(|k| jet(field, k)));
        let (h, kappa) = (self.spacing(), self.diffusivity());
        let nu = self.prandtl * kappa;

        let (force_x, force_y) = (u * u_x + v * u_y, u * v_x + v * v_y - t * load);
        let transport = u * t_x + v * t_y;
        // τ = ((2|u|/h)² + (12d/h²)²)^(−1/2) for diffusivity d: the shorter of the two time scales.
        let crossing_rate = (u * u + v * v) * (4.0 / (h * h));
        let tau = |d: f64| crossing_rate.inverse_root((12.0 * d / (h * h)).powi(2));
        // τ times each strong residual, less the second derivatives that the elements cannot hold.
        let (fine_u, fine_v) = (tau(nu) * (force_x + p_x), tau(nu) * (force_y + p_y));
        let fine_t = tau(kappa) * transport;
        let shear = (u_y + v_x) * nu;
        [
            [force_x, u_x * (2.0 * nu) - p + u * fine_u, shear + v * fine_u],
            [force_y, shear + u * fine_v, v_y * (2.0 * nu) - p + v * fine_v],
            [u_x + v_y, fine_u, fine_v],
            [transport, t_x * kappa + u * fine_t, t_y * kappa + v * fine_t],
        ]
        .map(|equation| equation.map(|term| term * (h * h / 4.0)))
    }

    /// The residual of every test function, those on the boundary included.
    fn weak_residual(&self, state: &[f64], load: f64) -> Vec<f64> {
        let (mut residual, gauss_points) = (vec![0.0; state.len()], self.gauss_points());
        for corners in self.cells.points().map(|cell| self.corners(cell)) {
            for shapes in &gauss_points {
                let integrands = self.integrands::<0>(state, load, corners, shapes);
                for (node, test) in corners.iter().zip(shapes) {
                    for (field, terms) in integrands.iter().enumerate() {
                        residual[FIELDS * node + field] += tested(terms, test).value;
                    }
                }
            }
        }
        residual
    }

    fn zero_jacobian(&self) -> Matrix {
        let mut rows = Rows::new();
        for (node, _) in self.unknowns() {
            for other in self.nodes.stencil().filter_map(|to| self.nodes.neighbour(node, to)) {
                (0..FIELDS).for_each(|field| rows.push(FIELDS * other + field, 0.0));
            }
            rows.end_row();
        }
        rows.finish()
    }

    /// The derivatives of an element's residuals, as [row][corner][field].
    fn element_jacobian(
        &self,
        state: &[f64],
        load: f64,
        corners: [usize; 4],
    ) -> [[[f64; FIELDS]; 4]; 4 * FIELDS] {
        let mut local = [[[0.0; FIELDS]; 4]; 4 * FIELDS];
        for shapes in &self.gauss_points() {
            let integrands = self.integrands::<VARIABLES>(state, load, corners, shapes);
            for (row, blocks) in local.iter_mut().enumerate() {
                let by_jets = tested(&integrands[row % FIELDS], &shapes[row / FIELDS]).derivatives;
                for (block, trial) in blocks.iter_mut().zip(shapes) {
                    for (entry, by_jet) in block.iter_mut().zip(by_jets.chunks(JET)) {
                        *entry += by_jet.iter().zip(trial).map(|(a, b)| a * b).sum::<f64>();
                    }
                }
            }
        }
        local
    }
}

fn tested<const N: usize>(terms: &[Dual<N>; JET], test: &[f64; JET]) -> Dual<N> {
    terms[0] * test[0] + terms[1] * test[1] + terms[2] * test[2]
}

impl Nonlinear for ThermalConvection {
    /// Fluid at rest, which conducts.
    fn first_guess(&self) -> Vec<f64> {
        let value = |(node, field): (Point, usize)| match field {
            TEMPERATURE => self.conducting_temperature(node[0]),
            _ => 0.0,
        };
        self.unknowns().map(value).collect()
    }

    fn residual(&self, state: &[f64], load: f64) -> Vec<f64> {
        let mut residual = self.weak_residual(state, load);
        for (row, (node, field)) in self.unknowns().enumerate() {
            if let Some(value) = self.boundary_value(node, field) {
                residual[row] = state[row] - value;
            }
        }
        residual
    }

    fn jacobian(&self, state: &[f64], load: f64) -> Matrix {
        let held: Vec<bool> = self
            .unknowns()
            .map(|(node, field)| self.boundary_value(node, field).is_some())
            .collect();
        let mut jacobian = self.zero_jacobian();
        let pattern = jacobian.clone();
        let position =
            |i, j| pattern.position(i, j).expect("the nodes of an element are neighbours");
        let values = jacobian.values_mut();
        for corners in self.cells.points().map(|cell| self.corners(cell)) {
            for (local, blocks) in self.element_jacobian(state, load, corners).iter().enumerate() {
                let row = FIELDS * corners[local / FIELDS] + local % FIELDS;
                if held[row] {
                    values[position(row, row)] = 1.0;
                    continue;
                }
                for (node, block) in corners.iter().zip(blocks) {
                    let entries = &mut values[position(row, FIELDS * node)..];
                    entries.iter_mut().zip(block).for_each(|(entry, term)| *entry += term);
                }
            }
        }
        jacobian
    }

    /// The load scales buoyancy, and with it Ra. That starts near 2000, where the flow is still
    /// almost linear, and at most triples in a step.
    fn ramp(&self) -> Vec<f64> {
        let first = 2000.0 / self.rayleigh;
        let stages = (-first.log(3.0)).ceil();
        (0..stages as usize).map(|stage| first.powf(1.0 - stage as f64 / stages)).collect()
    }
}
