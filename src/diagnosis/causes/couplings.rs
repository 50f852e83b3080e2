//! Anisotropy and jumps, as the slow modes show them.
//!
//! Under both, a mode varies between neighbours far more than its energy shows. Weighing the rows by
//! their diagonals tells the two apart: it hides what varies across a jump, and not what varies across
//! a weak direction.

use super::{Case, Suspicion};
use crate::diagnosis::remedy::{ALONG_THE_THIN_AXIS, DEFAULTS};
use crate::diagnosis::{Cause, Mode};
use crate::tuning::diagnosis::{
    ANISOTROPIC_ROWS, JUMP_RATIO, LONGEST_LINEAR_ROW, MIN_ENERGY, NONSYMMETRIC_SKEW,
    UNEVEN_CONTRAST, WEAK_COUPLING,
};

impl Case<'_> {
    /// The share of the rows in which, within a field, some coupling is weak or has the diagonal's sign.
    fn anisotropic_share(&self) -> f64 {
        let (matrix, fields) =
            (self.matrix, self.plan.block_size.unwrap_or(1) * self.matrix.parts());
        let is_anisotropic = |&i: &usize| {
            let ((columns, values), sign) = (matrix.row(i), -matrix.get(i, i).signum());
            let own = |&(&j, &a): &(&u32, &f64)| {
                j as usize != i && a != 0.0 && j as usize % fields == i % fields
            };
            let couplings = columns.iter().zip(values).filter(own).map(|(_, a)| sign * a);
            couplings.clone().fold(f64::INFINITY, f64::min)
                < WEAK_COUPLING * couplings.fold(0.0, f64::max)
        };
        (0..matrix.rows()).filter(is_anisotropic).count() as f64 / matrix.rows() as f64
    }

    /// The largest ratio of two measures among the slow modes.
    fn contrast(&self, measures: impl Fn(&Mode) -> [f64; 2]) -> f64 {
        let ratio = |[above, below]: [f64; 2]| above / below.abs().max(MIN_ENERGY);
        self.slow.iter().map(|mode| ratio(measures(mode))).fold(0.0, f64::max)
    }

    /// Whether some slow mode varies mostly between rows of very different sizes.
    pub(super) fn varies_across_jumps(&self) -> bool {
        let properties = &self.spectrum.properties;
        properties.symmetric
            && properties.largest_row_norm > JUMP_RATIO * properties.smallest_row_norm
            && self.contrast(|mode| [mode.roughness, mode.weighted_roughness]) >= UNEVEN_CONTRAST
    }

    pub(super) fn uneven_couplings(&self) -> Option<Suspicion> {
        // Neighbouring edges point any way, so their differences mean nothing.
        if self.signs.has_edges {
            return None;
        }
        self.islands().or_else(|| self.anisotropy())
    }

    fn islands(&self) -> Option<Suspicion> {
        let properties = &self.spectrum.properties;
        let evidence = format!(
            "The rows differ in size by {:.0e}, and the slow modes vary mostly where large rows meet \
             small ones: they live on islands that the transfers cut across.",
            properties.largest_row_norm / properties.smallest_row_norm
        );
        let classical = "coarsening.kind=classical coarsening.strength=auto";
        let remedies = [DEFAULTS, classical, "filter.kind=mggb"];
        self.varies_across_jumps().then(|| Suspicion::tentative(Cause::Jumps, evidence, &remedies))
    }

    fn anisotropy(&self) -> Option<Suspicion> {
        let properties = &self.spectrum.properties;
        let contrast = self.contrast(|mode| [mode.weighted_roughness, mode.energy]);
        if contrast < UNEVEN_CONTRAST {
            return None;
        }
        let varies = format!(
            "The slow modes vary up to {contrast:.0} times more between neighbours than their energy shows"
        );
        if let Some(share) = self.signs.flat_share {
            let evidence = format!(
                "{varies}, and {:.0} % of the nodes are held along one axis, as between flat cells.",
                100.0 * share
            );
            return Some(Suspicion::tentative(Cause::FlatCells, evidence, ALONG_THE_THIN_AXIS));
        }
        // A rotation has no energy either, and elements of high order have uneven couplings anyway.
        let fields = self.plan.block_size.unwrap_or(1) * self.matrix.parts();
        let is_wide = properties.entries > LONGEST_LINEAR_ROW * fields * properties.rows;
        if self.signs.is_elastic || self.signs.family.is_some() || is_wide {
            return None;
        }
        let share = self.anisotropic_share();
        let is_nearly_symmetric =
            properties.symmetric || properties.block_size == 1 && self.skew() < NONSYMMETRIC_SKEW;
        let evidence = format!(
            "{varies}, and {:.0} % of the rows couple far more strongly in one direction. A point smoother \
             smooths only along that direction, and the coarse levels miss what oscillates across it.",
            100.0 * share
        );
        let remedies = [
            DEFAULTS,
            "coarsening.kind=black-box smoother.kind=line",
            "coarsening.kind=classical coarsening.strength=auto",
            "smoother.kind=ilu",
        ];
        (share > ANISOTROPIC_ROWS && is_nearly_symmetric)
            .then(|| Suspicion::tentative(Cause::Anisotropy, evidence, &remedies))
    }
}
