//! Rigid-body modes that the solver makes from the coordinates.

use super::problem::Problem;
use crate::exec::memory::CollectVec;
use crate::multigrid::coarsen::rigid_body_modes_across;
use crate::options::{CoarseningKind, Method, Options, Transfers};
use crate::policy::{Decision, HiddenNodes};
use crate::precond::Combination;
use crate::sparse::elasticity::{annihilates, is_elastic};
use crate::sparse::{ComplexDenseMatrix, DenseMatrix, Matrix, structure};
use crate::tuning::signatures::NO_EXTENT;

/// What the solver has put among the user's options.
#[derive(Clone, Copy, Default)]
pub(super) struct Derived {
    pub nullspace: bool,
    pub block_size: bool,
}

impl Derived {
    pub fn decision(self) -> Option<Decision> {
        let reason = "a node has an unknown for each axis, and the matrix nearly annihilates them";
        self.nullspace.then(|| Decision::new("rigid-body modes from the coordinates", reason))
    }

    /// Takes it out again.
    pub fn withdraw(&mut self, options: &mut Options) {
        options.nullspace.take_if(|_| self.nullspace);
        options.block_size.take_if(|_| self.block_size);
        *self = Self::default();
    }
}

/// Whether the options leave room for near-null vectors of the solver's own.
pub(super) fn would_use_modes(options: &Options) -> bool {
    use CoarseningKind::{Air, BlackBox, Classical};
    let coarsening = &options.coarsening;
    options.nullspace.is_none()
        && options.gradient.is_none()
        && matches!(options.method, Method::Auto | Method::Multigrid)
        && !matches!(coarsening.kind, Classical | Air | BlackBox)
        && coarsening.transfers != Transfers::FieldWise
        && coarsening.aggressive_levels.is_none()
}

impl Problem {
    /// The unknowns of a node, as the options name them or else as the pattern shows them.
    pub fn node_size(&self) -> usize {
        let found = self
            .properties
            .complex()
            .map_or(self.properties.stand_in(&self.matrix).1.block_size, |it| it.block_size);
        self.named.block_size.unwrap_or(found)
    }

    /// Gives the options the rigid-body modes, if the coordinates and the matrix are those of an
    /// elastic body. It is collective.
    pub fn derive_modes(&mut self) {
        let Some((modes, size)) = self.rigid_body_modes() else { return };
        self.derived = Derived { nullspace: true, block_size: size != self.node_size() };
        if self.derived.block_size {
            self.named.block_size = Some(size);
        }
        self.named.nullspace = Some(match self.matrix.is_complex() {
            true => ComplexDenseMatrix::from(&modes).into_real_form(),
            false => modes,
        });
    }

    /// The modes and the unknowns of a node, if the modes suit the matrix.
    fn rigid_body_modes(&self) -> Option<(DenseMatrix, usize)> {
        let coordinates =
            self.named.coordinates.as_ref().filter(|_| would_use_modes(&self.named))?;
        let (seen, of_seen) = self.properties.stand_in(&self.matrix);
        if let Some(HiddenNodes { map, matrix, .. }) = of_seen.hidden_nodes() {
            let map = Some(map)
                .filter(|_| of_seen.symmetric || structure::is_nearly_symmetric(matrix))?;
            let points = map.coordinates(coordinates);
            let has_points = matrix.ranks().every(points.is_some());
            let modes = modes_if_elastic(matrix, &points.filter(|_| has_points)?, map.size)?;
            return Some((modes.select_nodes(map.places(), map.len()), self.node_size()));
        }
        let matrix = match seen.is_complex() {
            true => Combination::RealPart.of(seen, &seen.complex_pattern()),
            false => seen.clone(),
        };
        let ranks = matrix.ranks();
        let own = matrix.rows().checked_div(coordinates.rows()).unwrap_or(0);
        let per_point = ranks.max([own as f64])[0] as usize;
        // A pattern whose zeros have been dropped may hide the nodes that the coordinates show.
        let is_hidden = self.named.block_size.is_none() && self.node_size() == 1;
        let size = if is_hidden { per_point } else { self.node_size() };
        if !(2..=3).contains(&size) || ![1, size].contains(&per_point) {
            return None;
        }
        // A flow couples its velocities too, but far from symmetrically.
        let is_symmetric =
            self.properties.kind().has_symmetry() || structure::is_nearly_symmetric(&matrix);
        let points =
            if size == per_point { coordinates.clone() } else { firsts(coordinates, size) };
        is_symmetric.then(|| modes_if_elastic(&matrix, &points, size))?.map(|modes| (modes, size))
    }
}

/// The rigid-body modes of nodes of `size` unknowns, if the matrix nearly annihilates them. It is
/// collective.
fn modes_if_elastic(
    matrix: &Matrix,
    coordinates: &DenseMatrix,
    size: usize,
) -> Option<DenseMatrix> {
    let mut axes = with_extent(matrix, coordinates);
    // A reversed numbering, such as that of reverse Cuthill–McKee, reverses the components too.
    let in_order = (axes.len() == size).then(|| modes_along(matrix, &axes))?;
    axes.reverse();
    in_order.or_else(|| modes_along(matrix, &axes))
}

/// The same, given the coordinate along each component.
fn modes_along(matrix: &Matrix, axes: &[&[f64]]) -> Option<DenseMatrix> {
    let size = axes.len();
    let rotates = |node: usize| {
        let arm = |j: usize, axis: usize| axes[axis][j] - axes[axis][node];
        (0..size).flat_map(|a| (0..a).map(move |b| (a, b))).all(|(a, b)| {
            annihilates((matrix, size, node), |j, c| {
                f64::from(c == a) * arm(j, b) - f64::from(c == b) * arm(j, a)
            })
        })
    };
    let values = is_elastic(matrix, size, rotates)
        .then(|| axes.iter().copied().flatten().copied().collect_vec())?;
    let points = DenseMatrix::from_columns(axes[0].len(), size, values).ok()?;
    rigid_body_modes_across(matrix.ranks(), &points).ok()
}

/// The coordinates of the first of each `size` unknowns.
fn firsts(coordinates: &DenseMatrix, size: usize) -> DenseMatrix {
    let rows = (0..coordinates.rows() as u32).step_by(size).collect_vec();
    coordinates.select_nodes(&rows, coordinates.rows())
}

/// The coordinates along each axis on which the mesh has an extent. It is collective.
fn with_extent<'a>(matrix: &Matrix, coordinates: &'a DenseMatrix) -> Vec<&'a [f64]> {
    let extent = |axis: &'a [f64]| {
        let most = |sign: f64| axis.iter().fold(f64::MIN, |most, x| most.max(sign * x));
        let [below, above] = matrix.ranks().max([most(-1.0), most(1.0)]);
        (axis, above + below)
    };
    let axes =
        Vec::from_iter((0..coordinates.columns()).map(|axis| extent(coordinates.column(axis))));
    let largest = axes.iter().fold(0.0, |most, axis| axis.1.max(most));
    axes.into_iter().filter(|axis| axis.1 > NO_EXTENT * largest).map(|axis| axis.0).collect()
}
