//! The page of `vcycle spectrum`, in a browser.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::process::Command;

use approx::assert_abs_diff_eq;

use crate::common::{Folder, finish};
use crate::spectrum::JACOBI;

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
#[test]
#[ignore = "needs Chromium, so only tools/test runs it"]
fn the_page_draws_the_eigenvalues_in_place_and_names_stay_text() {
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
