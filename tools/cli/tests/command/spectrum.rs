//! `vcycle spectrum`, and its page in a browser.

use std::f64::consts::PI;
use std::fs;
use std::process::Command;

use approx::assert_abs_diff_eq;
use vcycle::io::read_vectors;
use vcycle_gallery::poisson;

use crate::common::{Folder, assert_has, finish};

const JACOBI: &str = "--set smoother.kind=jacobi --set smoother.damping";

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
    let cases = [
        ("A.mtx --count 0", "--count"),
        ("A.mtx --html A.mtx", "will not be overwritten"),
        ("A.mtx --html x --modes x", "cannot share"),
        ("steps --rhs b.mtx", "its own right-hand sides"),
        ("wide.mtx --of matrix", "must be square"),
    ];
    for (arguments, words) in cases {
        assert_has(&folder.run(&format!("spectrum {arguments}"), 2).errors, words);
    }
}

/// Reports what the browser has made of the page in its frame.
const INSPECTOR: &str = r#"<iframe src="page.html" width="1000" height="800"></iframe><script>
onload = () => {
  const page = frames[0].document, all = (selector) => [...page.querySelectorAll(selector)];
  const circle = page.querySelector('#unit-circle').getBoundingClientRect();
  const centre = (box) => [box.x + box.width / 2, box.y + box.height / 2];
  const moduli = all('.eigenvalue').map((dot) => {
    const [[x, y], [a, b]] = [centre(dot.getBoundingClientRect()), centre(circle)];
    return 2 * Math.hypot(x - a, y - b) / circle.width;
  });
  document.body.textContent = JSON.stringify({
    moduli, pictures: all('img').map((image) => image.naturalWidth),
    curves: all('.histories polyline, .angles polyline').length,
    external: all('script, u, [href], [src]:not([src^="data:"])').length,
    named: page.querySelector('h1').textContent.endsWith('<u onclick=x>&amp;"'),
    fits: page.documentElement.scrollWidth <= 1000,
  });
};
</script>"#;

/// Needs `chromium` on the path, or the browser's path in `CHROMIUM`.
#[cfg(unix)]
#[test]
#[ignore = "needs Chromium, so only tools/test runs it"]
fn the_page_draws_the_eigenvalues_in_place_and_names_stay_text() {
    use std::os::unix::fs::MetadataExt;

    let (folder, name) = (Folder::with_steps(&[1, 2]), r#"<u onclick=x>&amp;""#);
    fs::rename(folder.path("steps"), folder.path(name)).unwrap();
    let run =
        format!("spectrum --count 4 --html page.html --json --max-iterations 50 {JACOBI}=1.1");
    let found = finish(folder.command(&run).arg(name), 0).json();
    folder.write("inspector.html", INSPECTOR);

    let mut browser = Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()));
    let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
                 --disable-component-update --disable-sync --allow-file-access-from-files --dump-dom";
    browser
        .args(flags.split(' '))
        .arg(format!("--user-data-dir={}", folder.path("profile").display()));
    // Chromium cannot start its sandbox as root.
    browser.args(
        (fs::metadata(folder.path("page.html")).unwrap().uid() == 0).then_some("--no-sandbox"),
    );
    let output = browser
        .arg(folder.path("inspector.html"))
        .output()
        .expect("Chromium, which tools/test installs");
    let dom = String::from_utf8(output.stdout).unwrap();
    let seen =
        dom.split_once("<body>").and_then(|(_, body)| body.split_once("</body>")).expect(&dom).0;
    let seen: serde_json::Value = serde_json::from_str(seen).expect(seen);

    assert_eq!([&seen["named"], &seen["fits"]], [true; 2]);
    assert!(seen["external"] == 0 && seen["curves"].as_u64() >= Some(5));
    assert_eq!(seen["pictures"], serde_json::json!([40, 40, 40, 40]));
    for k in 0..4 {
        let [drawn, modulus] =
            [&seen["moduli"][k], &found["eigenvalues"][k][0]].map(|x| x.as_f64().unwrap().abs());
        assert!(modulus > 1.0, "{drawn} for {modulus}");
        assert_abs_diff_eq!(drawn / modulus, 1.0, epsilon = 0.02);
    }
}
