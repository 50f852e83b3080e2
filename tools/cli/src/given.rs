//! The files of `--fields`, `--mass` and `--preconditioner-matrix`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Serialize;
use vcycle::io::MatrixFile;
use vcycle::{Matrix, Options, host};

use crate::exit::Failure;
use crate::ranks;
use crate::settings::Settings;
use crate::system::System;
use crate::terminal::Terminal;
use crate::text::{counted, grouped};

/// Reads the files that the flags name into the options. A preconditioner matrix that the options
/// already have is that of a step, and stays.
pub fn add(
    system: &System,
    options: &mut Options,
    settings: &Settings,
    terminal: &Terminal,
) -> Result<(), Failure> {
    let (reader, unknowns) = (settings.reader(), system.file.rows());
    if let Some(path) = &settings.fields {
        let file = reader.fields(path, unknowns)?;
        options.fields = Some(file.labels.into());
        let give = |alone: &mut Options| alone.fields = options.fields.clone();
        check(system, give, (path, &file.warnings), terminal)?;
    }
    if let Some(path) = &settings.mass {
        let file = reader.mass(path, unknowns)?;
        options.mass = Some(file.vectors.values().into());
        let give = |alone: &mut Options| alone.mass = options.mass.clone();
        check(system, give, (path, &file.warnings), terminal)?;
    }
    if let (Some(path), None) = (&settings.preconditioner_matrix, &options.preconditioner_matrix) {
        if is_folder(path) {
            let cause = "a folder of preconditioner matrices serves only `vcycle sequence`, and \
                         needs one with the number of the first step";
            return Err(Failure::in_file(path, cause));
        }
        options.preconditioner_matrix = Some(read_matrix(path, system, settings, terminal)?.1);
    }
    Ok(())
}

fn is_folder(path: &Path) -> bool {
    ranks::get().any(ranks::is_first() && path.is_dir())
}

/// Checks one input on its own, so that a refusal names its file.
fn check(
    system: &System,
    give: impl FnOnce(&mut Options),
    (path, warnings): (&Path, &[String]),
    terminal: &Terminal,
) -> Result<(), Failure> {
    warnings.iter().for_each(|one| terminal.warn(&format!("{}: {one}", path.display())));
    let mut alone = Options::default();
    give(&mut alone);
    host::check_given(&alone, system.matrix()).map_err(|error| Failure::in_file(path, error))
}

/// Reads a preconditioner matrix, and returns its file with the matrix as options hold it.
fn read_matrix(
    path: &Path,
    system: &System,
    settings: &Settings,
    terminal: &Terminal,
) -> Result<(MatrixFile, Matrix), Failure> {
    let file = settings.reader().preconditioner_matrix(path, system.file.rows())?;
    let complex = file.complex.then(|| file.to_complex()).transpose();
    let complex = complex.map_err(|error| Failure::in_file(path, error))?;
    let matrix = complex.as_ref().map_or(&file.matrix, |complex| complex.real_form()).clone();
    let give = |alone: &mut Options| alone.preconditioner_matrix = Some(matrix.clone());
    check(system, give, (path, &file.warnings), terminal)?;
    Ok((file, matrix))
}

/// A folder of preconditioner matrices, each for the step with its number and for those after it
/// that have none.
pub struct StepMatrices(BTreeMap<String, PathBuf>);

/// A step's label without the zeros that pad its numbers.
fn unpadded(label: &str) -> String {
    let numbers = label.split(|letter: char| !letter.is_ascii_digit());
    Vec::from_iter(numbers.map(|number| number.trim_start_matches('0'))).join("_")
}

impl StepMatrices {
    /// Lists the matrices, if `--preconditioner-matrix` names a folder.
    pub fn list(settings: &Settings, terminal: &Terminal) -> Result<Option<Self>, Failure> {
        let Some(folder) = settings.preconditioner_matrix.as_deref().filter(|it| is_folder(it))
        else {
            return Ok(None);
        };
        let steps = settings.reader().sequence(folder)?;
        steps.warnings().iter().for_each(|warning| terminal.warn(warning));
        let files = steps.labels().map(unpadded).zip(steps.files().map(Path::to_owned));
        Ok(Some(Self(files.collect())))
    }

    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.0.values().map(PathBuf::as_path)
    }

    /// Reads the matrix of the step with this label, if it has one.
    pub fn read(
        &self,
        label: &str,
        system: &System,
        settings: &Settings,
        terminal: &Terminal,
    ) -> Result<Option<(MatrixFile, Matrix)>, Failure> {
        let path = self.0.get(&unpadded(label));
        path.map(|path| read_matrix(path, system, settings, terminal)).transpose()
    }
}

/// What `info` says of these inputs.
#[derive(Serialize)]
pub struct Summary {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    fields: Vec<FieldSize>,
    /// The unknowns whose mass is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    mass_rows: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    preconditioner_matrix_entries: Option<usize>,
}

#[derive(Serialize)]
struct FieldSize {
    label: i32,
    rows: usize,
}

impl Summary {
    pub fn of(options: &Options) -> Self {
        let mut counts = BTreeMap::new();
        for &label in options.fields.as_deref().unwrap_or_default() {
            *counts.entry(label).or_insert(0) += 1;
        }
        let known = |mass: &[f64]| mass.iter().filter(|&&mass| mass > 0.0).count();
        let entries = |matrix: &Matrix| matrix.entries() / matrix.parts().pow(2);
        Self {
            fields: counts.into_iter().map(|(label, rows)| FieldSize { label, rows }).collect(),
            mass_rows: options.mass.as_deref().map(known),
            preconditioner_matrix_entries: options.preconditioner_matrix.as_ref().map(entries),
        }
    }

    /// Each input that is given, as a name and a fact.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let size =
            |field: &FieldSize| format!("{} with label {}", grouped(field.rows), field.label);
        let fields = Vec::from_iter(self.fields.iter().map(size)).join(", ");
        let mass = self.mass_rows.map(|rows| format!("known for {}", counted(rows, "unknown")));
        let matrix = (self.preconditioner_matrix_entries)
            .map(|entries| format!("a preconditioner matrix of {}", counted(entries, "entry")));
        let facts = [
            ("fields", Some(fields).filter(|it| !it.is_empty())),
            ("mass", mass),
            ("built from", matrix),
        ];
        facts.into_iter().filter_map(|(name, fact)| Some((name, fact?))).collect()
    }
}
