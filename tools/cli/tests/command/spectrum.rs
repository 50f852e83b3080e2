//! `vcycle spectrum`.

use std::f64::consts::PI;

use approx::assert_abs_diff_eq;
use vcycle::DenseMatrix;
use vcycle::io::{read_vectors, write_matrix, write_vectors};
use vcycle_gallery::poisson;

use crate::common::{Folder, assert_has};

pub const JACOBI: &str = "--set smoother.kind=jacobi --set smoother.damping";

#[test]
fn eigenvalues_and_modes_are_the_known_ones() {
    let folder = Folder::new();
    folder.system("L.mtx", "c.mtx", &poisson(&[50]));
    let run = format!(
        "spectrum L.mtx --count 3 --modes m.mtx --json --set method=single-level {JACOBI}=0.5"
    );
    let found = folder.run(&run, 0).json();
    let modes = read_vectors(folder.path("m.mtx"), 50).unwrap().vectors;
    assert_eq!((found["eigenvalues"].as_array().unwrap().len(), modes.columns()), (3, 3));
    for k in 0..3 {
        let angle = PI * (k + 1) as f64 / 51.0;
        assert_abs_diff_eq!(
            found["eigenvalues"][k][0].as_f64().unwrap(),
            0.5 + 0.5 * angle.cos(),
            epsilon = 1e-9
        );
        let overlap: f64 =
            (1..).zip(modes.column(k)).map(|(i, x)| x * (angle * f64::from(i)).sin()).sum();
        assert_abs_diff_eq!(overlap.abs() / 25.5f64.sqrt(), 1.0, epsilon = 1e-9);
    }
    let of_matrix = folder.run("spectrum L.mtx --of matrix --count 200 --json", 0).json();
    let smallest = of_matrix["eigenvalues"][49][0].as_f64().unwrap();
    assert_abs_diff_eq!(smallest, 2.0 - 2.0 * (PI / 51.0).cos(), epsilon = 1e-9);
}

#[test]
fn the_printed_advice_halves_the_iterations() {
    let (folder, fault) = (Folder::new(), format!("A.mtx {JACOBI}=1.0"));
    let text = folder.run(&format!("spectrum {fault}"), 0).out;
    assert_has(&text, "Cause: over-weighted Jacobi");
    let advice = text.lines().find_map(|line| line.trim().strip_prefix("Try ")).unwrap();
    let iterations = |run: String| folder.run(&run, 0).json()["iterations"].as_u64().unwrap();
    let slow = iterations(format!("solve {fault} --json"));
    assert!(2 * iterations(format!("solve {fault} {advice} --json")) <= slow);
}

#[test]
fn a_sequence_has_both_angles_from_its_second_step_on() {
    let found = Folder::with_steps(&[1, 2, 10]).run("spectrum steps --count 4 --json", 0).json();
    let steps = found["steps"].as_array().unwrap();
    assert!(
        steps.iter().map(|step| &step["step"]).eq(["01", "02", "10"])
            && steps[0]["drift"].is_null()
    );
    for angle in ["exact_angle", "estimated_angle"] {
        assert!((0.01..=90.0).contains(&steps[1]["drift"][angle].as_f64().unwrap()));
    }
}

#[test]
fn bad_requests_are_refused_before_the_work() {
    let folder = Folder::with_steps(&[1]);
    folder.write("wide.mtx", format!("{}1 2 1\n1 2 1\n", crate::common::BANNER));
    write_vectors(folder.path("few.mtx"), &vec![0.0, 1.0, 2.0].into()).unwrap();
    let cases = [
        ("A.mtx --count 0", "--count"),
        ("A.mtx --html A.mtx", "will not be overwritten"),
        ("A.mtx --html x --modes x", "cannot share"),
        ("A.mtx --vtk m.vtu", "--coordinates"),
        ("A.mtx --coordinates b.mtx --vtk b.mtx", "will not be overwritten"),
        ("A.mtx --of matrix --coordinates few.mtx --vtk m.vtu", "they have 3 rows"),
        ("steps --rhs b.mtx", "its own right-hand sides"),
        ("wide.mtx --of matrix", "must be square"),
    ];
    for (arguments, words) in cases {
        assert_has(&folder.run(&format!("spectrum {arguments}"), 2).errors, words);
    }
}

#[test]
fn a_missing_input_is_named_by_its_flag() {
    let folder = Folder::new();
    folder.run("gallery maxwell2d --size 24 --out edges", 0);
    let run =
        "spectrum edges/J_00.mtx --count 2 --max-products 60 --max-iterations 60 --html e.html";
    let text = folder.run(run, 0).out;
    assert_has(&text, "Cause: edge elements");
    assert_has(&text, "Give --gradient FILE --coordinates FILE");
    assert_has(&folder.read("e.html"), "<code>--gradient FILE --coordinates FILE</code>");
}

/// The page of a matrix whose only large mode lies at the last of these points, which have `axes`.
fn page_with_a_peak(points: &[[f64; 3]], axes: usize) -> String {
    let (folder, rows) = (Folder::new(), points.len());
    let entries = (0..rows).map(|i| (i, i, if i + 1 == rows { 9.0 } else { 1.0 }));
    write_matrix(
        folder.path("D.mtx"),
        &vcycle::Matrix::from_triplets(rows, rows, entries).unwrap(),
    )
    .unwrap();
    let values = Vec::from_iter((0..axes).flat_map(|axis| points.iter().map(move |it| it[axis])));
    write_vectors(folder.path("x.mtx"), &DenseMatrix::from_columns(rows, axes, values).unwrap())
        .unwrap();
    folder.run("spectrum D.mtx --of matrix --count 1 --coordinates x.mtx --html p.html", 0);
    folder.read("p.html")
}

/// The numbers of the last path before `end`.
fn path_before(page: &str, end: &str) -> Vec<f64> {
    let path = page.split_once(end).unwrap().0.rsplit_once(" d=\"").unwrap().1;
    path.split(|c: char| !c.is_ascii_digit() && c != '.').filter_map(|it| it.parse().ok()).collect()
}

#[test]
fn a_mode_is_drawn_where_it_lies() {
    let corners = [[0.0; 3], [4.0; 3]];
    let dot = |peak: [f64; 3], axes: usize| {
        let path = path_before(&page_with_a_peak(&[corners[0], corners[1], peak], axes), "</g>");
        [path[0], path[1]]
    };
    // A picture is 200 wide, and y runs down the page.
    assert_eq!(dot([1.0, 3.0, 0.0], 2), [50.0, 50.0]);
    let [origin, x, y, z] =
        [[0.0; 3], [4.0, 0.0, 0.0], [0.0, 4.0, 0.0], [0.0, 0.0, 4.0]].map(|peak| dot(peak, 3));
    assert!(x[0] > y[0] && y[0] > origin[0] && y[1] < origin[1]);
    assert!(z[0] == origin[0] && z[1] < y[1]);

    // The axes on which all points agree are left out.
    let mut line = Vec::from_iter((0..=100).filter(|&i| i != 75).map(|i| [2.0, f64::from(i), 0.0]));
    line.push([2.0, 75.0, 0.0]);
    let page = page_with_a_peak(&line, 3);
    let bars = path_before(&page, r#"<path class="axis" d="M0 50H200"/>"#);
    let tall = Vec::from_iter(bars.chunks(3).filter(|bar| bar[1] != bar[2]).map(|bar| bar[0]));
    assert!(
        tall.len() == 1 && (tall[0] - 150.0).abs() < 2.0 && page.contains(">y</text>"),
        "{tall:?}"
    );
    assert_has(&page_with_a_peak(&[[1.0; 3]; 3], 3), "The mode along the rows");
    assert!(!page_with_a_peak(&[[f64::MIN; 3], [f64::MAX; 3]], 3).contains("NaN"));
}
