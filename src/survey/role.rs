//! The kinds of unknowns in a flow.

use crate::sparse::Matrix;

/// What an unknown of a flow is. Its equation stands in the row of the same number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// A component of the velocity, with its momentum equation.
    Velocity,
    /// A pressure, with the conservation of mass.
    Pressure,
    /// A quantity that the flow carries, such as a temperature.
    Scalar,
}

impl Role {
    /// The role of a row, given which unknowns are pressures. Any other row with an entry for a
    /// pressure is a velocity's.
    pub(crate) fn in_row(matrix: &Matrix, row: usize, is_pressure: impl Fn(usize) -> bool) -> Self {
        let (columns, values) = matrix.row(row);
        if is_pressure(row) {
            Self::Pressure
        } else if columns.iter().zip(values).any(|(&j, &a)| a != 0.0 && is_pressure(j as usize)) {
            Self::Velocity
        } else {
            Self::Scalar
        }
    }
}
