//! Equations in different units: finding those that ‖F‖₂ does not show, and weighting them.
//!
//! The scale of each equation is found without a matrix, as its change when every unknown moves a
//! little. Equations then fall into fields as the rows of a linear system do, and a field is solved
//! if its residual, in units of that scale, meets the tolerance.

use super::{Equations, Line};
use crate::comm::Ranks;
use crate::exec::memory::CollectVec;
use crate::exec::{memory, vector};
use crate::krylov::{RowWeights, power_of_two_above};
use crate::precond::Role;
use crate::sparse::{Matrix, ScaleBins};
use crate::tuning::fields::{BINS, GRADED_SPREAD, MAX_WEIGHT, PROBE_MOVE, PROBES, TESTED_SPREAD};

/// A field of equations.
struct Field {
    rows: f64,
    first_row: usize,
    /// The root mean square of its residuals, each divided by its equation's scale.
    residual: f64,
}

/// The fields of some equations at a state.
pub(super) struct Fields {
    /// The size of each equation's terms, for unknowns of typical size.
    scales: Vec<f64>,
    bins: ScaleBins,
    /// The place in `list` of each bin's field.
    places: [usize; BINS],
    list: Vec<Field>,
}

/// The scale of each equation at `u`, whose residual is `f`. It is zero where F is not finite nearby.
fn scales(equations: &dyn Equations, (u, f): (&[f64], &[f64]), typical: f64) -> Vec<f64> {
    let [mut scales, mut moved, mut nearby] = [(); 3].map(|()| memory::zeros::<f64>(u.len()));
    for probe in 0..PROBES {
        for (index, (moved, u)) in moved.iter_mut().zip(u).enumerate() {
            // Towards zero but never past it, so that the state keeps bounds such as 0 ≤ u ≤ 1.
            let length = PROBE_MOVE * typical * vector::noise(PROBES * index + probe).abs();
            let outward = if *u < 0.0 { -length } else { length };
            *moved = if length < u.abs() { u - outward } else { u + outward };
        }
        equations.residual(&moved, &mut nearby);
        for ((scale, nearby), f) in scales.iter_mut().zip(&nearby).zip(f) {
            let change = (nearby - f).abs() / PROBE_MOVE;
            *scale = if change.is_finite() { change.max(*scale) } else { *scale };
        }
    }
    scales
}

impl Fields {
    /// Measures the fields at `u`, if the equations differ widely in scale. `start` is the
    /// norm of the first guess, which gives the unknowns a size if the solution is zero.
    pub fn find(equations: &dyn Equations, u: &[f64], start: f64) -> Option<Self> {
        let (ranks, mut f) = (equations.ranks(), memory::zeros::<f64>(u.len()));
        let [size] = ranks.summed([u.len() as f64]);
        equations.residual(u, &mut f);
        let scales = scales(equations, (u, &f), ranks.norm(u).max(start) / size.sqrt());
        let known = || (0..u.len()).filter(|&i| scales[i] > 0.0);
        let extremes =
            |[least, most]: [f64; 2], i: usize| [least.max(-scales[i]), most.max(scales[i])];
        let [least, most] = ranks.max(known().fold([f64::MIN, 0.0], extremes));
        if most <= -least * TESTED_SPREAD {
            return None;
        }
        let (bins, mut sums) = (ScaleBins::covering(-least, most), [[0.0; 2]; BINS]);
        for i in known() {
            let [rows, squares] = &mut sums[bins.of(scales[i])];
            (*rows, *squares) = (*rows + 1.0, *squares + (f[i] / scales[i]).powi(2));
        }
        ranks.sum(sums.as_flattened_mut());
        let (mut places, mut list) = ([0; BINS], Vec::new());
        for field in bins.fields(|bin| sums[bin][0] > 0.0) {
            let [rows, squares] =
                [0, 1].map(|k| sums[field.clone()].iter().map(|it| it[k]).sum::<f64>());
            let own = known().find(|&i| field.contains(&bins.of(scales[i])));
            places[field.start..].fill(list.len());
            let first_row = ranks.first_row(u.len(), own).unwrap_or(0);
            list.push(Field { rows, first_row, residual: (squares / rows).sqrt() });
        }
        (list.len() > 1 || most > -least * GRADED_SPREAD).then_some(Self {
            scales,
            bins,
            places,
            list,
        })
    }

    /// Names the fields whose residual is above the tolerance, if there are any.
    pub fn unsolved(&self, tolerance: f64) -> Option<String> {
        let fields = self.list.iter().filter(|field| field.residual > tolerance);
        let words = fields.map(|field| {
            crate::solver::unsolved_rows(field.rows as usize, field.first_row, field.residual)
        });
        Some(Vec::from_iter(words))
            .filter(|all| !all.is_empty())
            .map(|all| crate::solver::unsolved_warning(&all))
    }

    /// Weights w ≥ 1, such that ‖w ∘ F‖₂ ≤ `target` bounds the residual of every field by `tolerance`.
    pub fn weights(&self, target: f64, tolerance: f64) -> Vec<f64> {
        let weight = |&scale: &f64| {
            let rows = self.list[self.places[self.bins.of(scale)]].rows;
            let least = if scale > 0.0 { target / tolerance / scale / rows.sqrt() } else { 1.0 };
            power_of_two_above(f64::min(least.max(1.0), MAX_WEIGHT))
        };
        self.scales.iter().map(weight).collect_vec()
    }
}

/// The same equations, with their rows weighted in every norm that a method takes of the residual.
pub(super) struct Weighted<'a> {
    pub equations: &'a dyn Equations,
    pub weights: Vec<f64>,
}

impl Equations for Weighted<'_> {
    fn size(&self) -> usize {
        self.equations.size()
    }

    fn residual(&self, u: &[f64], f: &mut [f64]) {
        self.equations.residual(u, f);
    }

    fn jacobian(&self, u: &[f64]) -> Option<Matrix> {
        self.equations.jacobian(u)
    }

    fn pattern(&self) -> Option<Matrix> {
        self.equations.pattern()
    }

    fn preconditioner_matrix(&self, u: &[f64]) -> Option<Matrix> {
        self.equations.preconditioner_matrix(u)
    }

    fn fixed_point_matrix(&self, u: &[f64]) -> Option<Matrix> {
        self.equations.fixed_point_matrix(u)
    }

    fn point(&self, u: &[f64], row: usize) -> Option<[f64; 2]> {
        self.equations.point(u, row)
    }

    fn line(&self, u: &[f64], line: &mut Line) -> bool {
        self.equations.line(u, line)
    }

    fn block_size(&self) -> usize {
        self.equations.block_size()
    }

    fn mass(&self) -> Option<Vec<f64>> {
        self.equations.mass()
    }

    fn roles(&self) -> Option<Vec<Role>> {
        self.equations.roles()
    }

    fn ranks(&self) -> &Ranks {
        self.equations.ranks()
    }

    fn row_weights(&self) -> Option<RowWeights<'_>> {
        Some(RowWeights(&self.weights))
    }
}
