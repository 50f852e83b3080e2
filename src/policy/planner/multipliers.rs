//! Finding the unknowns that a splitting sets apart, and the splitting that suits them. All ranks get
//! the same answers.

use crate::options::{OptionError, SmootherKind};
use crate::policy::plan::smoother;
use crate::policy::{Decision, Properties};
use crate::precond::{Role, Scheme};
use crate::sparse::Matrix;
use crate::survey::saddle::{has_convection, has_long_rows, has_sparse_complement};
use crate::survey::sample;
use crate::tuning::composites::BORDER;
use crate::tuning::planning::{
    CHANCE_MEETINGS, DENSE_LINE_PER_MEAN, DENSE_LINE_PER_ROOT, EMPTY_DIAGONAL, MASS_TERM,
    MIRRORED_ENTRIES_FOR_SCALARS, ROWS_PER_VELOCITY, SAMPLED_ROWS, SCALAR_SKEW,
};

/// The rows and columns so full that they would fill every coarse level.
fn dense_lines(matrix: &Matrix, properties: &Properties) -> Vec<usize> {
    let (size, own) = (properties.rows, matrix.rows());
    let most =
        (DENSE_LINE_PER_MEAN * properties.entries / size).max(DENSE_LINE_PER_ROOT * size.isqrt());
    let mut suspect = properties.longest_row > most;
    if !suspect && !properties.symmetric && properties.bandwidth > most / 2 {
        let mut met: Vec<u32> = sample(own).flat_map(|i| matrix.row(i).0).copied().collect();
        met.sort_unstable();
        let by_chance = CHANCE_MEETINGS + SAMPLED_ROWS * most / size / 2;
        suspect = matrix.ranks().any(met.chunk_by(|a, b| a == b).any(|run| run.len() > by_chance));
    }
    if !suspect {
        return Vec::new();
    }
    let mut lengths = vec![0u64; matrix.columns()];
    matrix.pattern().indices().iter().for_each(|&j| lengths[j as usize] += 1);
    matrix.halo().inspect(|halo| halo.combine(&mut lengths, |a, b| a + b));
    (0..own).filter(|&i| (lengths[i] as usize).max(matrix.row(i).0.len()) > most).collect()
}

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
        let (size, ranks) = (matrix.rows(), matrix.ranks());
        let Properties { symmetric, positive_diagonals, negative_diagonals, .. } = *properties;
        let dense = dense_lines(matrix, properties);
        let mixed = symmetric && positive_diagonals.min(negative_diagonals) > 0;
        let [all_dense] = ranks.counted([dense.len()]);
        if all_dense == 0 && !mixed && properties.zero_diagonals == properties.empty_rows {
            return None;
        }
        let usual = if positive_diagonals < negative_diagonals { -1.0 } else { 1.0 };
        let empty = |i: usize| matrix.get(i, i).abs() < EMPTY_DIAGONAL * matrix.largest_in_row(i);
        let odd: Vec<bool> =
            (0..size).map(|i| empty(i) || mixed && usual * matrix.get(i, i) < 0.0).collect();
        let odd = matrix.marks_with_ghosts(&odd);
        let constrains = |i: usize| {
            let (columns, values) = matrix.row(i);
            let mutual = |j: usize| !odd[j] && (j >= size || matrix.get(j, i) != 0.0);
            columns.iter().zip(values).any(|(&j, &a)| a != 0.0 && mutual(j as usize))
        };
        let mut marks: Vec<bool> = (0..size).map(|i| odd[i] && constrains(i)).collect();
        // In a corner where every velocity is fixed, a pressure meets only other pressures.
        let constraining = matrix.marks_with_ghosts(&marks);
        let is_beside = |i: usize| matrix.row(i).0.iter().any(|&j| constraining[j as usize]);
        let cornered =
            Vec::from_iter((0..size).filter(|&i| odd[i] && !marks[i] && !empty(i) && is_beside(i)));
        dense.iter().chain(&cornered).for_each(|&i| marks[i] = true);
        let solvable = ranks.every((0..size).all(|i| marks[i] || !odd[i] || !empty(i)));
        let mut found = Self { dense: all_dense, ..Self::marked(matrix, &marks) };
        found.carries = !symmetric && found.count > BORDER && found.has_scalars(matrix);
        (solvable && (1..=properties.rows / 2).contains(&found.count)).then_some(found)
    }

    /// The marked unknowns, among which there are no dense rows.
    pub(super) fn marked(matrix: &Matrix, marks: &[bool]) -> Self {
        let [count] = matrix.ranks().counted([marks.iter().filter(|&&mark| mark).count()]);
        Self {
            count,
            marks: matrix.marks_with_ghosts(marks).into_owned(),
            dense: 0,
            carries: false,
        }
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

    /// Whether the other unknowns include fields that the flow only carries, such as a temperature.
    /// No multiplier acts on those, and they meet the velocities through terms with no mirror
    /// image. That tells them from the inside of a body which is constrained at its surface.
    fn has_scalars(&self, matrix: &Matrix) -> bool {
        let (mut counts, mut size, mut skew) = ([0; 3], 0.0, 0.0);
        for i in sample(matrix.rows()) {
            let role = self.role(matrix, i);
            counts[role as usize] += 1;
            let (columns, values) = matrix.row(i);
            let entries =
                columns.iter().map(|&j| j as usize).zip(values).take(MIRRORED_ENTRIES_FOR_SCALARS);
            for (j, a) in entries.filter(|&(j, _)| role == Role::Velocity && j < matrix.rows()) {
                let b = matrix.get(j, i);
                if self.role(matrix, j) == Role::Scalar {
                    (size, skew) = (size + a.abs() + b.abs(), skew + (a - b).abs());
                }
            }
        }
        let [velocities, pressures, scalars] = matrix.ranks().counted(counts);
        let [size, skew] = matrix.ranks().summed([size, skew]);
        velocities >= (velocities + pressures + scalars) / ROWS_PER_VELOCITY
            && 2 * scalars >= pressures
            && skew > SCALAR_SKEW * size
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
