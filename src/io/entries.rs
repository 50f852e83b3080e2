//! From a file's entries to a matrix: the other triangle, and the real form of complex numbers.

use super::block_triangle::BlockTriangle;
use super::error::{Fault, Parsed};
use crate::exec::memory;
use crate::exec::memory::{CollectVec, Grow};
use crate::exec::out_of_memory::with_room;
use crate::sparse::Matrix;
use crate::tuning::structure::SAME_VALUE;

/// How the entry (j, i) follows from a stored entry (i, j).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Symmetry {
    General,
    Symmetric,
    Skew,
    Hermitian,
}

impl Symmetry {
    /// The factors on the real and imaginary parts.
    pub fn signs(self) -> Option<[f64; 2]> {
        match self {
            Self::General => None,
            Self::Symmetric => Some([1.0, 1.0]),
            Self::Skew => Some([-1.0, -1.0]),
            Self::Hermitian => Some([1.0, -1.0]),
        }
    }
}

/// Entries in any order, whose indices count from 0 and lie within `size`.
pub(super) struct Entries {
    pub size: [usize; 2],
    pub indices: [Vec<u32>; 2],
    /// One for each entry, or its real and imaginary parts in turn.
    pub values: Vec<f64>,
    pub complex: bool,
    pub symmetry: Symmetry,
}

/// Refuses a size that no matrix can have.
pub(super) fn check_size(size: [usize; 2]) -> Result<(), String> {
    match size {
        [rows, columns] if rows.max(columns) > Matrix::MAX_DIMENSION => Err(format!(
            "a size of {rows} × {columns} is above the limit of {} rows or columns",
            Matrix::MAX_DIMENSION
        )),
        _ => Ok(()),
    }
}

/// Refuses a size that is far larger than the number of entries, since each row costs memory even
/// if it is empty.
pub(super) fn check_proportion([rows, columns]: [usize; 2], count: usize) -> Parsed<()> {
    if rows.max(columns) > count.saturating_mul(4).saturating_add(1 << 20) {
        return Err(Fault::new(format!(
            "a size of {rows} × {columns} is out of all proportion to the {count} entries"
        )));
    }
    Ok(())
}

/// The warning about a general matrix that has only its lower triangle, or only its upper.
pub(super) fn one_triangle(lower: bool) -> String {
    format!(
        "only the {} triangle is stored, and the matrix is taken to be triangular; \
         if it is half of a symmetric one, pass `--symmetric`",
        if lower { "lower" } else { "upper" }
    )
}

/// The refusal of a symmetric matrix whose entries (i, j) and (j, i) do not agree.
pub(super) fn triangles_differ(i: usize, j: usize) -> Fault {
    Fault::new(format!(
        "both triangles of a symmetric matrix are stored, and they differ at row {}, \
         column {}; store one triangle, or declare the matrix `general`",
        i + 1,
        j + 1
    ))
}

/// The row of each of `count` entries, from where the rows start.
pub(super) fn expand_starts(starts: &[usize], count: usize, what: &str) -> Parsed<Vec<u32>> {
    if starts.first() != Some(&0) || starts.last() != Some(&count) || !starts.is_sorted() {
        return Err(Fault::new(format!("the {what} do not agree with the {count} entries")));
    }
    let mut rows = memory::with_capacity(count);
    for (row, &end) in starts[1..].iter().enumerate() {
        rows.set_length(end, row as u32);
    }
    Ok(rows)
}

impl Entries {
    pub fn empty(size: [usize; 2], complex: bool, symmetry: Symmetry) -> Self {
        Self { size, indices: Default::default(), values: Vec::new(), complex, symmetry }
    }

    /// The numbers in one value: 1 if it is real, and 2 if it is complex.
    pub fn parts(&self) -> usize {
        1 + usize::from(self.complex)
    }

    pub fn count(&self) -> usize {
        self.indices[0].len()
    }

    pub fn push(&mut self, row: usize, column: usize, value: &[f64]) {
        self.indices[0].add(row as u32);
        self.indices[1].add(column as u32);
        self.values.add_slice(value);
    }

    pub fn stored(&self) -> impl Iterator<Item = (usize, usize, &[f64])> {
        let positions = self.indices[0].iter().zip(&self.indices[1]);
        positions.zip(self.values.chunks(self.parts())).map(|((&i, &j), v)| (i as _, j as _, v))
    }

    /// Visits every entry, stored or implied, with its real and imaginary parts.
    #[inline(always)]
    pub fn for_each(&self, mut visit: impl FnMut(usize, usize, [f64; 2])) {
        let signs = self.symmetry.signs();
        for (i, j, value) in self.stored() {
            let (re, im) = (value[0], value.get(1).copied().unwrap_or(0.0));
            visit(i, j, [re, im]);
            if let Some(signs) = signs.filter(|_| i != j) {
                visit(j, i, [signs[0] * re, signs[1] * im]);
            }
        }
    }

    /// Visits the entries of the real form, in which a + ib is the block [a −b; b a].
    #[inline(always)]
    fn for_each_real(&self, mut visit: impl FnMut(usize, usize, f64)) {
        self.for_each(|i, j, [re, im]| {
            if self.complex {
                visit(2 * i, 2 * j, re);
                visit(2 * i, 2 * j + 1, -im);
                visit(2 * i + 1, 2 * j, im);
                visit(2 * i + 1, 2 * j + 1, re);
            } else {
                visit(i, j, re);
            }
        });
    }

    /// Checks that the entries agree with the symmetry declared, and warns where they hint at
    /// another one.
    pub fn check_triangles(&mut self, warnings: &mut Vec<String>) -> Parsed<()> {
        let positions = || self.indices[0].iter().zip(&self.indices[1]);
        let (lower, upper) = (positions().any(|(i, j)| i > j), positions().any(|(i, j)| i < j));
        let is_square = self.size[0] == self.size[1];
        let blocks = (is_square && lower && upper).then(|| BlockTriangle::of(self)).flatten();
        let Some(signs) = self.symmetry.signs() else {
            if lower != upper && is_square {
                warnings.push(one_triangle(lower));
            }
            warnings.extend(blocks.map(BlockTriangle::warning));
            return Ok(());
        };
        if !is_square {
            let [rows, columns] = self.size;
            return Err(Fault::new(format!("a {rows} × {columns} matrix cannot be symmetric")));
        }
        if self.symmetry == Symmetry::Skew
            && let Some((i, ..)) =
                self.stored().find(|(i, j, value)| i == j && value.iter().any(|&part| part != 0.0))
        {
            let row = i + 1;
            return Err(Fault::new(format!(
                "row {row} has a diagonal, in a skew-symmetric matrix"
            )));
        }
        if let Some(blocks) = blocks
            && blocks.is_enough(self, signs)?
        {
            blocks.trim(self);
        } else if lower && upper && self.repeats_itself(signs)? {
            warnings.push("both triangles of a symmetric matrix are stored, and agree".into());
            self.symmetry = Symmetry::General;
        }
        Ok(())
    }

    /// Whether the upper triangle repeats the lower one. Otherwise they must share no position.
    fn repeats_itself(&self, signs: [f64; 2]) -> Parsed<bool> {
        let mut pairs: Vec<_> = self.stored().filter(|(i, j, _)| i != j).collect_vec();
        let position = |&(i, j, _): &(usize, usize, _)| (i.max(j), i.min(j));
        with_room(size_of_val(&pairs[..]), || pairs.sort_by_key(position));
        let (mut shared, mut unlike) = (false, None);
        for same in pairs.chunk_by(|a, b| position(a) == position(b)) {
            let side = |lower: bool| same.iter().filter(move |(i, j, _)| (i > j) == lower);
            let sum = |lower, part: usize| side(lower).map(|entry| entry.2[part]).sum::<f64>();
            shared |= side(true).next().is_some() && side(false).next().is_some();
            let differs = |part: usize| {
                (sum(true, part) - signs[part] * sum(false, part)).abs()
                    > SAME_VALUE * sum(true, part).abs()
            };
            if (0..self.parts()).any(differs) {
                unlike.get_or_insert(position(&same[0]));
            }
        }
        match unlike {
            Some((i, j)) if shared => Err(triangles_differ(i, j)),
            _ => Ok(shared),
        }
    }

    /// The matrix, in its real form if it is complex.
    pub fn into_matrix(self) -> Parsed<Matrix> {
        check_proportion(self.size, self.count())?;
        let [rows, columns] = self.size.map(|size| size * self.parts());
        check_size([rows, columns]).map_err(Fault::new)?;
        if !self.complex && self.symmetry == Symmetry::General {
            let [row_indices, indices] = self.indices;
            return Ok(Matrix::from_coordinates(rows, columns, &row_indices, indices, self.values));
        }
        // The starts are shifted by one place, so that they are right once filling has advanced
        // them.
        let mut starts = memory::zeros::<usize>(rows + 2);
        self.for_each_real(|i, _, _| starts[i + 2] += 1);
        for i in 2..starts.len() {
            starts[i] += starts[i - 1];
        }
        let total = starts.pop().unwrap_or(0);
        let (mut indices, mut values) = (memory::zeros(total), memory::zeros(total));
        self.for_each_real(|i, j, value| {
            let to = &mut starts[i + 1];
            (indices[*to], values[*to]) = (j as u32, value);
            *to += 1;
        });
        Ok(Matrix::from_unsorted_rows(columns, starts, indices, values))
    }
}
