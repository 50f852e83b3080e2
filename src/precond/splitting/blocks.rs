//! The blocks of a matrix whose unknowns are of several kinds, and new values for them.

use crate::exec::memory;
use crate::exec::memory::Grow;
use crate::sparse::{Matrix, Pattern};
use crate::survey::Role;

/// The unknowns, sorted by their roles.
pub(super) struct Partition {
    roles: Vec<Role>,
    unknowns: [Vec<u32>; 3],
}

impl Partition {
    pub fn new(roles: Vec<Role>) -> Self {
        let mut unknowns = [const { Vec::new() }; 3];
        (0..).zip(&roles).for_each(|(i, &role)| unknowns[role as usize].add(i));
        Self { roles, unknowns }
    }

    pub fn len(&self) -> usize {
        self.roles.len()
    }

    /// Where the unknowns of a role stand in the whole.
    pub fn of(&self, role: Role) -> &[u32] {
        &self.unknowns[role as usize]
    }

    /// The blocks of the given rows and columns, with zeros for values.
    pub fn blocks<const N: usize>(&self, matrix: &Matrix, which: [[Role; 2]; N]) -> [Matrix; N] {
        let mut places = memory::zeros::<u32>(self.len());
        for unknowns in &self.unknowns {
            (0..).zip(unknowns).for_each(|(place, &i)| places[i as usize] = place);
        }
        which.map(|[rows, columns]| {
            let (mut starts, mut indices) = (vec![0], memory::with_capacity(matrix.entries()));
            for &i in self.of(rows) {
                let all = matrix.row(i as usize).0.iter().map(|&j| j as usize);
                indices.add_all(all.filter(|&j| self.roles[j] == columns).map(|j| places[j]));
                starts.add(indices.len());
            }
            indices.shrink_to_fit();
            let values = memory::zeros(indices.len());
            Matrix::new(Pattern::new(self.of(columns).len(), starts, indices), values)
        })
    }

    /// Copies the rows of one role into its blocks, which are in the order of the roles.
    pub fn fill(&self, matrix: &Matrix, rows: Role, blocks: [Option<&mut Matrix>; 3]) {
        let mut targets =
            blocks.map(|block| block.map_or(&mut [][..], Matrix::values_mut).iter_mut());
        for &i in self.of(rows) {
            let (columns, values) = matrix.row(i as usize);
            for (&j, &value) in columns.iter().zip(values) {
                if let Some(target) = targets[self.roles[j as usize] as usize].next() {
                    *target = value;
                }
            }
        }
    }

    pub fn gather(&self, role: Role, whole: &[f64], part: &mut [f64]) {
        part.iter_mut().zip(self.of(role)).for_each(|(value, &i)| *value = whole[i as usize]);
    }

    pub fn scatter(&self, role: Role, part: &[f64], whole: &mut [f64]) {
        part.iter().zip(self.of(role)).for_each(|(&value, &i)| whole[i as usize] = value);
    }
}

/// Upwinds a matrix of convection and diffusion so that Gauss–Seidel converges on it, and divides
/// its diagonal by `relaxation`.
///
/// Where convection gives a_ij the sign of the diagonal, just enough diffusion is added between i and
/// j to cancel that, so central differences become hybrid ones. A row that then sums to the wrong
/// sign, as
/// where mass is not yet conserved, gets a larger diagonal. Each row may have its own sign.
pub(super) fn upwind(block: &mut Matrix, relaxation: f64) {
    let (pattern, values) = (block.pattern().clone(), block.values_mut());
    let diagonals = || (0..pattern.rows()).filter_map(|i| Some((i, pattern.find(i, i)?)));
    let mut signs = memory::zeros::<f64>(pattern.rows());
    diagonals().for_each(|(i, at)| signs[i] = values[at].signum());
    for (i, &sign) in signs.iter().enumerate() {
        for (at, &j) in pattern.span(i).zip(pattern.row(i)) {
            let j = j as usize;
            if sign * values[at] <= 0.0 || j == i {
                continue;
            }
            let Some(mirror) = pattern.find(j, i) else { continue };
            let skew = 0.5 * (sign * values[at] - signs[j] * values[mirror]);
            let amount = skew.min(sign * values[at]).max(0.0);
            for (node, coupling) in [(i, at), (j, mirror)] {
                let diffusion = signs[node] * amount;
                values[coupling] -= diffusion;
                pattern.find(node, node).into_iter().for_each(|at| values[at] += diffusion);
            }
        }
    }
    for (i, at) in diagonals() {
        let sum: f64 = values[pattern.span(i)].iter().sum();
        values[at] = (values[at] - signs[i] * (signs[i] * sum).min(0.0)) / relaxation;
    }
}

/// S = C − B diag(w) G, in a pattern that is found once.
pub(super) struct Complement {
    pub matrix: Matrix,
    /// Where each column stands among the values, for the row at hand.
    places: Vec<usize>,
}

impl Complement {
    /// Finds the pattern from those of C, B and G.
    pub fn new([c, b, g]: [&Matrix; 3]) -> Self {
        let (mut starts, mut indices, mut row) = (vec![0], Vec::new(), Vec::new());
        for i in 0..b.rows() {
            row.extend(b.row(i).0.iter().flat_map(|&k| g.row(k as usize).0).chain(c.row(i).0));
            row.sort_unstable();
            row.dedup();
            indices.append(&mut row);
            starts.add(indices.len());
        }
        let values = memory::zeros(indices.len());
        let matrix = Matrix::new(Pattern::new(b.rows(), starts, indices), values);
        Self { matrix, places: memory::zeros(b.rows()) }
    }

    /// Computes the values from those of C, B and G, and the `weights` w.
    pub fn fill(&mut self, [c, b, g]: [&Matrix; 3], weights: &[f64]) {
        let (pattern, values) = (self.matrix.pattern().clone(), self.matrix.values_mut());
        for i in 0..pattern.rows() {
            for (at, &j) in pattern.span(i).zip(pattern.row(i)) {
                (self.places[j as usize], values[at]) = (at, 0.0);
            }
            let mut add = |factor: f64, (columns, terms): (&[u32], &[f64])| {
                for (&j, term) in columns.iter().zip(terms) {
                    values[self.places[j as usize]] += factor * term;
                }
            };
            add(1.0, c.row(i));
            for (&k, entry) in b.row(i).0.iter().zip(b.row(i).1) {
                add(-entry * weights[k as usize], g.row(k as usize));
            }
        }
    }
}
