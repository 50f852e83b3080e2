//! `vcycle gallery`: its solves, and the files that describe coupled fields.

use vcycle::io::read_vectors;
use vcycle::nonlinear::Equations;
use vcycle_gallery::{Convection, Problem, Rotating};

use crate::common::{Folder, assert_has};

#[test]
fn the_written_solution_solves_the_equations_that_were_asked_for() {
    let folder = Folder::new();
    let line = "gallery rotating --solve kmg-f --size 20x16 --param order=1 --set epsilon=1e-2 \
                --set acceleration.window=3 --tol 1e-10 --out x --plot h.svg --json";
    let report = folder.run(line, 0).json();
    assert!(report["status"] == "converged" && report["method"] == "kmg-f");
    assert_eq!(report["options"]["acceleration"]["window"], 3);
    assert_eq!(report["iterations"], report["history"].as_array().unwrap().len() - 1);
    assert_has(&folder.read("h.svg"), "rotating by kmg-f");

    let problem = Rotating::vortex([20, 16], 1e-2, Convection::Upwind);
    let u = read_vectors(folder.path("x/u.mtx"), problem.size()).unwrap().vectors;
    let mut f = vec![0.0; problem.size()];
    problem.residual(u.values(), &mut f);
    let norm = f.iter().map(|f| f * f).sum::<f64>().sqrt();
    assert!(norm <= 1e-10 * report["history"][0]["residual"].as_f64().unwrap());
}

#[test]
fn a_solve_that_falls_short_shows_its_history_and_keeps_its_iterate() {
    let folder = Folder::new();
    let printed = folder.run("gallery driven --size 16 --solve --max-iterations 2 --out x", 1);
    assert_has(&printed.out, "driven by kmg-fc");
    assert_has(&printed.out, "\n          2 ");
    assert_has(&printed.errors, "not converged (iteration limit)");
    assert_eq!(folder.list("x"), ["u.mtx"]);
}

#[test]
fn coupled_problems_write_what_describes_their_unknowns() {
    for name in ["taylor-hood", "two-phase", "biot"] {
        let folder = Folder::new();
        let printed = folder.run(&format!("gallery {name} --size 4 --out x"), 0);
        let sequence = Problem::find(name).unwrap().generate(Some(&[4]), &[]).unwrap();
        let labels: Vec<f64> = sequence.fields.unwrap().into_iter().map(f64::from).collect();
        let written = |file: &str| {
            let path = Some(folder.path(&format!("x/{file}.mtx"))).filter(|path| path.exists())?;
            Some(read_vectors(path, labels.len()).unwrap().vectors.values().to_vec())
        };
        assert_eq!(written("fields").as_ref(), Some(&labels));
        assert_eq!(written("mass"), sequence.mass);
        assert_eq!(written("coordinates"), sequence.coordinates.map(|x| x.values().to_vec()));
        folder.run(printed.out.split_once("To solve: vcycle ").unwrap().1.trim(), 0);
    }
}

#[test]
fn bad_requests_are_refused_before_any_work() {
    let folder = Folder::new();
    for (line, words) in [
        ("rotating --solve sor", "no method `sor`; it has kmg-fc, kmg-f, fas"),
        ("poisson2d --solve fas", "write its systems out"),
        ("rotating --solve --set epsilom=1", "`epsilom`"),
        ("rotating --solve --set epsilon=small", "`small` is not a number"),
        ("rotating --solve --param order=1.5", "`order` must be a whole number"),
        ("rotating --solve --tol -1", "`tolerance`"),
        ("rotating --solve --plot missing/h.svg", "its folder does not exist"),
        ("rotating --out x --tol 1e-3", "--solve"),
        ("rotating", "--solve"),
    ] {
        let printed = folder.run(&format!("gallery {line}"), 2);
        assert_has(&printed.errors, words);
        assert_eq!(printed.out, "");
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_keeps_the_best_iterate() {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};

    let folder = Folder::new();
    let mut command = folder.command(
        "gallery rotating --solve fas --size 64 --out x --tol 0 --set absolute_tolerance=0 \
         --max-iterations 1000000 --set patience=1000000",
    );
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert!(lines.any(|line| line.starts_with("          1 ")));
    crate::common::finish(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]), 0);
    assert!(lines.filter(|line| line.contains("Not converged (cancelled)")).count() == 1);
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!(folder.list("x"), ["u.mtx"]);
}
