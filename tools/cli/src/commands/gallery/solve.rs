//! `vcycle gallery NAME --solve METHOD`: one problem, by a nonlinear method.

use std::ops::ControlFlow;
use std::path::PathBuf;

use clap::Args;
use console::style;
use serde_json::{Map, json};
use vcycle::DenseMatrix;
use vcycle::nonlinear::{Error, Options, Record, Status};
use vcycle_gallery::{Method, Problem, Solved};

use super::Arguments;
use crate::exit::{Exit, Failure};
use crate::outputs::{OutFormat, Outputs, misnamed};
use crate::terminal::Terminal;
use crate::text::{counted, duration, shown, verdict};
use crate::{draw, interrupt, plot};

#[derive(Args)]
#[command(next_help_heading = "Solving")]
pub struct Solving {
    /// Solve the problem, and show the history [default: the first of its methods]
    #[arg(long, value_name = "METHOD", num_args = 0..=1, default_missing_value = "auto")]
    #[arg(group = "work")]
    solve: Option<String>,
    /// The factor by which |F(u)| is to fall [default: 1e-8]
    #[arg(
        long,
        alias = "tolerance",
        value_name = "T",
        allow_hyphen_values = true,
        requires = "solve"
    )]
    tol: Option<String>,
    /// The most steps or cycles [default: 200]
    #[arg(long, value_name = "N", requires = "solve")]
    max_iterations: Option<String>,
    /// The solution's format: Matrix Market or NumPy's
    #[arg(long, value_name = "FORMAT", value_enum, default_value_t, requires_all = ["out", "solve"])]
    out_format: OutFormat,
    /// Draw the residual history
    #[arg(long, value_name = "FILE.svg", requires = "solve")]
    plot: Option<PathBuf>,
    /// Draw the solution: its streamlines, temperature or other fields
    #[arg(long, value_name = "FILE.svg", requires = "solve")]
    draw: Option<PathBuf>,
}

impl Solving {
    /// The method's name, if the problem is to be solved.
    pub fn method(&self) -> Option<&str> {
        self.solve.as_deref()
    }
}

pub fn run(
    problem: &Problem,
    method: &str,
    arguments: &Arguments,
    terminal: &Terminal,
) -> Result<Exit, Failure> {
    let (method, solving) = (problem.method(method)?, &arguments.solving);
    let options = options(problem, method, arguments)?;
    let (parameters, tolerance) = (arguments.parameters(problem)?, options.tolerance);
    let mut outputs = Outputs::beside([]);
    arguments.out.iter().try_for_each(|folder| Outputs::folder(folder))?;
    let suffix = arguments.suffix(solving.out_format);
    let out = arguments.out.as_ref().map(|folder| folder.join(format!("u.{suffix}")));
    if solving.draw.is_some() && problem.default_shape.len() == 1 {
        return Err(Failure(format!("`{}` has one dimension, and --draw needs two", problem.name)));
    }
    let drawings = || solving.plot.iter().chain(&solving.draw);
    out.iter().chain(drawings()).try_for_each(|path| outputs.claim(path))?;
    let warnings = drawings().filter_map(|path| misnamed(path, "SVG"));
    warnings.for_each(|text| terminal.warn(&text));

    let title = format!("{} by {}", problem.name, method.name);
    terminal.doing(format!("setting up {}", problem.name));
    interrupt::catch();
    let mut last = None;
    let observe = &mut |record: &Record| {
        if last.is_none() {
            terminal.say(format_args!("{title}: {}", method.summary));
        }
        if record.iteration == 0 {
            terminal.say(style("\n  iteration   residual   relative   factor").bold());
        }
        terminal.say(row(record, last.replace(record.residual)));
        terminal.iterating(record.iteration, record.relative_residual, tolerance);
        if interrupt::requested() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let size = arguments.size.as_deref();
    let solved = problem.solve(method.name, size, &parameters, options.clone(), observe)?;
    summarise(&solved, terminal);
    let report = &solved.report;
    let exit = match report.status {
        Status::Converged => Exit::Success,
        Status::Cancelled => Exit::Interrupted,
        _ => Exit::NotConverged,
    };
    if exit == Exit::NotConverged {
        terminal.error(&format_args!("{title}: {}", Error::NotConverged(report.clone().into())));
    }

    let what = if report.converged { "solution" } else { "best iterate" };
    if let Some(path) = &out {
        solving.out_format.write(&DenseMatrix::from(solved.state.clone()).into(), path)?;
        terminal.say(format_args!("The {what} is in {}.", shown(path)));
    }
    if let Some(path) = &solving.plot {
        let residuals: Vec<f64> = report.history.iter().map(|r| r.relative_residual).collect();
        let history = [(method.name.to_owned(), &residuals[..])];
        plot::write(path, [&title, "‖F(u)‖ / ‖F(u₀)‖"], &history, tolerance)?;
        terminal.say(format_args!("The residuals are drawn in {}.", shown(path)));
    }
    if let Some(path) = &solving.draw {
        let settings = problem.parameters.iter().map(|parameter| {
            let given = parameters.iter().rfind(|(name, _)| *name == parameter.name);
            let value = given.map_or(parameter.default, |&(_, value)| value);
            format!(", {} = {}", parameter.name, super::shortest(value))
        });
        let doubt = if report.converged { "" } else { " (not converged)" };
        let title = format!("{}{}{doubt}", problem.name, settings.collect::<String>());
        interrupt::uninterrupted(|| draw::write(path, &title, &solved.pictures))?;
        terminal.say(format_args!("The {what} is drawn in {}.", shown(path)));
    }
    let figures: Map<_, _> =
        solved.figures.iter().map(|&(name, value)| (name.to_owned(), json!(value))).collect();
    let mut object = json!(report);
    for (key, value) in [
        ("name", json!(problem.name)),
        ("method", json!(method.name)),
        ("unknowns", json!(solved.state.len())),
        ("figures", figures.into()),
        ("options", json!(options)),
    ] {
        object[key] = value;
    }
    terminal.json(&object);
    Ok(exit)
}

/// The method's options, overridden by the flags and then by `--set`.
fn options(problem: &Problem, method: &Method, arguments: &Arguments) -> Result<Options, Failure> {
    let mut options = method.options()?;
    let Solving { tol, max_iterations, .. } = &arguments.solving;
    let flags = [("tolerance", tol), ("max_iterations", max_iterations)];
    let flags = flags.into_iter().filter_map(|(key, value)| Some((key, value.as_ref()?)));
    let set = arguments.set.iter().filter(|(key, _)| !arguments.is_parameter(problem, key));
    for (key, value) in flags.chain(set.map(|(key, value)| (&key[..], value))) {
        options.set(key, value)?;
    }
    Ok(options)
}

/// A line of the history. `before` is the residual of the line above.
fn row(record: &Record, before: Option<f64>) -> String {
    let Record { iteration, residual, relative_residual, linear_iterations, .. } = *record;
    let factor = match before.filter(|_| iteration > 0).map(|before| residual / before) {
        Some(factor @ 1e-3..1e3) => format!("{factor:.3}"),
        Some(factor) => format!("{factor:.1e}"),
        None => String::new(),
    };
    let notes = [
        (linear_iterations > 0).then(|| counted(linear_iterations, "linear iteration")),
        record.step_length.filter(|&share| share < 1.0).map(|share| format!("step {share:.2e}")),
        record.time_step.map(|step| format!("time step {step:.1e}")),
    ];
    let notes = notes.into_iter().flatten().collect::<Vec<_>>().join(", ");
    let row = format!("  {iteration:>9} {residual:>10.2e} {relative_residual:>10.2e} {factor:>8}");
    format!("{row}   {notes}").trim_end().to_owned()
}

fn summarise(Solved { report, state, figures, .. }: &Solved, terminal: &Terminal) {
    let outcome = match (report.converged, report.at_rounding_level) {
        (true, false) => "Converged".to_owned(),
        (true, true) => "Converged as far as rounding allows".to_owned(),
        (false, _) => format!("Not converged ({})", report.status),
    };
    terminal.say(format_args!(
        "\n{}: residual {:.1e} on {}, in {} and {}.",
        verdict(outcome, report.converged).bold(),
        report.relative_residual,
        counted(state.len(), "unknown"),
        counted(report.iterations, "iteration"),
        duration(report.seconds + report.coarser.iter().map(|report| report.seconds).sum::<f64>())
    ));
    report.warnings.iter().for_each(|warning| terminal.warn(warning));
    for (name, value) in figures {
        match value.abs() {
            1e-2..1e6 => terminal.say(format_args!("  {name}: {value:.6}")),
            _ => terminal.say(format_args!("  {name}: {value:.4e}")),
        }
    }
}
