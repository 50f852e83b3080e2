//! Checks a Jacobian against central differences, for the tests of equations that are not public.

use vcycle::nonlinear::Equations;

use crate::random_vector;

/// Compares the two in some random directions, near a `state`. Each unknown moves in proportion to
/// its scale, and each row is judged by the size of its own terms.
pub(crate) fn assert_true_jacobian(equations: &impl Equations, state: &[f64], scales: &[f64]) {
    let size = state.len();
    let moved = |from: &[f64], seed: u64, length: f64| -> Vec<f64> {
        let noise = random_vector(size, seed);
        (0..size).map(|i| from[i] + length * scales[i] * (noise[i] - 0.5)).collect()
    };
    let state = moved(state, 0, 1.0);
    let jacobian = equations.jacobian(&state).unwrap();
    for seed in 1..4 {
        let ends = [1e-5, -1e-5].map(|length| moved(&state, seed, length));
        let [ahead, behind] = ends.clone().map(|u| {
            let mut f = vec![0.0; size];
            equations.residual(&u, &mut f);
            f
        });
        for row in 0..size {
            let (columns, values) = jacobian.row(row);
            let term =
                |(&j, value): (&u32, &f64)| value * (ends[0][j as usize] - ends[1][j as usize]);
            let terms = || columns.iter().zip(values).map(term);
            let error = terms().sum::<f64>() - (ahead[row] - behind[row]);
            assert!(error.abs() <= 1e-6 * terms().map(f64::abs).sum::<f64>(), "row {row}");
        }
    }
}
