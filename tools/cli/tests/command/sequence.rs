//! `vcycle sequence` and `vcycle gallery`.

use crate::common::{Folder, assert_has};

#[test]
fn each_step_is_solved_and_written_under_a_name_that_sorts() {
    let folder = Folder::with_steps(&[2, 9, 10]);
    folder.system("steps/J_11.mtx", "steps/b_11.mtx", &vcycle_gallery::poisson(&[50, 20]));
    let report = folder.run("sequence steps --out x --plot h.svg --json", 0).json();
    let names = folder.list("x");
    assert_eq!(names, ["x_02.mtx", "x_09.mtx", "x_10.mtx", "x_11.mtx"]);
    for (k, name) in [2, 9, 10, 11].iter().zip(names) {
        let [a, b] = ["J", "b"].map(|letter| format!("steps/{letter}_{k}.mtx"));
        assert!(folder.residual(&a, &b, &format!("x/{name}")) <= 1e-8);
    }
    let steps = report["steps"].as_array().unwrap();
    let iterations: u64 = steps.iter().map(|step| step["iterations"].as_u64().unwrap()).sum();
    assert!(report["converged"] == true && report["iterations"] == iterations);
    assert!(steps[0]["reuse"] == "rebuild" && steps[3]["reuse"] == "rebuild");
    assert_has(&folder.read("h.svg"), "step 10");
}

#[test]
fn the_table_has_a_row_for_each_step() {
    let line = "sequence steps --set method=multigrid --set reuse=refresh";
    let out = Folder::with_steps(&[1, 2]).run(line, 0).out;
    assert_has(&out, "1  rebuild  multigrid");
    assert_has(&out, "2  refresh  multigrid");
    assert_has(&out, "2 of 2 steps converged");
}

#[test]
fn a_failed_step_does_not_stop_the_later_ones() {
    let folder = Folder::with_steps(&[1, 2, 3, 4]);
    folder.write("steps/J_1.mtx", "");
    folder.write("steps/b_3.mtx", "nan\n".repeat(1600));
    let printed = folder.run("sequence steps --out x --json", 2);
    assert_has(&printed.errors, "J_1.mtx");
    assert_has(&printed.errors, "b_3.mtx");
    assert_eq!(folder.list("x"), ["x_2.mtx", "x_4.mtx"]);
    assert!(folder.residual("steps/J_4.mtx", "steps/b_4.mtx", "x/x_4.mtx") <= 1e-8);
    let report = printed.json();
    let converged: Vec<_> = (0..4).map(|k| report["steps"][k]["converged"] == true).collect();
    assert!(report["converged"] == false && converged == [false, true, false, true]);
}

#[test]
fn steps_that_do_not_converge_exit_1_and_are_written() {
    let folder = Folder::with_steps(&[1, 2]);
    folder.run("sequence steps --out x --set method=single-level --max-iterations 3", 1);
    assert_eq!(folder.list("x"), ["x_1.mtx", "x_2.mtx"]);
}

#[test]
fn what_the_gallery_writes_is_solved_by_the_command_that_it_suggests() {
    let folder = Folder::new();
    assert_has(&folder.run("gallery", 0).out, "thermal");
    let line = "gallery elasticity2d --out e --size 12x9 --param poisson_ratio=0.2 --gzip";
    let out = folder.run(line, 0).out;
    assert_eq!(folder.list("e"), ["J_00.mtx.gz", "b_00.mtx.gz", "nullspace.mtx.gz"]);
    folder.run(&format!("{} --out x", out.split_once("vcycle ").unwrap().1.trim()), 0);
    assert!(folder.residual("e/J_00.mtx.gz", "e/b_00.mtx.gz", "x/x_00.mtx") <= 1e-8);

    assert_has(&folder.run("gallery termal --out t", 2).errors, "thermal");
    assert!(!folder.path("t").exists());
}
