//! What the matrix shows of its elements, cells and materials, and the cycle does not allow for.

use super::{Case, Suspicion};
use crate::Properties;
use crate::diagnosis::Cause;
use crate::diagnosis::remedy::{ALONG_THE_THIN_AXIS, DEFAULTS};
use crate::multigrid::coarsen::elements::{Family, survey};
use crate::options::{CoarseningKind, Elements, Options, SmootherKind};
use crate::solver::{has_edge_elements, misses_the_kernel};
use crate::sparse::Matrix;
use crate::sparse::elasticity::{is_elastic, rotations};
use crate::survey::stiffness;
use crate::tuning::diagnosis::{BENDING_ROUGHNESS, STRENGTH_AT_JUMPS};
use crate::tuning::elements::LAGRANGE_ROW_SUM;
use crate::tuning::planning::{STRENGTH, STRENGTH_OF_STRETCHED_ELEMENTS};

/// What the planner's own tests find in the matrix, whatever the options have let it make of that.
pub(super) struct Signs<'a> {
    /// The one that the hierarchy is built on.
    matrix: &'a Matrix,
    /// The unknowns of a node.
    size: usize,
    pub has_edges: bool,
    pub family: Option<Family>,
    pub is_elastic: bool,
    /// The share of the nodes between flat cells, and of those at a jump, where it matters.
    pub flat_share: Option<f64>,
    jump_share: Option<f64>,
}

impl<'a> Signs<'a> {
    pub fn of(matrix: &'a Matrix, properties: &'a Properties, plan: &Options) -> Self {
        let (matrix, seen) = properties.stand_in(matrix);
        let (matrix, seen) =
            seen.hidden_nodes().map_or((matrix, seen), |it| (&it.matrix, &it.properties));
        let is_readable = seen.looks_definite() && !matrix.is_complex();
        let has_edges = plan.gradient.is_some() || is_readable && has_edge_elements(matrix);
        let has_nodes = is_readable && !has_edges;
        let size = plan.block_size.filter(|&size| size > 1).unwrap_or(seen.block_size);
        let family = if !has_nodes {
            None
        } else if survey::is_high_order(matrix, size, LAGRANGE_ROW_SUM) {
            Some(Family::HighOrder)
        } else {
            survey::is_discontinuous(matrix, plan.coordinates.as_ref())
                .then_some(Family::Discontinuous)
        };
        // The penalty between discontinuous cells would pass for a jump.
        let is_continuous = has_nodes && family != Some(Family::Discontinuous);
        Self {
            matrix,
            size,
            has_edges,
            family,
            is_elastic: is_continuous
                && (2..=3).contains(&size)
                && is_elastic(matrix, size, |_| true),
            flat_share: is_continuous
                .then(|| stiffness::flat_cells(matrix, size, family.is_some()))
                .flatten(),
            jump_share: is_continuous.then(|| stiffness::jumps(matrix, size)).flatten(),
        }
    }

    pub fn edge_elements(&self, named: &Options, plan: &Options) -> Option<Suspicion> {
        if !self.has_edges {
            return None;
        }
        let is_wrong = |gradient| {
            !self.matrix.is_complex()
                && misses_the_kernel(self.matrix, gradient)
                && has_edge_elements(self.matrix)
        };
        let is_used = plan.coarsening.kind == CoarseningKind::AuxiliarySpace;
        let (lack, missing_inputs): (_, &[_]) = match (&named.gradient, &named.coordinates) {
            (None, _) => (
                "Auxiliary spaces on the vertices do, and are made from the discrete `gradient` and the \
                 vertices' `coordinates`.",
                &["gradient", "coordinates"],
            ),
            (Some(gradient), _) if is_wrong(gradient) => (
                "The given `gradient` is not one that the matrix annihilates. Check that both number and \
                 direct the edges in the same way.",
                &["gradient"],
            ),
            (Some(_), None) => (
                "Auxiliary spaces on the vertices do, but need the vertices' `coordinates` too.",
                &["coordinates"],
            ),
            (Some(_), Some(_)) if is_used => return None,
            (Some(_), Some(_)) => {
                ("Auxiliary spaces on the vertices do, and the options rule them out.", &[])
            }
        };
        let evidence = format!(
            "The matrix nearly annihilates the gradient of each vertex, as curl–curl on edge elements \
             does. No smoother and no coarsening of the edges removes such errors. {lack}"
        );
        let auxiliary =
            "method=multigrid coarsening.kind=auxiliary-space scaling=auto block_size=auto";
        let remedies: &[_] = if named.gradient.is_some() { &[DEFAULTS, auxiliary] } else { &[] };
        Some(Suspicion {
            missing_inputs,
            ..Suspicion::new(Cause::EdgeElements, evidence, remedies)
        })
    }
}

impl Case<'_> {
    /// How many of the first levels reduce the discretisation.
    fn reducing_levels(&self) -> usize {
        match self.plan.coarsening.elements {
            Elements::HighOrder => 1,
            Elements::Discontinuous => 2,
            Elements::Auto | Elements::Ignored => usize::from(self.plan.prolongation.is_some()),
        }
    }

    /// Whether `coarsening.kind` makes any level.
    fn coarsens_algebraically(&self) -> bool {
        self.levels > 1 + self.reducing_levels()
    }

    fn aggregates(&self) -> bool {
        use CoarseningKind::{Aggregation, SmoothedAggregation};
        matches!(self.plan.coarsening.kind, SmoothedAggregation | Aggregation)
    }

    pub(super) fn elements(&self) -> Option<Suspicion> {
        let (cause, evidence, remedy) = match self.signs.family? {
            _ if self.reducing_levels() > 0 => return None,
            Family::HighOrder => (
                Cause::HighOrderElements,
                "Many nodes lie between vertices, as those of quadratic and cubic elements do. The sizes of \
                 their couplings mislead a coarsening, and the cycle does not first reduce them to linear \
                 elements.",
                "coarsening.elements=high-order",
            ),
            Family::Discontinuous => (
                Cause::DiscontinuousElements,
                "Neighbouring cells each have an unknown at the same point, as discontinuous Galerkin \
                 elements do. The penalty between them hides continuous errors from the smoother, and the \
                 cycle does not first reduce the elements to continuous ones.",
                "coarsening.elements=discontinuous",
            ),
        };
        Some(Suspicion::new(cause, evidence, &[remedy, DEFAULTS]))
    }

    fn follows_the_thin_axis(&self) -> bool {
        let coarsening = &self.plan.coarsening;
        coarsening.kind == CoarseningKind::BlackBox
            || self.plan.smoother.kind == SmootherKind::Line
            || !self.aggregates() && coarsening.strength >= Some(STRENGTH_OF_STRETCHED_ELEMENTS)
    }

    pub(super) fn flat_cells(&self) -> Option<Suspicion> {
        let share = self.signs.flat_share?;
        let is_jacobi =
            matches!(self.plan.smoother.kind, SmootherKind::Jacobi | SmootherKind::L1Jacobi);
        let jacobi = "Those couplings leave Jacobi only a small weight, so it hardly damps what \
                      oscillates from one column of cells to the next.";
        let across = "The coarsening takes those for strong, and joins nodes across the thin axis, where \
                      the error is not smooth.";
        let fault = match (self.follows_the_thin_axis(), is_jacobi) {
            (true, false) => return None,
            (true, true) => jacobi.into(),
            (false, false) => across.into(),
            (false, true) => format!("{across} {jacobi}"),
        };
        let evidence = format!(
            "{:.0} % of the nodes are held along one axis, and have couplings of the diagonal's sign across \
             it. Flat cells give that, as does a material that is far stiffer along the axis. {fault}",
            100.0 * share
        );
        let suspicion = Suspicion::new(Cause::FlatCells, evidence, ALONG_THE_THIN_AXIS);
        Some(Suspicion { is_certain: is_jacobi, ..suspicion })
    }

    pub(super) fn jumps(&self) -> Option<Suspicion> {
        let strength = self.plan.coarsening.strength.filter(|&it| it < STRENGTH_AT_JUMPS)?;
        if !self.aggregates() || !self.coarsens_algebraically() || self.signs.has_edges {
            return None;
        }
        let seen = match self.signs.jump_share {
            Some(share) => {
                format!(
                    "{:.0} % of the nodes lie at a jump in stiffness or conductivity",
                    100.0 * share
                )
            }
            // A few small inclusions escape the sample.
            None if self.signs.family.is_none() && self.varies_across_jumps() => {
                "The slow modes vary mostly at a jump in stiffness or conductivity".into()
            }
            None => return None,
        };
        let evidence = format!(
            "{seen}. With a strength threshold of {strength}, aggregates cross it, so the coarse levels \
             cannot move a stiff part by itself."
        );
        let threshold = format!("coarsening.strength={STRENGTH}");
        // Between flat cells a threshold leaves aggregates tiny, and their set-up cannot be cut short.
        let count = if self.signs.flat_share.is_some() { 1 } else { 2 };
        let suspicion = Suspicion::new(Cause::Jumps, evidence, &[DEFAULTS, &threshold][..count]);
        Some(Suspicion { is_certain: self.signs.jump_share.is_some(), ..suspicion })
    }

    pub(super) fn rigid_body(&self) -> Option<Suspicion> {
        let (plan, size) = (self.plan, self.signs.size);
        let given = (plan.nullspace.as_ref().map(|vectors| vectors.columns()))
            .or(plan.complex_nullspace.as_ref().map(|vectors| vectors.columns()));
        let (needed, is_flat) = (size + rotations(size), self.signs.flat_share.is_some());
        // Between flat cells, what oscillates across the thin axis has little energy too.
        let is_deformation = self.is_smooth()
            && (!is_flat
                || self.follows_the_thin_axis() && self.slow[0].roughness < BENDING_ROUGHNESS);
        let finds_modes = plan.coarsening.candidates >= Some(rotations(size));
        if !(self.signs.is_elastic && self.coarsens_algebraically() && is_deformation)
            || finds_modes
        {
            return None;
        }
        let (lack, missing_inputs): (String, &[_]) = match (given, &self.named.coordinates) {
            (Some(count), _) if count < needed => (
                format!("The `nullspace` has {count} of the {needed} rigid-body modes."),
                &["nullspace"],
            ),
            (None, None) => (
                format!(
                    "The nodes' `coordinates` give them, as does a `nullspace` of the {needed} rigid-body modes."
                ),
                &["coordinates"],
            ),
            // The modes are in use, or the matrix does not annihilate those of the coordinates.
            _ if self.aggregates() => return None,
            _ => ("Only aggregation makes use of rigid-body modes.".into(), &[]),
        };
        let evidence = format!(
            "The matrix has the rows of an elastic body with {size} unknowns a node, and its slow modes are \
             deformations of little energy. The coarse levels hold translations but no rotations. {lack}"
        );
        let candidates = format!("coarsening.candidates={}", rotations(size));
        let remedies = [
            DEFAULTS,
            &candidates,
            "filter.kind=mggb",
            "filter.kind=mggb filter.vectors=30",
            "cycle=w smoother.direction=symmetric",
        ];
        let suspicion = Suspicion::new(Cause::MissingRigidBodyModes, evidence, &remedies);
        Some(Suspicion { missing_inputs, is_certain: !is_flat, ..suspicion })
    }
}
