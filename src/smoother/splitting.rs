//! Block splittings of a saddle point, in the words of incompressible flow:
//!
//! ```text
//! ⎡F G⎤ ⎡u⎤   ⎡f⎤
//! ⎣B C⎦ ⎣p⎦ = ⎣g⎦      S = C − B D⁻¹ G, with D = diag F.
//! ```
//!
//! The unknowns of the two kinds may be numbered in any order.

use crate::krylov::Preconditioner;
use crate::sparse::{Matrix, Pattern, memory, small, vector};

/// So few multipliers are a border, such as a constraint on the mean.
pub(crate) const BORDER: usize = 16;

/// The two matrices that need an approximate inverse.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Block {
    /// F.
    Momentum,
    /// S.
    Pressure,
}

/// How the blocks are combined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scheme {
    /// Block triangular, with diag S for the Schur complement. Where F is diffusion, that is a
    /// mass matrix over the viscosity, and the iterations do not grow with the grid.
    Schur,
    /// Solve for u, then project it with a pressure correction from S.
    Simple,
    /// As `Simple`, after predicting the pressure from S.
    Simpler,
}

/// The blocks of a saddle point, and the vectors to work on them.
pub(crate) struct Splitting {
    scheme: Scheme,
    pressures: Vec<bool>,
    /// Where the velocities, and the pressures, stand in the whole.
    unknowns: [Vec<u32>; 2],
    /// F.
    pub momentum: Matrix,
    gradient: Matrix,
    divergence: Matrix,
    stabilisation: Matrix,
    inverse_diagonal: Vec<f64>,
    /// Of S, under `Scheme::Schur`.
    inverse_schur_diagonal: Vec<f64>,
    /// For a border, the columns of M G, and the inverse of its Schur complement by columns.
    responses: Vec<Vec<f64>>,
    border_inverse: Vec<f64>,
    velocity_vectors: [Vec<f64>; 3],
    pressure_vectors: [Vec<f64>; 3],
}

fn reciprocal(value: f64) -> f64 {
    if value.is_normal() { 1.0 / value } else { 0.0 }
}

/// Entry (i, i) of `left` · diag(`weights`) · `right`.
fn through(i: usize, left: &Matrix, weights: &[f64], right: &Matrix) -> f64 {
    let (columns, values) = left.row(i);
    let terms = columns.iter().map(|&j| j as usize).zip(values);
    terms.map(|(j, value)| value * weights[j] * right.get(j, i)).sum()
}

/// y −= A x, by way of `scratch`.
fn subtract_product(y: &mut [f64], matrix: &Matrix, x: &[f64], scratch: &mut [f64]) {
    matrix.multiply(x, scratch);
    vector::axpy(-1.0, scratch, y);
}

impl Splitting {
    pub fn new(matrix: &Matrix, pressures: Vec<bool>, scheme: Scheme) -> Self {
        let mut unknowns = [Vec::new(), Vec::new()];
        let mut places = Vec::with_capacity(pressures.len());
        for (i, &pressure) in (0..).zip(&pressures) {
            places.push(unknowns[usize::from(pressure)].len() as u32);
            unknowns[usize::from(pressure)].push(i);
        }
        let block = |rows: usize, columns: usize| {
            let (mut starts, mut indices, mut values) = (
                vec![0],
                memory::with_capacity(matrix.entries()),
                memory::with_capacity(matrix.entries()),
            );
            for row in unknowns[rows].iter().map(|&i| matrix.row(i as usize)) {
                for (&j, &value) in row.0.iter().zip(row.1) {
                    if usize::from(pressures[j as usize]) == columns {
                        indices.push(places[j as usize]);
                        values.push(value);
                    }
                }
                starts.push(indices.len());
            }
            indices.shrink_to_fit();
            values.shrink_to_fit();
            Matrix::new(Pattern::new(unknowns[columns].len(), starts, indices), values)
        };
        let [mut momentum, gradient, divergence, stabilisation] =
            [block(0, 0), block(0, 1), block(1, 0), block(1, 1)];
        if divergence.rows() <= BORDER {
            // A border often stands for the null space of F. A shift below the rest of a diffusion's
            // spectrum keeps that space within reach of the cycle.
            let shift = 0.1 / momentum.rows() as f64;
            let (pattern, values) = (momentum.pattern().clone(), momentum.values_mut());
            let diagonal = (0..pattern.rows()).filter_map(|i| pattern.find(i, i));
            diagonal.for_each(|at| values[at] *= 1.0 + shift);
        }
        let inverse_diagonal: Vec<f64> =
            (0..momentum.rows()).map(|i| reciprocal(momentum.get(i, i))).collect();
        let schur_diagonal = |i: usize| {
            reciprocal(
                stabilisation.get(i, i) - through(i, &divergence, &inverse_diagonal, &gradient),
            )
        };
        let diagonals = if scheme == Scheme::Schur { divergence.rows() } else { 0 };
        let mut inverse_schur_diagonal: Vec<f64> = (0..diagonals).map(schur_diagonal).collect();
        // A multiplier on the pressures alone, as for their mean, has a Schur complement in S.
        for i in 0..diagonals {
            if inverse_schur_diagonal[i] == 0.0 {
                inverse_schur_diagonal[i] = reciprocal(-through(
                    i,
                    &stabilisation,
                    &inverse_schur_diagonal,
                    &stabilisation,
                ));
            }
        }
        Self {
            scheme,
            inverse_schur_diagonal,
            responses: Vec::new(),
            border_inverse: Vec::new(),
            velocity_vectors: [(); 3].map(|()| memory::zeros(momentum.rows())),
            pressure_vectors: [(); 3].map(|()| memory::zeros(divergence.rows())),
            unknowns,
            pressures,
            momentum,
            gradient,
            divergence,
            stabilisation,
            inverse_diagonal,
        }
    }

    /// Takes new values in the same pattern.
    pub fn refresh(&mut self, matrix: &Matrix) {
        *self = Self::new(matrix, std::mem::take(&mut self.pressures), self.scheme);
    }

    /// The restriction R and the prolongation P for which R A P is one of the two matrices.
    pub fn transfers(&self, block: Block) -> [Matrix; 2] {
        let (own, size) = (&self.unknowns[block as usize], self.pressures.len());
        let picked = || own.iter().enumerate().map(|(k, &i)| (i as usize, k, 1.0));
        let driven = self.gradient.triplets().filter(|_| block == Block::Pressure);
        let driven = driven
            .map(|(k, j, g)| (self.unknowns[0][k] as usize, j, -self.inverse_diagonal[k] * g));
        let tall = |entries: Vec<_>| {
            Matrix::from_triplets(size, own.len(), entries).expect("places are in range")
        };
        [tall(picked().collect()).transpose(), tall(picked().chain(driven).collect())]
    }

    /// For a border, makes the true Schur complement C − B M G of an approximate inverse M of F.
    pub fn measure_border(&mut self, momentum: &mut dyn Preconditioner) {
        let count = self.divergence.rows();
        if count > BORDER || self.scheme != Scheme::Schur {
            return;
        }
        let ([f, ..], [g, p, _]) = (&mut self.velocity_vectors, &mut self.pressure_vectors);
        for j in 0..count {
            p.fill(0.0);
            p[j] = 1.0;
            self.gradient.multiply(p, f);
            let mut response = memory::zeros(f.len());
            momentum.apply(f, &mut response);
            self.divergence.multiply(&response, g);
            self.border_inverse.extend((0..count).map(|i| self.stabilisation.get(i, j) - g[i]));
            self.responses.push(response);
        }
        small::invert(&mut self.border_inverse, count);
    }

    /// S, if the scheme solves with it.
    pub fn pressure_operator(&self) -> Option<Matrix> {
        if self.scheme == Scheme::Schur {
            return None;
        }
        let products = self.divergence.triplets().flat_map(|(i, k, b)| {
            let (weight, (columns, values)) = (-b * self.inverse_diagonal[k], self.gradient.row(k));
            columns.iter().zip(values).map(move |(&j, g)| (i, j as usize, weight * g))
        });
        let size = self.divergence.rows();
        Matrix::from_triplets(size, size, self.stabilisation.triplets().chain(products)).ok()
    }

    /// The bytes that `apply` moves, given those of the solves with F and with S.
    pub fn work(&self, momentum: f64, pressure: f64) -> f64 {
        let (passes, solves) = match self.scheme {
            Scheme::Schur => (1.0, 0.0),
            Scheme::Simple => (2.0, 1.0),
            Scheme::Simpler => (4.0, 2.0),
        };
        let pass = 12 * self.gradient.entries() + 64 * self.momentum.rows();
        passes * pass as f64 + momentum + solves * pressure
    }

    /// z ≈ A⁻¹ r, given approximate inverses of F and, except under `Scheme::Schur`, of S.
    pub fn apply(
        &mut self,
        r: &[f64],
        z: &mut [f64],
        momentum: &mut dyn Preconditioner,
        mut pressure: Option<&mut dyn Preconditioner>,
    ) {
        let [f, u, velocity_scratch] = &mut self.velocity_vectors;
        let [g, p, pressure_scratch] = &mut self.pressure_vectors;
        let [velocities, pressures] = &self.unknowns;
        let gather = |part: &mut [f64], unknowns: &[u32]| {
            part.iter_mut().zip(unknowns).for_each(|(value, &i)| *value = r[i as usize]);
        };
        gather(f, velocities);
        gather(g, pressures);
        let bordered = !self.responses.is_empty();
        match (self.scheme, &mut pressure) {
            _ if bordered => p.fill(0.0),
            (Scheme::Schur, _) => scale(p, &self.inverse_schur_diagonal, g),
            (Scheme::Simpler, Some(pressure)) => {
                // S p = g − B D⁻¹ f.
                scale(u, &self.inverse_diagonal, f);
                subtract_product(g, &self.divergence, u, pressure_scratch);
                pressure.apply(g, p);
                gather(g, pressures);
                subtract_product(g, &self.stabilisation, p, pressure_scratch);
            }
            _ => p.fill(0.0),
        }
        if self.scheme != Scheme::Simple && !bordered {
            subtract_product(f, &self.gradient, p, velocity_scratch);
        }
        momentum.apply(f, u);
        if bordered {
            // Block elimination: (C − B M G) p = g − B u, then u −= M G p.
            subtract_product(g, &self.divergence, u, pressure_scratch);
            small::add_image(p, &self.border_inverse, g, g.len(), g.len());
            for (response, p) in self.responses.iter().zip(&*p) {
                vector::axpy(-p, response, u);
            }
        }
        if let Some(pressure) = pressure {
            // S δp = g − B u, then u −= D⁻¹ G δp.
            subtract_product(g, &self.divergence, u, pressure_scratch);
            pressure.apply(g, pressure_scratch);
            self.gradient.multiply(pressure_scratch, f);
            for ((u, force), inverse) in u.iter_mut().zip(&*f).zip(&self.inverse_diagonal) {
                *u -= inverse * force;
            }
            p.iter_mut().zip(&*pressure_scratch).for_each(|(p, correction)| *p += correction);
        }
        for (part, unknowns) in [(u, velocities), (p, pressures)] {
            part.iter().zip(unknowns).for_each(|(&value, &i)| z[i as usize] = value);
        }
    }
}

/// y = diag(`factors`) x.
fn scale(y: &mut [f64], factors: &[f64], x: &[f64]) {
    y.iter_mut().zip(factors).zip(x).for_each(|((y, factor), x)| *y = factor * x);
}
