//! The findings as text: phrases and tables that the terminal and the page share.

use console::{measure_text_width, style};
use vcycle::diagnosis::{Cause, Cure, Finding, Mode, Spectrum, Subject, Trial};
use vcycle::spectral::Eigenvalue;

use super::Study;
use crate::terminal::Terminal;
use crate::text::{counted, grouped, printable};

const WIDTH: usize = 96;

/// The titles, and then the rows.
pub type Table = Vec<Vec<String>>;

pub fn number(value: f64) -> String {
    if value == 0.0 || (1e-3..1e4).contains(&value.abs()) {
        format!("{value:.4}")
    } else {
        format!("{value:.2e}")
    }
}

pub fn eigenvalue(value: &Eigenvalue) -> String {
    if value.im == 0.0 {
        number(value.re)
    } else {
        format!("{} ± {}i", number(value.re), number(value.im.abs()))
    }
}

pub fn operator(subject: Subject) -> &'static str {
    match subject {
        Subject::Matrix => "the matrix A",
        Subject::Preconditioned => "the preconditioned matrix M⁻¹A",
        _ => "the error operator I − M⁻¹A",
    }
}

/// The cycle in one line.
pub fn cycle(spectrum: &Spectrum) -> Option<String> {
    let cycle = spectrum.cycle.as_ref()?;
    let (options, levels) = (&cycle.options, cycle.levels.len());
    Some(match (cycle.method, levels) {
        (vcycle::options::Method::Direct, _) => "a direct solve".into(),
        (_, 1) => format!("one sweep of {}", options.smoother.kind),
        _ => format!(
            "{} on {levels} levels, smoothed by {}",
            options.coarsening.kind, options.smoother.kind
        ),
    })
}

pub fn outcome(trial: &Trial) -> String {
    let iterations = counted(trial.iterations, "iteration");
    if trial.converged { iterations } else { format!("{} after {iterations}", trial.status) }
}

pub fn flags(cure: &Cure) -> String {
    cure.set.iter().map(|setting| format!("--set {setting}")).collect::<Vec<_>>().join(" ")
}

/// What a cure did, against the solve without it.
pub fn effect(cure: &Cure, slow: &Trial) -> String {
    let against = if slow.converged {
        format!("against {}", slow.iterations)
    } else {
        "and converged".into()
    };
    format!("{} {against}, with {:.2} times the work", outcome(&cure.trial), cure.relative_work)
}

/// The flags of the inputs that are missing, if any are.
pub fn inputs(finding: &Finding) -> Option<String> {
    let flags = Vec::from_iter(finding.missing_inputs.iter().map(|name| format!("--{name} FILE")));
    (!flags.is_empty()).then(|| flags.join(" "))
}

/// What there is to say of a cause that nothing has cured.
pub fn incurable(finding: &Finding) -> Option<&'static str> {
    let is_open = finding.cures.is_empty() && finding.missing_inputs.is_empty();
    (is_open && finding.cause != Cause::Singular)
        .then_some("No setting that was tried within your limits saves work, set-up included.")
}

/// What there is to say when no cause was found.
pub fn all_clear(spectrum: &Spectrum) -> Option<&'static str> {
    spectrum.solve.as_ref().map(|solve| match solve.converged {
        true => "Nothing is at fault: the cycle suits this matrix.",
        false => "No mode is slow, so the cycle is not why the solve failed. Check the tolerance and the limit.",
    })
}

pub fn place(mode: &Mode) -> String {
    let [first, last] = mode.range.map(|row| grouped(row + 1));
    let peak =
        mode.peaks.first().map_or(String::new(), |&row| format!(", most at {}", grouped(row + 1)));
    let share =
        if mode.spread < 0.01 { "under 1".into() } else { format!("{:.0}", 100.0 * mode.spread) };
    let mut text = match &mode.position {
        Some(point) => {
            let point = Vec::from_iter(point.iter().map(|&x| number(x))).join(", ");
            format!("{share} % of the rows{peak}, which lies at ({point})")
        }
        None => format!("{share} % of the rows, in {first}–{last}{peak}"),
    };
    let fields =
        (1..).zip(&mode.fields).filter(|&(_, &share)| share >= 0.1 && mode.fields.len() > 1);
    for (field, share) in fields {
        text += &format!("; field {field}: {:.0} %", 100.0 * share);
    }
    text
}

pub fn nature(mode: &Mode) -> &'static str {
    match (mode.null, mode.roughness) {
        (true, _) => "null",
        (_, ..0.15) => "smooth",
        (_, ..1.0) => "wavy",
        _ => "oscillating",
    }
}

fn table<const N: usize>(titles: [&str; N], rows: impl Iterator<Item = [String; N]>) -> Table {
    [titles.map(String::from)].into_iter().chain(rows).map(Vec::from).collect()
}

pub fn eigenvalues(spectrum: &Spectrum) -> Table {
    let row = |mode: &Mode| {
        let value = &spectrum.eigenvalues[mode.index];
        let (rank, residual) = ((mode.index + 1).to_string(), format!("{:.0e}", value.residual));
        [
            rank,
            eigenvalue(value),
            number(value.modulus()),
            residual,
            nature(mode).into(),
            place(mode),
        ]
    };
    table(
        ["", "eigenvalue", "modulus", "residual", "mode", "where it lives"],
        spectrum.modes.iter().map(row),
    )
}

pub fn predictions(spectrum: &Spectrum) -> Table {
    let (count, all) = (spectrum.predictions.len(), spectrum.predictions.iter().enumerate());
    let chosen = all.filter(|(at, _)| *at == 0 || at.is_power_of_two() || at + 1 == count);
    let rows = chosen.map(|(_, prediction)| {
        let filter = if prediction.vectors == 0 {
            "none".into()
        } else {
            counted(prediction.vectors, "vector")
        };
        [filter, number(prediction.factor), prediction.cycles.map_or("diverges".into(), grouped)]
    });
    table(["filter", "factor a cycle", "cycles alone"], rows)
}

pub fn drift(study: &Study) -> Table {
    let row = |(label, spectrum): &(String, Spectrum)| {
        let modulus = |value: Option<&Eigenvalue>| {
            value.map_or(String::new(), |value| number(value.modulus()))
        };
        let [exact, estimate, action] = spectrum.drift.map_or(Default::default(), |drift| {
            let [exact, estimate] =
                [drift.exact_angle, drift.estimated_angle].map(|angle| format!("{angle:.1}°"));
            [exact, estimate, if drift.recomputed { "recomputes" } else { "keeps" }.into()]
        });
        let (values, solve) =
            (&spectrum.eigenvalues, spectrum.solve.as_ref().map_or(String::new(), outcome));
        [
            printable(label),
            modulus(values.first()),
            modulus(values.last()),
            solve,
            exact,
            estimate,
            action,
        ]
    };
    table(
        ["step", "largest |λ|", "last |λ|", "solve", "exact angle", "estimate", "MGGB"],
        study.steps.iter().map(row),
    )
}

/// Aligns the first so many columns to the right, and the rest to the left.
fn aligned(table: &Table, numeric: usize) -> String {
    let width =
        |column: usize| table.iter().map(|row| measure_text_width(&row[column])).max().unwrap_or(0);
    let line = |row: &Vec<String>| {
        let cell = |(column, text)| match (width(column), column < numeric) {
            (width, true) => format!("  {text:>width$}"),
            (width, false) => format!("  {text:<width$}"),
        };
        row.iter().enumerate().map(cell).collect::<String>().trim_end().to_owned()
    };
    let rows: String = table[1..].iter().map(|row| format!("\n{}", line(row))).collect();
    format!("{}{rows}", style(line(&table[0])).bold())
}

fn wrapped(text: &str) -> String {
    let mut lines = vec![String::from(" ")];
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < WIDTH => {
                *line += &format!(" {word}")
            }
            _ => lines.push(format!("  {word}")),
        }
    }
    lines.join("\n")
}

pub fn print(study: &Study, terminal: &Terminal) {
    let spectrum = study.spectrum();
    if study.is_sequence {
        terminal.say(format_args!("{}: {}\n", study.name, counted(study.steps.len(), "step")));
        terminal.say(format_args!("{}\n\nThe worst step:", aligned(&drift(study), 6)));
    }
    terminal.say(&study.headline);
    cycle(spectrum).into_iter().for_each(|cycle| terminal.say(format_args!("cycle: {cycle}")));
    terminal.say(format_args!("\nThe largest eigenvalues of {}:", operator(study.subject)));
    terminal.say(aligned(&eigenvalues(spectrum), 4));
    let Some(solve) = &spectrum.solve else { return };
    if !spectrum.predictions.is_empty() {
        terminal
            .say(format_args!("\nPredicted convergence:\n{}", aligned(&predictions(spectrum), 3)));
    }
    terminal.say(format_args!("\nA trial solve: {}.", outcome(solve)));
    for finding in &study.findings {
        terminal.say(format_args!(
            "\n{}",
            style(format_args!("Cause: {}", finding.cause)).yellow().bold()
        ));
        terminal.say(wrapped(&finding.evidence));
        if let Some(flags) = inputs(finding) {
            terminal.say(format_args!("  Give {}", style(flags).green().bold()));
        }
        incurable(finding).into_iter().for_each(|text| terminal.say(wrapped(text)));
        for (lead, cure) in ["Try", "or ", "or "].iter().zip(&finding.cures) {
            terminal.say(format_args!(
                "  {lead} {}\n        {}",
                style(flags(cure)).green().bold(),
                effect(cure, solve)
            ));
        }
    }
    all_clear(spectrum)
        .filter(|_| study.findings.is_empty())
        .into_iter()
        .for_each(|text| terminal.say(text));
}
