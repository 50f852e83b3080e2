//! The unknowns that a splitting sets apart, and the splitting that suits them.

use crate::options::{OptionError, SmootherKind};
use crate::policy::plan::smoother;
use crate::policy::{Decision, Properties};
use crate::precond::{Role, Scheme};
use crate::sparse::Matrix;
use crate::survey::multipliers::{self, Whole};
use crate::survey::saddle::{has_convection, has_long_rows, has_sparse_complement};
use crate::survey::sample;
use crate::tuning::composites::BORDER;
use crate::tuning::planning::MASS_TERM;

/// The unknowns that a splitting sets apart: pressures, other multipliers, and dense rows.
pub(crate) struct Multipliers {
    /// The marks of a rank's own unknowns, and then of its ghosts.
    marks: Vec<bool>,
    /// Their number on all ranks, and that of the dense rows among them.
    pub count: usize,
    dense: usize,
    /// Whether scalars are set apart too.
    pub(super) carries: bool,
}

impl Multipliers {
    /// Finds the unknowns with an empty diagonal or a dense row and, in a symmetric matrix, those whose
    /// diagonal has the rarer sign.
    pub fn find(matrix: &Matrix, properties: &Properties) -> Option<Self> {
        let Properties {
            rows,
            entries,
            longest_row,
            bandwidth,
            symmetric,
            positive_diagonals,
            negative_diagonals,
            ..
        } = *properties;
        let has_empty_diagonals = properties.zero_diagonals > properties.empty_rows;
        let whole = Whole {
            rows,
            entries,
            longest_row,
            bandwidth,
            symmetric,
            positive_diagonals,
            negative_diagonals,
            has_empty_diagonals,
        };
        let (marks, dense) = multipliers::find(matrix, &whole)?;
        let mut found = Self { dense, ..Self::marked(matrix, &marks) };
        found.carries =
            !symmetric && found.count > BORDER && multipliers::has_scalars(matrix, &found.marks);
        (1..=rows / 2).contains(&found.count).then_some(found)
    }

    /// The marked unknowns, among which there are no dense rows.
    pub(super) fn marked(matrix: &Matrix, marks: &[bool]) -> Self {
        let (marks, count) = multipliers::shared(matrix, marks);
        Self { marks, count, dense: 0, carries: false }
    }

    /// The marks of a rank's own unknowns.
    pub(super) fn marks(&self, matrix: &Matrix) -> &[bool] {
        &self.marks[..matrix.rows()]
    }

    /// For a splitting that the options name. Failing all else, it takes the field of a node
    /// whose diagonal is weakest, as a stabilised pressure's is.
    pub fn named(
        matrix: &Matrix,
        properties: &Properties,
        scheme: Scheme,
        block_size: Option<usize>,
    ) -> Result<Self, OptionError> {
        let fields = block_size.unwrap_or(properties.block_size);
        let by_field = || {
            let strength = |field: usize| {
                let rows = sample(matrix.rows() / fields).map(|node| node * fields + field);
                rows.map(|i| (matrix.get(i, i).abs() / matrix.largest_in_row(i)).min(1.0))
                    .sum::<f64>()
            };
            let weakest = (0..fields).min_by(|&a, &b| strength(a).total_cmp(&strength(b)))?;
            let marks = (0..matrix.rows()).map(|i| i % fields == weakest).collect();
            (fields > 1).then_some(Self {
                marks,
                count: matrix.rows() / fields,
                dense: 0,
                carries: false,
            })
        };
        let kind = smoother::of_splitting(scheme);
        let cause = match Self::find(matrix, properties).or_else(by_field) {
            Some(found) if kind == SmootherKind::Schur || found.has_sparse_complement(matrix) => {
                return Ok(found);
            }
            Some(_) => {
                format!("`{kind}` would make a dense pressure equation of this matrix; try `schur`")
            }
            None => format!(
                "`{kind}` needs a saddle point, and no pressures were found: no block of the diagonal is empty, and `block_size` is 1"
            ),
        };
        Err(OptionError::new("smoother.kind", cause))
    }

    fn role(&self, matrix: &Matrix, i: usize) -> Role {
        Role::in_row(matrix, i, |j| self.marks[j])
    }

    /// What each unknown is to the splitting.
    pub fn roles(&self, matrix: &Matrix) -> Vec<Role> {
        let role = |i: usize| match self.marks[i] {
            true => Role::Pressure,
            false if self.carries => self.role(matrix, i),
            false => Role::Velocity,
        };
        (0..matrix.rows()).map(role).collect()
    }

    /// Whether C − B D⁻¹ G is worth forming.
    pub fn has_sparse_complement(&self, matrix: &Matrix) -> bool {
        self.count > self.dense && has_sparse_complement(matrix, self.marks(matrix))
    }

    /// The splitting that suits the matrix, and why.
    pub fn splitting(&self, matrix: &Matrix) -> (SmootherKind, Decision) {
        let schur =
            |reason| (SmootherKind::Schur, Decision::new("split off a Schur complement", reason));
        if self.count == self.dense {
            return schur(format!(
                "{} dense rows or columns would fill the coarse levels",
                self.dense
            ));
        }
        let (mut rows, mut balanced) = (0, 0);
        for i in sample(matrix.rows()).filter(|&i| !self.marks[i]) {
            let (columns, values) = matrix.row(i);
            // Buoyancy is no mass term, so a carried scalar is weighed apart from the velocities.
            let own = self.carries.then(|| self.role(matrix, i));
            let is_like =
                |j: usize| !self.marks[j] && own.is_none_or(|own| own == self.role(matrix, j));
            let within = columns.iter().zip(values).filter(|(j, _)| is_like(**j as usize));
            rows += 1;
            balanced += usize::from(
                within.map(|(_, a)| a).sum::<f64>().abs() < MASS_TERM * matrix.get(i, i).abs(),
            );
        }
        let found = format!("it is a saddle point with {} multipliers", self.count);
        if !self.has_sparse_complement(matrix) {
            schur(found)
        } else if 2 * balanced < rows && !has_long_rows(matrix, &self.marks) {
            let reason = format!("{found}, and a mass term weighs on the other unknowns");
            (SmootherKind::Simple, Decision::new("SIMPLE splitting", reason))
        } else if self.carries {
            let reason = format!("{found}, and carries scalars that act on the flow");
            (SmootherKind::Simpler, Decision::new("SIMPLER splitting", reason))
        } else if has_convection(matrix, &self.marks) {
            (
                SmootherKind::Simpler,
                Decision::new("SIMPLER splitting", format!("{found}, and with convection")),
            )
        } else {
            schur(format!("{found}, and diffusion rules the other unknowns"))
        }
    }
}
