//! The `vcycle` command.

mod commands;
mod draw;
mod exit;
mod given;
mod interrupt;
mod launcher;
mod memory;
mod outputs;
mod plot;
mod profile;
mod ranks;
mod run;
mod settings;
mod solver;
mod system;
mod terminal;
mod text;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;

use commands::{gallery, info, sequence, solve, spectrum, tune};
use exit::Exit;
use terminal::Terminal;

const EPILOGUE: &str = "\
Examples:
  vcycle gallery thermal --out steps      write a Newton sequence
  vcycle sequence steps --plot h.svg      solve it, and draw the residuals
  vcycle gallery rotating --solve kmg-fc  solve a problem by a nonlinear method
  vcycle solve A.mtx --rhs b.mtx --out x.mtx

Exit status: 0 converged, 1 not converged, 2 bad input, bad usage or out of memory, 130 interrupted.";

/// Multigrid for sparse linear systems: it picks the method, reuses what it can, and says why.
#[derive(Parser)]
#[command(name = "vcycle", version, after_help = EPILOGUE, args_override_self = true)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON object in place of the text
    #[arg(long, global = true, display_order = 100)]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Solve one system, for one or more right-hand sides
    Solve(solve::Arguments),
    /// Solve the systems of a Newton loop, in order
    Sequence(sequence::Arguments),
    /// Show why a solve is slow: the cycle's eigenvalues, their cause and its cure
    Spectrum(spectrum::Arguments),
    /// Search for the options that are fastest on your matrices
    Tune(tune::Arguments),
    /// Say what a matrix is, and what would be done with it
    Info(info::Arguments),
    /// List the model problems, or write or solve one
    Gallery(gallery::Arguments),
    /// Print the script that completes this command in a shell
    Completions { shell: Shell },
}

fn completions(shell: Shell, terminal: &Terminal) -> Exit {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "vcycle", &mut script);
    let script = String::from_utf8_lossy(&script);
    terminal.say(script.trim_end());
    terminal.json(&serde_json::json!({ "script": script }));
    Exit::Success
}

fn main() -> ExitCode {
    let Arguments { command, json } = Arguments::parse();
    memory::prepare(json);
    vcycle::host::run_standalone(None);
    let launch = ranks::Launch::join();
    let terminal = Terminal::new(json);
    let is_shared = matches!(command, Command::Solve(_) | Command::Sequence(_));
    let run = || match command {
        Command::Solve(arguments) => solve::run(&arguments, &terminal),
        Command::Sequence(arguments) => sequence::run(&arguments, &terminal),
        Command::Spectrum(arguments) => spectrum::run(&arguments, &terminal),
        Command::Tune(arguments) => tune::run(&arguments, &terminal),
        Command::Info(arguments) => info::run(&arguments, &terminal),
        Command::Gallery(arguments) => gallery::run(&arguments, &terminal),
        Command::Completions { shell } => Ok(completions(shell, &terminal)),
    };
    let result = launch.check(is_shared, &terminal).and_then(|()| ranks::get().guarded(0, run)?);
    let exit = result.unwrap_or_else(|failure| {
        terminal.error(&failure);
        terminal.json(&failure);
        Exit::BadInput
    });
    terminal.close().max(exit).into()
}
