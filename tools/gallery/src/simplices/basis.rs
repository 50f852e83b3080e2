//! Lagrange functions and quadrature on a simplex, in barycentric coordinates.

use super::Vector;

/// All ways to write `total` as so many `parts`.
fn compositions(total: usize, parts: usize) -> Vec<Vec<usize>> {
    if parts == 1 {
        return vec![vec![total]];
    }
    let after = |first| {
        compositions(total - first, parts - 1)
            .into_iter()
            .map(move |rest| [vec![first], rest].concat())
    };
    (0..=total).flat_map(after).collect()
}

/// Grundmann and Möller's points on a simplex of so many `vertices`, with weights that sum to 1. The
/// rule is exact up to the degree 2 `index` + 1.
pub(super) fn quadrature(vertices: usize, index: usize) -> Vec<(Vec<f64>, f64)> {
    let factorial = |n: usize| (1..=n).map(|k| k as f64).product::<f64>();
    let mut rule = Vec::new();
    for i in 0..=index {
        let denominator = (2 * (index - i) + vertices) as f64;
        let weight = (-1f64).powi(i as i32)
            * denominator.powi(2 * index as i32 + 1)
            * factorial(vertices - 1)
            / (4f64.powi(index as i32) * factorial(i) * factorial(2 * index + vertices - i));
        for parts in compositions(index - i, vertices) {
            rule.push((parts.iter().map(|&k| (2 * k + 1) as f64 / denominator).collect(), weight));
        }
    }
    rule
}

/// The Lagrange functions of one degree.
pub(super) struct Basis {
    degree: usize,
    /// For each function, how often each vertex counts in the mean that is its node.
    nodes: Vec<Vec<usize>>,
}

impl Basis {
    pub fn new(dimensions: usize, degree: usize) -> Self {
        Self { degree, nodes: compositions(degree, dimensions + 1) }
    }

    /// For each function on a `cell`, the vertices whose mean is its node.
    pub fn nodes_of(&self, cell: &[usize]) -> impl Iterator<Item = Vec<usize>> {
        let repeated = |(&vertex, &count): (&usize, &usize)| std::iter::repeat_n(vertex, count);
        self.nodes.iter().map(move |counts| cell.iter().zip(counts).flat_map(repeated).collect())
    }

    /// Each function's value and gradient at a `point`, given the `gradients` of its coordinates.
    pub fn at(&self, point: &[f64], gradients: &[Vector]) -> Vec<(f64, Vector)> {
        let function = |counts: &Vec<usize>| {
            let (mut value, mut gradient) = (1.0, [0.0; 3]);
            for (k, step) in
                counts.iter().enumerate().flat_map(|(k, &n)| (0..n).map(move |m| (k, m as f64)))
            {
                let slope = self.degree as f64 / (step + 1.0);
                let factor = slope * point[k] - step / (step + 1.0);
                gradient =
                    std::array::from_fn(|i| factor * gradient[i] + value * slope * gradients[k][i]);
                value *= factor;
            }
            (value, gradient)
        };
        self.nodes.iter().map(function).collect()
    }

    /// ∫ ∂ᵢφ ∂ⱼψ over a cell of some volume and gradients, for each pair of functions.
    pub fn stiffness(&self, (volume, gradients): &(f64, Vec<Vector>)) -> Vec<Vec<[Vector; 3]>> {
        let mut pairs = vec![vec![[[0.0; 3]; 3]; self.nodes.len()]; self.nodes.len()];
        for (point, weight) in quadrature(gradients.len(), self.degree - 1) {
            let functions = self.at(&point, gradients);
            for (row, (_, phi)) in pairs.iter_mut().zip(&functions) {
                for (pair, (_, psi)) in row.iter_mut().zip(&functions) {
                    (0..9).for_each(|k| {
                        pair[k / 3][k % 3] += volume * weight * (phi[k / 3] * psi[k % 3])
                    });
                }
            }
        }
        pairs
    }
}

/// ∫ ∇φ · ∇ψ, from the integrals of a pair's derivatives.
pub(super) fn laplacian(pair: &[Vector; 3]) -> f64 {
    pair[0][0] + pair[1][1] + pair[2][2]
}
