//! The lines of equations that give none of their own, taken from their matrices.

use super::{Layout, Line};
use crate::exec::memory;
use crate::nonlinear::jacobian::{Jacobian, checked};
use crate::nonlinear::{Equations, Error};
use crate::sparse::{Matrix, prefetch};
use crate::tuning::nonlinear::LINE_PREFETCH_NODES;

/// F(u₀) + F′(u₀)(u − u₀), with a matrix of lower order to solve the lines by.
pub(super) struct Linearised {
    origin: Vec<f64>,
    image: Vec<f64>,
    jacobian: Matrix,
    lower_order: Option<Matrix>,
}

impl Linearised {
    pub fn at(
        equations: &dyn Equations,
        u: &[f64],
        jacobian: &mut Jacobian,
    ) -> Result<Self, Error> {
        let lower_order =
            checked("preconditioner's matrix", equations.preconditioner_matrix(u), u)?;
        let mut image = memory::zeros(u.len());
        equations.residual(u, &mut image);
        Ok(Self {
            origin: memory::copy(u),
            image,
            jacobian: jacobian.at(equations, u)?,
            lower_order,
        })
    }

    /// Prefetches the rows of a node further along the line. A line along y or z strides through
    /// memory further than the hardware prefetches.
    fn fetch_ahead(&self, u: &[f64], own: usize, stride: usize) {
        let near = own + LINE_PREFETCH_NODES * stride;
        for matrix in [&self.jacobian].into_iter().chain(&self.lower_order) {
            let pattern = matrix.pattern();
            prefetch::line(
                pattern.starts().as_ptr().wrapping_add(near + LINE_PREFETCH_NODES * stride),
            );
            prefetch::row(pattern, matrix.values(), 1, near);
        }
        for vector in [u, &self.origin, &self.image] {
            prefetch::line(vector.as_ptr().wrapping_add(near));
        }
    }

    /// As [`Equations::line`].
    pub fn line(&self, layout: &Layout, u: &[f64], line: &mut Line) {
        let (size, stride) = (layout.size, layout.stride(line.axis));
        let matrix = self.lower_order.as_ref().unwrap_or(&self.jacobian);
        for k in 0..line.nodes {
            let own = layout.first(line.start) + k * stride;
            if line.axis > 0 {
                self.fetch_ahead(u, own, stride);
            }
            for (row, at) in (own..own + size).zip(k * size..) {
                let (columns, values) = self.jacobian.row(row);
                let change = |(&j, a): (&u32, &f64)| a * (u[j as usize] - self.origin[j as usize]);
                line.residual[at] =
                    self.image[row] + columns.iter().zip(values).map(change).sum::<f64>();

                let (columns, values) = matrix.row(row);
                for (&column, &value) in columns.iter().zip(values) {
                    let field_of =
                        |node: usize| (column as usize).checked_sub(node).filter(|&f| f < size);
                    if let Some(field) = field_of(own) {
                        line.diagonal[at * size + field] = value;
                    } else if let Some(field) = field_of(own + stride) {
                        line.upper[at * size + field] = value;
                    } else if let Some(field) = own.checked_sub(stride).and_then(field_of) {
                        line.lower[at * size + field] = value;
                    }
                }
            }
        }
    }
}
