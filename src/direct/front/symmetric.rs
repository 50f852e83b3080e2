//! The pivots of L D Lᵀ and L D Lᴴ: 1 × 1 or 2 × 2, by the threshold tests of Duff and Reid.

use super::{Form, Front, Pivot, swap_columns, swap_rows};
use crate::direct::columns::subtract_terms;
use crate::direct::scalar::{Scalar, largest};
use crate::exec::Real;
use crate::tuning::direct::{
    LEAST_DETERMINANT_SHARE, NEGLIGIBLE_ENTRY, PIVOT_THRESHOLD, SUSPECT_PIVOT,
};

impl<T: Scalar> Front<T> {
    /// Takes a pivot for column `j`, alone or with a partner before `end`, if there is a stable one.
    #[inline(always)]
    pub(super) fn try_diagonal(&mut self, j: usize, end: usize) -> bool {
        self.load_candidate(0, j);
        if !self.is_stable(0, j) {
            return self.try_with_partner(j, end);
        }
        self.take_diagonal(j);
        true
    }

    /// Makes a candidate of column `j`, from the row of the next pivot on.
    #[inline(always)]
    fn load_candidate(&mut self, which: usize, j: usize) {
        let (k, size, stride, form) = (self.taken(), self.size(), self.layout.stride, self.form);
        let (values, candidate) = (&self.lower[..], &mut self.candidates[which][..]);
        let in_row = |p: usize| form.mirror(values[p * stride + j]);
        (k..j).for_each(|i| candidate[i] = in_row(i));
        candidate[j..].copy_from_slice(&values[j * stride..][j..size]);
        subtract_terms(&mut candidate[k..], self.applied..k, |p| {
            (self.pivots[p].times(p, in_row), &values[p * stride + k..])
        });
        if form == Form::Hermitian {
            candidate[j] = T::from_parts(candidate[j].parts()[0], T::Real::ZERO);
        }
    }

    /// Whether the diagonal of a candidate, which is column `j`, is a stable pivot.
    #[inline(always)]
    fn is_stable(&self, which: usize, j: usize) -> bool {
        let candidate = &self.candidates[which];
        let (pivot, most) = (candidate[j].magnitude(), largest(&candidate[self.taken()..]));
        // The second test bounds the update itself, and a definite matrix always passes it.
        pivot >= PIVOT_THRESHOLD * most
            || pivot >= SUSPECT_PIVOT.max(PIVOT_THRESHOLD * most * most)
            || most <= NEGLIGIBLE_ENTRY
            || most.is_nan()
    }

    #[inline(always)]
    fn take_diagonal(&mut self, j: usize) {
        let k = self.taken();
        self.swap(k, j);
        self.candidates[0].swap(k, j);
        self.take_candidate();
    }

    /// Tries the column to which the first candidate, column `j`, is coupled most: alone, and then
    /// as a 2 × 2 pivot with it.
    fn try_with_partner(&mut self, j: usize, end: usize) -> bool {
        let (k, coupling) = (self.taken(), |i: &usize| self.candidates[0][*i].magnitude());
        let others = (k..end).filter(|i| *i != j && coupling(i) > 0.0);
        let Some(r) = others.max_by(|a, b| coupling(a).total_cmp(&coupling(b))) else {
            return false;
        };
        self.load_candidate(1, r);
        if self.is_stable(1, r) {
            self.candidates.swap(0, 1);
            self.take_diagonal(r);
            return true;
        }
        if r < j {
            self.candidates.swap(0, 1);
        }
        let pair = [j.min(r), j.max(r)];
        let is_stable = self.is_stable_pair(pair);
        if is_stable {
            self.take_pair(pair);
        }
        is_stable
    }

    /// Whether the two candidates, which are the columns `i` < `j`, make a stable 2 × 2 pivot.
    /// One that may be singular to within rounding does not, since only a 1 × 1 pivot can be struck out.
    fn is_stable_pair(&self, [i, j]: [usize; 2]) -> bool {
        let [first, second] = &self.candidates;
        let [a, b, c] = [first[i], first[j], second[j]].map(T::convert::<T::Wide>);
        let determinant = (a * c - b * self.form.mirror(b)).magnitude();
        let [a, b, c] = [a, b, c].map(Scalar::magnitude);
        let [x, y] = [first, second].map(|column| {
            let parts = [&column[self.taken()..i], &column[i + 1..j], &column[j + 1..]];
            parts.into_iter().map(largest).fold(0.0, f64::max)
        });
        determinant >= PIVOT_THRESHOLD * (c * x + b * y).max(b * x + a * y)
            && determinant >= SUSPECT_PIVOT * a.max(b).max(c)
            && determinant >= LEAST_DETERMINANT_SHARE * (a * c).max(b * b)
    }

    /// Makes the two candidates, which are the columns `i` < `j`, the next two columns of L.
    fn take_pair(&mut self, [i, j]: [usize; 2]) {
        let (k, stride) = (self.taken(), self.layout.stride);
        for (to, from) in [(k, i), (k + 1, j)] {
            self.swap(to, from);
            self.candidates.iter_mut().for_each(|candidate| candidate.swap(to, from));
        }
        let [first, second] = &self.candidates;
        let (a, below, c) = (first[k], first[k + 1], second[k + 1]);
        let above = self.form.mirror(below);
        let inverse = (a * c - above * below).inverse();
        let (left, right) = self.lower[k * stride..].split_at_mut(stride);
        left[k + 1] = T::ZERO;
        for row in k + 2..first.len() {
            left[row] = ((first[row] * c - second[row] * below) * inverse).flushed();
            right[row] = ((second[row] * a - first[row] * above) * inverse).flushed();
        }
        self.pivots.push(Pivot { diagonal: a, pair: Some((k + 1, above)) });
        self.pivots.push(Pivot { diagonal: c, pair: Some((k, below)) });
    }

    /// Exchanges the rows `i` < `j` and those columns, in the lower triangle.
    pub(super) fn swap_symmetrically(&mut self, i: usize, j: usize) {
        let (stride, size, form) = (self.layout.stride, self.size(), self.form);
        let values = &mut self.lower[..];
        swap_rows(values, (stride, i), [i, j]);
        values.swap(i * stride + i, j * stride + j);
        values[i * stride + j] = form.mirror(values[i * stride + j]);
        for between in i + 1..j {
            let [down, across] = [i * stride + between, between * stride + j];
            (values[down], values[across]) =
                (form.mirror(values[across]), form.mirror(values[down]));
        }
        swap_columns(values, (stride, j + 1..size), [i, j]);
        self.rows.swap(i, j);
        self.columns.swap(i, j);
    }
}
