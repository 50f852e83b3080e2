//! `vcycle tune`: the options that are fastest on the user's own matrices.

mod search;
mod workload;

use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use clap::Args;
use console::style;
use serde_json::{Value, json};
use vcycle::io::write_atomically;
use vcycle::{FORMAT_VERSION, Options};

use crate::exit::{Exit, Failure};
use crate::interrupt;
use crate::outputs::{Outputs, misnamed};
use crate::settings::{Settings, input};
use crate::system::System;
use crate::terminal::Terminal;
use crate::text::{counted, duration, shown};
use search::{Search, Setting, Standing};
use workload::Workload;

/// No further step of a sequence is read once so many entries are in memory, which is about 2 GB.
const MOST_ENTRIES: usize = 170_000_000;

/// A parameter of one smoother names that smoother.
const NAME_A_SMOOTHER: [&str; 3] =
    ["smoother.damping", "smoother.degree", "smoother.drop_tolerance"];

type News = Result<Standing, Failure>;

#[derive(Args)]
pub struct Arguments {
    /// A matrix, or a folder that holds a sequence
    #[arg(value_name = "A|DIR", value_parser = input())]
    source: PathBuf,
    /// The right-hand sides of one matrix [default: the file's own, or else made up]
    #[arg(long, value_name = "FILE", value_parser = input())]
    rhs: Option<PathBuf>,
    /// How long to search, once the files are read
    #[arg(long, value_name = "N", default_value_t = 60.0, value_parser = seconds)]
    seconds: f64,
    /// Write the options, for --config or any other interface
    #[arg(long, value_name = "FILE.toml")]
    out: Option<PathBuf>,
    #[command(flatten)]
    settings: Settings,
}

fn seconds(text: &str) -> Result<f64, String> {
    let seconds = text.parse().ok().filter(|seconds| *seconds > 0.0 && *seconds <= 1e6);
    seconds.ok_or_else(|| "it must be a number above 0, and at most 1000000".into())
}

/// The systems, and the user's options with what the files add to them.
fn read(
    arguments: &Arguments,
    named: &Options,
    terminal: &Terminal,
) -> Result<(Workload, Options), Failure> {
    let Arguments { source, rhs, out, settings, .. } = arguments;
    let claim = |outputs: &mut Outputs| out.iter().try_for_each(|path| outputs.claim(path));
    let (mut steps, mut options, mut entries) = (Vec::new(), None, 0);
    for step in System::all_in(source, rhs.as_deref(), settings, terminal, &claim)? {
        if entries >= MOST_ENTRIES {
            terminal.warn(&format!(
                "to save memory, the search runs on the first {}",
                counted(steps.len(), "step")
            ));
            break;
        }
        let (_, system) = step?;
        if options.is_none() {
            options = Some(system.options(named.clone(), settings, terminal)?);
        }
        entries += system.file.matrix.entries();
        steps.push((system.rhs(), system));
    }
    let options = options.ok_or_else(|| Failure::in_file(source, "there is no matrix"))?;
    Ok((Workload(steps), options))
}

fn with(options: &Options, settings: &[Setting]) -> Result<Options, Failure> {
    let mut options = options.clone();
    settings.iter().try_for_each(|(key, value)| options.set(key, value))?;
    Ok(options)
}

/// The dotted keys whose values are not the defaults, with those values.
fn named_keys(options: &Options) -> Vec<(String, Value)> {
    fn collect(key: &str, value: &Value, default: &Value, found: &mut Vec<(String, Value)>) {
        if let Some(blocks) = value.as_array().filter(|_| key.ends_with(".blocks")) {
            for (number, block) in blocks.iter().enumerate() {
                collect(&format!("{key}.{number}"), block, &json!(Options::default()), found);
            }
            return;
        }
        match value.as_object() {
            Some(group) => group.iter().for_each(|(name, inner)| {
                collect(&format!("{key}.{name}"), inner, &default[name], found);
            }),
            None => found.extend((value != default).then(|| (key[1..].into(), value.clone()))),
        }
    }
    let mut found = Vec::new();
    collect("", &json!(options), &json!(Options::default()), &mut found);
    found
}

/// The search has a thread of its own, so that a set-up which outlasts the time can be left behind.
fn start(
    workload: Workload,
    options: Options,
    fixed: Vec<String>,
    seconds: f64,
) -> Result<Receiver<News>, Failure> {
    let (sender, standings) = mpsc::channel();
    thread::Builder::new().stack_size(8 << 20).spawn(move || {
        let time = &mut |settings: &[Setting], limit| {
            with(&options, settings)
                .and_then(|options| workload.time(&options, limit))
                .unwrap_or_else(|refusal| {
                    // A change may not fit the matrix. What the user gave must.
                    if settings.is_empty() {
                        _ = sender.send(Err(refusal));
                    }
                    f64::INFINITY
                })
        };
        let is_sequence = workload.0.len() > 1;
        let mut search = Search { time, fixed: &fixed, is_sequence, patience: seconds / 8.0 };
        search.run(&mut |standing| sender.send(Ok(standing.clone())).is_ok());
    })?;
    Ok(standings)
}

/// Shows each gain until the search or the time ends. Gives the last standing, if there is one, and
/// whether the search ended.
fn follow(
    standings: &Receiver<News>,
    seconds: f64,
    terminal: &Terminal,
) -> Result<(Option<Standing>, bool), Failure> {
    let (start, mut last) = (Instant::now(), None::<Standing>);
    terminal.doing("timing the defaults");
    while start.elapsed().as_secs_f64() < seconds && !interrupt::requested() {
        match standings.recv_timeout(Duration::from_millis(20)) {
            Ok(news) => {
                let standing = news?;
                if last.is_none_or(|last| last.settings != standing.settings) {
                    terminal.say(row(&standing));
                }
                terminal.doing(format!("trial {}", standing.trials + 1));
                last = Some(standing);
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Ok((last, true)),
        }
    }
    Ok((last, false))
}

fn row(Standing { settings, seconds, .. }: &Standing) -> String {
    let time = if seconds.is_finite() { duration(*seconds) } else { "fails".into() };
    let settings: Vec<_> = settings.iter().map(|(key, value)| format!("{key}={value}")).collect();
    format!(
        "  {time:>9}  {}",
        if settings.is_empty() { "the defaults".into() } else { settings.join(" ") }
    )
}

fn conclusion(best: Option<&Standing>) -> String {
    let Some(Standing { settings, seconds, default_seconds, trials }) = best else {
        return "The search ended before the first solve did, so nothing was measured".into();
    };
    let trials = counted(*trials, "trial");
    if seconds.is_infinite() {
        format!("Nothing converged in {trials}")
    } else if settings.is_empty() {
        format!("Nothing beat the defaults in {trials}")
    } else if default_seconds.is_infinite() {
        format!("The best of {trials} converges, and the defaults do not")
    } else {
        format!(
            "The best of {trials} is {:.2} times as fast as the defaults",
            default_seconds / seconds
        )
    }
}

pub fn run(arguments: &Arguments, terminal: &Terminal) -> Result<Exit, Failure> {
    let Arguments { seconds, out, settings, .. } = arguments;
    let named = settings.options()?;
    out.iter().filter_map(|path| misnamed(path, "TOML")).for_each(|text| terminal.warn(&text));
    let (workload, options) = read(arguments, &named, terminal)?;
    let mut fixed: Vec<_> = named_keys(&named).into_iter().map(|(key, _)| key).collect();
    if fixed.iter().any(|key| NAME_A_SMOOTHER.contains(&key.as_str())) {
        fixed.push("smoother.kind".into());
    }
    interrupt::catch();
    let (best, finished) = follow(&start(workload, options, fixed, *seconds)?, *seconds, terminal)?;

    let (best, conclusion) = (best.as_ref(), conclusion(best.as_ref()));
    let keys = named_keys(&with(&named, best.map_or(&[], |best| &best.settings))?);
    let fails = best.is_none_or(|best| best.seconds.is_infinite());
    let more = if finished { "" } else { " With more `--seconds`, the search would go on." };
    terminal.say(format_args!("\n{}.{more}", style(&conclusion).bold()));
    if let Some(path) = out.as_ref().filter(|_| !fails) {
        // A number, truth or plain name is spelt the same in JSON and in TOML.
        let lines: String = keys.iter().map(|(key, value)| format!("{key} = {value}\n")).collect();
        let heading = format!("# vcycle tune: {conclusion}.\nformat_version = {FORMAT_VERSION}\n");
        let write = |out: &mut dyn std::io::Write| write!(out, "{heading}{lines}");
        interrupt::uninterrupted(|| write_atomically(path, write))?;
        terminal.say(format_args!("The options are in {}.", shown(path)));
    }
    let set = keys.iter().map(|(key, value)| format!("{key}={value}").replace('"', ""));
    let set: Vec<String> = set.collect();
    terminal.json(&json!({
        "converged": !fails,
        "finished": finished,
        "trials": best.map_or(0, |best| best.trials),
        "seconds": best.map(|best| best.seconds),
        "default_seconds": best.map(|best| best.default_seconds),
        "set": set,
    }));
    Ok(match fails {
        _ if interrupt::requested() => Exit::Interrupted,
        true => Exit::NotConverged,
        false => Exit::Success,
    })
}
