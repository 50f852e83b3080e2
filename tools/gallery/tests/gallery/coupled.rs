use std::f64::consts::PI;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use vcycle::options::Method;
use vcycle::{Options, Solver};
use vcycle_gallery::{Problem, Sequence, System};

use crate::{largest, product};

fn generate(name: &str, size: &[usize], settings: &[(&str, f64)]) -> Sequence {
    Problem::find(name).unwrap().generate(Some(size), settings).unwrap()
}

fn solve(system: &System) -> Vec<f64> {
    let mut options = Options::default();
    (options.method, options.tolerance) = (Method::Direct, 1e-11);
    let mut x = vec![0.0; system.rhs.len()];
    Solver::new(&system.matrix, options).unwrap().solve(&system.rhs, &mut x).unwrap();
    x
}

/// The place and the value of each unknown of one field.
fn field(sequence: &Sequence, label: usize, values: &[f64]) -> Vec<(Vec<f64>, f64)> {
    let (labels, points) = (sequence.fields.as_ref(), sequence.coordinates.as_ref().unwrap());
    assert_eq!([labels.unwrap().len(), points.rows()], [values.len(); 2]);
    let place = |i: usize| (0..points.columns()).map(|axis| points.column(axis)[i]).collect();
    let own = (0..values.len()).filter(|&i| labels.unwrap()[i] == label as i32);
    own.map(|i| (place(i), values[i])).collect()
}

#[test]
fn poiseuille_flow_is_exact() {
    let mut sequence = generate("taylor-hood", &[8, 4], &[("reynolds", 0.0), ("step", 0.0)]);
    let x = solve(&sequence.next().unwrap().unwrap());
    assert!(sequence.next().is_none());
    let exact = |x: &[f64]| [8.0 * x[1] * (1.0 - 2.0 * x[1]), 0.0, 32.0 * (1.0 - x[0])];
    for label in 0..3 {
        for (place, value) in field(&sequence, label, &x) {
            assert_abs_diff_eq!(value, exact(&place)[label], epsilon = 1e-9);
        }
    }
    // The square of a linear function has a sixth of a triangle's area.
    let masses = field(&sequence, 2, sequence.mass.as_ref().unwrap());
    assert_relative_eq!(masses.iter().map(|(_, mass)| mass).sum::<f64>(), 0.25, epsilon = 1e-12);
}

#[test]
fn a_square_duct_has_its_known_friction() {
    let settings = [("dimension", 3.0), ("reynolds", 0.0), ("step", 0.0)];
    let mut sequence = generate("taylor-hood", &[8, 4, 4], &settings);
    let x = solve(&sequence.next().unwrap().unwrap());
    // The series solution has −dp/dx = 28.45 μ U / D², and the mean speed U is 4/9.
    let mut halfway = field(&sequence, 3, &x);
    halfway.retain(|(place, _)| (place[0] - 0.5).abs() < 0.05);
    let slopes: f64 = halfway.iter().map(|(place, p)| p / (1.0 - place[0])).sum();
    assert_relative_eq!(slopes / 25.0, 28.45 * 4.0 / 9.0 / 0.25, max_relative = 0.03);
}

#[test]
fn enclosed_stokes_flow_is_symmetric_and_leaves_a_constant_pressure_free() {
    for dimension in [2.0, 3.0] {
        let fluid = [("reynolds", 0.0), ("contrast", 1e3), ("power_index", 0.85)];
        let settings = [&fluid[..], &[("enclosed", 1.0), ("dimension", dimension)]].concat();
        let sequence = generate("taylor-hood", &[3], &settings);
        let is_pressure = |&label: &i32| f64::from(label == dimension as i32);
        let constant: Vec<f64> = sequence.fields.iter().flatten().map(is_pressure).collect();
        for System { matrix, rhs, .. } in sequence.map(Result::unwrap) {
            assert_eq!(matrix, matrix.transpose());
            assert!(largest(product(&matrix, &constant)) < 1e-13);
            assert!(rhs.iter().zip(&constant).map(|(b, c)| b * c).sum::<f64>().abs() < 1e-13);
            let last = matrix.rows() - 1;
            assert!(matrix.position(last, last).is_some() && matrix.get(last, last) == 0.0);
        }
    }
}

#[test]
fn newton_converges_quadratically() {
    for (name, size, settings) in [
        ("taylor-hood", &[16, 8][..], &[][..]),
        ("taylor-hood", &[10], &[("enclosed", 1.0), ("reynolds", 200.0)]),
        ("taylor-hood", &[12, 6], &[("reynolds", 0.0), ("power_index", 0.5), ("contrast", 100.0)]),
        ("two-phase", &[8, 8, 3], &[]),
        ("two-phase", &[8, 8, 3], &[("phases", 3.0), ("well_unknowns", 1.0)]),
    ] {
        let systems = generate(name, size, settings);
        let residuals: Vec<f64> = systems.map(|system| largest(system.unwrap().rhs)).collect();
        let [.., a, b, c] = residuals[..] else { panic!("too few steps: {residuals:?}") };
        assert!(b < a && c / b < (b / a).powf(1.3), "{name} {settings:?}: {residuals:?}");
    }
}

#[test]
fn wells_are_a_border_with_a_label_of_their_own() {
    let plain = generate("two-phase", &[3], &[]);
    assert_eq!((plain.block_size, plain.fields), (2, Some([0, 1].repeat(27))));
    let mut bordered = generate("two-phase", &[3], &[("phases", 3.0), ("well_unknowns", 1.0)]);
    let matrix = bordered.next().unwrap().unwrap().matrix;
    assert_eq!(bordered.fields, Some([[0, 1, 2].repeat(27), vec![3; 5]].concat()));
    assert_eq!((bordered.block_size, matrix.rows(), matrix.row(81).0.len()), (1, 86, 10));
}

/// The sand's modulus when it cannot spread sideways, its storage coefficient, and the load.
const MODULUS: f64 = 1.2e8;
const STORAGE: f64 = 1e-10;
const LOAD: f64 = 1e5;

#[test]
fn a_column_consolidates_as_in_terzaghis_series() {
    for size in [&[3, 32][..], &[3, 3, 32]] {
        let (dimension, first_step) = (size.len(), 1e3);
        let column = [("column", 1.0), ("layers", 1.0), ("first_step", first_step)];
        let settings = [&column[..], &[("dimension", dimension as f64)]].concat();
        let mut sequence = generate("biot", size, &settings);
        let (undrained, diffusivity) =
            (LOAD / (1.0 + STORAGE * MODULUS), 1e-10 / (STORAGE + 1.0 / MODULUS));
        for step in 0..4 {
            let x = solve(&sequence.next().unwrap().unwrap());
            // Each mode of the series decays as backward Euler steps make it.
            let mode = |m: i32, depth: f64| {
                let wavenumber = f64::from(2 * m + 1) * PI / 40.0;
                let decay = |k| 1.0 + first_step * 4f64.powi(k) * diffusivity * wavenumber.powi(2);
                (wavenumber * depth).sin()
                    / (10.0 * wavenumber * (0..=step).map(decay).product::<f64>())
            };
            for (place, pressure) in field(&sequence, dimension, &x) {
                let series: f64 = (0..200).map(|m| mode(m, 20.0 - place[dimension - 1])).sum();
                assert_abs_diff_eq!(pressure, undrained * series, epsilon = 0.005 * LOAD);
            }
        }
        assert!(sequence.next().is_none());
    }
}

#[test]
fn drained_layers_settle_by_their_own_moduli() {
    // Clay is ten times as soft. The layers' faces follow the moved vertices, so they are not flat.
    for (layers, metres_of_sand, error) in [(1.0, 20.0, 1e-9), (4.0, 10.0 + 100.0, 0.02)] {
        let settings =
            [("column", 1.0), ("layers", layers), ("contrast", 1.0), ("first_step", 1e9)];
        let mut sequence = generate("biot", &[3, 8], &settings);
        let x = solve(&sequence.by_ref().last().unwrap().unwrap());
        let lowest = field(&sequence, 1, &x).into_iter().map(|(_, v)| v).fold(0.0, f64::min);
        assert_relative_eq!(lowest, -LOAD * metres_of_sand / MODULUS, max_relative = error);
    }
}

#[test]
fn a_time_step_changes_only_the_flow_block_and_a_flip_only_its_rows() {
    let systems = |flip: f64| generate("biot", &[6, 4], &[("flip", flip)]);
    let labels = systems(0.0).fields.unwrap();
    let first = systems(0.0).next().unwrap().unwrap().matrix;
    let sign = |row: usize| if labels[row] == 2 { -1.0 } else { 1.0 };
    for (plain, flipped) in systems(0.0).zip(systems(1.0)).skip(1) {
        let (plain, flipped) = (plain.unwrap(), flipped.unwrap());
        assert_eq!(plain.matrix, plain.matrix.transpose());
        for (i, j, value) in plain.matrix.triplets() {
            assert_eq!(value != first.get(i, j), labels[i] == 2 && labels[j] == 2);
            assert_eq!(flipped.matrix.get(i, j), sign(i) * value);
        }
        assert!((0..labels.len()).all(|i| flipped.rhs[i] == sign(i) * plain.rhs[i]));
    }
}

#[test]
fn the_dimension_decides_the_number_of_extents() {
    let problem = Problem::find("biot").unwrap();
    let solid = problem.generate(None, &[("dimension", 3.0)]).unwrap();
    assert_eq!(solid.fields, generate("biot", &[8, 4, 4], &[("dimension", 3.0)]).fields);
    let refusal = problem.generate(Some(&[4, 4, 4]), &[]).err().unwrap().to_string();
    assert!(refusal.ends_with("give one extent, or 2, since `dimension` is 2"), "{refusal}");
}
