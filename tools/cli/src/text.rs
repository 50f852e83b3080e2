//! Numbers, names and tables as people read them.

use std::path::Path;

use console::{StyledObject, style};
use vcycle::report::{Decision, Factorisation, Field, LevelSize};

/// Text from outside, without anything that a terminal would act on.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}

/// Text that stays text in HTML or SVG.
pub fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

pub fn shown(path: &Path) -> String {
    printable(&path.to_string_lossy())
}

/// `1,234,567`
pub fn grouped(count: usize) -> String {
    match count {
        ..1000 => count.to_string(),
        _ => format!("{},{:03}", grouped(count / 1000), count % 1000),
    }
}

/// `1 entry`, `1,000 entries`
pub fn counted(count: usize, noun: &str) -> String {
    match (count, noun.strip_suffix('y')) {
        (1, _) => format!("1 {noun}"),
        (_, Some(stem)) => format!("{} {stem}ies", grouped(count)),
        (_, None) => format!("{} {noun}s", grouped(count)),
    }
}

pub fn duration(seconds: f64) -> String {
    match seconds {
        ..0.01 => format!("{:.2} ms", 1e3 * seconds),
        ..0.1 => format!("{:.1} ms", 1e3 * seconds),
        ..1.0 => format!("{:.0} ms", 1e3 * seconds),
        ..100.0 => format!("{seconds:.2} s"),
        _ => format!("{seconds:.0} s"),
    }
}

pub fn verdict<T>(text: T, good: bool) -> StyledObject<T> {
    if good { style(text).green() } else { style(text).red() }
}

/// The table of a hierarchy's levels.
pub fn levels(levels: &[LevelSize]) -> String {
    let mut table = style("  level     unknowns        entries  per row").bold().to_string();
    for (level, size) in levels.iter().enumerate() {
        let (unknowns, entries) = (grouped(size.unknowns), grouped(size.entries));
        let per_row = size.entries as f64 / size.unknowns.max(1) as f64;
        table += &format!("\n  {level:>5} {unknowns:>12} {entries:>14} {per_row:>8.1}");
    }
    if let [finest, _, ..] = levels {
        let entries: usize = levels.iter().map(|size| size.entries).sum();
        let complexity = entries as f64 / finest.entries.max(1) as f64;
        table += &format!("\n  {}", style(format!("operator complexity {complexity:.2}")).dim());
    }
    table
}

/// The table of the fields' residuals, if the fields have labels.
pub fn fields(fields: &[Field]) -> Option<String> {
    let mut table = style("  field     unknowns  residual").bold().to_string();
    for field in fields {
        let (label, unknowns) = (field.label?, grouped(field.rows));
        table += &format!("\n  {label:>5} {unknowns:>12} {:>9.1e}", field.residual);
    }
    (!fields.is_empty()).then_some(table)
}

/// The form, the ordering, the size and the times of a direct solve's factors.
pub fn factors(factors: &Factorisation) -> String {
    let precision = if factors.single_precision { "single" } else { "double" };
    let megabytes = factors.bytes as f64 / f64::from(1 << 20);
    format!(
        "  factors    {} in {precision} precision: {}, {megabytes:.1}M, made in {}\n  \
         ordering   {}, found in {}; the largest front has {}",
        factors.form,
        counted(factors.entries, "entry"),
        duration(factors.factoring_seconds),
        factors.ordering,
        duration(factors.ordering_seconds),
        counted(factors.largest_front, "row"),
    )
}

pub fn decision(decision: &Decision) -> String {
    format!("  • {}{}", decision.choice, style(format!(": {}", decision.reason)).dim())
}
