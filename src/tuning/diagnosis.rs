//! The constants by which slow modes are found, described and traced to a cause.

// The eigensolve

/// The matrix entries that an eigensolve may stream by default, so that the wait does not grow with
/// the matrix.
pub(crate) const EIGENSOLVE_BUDGET: usize = 4_000_000_000;

/// The work on vectors that goes with each product, in matrix entries for each row. It stands for
/// the orthogonalisation.
pub(crate) const ENTRIES_PER_ROW_OVERHEAD: usize = 30;

/// The fewest products for each eigenvalue that is asked for, whatever the budget.
pub(crate) const MIN_PRODUCTS_PER_EIGENVALUE: usize = 10;

/// The fewest products, whatever the budget, so that a large matrix still gets some restarts.
pub(crate) const MIN_PRODUCTS: usize = 400;

/// The most products, so that a search on a small matrix that does not converge ends soon.
pub(crate) const MAX_PRODUCTS: usize = 10_000;

/// With a budget of fewer products than this, the eigensolve aims only at the rough tolerance.
pub(crate) const PRODUCTS_FOR_FINE_TOLERANCE: usize = 2000;

/// The relative residual of eigenpairs under a small budget, or of a cycle in `f32`, which is not
/// linear to many more digits.
pub(crate) const ROUGH_TOLERANCE: f64 = 1e-4;

/// The relative residual of eigenpairs otherwise, which is small enough to show null vectors.
pub(crate) const FINE_TOLERANCE: f64 = 1e-9;

/// An eigenvalue of the error operator below this modulus needs no more digits, since the cycle
/// removes its mode at once.
pub(crate) const NEGLIGIBLE_MODULUS: f64 = 1e-6;

// Modes

/// The rows at which a mode is largest that are reported: enough to find the place in a mesh.
pub(crate) const PEAKS: usize = 5;

/// A row with less than this share of a mode's squared norm holds only noise, and is no peak.
pub(crate) const NEGLIGIBLE_PEAK: f64 = 1e-20;

/// A mode is a null vector if A x is below this share of |A| |x|, which allows for the
/// eigensolver's error.
pub(crate) const NULL_CANCELLATION: f64 = 1e-8;

/// It is one too if |A| |x| is below this share of the sum of |A|, as when it lives on empty
/// columns.
pub(crate) const NULL_SUPPORT: f64 = 1e-14;

// Causes

/// A mode is slow if a cycle leaves more than this share of it. A sound cycle leaves well under
/// half.
pub(crate) const SLOW_MODULUS: f64 = 0.6;

/// A cycle amplifies a mode from this modulus on. A rough eigenvalue of a null vector may lie a little
/// above 1.
pub(crate) const AMPLIFYING_MODULUS: f64 = 1.01;

/// A solve is quick if it takes at most so many iterations for each digit. Sound cycles on solids and
/// edge elements take 2 to 4, although their slowest modes keep 0.9.
pub(crate) const QUICK_ITERATIONS_PER_DIGIT: f64 = 5.0;

/// Jacobi's weight is suspected if a sweep leaves at least this share of the roughest error, which
/// a smoother should remove.
pub(crate) const JACOBI_ROUGH_GAIN: f64 = 0.8;

/// A mode is rough if its energy is above this share of ρ(D⁻¹A). The upper half of the spectrum is
/// the smoother's task.
pub(crate) const JACOBI_ROUGH_ENERGY: f64 = 0.5;

/// The relative residual to which ρ(D⁻¹A) is found. It is printed with three digits.
pub(crate) const RADIUS_TOLERANCE: f64 = 1e-3;

/// The most products for that estimate. The largest eigenvalue is the first to converge.
pub(crate) const RADIUS_PRODUCTS: usize = 50;

/// A mode's relative energy is negative below this value, which is clear of rounding.
pub(crate) const NEGATIVE_ENERGY: f64 = -1e-12;

/// The most numbers of levels that are tried on an indefinite matrix. Each trial is a solve with a
/// larger direct part.
pub(crate) const MAX_LEVEL_TRIALS: usize = 4;

/// A mode is smooth if its relative energy is below this, so that relaxation hardly changes it.
pub(crate) const SMOOTH_ENERGY: f64 = 0.3;

/// A row is anisotropic if one of its couplings is below this share of its strongest.
pub(crate) const WEAK_COUPLING: f64 = 0.15;

/// Anisotropy is blamed if more than this share of the rows is anisotropic. Jumps affect only the
/// rows beside them.
pub(crate) const ANISOTROPIC_ROWS: f64 = 0.5;

/// The nodes that a mean row of linear elements joins at most, as on hexahedra. Longer rows come from
/// elements of higher order, whose couplings differ widely without any anisotropy.
pub(crate) const LONGEST_LINEAR_ROW: usize = 27;

/// Uneven couplings are suspected if a slow mode's roughness is this many times its energy. With
/// even ones the two are alike.
pub(crate) const UNEVEN_CONTRAST: f64 = 4.0;

/// The least energy by which a roughness is divided, so that the ratio stays finite.
pub(crate) const MIN_ENERGY: f64 = 1e-9;

/// Aggregates cross jumps under a strength threshold below this. One of a tenth already keeps most
/// within their material.
pub(crate) const STRENGTH_AT_JUMPS: f64 = 0.1;

/// Between flat cells, a mode bends the body if its roughness is below this. One that only relaxation
/// has missed varies from one column of cells to the next.
pub(crate) const BENDING_ROUGHNESS: f64 = 0.02;

/// The coefficients jump if the rows' norms differ by more than this factor, which boundary rows
/// alone do not cause.
pub(crate) const JUMP_RATIO: f64 = 100.0;

/// A matrix is far from symmetric if its couplings differ from their transposes by more than this
/// share.
pub(crate) const NONSYMMETRIC_SKEW: f64 = 0.1;

/// A mode oscillates if its roughness is above this, halfway from a constant to noise.
pub(crate) const OSCILLATING_ROUGHNESS: f64 = 0.5;

// Cures

/// After a solve that failed, a direct one is tried if it costs less than so many times its work.
/// An answer is worth much more than no answer.
pub(crate) const DIRECT_BUDGET: f64 = 20.0;

/// A remedy is a cure if it takes at most this share of the work without it. A smaller saving lies
/// within the error of the counts.
pub(crate) const CURE_WORK: f64 = 0.8;

/// If a solve is quick already, only a cure that takes less than this share of its work shows that
/// something was at fault. Most cycles can be tuned a little.
pub(crate) const CONVINCING_WORK: f64 = 0.6;

/// A cure that takes at most this share of the work halves the time whatever the error of the counts.
/// Without one, a direct solve is tried too.
pub(crate) const THOROUGH_CURE_WORK: f64 = 0.35;

/// A remedy is given up once it has taken so many times the work of the best cure.
pub(crate) const RUNNER_UP_WORK: f64 = 3.0;

/// The bytes that ILU(0) on all levels adds for each entry of the matrix. The coarse levels have at
/// most about as many entries as the finest.
pub(crate) const ILU_BYTES_PER_ENTRY: usize = 16;

/// The bytes that a filter adds for each row, at most: 40 vectors and their images, and an
/// eigensolver's space of 50.
pub(crate) const FILTER_BYTES_PER_ROW: usize = 8 * 130;

/// The modes that are sought within a slow block. The slowest few name the cause.
pub(crate) const MODES_OF_A_BLOCK: usize = 4;
/// A splitting is quick up to so many iterations a digit. Sound ones take 2 to 10.
pub(crate) const QUICK_SPLITTING_ITERATIONS_PER_DIGIT: f64 = 11.0;
