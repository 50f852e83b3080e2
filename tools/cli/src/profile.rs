//! `--profile`: time and bandwidth, by phase and by level.

use clap::Args;
use console::style;
use vcycle::report::Timing;

use crate::interrupt;
use crate::solver::AnySolver;
use crate::terminal::Terminal;

#[derive(Args)]
pub struct Profile {
    /// Afterwards, give the time and bandwidth of each phase on each level
    #[arg(long)]
    profile: bool,
}

impl Profile {
    /// Times the solver's kernels and shows the table, if that was asked for.
    pub fn take(&self, solver: Option<&mut AnySolver>, terminal: &Terminal) -> Vec<Timing> {
        let Some(solver) = solver.filter(|_| self.profile && !interrupt::requested()) else {
            return Vec::new();
        };
        terminal.doing("timing the kernels");
        let timings = solver.profile();
        terminal.say(table(&timings));
        timings
    }
}

fn table(timings: &[Timing]) -> String {
    let rate = |timing: &Timing| timing.bytes.map(|bytes| bytes / timing.seconds / 1e9);
    let streaming = timings.last().and_then(rate);
    let width = timings.iter().map(|timing| timing.phase.chars().count()).fold(5, usize::max);
    let titles = format!("\n  {:<width$}  level         ms    GB/s  of streaming", "phase");
    let mut table = style(titles).bold().to_string();
    for timing in timings {
        let level = timing.level.map_or(String::new(), |level| level.to_string());
        table +=
            &format!("\n  {:<width$}  {level:>5} {:>10.3}", timing.phase, 1e3 * timing.seconds);
        if let (Some(rate), Some(streaming)) = (rate(timing), streaming) {
            table += &format!(" {rate:>7.1} {:>11.0} %", 100.0 * rate / streaming);
        }
    }
    table
}
