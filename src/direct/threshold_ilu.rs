//! Threshold ILU in Crout's form (Li, Saad and Chow, 2003), after matching, scaling and ordering.
//!
//! Step k makes row k of U and column k of L by the same rule, so a definite matrix gets a
//! symmetric factorisation, of which half is computed.

use crate::exec::dense::minimum_degree;
use crate::exec::memory::{self, CollectVec, Grow};
use crate::krylov::Preconditioner;
use crate::sparse::{Matching, Matrix, Scaling, inverse_order};
use crate::tuning::cost;
use crate::tuning::direct::{
    ILUT_FILL_EXPONENT, ILUT_LEAST_FILL, ILUT_LEAST_PIVOT, ILUT_SHIFTS, ILUT_ZERO_LINE,
};

const NONE: u32 = u32::MAX;
/// Marks a place of a dense line that holds no entry.
const EMPTY: f64 = -0.0;

/// What the factors leave out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dropping {
    /// Entries of L √D and √D U below this are dropped. The matrix is scaled to entries of 1.
    tolerance: f64,
    /// The factors hold at most this many times the matrix's entries.
    fill: f64,
}

impl Dropping {
    /// Drops entries below `tolerance`. A smaller tolerance is allowed more fill, up to `room` times
    /// the matrix's entries.
    pub fn new(tolerance: f64, room: f64) -> Self {
        Self {
            tolerance,
            fill: tolerance.powf(ILUT_FILL_EXPONENT).max(ILUT_LEAST_FILL).min(room.max(1.0)),
        }
    }
}

/// The rows of U or the columns of L, without their unit diagonal.
#[derive(Default)]
struct Lines {
    starts: Vec<usize>,
    indices: Vec<u32>,
    values: Vec<f64>,
}

impl Lines {
    fn slices(&self, line: usize, from: usize) -> (&[u32], &[f64]) {
        let span = from..self.starts[line + 1];
        (&self.indices[span.clone()], &self.values[span])
    }

    fn line(&self, line: usize) -> impl Iterator<Item = (usize, f64)> {
        let (indices, values) = self.slices(line, self.starts[line]);
        indices.iter().zip(values).map(|(&i, &a)| (i as usize, a))
    }
}

/// A factor that is being computed. At step k, its entries with index k can also be listed, which
/// gives a column of U or a row of L.
struct Growing {
    lines: Lines,
    /// For each line, its first entry whose index is not below the current step.
    cursors: Vec<usize>,
    /// For each index, a linked list of the lines whose cursors stand there: its first line, and
    /// each line's successor.
    heads: Vec<u32>,
    links: Vec<u32>,
    /// The new line as a dense vector, and the indices at which it has entries.
    sums: Vec<f64>,
    filled: Vec<u32>,
    /// The new line's indices and values, without its diagonal.
    line: Vec<(u32, f64)>,
}

impl Growing {
    fn new(size: usize) -> Self {
        Self {
            lines: Lines { starts: vec![0], ..Lines::default() },
            cursors: memory::zeros(size),
            heads: memory::filled(NONE, size),
            links: memory::filled(NONE, size),
            sums: memory::filled(EMPTY, size),
            filled: memory::zeros(size + 1),
            line: Vec::new(),
        }
    }

    /// Lists in `found` the earlier lines with an entry at index `k`, each with that entry times
    /// its pivot.
    fn crossing(&self, k: usize, pivots: &[f64], found: &mut Vec<(usize, f64)>) {
        found.clear();
        let mut line = self.heads[k];
        while line != NONE {
            let i = line as usize;
            found.push((i, self.lines.values[self.cursors[i]] * pivots[i]));
            line = self.links[i];
        }
    }

    /// Computes line `k` of the Schur complement. Returns its diagonal, and its largest other entry.
    fn accumulate(&mut self, k: usize, matrix: &Matrix, weights: &[(usize, f64)]) -> (f64, f64) {
        let (columns, values) = matrix.row(k);
        let own = columns.partition_point(|&j| (j as usize) < k);
        let earlier =
            weights.iter().map(|&(i, weight)| (-weight, self.lines.slices(i, self.cursors[i])));
        let (sums, filled, mut count) = (&mut self.sums[..], &mut self.filled[..], 0);
        for (weight, (indices, values)) in
            [(1.0, (&columns[own..], &values[own..]))].into_iter().chain(earlier)
        {
            for (&j, value) in indices.iter().zip(values) {
                // This has no branch to mispredict. −0 marks an empty place, and no sum is −0 once
                // +0 has been added to it.
                let sum = &mut sums[j as usize];
                filled[count] = j;
                count += usize::from(sum.to_bits() == EMPTY.to_bits());
                *sum += weight * value + 0.0;
            }
        }
        let diagonal = sums[k];
        let taken =
            filled[..count].iter().map(|&j| (j, std::mem::replace(&mut sums[j as usize], EMPTY)));
        self.line.clear();
        self.line.extend(taken.filter(|entry| entry.0 as usize != k));
        (diagonal, self.line.iter().fold(0.0, |most, entry| entry.1.abs().max(most)))
    }

    /// Stores the new line's entries above `least`, divided by the pivot. If the factor would then
    /// have more than `room` entries, only the largest are kept.
    fn finish(&mut self, k: usize, pivot: f64, least: f64, room: usize) {
        self.line.retain(|entry| entry.1.abs() > least);
        let most = room.saturating_sub(self.lines.values.len());
        if self.line.len() > most {
            self.line.select_nth_unstable_by(most, |a, b| b.1.abs().total_cmp(&a.1.abs()));
            self.line.truncate(most);
        }
        self.line.sort_unstable_by_key(|entry| entry.0);
        self.cursors[k] = self.lines.values.len();
        self.lines.indices.add_all(self.line.iter().map(|entry| entry.0));
        self.lines.values.add_all(self.line.iter().map(|entry| entry.1 / pivot));
        self.lines.starts.add(self.lines.values.len());
        self.enlist(k);
        let mut line = self.heads[k];
        while line != NONE {
            let i = line as usize;
            line = self.links[i];
            self.cursors[i] += 1;
            self.enlist(i);
        }
    }

    /// Adds a line to the list of the index at which its cursor stands.
    fn enlist(&mut self, line: usize) {
        if self.cursors[line] < self.lines.starts[line + 1] {
            let head = &mut self.heads[self.lines.indices[self.cursors[line]] as usize];
            self.links[line] = std::mem::replace(head, line as u32);
        }
    }
}

/// L D U, with `lower` empty where L = Uᵀ.
struct Factors {
    lower: Option<Lines>,
    pivots: Vec<f64>,
    upper: Lines,
}

impl Factors {
    /// Factors A with its diagonal times 1 + `shift`. If A is said to be `definite`, a pivot
    /// that changes sign gives `None`.
    fn new(matrix: &Matrix, definite: bool, shift: f64, dropping: Dropping) -> Option<Self> {
        let size = matrix.rows();
        let mut upper = Growing::new(size);
        let mut lower = (!definite).then(|| (Growing::new(size), matrix.transpose()));
        let (mut pivots, mut weights) = (memory::with_capacity(size), Vec::new());
        // Each triangle has half of the fill. Room that a line does not use passes to the later
        // ones, which are the fuller.
        let room_per_line = 0.5 * dropping.fill * matrix.entries() as f64 / size as f64;
        for k in 0..size {
            lower.as_ref().map_or(&upper, |lower| &lower.0).crossing(k, &pivots, &mut weights);
            let (mut pivot, mut largest) = upper.accumulate(k, matrix, &weights);
            let diagonal = matrix.get(k, k);
            pivot += shift * diagonal;
            if let Some((lower, transpose)) = &mut lower {
                upper.crossing(k, &pivots, &mut weights);
                largest = largest.max(lower.accumulate(k, transpose, &weights).1);
            }
            if largest < ILUT_ZERO_LINE && pivot.abs() < ILUT_ZERO_LINE {
                // The last unknown of a singular piece: pin it.
                pivot = 1f64.copysign(diagonal);
            } else if definite && pivot * diagonal <= 0.0 {
                return None;
            } else if !definite {
                pivot = pivot.abs().max(ILUT_LEAST_PIVOT * largest).copysign(pivot);
            }
            let least = dropping.tolerance * pivot.abs().sqrt().min(1.0);
            let room = (room_per_line * (k + 1) as f64) as usize;
            upper.finish(k, pivot, least, room);
            if let Some((lower, _)) = &mut lower {
                lower.finish(k, pivot, least, room);
            }
            pivots.push(pivot);
        }
        Some(Self { lower: lower.map(|lower| lower.0.lines), pivots, upper: upper.lines })
    }

    /// x = (L D U)⁻¹ x, or the same with the transpose, in which L and Uᵀ change places.
    fn solve(&self, transposed: bool, x: &mut [f64]) {
        let lower = self.lower.as_ref().unwrap_or(&self.upper);
        let [lower, upper] = if transposed { [&self.upper, lower] } else { [lower, &self.upper] };
        for (k, pivot) in self.pivots.iter().enumerate() {
            let known = x[k];
            lower.line(k).for_each(|(i, l)| x[i] -= l * known);
            x[k] = known / pivot;
        }
        for k in (0..x.len()).rev() {
            x[k] -= upper.line(k).map(|(j, u)| u * x[j]).sum::<f64>();
        }
    }
}

/// An incomplete factorisation of any square matrix.
pub(crate) struct ThresholdIlu {
    factors: Factors,
    /// The row and the column of each pivot.
    rows: Vec<u32>,
    columns: Vec<u32>,
    scaling: Scaling,
    vector: Vec<f64>,
}

impl ThresholdIlu {
    /// Factors a matrix. `definite` says that it is symmetric and thought to be definite. If it
    /// is, so are the factors.
    pub fn new(matrix: &Matrix, definite: bool, dropping: Dropping) -> Self {
        let size = matrix.rows();
        let Matching { rows, scaling, .. } = if definite {
            Matching {
                rows: (0..size as u32).collect_vec(),
                scaling: Scaling::symmetric(matrix),
                is_rounded: false,
            }
        } else {
            Matching::if_needed(matrix)
        };
        let matched = scaling.apply(matrix).select_rows(&rows);
        let columns = minimum_degree(matched.pattern().starts(), matched.pattern().indices());
        let places = inverse_order(&columns);
        let entries = matched.triplets().map(|(i, j, value)| (places[i], places[j], value));
        let ordered = Matrix::assembled(size, size, entries);
        // Dropping can cost a definite matrix its positive pivots; a shift restores them.
        let mut shifts = ILUT_SHIFTS.into_iter();
        match shifts.find_map(|shift| Factors::new(&ordered, definite, shift, dropping)) {
            Some(factors) => {
                let rows = columns.iter().map(|&k| rows[k as usize]).collect_vec();
                Self { factors, rows, columns, scaling, vector: memory::zeros(size) }
            }
            None => Self::new(matrix, false, dropping),
        }
    }

    /// The transpose of [`apply`](Preconditioner::apply).
    pub fn apply_transposed(&mut self, r: &[f64], z: &mut [f64]) {
        self.solve(true, r, z);
    }

    fn solve(&mut self, transposed: bool, r: &[f64], z: &mut [f64]) {
        let (rows, columns) =
            ((&self.rows, &self.scaling.rows), (&self.columns, &self.scaling.columns));
        let [(from, from_scales), (to, to_scales)] =
            if transposed { [columns, rows] } else { [rows, columns] };
        for (x, &i) in self.vector.iter_mut().zip(from) {
            *x = r[i as usize] * from_scales[i as usize];
        }
        self.factors.solve(transposed, &mut self.vector);
        for (x, &j) in self.vector.iter().zip(to) {
            z[j as usize] = x * to_scales[j as usize];
        }
    }

    fn entries(&self) -> f64 {
        let Factors { lower, upper, .. } = &self.factors;
        (upper.values.len() + lower.as_ref().unwrap_or(upper).values.len()) as f64
    }

    /// The bytes that one application moves.
    pub fn work(&self) -> f64 {
        cost::ILUT_SOLVE_PER_ENTRY * self.entries()
            + cost::ILUT_SOLVE_PER_UNKNOWN * self.vector.len() as f64
    }

    /// The time that factoring took, in bytes streamed.
    pub fn factor_work(&self) -> f64 {
        self.entries()
            * (cost::ILUT_PER_FACTOR_ENTRY.get()
                + cost::ILUT_PER_UPDATE * self.entries() / self.vector.len() as f64)
    }
}

impl Preconditioner for ThresholdIlu {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        self.solve(false, r, z);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIDE: usize = 20;
    const SIZE: usize = SIDE * SIDE;

    /// Convection and diffusion on a square, with row i stored as row `row(i)` times `scale(i)`.
    fn transport(wind: f64, row: fn(usize) -> usize, scale: fn(usize) -> f64) -> Matrix {
        let stencil = |i: usize| {
            let sides = [(i.wrapping_sub(1), -1.0 - wind), (i + 1, wind - 1.0)];
            let sides = sides.into_iter().filter(move |(j, _)| j / SIDE == i / SIDE);
            let rest = [(i, 4.0), (i.wrapping_sub(SIDE), -1.0), (i + SIDE, -1.0)];
            sides
                .chain(rest)
                .filter(|(j, _)| *j < SIZE)
                .map(move |(j, a)| (row(i), j, a * scale(i)))
        };
        Matrix::from_triplets(SIZE, SIZE, (0..SIZE).flat_map(stencil)).unwrap()
    }

    /// The largest error when the factors solve for a vector of ones.
    fn error(matrix: &Matrix, ilu: &mut ThresholdIlu) -> f64 {
        let (mut b, mut x) = ([0.0; SIZE], [0.0; SIZE]);
        matrix.multiply(&[1.0; SIZE], &mut b);
        ilu.apply(&b, &mut x);
        x.iter().map(|x| (x - 1.0).abs()).max_by(f64::total_cmp).unwrap()
    }

    #[test]
    fn approaches_the_inverse_as_less_is_dropped() {
        let shuffled = transport(0.5, |i| i * 77 % SIZE, |i| 1e6f64.powf((i as f64).sin()));
        let negative = transport(0.0, |i| i, |_| -1.0);
        for (matrix, definite) in [(shuffled, false), (negative, true)] {
            for (tolerance, bound) in [(1e-4, 0.1), (0.0, 1e-12)] {
                let mut ilu =
                    ThresholdIlu::new(&matrix, definite, Dropping { tolerance, fill: 99.0 });
                assert!(error(&matrix, &mut ilu) < bound, "{definite} {tolerance}");
            }
        }
    }

    #[test]
    fn applies_its_transpose_after_matching_and_scaling() {
        let matrix = transport(0.5, |i| i * 77 % SIZE, |i| 2.0 + (i as f64).sin());
        let mut ilu = ThresholdIlu::new(&matrix, false, Dropping::new(0.05, 9.0));
        let (mut columns, mut rows) = (vec![[0.0; SIZE]; SIZE], vec![[0.0; SIZE]; SIZE]);
        for k in 0..SIZE {
            let unit: [f64; SIZE] = std::array::from_fn(|i| f64::from(i == k));
            ilu.apply(&unit, &mut columns[k]);
            ilu.apply_transposed(&unit, &mut rows[k]);
        }
        for (i, j) in (0..SIZE).flat_map(|i| (0..SIZE).map(move |j| (i, j))) {
            approx::assert_abs_diff_eq!(rows[i][j], columns[j][i], epsilon = 1e-13);
        }
    }

    #[test]
    fn keeps_within_its_fill() {
        let matrix = transport(0.5, |i| i, |_| 1.0);
        let ilu = ThresholdIlu::new(&matrix, false, Dropping { tolerance: 0.0, fill: 1.5 });
        let kept = ilu.factors.upper.values.len() + ilu.factors.lower.unwrap().values.len();
        assert!((matrix.entries()..=matrix.entries() * 3 / 2).contains(&kept), "{kept}");
    }
}
