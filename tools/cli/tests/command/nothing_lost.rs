//! Ctrl-C, full disks, closed pipes, and outputs that are inputs.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use crate::common::{Folder, assert_has, finish};

#[test]
fn an_input_is_never_overwritten() {
    let folder = Folder::with_steps(&[1]);
    std::os::unix::fs::symlink("A.mtx", folder.path("link")).unwrap();
    fs::copy(folder.path("A.mtx"), folder.path("A_0.mtx")).unwrap();
    fs::rename(folder.path("steps/J_1.mtx"), folder.path("steps/x_1.mtx")).unwrap();
    let inputs = || ["A.mtx", "b.mtx", "A_0.mtx", "steps/x_1.mtx"].map(|name| folder.read(name));
    let before = inputs();
    for line in [
        "solve A.mtx --out link",
        "solve link --plot steps/../A.mtx",
        "solve A.mtx --rhs b.mtx --out ./b.mtx",
        "solve A.mtx --x0 b.mtx --out b.mtx",
        "info A_0.mtx --export .",
        "sequence steps --out steps",
    ] {
        assert_has(&folder.run(line, 2).errors, "is an input");
    }
    assert!(inputs() == before);
}

#[test]
fn an_output_that_cannot_be_written_is_refused_before_the_work() {
    let folder = Folder::new();
    for (outputs, words) in [("no/x", "does not exist"), (".", "folder"), ("x --plot x", "share")] {
        let printed = folder.run(&format!("solve A.mtx --out {outputs}"), 2);
        assert_has(&printed.errors, words);
        assert_eq!(printed.out, "");
    }
}

#[test]
fn a_full_disk_gives_a_message_and_no_partial_file() {
    let folder = Folder::with_steps(&[1, 2]);
    let mut shell = Command::new("sh");
    shell.args([
        "-c",
        "ulimit -f 8; exec \"$0\" sequence steps --out x",
        env!("CARGO_BIN_EXE_vcycle"),
    ]);
    let printed = finish(shell.current_dir(folder.path("")), 2);
    assert_has(&printed.errors, "x_1.mtx: cannot be written");
    assert!(folder.list("x").is_empty());
}

#[test]
fn a_closed_pipe_gives_a_message_and_the_files_are_still_written() {
    let folder = Folder::with_steps(&[1, 2]);
    // A socket that is shut down stays so, even if another test's child holds a copy for a moment.
    let (pipe, _other_end) = std::os::unix::net::UnixStream::pair().unwrap();
    pipe.shutdown(std::net::Shutdown::Write).unwrap();
    let mut command = folder.command("sequence steps --out x");
    let printed = finish(command.stdout(std::os::fd::OwnedFd::from(pipe)), 2);
    assert_has(&printed.errors, "standard output");
    assert_eq!(folder.list("x"), ["x_1.mtx", "x_2.mtx"]);
}

#[test]
fn the_command_can_stand_in_a_pipeline() {
    let folder = Folder::new();
    let mut command = folder.command("solve - --rhs b.mtx --out -");
    let printed = finish(command.stdin(File::open(folder.path("A.mtx")).unwrap()), 0);
    folder.write("x.mtx", printed.out);
    assert!(folder.residual("A.mtx", "b.mtx", "x.mtx") <= 1e-8);
    assert_has(&printed.errors, "Converged");
}

#[test]
fn a_solution_keeps_its_place_in_a_log_that_others_write_to() {
    let folder = Folder::new();
    folder.run("solve A.mtx --out x.mtx", 0);
    for (out, log) in
        [("-", "> log"), ("-", ">> log"), ("-", "| cat > log"), ("/dev/fd/3 3>&1 >&2", "> log")]
    {
        folder.write("log", "");
        let script =
            format!("{{ echo before; \"$0\" solve A.mtx --out {out}; echo after; }} {log}");
        let mut shell = Command::new("sh");
        finish(
            shell.args(["-c", &script, env!("CARGO_BIN_EXE_vcycle")]).current_dir(folder.path("")),
            0,
        );
        assert!(
            folder.read("log") == format!("before\n{}after\n", folder.read("x.mtx")),
            "{script}"
        );
    }
}

#[test]
fn a_solution_goes_whole_through_a_socket_that_does_not_block() {
    let folder = Folder::new();
    folder.system("A.mtx", "b.mtx", &vcycle_gallery::poisson(&[200, 200]));
    let (socket, other_end) = std::os::unix::net::UnixStream::pair().unwrap();
    socket.set_nonblocking(true).unwrap();
    let mut command = folder.command("solve A.mtx --rhs b.mtx --out -");
    let child = command.stdout(std::os::fd::OwnedFd::from(socket)).stderr(Stdio::null()).spawn();
    drop(command);
    // Reading in small pieces lets the socket fill up.
    let lines = BufReader::with_capacity(8, other_end).lines();
    folder.write("x.mtx", lines.map(|line| line.unwrap() + "\n").collect::<String>());
    assert!(child.unwrap().wait().unwrap().success());
    assert!(folder.residual("A.mtx", "b.mtx", "x.mtx") <= 1e-8);
}

#[test]
fn ctrl_c_keeps_the_finished_steps() {
    let folder = Folder::with_steps(&[1, 2, 3]);
    // The second matrix comes through a named pipe, so the run waits there for the signal.
    let (second, path) = (folder.read("steps/J_2.mtx"), folder.path("steps/J_2.mtx"));
    fs::remove_file(&path).unwrap();
    finish(Command::new("mkfifo").arg(&path), 0);
    let mut command = folder.command("sequence steps --out x --set method=multigrid");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap().ends_with("converged")));
    let mut pipe = File::create(&path).unwrap();
    finish(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]), 0);
    pipe.write_all(second.as_bytes()).unwrap();
    drop(pipe);
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!(folder.list("x"), ["x_1.mtx"]);
    assert!(folder.residual("steps/J_1.mtx", "steps/b_1.mtx", "x/x_1.mtx") <= 1e-8);
}
