//! `vcycle gallery --draw`.

use approx::abs_diff_eq;

use crate::common::{Folder, assert_has};

/// The first point of each line in the path of a class.
fn starts(svg: &str, class: &str) -> Vec<[f64; 2]> {
    let path = svg.lines().find(|line| line.contains(&format!("class=\"{class}\""))).unwrap();
    let start = |line: &str| {
        let mut numbers = line.split([' ', '"']).map(|number| number.parse().unwrap());
        [numbers.next().unwrap(), numbers.next().unwrap()]
    };
    path.split('M').skip(1).map(start).collect()
}

#[test]
fn conduction_alone_has_evenly_spaced_isotherms() {
    let folder = Folder::new();
    folder.run("gallery natural --size 16 --param rayleigh=0 --solve --draw still.svg", 0);
    let isotherms = starts(&folder.read("still.svg"), "isolines");
    assert_eq!(isotherms.len(), 19);
    for (k, [x, _]) in (1..).zip(isotherms) {
        assert!(
            abs_diff_eq!(x, 480.0 * f64::from(k) / 20.0, epsilon = 0.11),
            "isotherm {k} is at {x}"
        );
    }
}

#[test]
fn every_problem_that_can_be_solved_is_drawn_or_refused_before_any_work() {
    let folder = Folder::new();
    for problem in vcycle_gallery::catalogue().filter(|problem| !problem.methods.is_empty()) {
        let name = problem.name;
        let line = format!("gallery {name} --size 8 --solve --max-iterations 0 --draw {name}.svg");
        if problem.default_shape.len() == 1 {
            assert_has(&folder.run(&line, 2).errors, "one dimension");
            continue;
        }
        folder.run(&line, 1);
        let svg = folder.read(&format!("{name}.svg"));
        assert_has(&svg, "(not converged)");
        assert!(svg.contains("class=") && !svg.contains("NaN") && !svg.contains("inf"), "{name}");
    }
}
