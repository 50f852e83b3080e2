//! All that is printed. Results go to standard output; progress and complaints to standard error.

use std::collections::HashSet;
use std::fmt::Display;
use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, OnceLock};
use std::time::Duration;

use console::style;
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;
use vcycle::FORMAT_VERSION;

use crate::exit::Exit;
use crate::ranks;
use crate::text::printable;

const BAR_LENGTH: u64 = 1000;

pub struct Terminal {
    json: bool,
    /// Whether a solution has taken standard output, so that the text must go to standard error.
    diverted: AtomicBool,
    /// It is drawn only if standard error is a terminal.
    bar: ProgressBar,
    warned: Mutex<HashSet<String>>,
    /// Why standard output took no more.
    broken: OnceLock<io::Error>,
}

impl Terminal {
    pub fn new(json: bool) -> Self {
        let bar =
            if ranks::is_first() { ProgressBar::new(BAR_LENGTH) } else { ProgressBar::hidden() };
        let (diverted, warned, broken) = Default::default();
        Self { json, diverted, bar, warned, broken }
    }

    pub fn is_json(&self) -> bool {
        self.json
    }

    pub fn divert(&self) {
        self.diverted.store(true, Ordering::Relaxed);
        console::set_colors_enabled(console::colors_enabled_stderr());
    }

    pub fn is_broken(&self) -> bool {
        ranks::get().any(self.broken.get().is_some())
    }

    fn print(&self, text: &dyn Display) {
        if self.diverted.load(Ordering::Relaxed) || !ranks::is_first() {
            self.complain(text);
        } else if let Err(error) = self.bar.suspend(|| writeln!(io::stdout(), "{text}")) {
            self.broken.get_or_init(|| error);
        }
    }

    /// If standard error is closed too, nobody is left to tell. Only rank 0 speaks.
    fn complain(&self, text: &dyn Display) {
        if ranks::is_first() {
            _ = self.bar.suspend(|| writeln!(io::stderr(), "{text}"));
        }
    }

    /// A line for people, which `--json` leaves out.
    pub fn say(&self, line: impl Display) {
        if !self.json {
            self.print(&line);
        }
    }

    /// The one object for programs, which only `--json` prints.
    pub fn json(&self, object: &impl Serialize) {
        if self.json {
            match serde_json::to_value(object) {
                Ok(mut object) => {
                    if let Some(keys) = object.as_object_mut() {
                        keys.shift_insert(0, "format_version".into(), FORMAT_VERSION.into());
                    }
                    self.print(&object.to_string());
                }
                Err(error) => _ = self.broken.set(error.into()),
            }
        }
    }

    /// Each warning is given once.
    pub fn warn(&self, warning: &str) {
        if self.warned.lock().is_ok_and(|mut warned| warned.insert(warning.to_owned())) {
            let label = style("warning:").for_stderr().yellow().bold();
            self.complain(&format_args!("{label} {}", printable(warning)));
        }
    }

    pub fn error(&self, error: &dyn Display) {
        let label = style("error:").for_stderr().red().bold();
        self.complain(&format_args!("{label} {}", printable(&error.to_string())));
    }

    /// Names the step of a sequence to which the progress belongs.
    pub fn at_step(&self, step: String) {
        self.bar.set_prefix(step);
    }

    fn restyle(&self, template: &str) {
        if let Ok(style) = ProgressStyle::with_template(template) {
            self.bar.set_style(style.progress_chars("━╸ "));
        }
    }

    /// Shows work whose length is not known.
    pub fn doing(&self, work: impl Into<String>) {
        if !self.bar.is_hidden() {
            self.restyle("{spinner:.cyan} {prefix}{wide_msg} {elapsed:.dim}");
            self.bar.set_message(work.into());
            self.bar.enable_steady_tick(Duration::from_millis(100));
        }
    }

    /// Shows the share of the digits that a solve has gained.
    pub fn iterating(&self, iteration: usize, relative_residual: f64, tolerance: f64) {
        if self.bar.is_hidden() {
            return;
        }
        if iteration == 0 {
            self.restyle("{spinner:.cyan} {prefix}{bar:24.cyan} {wide_msg} {elapsed:.dim}");
        }
        let share = (relative_residual.ln() / tolerance.ln()).clamp(0.0, 1.0);
        self.bar.set_position((share * BAR_LENGTH as f64) as u64);
        self.bar.set_message(format!("iteration {iteration}, residual {relative_residual:.1e}"));
    }

    /// Clears the progress away, and tells whether all that was printed has arrived.
    pub fn close(self) -> Exit {
        self.bar.finish_and_clear();
        let Some(error) = self.broken.get() else { return Exit::Success };
        self.error(&format_args!("standard output cannot be written: {error}"));
        Exit::BadInput
    }
}
