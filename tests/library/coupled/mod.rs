//! Coupled fields: splittings that are named, those that `auto` finds, and what happens to their blocks.

mod blocks;
mod flows;
mod named;
mod reservoirs;

use vcycle::{DenseMatrix, Matrix, Options, Report};
use vcycle_gallery::{Problem, random_vector};

use crate::common::{options, outcome, square};

/// One system of a sequence, with all that the gallery tells of it.
#[derive(Clone)]
struct Case {
    a: Matrix,
    b: Vec<f64>,
    labels: Vec<i32>,
    mass: Option<Vec<f64>>,
    coordinates: Option<DenseMatrix>,
}

/// The first `steps` systems of a problem.
fn sequence(name: &str, size: &[usize], parameters: &[(&str, f64)], steps: usize) -> Vec<Case> {
    let systems = Problem::find(name).unwrap().generate(Some(size), parameters).unwrap();
    let (labels, mass) = (systems.fields.clone().unwrap(), systems.mass.clone());
    let coordinates = systems.coordinates.clone();
    let cases = systems.take(steps).map(|system| system.unwrap()).map(|system| Case {
        a: system.matrix,
        b: system.rhs,
        labels: labels.clone(),
        mass: mass.clone(),
        coordinates: coordinates.clone(),
    });
    cases.collect()
}

/// The last of those.
fn case(name: &str, size: &[usize], parameters: &[(&str, f64)], steps: usize) -> Case {
    sequence(name, size, parameters, steps).pop().unwrap()
}

impl Case {
    /// The settings, and nothing but the matrix.
    fn bare(&self, settings: &str) -> Options {
        options(&format!("tolerance=1e-6 {settings}"))
    }

    /// The settings, and all that is known.
    fn told(&self, settings: &str) -> Options {
        let mut options = self.bare(settings);
        options.fields = Some(self.labels.clone().into());
        options.mass = self.mass.clone().map(Into::into);
        options.coordinates = self.coordinates.clone();
        options
    }

    /// Solves, and checks the whole residual and that of each field on their own.
    #[track_caller]
    fn solve(&self, options: Options) -> Report {
        let (report, x) = outcome(&self.a, &self.b, options);
        assert!(report.converged, "{:?}", report.decisions);
        let (mut left, mut size) = (self.b.clone(), Vec::from_iter(self.b.iter().map(|b| b.abs())));
        for (i, j, a) in self.a.triplets() {
            (left[i], size[i]) = (left[i] - a * x[j], size[i] + (a * x[j]).abs());
        }
        let norm = |x: &[f64], label: Option<i32>| {
            let own =
                x.iter().zip(&self.labels).filter(|it| label.is_none_or(|label| label == *it.1));
            own.map(|(x, _)| x * x).sum::<f64>().sqrt()
        };
        assert!(norm(&left, None) <= 1.01e-6 * norm(&self.b, None));
        for label in (0..=*self.labels.iter().max().unwrap()).map(Some) {
            assert!(norm(&left, label) <= 1e-4 * norm(&size, label), "field {label:?}");
        }
        report
    }

    /// The same system with its unknowns sorted by a key.
    fn sorted_by(&self, key: impl Fn(usize) -> f64) -> Self {
        let mut order = Vec::from_iter(0..self.b.len());
        order.sort_by(|&i, &j| key(i).total_cmp(&key(j)));
        let mut places = order.clone();
        order.iter().enumerate().for_each(|(place, &i)| places[i] = place);
        let moved = |x: &[f64]| Vec::from_iter(order.iter().map(|&i| x[i]));
        let table = |old: &DenseMatrix| {
            let values = (0..old.columns()).flat_map(|c| moved(old.column(c))).collect();
            DenseMatrix::from_columns(old.rows(), old.columns(), values).unwrap()
        };
        Self {
            a: square(order.len(), self.a.triplets().map(|(i, j, a)| (places[i], places[j], a))),
            b: moved(&self.b),
            labels: order.iter().map(|&i| self.labels[i]).collect(),
            mass: self.mass.as_deref().map(moved),
            coordinates: self.coordinates.as_ref().map(table),
        }
    }

    fn field_by_field(&self) -> Self {
        self.sorted_by(|i| self.labels[i].into())
    }

    fn shuffled(&self) -> Self {
        let keys = random_vector(self.b.len(), 3);
        self.sorted_by(|i| keys[i])
    }

    /// The same system with each equation multiplied by a factor.
    fn with_rows_scaled(&self, factor: impl Fn(usize) -> f64) -> Self {
        let b = self.b.iter().enumerate().map(|(i, b)| factor(i) * b).collect();
        Self { a: crate::common::changed(&self.a, |i, _, a| factor(i) * a), b, ..self.clone() }
    }
}

/// Whether a decision has these words in its choice or its reason.
fn says(report: &Report, words: &str) -> bool {
    report.decisions.iter().any(|decision| decision.to_string().contains(words))
}
