//! Repeats the papers' tables, and holds each figure to a bound.
//!
//! `cargo bench --bench papers -- ggb` runs one paper, and `-- ggb-2` one of its tables.

mod ggb;

use std::process::ExitCode;

type Failure = Box<dyn std::error::Error>;

/// One figure of a table.
struct Row {
    name: String,
    paper: f64,
    ours: f64,
    bound: Bound,
}

#[derive(Clone, Copy)]
enum Bound {
    AtMost(f64),
    Below(f64),
}

impl Row {
    fn holds(&self) -> bool {
        match self.bound {
            Bound::AtMost(bound) => self.ours <= bound,
            Bound::Below(bound) => self.ours < bound,
        }
    }
}

/// A table of a paper. Its name is the paper's, a hyphen and the table's number.
struct Table {
    name: &'static str,
    title: &'static str,
    rows: fn() -> Result<Vec<Row>, Failure>,
}

const PAPERS: &[&[Table]] = &[ggb::TABLES];

fn print(row: &Row) {
    let (sign, bound) = match row.bound {
        Bound::AtMost(bound) => ('≤', bound),
        Bound::Below(bound) => ('<', bound),
    };
    let Row { name, paper, ours, .. } = row;
    let verdict = if row.holds() { "holds" } else { "MISS" };
    println!("  {name:<36} {paper:>8.2} {ours:>8.2}   {sign} {bound:>7.2}  {verdict}");
}

fn main() -> ExitCode {
    // Cargo passes flags of its own, such as `--bench`.
    let names: Vec<String> =
        std::env::args().skip(1).filter(|name| !name.starts_with('-')).collect();
    let tables = || PAPERS.iter().copied().flatten();
    let is = |table: &Table, name: &str| {
        table.name == name || table.name.starts_with(&format!("{name}-"))
    };
    if let Some(unknown) = names.iter().find(|name| !tables().any(|table| is(table, name))) {
        let known: Vec<_> = tables().map(|table| table.name).collect();
        eprintln!("There is no paper or table `{unknown}`. The tables: {}.", known.join(", "));
        return ExitCode::from(2);
    }
    let (mut held, mut count) = (0, 0);
    for table in
        tables().filter(|table| names.is_empty() || names.iter().any(|name| is(table, name)))
    {
        println!(
            "{}: {}\n  {:<36} {:>8} {:>8}   {:>9}",
            table.name, table.title, "", "paper", "ours", "bound"
        );
        match (table.rows)() {
            Ok(rows) => {
                rows.iter().for_each(print);
                held += rows.iter().filter(|row| row.holds()).count();
                count += rows.len();
            }
            Err(error) => {
                println!("  MISS: {error}");
                count += 1;
            }
        }
        println!();
    }
    println!("{held} of {count} rows hold");
    ExitCode::from(u8::from(held < count))
}
