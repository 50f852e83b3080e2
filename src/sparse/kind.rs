//! The kinds of square matrix that have factorisations of their own.

/// Whether a matrix is real or complex, and which symmetry it has.
///
/// A matrix of a complex kind is held in its real form, with all four entries of each 2 × 2 block
/// stored: row 2i has (re, −im) and row 2i + 1 has (im, re) in columns 2j and 2j + 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum MatrixKind {
    /// Real, with no symmetry.
    General,
    /// Real, and equal to its transpose.
    Symmetric,
    /// Complex, with no symmetry.
    ComplexGeneral,
    /// Complex, and equal to its transpose.
    ComplexSymmetric,
    /// Complex, and equal to its conjugate transpose.
    Hermitian,
}

impl MatrixKind {
    /// The kind of a real matrix.
    pub fn real(symmetric: bool) -> Self {
        if symmetric { Self::Symmetric } else { Self::General }
    }

    /// Whether the matrix equals its transpose or its conjugate transpose.
    pub fn has_symmetry(self) -> bool {
        !matches!(self, Self::General | Self::ComplexGeneral)
    }

    pub fn is_complex(self) -> bool {
        !matches!(self, Self::General | Self::Symmetric)
    }

    /// The real numbers in each element of a vector: 1 or 2.
    pub fn parts(self) -> usize {
        1 + usize::from(self.is_complex())
    }

    /// Whether the matrix is symmetric as it is held: a real one itself, a complex one in its real form.
    pub fn is_self_adjoint(self) -> bool {
        matches!(self, Self::Symmetric | Self::Hermitian)
    }
}
