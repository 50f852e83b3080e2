//! From values to sound factors: the scaling, and the further tries that an awkward matrix needs.

use std::time::Instant;

use super::entries::Entries;
use super::factors::Side;
use super::front::Form;
use super::null_space::{NullSpace, strike_rounded_zeros};
use super::piece::{Job, Refusal};
use super::{Analysis, Direct, DirectError, border, diagonal_scaling};
use crate::exec::memory::CollectVec;
use crate::exec::vector;
use crate::sparse::{Matching, Matrix, Scaling};
use crate::tuning::direct::{SCALE_DRIFT, SUSPECT_PIVOT};

/// A matrix, and a real one with the magnitudes of its entries.
pub(super) type Values<'a> = (&'a Matrix, &'a Matrix);

/// A way to scale a matrix for L D U.
type Scale = fn(&Matrix) -> Scaling;

/// The scaling in which the entries of a weighted matching are 1, and none is larger.
const BY_MATCHING: Scale = |matrix| Matching::new(matrix).scaling;

impl Direct {
    pub(super) fn factor_values(
        &mut self,
        matrix: &Matrix,
        magnitudes: &Matrix,
    ) -> Result<(), DirectError> {
        let (start, values) = (Instant::now(), (matrix, magnitudes));
        let [poison] = vector::pass([], [matrix.values()], |_, [value]| [value * 0.0]);
        if poison != 0.0 {
            return Err(DirectError::NotFinite);
        }
        if !self.factor_in_single(values) {
            self.factor_unshifted(values)?;
            if Form::of(self.analysis.kind) == Form::General {
                self.shift_if_unsound(values)?;
            }
        }
        self.seconds = start.elapsed().as_secs_f64();
        Ok(())
    }

    pub(super) fn factor_unshifted(&mut self, values: Values) -> Result<(), DirectError> {
        let (magnitudes, noise, mut matched) = (values.1, self.settings.noise, BY_MATCHING);
        // The diagonal's scaling serves unless it leaves a doubt that the matrix is regular.
        if let Some(scaling) = self.scaling_by_diagonal(magnitudes)
            && self.factor_as_ordered(values, scaling, false).is_ok()
            && self
                .factors
                .pivots()
                .iter()
                .all(|pivot| (SUSPECT_PIVOT..f64::INFINITY).contains(pivot))
        {
            self.null_space = NullSpace::default();
            return Ok(());
        }
        let mut used = self.factor(values, matched, noise)?;
        // The rough scales of a rounded matching can make a sound matrix look singular.
        if self.nullity() > 0
            && self.tree.form == Form::General
            && Matching::new(magnitudes).is_rounded
        {
            matched = |matrix| Matching::exact(matrix).scaling;
            used = self.factor(values, matched, noise)?;
        }
        // Where couplings to one side exceed the diagonal, as in convection, a matching's scales
        // grow exponentially along the flow, and can make a sound matrix look singular.
        let nullity = self.nullity();
        if nullity > 0
            && self.tree.form == Form::General
            && used.spread_over(&Scaling::by_maxima(magnitudes)) > SCALE_DRIFT
            && (self.factor(values, Scaling::by_maxima, noise).is_err()
                || self.nullity() >= nullity)
        {
            self.factor(values, matched, noise)?;
        }
        Ok(())
    }

    /// Scales and factors a matrix, and orders it again by a matching if its pivots are refused.
    /// Returns the scaling that it has used, which for L D U is the one that `scale` gives.
    pub(super) fn factor(
        &mut self,
        values: Values,
        scale: Scale,
        noise: f64,
    ) -> Result<Scaling, DirectError> {
        self.settings.spare_bytes(&self.analysis)?;
        let scaling = match self.factor_as_ordered(values, self.scaling_by(values.1, scale), false)
        {
            Ok(scaling) => scaling,
            Err(_) => {
                let mut analysis = Analysis::matched(values.1, self.analysis.kind);
                self.settings.spare_bytes(&analysis)?;
                analysis.seconds = self.analysis.seconds;
                (self.tree, self.analysis) = (analysis.tree(values.1), analysis);
                let needed = self.settings.max_bytes.saturating_add(1);
                let outcome = self.factor_as_ordered(values, scale(values.1), true);
                outcome.map_err(|refusal| match refusal {
                    Refusal::Memory => DirectError::Memory { needed },
                    Refusal::Pivots | Refusal::Precision => DirectError::NotFinite,
                })?
            }
        };
        if !self.factors.pivots().iter().all(|pivot| pivot.is_finite()) {
            return Err(DirectError::NotFinite);
        }
        strike_rounded_zeros(&mut *self.factors, noise, &mut self.vector);
        self.null_space = NullSpace::new(&mut *self.factors, &self.scaling.rows);
        Ok(scaling)
    }

    /// The scaling for the present form of the factors, which for L D U is the one that `scale` gives.
    fn scaling_by(&self, magnitudes: &Matrix, scale: Scale) -> Scaling {
        match self.tree.form {
            Form::General => scale(magnitudes),
            Form::Symmetric | Form::Hermitian => diagonal_scaling::symmetric(magnitudes)
                .unwrap_or_else(|| Scaling::symmetric(magnitudes)),
        }
    }

    /// For L D U with pivots near the diagonal, the scaling that this gives, if it suits.
    fn scaling_by_diagonal(&self, magnitudes: &Matrix) -> Option<Scaling> {
        let is_near_diagonal = self.tree.form == Form::General && self.analysis.rows.is_none();
        is_near_diagonal.then(|| diagonal_scaling::general(magnitudes))?
    }

    /// The scaling that is tried first.
    pub(super) fn first_scaling(&self, magnitudes: &Matrix) -> Scaling {
        self.scaling_by_diagonal(magnitudes)
            .unwrap_or_else(|| self.scaling_by(magnitudes, BY_MATCHING))
    }

    /// Factors a matrix in the present ordering, and returns the scaling as it has been used.
    /// Unless it is `persistent`, it gives up once delayed pivots add too much work.
    pub(super) fn factor_as_ordered(
        &mut self,
        (matrix, magnitudes): Values,
        mut scaling: Scaling,
        persistent: bool,
    ) -> Result<Scaling, Refusal> {
        let (tree, rows) = (&self.tree, self.analysis.rows.as_deref());
        let spare_bytes = self.settings.spare_bytes(&self.analysis).map_err(|_| Refusal::Memory)?;
        border::scale_down(magnitudes, &mut scaling, tree.form != Form::General);
        let entries = Entries { matrix, scaling: &scaling, rows, tree };
        self.factors.compute(&Job { entries, persistent, spare_bytes })?;

        let parts = self.analysis.kind.parts() as u32;
        let in_real_form = |i: u32| parts * i..parts * (i + 1);
        let original = |&i: &u32| rows.map_or(i, |rows| rows[i as usize]);
        self.rows = self
            .factors
            .order(Side::Lower)
            .iter()
            .map(original)
            .flat_map(in_real_form)
            .collect_vec();
        self.columns =
            self.factors.order(Side::Upper).iter().copied().flat_map(in_real_form).collect_vec();
        let pick = |from: &[f64], order: &[u32]| {
            order.iter().map(|&i| from[(i / parts) as usize]).collect_vec()
        };
        self.scaling = Scaling {
            rows: pick(&scaling.rows, &self.rows),
            columns: pick(&scaling.columns, &self.columns),
        };
        Ok(scaling)
    }
}
