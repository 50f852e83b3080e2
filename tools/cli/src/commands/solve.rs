//! `vcycle solve`: one matrix, and one or more right-hand sides.

use std::path::{Path, PathBuf};

use clap::Args;
use console::style;

use crate::exit::{Exit, Failure};
use crate::outputs::{OutFormat, Outputs, misnamed};
use crate::profile::Profile;
use crate::run::{self, Solved};
use crate::settings::{STANDARD_OUTPUT, Settings, input, path_or};
use crate::system::System;
use crate::terminal::Terminal;
use crate::text::{self, shown, verdict};
use crate::{interrupt, plot, ranks};

#[derive(Args)]
pub struct Arguments {
    /// The matrix: Matrix Market, Harwell-Boeing, PETSc, .npz or triplets; `-` for standard input
    #[arg(value_parser = input())]
    matrix: PathBuf,
    /// The right-hand sides, one to a column [default: the matrix file's own, or else made up]
    #[arg(long, value_name = "FILE", value_parser = input())]
    rhs: Option<PathBuf>,
    /// The first guess [default: zero]
    #[arg(long, value_name = "FILE", value_parser = input())]
    x0: Option<PathBuf>,
    /// Write the solution; `-` for standard output
    #[arg(long, value_name = "FILE", value_parser = path_or(STANDARD_OUTPUT))]
    out: Option<PathBuf>,
    /// The solution's format: Matrix Market or NumPy's
    #[arg(long, value_name = "FORMAT", value_enum, default_value_t, requires = "out")]
    out_format: OutFormat,
    /// Draw the residual histories
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    profile: Profile,
    #[command(flatten)]
    settings: Settings,
}

pub fn run(arguments: &Arguments, terminal: &Terminal) -> Result<Exit, Failure> {
    let Arguments { matrix, rhs, x0, out, out_format, plot, profile, settings } = arguments;
    let options = settings.options()?;
    let vectors = [rhs.as_deref(), x0.as_deref()];
    let inputs = vectors.into_iter().flatten().chain([matrix.as_path()]).chain(settings.inputs());
    let mut outputs = Outputs::beside(inputs);
    out.iter().chain(plot).try_for_each(|path| outputs.claim(path))?;
    out.iter().filter_map(|path| out_format.misnamed(path)).for_each(|text| terminal.warn(&text));
    plot.iter().filter_map(|path| misnamed(path, "SVG")).for_each(|text| terminal.warn(&text));
    if out.as_deref() == Some(Path::new(STANDARD_OUTPUT)) {
        if terminal.is_json() {
            return Err(Failure("`--json` and `--out -` cannot both have standard output".into()));
        }
        terminal.divert();
    }
    if ranks::get().any(ranks::is_first() && matrix.is_dir()) {
        return Err(Failure::in_file(matrix, "this is a folder; `vcycle sequence` takes one"));
    }

    let system = System::read(matrix, vectors, settings, terminal)?;
    let options = system.options(options, settings, terminal)?;
    let tolerance = options.tolerance;
    terminal.doing("setting up");
    let mut solver = system.solver(options, settings)?;
    terminal.say(system.headline());
    terminal.say(format_args!("right-hand side: {}\n", system.rhs_origin()));
    interrupt::catch();
    let (mut solved, solutions) = run::solve(&mut solver, &system, tolerance, terminal)?;
    summarise(&solved, terminal);
    run::complain(&solved, terminal);

    if let Some(path) = out {
        terminal.doing(format!("writing {}", shown(path)));
        out_format.write(&solutions, path)?;
        let what = if solved.report.converged { "solution" } else { "best iterate" };
        terminal.say(format_args!("The {what} is in {}.", shown(path)));
    }
    if let Some(path) = plot {
        let named = solved.each().iter().zip(1..);
        let histories: Vec<_> =
            named.map(|(report, k)| (format!("system {k}"), &report.residuals[..])).collect();
        plot::write(path, [&solved.matrix, plot::LINEAR], &histories, tolerance)?;
        terminal.say(format_args!("The residuals are drawn in {}.", shown(path)));
    }
    solved.profile = profile.take(Some(&mut solver), terminal);
    terminal.json(&solved);
    Ok(run::exit_status(&solved.report))
}

fn summarise(solved: &Solved, terminal: &Terminal) {
    let report = &solved.report;
    report.decisions.iter().for_each(|decision| terminal.say(text::decision(decision)));
    if report.levels.len() > 1 {
        terminal.say(format_args!("\n{}", text::levels(&report.levels)));
    }
    if let Some(factors) = &report.factors {
        terminal.say(format_args!("\n{}", text::factors(factors)));
    }
    if !solved.systems.is_empty() {
        terminal.say(style(format_args!("\n  system  {}", run::COLUMNS)).bold());
        for (report, number) in solved.systems.iter().zip(1..) {
            terminal.say(format_args!("  {number:>6}  {}", run::row(report)));
        }
    }
    if let Some(fields) = text::fields(&report.fields) {
        terminal.say(format_args!("\n{fields}"));
    }
    let outcome = match report.converged {
        true => "Converged".to_owned(),
        false => format!("Not converged ({})", report.status),
    };
    terminal.say(format_args!(
        "\n{}: residual {:.1e} by {}, in {}.",
        verdict(outcome, report.converged).bold(),
        report.relative_residual,
        report.method,
        run::cost(report)
    ));
}
