//! Looking at the parts of a complex matrix.

use super::Properties;
use crate::exec::memory;
use crate::options::{ComplexForm, Method, OptionError, Options};
use crate::policy::{Combined, ComplexFacts, Imaginary};
use crate::precond::Combination;
use crate::sparse::{ComplexMatrix, Matrix, MatrixKind, structure};
use crate::tuning::complex::{SEMIDEFINITE_SLACK, SMALL_IMAGINARY_SHARE};

/// The facts of a finite, square complex matrix, given its real form and whether that is symmetric.
/// `look` gives the properties of a real matrix under the options.
pub(super) fn find(
    (matrix, is_hermitian): (&Matrix, bool),
    options: &Options,
    look: impl Fn(&Matrix) -> Result<Properties, OptionError>,
) -> Result<ComplexFacts, OptionError> {
    let pattern = matrix.complex_pattern();
    let real = Combination::RealPart.of(matrix, &pattern);
    let imaginary = matrix.mapped_to_real(&pattern, |value| value.im);
    let kind = if is_hermitian {
        MatrixKind::Hermitian
    } else if structure::is_symmetric(&real) && structure::is_symmetric(&imaginary) {
        MatrixKind::ComplexSymmetric
    } else {
        MatrixKind::ComplexGeneral
    };
    let (imaginary, block_size) = (compare(&real, imaginary), structure::block_size(&real));
    let combination = match (options.complex_form, imaginary) {
        _ if options.method == Method::Direct => None,
        (ComplexForm::RealForm, _) => None,
        (ComplexForm::Sum, _) => Some(Combination::Sum),
        (ComplexForm::Difference, _) => Some(Combination::Difference),
        (ComplexForm::Auto, Imaginary::Semidefinite(combination)) => Some(combination),
        (ComplexForm::Auto | ComplexForm::RealPart, _) => Some(Combination::RealPart),
    };
    let combined = combination.map(|combination| {
        let is_formed = combination == Combination::RealPart;
        let matrix = if is_formed { real } else { combination.of(matrix, &pattern) };
        Ok::<_, OptionError>(Combined { combination, properties: look(&matrix)?, matrix })
    });
    Ok(ComplexFacts { kind, imaginary, block_size, combined: combined.transpose()? })
}

/// How the imaginary part stands beside the real one, which has the same pattern.
fn compare(real: &Matrix, imaginary: Matrix) -> Imaginary {
    let magnitude = |part: &Matrix, i: usize| part.row(i).1.iter().map(|a| a.abs()).sum::<f64>();
    // An empty row gives NaN, which `max` passes over.
    let share = |i: usize| magnitude(&imaginary, i) / magnitude(real, i);
    if real.ranks().every(imaginary.values().iter().all(|&value| value == 0.0)) {
        Imaginary::Zero
    } else if let Some(combination) = semidefinite_combination(real, &imaginary) {
        Imaginary::Semidefinite(combination)
    } else {
        let [most] = real.ranks().max([(0..real.rows()).map(share).fold(0.0, f64::max)]);
        if most <= SMALL_IMAGINARY_SHARE { Imaginary::Small(most) } else { Imaginary::Other }
    }
}

/// The combination in which the diagonals add up, if each has one sign and no 2 × 2 principal minor of
/// the imaginary part is negative. A row that only fixes its unknown may have any sign.
fn semidefinite_combination(real: &Matrix, imaginary: &Matrix) -> Option<Combination> {
    // For each part, whether its diagonal has a positive entry, and a negative one.
    let mut signs = [[false; 2]; 2];
    let roots = memory::collect((0..real.rows()).map(|i| {
        let mut entries = real.row(i).0.iter().zip(real.row(i).1).zip(imaginary.row(i).1);
        if !entries.any(|((&j, &re), &im)| j as usize != i && (re != 0.0 || im != 0.0)) {
            return f64::INFINITY;
        }
        let diagonals = [real, imaginary].map(|part| part.get(i, i));
        for ([positive, negative], diagonal) in signs.iter_mut().zip(diagonals) {
            (*positive, *negative) = (*positive || diagonal > 0.0, *negative || diagonal < 0.0);
        }
        diagonals[1].abs().sqrt()
    }));
    let roots = real.with_ghosts(roots);
    let signs = signs.map(|part| part.map(|is_met| real.ranks().any(is_met)));
    let is_bounded = |(i, j, value): (usize, usize, f64)| {
        let is_fixed = roots[i].is_infinite() || roots[j].is_infinite();
        is_fixed || value.abs() <= SEMIDEFINITE_SLACK * roots[i] * roots[j]
    };
    let is_definite = !signs.contains(&[true; 2])
        && signs[1] != [false; 2]
        && real.ranks().every(imaginary.triplets().all(is_bounded));
    let [[_, is_real_negative], [_, is_imaginary_negative]] = signs;
    is_definite.then_some(match is_real_negative == is_imaginary_negative {
        true => Combination::Sum,
        false => Combination::Difference,
    })
}

impl Properties {
    /// Looks at any complex matrix, solvable or not. Every count is of complex rows and entries, and
    /// magnitudes are moduli. A diagonal entry has the sign of its real part, or of its imaginary part
    /// where the real one is zero.
    pub fn of_complex(matrix: &ComplexMatrix) -> Self {
        let form = matrix.real_form();
        let is_square = form.rows() == form.own_columns();
        let pattern = form.complex_pattern();
        let is_symmetric = |part| structure::is_symmetric(&form.mapped_to_real(&pattern, part));
        let parts: [fn(num_complex::Complex64) -> f64; 2] = [|value| value.re, |value| value.im];
        let moduli = form.mapped_to_real(&pattern, |value| {
            value.norm().copysign(if value.re == 0.0 { value.im } else { value.re })
        });
        Self {
            symmetric: is_square && parts.into_iter().all(is_symmetric),
            hermitian: is_square && structure::is_symmetric(form),
            ..Self::of(&moduli)
        }
    }
}
