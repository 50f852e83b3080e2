//! `vcycle gallery`: the model problems.

mod solve;

use std::path::{Path, PathBuf};

use clap::{ArgGroup, Args};
use console::style;
use serde_json::{Map, json};
use vcycle::io::{MatrixFile, write_vectors};
use vcycle_gallery::{Problem, catalogue};

use crate::exit::{Exit, Failure};
use crate::interrupt;
use crate::outputs::{OutFormat, Outputs};
use crate::settings::key_and_value;
use crate::terminal::Terminal;
use crate::text::{counted, shown};

#[derive(Args)]
#[command(group = ArgGroup::new("work").multiple(true).requires("name"))]
pub struct Arguments {
    /// The problem; without one, all are listed
    #[arg(requires = "work")]
    name: Option<String>,
    /// Where to write J_00.mtx, b_00.mtx, and so on; or with --solve, the solution u.mtx
    #[arg(long, value_name = "DIR", group = "work")]
    out: Option<PathBuf>,
    /// The points or cells along each axis, or along all of them
    #[arg(long, alias = "grid", value_name = "N|NXxNY[xNZ]", requires = "name")]
    #[arg(value_delimiter = 'x', action = clap::ArgAction::Set)]
    size: Option<Vec<usize>>,
    /// Set one of the problem's parameters; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = key_and_value, requires = "name")]
    param: Vec<(String, String)>,
    /// Set a parameter, or with --solve any option, such as acceleration.window=5; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_and_value, requires = "name")]
    set: Vec<(String, String)>,
    /// Compress the files
    #[arg(long, requires = "out")]
    gzip: bool,
    /// The number of threads; any gives the same bits [default: all]
    #[arg(long, value_name = "N", value_parser = 1..=1024)]
    threads: Option<i64>,
    #[command(flatten)]
    solving: solve::Solving,
}

impl Arguments {
    /// Whether a key of `--set` belongs to the problem, and not to the solver.
    fn is_parameter(&self, problem: &Problem, key: &str) -> bool {
        self.solving.method().is_none() || problem.parameters.iter().any(|p| p.name == key)
    }

    fn parameters(&self, problem: &Problem) -> Result<Vec<(&str, f64)>, Failure> {
        let set = self.set.iter().filter(|(key, _)| self.is_parameter(problem, key));
        let mut parameters = Vec::new();
        for (name, value) in self.param.iter().chain(set) {
            let refuse = |_| Failure(format!("parameter `{name}`: `{value}` is not a number"));
            parameters.push((&name[..], value.parse().map_err(refuse)?));
        }
        Ok(parameters)
    }

    fn suffix(&self, format: OutFormat) -> String {
        format!("{}{}", format.suffix(), if self.gzip { ".gz" } else { "" })
    }
}

pub fn run(arguments: &Arguments, terminal: &Terminal) -> Result<Exit, Failure> {
    let Some(name) = &arguments.name else {
        list(terminal);
        return Ok(Exit::Success);
    };
    if let Some(threads) = arguments.threads {
        vcycle::host::run_standalone(Some(threads as usize));
    }
    let problem = Problem::find(name)?;
    match (arguments.solving.method(), &arguments.out) {
        (None, Some(folder)) => write(problem, folder, arguments, terminal),
        (method, _) => solve::run(problem, method.unwrap_or("auto"), arguments, terminal),
    }
}

fn shortest(value: f64) -> String {
    std::cmp::min_by_key(format!("{value}"), format!("{value:e}"), String::len)
}

fn list(terminal: &Terminal) {
    terminal.say(style(format_args!("  {:<16} {:<9} problem", "name", "size")).bold());
    let mut problems = Vec::new();
    for Problem { name, summary, default_shape, parameters, methods, .. } in catalogue() {
        let size: Vec<_> = default_shape.iter().map(usize::to_string).collect();
        terminal.say(format_args!("  {name:<16} {:<9} {summary}", size.join("x")));
        if !parameters.is_empty() {
            let defaults =
                parameters.iter().map(|p| format!(" {}={}", p.name, shortest(p.default)));
            terminal.say(style(format_args!("{:28}{}", "", defaults.collect::<String>())).dim());
        }
        let methods: Vec<_> = methods.iter().map(|method| method.name).collect();
        if !methods.is_empty() {
            terminal.say(style(format_args!("{:29}methods: {}", "", methods.join(", "))).dim());
        }
        let parameters: Map<_, _> =
            parameters.iter().map(|p| (p.name.to_owned(), json!(p.default))).collect();
        problems.push(json!({
            "name": name,
            "summary": summary,
            "size": default_shape,
            "parameters": parameters,
            "methods": methods,
        }));
    }
    terminal.say("\nWrite one with: vcycle gallery NAME --out DIR [--size N] [--param NAME=VALUE]");
    terminal.say("Solve one with: vcycle gallery NAME --solve [METHOD] [--set KEY=VALUE]");
    terminal.json(&json!({ "problems": problems }));
}

fn write(
    problem: &Problem,
    folder: &Path,
    arguments: &Arguments,
    terminal: &Terminal,
) -> Result<Exit, Failure> {
    let settings = arguments.parameters(problem)?;
    terminal.doing(format!("assembling {}", problem.name));
    let mut systems = problem.generate(arguments.size.as_deref(), &settings)?;
    Outputs::folder(folder)?;
    interrupt::catch();
    let suffix = arguments.suffix(OutFormat::Mtx);
    let name = |letter: char, step: usize| folder.join(format!("{letter}_{step:02}.{suffix}"));
    let mut command = format!("vcycle sequence {}", shown(folder));
    let mut files = Vec::new();
    let mut input = |flag: &str| {
        let path = folder.join(format!("{flag}.{suffix}"));
        command += &format!(" --{flag} {}", shown(&path));
        files.push(shown(&path));
        path
    };
    if let Some(gradient) = systems.gradient.take() {
        MatrixFile::from(gradient).write(input("gradient"))?;
    }
    for (flag, vectors) in
        [("nullspace", &systems.nullspace), ("coordinates", &systems.coordinates)]
    {
        if let Some(vectors) = vectors {
            write_vectors(input(flag), vectors)?;
        }
    }
    let labels = systems.fields.take().map(|labels| labels.into_iter().map(f64::from).collect());
    for (flag, column) in [("fields", labels), ("mass", systems.mass.take())] {
        if let Some(column) = column {
            write_vectors(input(flag), &column.into())?;
        }
    }
    let (mut steps, mut unknowns) = (0, 0);
    while let Some(system) = (!interrupt::requested()).then(|| systems.next()).flatten() {
        let system = system?;
        terminal.doing(format!("{}: step {steps}", problem.name));
        unknowns = system.matrix.rows();
        let mut file = MatrixFile::from(system.matrix);
        file.block_size = Some(systems.block_size);
        interrupt::uninterrupted(|| {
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
    Ok(if interrupt::requested() { Exit::Interrupted } else { Exit::Success })
}
