//! The generalised minimal residual method.
//!
//! Gram–Schmidt costs as much as a cycle after a few tens of iterations, so it is kept lean:
//!
//! - It reads the basis twice an iteration, as the classical form does. The first pass also gives
//!   a row of the Gram matrix I + E, and the projection uses (I − E) Vᵀw. That is as stable as
//!   orthogonalising twice.
//! - Vectors are not normalised; their norms are kept beside them.
//! - A basis vector enters the residual in proportion to the residual of its time. Once its
//!   rounding to `f32` can no longer show at the tolerance, it is stored so.

use std::ops::ControlFlow::{self, Break, Continue};

use num_complex::Complex64;

use super::least_squares::{LeastSquares, reserve};
use super::operator::{self, summed};
use super::refinement::{End, Recurrence, Run, Vectors, repeat, zeros};
use super::scalar::Scalar;
use super::{Operator, Preconditioner, Status};
use crate::exec::{memory, vector};
use crate::sparse::Columns;
use crate::tuning::cost;
use crate::tuning::krylov::{
    BASIS_GROWTH, COMPONENT_RANGE, CONDITION_KNOWN_BELOW, GOAL_MARGIN, SINGLE_BASIS_ERROR,
};

/// Restarted flexible GMRES, for any system and any preconditioner, even one that varies.
///
/// The residual never rises. An iteration takes one product and one application of the
/// preconditioner, and keeps two more vectors until the restart. They are allocated when a solve
/// first needs them.
#[derive(Debug)]
pub struct Gmres(Restarted<f64>);

/// GMRES with complex inner products and rotations, for a complex system in its real form. Its
/// polynomials need not be small at the conjugates of the eigenvalues, as real ones must.
pub(crate) type ComplexGmres = Restarted<Complex64>;

/// The method in real or complex arithmetic.
#[derive(Debug)]
pub(crate) struct Restarted<S> {
    restart: usize,
    vectors: Vectors,
    basis: Basis<S>,
    /// M⁻¹ of each basis vector.
    directions: Vec<Vec<f64>>,
    least_squares: LeastSquares<S>,
    /// The columns of the last run's H down to the subdiagonal, and their number.
    hessenberg: Vec<S>,
    steps: usize,
}

/// What the last run of GMRES has learnt: A Z = V H, where column j of Z is `directions[j]` divided
/// by `norms[j]`, which is M⁻¹ of column j of the orthonormal V.
pub(crate) struct Arnoldi<'a> {
    pub directions: &'a [Vec<f64>],
    pub norms: &'a [f64],
    pub(super) hessenberg: &'a [f64],
}

impl Arnoldi<'_> {
    pub fn h(&self, row: usize, column: usize) -> f64 {
        if row > column + 1 { 0.0 } else { self.hessenberg[column * (column + 3) / 2 + row] }
    }
}

/// The Arnoldi basis. Its first vectors are stored in `f64`, and later ones may be stored in `f32`.
#[derive(Debug, Default)]
struct Basis<S> {
    double: Vec<Vec<f64>>,
    single: Vec<Vec<f32>>,
    /// How many of the vectors, from the first on, are in `double`.
    doubles: usize,
    norms: Vec<f64>,
    /// The cosines between the vectors: row j has j of them.
    cosines: Vec<S>,
    /// The vector to add, and the newest one in `f64` if it is stored in `f32`.
    next: Vec<f64>,
    newest: Vec<f64>,
    /// The components of the vector last added, along the normalised vectors before it.
    components: Vec<S>,
    room: Vec<f64>,
}

impl<S: Scalar> Basis<S> {
    fn reset(&mut self, first: &mut Vec<f64>, norm: f64) {
        std::mem::swap(first, &mut self.double[0]);
        self.doubles = 1;
        self.cosines.clear();
        self.norms.clear();
        self.norms.push(norm);
    }

    fn newest(&self) -> &[f64] {
        if self.doubles == self.norms.len() { &self.double[self.doubles - 1] } else { &self.newest }
    }

    /// Orthogonalises `next` and adds it. Returns the norm of what was left of it.
    fn extend(&mut self, a: &dyn Operator, round: bool) -> f64 {
        let (count, singles) = (self.norms.len(), self.norms.len() - self.doubles);
        let (single, spare) = self.single.split_at_mut(singles);
        let columns = Columns { double: &self.double[..self.doubles], single };
        let newest = if singles == 0 { &self.double[count - 1] } else { &self.newest };
        let dots = S::dots(columns, [&self.next, newest], &mut self.room);
        a.sum_shares(bytemuck::cast_slice_mut(dots));

        let (norms, h) = (&self.norms, &mut self.components);
        let along = |i: usize| dots[2 * i] / norms[i];
        self.cosines.extend((0..count - 1).map(|i| dots[2 * i + 1] / norms[i] / norms[count - 1]));
        h.clear();
        h.extend((0..count).map(along));
        let mut cosines = self.cosines.iter();
        for j in 1..count {
            let along_j = along(j);
            for (i, &cosine) in cosines.by_ref().take(j).enumerate() {
                h[j] -= cosine.conjugate() * along(i);
                h[i] -= cosine * along_j;
            }
        }

        // The components give the size of the vector, unless it is all but orthogonal to the basis.
        let largest = h.iter().fold(0.0, |largest: f64, h| largest.max(h.modulus()));
        let scale = if largest > 1.0 / COMPONENT_RANGE && largest < COMPONENT_RANGE {
            1.0 / largest
        } else {
            let size = operator::norm(a, &self.next, vector::dot(&self.next, &self.next));
            1.0 / size.max(f64::MIN_POSITIVE)
        };
        let weights = &mut dots[..count];
        (0..count).for_each(|i| weights[i] = h[i] * -scale / norms[i]);
        let round = round || singles > 0;
        let rounded = round.then(|| spare[0].as_mut_slice());
        let squares = S::combine((columns, weights), scale, &mut self.next, rounded);
        let home = if round { &mut self.newest } else { &mut self.double[count] };
        std::mem::swap(&mut self.next, home);
        self.doubles += usize::from(!round);
        self.norms.push(summed(a, [squares])[0].sqrt());
        self.norms[count] / scale
    }
}

impl Gmres {
    /// A workspace for so many unknowns, which restarts after `restart` iterations (at least 1).
    pub fn new(size: usize, restart: usize) -> Self {
        Self(Restarted::new(size, restart))
    }

    pub(crate) fn arnoldi(&self) -> Arnoldi<'_> {
        let Restarted { directions, basis, hessenberg, steps, .. } = &self.0;
        Arnoldi { directions: &directions[..*steps], norms: &basis.norms[..*steps], hessenberg }
    }
}

impl Recurrence for Gmres {
    fn reduce(&mut self, a: &dyn Operator, m: &mut dyn Preconditioner, run: &mut Run) -> End {
        self.0.reduce(a, m, run)
    }

    fn cost(&self, iterations: usize) -> (f64, f64) {
        self.0.cost(iterations)
    }

    fn vectors(&mut self) -> &mut Vectors {
        self.0.vectors()
    }

    fn size(&self) -> usize {
        self.0.size()
    }
}

impl<S: Scalar> Restarted<S> {
    /// As [`Gmres::new`]. The `size` counts real numbers.
    pub fn new(size: usize, restart: usize) -> Self {
        let [next, newest] = zeros(size);
        Self {
            restart: restart.max(1),
            vectors: Vectors::new(size),
            basis: Basis { next, newest, ..Basis::default() },
            directions: Vec::new(),
            least_squares: LeastSquares::default(),
            hessenberg: Vec::new(),
            steps: 0,
        }
    }

    fn grow(&mut self) {
        let (size, basis) = (self.basis.next.len(), &mut self.basis);
        let steps = self.restart.min(self.directions.len() + BASIS_GROWTH);
        self.directions.resize_with(steps, || memory::zeros(size));
        basis.double.resize_with(steps + 1, || memory::zeros(size));
        basis.single.resize_with(steps, || memory::zeros(size));
        reserve(&mut basis.norms, steps + 1);
        reserve(&mut basis.components, steps);
        reserve(&mut basis.cosines, steps * steps / 2);
        reserve(
            &mut basis.room,
            2 * steps * Columns::room(size) * size_of::<S>() / size_of::<f64>(),
        );
        reserve(&mut self.hessenberg, steps * (steps + 3) / 2);
        self.least_squares.reserve(steps);
    }

    /// Takes Arnoldi step number `step`. Returns the residual norm, and the largest element of the
    /// new column of H.
    fn advance(
        &mut self,
        (a, m): (&dyn Operator, &mut dyn Preconditioner),
        step: usize,
        round: bool,
    ) -> ControlFlow<End, (f64, f64)> {
        if step == self.directions.len() {
            self.grow();
        }
        let basis = &mut self.basis;
        m.apply(basis.newest(), &mut self.directions[step]);
        a.apply(&self.directions[step], &mut basis.next);
        let below = basis.extend(a, round) / basis.norms[step];
        if !below.is_finite() {
            return Break(End::Stopped(Status::Divergence));
        }
        basis.components.iter_mut().for_each(|h| *h /= basis.norms[step]);
        let largest = basis.components.iter().fold(below, |largest, h| largest.max(h.modulus()));
        self.hessenberg.extend(basis.components.iter().chain([&S::from(below)]));
        match self.least_squares.push(&basis.components, below) {
            Some(norm) => Continue((norm, largest)),
            None => Break(End::Stopped(Status::Breakdown)),
        }
    }
}

impl<S: Scalar> Recurrence for Restarted<S> {
    fn reduce(&mut self, a: &dyn Operator, m: &mut dyn Preconditioner, run: &mut Run) -> End {
        if self.directions.is_empty() {
            self.grow();
        }
        self.basis.reset(run.residual, run.norm);
        if run.needs_residual() {
            vector::copy(self.basis.newest(), run.residual);
        }
        self.least_squares.reset(run.norm);
        self.hessenberg.clear();
        self.steps = 0;
        // The residual that this run is expected to reach. If the last run's recurrence disagreed
        // with the true residual, rounding may be why, and a goal of zero keeps the basis in `f64`.
        let goal = match run.previous {
            None => run.target,
            Some((End::Restart, gain)) => run.target.max(GOAL_MARGIN * gain * gain * run.norm),
            Some(_) => 0.0,
        };
        let (mut steps, mut round, mut largest) = (0, false, 0.0f64);
        let end = repeat(|| {
            let (norm, column) = self.advance((a, m), steps, round)?;
            steps += 1;
            largest = largest.max(column);
            run.announce(norm);
            if !round {
                // ‖H‖ ‖y‖ / β estimates the condition number, which magnifies the rounding. It is
                // far too low until the residual has begun to fall.
                let y = self.least_squares.solve(steps);
                let condition =
                    y.iter().map(|y| (y.modulus() * largest).powi(2)).sum::<f64>().sqrt();
                let is_known = norm < CONDITION_KNOWN_BELOW * run.norm || run.previous.is_some();
                round = is_known
                    && norm * (condition / run.norm).max(1.0) * SINGLE_BASIS_ERROR
                        < GOAL_MARGIN * goal;
            }
            if run.needs_residual() {
                let (old, new) = self.least_squares.residual_step();
                let new = new / self.basis.norms[steps].max(f64::MIN_POSITIVE);
                new.add_multiple(self.basis.newest(), old, run.residual);
            }
            run.count(norm)?;
            if steps == self.restart { Break(End::Restart) } else { Continue(()) }
        });
        self.steps = steps;
        let y = self.least_squares.solve(steps);
        y.iter_mut().zip(&self.basis.norms).for_each(|(y, &norm)| *y /= norm);
        S::combine((Columns::of(&self.directions[..steps]), y), 1.0, run.correction, None);
        end
    }

    fn cost(&self, iterations: usize) -> (f64, f64) {
        let basis = iterations.min(self.restart) as f64;
        (1.0, cost::GMRES_VECTORS.get() + cost::GMRES_VECTORS_PER_BASIS_VECTOR * basis)
    }

    fn vectors(&mut self) -> &mut Vectors {
        &mut self.vectors
    }

    fn size(&self) -> usize {
        self.basis.next.len()
    }
}
