//! The transpose of a splitting's step: the transpose of each of its parts, from the last to the first.

use super::Role::{Pressure, Scalar, Velocity};
use super::{Inverses, Scheme, Solve, Splitting, Transport, scale};
use crate::exec::vector;
use crate::sparse::small;

impl Splitting {
    /// The transpose of [`apply`](Self::apply). `solve` applies the transposes of its solves.
    ///
    /// Here u and p hold the right-hand sides, and f and g the solution.
    pub fn apply_transposed(&mut self, r: &[f64], z: &mut [f64], solve: &mut Inverses) {
        let (share, correction_share) = (self.pressure_share(), self.correction_share());
        let [f, u, velocity_scratch] = &mut self.velocity_vectors;
        let [g, p, correction, _] = &mut self.pressure_vectors;
        self.partition.gather(Velocity, r, u);
        self.partition.gather(Pressure, r, p);
        g.fill(0.0);
        if let Some(complement) = &self.complement {
            // The projection: Sᵀ g = (a share of p) − Gᵀ D⁻¹ u, then u −= Bᵀ g.
            correction.fill(0.0);
            if let Some(share) = correction_share {
                vector::axpy(share, p, correction);
            }
            scale(velocity_scratch, &self.inverse_diagonal, u);
            self.gradient.add_transposed(-1.0, velocity_scratch, correction);
            solve(Solve::Projection, &complement.matrix, correction, g);
            self.divergence.add_transposed(-1.0, g, u);
        }
        let bordered = !self.responses.is_empty();
        if bordered {
            // Block elimination: (C − B M G)ᵀ g = p − (M G)ᵀ u, then u −= Bᵀ g.
            for (p, response) in p.iter_mut().zip(&self.responses) {
                *p -= vector::dot(response, u);
            }
            let image = small::transposed_image(&self.border_inverse, p);
            g.iter_mut().zip(image).for_each(|(g, value)| *g = value);
            self.divergence.add_transposed(-1.0, g, u);
        }
        solve(Solve::Block(Velocity), &self.momentum, u, f);
        if self.scheme != Scheme::Simple && !bordered {
            self.gradient.add_transposed(-1.0, f, p);
        }
        match (self.scheme, &self.complement) {
            _ if bordered => {}
            (Scheme::Schur, _) => scale(g, &self.inverse_schur_diagonal, p),
            (Scheme::Simpler, Some(complement)) => {
                // The prediction: Sᵀ δg = a share of p − Cᵀ g, then f −= D⁻¹ Bᵀ δg.
                self.stabilisation.add_transposed(-1.0, g, p);
                vector::scale(share, p);
                solve(Solve::Block(Pressure), &complement.matrix, p, correction);
                vector::axpy(1.0, correction, g);
                u.fill(0.0);
                self.divergence.add_transposed(-1.0, correction, u);
                scale(velocity_scratch, &self.inverse_diagonal, u);
                vector::axpy(1.0, velocity_scratch, f);
            }
            _ => {}
        }
        self.partition.scatter(Velocity, f, z);
        self.partition.scatter(Pressure, g, z);
        if let Some(Transport { matrix, sources, vectors: [b, scalars] }) = &mut self.transport {
            self.partition.gather(Scalar, r, b);
            sources[0].add_transposed(-1.0, f, b);
            sources[1].add_transposed(-1.0, g, b);
            solve(Solve::Block(Scalar), matrix, b, scalars);
            self.partition.scatter(Scalar, scalars, z);
        }
    }
}
