//! Maxwell's equations by lowest-order edge elements on triangles and tetrahedra.

use std::collections::BTreeMap;

use vcycle::{DenseMatrix, Matrix};

use crate::random::random_order;
use crate::random_vector;

/// The system of edge elements, with the mesh as the solver takes it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EdgeElements {
    /// The matrix. An unknown is the circulation along an edge.
    pub matrix: Matrix,
    /// A current that circles the z axis through the middle. It has no divergence, so the system has
    /// a solution even without a mass term.
    pub rhs: Vec<f64>,
    /// The discrete gradient, for [`Options::gradient`](vcycle::Options::gradient).
    pub gradient: Matrix,
    /// A row for each vertex, for [`Options::coordinates`](vcycle::Options::coordinates).
    pub coordinates: DenseMatrix,
}

type Vector = [f64; 3];

/// How far an inner vertex may move along each axis, in cells. No element turns over.
const JITTER: f64 = 0.15;

fn dot(a: Vector, b: Vector) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn cross(a: Vector, b: Vector) -> Vector {
    [(1, 2), (2, 0), (0, 1)].map(|(i, j)| a[i] * b[j] - a[j] * b[i])
}

/// A box of cells, each cut into two triangles or six tetrahedra.
struct Simplices<'a> {
    shape: &'a [usize],
    points: Vec<Vector>,
}

impl<'a> Simplices<'a> {
    fn new(shape: &'a [usize]) -> Self {
        let count = shape.iter().map(|cells| cells + 1).product();
        let (shifts, longest) = (random_vector(3 * count, 1), shape.iter().max().unwrap_or(&1));
        let mut mesh = Self { shape, points: vec![[0.0; 3]; count] };
        for vertex in 0..count {
            for (axis, index) in mesh.indices(vertex).enumerate() {
                let reach = if index % shape[axis] == 0 { 0.0 } else { JITTER };
                let shift = reach * (2.0 * shifts[3 * vertex + axis] - 1.0);
                mesh.points[vertex][axis] = (index as f64 + shift) / *longest as f64;
            }
        }
        mesh
    }

    /// The place of a vertex along each axis.
    fn indices(&self, vertex: usize) -> impl Iterator<Item = usize> + use<'a> {
        self.shape.iter().scan(vertex, |rest, cells| {
            let index = *rest % (cells + 1);
            *rest /= cells + 1;
            Some(index)
        })
    }

    fn is_on_boundary(&self, [a, b]: [usize; 2]) -> bool {
        let mut axes = self.indices(a).zip(self.indices(b)).zip(self.shape);
        axes.any(|((a, b), cells)| a == b && a % cells == 0)
    }

    /// The corners of each element: a path along the axes from one corner of a cell to the opposite
    /// one. Neighbouring cells mirror each other, so the vertices differ in their number of edges.
    fn elements(&self) -> Vec<Vec<usize>> {
        let paths: &[&[usize]] = match self.shape.len() {
            2 => &[&[0, 1], &[1, 0]],
            _ => &[&[0, 1, 2], &[0, 2, 1], &[1, 0, 2], &[1, 2, 0], &[2, 0, 1], &[2, 1, 0]],
        };
        let stride = |axis: usize| self.shape[..axis].iter().map(|n| n + 1).product::<usize>();
        let mut elements = Vec::new();
        for cell in 0..self.points.len() {
            let at = Vec::from_iter(self.indices(cell));
            if at.iter().zip(self.shape).any(|(index, cells)| index == cells) {
                continue;
            }
            let first = cell + (0..at.len()).map(|axis| at[axis] % 2 * stride(axis)).sum::<usize>();
            let step = |corner: &mut usize, &axis: &usize| {
                *corner = *corner + stride(axis) - 2 * (at[axis] % 2) * stride(axis);
                Some(*corner)
            };
            let corners = |path: &&[usize]| {
                [first].into_iter().chain(path.iter().scan(first, step)).collect()
            };
            elements.extend(paths.iter().map(corners));
        }
        elements
    }

    /// The volume of an element, and the gradient of each corner's barycentric coordinate.
    fn geometry(&self, corners: &[usize]) -> (f64, [Vector; 4]) {
        let side = |k: usize| match corners.get(k) {
            Some(&corner) => [0, 1, 2].map(|i| self.points[corner][i] - self.points[corners[0]][i]),
            None => [0.0, 0.0, 1.0],
        };
        let determinant = dot(side(1), cross(side(2), side(3)));
        let mut gradients = [[0.0; 3]; 4];
        for k in 1..corners.len() {
            gradients[k] = cross(side(k % 3 + 1), side((k + 1) % 3 + 1)).map(|x| x / determinant);
            gradients[0] = [0, 1, 2].map(|i| gradients[0][i] - gradients[k][i]);
        }
        (determinant.abs() / if corners.len() == 3 { 2.0 } else { 6.0 }, gradients)
    }
}

/// Each pair of an element's corners.
fn pairs(corners: usize) -> impl Iterator<Item = [usize; 2]> {
    (0..corners).flat_map(|j| (0..j).map(move |i| [i, j]))
}

/// curl (ν curl u) + β u in a box, with no tangential field on its boundary.
///
/// `shape` counts the cells along two or three axes, and `material` gives [ν, β] at the middle of an
/// element. The inner vertices are moved at random, and so are the numbers and the directions of the
/// edges. Those on the boundary are left out.
///
/// # Panics
/// If `shape` has another length, or a zero.
pub fn edge_elements(shape: &[usize], material: impl Fn([f64; 3]) -> [f64; 2]) -> EdgeElements {
    assert!(matches!(shape.len(), 2 | 3) && !shape.contains(&0), "give 2 or 3 positive extents");
    let mesh = Simplices::new(shape);
    let elements = mesh.elements();
    let ends = |corners: &[usize], pair: [usize; 2]| {
        let [a, b] = pair.map(|k| corners[k]);
        [a.min(b), a.max(b)]
    };
    // The number of each edge, and the vertex where it starts.
    let mut edges = BTreeMap::new();
    for corners in &elements {
        let all = pairs(corners.len()).map(|pair| ends(corners, pair));
        edges.extend(all.filter(|&edge| !mesh.is_on_boundary(edge)).map(|edge| (edge, (0, 0))));
    }
    let (count, mut signs) = (edges.len(), Vec::new());
    let random = random_order(count, 2).into_iter().zip(random_vector(count, 3));
    for ((&[a, b], place), (number, coin)) in edges.iter_mut().zip(random) {
        let [from, to] = if coin < 0.5 { [a, b] } else { [b, a] };
        *place = (number, from);
        signs.extend([(number, from, -1.0), (number, to, 1.0)]);
    }

    let (mut entries, mut rhs) = (Vec::new(), vec![0.0; count]);
    let far = mesh.points[mesh.points.len() - 1];
    for corners in &elements {
        let ((volume, g), size) = (mesh.geometry(corners), corners.len() as f64);
        let middle = [0, 1, 2].map(|i| corners.iter().map(|&v| mesh.points[v][i] / size).sum());
        let [reluctivity, mass] = material(middle);
        let bump: f64 = (0..shape.len()).map(|i| middle[i] * (far[i] - middle[i])).product();
        // The shape function of the edge from corner i to corner j is λᵢ ∇λⱼ − λⱼ ∇λᵢ.
        let own = Vec::from_iter(pairs(corners.len()).filter_map(|[i, j]| {
            let &(number, from) = edges.get(&ends(corners, [i, j]))?;
            let [i, j] = if corners[i] == from { [i, j] } else { [j, i] };
            Some((number, [i, j], cross(g[i], g[j]).map(|x| 2.0 * x)))
        }));
        let moment = |a: usize, b: usize| (1.0 + f64::from(a == b)) / (size * (size + 1.0));
        for &(row, [i, j], curl) in &own {
            rhs[row] += volume * bump * curl[2];
            for &(column, [k, l], other) in &own {
                let overlap = (moment(i, k) * dot(g[j], g[l]) + moment(j, l) * dot(g[i], g[k]))
                    - (moment(i, l) * dot(g[j], g[k]) + moment(j, k) * dot(g[i], g[l]));
                entries.push((
                    row,
                    column,
                    volume * (reluctivity * dot(curl, other) + mass * overlap),
                ));
            }
        }
    }

    let vertices = mesh.points.len();
    let axes = (0..shape.len()).flat_map(|axis| mesh.points.iter().map(move |point| point[axis]));
    let fits = "the sizes are those of the mesh";
    EdgeElements {
        matrix: Matrix::from_triplets(count, count, entries).expect(fits),
        rhs,
        gradient: Matrix::from_triplets(count, vertices, signs).expect(fits),
        coordinates: DenseMatrix::from_columns(vertices, shape.len(), axes.collect()).expect(fits),
    }
}
