//! `vcycle gallery`: the model problems.

use std::path::{Path, PathBuf};

use clap::Args;
use console::style;
use serde_json::{Map, json};
use vcycle::io::{MatrixFile, write_vectors};
use vcycle_gallery::{CATALOGUE, Problem};

use crate::ending::{Ending, Failure};
use crate::interrupt;
use crate::outputs::Outputs;
use crate::settings::key_and_value;
use crate::terminal::Terminal;
use crate::text::{counted, shown};

#[derive(Args)]
pub struct Arguments {
    /// The problem; without one, all are listed
    #[arg(requires = "out")]
    name: Option<String>,
    /// Where to write J_00.mtx, b_00.mtx, and so on
    #[arg(long, value_name = "DIR", requires = "name")]
    out: Option<PathBuf>,
    /// The points or cells along each axis, or along all of them
    #[arg(long, alias = "grid", value_name = "N|NXxNY[xNZ]", requires = "name")]
    #[arg(value_delimiter = 'x', action = clap::ArgAction::Set)]
    size: Option<Vec<usize>>,
    /// Set one of the problem's parameters; may be repeated
    #[arg(long, alias = "set", value_name = "NAME=VALUE", value_parser = parameter, requires = "name")]
    param: Vec<(String, f64)>,
    /// Compress the files
    #[arg(long, requires = "name")]
    gzip: bool,
    /// The number of threads; any gives the same bits [default: all]
    #[arg(long, value_name = "N", value_parser = 1..=1024)]
    threads: Option<i64>,
}

fn parameter(text: &str) -> Result<(String, f64), String> {
    let (name, value) = key_and_value(text)?;
    Ok((name, value.parse().map_err(|_| "the value is not a number")?))
}

pub fn run(arguments: &Arguments, terminal: &Terminal) -> Result<Ending, Failure> {
    let (Some(name), Some(folder)) = (&arguments.name, &arguments.out) else {
        list(terminal);
        return Ok(Ending::Success);
    };
    if let Some(threads) = arguments.threads {
        crate::settings::start_threads(threads as usize)?;
    }
    write(Problem::find(name)?, folder, arguments, terminal)
}

fn shortest(value: f64) -> String {
    std::cmp::min_by_key(format!("{value}"), format!("{value:e}"), String::len)
}

fn list(terminal: &Terminal) {
    terminal.say(style(format_args!("  {:<16} {:<9} problem", "name", "size")).bold());
    let mut problems = Vec::new();
    for Problem { name, summary, default_shape, parameters, .. } in CATALOGUE {
        let size: Vec<_> = default_shape.iter().map(usize::to_string).collect();
        terminal.say(format_args!("  {name:<16} {:<9} {summary}", size.join("x")));
        if !parameters.is_empty() {
            let defaults =
                parameters.iter().map(|p| format!(" {}={}", p.name, shortest(p.default)));
            terminal.say(style(format_args!("{:28}{}", "", defaults.collect::<String>())).dim());
        }
        let parameters: Map<_, _> =
            parameters.iter().map(|p| (p.name.to_owned(), json!(p.default))).collect();
        problems.push(
            json!({"name": name, "summary": summary, "size": default_shape, "parameters": parameters}),
        );
    }
    terminal.say("\nWrite one with: vcycle gallery NAME --out DIR [--size N] [--param NAME=VALUE]");
    terminal.json(&json!({ "problems": problems }));
}

fn write(
    problem: &Problem,
    folder: &Path,
    arguments: &Arguments,
    terminal: &Terminal,
) -> Result<Ending, Failure> {
    let settings: Vec<_> =
        arguments.param.iter().map(|(name, value)| (&name[..], *value)).collect();
    terminal.doing(format!("assembling {}", problem.name));
    let mut systems = problem.generate(arguments.size.as_deref(), &settings)?;
    Outputs::folder(folder)?;
    interrupt::catch();
    let suffix = if arguments.gzip { "mtx.gz" } else { "mtx" };
    let name = |letter: char, step: usize| folder.join(format!("{letter}_{step:02}.{suffix}"));
    let mut command = format!("vcycle sequence {}", shown(folder));
    let mut files = Vec::new();
    if let Some(vectors) = &systems.nullspace {
        let path = folder.join(format!("nullspace.{suffix}"));
        write_vectors(&path, vectors)?;
        command += &format!(" --nullspace {}", shown(&path));
        files.push(shown(&path));
    }
    let (mut steps, mut unknowns) = (0, 0);
    while let Some(system) = (!interrupt::requested()).then(|| systems.next()).flatten() {
        let system = system?;
        terminal.doing(format!("{}: step {steps}", problem.name));
        unknowns = system.matrix.rows();
        let mut file = MatrixFile::from(system.matrix);
        file.block_size = Some(systems.block_size);
        interrupt::shielded(|| {
            file.write(name('J', steps))?;
            write_vectors(name('b', steps), &system.rhs.into())
        })?;
        files.extend(['J', 'b'].map(|letter| shown(&name(letter, steps))));
        steps += 1;
    }
    if name('J', steps).exists() {
        let first = shown(&name('J', steps));
        terminal.warn(&format!("{first} and any after it are left from an earlier sequence"));
    }
    let (count, size) = (counted(steps, "system"), counted(unknowns, "unknown"));
    terminal.say(format_args!("Wrote {count} of {size}. To solve: {command}"));
    terminal.json(&json!({
        "name": problem.name,
        "steps": steps,
        "unknowns": unknowns,
        "block_size": systems.block_size,
        "files": files,
    }));
    Ok(if interrupt::requested() { Ending::Interrupted } else { Ending::Success })
}
