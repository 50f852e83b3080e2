//! Between the key `smoother.kind` and the smoothers, and what the policy knows of each.
//!
//! No match here has a wildcard, so a new smoother does not compile until it has a line in each.

use crate::multigrid::smoother::{Relaxation, Smoothing, SweepOrder};
use crate::options::{Direction, SmootherKind, SmootherOptions};
use crate::precond::Scheme;
use crate::tuning::planning::{CHEBYSHEV_DEGREE, DROP_TOLERANCES};

/// What a value of `smoother.kind` asks for.
pub(in crate::policy) enum Named {
    Nothing,
    Relaxation(Relaxation),
    /// Gauss–Seidel by lines: those of a grid, or else those that the matrix shows.
    Lines(SweepOrder),
    Splitting(Scheme),
}

/// Reads the keys under `smoother`. `is_unpaired` says that no sweep after a coarse correction
/// mirrors those before it.
pub(in crate::policy) fn read(keys: &SmootherOptions, is_unpaired: bool) -> Named {
    Named::Relaxation(match keys.kind {
        SmootherKind::Auto => return Named::Nothing,
        SmootherKind::Line => return Named::Lines(gauss_seidel(keys.direction, is_unpaired)),
        SmootherKind::Schur => return Named::Splitting(Scheme::Schur),
        SmootherKind::Simple => return Named::Splitting(Scheme::Simple),
        SmootherKind::Simpler => return Named::Splitting(Scheme::Simpler),
        SmootherKind::Jacobi => Relaxation::Jacobi { damping: keys.damping },
        SmootherKind::GaussSeidel => {
            Relaxation::GaussSeidel(gauss_seidel(keys.direction, is_unpaired))
        }
        SmootherKind::Chebyshev => {
            Relaxation::Chebyshev { degree: keys.degree.unwrap_or(CHEBYSHEV_DEGREE) }
        }
        SmootherKind::L1Jacobi => Relaxation::L1Jacobi,
        SmootherKind::Ilu => Relaxation::Ilu,
        SmootherKind::ThresholdIlu => Relaxation::ThresholdIlu {
            drop_tolerance: keys.drop_tolerance.unwrap_or(DROP_TOLERANCES[0]),
        },
    })
}

/// The splitting that the keys name, if they name one.
pub(in crate::policy) fn splitting(keys: &SmootherOptions) -> Option<Scheme> {
    if let Named::Splitting(scheme) = read(keys, false) { Some(scheme) } else { None }
}

/// The sweeps of Gauss–Seidel in a direction. `auto` takes the cheapest that are symmetric.
pub(in crate::policy) fn gauss_seidel(direction: Direction, is_unpaired: bool) -> SweepOrder {
    match direction {
        Direction::Auto if is_unpaired => SweepOrder::Symmetric,
        Direction::Auto | Direction::ForwardBackward => SweepOrder::ForwardBackward,
        Direction::Forward => SweepOrder::Forward,
        Direction::Backward => SweepOrder::Backward,
        Direction::Symmetric => SweepOrder::Symmetric,
    }
}

fn direction(sweep: SweepOrder) -> Direction {
    match sweep {
        SweepOrder::ForwardBackward => Direction::ForwardBackward,
        SweepOrder::Forward => Direction::Forward,
        SweepOrder::Backward => Direction::Backward,
        SweepOrder::Symmetric => Direction::Symmetric,
    }
}

/// Sets the keys that repeat a smoothing.
pub(super) fn write(smoothing: &Smoothing, keys: &mut SmootherOptions) {
    keys.by_block = Some(smoothing.by_block);
    [keys.pre_sweeps, keys.post_sweeps] = smoothing.sweeps.map(Some);
    keys.kind = match smoothing.relaxation {
        Relaxation::Jacobi { damping } => {
            keys.damping = damping;
            SmootherKind::Jacobi
        }
        Relaxation::GaussSeidel(sweep) => {
            keys.direction = direction(sweep);
            SmootherKind::GaussSeidel
        }
        Relaxation::Lines(sweep) => {
            keys.direction = direction(sweep);
            SmootherKind::Line
        }
        Relaxation::Chebyshev { degree } => {
            keys.degree = Some(degree);
            SmootherKind::Chebyshev
        }
        Relaxation::L1Jacobi => SmootherKind::L1Jacobi,
        Relaxation::Ilu => SmootherKind::Ilu,
        Relaxation::ThresholdIlu { drop_tolerance } => {
            keys.drop_tolerance = Some(drop_tolerance);
            SmootherKind::ThresholdIlu
        }
    };
}

/// The value of `smoother.kind` that names a splitting.
pub(in crate::policy) fn of_splitting(scheme: Scheme) -> SmootherKind {
    match scheme {
        Scheme::Schur => SmootherKind::Schur,
        Scheme::Simple => SmootherKind::Simple,
        Scheme::Simpler => SmootherKind::Simpler,
    }
}

/// Where a smoother stands among the fallbacks, from the weakest to the strongest.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::policy) enum Strength {
    /// It relaxes points, nodes or lines.
    Local,
    Ilu,
    ThresholdIlu {
        drop_tolerance: f64,
    },
}

pub(in crate::policy) fn strength(relaxation: Relaxation) -> Strength {
    match relaxation {
        Relaxation::Jacobi { .. }
        | Relaxation::GaussSeidel(_)
        | Relaxation::Lines(_)
        | Relaxation::L1Jacobi
        | Relaxation::Chebyshev { .. } => Strength::Local,
        Relaxation::Ilu => Strength::Ilu,
        Relaxation::ThresholdIlu { drop_tolerance } => Strength::ThresholdIlu { drop_tolerance },
    }
}

/// How a smoother's sweeps relate to their transposes, on a symmetric definite matrix.
#[derive(PartialEq)]
enum Symmetry {
    /// Each sweep is its own transpose.
    EachSweep,
    /// A sweep after the coarse correction is the transpose of one before it.
    Mirrored,
    None,
}

fn symmetry(relaxation: Relaxation) -> Symmetry {
    match relaxation {
        Relaxation::GaussSeidel(sweep) | Relaxation::Lines(sweep) => match sweep {
            SweepOrder::Forward | SweepOrder::Backward => Symmetry::None,
            SweepOrder::ForwardBackward => Symmetry::Mirrored,
            SweepOrder::Symmetric => Symmetry::EachSweep,
        },
        Relaxation::Jacobi { .. }
        | Relaxation::L1Jacobi
        | Relaxation::Chebyshev { .. }
        | Relaxation::Ilu
        | Relaxation::ThresholdIlu { .. } => Symmetry::EachSweep,
    }
}

/// Whether the sweeps after a coarse correction are the transpose of those before it.
pub(super) fn is_symmetric_in_a_cycle(smoothing: &Smoothing) -> bool {
    symmetry(smoothing.relaxation) != Symmetry::None && smoothing.sweeps[0] == smoothing.sweeps[1]
}

/// Whether all the sweeps together, with no coarse correction between them, are symmetric.
pub(super) fn is_symmetric_alone(smoothing: &Smoothing) -> bool {
    symmetry(smoothing.relaxation) == Symmetry::EachSweep || is_symmetric_in_a_cycle(smoothing)
}
