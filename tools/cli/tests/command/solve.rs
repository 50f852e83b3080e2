//! `vcycle solve`.

use approx::{abs_diff_eq, assert_abs_diff_eq};
use vcycle::DenseMatrix;
use vcycle::io::{read_vectors, write_vectors};
use vcycle_gallery::random_vector;

use crate::common::{BANNER, Folder, assert_has};

#[test]
fn the_report_has_the_promised_keys_and_the_true_residual() {
    let folder = Folder::new();
    let printed =
        folder.run("solve A.mtx --rhs b.mtx --out x.mtx --set method=multigrid --json", 0);
    let (report, residual) = (printed.json(), folder.residual("A.mtx", "b.mtx", "x.mtx"));
    assert!(residual <= 1e-8 && printed.errors.is_empty());
    assert_abs_diff_eq!(
        report["relative_residual"].as_f64().unwrap() / residual,
        1.0,
        epsilon = 1e-3
    );
    assert!(report["converged"] == true && report["status"] == "converged");
    assert!(report["method"] == "multigrid" && report["levels"][0]["unknowns"] == 1600);
    assert!(report["iterations"].is_u64() && report["eigensolves"].is_u64());
    assert!(report["setup_seconds"].is_f64() && report["solve_seconds"].is_f64());
    assert_eq!(report["options"]["tolerance"], 1e-8);

    let again = folder.run("solve A.mtx --rhs b.mtx --x0 x.mtx --json", 0).json();
    assert_eq!(again["iterations"], 0);
}

#[test]
fn without_a_right_hand_side_it_says_which_it_made_up() {
    let out = Folder::new().run("solve A.mtx", 0).out;
    ["1,600 unknowns", "made up", "Converged"].iter().for_each(|words| assert_has(&out, words));
}

#[test]
fn several_columns_are_several_systems() {
    let folder = Folder::new();
    let rhs = DenseMatrix::from_columns(1600, 3, random_vector(4800, 1)).unwrap();
    write_vectors(folder.path("B.mtx"), &rhs).unwrap();
    let report = folder.run("solve A.mtx --rhs B.mtx --out X.mtx.gz --json", 0).json();
    assert!(folder.residual("A.mtx", "B.mtx", "X.mtx.gz") <= 1e-8);
    assert_eq!(report["systems"].as_array().unwrap().len(), 3);
}

#[test]
fn a_complex_system_has_a_complex_solution() {
    let folder = Folder::new();
    // [1+i, 2; 0, i] (1−i, 2i) = (2+4i, −2), and with a real right-hand side (2, 0) it is (1−i, 0).
    folder.write("C", BANNER.replace("real", "complex") + "2 2 3\n1 1 1 1\n1 2 2 0\n2 2 0 1\n");
    folder.write("complex", "%%MatrixMarket matrix array complex general\n2 1\n2 4\n-2 0\n");
    folder.write("real", "2\n0\n");
    for (rhs, expected) in [("complex", [1.0, -1.0, 0.0, 2.0]), ("real", [1.0, -1.0, 0.0, 0.0])] {
        folder.run(&format!("solve C --rhs {rhs} --out x"), 0);
        let x = read_vectors(folder.path("x"), 2).unwrap();
        assert!(
            x.complex
                && x.vectors.values().iter().zip(expected).all(|(x, y)| abs_diff_eq!(
                    *x,
                    y,
                    epsilon = 1e-7
                ))
        );
    }
}

#[test]
fn not_converging_exits_1_and_still_writes_the_best_iterate() {
    let folder = Folder::new();
    let line =
        "solve A.mtx --rhs b.mtx --out x.mtx --set method=multigrid --max-iterations 2 --json";
    let printed = folder.run(line, 1);
    assert_eq!(printed.json()["status"], "iteration-limit");
    assert_has(&printed.errors, "iteration limit");
    assert!((1e-8..1.0).contains(&folder.residual("A.mtx", "b.mtx", "x.mtx")));
}

#[test]
fn flags_override_the_option_file_and_a_report_repeats_its_run() {
    let folder = Folder::new();
    let text =
        "\u{feff}tolerance =\u{a0}1e-3\r\nmax_iterations = \"77\"\r\nmethod = \"Multigrid\"\r\n";
    folder.write("o.toml", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    let first = folder.run(
        "solve A.mtx --config o.toml --tol .00001 --set smoother.kind=jacobi --out x --json",
        0,
    );
    let options = &first.json()["options"];
    assert!(options["tolerance"] == 1e-5 && options["max_iterations"] == 77);
    assert!(options["method"] == "multigrid" && options["smoother"]["kind"] == "jacobi");

    // As if it had been pasted from a page.
    folder.write("report.json", first.out.replace(' ', "\u{a0}"));
    for threads in [1, 3] {
        folder.run(&format!("solve A.mtx --config report.json --out y --threads {threads}"), 0);
        assert!(folder.read("x") == folder.read("y"));
    }
}

#[test]
fn bad_input_exits_2_and_names_the_place() {
    let folder = Folder::new();
    folder.write("word", format!("{BANNER}2 2 2\n1 1 1\n2 2 two\n"));
    folder.write("hollow", format!("{BANNER}2 2 1\n1 1 1\n"));
    folder.write("wide", format!("{BANNER}2 3 1\n1 1 1\n"));
    folder.write("nan", format!("{BANNER}2 2 2\n1 1 1\n2 2 nan\n"));
    folder.write("ones", "1\n1\n");
    folder.write("infinite", "1\ninf\n");
    folder.write("o.toml", "tolerance = 1e-6\n[smoother\n");
    for (arguments, words) in [
        ("absent", "absent: "),
        (".", "vcycle sequence"),
        ("word", "word, line 4: `two`"),
        ("wide", "wide: the matrix is 2 × 3"),
        ("nan", "nan: the matrix is not finite in row 2"),
        ("hollow --rhs ones", "hollow: row 2"),
        ("hollow --rhs infinite", "infinite: "),
        ("hollow --x0 infinite", "infinite: "),
        ("A.mtx --rhs ones", "ones: the vector has 2 values"),
        ("A.mtx --nullspace ones", "ones: "),
        ("A.mtx --config o.toml", "o.toml: line 2"),
        ("A.mtx --set smoother.knid=ilu", "`smoother.knid`"),
        ("A.mtx --tol -1", "`tolerance`"),
        ("A.mtx --threads 0", "`threads`"),
        ("A.mtx --block-size 7", "`block_size`"),
    ] {
        let printed = folder.run(&format!("solve {arguments} --out x.mtx --json"), 2);
        assert_has(&printed.errors, words);
        assert!(printed.json()["status"] == "bad-input" && !folder.path("x.mtx").exists());
    }
}

#[test]
fn the_grid_the_memory_and_the_profile_reach_the_solver() {
    let line = "solve A.mtx --set method=multigrid --grid 40x40 --max-memory 2GB --profile --json";
    let report = Folder::new().run(line, 0).json();
    assert!(report["options"]["grid"] == "40x40" && report["options"]["max_memory"] == "2G");
    let profile = report["profile"].as_array().unwrap();
    assert!(profile.iter().any(|timing| timing["level"] == 0));
    assert_eq!(profile.last().unwrap()["phase"], "streaming");
}

#[test]
fn a_name_stays_text_in_the_plot() {
    let folder = Folder::new();
    std::fs::rename(folder.path("A.mtx"), folder.path("a&b.mtx")).unwrap();
    folder.run("solve a&b.mtx --plot h.svg", 0);
    assert_has(&folder.read("h.svg"), "a&amp;b.mtx");
}

#[test]
fn a_plot_can_be_drawn_of_no_iteration_at_any_tolerance() {
    let folder = Folder::new();
    folder.write("zero", "0\n".repeat(1600));
    for tolerance in ["1e-300", "1", "1e300"] {
        folder.run(&format!("solve A.mtx --rhs zero --tol {tolerance} --plot h.svg"), 0);
        assert!(folder.read("h.svg").trim_end().ends_with("</svg>"));
    }
}

#[test]
fn a_report_of_a_later_version_is_refused() {
    let folder = Folder::new();
    folder.write("report.json", r#"{"format_version": 999, "options": {}}"#);
    assert_has(&folder.run("solve A.mtx --config report.json", 2).errors, "needs a later vcycle");
}

#[test]
fn the_flag_and_not_the_name_chooses_numpy_s_format() {
    let folder = Folder::with_steps(&[1]);
    let bytes = |name| std::fs::read(folder.path(name)).unwrap();
    assert_has(&folder.run("solve A.mtx --out x.npy", 0).errors, "`--out-format npy`");
    assert!(bytes("x.npy").starts_with(b"%%MatrixMarket"));
    assert_has(
        &folder.run("solve A.mtx --out x.mtx --out-format npy", 0).errors,
        "despite its name",
    );
    assert_has(&folder.run("solve A.mtx --out-format npy", 2).errors, "--out <FILE>");

    assert_eq!(folder.run("solve A.mtx --rhs b.mtx --out x.npy --out-format npy", 0).errors, "");
    assert!(folder.residual("A.mtx", "b.mtx", "x.npy") <= 1e-8);
    let piped = folder.command("solve A.mtx --rhs b.mtx --out - --out-format npy").output();
    assert!(piped.unwrap().stdout == bytes("x.npy"));
    folder.run("sequence steps --out x --out-format npy", 0);
    assert!(folder.residual("steps/J_1.mtx", "steps/b_1.mtx", "x/x_1.npy") <= 1e-8);
    folder.run("gallery rotating --size 17 --solve --out x --out-format npy", 0);
    for name in ["x.npy", "x/x_1.npy", "x/u.npy"] {
        assert!(bytes(name).starts_with(b"\x93NUMPY"), "{name}");
    }
}
