//! Block splittings of a saddle point, in the words of incompressible flow:
//!
//! ```text
//! ⎡F G⎤ ⎡u⎤   ⎡f⎤
//! ⎣B C⎦ ⎣p⎦ = ⎣g⎦      S = C − B D⁻¹ G, with D = diag F.
//! ```
//!
//! Scalars that the flow carries are solved for first, and then act on f and g. The unknowns may
//! be numbered in any order.

mod blocks;
mod transposed;

use self::blocks::{Complement, Partition, upwind};
use super::split::reciprocal;
use crate::exec::memory::{CollectVec, Grow};
use crate::exec::{memory, vector};
use crate::krylov::Preconditioner;
use crate::sparse::{Matrix, small};
pub use crate::survey::Role;
use crate::survey::Role::{Pressure, Scalar, Velocity};
use crate::tuning::composites::{BORDER, BORDER_SHIFT};
use crate::tuning::cost;

/// The solves of one step.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Solve {
    /// With the matrix of one role: F, S, or the scalars' own block.
    Block(Role),
    /// With S, for the correction that conserves mass.
    Projection,
}

/// Carries out the solves of a step. It is given the kind of solve, its matrix A and b, and sets
/// x ≈ A⁻¹ b.
pub(crate) type Inverses<'a> = dyn FnMut(Solve, &Matrix, &[f64], &mut [f64]) + 'a;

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

/// What makes SIMPLE or SIMPLER an iteration that converges by itself, and so a smoother.
#[derive(Clone, Copy, Debug)]
pub(crate) struct UnderRelaxation {
    /// F is upwinded, and its diagonal divided by this.
    pub momentum: f64,
    /// The share of the new pressure that is taken: under `Simpler`, of the predicted one alone.
    pub pressure: f64,
}

/// The equations of the scalars that the flow carries.
struct Transport {
    /// The scalars' own block.
    matrix: Matrix,
    /// Their columns in the momentum equations, and in those of mass.
    sources: [Matrix; 2],
    /// A right-hand side and a solution.
    vectors: [Vec<f64>; 2],
}

/// The blocks of a saddle point, and the vectors to work on them.
pub(crate) struct Splitting {
    scheme: Scheme,
    relaxation: Option<UnderRelaxation>,
    partition: Partition,
    /// F, G, B and C.
    momentum: Matrix,
    gradient: Matrix,
    divergence: Matrix,
    stabilisation: Matrix,
    /// S, if the scheme solves with it.
    complement: Option<Complement>,
    transport: Option<Transport>,
    /// D⁻¹.
    inverse_diagonal: Vec<f64>,
    /// The inverse of the diagonal of S, under `Scheme::Schur`.
    inverse_schur_diagonal: Vec<f64>,
    /// For a border, the columns of M G, where M is the preconditioner of F.
    responses: Vec<Vec<f64>>,
    /// For a border, the inverse of C − B M G, column after column.
    border_inverse: Vec<f64>,
    velocity_vectors: [Vec<f64>; 3],
    pressure_vectors: [Vec<f64>; 4],
}

/// Entry (i, i) of `left` · diag(`weights`) · `right`.
fn through(i: usize, left: &Matrix, weights: &[f64], right: &Matrix) -> f64 {
    let (columns, values) = left.row(i);
    let terms = columns.iter().map(|&j| j as usize).zip(values);
    terms.map(|(j, value)| value * weights[j] * right.get(j, i)).sum()
}

/// y −= A x, by way of `scratch`.
fn subtract_product(y: &mut [f64], matrix: &Matrix, x: &[f64], scratch: &mut [f64]) {
    if matrix.entries() > 0 {
        matrix.multiply(x, scratch);
        vector::axpy(-1.0, scratch, y);
    }
}

impl Splitting {
    /// Cuts a matrix into blocks by the role of each unknown.
    pub fn new(
        matrix: &Matrix,
        roles: Vec<Role>,
        scheme: Scheme,
        relaxation: Option<UnderRelaxation>,
    ) -> Self {
        let partition = Partition::new(roles);
        let [momentum, gradient, divergence, stabilisation] = partition.blocks(
            matrix,
            [
                [Velocity, Velocity],
                [Velocity, Pressure],
                [Pressure, Velocity],
                [Pressure, Pressure],
            ],
        );
        let transport = (!partition.of(Scalar).is_empty()).then(|| {
            let [own, sources @ ..] =
                partition.blocks(matrix, [Scalar, Velocity, Pressure].map(|rows| [rows, Scalar]));
            Transport { vectors: [(); 2].map(|()| memory::zeros(own.rows())), matrix: own, sources }
        });
        let mut splitting = Self {
            complement: (scheme != Scheme::Schur)
                .then(|| Complement::new([&stabilisation, &divergence, &gradient])),
            inverse_diagonal: memory::zeros(momentum.rows()),
            inverse_schur_diagonal: Vec::new(),
            responses: Vec::new(),
            border_inverse: Vec::new(),
            velocity_vectors: [(); 3].map(|()| memory::zeros(momentum.rows())),
            pressure_vectors: [(); 4].map(|()| memory::zeros(divergence.rows())),
            scheme,
            relaxation,
            partition,
            momentum,
            gradient,
            divergence,
            stabilisation,
            transport,
        };
        splitting.refresh(matrix);
        splitting
    }

    /// Takes new values in the same pattern.
    pub fn refresh(&mut self, matrix: &Matrix) {
        let Self { partition, momentum, gradient, divergence, stabilisation, .. } = self;
        let [forces, sinks] = match &mut self.transport {
            Some(Transport { matrix: own, sources, .. }) => {
                partition.fill(matrix, Scalar, [None, None, Some(own)]);
                if self.relaxation.is_some() {
                    upwind(own, 1.0);
                }
                sources.each_mut().map(Some)
            }
            None => [None, None],
        };
        partition.fill(matrix, Velocity, [Some(momentum), Some(gradient), forces]);
        partition.fill(matrix, Pressure, [Some(divergence), Some(stabilisation), sinks]);
        if let Some(relaxation) = self.relaxation {
            upwind(momentum, relaxation.momentum);
        } else if divergence.rows() <= BORDER {
            let shift = BORDER_SHIFT / momentum.rows() as f64;
            let (pattern, values) = (momentum.pattern().clone(), momentum.values_mut());
            let diagonal = (0..pattern.rows()).filter_map(|i| pattern.find(i, i));
            diagonal.for_each(|at| values[at] *= 1.0 + shift);
        }
        let inverses = &mut self.inverse_diagonal;
        (0..momentum.rows()).for_each(|i| inverses[i] = reciprocal(momentum.get(i, i)));
        if let Some(complement) = &mut self.complement {
            return complement.fill([stabilisation, divergence, gradient], inverses);
        }
        let schur = &mut self.inverse_schur_diagonal;
        schur.clear();
        schur.add_all((0..divergence.rows()).map(|i| {
            reciprocal(stabilisation.get(i, i) - through(i, divergence, inverses, gradient))
        }));
        // A multiplier that acts only on the pressures, as for their mean, has a zero on the diagonal
        // of S. It gets its Schur complement within S.
        for i in 0..schur.len() {
            if schur[i] == 0.0 {
                schur[i] = reciprocal(-through(i, stabilisation, schur, stabilisation));
            }
        }
    }

    /// The matrix that is solved with for a role, if there is one.
    pub fn block(&self, role: Role) -> Option<&Matrix> {
        match role {
            Velocity => Some(&self.momentum),
            Pressure => self.complement.as_ref().map(|complement| &complement.matrix),
            Scalar => self.transport.as_ref().map(|transport| &transport.matrix),
        }
    }

    /// Every matrix that is solved with, beside its role. The first is F.
    pub fn blocks(&self) -> impl Iterator<Item = (Role, &Matrix)> {
        [Velocity, Pressure, Scalar].into_iter().filter_map(|role| Some((role, self.block(role)?)))
    }

    /// The restriction R and the prolongation P for which R A P is a role's matrix.
    pub fn transfers(&self, role: Role) -> [Matrix; 2] {
        let (own, size) = (self.partition.of(role), self.partition.len());
        let picked = || own.iter().enumerate().map(|(k, &i)| (i as usize, k, 1.0));
        let velocities = self.partition.of(Velocity);
        let driven = self.gradient.triplets().filter(|_| role == Pressure);
        let driven =
            driven.map(|(k, j, g)| (velocities[k] as usize, j, -self.inverse_diagonal[k] * g));
        let tall = |entries: Vec<_>| Matrix::assembled(size, own.len(), entries);
        [tall(picked().collect_vec()).transpose(), tall(picked().chain(driven).collect_vec())]
    }

    /// If the multipliers are a border, forms and inverts the Schur complement C − B M G, where
    /// `momentum` is the approximate inverse M of F.
    pub fn measure_border(&mut self, momentum: &mut dyn Preconditioner) {
        let count = self.divergence.rows();
        if count > BORDER || self.scheme != Scheme::Schur {
            return;
        }
        self.responses.clear();
        self.border_inverse.clear();
        let ([f, ..], [g, p, ..]) = (&mut self.velocity_vectors, &mut self.pressure_vectors);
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

    /// The bytes that `apply` moves, given those of each role's solve.
    pub fn work(&self, solve: impl Fn(Role) -> f64) -> f64 {
        let (passes, solves) = match self.scheme {
            Scheme::Schur => (1.0, 0.0),
            Scheme::Simple => (2.0, 1.0),
            Scheme::Simpler => (4.0, 2.0),
        };
        let pass = cost::SPLIT_PASS_PER_ENTRY * self.gradient.entries() as f64
            + cost::SPLIT_PASS_PER_VELOCITY * self.momentum.rows() as f64;
        passes * pass + solve(Velocity) + solves * solve(Pressure) + solve(Scalar)
    }

    /// The share of a new pressure that is taken.
    fn pressure_share(&self) -> f64 {
        self.relaxation.map_or(1.0, |relaxation| relaxation.pressure)
    }

    /// The share of the projection's correction that is added to the pressure, if any is.
    ///
    /// Patankar's SIMPLER leaves the pressure as predicted. That would not do as a preconditioner,
    /// nor conserve mass where the pressure enters through C.
    fn correction_share(&self) -> Option<f64> {
        let predicted = self.scheme == Scheme::Simpler && self.relaxation.is_some();
        let corrected = !predicted || self.stabilisation.values().iter().any(|&c| c != 0.0);
        corrected.then(|| self.pressure_share())
    }

    /// Sets z ≈ A⁻¹ r by one step from zero, in which `solve` solves with the blocks.
    pub fn apply(&mut self, r: &[f64], z: &mut [f64], solve: &mut Inverses) {
        let (share, correction_share) = (self.pressure_share(), self.correction_share());
        let [f, u, velocity_scratch] = &mut self.velocity_vectors;
        let [g, p, correction, pressure_scratch] = &mut self.pressure_vectors;
        self.partition.gather(Velocity, r, f);
        self.partition.gather(Pressure, r, g);
        if let Some(Transport { matrix, sources, vectors: [b, scalars] }) = &mut self.transport {
            self.partition.gather(Scalar, r, b);
            solve(Solve::Block(Scalar), matrix, b, scalars);
            self.partition.scatter(Scalar, scalars, z);
            subtract_product(f, &sources[0], scalars, velocity_scratch);
            subtract_product(g, &sources[1], scalars, pressure_scratch);
        }
        let bordered = !self.responses.is_empty();
        match (self.scheme, &self.complement) {
            _ if bordered => p.fill(0.0),
            (Scheme::Schur, _) => scale(p, &self.inverse_schur_diagonal, g),
            (Scheme::Simpler, Some(complement)) => {
                // S p = g − B D⁻¹ f.
                scale(u, &self.inverse_diagonal, f);
                vector::copy(g, correction);
                subtract_product(correction, &self.divergence, u, pressure_scratch);
                solve(Solve::Block(Pressure), &complement.matrix, correction, p);
                vector::scale(share, p);
                subtract_product(g, &self.stabilisation, p, pressure_scratch);
            }
            _ => p.fill(0.0),
        }
        if self.scheme != Scheme::Simple && !bordered {
            subtract_product(f, &self.gradient, p, velocity_scratch);
        }
        solve(Solve::Block(Velocity), &self.momentum, f, u);
        if bordered {
            // Block elimination: (C − B M G) p = g − B u, then u −= M G p.
            subtract_product(g, &self.divergence, u, pressure_scratch);
            small::add_image(p, &self.border_inverse, g, g.len(), g.len());
            for (response, p) in self.responses.iter().zip(&*p) {
                vector::axpy(-p, response, u);
            }
        }
        if let Some(complement) = &self.complement {
            // S δp = g − B u, then u −= D⁻¹ G δp.
            subtract_product(g, &self.divergence, u, pressure_scratch);
            solve(Solve::Projection, &complement.matrix, g, correction);
            self.gradient.multiply(correction, f);
            for ((u, force), inverse) in u.iter_mut().zip(&*f).zip(&self.inverse_diagonal) {
                *u -= inverse * force;
            }
            if let Some(share) = correction_share {
                vector::axpy(share, correction, p);
            }
        }
        self.partition.scatter(Velocity, u, z);
        self.partition.scatter(Pressure, p, z);
    }
}

/// y = diag(`factors`) x.
fn scale(y: &mut [f64], factors: &[f64], x: &[f64]) {
    y.iter_mut().zip(factors).zip(x).for_each(|((y, factor), x)| *y = factor * x);
}
