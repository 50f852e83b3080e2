//! `vcycle sequence`: the systems of a Newton loop, read and solved one at a time.

use std::path::{Path, PathBuf};

use clap::Args;
use console::style;
use serde::Serialize;
use serde_json::json;
use vcycle::io::{Step, VectorFile};
use vcycle::{Options, Report};

use crate::exit::{Exit, Failure};
use crate::given::StepMatrices;
use crate::outputs::{OutFormat, Outputs, misnamed};
use crate::profile::Profile;
use crate::run::{self, Solved};
use crate::settings::{Settings, input};
use crate::solver::AnySolver;
use crate::system::{MADE_UP, System};
use crate::terminal::Terminal;
use crate::text::{self, counted, shown, verdict};
use crate::{interrupt, plot, ranks};

#[derive(Args)]
pub struct Arguments {
    /// A folder of numbered matrices and right-hand sides (J_1.mtx, b_1.mtx, ...), or a PETSc dump
    #[arg(value_name = "DIR", value_parser = input())]
    folder: PathBuf,
    /// Write the solution of each step, as x_NUMBER.mtx or x_NUMBER.npy
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The solutions' format: Matrix Market or NumPy's
    #[arg(long, value_name = "FORMAT", value_enum, default_value_t, requires = "out")]
    out_format: OutFormat,
    /// Draw the residual histories
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Give the solver's decisions at every step, and not only at the first
    #[arg(long, short)]
    verbose: bool,
    #[command(flatten)]
    profile: Profile,
    #[command(flatten)]
    settings: Settings,
}

/// What became of a step.
#[derive(Serialize)]
#[serde(untagged)]
enum Record {
    Solved {
        step: String,
        #[serde(flatten)]
        solved: Box<Solved>,
    },
    Refused(Failure),
}

/// What is carried from step to step.
struct Series<'a> {
    arguments: &'a Arguments,
    terminal: &'a Terminal,
    options: Options,
    /// The preconditioner matrices, if each step may have its own.
    matrices: Option<StepMatrices>,
    solver: Option<AnySolver>,
    records: Vec<Record>,
    /// Whether the table has its titles.
    begun: bool,
}

fn solution_file(folder: &Path, label: &str, format: OutFormat) -> PathBuf {
    folder.join(format!("x_{label}.{}", format.suffix()))
}

pub fn run(arguments: &Arguments, terminal: &Terminal) -> Result<Exit, Failure> {
    let Arguments { folder, out, out_format, plot, settings, .. } = arguments;
    let options = settings.options()?;
    let mut steps = settings.reader().sequence(folder)?;
    steps.warnings().iter().for_each(|warning| terminal.warn(warning));
    let matrices = StepMatrices::list(settings, terminal)?;
    let inputs = matrices.iter().flat_map(StepMatrices::files).chain(settings.inputs());
    let mut outputs = Outputs::beside(steps.files().chain(inputs));
    if let Some(out) = out {
        Outputs::folder(out)?;
        steps
            .labels()
            .try_for_each(|label| outputs.claim(&solution_file(out, label, *out_format)))?;
    }
    plot.iter().try_for_each(|path| outputs.claim(path))?;
    plot.iter().filter_map(|path| misnamed(path, "SVG")).for_each(|text| terminal.warn(&text));

    let of_all = steps.size_hint().1.map_or(String::new(), |count| format!(" of {count}"));
    let mut series = Series {
        arguments,
        terminal,
        options,
        matrices,
        solver: None,
        records: Vec::new(),
        begun: false,
    };
    // Why the run ends early, or fails to deliver.
    let mut failure = None;
    let has_outputs = out.is_some() || plot.is_some();
    let is_interrupted = || ranks::get().any(interrupt::requested());
    while failure.is_none() && !is_interrupted() && (has_outputs || !terminal.is_broken()) {
        terminal.at_step(format!("{}{of_all}  ", series.records.len() + 1));
        terminal.doing("reading");
        // Beside a kept hierarchy the solver holds its matrix too, and the next step may need no scratch.
        if let Some(Record::Solved { solved, .. }) = series.records.last()
            && solved.report.reuse == vcycle::options::Reuse::Keep
        {
            vcycle::host::release_free_pages();
        }
        let Some(step) = steps.next() else { break };
        let record = series.solve(step.map_err(Failure::from));
        series.records.push(match record {
            Ok((step, solved, solutions)) => {
                // An interrupted step would pass for a finished one.
                let finished = run::exit_status(&solved.report) != Exit::Interrupted;
                if let Some(out) = out.as_ref().filter(|_| finished) {
                    terminal.doing("writing");
                    let path = solution_file(out, &step, *out_format);
                    let spared = ranks::once(|| outputs.spare_inputs(&path));
                    failure = spared.and_then(|()| out_format.write(&solutions, &path)).err();
                }
                Record::Solved { step, solved: Box::new(solved) }
            }
            Err(Stop::Step(refusal)) => {
                terminal.error(&refusal);
                Record::Refused(refusal)
            }
            Err(Stop::Run(failure)) => return Err(failure),
        });
    }
    let cut_short = is_interrupted() && steps.size_hint().0 > 0;
    if let Some(path) = plot {
        failure = failure.or(series.draw(path).err());
    }
    Ok(series.conclude(failure, cut_short))
}

enum Stop {
    /// This step cannot be solved, but the next may be.
    Step(Failure),
    /// No step can be solved.
    Run(Failure),
}

impl Series<'_> {
    fn solve(&mut self, step: Result<Step, Failure>) -> Result<(String, Solved, VectorFile), Stop> {
        let (terminal, settings) = (self.terminal, &self.arguments.settings);
        let step = step.map_err(Stop::Step)?;
        let (label, system) =
            (step.label.clone(), System::of_step(step, settings).map_err(Stop::Step)?);
        system.warnings().iter().for_each(|warning| terminal.warn(warning));
        let own = self.matrices.as_ref().map(|all| all.read(&label, &system, settings, terminal));
        let own = own.transpose().map_err(Stop::Step)?.flatten();
        if let Some((file, matrix)) = own {
            self.options.preconditioner_matrix = Some(matrix);
            let set = self.solver.as_mut().map(|solver| solver.set_preconditioner_matrix(file));
            set.transpose().map_err(|error| Stop::Step(Failure::in_file(&system.path, error)))?;
        }
        terminal.doing("setting up");
        let updated = self.solver.as_mut().and_then(|solver| solver.update(&system));
        let solver = match (updated, &mut self.solver) {
            (Some(updated), Some(kept)) => {
                updated.map_err(|error| Stop::Step(system.blame(&error)))?;
                kept
            }
            (_, place) => {
                let stop = if place.is_none() { Stop::Run } else { Stop::Step };
                let options =
                    system.options(self.options.clone(), settings, terminal).map_err(stop)?;
                place.insert(system.solver(options, settings).map_err(Stop::Step)?)
            }
        };
        interrupt::catch();
        let (solved, solutions) =
            run::solve(solver, &system, self.options.tolerance, terminal).map_err(Stop::Step)?;
        self.show(&label, &system, &solved);
        run::complain(&solved, terminal);
        Ok((label, solved, solutions))
    }

    fn show(&mut self, label: &str, system: &System, solved: &Solved) {
        let (terminal, report) = (self.terminal, &solved.report);
        let explain = || report.decisions.iter().for_each(|one| terminal.say(text::decision(one)));
        let is_first = !std::mem::replace(&mut self.begun, true);
        if is_first {
            terminal.say(system.headline());
            terminal.say(format_args!("right-hand side: {}\n", solved.rhs));
            explain();
            terminal.say(style(format_args!("\n   step  reuse    {}", run::COLUMNS)).bold());
        } else if system.file.rhs.is_none() && self.solved().any(|(_, other)| other.rhs != MADE_UP)
        {
            terminal.warn(&format!("step {label} has no right-hand side, so one is {MADE_UP}"));
        }
        let reuse = report.reuse.to_string();
        terminal.say(format_args!("  {label:>5}  {reuse:<7}  {}", run::row(report)));
        if self.arguments.verbose && !is_first {
            explain();
        }
        if let Some(fields) = text::fields(&report.fields).filter(|_| self.arguments.verbose) {
            terminal.say(fields);
        }
    }

    fn solved(&self) -> impl Iterator<Item = (&str, &Solved)> {
        self.records.iter().filter_map(|record| match record {
            Record::Solved { step, solved } => Some((step.as_str(), &**solved)),
            Record::Refused(_) => None,
        })
    }

    fn draw(&self, path: &Path) -> Result<(), Failure> {
        let mut histories = Vec::new();
        for (label, solved) in self.solved() {
            let each = solved.each().iter();
            histories.extend(each.map(|report| (format!("step {label}"), &report.residuals[..])));
        }
        plot::write(
            path,
            [&shown(&self.arguments.folder), plot::LINEAR],
            &histories,
            self.options.tolerance,
        )
    }

    fn conclude(&mut self, failure: Option<Failure>, cut_short: bool) -> Exit {
        let (terminal, Arguments { out, plot, .. }) = (self.terminal, self.arguments);
        let total = run::total(self.solved().map(|(_, solved)| &solved.report));
        let refusal = failure.as_ref().or(self.records.iter().find_map(|record| match record {
            Record::Refused(refusal) => Some(refusal),
            Record::Solved { .. } => None,
        }));
        let exit = match refusal {
            _ if cut_short => Exit::Interrupted,
            Some(_) => Exit::BadInput,
            None => Exit::Success,
        };
        let exit = total.iter().map(run::exit_status).fold(exit, Exit::max);
        if let Some(total) = &total {
            let converged = self.solved().filter(|(_, solved)| solved.report.converged).count();
            let outcome =
                format!("{converged} of {} converged", counted(self.records.len(), "step"));
            let outcome = verdict(outcome, exit == Exit::Success).bold();
            if let Some(fields) = text::fields(&total.fields) {
                terminal.say(format_args!("\nThe largest residual of each field:\n{fields}"));
            }
            terminal.say(format_args!("\n{outcome}, in {}.", run::cost(total)));
            for (path, what) in [(out, "solutions are"), (plot, "residuals are drawn")] {
                if let (Some(path), None) = (path, &failure) {
                    terminal.say(format_args!("The {what} in {}.", shown(path)));
                }
            }
        }
        failure.iter().for_each(|failure| terminal.error(failure));
        if exit == Exit::Interrupted {
            terminal.error(&"interrupted; the steps that were finished are kept");
        }
        let mut object = terminal.is_json().then(|| self.to_json(total, refusal, exit));
        let solver = self.solver.as_mut();
        let profile = self.arguments.profile.take(solver, terminal);
        if let Some(object) = &mut object {
            if !profile.is_empty() {
                object["profile"] = json!(profile);
            }
            terminal.json(object);
        }
        exit
    }

    fn to_json(
        &self,
        total: Option<Report>,
        refusal: Option<&Failure>,
        exit: Exit,
    ) -> serde_json::Value {
        let mut object = total.map_or(json!({}), |total| json!(total));
        if let Some(keys) = object.as_object_mut() {
            keys.retain(|key, _| !["reuse", "residuals", "decisions"].contains(&key.as_str()));
        }
        object["converged"] = json!(exit == Exit::Success);
        if let Some(refusal) = refusal {
            (object["status"], object["error"]) = (json!(Failure::STATUS), json!(refusal.0));
        }
        if exit == Exit::Interrupted {
            object["status"] = json!(vcycle::Status::Cancelled);
        }
        object["steps"] = json!(self.records);
        object
    }
}
