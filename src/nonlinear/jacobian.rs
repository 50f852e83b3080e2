//! Jacobians by differences: formed column by column or colour by colour, or only applied.

use std::sync::{Arc, Mutex, PoisonError};

use super::equations::{check_lengths, check_shape};
use super::{Equations, Error};
use crate::exec::{memory, vector};
use crate::krylov::Operator;
use crate::sparse::{Matrix, Pattern};
use crate::tuning::nonlinear::{
    ENTRY_STEP, JACOBIAN_CURVATURE_MARGIN, JACOBIAN_ERROR_ALONG_STEP, JACOBIAN_ERROR_AT_RANDOM,
    JACOBIAN_ROUNDING_MARGIN, JACOBIAN_TRUNCATION, MAX_DENSE_JACOBIAN_SIZE, MIN_TYPICAL_MAGNITUDE,
    PRODUCT_STEP, SHORTENED_PRODUCT_STEP,
};

/// F′(u): the equations' own, or else by differences, on their pattern if they have one.
///
/// Without either, only small systems are taken, since each column then costs a residual.
pub fn jacobian(equations: &dyn Equations, u: &[f64]) -> Result<Matrix, Error> {
    check_lengths(equations, u, u)?;
    Jacobian::default().at(equations, u)
}

/// Makes Jacobians, and keeps the colouring while the pattern stays the same.
#[derive(Default)]
pub(crate) struct Jacobian {
    colouring: Option<Colouring>,
}

impl Jacobian {
    /// As [`jacobian`].
    pub fn at(&mut self, equations: &dyn Equations, u: &[f64]) -> Result<Matrix, Error> {
        if let Some(matrix) = checked("Jacobian", equations.jacobian(u), u)? {
            return Ok(matrix);
        }
        self.by_differences(equations, u)?.ok_or_else(|| {
            Error::unsuitable(format!(
                "with more than {MAX_DENSE_JACOBIAN_SIZE} unknowns, this method needs the Jacobian or its pattern"
            ))
        })
    }

    /// The Jacobian by differences, unless that would take too many residuals.
    pub fn by_differences(
        &mut self,
        equations: &dyn Equations,
        u: &[f64],
    ) -> Result<Option<Matrix>, Error> {
        if equations.ranks().are_several() {
            let refusal =
                "a Jacobian is not made from its `pattern` across MPI ranks; give the matrix";
            return equations.pattern().map_or(Ok(None), |_| Err(Error::unsuitable(refusal)));
        }
        let Some(pattern) = checked("pattern", equations.pattern(), u)? else {
            return Ok((u.len() <= MAX_DENSE_JACOBIAN_SIZE).then(|| by_columns(equations, u)));
        };
        let kept = self.colouring.take().filter(|old| old.pattern == *pattern.pattern());
        let colouring = kept.unwrap_or_else(|| Colouring::new(pattern.pattern().clone()));
        Ok(Some(self.colouring.insert(colouring).jacobian(equations, u)))
    }
}

/// A matrix from the user, if it has a row and a column for each unknown.
pub(super) fn checked(
    name: &'static str,
    matrix: Option<Matrix>,
    u: &[f64],
) -> Result<Option<Matrix>, Error> {
    matrix.map(|matrix| check_shape(name, &matrix, [u.len(); 2]).map(|()| matrix)).transpose()
}

/// Returns the scale of a difference step, given the mean magnitude of some unknowns. Unknowns may
/// be small by chance while F has terms of size 1, so the scale has a lower bound.
pub(super) fn typical_magnitude(mean: f64) -> f64 {
    if mean > 0.0 { mean.max(MIN_TYPICAL_MAGNITUDE) } else { 1.0 }
}

/// F at states that differ from u in a few unknowns.
struct Perturbation<'a> {
    equations: &'a dyn Equations,
    u: &'a [f64],
    /// The typical size of each field.
    sizes: Vec<f64>,
    moved: Vec<f64>,
    /// F(u), and F at the last perturbed state.
    base: Vec<f64>,
    changed: Vec<f64>,
    /// How far each unknown was moved, when it last was.
    steps: Vec<f64>,
}

impl<'a> Perturbation<'a> {
    fn new(equations: &'a dyn Equations, u: &'a [f64]) -> Self {
        let fields = equations.block_size().clamp(1, u.len().max(1));
        let size = |field: usize| {
            let sum: f64 = u.iter().skip(field).step_by(fields).map(|u| u.abs()).sum();
            typical_magnitude(sum * fields as f64 / u.len() as f64)
        };
        let [mut base, changed, steps] = [(); 3].map(|()| memory::zeros(u.len()));
        equations.residual(u, &mut base);
        let sizes = (0..fields).map(size).collect();
        Self { equations, u, sizes, moved: memory::copy(u), base, changed, steps }
    }

    /// Moves some unknowns away from zero. A row that is not finite there is extrapolated from the
    /// other side.
    fn shift(&mut self, columns: &[u32]) {
        for j in columns.iter().map(|&j| j as usize) {
            let (u, size) = (self.u[j], self.sizes[j % self.sizes.len()]);
            self.moved[j] = u + ENTRY_STEP * if u < 0.0 { u - size } else { u + size };
            self.steps[j] = self.moved[j] - u;
        }
        self.equations.residual(&self.moved, &mut self.changed);
        if !vector::norm(&self.changed).is_finite() {
            for j in columns.iter().map(|&j| j as usize) {
                self.moved[j] = self.u[j] - self.steps[j];
            }
            let mut opposite = memory::zeros(self.u.len());
            self.equations.residual(&self.moved, &mut opposite);
            for ((changed, base), opposite) in self.changed.iter_mut().zip(&self.base).zip(opposite)
            {
                if !changed.is_finite() {
                    *changed = base + (base - opposite);
                }
            }
        }
        columns.iter().for_each(|&j| self.moved[j as usize] = self.u[j as usize]);
    }

    fn derivative(&self, row: usize, column: usize) -> f64 {
        (self.changed[row] - self.base[row]) / self.steps[column]
    }
}

/// Every column on its own. The diagonal is stored, and whatever else is not zero.
fn by_columns(equations: &dyn Equations, u: &[f64]) -> Matrix {
    let (size, mut perturbation) = (u.len(), Perturbation::new(equations, u));
    let (mut rows, mut columns, mut values) = (Vec::new(), Vec::new(), Vec::new());
    for j in 0..size {
        perturbation.shift(&[j as u32]);
        for i in (0..size).filter(|&i| i == j || perturbation.changed[i] != perturbation.base[i]) {
            rows.push(i as u32);
            columns.push(j as u32);
            values.push(perturbation.derivative(i, j));
        }
    }
    Matrix::from_coordinates(size, size, &rows, columns, values)
}

/// Groups of columns that share no row, so that one residual gives them all (Curtis, Powell and Reid).
struct Colouring {
    pattern: Arc<Pattern>,
    /// The rows of each column.
    transposed: Pattern,
    colours: Vec<Vec<u32>>,
}

impl Colouring {
    /// Each column in turn takes the first colour that none of its rows has yet.
    fn new(pattern: Arc<Pattern>) -> Self {
        let transposed = pattern.transpose(|_, _| ());
        let (mut colours, mut colour_of) = (Vec::<Vec<u32>>::new(), Vec::<usize>::new());
        // For each colour, the last column that could not take it.
        let mut barred = Vec::new();
        for j in 0..pattern.columns() {
            for &i in transposed.row(j) {
                for &earlier in pattern.row(i as usize).iter().take_while(|&&k| (k as usize) < j) {
                    barred[colour_of[earlier as usize]] = j;
                }
            }
            let colour = barred.iter().position(|&column| column != j).unwrap_or(barred.len());
            if colour == colours.len() {
                colours.push(Vec::new());
                barred.push(j);
            }
            colours[colour].push(j as u32);
            colour_of.push(colour);
        }
        Self { pattern, transposed, colours }
    }

    fn jacobian(&self, equations: &dyn Equations, u: &[f64]) -> Matrix {
        let (mut perturbation, mut values) =
            (Perturbation::new(equations, u), memory::zeros(self.pattern.entries()));
        for columns in &self.colours {
            perturbation.shift(columns);
            for j in columns.iter().map(|&j| j as usize) {
                for i in self.transposed.row(j).iter().map(|&i| i as usize) {
                    if let Some(place) = self.pattern.find(i, j) {
                        values[place] = perturbation.derivative(i, j);
                    }
                }
            }
        }
        Matrix::new(self.pattern.clone(), values)
    }
}

/// Groups of a matrix's columns, of which no two in a group have an entry in the same row.
pub fn colours(matrix: &Matrix) -> Vec<Vec<u32>> {
    Colouring::new(matrix.pattern().clone()).colours
}

/// F′(u) v ≈ (F(u + εv) − F(u)) / ε, plus a diagonal matrix.
pub(super) struct Differences<'a> {
    equations: &'a dyn Equations,
    u: &'a [f64],
    /// F(u), not recovered from g − F(u), which would add the rounding of g.
    base: Vec<f64>,
    shift: Option<&'a [f64]>,
    /// ‖εv‖₂.
    step_norm: f64,
    moved: Mutex<Vec<f64>>,
}

impl<'a> Differences<'a> {
    pub fn new(equations: &'a dyn Equations, u: &'a [f64], shift: Option<&'a [f64]>) -> Self {
        let (mut base, ranks) = (memory::zeros(u.len()), equations.ranks());
        let root = ranks.summed([u.len() as f64])[0].sqrt();
        equations.residual(u, &mut base);
        let step_norm = PRODUCT_STEP * root * typical_magnitude(ranks.norm(u) / root);
        Self { equations, u, base, shift, step_norm, moved: Mutex::new(memory::zeros(u.len())) }
    }
}

impl Operator for Differences<'_> {
    fn size(&self) -> usize {
        self.u.len()
    }

    fn apply(&self, v: &[f64], y: &mut [f64]) {
        let ranks = self.equations.ranks();
        let length = ranks.norm(v);
        if !length.is_normal() {
            // The user's residual never sees a state that is not finite.
            return y.fill(length * 0.0);
        }
        let moved = &mut self.moved.lock().unwrap_or_else(PoisonError::into_inner)[..];
        // At the edge of F's domain, the other side or a shorter step may still lie within it.
        for side in [1.0, -1.0, SHORTENED_PRODUCT_STEP, -SHORTENED_PRODUCT_STEP] {
            let epsilon = side * self.step_norm / length;
            vector::update([&mut *moved], [self.u, v], move |[moved], [u, v]| {
                *moved = u + epsilon * v;
            });
            self.equations.residual(moved, y);
            let [nan_unless_finite] =
                vector::pass([&mut *y], [&self.base[..]], move |[y], [base]| {
                    *y = (*y - base) / epsilon;
                    [*y * 0.0]
                });
            if !ranks.any(nan_unless_finite != 0.0) {
                break;
            }
        }
        if let Some(shift) = self.shift {
            vector::update([y], [shift, v], |[y], [shift, v]| *y += shift * v);
        }
    }

    fn sum_shares(&self, shares: &mut [f64]) {
        self.equations.ranks().sum(shares);
    }
}

/// The vector by which [`is_wrong_jacobian`] multiplies.
#[derive(Clone, Copy)]
pub(super) enum Direction<'a> {
    /// A Newton step along which the residual has not fallen.
    Step(&'a [f64]),
    /// A random vector, which is the same however the rows are cut between ranks.
    Random,
}

/// Whether a matrix differs clearly from F′(u): its product with one vector is compared with
/// differences of the residual, allowing for the errors of those. It is collective.
pub(super) fn is_wrong_jacobian(
    matrix: &Matrix,
    equations: &dyn Equations,
    u: &[f64],
    direction: Direction,
) -> bool {
    let (ranks, differences) = (equations.ranks(), Differences::new(equations, u, None));
    let first = matrix.first_row() as usize;
    let v: Vec<f64> = match direction {
        Direction::Step(step) => memory::copy(step),
        Direction::Random => (first..first + u.len()).map(vector::noise).collect(),
    };
    let [mut image, mut error] = [(); 2].map(|()| memory::zeros(u.len()));
    differences.apply(&v, &mut image);
    matrix.residual(&image, &v, &mut error);

    let allowed = match direction {
        // Near a singularity the image is small, and truncation is large beside it. So that error
        // is measured against |A| |v|, in which nothing cancels.
        Direction::Step(_) => {
            let v = matrix.with_ghosts(v);
            let row = |i: usize| {
                let (columns, values) = matrix.row(i);
                columns.iter().zip(values).map(|(&j, a)| (a * v[j as usize]).abs()).sum()
            };
            let terms = ranks.norm(&(0..u.len()).map(row).collect::<Vec<f64>>());
            JACOBIAN_ERROR_ALONG_STEP * ranks.norm(&image) + JACOBIAN_TRUNCATION * terms
        }
        // The forward and the backward difference disagree by what curvature or a kink does to them.
        Direction::Random => {
            let backward: Vec<f64> = v.iter().map(|v| -v).collect();
            let mut disagreement = memory::zeros(u.len());
            differences.apply(&backward, &mut disagreement);
            vector::axpy(1.0, &image, &mut disagreement);
            let rounding = f64::EPSILON * ranks.norm(&differences.base) * ranks.norm(&v)
                / differences.step_norm;
            JACOBIAN_ERROR_AT_RANDOM * ranks.norm(&image)
                + JACOBIAN_CURVATURE_MARGIN * ranks.norm(&disagreement)
                + JACOBIAN_ROUNDING_MARGIN * rounding
        }
    };
    ranks.norm(&error) > allowed
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_band_takes_as_many_colours_as_it_is_wide() {
        let band = (0..50usize)
            .flat_map(|i| (i.saturating_sub(2)..50.min(i + 2)).map(move |j| (i, j, 1.0)));
        let matrix = Matrix::from_triplets(50, 50, band).unwrap();
        assert_eq!(Colouring::new(matrix.pattern().clone()).colours.len(), 4);
    }
}
