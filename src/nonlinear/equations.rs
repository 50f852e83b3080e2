//! What the user gives: the equations.

use super::error::agreed;
use super::{Error, Line};
use crate::comm::{ALONE, Ranks};
use crate::exec::{memory, vector};
use crate::krylov::RowWeights;
use crate::saddle::Role;
use crate::sparse::Matrix;

/// Discrete equations F(u) = 0, as many as there are unknowns.
///
/// Only [`size`](Self::size) and [`residual`](Self::residual) are required. Each of the others
/// makes some method faster. Every matrix is square, with one row for each equation.
pub trait Equations: Sync {
    /// The number of unknowns.
    fn size(&self) -> usize;

    /// f = F(u). Where F is not defined, write NaN: the step that led there is shortened.
    fn residual(&self, u: &[f64], f: &mut [f64]);

    /// F′(u). Set-up is reused best if its pattern does not depend on u.
    fn jacobian(&self, _u: &[f64]) -> Option<Matrix> {
        None
    }

    /// A matrix with an entry wherever F′ can have one; its values are ignored. Without a
    /// [`jacobian`](Self::jacobian), that is then made by differences, at one residual for each
    /// colour of the pattern.
    fn pattern(&self) -> Option<Matrix> {
        None
    }

    /// A simpler matrix than F′(u), from which Newton's method builds its preconditioner: that of
    /// a scheme of lower order, or of the diffusion alone.
    fn preconditioner_matrix(&self, _u: &[f64]) -> Option<Matrix> {
        None
    }

    /// The matrix of the fixed-point (Picard) iteration: A(u), where F(u) = A(u) u − b(u).
    fn fixed_point_matrix(&self, _u: &[f64]) -> Option<Matrix> {
        None
    }

    /// One row of F(u), and its derivative by the unknown of the same number. With it,
    /// Gauss–Seidel needs no matrix.
    fn point(&self, _u: &[f64], _row: usize) -> Option<[f64; 2]> {
        None
    }

    /// Fills in the residuals and first-order derivatives along one line of a grid, and returns
    /// `true`. With it, [`Kappa`](super::Kappa) needs no matrix.
    fn line(&self, _u: &[f64], _line: &mut Line) -> bool {
        false
    }

    /// The unknowns of one node, which are numbered together.
    fn block_size(&self) -> usize {
        1
    }

    /// The diagonal of M in M du/dt + F(u) = 0, for pseudo-transient continuation, with zeros for
    /// constraints. Only the ratios matter. Without it, the diagonal of F′ is taken.
    fn mass(&self) -> Option<Vec<f64>> {
        None
    }

    /// For SIMPLE, what each unknown of a flow is. Without it, [`Role::of`] reads that off the
    /// matrix, which cannot show a stabilised pressure.
    fn roles(&self) -> Option<Vec<Role>> {
        None
    }

    /// The processes that share the equations, for [`Newton`](super::Newton)'s method.
    ///
    /// Each then has its own part of u and of F, and its matrices come from
    /// [`Matrix::from_rows`]. All ranks call each method together, so it may communicate.
    fn ranks(&self) -> &Ranks {
        &ALONE
    }

    /// The weights of the rows in norms of the residual. Only the library can give any.
    #[doc(hidden)]
    fn row_weights(&self) -> Option<RowWeights<'_>> {
        None
    }
}

/// Implements [`Equations`] for a pointer to some.
macro_rules! through_pointer {
    ($pointer:ty) => {
        impl<E: Equations + ?Sized> Equations for $pointer {
            fn size(&self) -> usize {
                (**self).size()
            }

            fn residual(&self, u: &[f64], f: &mut [f64]) {
                (**self).residual(u, f);
            }

            fn jacobian(&self, u: &[f64]) -> Option<Matrix> {
                (**self).jacobian(u)
            }

            fn pattern(&self) -> Option<Matrix> {
                (**self).pattern()
            }

            fn preconditioner_matrix(&self, u: &[f64]) -> Option<Matrix> {
                (**self).preconditioner_matrix(u)
            }

            fn fixed_point_matrix(&self, u: &[f64]) -> Option<Matrix> {
                (**self).fixed_point_matrix(u)
            }

            fn point(&self, u: &[f64], row: usize) -> Option<[f64; 2]> {
                (**self).point(u, row)
            }

            fn line(&self, u: &[f64], line: &mut Line) -> bool {
                (**self).line(u, line)
            }

            fn block_size(&self) -> usize {
                (**self).block_size()
            }

            fn mass(&self) -> Option<Vec<f64>> {
                (**self).mass()
            }

            fn roles(&self) -> Option<Vec<Role>> {
                (**self).roles()
            }

            fn ranks(&self) -> &Ranks {
                (**self).ranks()
            }

            fn row_weights(&self) -> Option<RowWeights<'_>> {
                (**self).row_weights()
            }
        }
    };
}

through_pointer!(&E);
through_pointer!(Box<E>);

type VectorFunction<'a> = Box<dyn Fn(&[f64], &mut [f64]) + Sync + 'a>;
type MatrixFunction<'a> = Box<dyn Fn(&[f64]) -> Matrix + Sync + 'a>;

/// [`Equations`] from closures. The [module's example](super) has one.
pub struct Residual<'a> {
    size: usize,
    residual: VectorFunction<'a>,
    jacobian: Option<MatrixFunction<'a>>,
    preconditioner_matrix: Option<MatrixFunction<'a>>,
    pattern: Option<Matrix>,
    ranks: Ranks,
}

impl<'a> Residual<'a> {
    /// `size` equations, of which `residual(u, f)` writes f = F(u).
    pub fn new(size: usize, residual: impl Fn(&[f64], &mut [f64]) + Sync + 'a) -> Self {
        let residual = Box::new(residual);
        let ranks = Ranks::default();
        Self { size, residual, jacobian: None, preconditioner_matrix: None, pattern: None, ranks }
    }

    /// Gives [`Equations::jacobian`].
    pub fn with_jacobian(self, jacobian: impl Fn(&[f64]) -> Matrix + Sync + 'a) -> Self {
        Self { jacobian: Some(Box::new(jacobian)), ..self }
    }

    /// Gives [`Equations::ranks`].
    pub fn with_ranks(self, ranks: &Ranks) -> Self {
        Self { ranks: ranks.clone(), ..self }
    }

    /// Gives [`Equations::pattern`].
    pub fn with_pattern(self, pattern: Matrix) -> Self {
        Self { pattern: Some(pattern), ..self }
    }

    /// Gives [`Equations::preconditioner_matrix`].
    pub fn with_preconditioner_matrix(self, matrix: impl Fn(&[f64]) -> Matrix + Sync + 'a) -> Self {
        Self { preconditioner_matrix: Some(Box::new(matrix)), ..self }
    }
}

impl Equations for Residual<'_> {
    fn size(&self) -> usize {
        self.size
    }

    fn residual(&self, u: &[f64], f: &mut [f64]) {
        (self.residual)(u, f);
    }

    fn jacobian(&self, u: &[f64]) -> Option<Matrix> {
        self.jacobian.as_ref().map(|jacobian| jacobian(u))
    }

    fn pattern(&self) -> Option<Matrix> {
        self.pattern.clone()
    }

    fn preconditioner_matrix(&self, u: &[f64]) -> Option<Matrix> {
        self.preconditioner_matrix.as_ref().map(|matrix| matrix(u))
    }

    fn ranks(&self) -> &Ranks {
        &self.ranks
    }
}

/// The equations F(u) = g that one step works on.
#[derive(Clone, Copy)]
pub(super) struct System<'a> {
    pub equations: &'a dyn Equations,
    pub g: &'a [f64],
}

impl System<'_> {
    /// One row of F(u) − g and its diagonal derivative, or NaN without [`Equations::point`].
    #[inline]
    pub fn point(&self, u: &[f64], row: usize) -> [f64; 2] {
        let [value, slope] = self.equations.point(u, row).unwrap_or([f64::NAN; 2]);
        [value - self.g[row], slope]
    }
}

/// r = g − F(u). Returns its norm, which is not finite where F is not.
pub(crate) fn defect(equations: &dyn Equations, u: &[f64], g: &[f64], r: &mut [f64]) -> f64 {
    equations.residual(u, r);
    let [squares] = vector::pass([&mut *r], [g], |[r], [g]| {
        *r = g - *r;
        [*r * *r]
    });
    match equations.row_weights() {
        Some(_) => residual_norm(equations, r),
        None => vector::norm_from_squares(r, squares, &|sums| equations.ranks().sum(sums)),
    }
}

/// ‖r‖₂, with the rows weighted if the equations have weights.
pub(super) fn residual_norm(equations: &dyn Equations, r: &[f64]) -> f64 {
    let Some(RowWeights(weights)) = equations.row_weights() else {
        return equations.ranks().norm(r);
    };
    equations.ranks().norm(&memory::collect(r.iter().zip(weights).map(|(r, weight)| r * weight)))
}

/// Refuses a state or a right-hand side that does not have one element for each equation.
pub(crate) fn check_parts(equations: &dyn Equations, u: &[f64], g: &[f64]) -> Result<(), Error> {
    let (expected, lengths) =
        (equations.size(), [("state", u.len()), ("right-hand side", g.len())]);
    let misfit = lengths.into_iter().find(|&(_, found)| found != expected);
    let error = misfit.map(|(name, found)| Error::Length { name, expected, found });
    agreed(equations.ranks(), error.map_or(Ok(()), Err))
}

/// As `check_parts`, for a method that runs in one process.
pub(crate) fn check_lengths(equations: &dyn Equations, u: &[f64], g: &[f64]) -> Result<(), Error> {
    check_alone(equations)?;
    check_parts(equations, u, g)
}

pub(crate) fn check_alone(equations: &dyn Equations) -> Result<(), Error> {
    match equations.ranks().are_several() {
        true => Err(Error::unsuitable("only Newton's method on one level runs across MPI ranks")),
        false => Ok(()),
    }
}

/// Refuses a matrix from the user that does not have the shape that it must have.
pub(crate) fn check_shape(
    name: &'static str,
    matrix: &Matrix,
    expected: [usize; 2],
) -> Result<(), Error> {
    let found = [matrix.rows(), matrix.own_columns()];
    if found == expected { Ok(()) } else { Err(Error::Shape { name, expected, found }) }
}
