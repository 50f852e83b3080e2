//! What makes the command easy to type and to read.

#[cfg(unix)]
use crate::common::finish;
use crate::common::{Folder, assert_has};

#[cfg(unix)]
#[test]
fn bash_completes_a_flag() {
    let folder = Folder::new();
    folder.write("complete.sh", folder.run("completions bash", 0).out);
    let script = "source complete.sh; COMP_WORDS=(vcycle solve --nulls); COMP_CWORD=2
        _vcycle vcycle --nulls solve; echo ${COMPREPLY[@]}";
    let mut bash = std::process::Command::new("bash");
    assert_eq!(
        finish(bash.current_dir(folder.path("")).args(["-c", script]), 0).out,
        "--nullspace\n"
    );
    for shell in ["zsh", "fish"] {
        assert_has(&folder.run(&format!("completions {shell}"), 0).out, "nullspace");
    }
}

#[test]
fn a_mistyped_key_is_told_the_nearest() {
    let printed = Folder::new().run("solve A.mtx --set smother.kind=ilu", 2);
    assert_has(&printed.errors, "did you mean `smoother.kind`?");
}

/// `script` gives the command a terminal.
#[cfg(target_os = "linux")]
#[test]
fn no_color_turns_colour_off_on_a_terminal() {
    let folder = Folder::new();
    let on_terminal = |no_color: Option<&str>| {
        let mut script = std::process::Command::new("script");
        let line = format!("'{}' solve A.mtx", env!("CARGO_BIN_EXE_vcycle"));
        script.current_dir(folder.path("")).args(["-qec", &line, "/dev/null"]).env("TERM", "xterm");
        for name in ["NO_COLOR", "CLICOLOR", "CLICOLOR_FORCE"] {
            script.env_remove(name);
        }
        finish(script.envs(no_color.map(|value| ("NO_COLOR", value))), 0).out
    };
    let is_coloured =
        |text: String| (31..38).any(|colour| text.contains(&format!("\x1b[{colour}m")));
    assert!(is_coloured(on_terminal(None)));
    assert!(!is_coloured(on_terminal(Some("1"))));
}

#[test]
fn options_are_taken_or_explained_as_people_write_them() {
    let folder = Folder::new();
    let flags = "--tolerance 1e-6 --set smoother=ilu --set max_iterations=1e2 --json";
    let options = &folder.run(&format!("solve A.mtx {flags}"), 0).json()["options"];
    assert!(options["smoother"]["kind"] == "ilu" && options["max_iterations"] == 100);
    for (file, words) in [
        ("[smoother]\nkind = ilu", "line 2: a name needs quotes, as in \"ilu\""),
        ("[smoother]\ntolerance = 1e-6", "it goes above `[smoother]`"),
        ("threads = 1.5", "a whole number"),
        ("rtol = 1e-6", "did you mean `tolerance`?"),
    ] {
        folder.write("options.toml", file);
        assert_has(&folder.run("solve A.mtx --config options.toml", 2).errors, words);
    }
    let errors = folder.run("gallery bratu2d --solve --set cycle=w", 2).errors;
    assert_has(&errors, "`linear.cycle` or `multigrid.cycle`");
}
