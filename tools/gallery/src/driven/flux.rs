//! Flux-difference splitting for incompressible flow, after Dick and Linden.
//!
//! A state is (u, v, p), with u across the face. Its flux is f = (u² + p, uv, c²u), with c = 1.
//! A = ∂f/∂(u, v, p) has the eigenvalues u and u ± a, where a = √(u² + 1).

use crate::dual::Number;

/// A matrix by its rows.
pub(super) type Block = [[f64; 3]; 3];

/// `std::array::from_fn` is not always inlined, and the smoother spends most of its time here.
#[inline(always)]
pub(super) fn three<T>(element: impl Fn(usize) -> T) -> [T; 3] {
    [element(0), element(1), element(2)]
}

/// What passes through a face of unit length.
pub(super) struct Face<T> {
    pub flux: [T; 3],
    mean: [T; 3],
    /// |A| at the mean state.
    dissipation: [[T; 3]; 3],
    /// The viscosity over the distance between the two nodes.
    friction: f64,
}

impl<T: Number> Face<T> {
    /// The face between the middle two of four successive nodes.
    ///
    /// The convective flux is ½(f(w_L) + f(w_R)) − ½|A|(w_R − w_L), where each side extrapolates
    /// its state by Fromm's scheme, κ = 0.
    #[inline(always)]
    pub fn new([before, left, right, after]: [[T; 3]; 4], friction: f64) -> Self {
        let w_l: [T; 3] = three(|k| left[k] + (right[k] - before[k]) * 0.25);
        let w_r: [T; 3] = three(|k| right[k] + (left[k] - after[k]) * 0.25);
        let mean = three(|k| (w_l[k] + w_r[k]) * 0.5);
        let dissipation = absolute_jacobian(mean);
        let exact = |[u, v, p]: [T; 3]| [u * u + p, u * v, u];
        let (f_l, f_r) = (exact(w_l), exact(w_r));
        let [du, dv, dp] = three(|k| w_r[k] - w_l[k]);
        let flux = three(|k| {
            let [by_u, by_v, by_p] = dissipation[k];
            let convective = (f_l[k] + f_r[k] - (by_u * du + by_v * dv + by_p * dp)) * 0.5;
            if k < 2 { convective - (right[k] - left[k]) * friction } else { convective }
        });
        Self { flux, mean, dissipation, friction }
    }
}

impl Face<f64> {
    /// The derivative of the first-order flux with A frozen: A⁺ and the friction by the left node,
    /// whose `sign` is 1, and A⁻ and the friction by the right one, whose `sign` is −1.
    #[inline(always)]
    pub fn split(&self, sign: f64) -> Block {
        let a = jacobian(self.mean);
        let mut block = self.dissipation;
        for i in 0..3 {
            for k in 0..3 {
                let friction = if i == k && i < 2 { self.friction } else { 0.0 };
                block[i][k] = 0.5 * a[i][k] + sign * (0.5 * block[i][k] + friction);
            }
        }
        block
    }
}

#[inline(always)]
fn jacobian([u, v, _]: [f64; 3]) -> Block {
    [[2.0 * u, 0.0, 1.0], [v, u, 0.0], [1.0, 0.0, 0.0]]
}

/// |A| = (uA + I)/a + (|u| − a) Π, where Π projects on the eigenvector of u.
#[inline(always)]
fn absolute_jacobian<T: Number>([u, v, _]: [T; 3]) -> [[T; 3]; 3] {
    let (inverse, zero) = ((u * u).inverse_root(1.0), u * 0.0);
    let (cosine, speed) = (u * inverse, u.abs());
    // (a − |u|) v / a²
    let shear = v * (inverse - speed * inverse * inverse);
    [
        [cosine * u * 2.0 + inverse, zero, cosine],
        [cosine * v + shear * u, speed, shear],
        [cosine, zero, inverse],
    ]
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    fn square(a: Block) -> Block {
        three(|i| three(|k| (0..3).map(|j| a[i][j] * a[j][k]).sum()))
    }

    /// |A| is the square root of A² whose eigenvalues are positive.
    #[test]
    fn the_dissipation_is_the_absolute_value_of_the_jacobian() {
        for state @ [u, ..] in [[0.7, -0.4, 2.0], [-1.3, 0.9, 0.0], [0.0, 1.0, -1.0]] {
            let absolute = absolute_jacobian::<f64>(state);
            let (found, expected) = (square(absolute), square(jacobian(state)));
            assert_abs_diff_eq!(found.as_flattened(), expected.as_flattened(), epsilon = 1e-14);
            let trace: f64 = (0..3).map(|k| absolute[k][k]).sum();
            assert_abs_diff_eq!(trace, u.abs() + 2.0 * u.hypot(1.0), epsilon = 1e-14);
        }
    }
}
