//! The flags that subcommands share, and the options that they add up to.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use clap::builder::{BoolishValueParser, PathBufValueParser, TypedValueParser};
use clap::{Args, ValueEnum};
use serde_json::{Value, json};
use vcycle::Options;
use vcycle::host::run_standalone;
use vcycle::io::{DecimalMark, Reader, read_text};

use crate::exit::Failure;
use crate::ranks;

pub const STANDARD_OUTPUT: &str = "/dev/stdout";

/// A path, in which `-` stands for a stream.
pub fn path_or(stream: &'static str) -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new()
        .map(move |path| if path == Path::new("-") { stream.into() } else { path })
}

/// The path of an input, in which `-` stands for standard input.
pub fn input() -> impl TypedValueParser<Value = PathBuf> {
    path_or("/dev/stdin")
}

pub fn key_and_value(text: &str) -> Result<(String, String), String> {
    let (key, value) = text.split_once('=').ok_or("there is no `=` between a key and its value")?;
    Ok((key.trim().to_owned(), value.trim().to_owned()))
}

#[derive(Clone, Copy, ValueEnum)]
enum Decimal {
    Point,
    Comma,
}

#[derive(Args)]
#[command(next_help_heading = "Solver")]
pub struct Settings {
    /// The bound on |b - Ax| / |b| [default: 1e-8]
    #[arg(long, alias = "tolerance", value_name = "T", allow_hyphen_values = true)]
    tol: Option<f64>,
    /// The most iterations of one solve [default: 1000]
    #[arg(long, value_name = "N")]
    max_iterations: Option<String>,
    /// Threads for reading, solving and writing; any number gives the same bits [default: all]
    #[arg(long, value_name = "N")]
    threads: Option<String>,
    /// The unknowns of one node [default: from the file, or else the pattern]
    #[arg(long, value_name = "N")]
    block_size: Option<String>,
    /// Near-null vectors, such as rigid-body modes
    #[arg(long, value_name = "FILE", value_parser = input())]
    pub nullspace: Option<PathBuf>,
    /// Where the nodes or the unknowns lie; with --gradient, the vertices
    #[arg(long, value_name = "FILE", value_parser = input())]
    pub coordinates: Option<PathBuf>,
    /// The discrete gradient of edge elements, edges by vertices
    #[arg(long, value_name = "FILE", value_parser = input())]
    pub gradient: Option<PathBuf>,
    /// The prolongation from a smaller discretisation, unknowns by coarse unknowns
    #[arg(long, value_name = "FILE", value_parser = input())]
    pub prolongation: Option<PathBuf>,
    /// The field of each unknown, as a column of whole numbers
    #[arg(long, value_name = "FILE", value_parser = input())]
    pub fields: Option<PathBuf>,
    /// The diagonal of the mass matrix, with 0 where it is not known
    #[arg(long, value_name = "FILE", value_parser = input())]
    pub mass: Option<PathBuf>,
    /// The matrix to build the preconditioner from; for `sequence`, also a folder of them
    #[arg(long, value_name = "FILE", value_parser = input())]
    pub preconditioner_matrix: Option<PathBuf>,
    /// Solve the transposed system, on the hierarchy of the matrix as it is
    #[arg(long)]
    pub transpose: bool,
    /// The grid of the unknowns, x running fastest [default: from the pattern]
    #[arg(long, value_name = "NXxNY[xNZ]")]
    grid: Option<String>,
    /// The memory that a factorisation may take, such as 2GB
    #[arg(long, value_name = "SIZE")]
    max_memory: Option<String>,
    /// Options in TOML, or a report in JSON whose options are to be repeated
    #[arg(long, value_name = "FILE", value_parser = input())]
    config: Option<PathBuf>,
    /// Set any option, such as smoother.kind=ilu; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_and_value)]
    set: Vec<(String, String)>,

    /// The matrix is symmetric, and its file holds one triangle without saying so
    #[arg(long, help_heading = "Ambiguous files")]
    symmetric: bool,
    /// The index of the first row and column
    #[arg(long, value_name = "0|1", value_parser = 0..=1, help_heading = "Ambiguous files")]
    index_base: Option<i64>,
    /// The decimal mark
    #[arg(long, value_name = "MARK", help_heading = "Ambiguous files")]
    decimal: Option<Decimal>,
    /// Whether triplets begin with a line `rows columns entries`
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new())]
    #[arg(hide_possible_values = true, help_heading = "Ambiguous files")]
    size_line: Option<bool>,

    /// The block size that the options name, once they are read.
    #[arg(skip)]
    node: OnceLock<Option<usize>>,
}

fn read_config(path: &Path) -> Result<Options, Failure> {
    let own = ranks::is_first().then(|| read_text(path)).transpose();
    let own = ranks::agreed(own.map_err(Failure::from))?;
    let text = ranks::get().first_message(own).unwrap_or_default().1;
    if !text.trim_start().starts_with('{') {
        return Options::from_toml(&text).map_err(|error| Failure::in_file(path, error));
    }
    options_of_report(&text).map_err(|error| Failure::in_file(path, error))
}

fn options_of_report(text: &str) -> serde_json::Result<Options> {
    let report: Value = serde_json::from_str(text)?;
    if let Some(version) = report.get("format_version") {
        serde_json::from_value::<Options>(json!({ "format_version": version }))?;
    }
    serde_json::from_value(report.get("options").unwrap_or(&report).clone())
}

impl Settings {
    /// The file's options, overridden by the flags and then by `--set`. This also bounds the
    /// threads, so call it before anything is read.
    pub fn options(&self) -> Result<Options, Failure> {
        let options = ranks::agreed(self.own_options())?;
        self.node.get_or_init(|| options.block_size);
        Ok(options)
    }

    fn own_options(&self) -> Result<Options, Failure> {
        let mut options = self.config.as_deref().map(read_config).transpose()?.unwrap_or_default();
        let tolerance = self.tol.map(|tolerance| format!("{tolerance:e}").to_lowercase());
        let flags = [
            ("tolerance", &tolerance),
            ("max_iterations", &self.max_iterations),
            ("threads", &self.threads),
            ("block_size", &self.block_size),
            ("grid", &self.grid),
            ("max_memory", &self.max_memory),
        ];
        let flags = flags.into_iter().filter_map(|(key, value)| Some((key, value.as_ref()?)));
        for (key, value) in flags.chain(self.set.iter().map(|(key, value)| (key.as_str(), value))) {
            options.set(key, value)?;
        }
        if let Some(threads) = options.threads {
            // JSON has not been through the check on ranges.
            options.set("threads", &threads.to_string())?;
            run_standalone(Some(threads));
        } else if ranks::get().count() > 1 {
            run_standalone(Some(ranks::get().threads()));
        }
        Ok(options)
    }

    pub fn reader(&self) -> Reader {
        let mut reader = Reader::default();
        (reader.ranks, reader.block_size) =
            (ranks::get().clone(), self.node.get().copied().flatten());
        reader.symmetric = self.symmetric;
        reader.zero_based = self.index_base.map(|base| base == 0);
        reader.size_line = self.size_line;
        reader.decimal_mark = self.decimal.map(|mark| match mark {
            Decimal::Point => DecimalMark::Point,
            Decimal::Comma => DecimalMark::Comma,
        });
        reader
    }

    /// The files that these flags name.
    pub fn inputs(&self) -> impl Iterator<Item = &Path> {
        let mesh = [&self.nullspace, &self.coordinates, &self.gradient, &self.prolongation];
        let others = [&self.config, &self.fields, &self.mass, &self.preconditioner_matrix];
        mesh.into_iter().chain(others).filter_map(Option::as_deref)
    }
}
