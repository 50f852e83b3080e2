//! `vcycle info`: what a matrix is, solvable or not, and the hierarchy chosen for it.

use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::Args;
use serde::Serialize;
use vcycle::io::{MatrixFile, write_matrix};
use vcycle::report::{Description, Timing};
use vcycle::{Error, Properties};

use crate::exit::{Exit, Failure};
use crate::given::Summary;
use crate::interrupt;
use crate::outputs::Outputs;
use crate::profile::Profile;
use crate::settings::{Settings, input};
use crate::solver::AnySolver;
use crate::system::System;
use crate::terminal::Terminal;
use crate::text::{self, counted, grouped, shown};

#[derive(Args)]
pub struct Arguments {
    /// The matrix, in any format that `solve` takes
    #[arg(value_parser = input())]
    matrix: PathBuf,
    /// Write A_0.mtx (as read), P_0.mtx, R_0.mtx, A_1.mtx (= R A P), and so on
    #[arg(long, value_name = "DIR")]
    export: Option<PathBuf>,
    #[command(flatten)]
    profile: Profile,
    #[command(flatten)]
    settings: Settings,
}

#[derive(Serialize)]
struct Info<'a> {
    matrix: String,
    read_seconds: f64,
    complex: bool,
    #[serde(flatten)]
    properties: &'a Properties,
    #[serde(flatten)]
    given: Summary,
    solvable: bool,
    /// Why the solver could not be set up, if it could not.
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    #[serde(flatten)]
    description: Option<Description>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    profile: Vec<Timing>,
}

pub fn run(arguments: &Arguments, terminal: &Terminal) -> Result<Exit, Failure> {
    let Arguments { matrix, export, profile, settings } = arguments;
    let options = settings.options()?;
    let start = Instant::now();
    let system = System::read(matrix, [None; 2], settings, terminal)?;
    let read_seconds = start.elapsed().as_secs_f64();
    let options = system.options(options, settings, terminal)?;
    let mut properties = system
        .complex
        .as_ref()
        .map_or_else(|| Properties::of(&system.file.matrix), Properties::of_complex);
    properties.block_size = options.block_size.unwrap_or(properties.block_size);
    terminal.say(format_args!("{}, read in {}", shown(matrix), text::duration(read_seconds)));
    let given = Summary::of(&options);
    for (name, fact) in facts(&properties, &system.file).into_iter().chain(given.facts()) {
        terminal.say(format_args!("  {name:<10} {fact}"));
    }

    terminal.doing("setting up");
    let (mut solver, reason) = match AnySolver::new(&system, options) {
        Ok(solver) => (Some(solver), None),
        Err(error @ (Error::Shape { .. } | Error::NotFinite { .. } | Error::Setup { .. })) => {
            terminal.say(format_args!("\nIt cannot be solved: {error}."));
            (None, Some(error.to_string()))
        }
        Err(error) => return Err(system.blame(&error)),
    };
    let mut description = solver.as_ref().map(AnySolver::description);
    if let Some(description) = &mut description {
        description.warnings.iter().for_each(|warning| terminal.warn(warning));
        description.warnings.splice(..0, system.warnings());
        terminal.say(format_args!("\nmethod: {}", description.method));
        description.decisions.iter().for_each(|decision| terminal.say(text::decision(decision)));
        let levels = || text::levels(&description.levels);
        terminal.say(format_args!(
            "\n{}",
            description.factors.as_ref().map_or_else(levels, text::factors)
        ));
    }
    if let Some(folder) = export {
        terminal.doing(format!("writing to {}", shown(folder)));
        let outputs = Outputs::beside(settings.inputs().chain([matrix.as_path()]));
        let count = write_levels(folder, &system.file, solver.as_ref(), outputs)?;
        terminal.say(format_args!("\nWrote {} to {}.", counted(count, "file"), shown(folder)));
    }
    terminal.json(&Info {
        matrix: shown(matrix),
        read_seconds,
        complex: system.file.complex,
        properties: &properties,
        given,
        solvable: solver.is_some(),
        reason,
        description,
        profile: profile.take(solver.as_mut(), terminal),
    });
    Ok(if interrupt::requested() { Exit::Interrupted } else { Exit::Success })
}

/// The counts that are not zero, each with what it counts.
fn tally(counts: &[(usize, &str)]) -> String {
    let present = counts.iter().filter(|(count, _)| *count > 0);
    let phrases: Vec<_> =
        present.map(|(count, what)| format!("{} {what}", grouped(*count))).collect();
    phrases.join(", ")
}

fn facts(matrix: &Properties, file: &MatrixFile) -> Vec<(&'static str, String)> {
    let form = if file.complex { ", complex" } else { "" };
    let mean = matrix.entries as f64 / matrix.rows.max(1) as f64;
    let (entries, longest) = (grouped(matrix.entries), grouped(matrix.longest_row));
    let diagonal = [
        (matrix.positive_diagonals, "positive"),
        (matrix.negative_diagonals, "negative"),
        (matrix.zero_diagonals, "zero"),
    ];
    let rows = [
        (matrix.dominant_rows, "diagonally dominant"),
        (matrix.diagonal_rows, "with only a diagonal"),
        (matrix.empty_rows, "empty"),
        (matrix.non_finite_rows, "not finite"),
    ];
    let hermitian = file.complex.then_some(if matrix.hermitian { "yes" } else { "no" });
    let nodes = (matrix.block_size > 1).then(|| format!("{} unknowns each", matrix.block_size));
    let rhs = file.rhs.as_ref().map(|rhs| counted(rhs.vectors.columns(), "right-hand side"));
    let mut facts = vec![
        ("size", format!("{} × {}{form}", grouped(matrix.rows), grouped(matrix.columns))),
        ("entries", format!("{entries}: {mean:.1} to a row, and at most {longest}")),
        ("symmetric", if matrix.symmetric { "yes" } else { "no" }.into()),
        ("Hermitian", hermitian.unwrap_or_default().into()),
        ("nodes", nodes.unwrap_or_default()),
        ("grid", matrix.grid.map(|grid| grid.to_string()).unwrap_or_default()),
        ("diagonal", tally(&diagonal)),
        ("rows", tally(&rows)),
        (
            "row norms",
            format!("{:.2e} to {:.2e}", matrix.smallest_row_norm, matrix.largest_row_norm),
        ),
        ("bandwidth", grouped(matrix.bandwidth)),
        ("also holds", rhs.unwrap_or_default()),
    ];
    facts.retain(|(_, fact)| !fact.is_empty());
    facts
}

/// Gives the number of files written.
fn write_levels(
    folder: &Path,
    file: &MatrixFile,
    solver: Option<&AnySolver>,
    mut outputs: Outputs,
) -> Result<usize, Failure> {
    let name = |letter: char, level: usize| folder.join(format!("{letter}_{level}.mtx"));
    let levels = solver.map(AnySolver::operators).unwrap_or_default();
    let mut matrices = Vec::new();
    for (level, operators) in levels.iter().enumerate() {
        matrices.extend((level > 0).then(|| (name('A', level), &operators.operator)));
        matrices.extend(operators.prolongation.iter().map(|matrix| (name('P', level), matrix)));
        matrices.extend(operators.restriction.iter().map(|matrix| (name('R', level), matrix)));
    }
    Outputs::folder(folder)?;
    outputs.claim(&name('A', 0))?;
    matrices.iter().try_for_each(|(path, _)| outputs.claim(path))?;
    interrupt::catch();
    interrupt::uninterrupted(|| file.write(name('A', 0)))?;
    let mut count = 1;
    for (path, matrix) in matrices.iter().take_while(|_| !interrupt::requested()) {
        interrupt::uninterrupted(|| write_matrix(path, matrix))?;
        count += 1;
    }
    Ok(count)
}
