//! The `vcycle` command.

mod commands;
mod ending;
mod interrupt;
mod outputs;
mod plot;
mod profile;
mod run;
mod settings;
mod system;
mod terminal;
mod text;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use commands::{gallery, info, sequence, solve, spectrum};
use ending::{Ending, Failure};
use terminal::Terminal;

const EPILOGUE: &str = "\
Examples:
  vcycle gallery thermal --out steps     write a Newton sequence
  vcycle sequence steps --plot h.svg     solve it, and draw the residuals
  vcycle solve A.mtx --rhs b.mtx --out x.mtx

Exit status: 0 converged, 1 not converged, 2 bad input or usage, 130 interrupted.";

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
    /// Say what a matrix is, and what would be done with it
    Info(info::Arguments),
    /// List the model problems, or write one
    Gallery(gallery::Arguments),
}

fn main() -> ExitCode {
    let Arguments { command, json } = Arguments::parse();
    let terminal = Terminal::new(json);
    let result: Result<Ending, Failure> = match command {
        Command::Solve(arguments) => solve::run(&arguments, &terminal),
        Command::Sequence(arguments) => sequence::run(&arguments, &terminal),
        Command::Spectrum(arguments) => spectrum::run(&arguments, &terminal),
        Command::Info(arguments) => info::run(&arguments, &terminal),
        Command::Gallery(arguments) => gallery::run(&arguments, &terminal),
    };
    let ending = result.unwrap_or_else(|failure| {
        terminal.error(&failure);
        terminal.json(&failure);
        Ending::BadInput
    });
    terminal.close().max(ending).into()
}
