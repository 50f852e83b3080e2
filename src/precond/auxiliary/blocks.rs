//! The blocks of [G Π]ᵀ A [G Π]: the matrices of the two nodal spaces, and their couplings.

use std::ops::Range;
use std::sync::Arc;

use crate::comm::Halo;
use crate::exec::memory::{self, CollectVec, Grow};
use crate::multigrid::Projected;
use crate::sparse::distributed::HaloRows;
use crate::sparse::rows::Rows;
use crate::sparse::{Block, BlockMatrix, small};
use crate::tuning::edges::{
    COUPLED_MASS, DEGENERATE_SHARE, DEGENERATE_SHIFT, GRADIENT_SHIFT, INTERFACE_SHIFT,
    LEAST_MASS_IN_SINGLE, MOST_NOISE, NOISE_MARGIN, SHIFT_IN_SINGLE, VECTOR_SHIFT,
};

/// The place of a vertex that the space of gradients leaves out.
const ABSENT: u32 = u32::MAX;

/// The product, and the vertices whose gradients have energy.
///
/// Curl–curl annihilates a gradient, so GᵀAG is what the mass term leaves. Where there is none, it
/// holds rounding errors alone, and the vertex is left out.
pub(super) struct Blocks<'a> {
    projected: &'a Projected,
    /// The values in a block of the product.
    len: usize,
    /// Each vertex's and each ghost's entry of GᵀAG, as a share of its scale.
    masses: Vec<f64>,
    /// The share of a vertex's scale below which its entry of GᵀAG counts as zero.
    pub floor: f64,
    /// The share by which each diagonal entry of GᵀAG grows.
    shift: f64,
    /// The vertices in the space of gradients, in rising order.
    pub with_mass: Vec<u32>,
    /// Their halo, and the place of each vertex and each ghost in it.
    pub halo: Arc<Halo>,
    places: Vec<u32>,
}

impl<'a> Blocks<'a> {
    /// `least_mass` is the lowest floor that the precision of the cycle permits. It is collective.
    pub fn new(projected: &'a Projected, least_mass: f64) -> Self {
        let Projected { rows: HaloRows { own: matrix, halo }, scales } = projected;
        let (len, vertices) = (matrix.block().len(), 0..matrix.nodes());
        let diagonal = |v| matrix.pattern().find(v, v).map_or(0.0, |at| matrix.values()[at * len]);
        // An empty row gives NaN, which passes no comparison.
        let mut masses = memory::collect(vertices.clone().map(|v| diagonal(v) / scales[v]));
        halo.complete(&mut masses, 1);
        let [floor] = halo.ranks.max([least_mass.max(NOISE_MARGIN * noise(projected, &masses))]);
        // Beside a negative mass term, as in a wave problem, vertices on the boundary are positive.
        let count = |sign: f64| vertices.clone().filter(|&v| sign * masses[v] > floor).count();
        let [positive, negative] = halo.ranks.counted([1.0, -1.0].map(count));
        let sign = if positive >= negative { 1.0 } else { -1.0 };
        let with_mass: Vec<u32> =
            vertices.filter(|&v| sign * masses[v] > floor).map(|v| v as u32).collect_vec();
        let mut places = memory::filled(ABSENT, matrix.nodes());
        with_mass.iter().zip(0..).for_each(|(&v, place)| places[v as usize] = place);
        let (halo, of_ghosts) =
            halo.renumbered(with_mass.len(), |v| Some(places[v]).filter(|&at| at != ABSENT));
        places.add_all(of_ghosts.into_iter().map(|place| place.unwrap_or(ABSENT)));
        let shift = if least_mass < LEAST_MASS_IN_SINGLE { 0.0 } else { SHIFT_IN_SINGLE };
        Self { projected, len, masses, floor, shift, with_mass, halo: Arc::new(halo), places }
    }

    /// The components of u at a vertex.
    pub fn axes(&self) -> usize {
        self.projected.rows.own.block().height() - 1
    }

    /// The blocks in a vertex's row, each with its column.
    fn row(&self, vertex: usize) -> impl Iterator<Item = (usize, &[f64])> {
        let (columns, values) = self.projected.rows.own.row(vertex, self.len);
        columns.iter().map(|&j| j as usize).zip(values.chunks_exact(self.len))
    }

    /// GᵀAG on the vertices with mass.
    ///
    /// A constant has no gradient, and on a conductor in a region without mass it has no energy. The
    /// diagonal is raised a little, so that no cycle divides by the rounding errors of such a mode.
    pub fn of_gradients(&self) -> HaloRows {
        let (count, room) = (self.with_mass.len(), self.projected.rows.own.pattern().entries());
        let (pattern, values) = Rows::build([count, self.halo.known()], room, 1, &|range, rows| {
            for v in self.with_mass[range].iter().map(|&v| v as usize) {
                let is_on_interface = self.row(v).any(|(j, _)| self.places[j] == ABSENT);
                for (j, block) in self.row(v).filter(|(j, _)| self.places[*j] != ABSENT) {
                    let mut value = block[0];
                    if j == v {
                        let shift = GRADIENT_SHIFT * self.floor * self.projected.scales[v];
                        value += shift.copysign(value);
                        value += if is_on_interface { INTERFACE_SHIFT } else { self.shift } * value;
                    }
                    rows.indices.add(self.places[j]);
                    rows.values.add(value);
                }
                rows.end_row();
            }
        });
        HaloRows {
            own: BlockMatrix::new(pattern, Block::square(1), values),
            halo: self.halo.clone(),
        }
    }

    /// −ΠᵀAG and −GᵀAΠ, without the gradients whose mass is too small for them to matter.
    pub fn couplings(&self) -> [BlockMatrix; 2] {
        let (product, axes) = (&self.projected.rows.own, self.axes());
        let (vertices, count, room) =
            (product.nodes(), self.with_mass.len(), product.pattern().entries());
        let matters = |vertex: usize| {
            self.places[vertex] != ABSENT && self.masses[vertex].abs() > COUPLED_MASS
        };
        let to_vectors = |range: Range<usize>, rows: &mut Rows| {
            for v in range {
                for (j, block) in self.row(v).filter(|(j, _)| matters(*j)) {
                    rows.indices.add(self.places[j]);
                    rows.values.add_all(block[1..=axes].iter().map(|value| -value));
                }
                rows.end_row();
            }
        };
        let to_gradients = |range: Range<usize>, rows: &mut Rows| {
            for &v in &self.with_mass[range] {
                for (j, block) in self.row(v as usize).take_while(|_| matters(v as usize)) {
                    rows.indices.add(j as u32);
                    rows.values.add_all((1..axes + 1).map(|column| -block[column * (axes + 1)]));
                }
                rows.end_row();
            }
        };
        let (pattern, values) = Rows::build([vertices, self.halo.known()], room, axes, &to_vectors);
        let first = BlockMatrix::new(pattern, Block::Dense { height: axes, width: 1 }, values);
        let (pattern, values) =
            Rows::build([count, product.pattern().columns()], room, axes, &to_gradients);
        [first, BlockMatrix::new(pattern, Block::Dense { height: 1, width: axes }, values)]
    }
}

/// ΠᵀAΠ, in the storage of the product. `floor` is the share of an entry that may be an error.
///
/// Its diagonal is raised too, since Π may map a field to a gradient.
pub(super) fn of_vectors(HaloRows { own: product, halo }: HaloRows, floor: f64) -> HaloRows {
    let mut matrix = product.without_first_field();
    let (pattern, axes) = (matrix.pattern().clone(), matrix.block().height());
    matrix.update(&|vertices, values| {
        let first = pattern.starts()[vertices.start];
        for at in vertices.filter_map(|v| pattern.find(v, v)) {
            let block = &mut values[(at - first) * axes * axes..][..axes * axes];
            let shift = VECTOR_SHIFT.max(floor) * block.iter().step_by(axes + 1).sum::<f64>();
            block.iter_mut().step_by(axes + 1).for_each(|diagonal| *diagonal += shift);
            stiffen(block, axes);
        }
    });
    HaloRows { own: matrix, halo }
}

/// Gives energy to any direction that a vertex's own block all but annihilates, so that the block can be
/// inverted in `f32`. Π is blind to a direction at right angles to all of the vertex's edges, as at a
/// boundary vertex with one edge, or on a flat sheet in space.
///
/// With B scaled to a unit diagonal, (δ (B + δ)⁻¹)² is near 1 on those directions and near 0 on others.
fn stiffen(block: &mut [f64], axes: usize) {
    let ([mut inverse, mut square], mut roots) = ([[0.0; 9]; 2], [0.0; 3]);
    (0..axes).for_each(|k| roots[k] = block[k * (axes + 1)].abs().sqrt());
    if !roots[..axes].iter().all(|root| root.is_normal()) {
        return;
    }
    let (sign, scale) = (block[0].signum(), |at: usize| roots[at / axes] * roots[at % axes]);
    for (at, value) in block.iter().enumerate() {
        inverse[at] = sign * value / scale(at) / DEGENERATE_SHARE + f64::from(at % (axes + 1) == 0);
    }
    small::invert(&mut inverse, axes);
    small::add_product(&mut square, &inverse, &inverse, [axes; 3]);
    for (at, value) in block.iter_mut().enumerate() {
        *value += sign * DEGENERATE_SHIFT * square[at] * scale(at);
    }
}

/// The size of the errors in GᵀAG as a share of the vertices' scales, given its diagonal as such shares.
///
/// They are far above rounding if the matrix was written with few digits. No entry of a semidefinite
/// matrix exceeds the geometric mean of its two diagonal entries, so one that does is an error.
fn noise(
    Projected { rows: HaloRows { own: matrix, .. }, scales }: &Projected,
    masses: &[f64],
) -> f64 {
    let (len, mut noise) = (matrix.block().len(), 0.0f64);
    let roots = memory::collect(scales.iter().map(|scale| scale.sqrt().recip()));
    for v in 0..matrix.nodes() {
        let (columns, values) = matrix.row(v, len);
        for (j, value) in columns.iter().map(|&j| j as usize).zip(values.iter().step_by(len)) {
            let share = value.abs() * roots[v] * roots[j];
            if share < MOST_NOISE && share * share > 2.0 * (masses[v] * masses[j]).abs() {
                noise = noise.max(share);
            }
        }
    }
    noise
}
