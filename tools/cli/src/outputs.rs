//! Where results go, and in what format. The checks are made before the work and not after it.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use vcycle::io::{VectorFile, VectorFormat};

use crate::exit::Failure;
use crate::{interrupt, ranks};

/// The format of a solution.
#[derive(Clone, Copy, Default, ValueEnum)]
pub enum OutFormat {
    #[default]
    Mtx,
    Npy,
}

impl OutFormat {
    pub fn suffix(self) -> &'static str {
        match self {
            Self::Mtx => "mtx",
            Self::Npy => "npy",
        }
    }

    /// A warning, if the name of a solution promises another format.
    pub fn misnamed(self, path: &Path) -> Option<String> {
        // NumPy's format may be gzipped too.
        let unpacked = path.to_string_lossy().to_lowercase();
        let suffix = Path::new(unpacked.trim_end_matches(".gz")).extension()?.to_str()?;
        match (self, suffix) {
            (Self::Mtx, "npy") => Some(
                despite_name(path, "Matrix Market")
                    + "; for NumPy's format, pass `--out-format npy`",
            ),
            (Self::Mtx, _) => misnamed(path, "Matrix Market"),
            (Self::Npy, "npy") => None,
            (Self::Npy, "mtx" | "txt") => Some(despite_name(path, "in NumPy's format")),
            (Self::Npy, _) => misnamed(path, "in NumPy's format"),
        }
    }

    /// Writes solutions, of which each rank has a part. Ctrl-C waits until they are whole.
    pub fn write(self, solutions: &VectorFile, path: &Path) -> Result<(), Failure> {
        let format = match self {
            Self::Mtx => VectorFormat::MatrixMarket,
            Self::Npy => VectorFormat::Npy,
        };
        Ok(interrupt::uninterrupted(|| solutions.write_as(format, ranks::get(), path))?)
    }
}

/// The files of a run, by their real paths.
pub struct Outputs {
    inputs: HashSet<PathBuf>,
    claimed: HashSet<PathBuf>,
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn check_writable(folder: &Path) -> Result<(), Failure> {
    let refuse = |error| Failure::in_file(folder, format!("cannot be written to: {error}"));
    tempfile::tempfile_in(folder).map(drop).map_err(|error| refuse(error.kind()))
}

/// A warning, if the name promises another format than the one that is written.
pub fn misnamed(path: &Path, format: &str) -> Option<String> {
    const OTHERS: [&str; 10] =
        ["npy", "npz", "csv", "mat", "h5", "json", "png", "jpg", "pdf", "html"];
    let suffix = path.extension()?.to_str()?.to_lowercase();
    OTHERS.contains(&&*suffix).then(|| despite_name(path, format))
}

fn despite_name(path: &Path, format: &str) -> String {
    format!("{} will be {format}, despite its name", path.display())
}

/// Whether a path names a descriptor that is open already.
fn is_inherited(path: &Path) -> bool {
    let streams = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self/fd"];
    streams.iter().any(|stream| path.starts_with(stream)) && path.exists()
}

impl Outputs {
    pub fn beside<'p>(inputs: impl IntoIterator<Item = &'p Path>) -> Self {
        let inputs = inputs.into_iter().filter_map(|path| path.canonicalize().ok()).collect();
        Self { inputs, claimed: HashSet::new() }
    }

    /// Makes a folder if it is missing.
    pub fn folder(path: &Path) -> Result<(), Failure> {
        ranks::once(|| Self::make_folder(path))
    }

    fn make_folder(path: &Path) -> Result<(), Failure> {
        if path.exists() && !path.is_dir() {
            return Err(Failure::in_file(path, "this is a file, where a folder is needed"));
        }
        let refuse = |error| Failure::in_file(path, format!("the folder cannot be made: {error}"));
        fs::create_dir_all(path).map_err(refuse)?;
        check_writable(path)
    }

    /// Refuses a path that is an input under any name.
    pub fn spare_inputs(&self, path: &Path) -> Result<(), Failure> {
        match path.canonicalize() {
            Ok(real) if real.is_file() && self.inputs.contains(&real) => {
                Err(Failure::in_file(path, "this is an input, and will not be overwritten"))
            }
            _ => Ok(()),
        }
    }

    /// Checks that a file can be written, and is neither an input nor another output.
    pub fn claim(&mut self, path: &Path) -> Result<(), Failure> {
        ranks::once(|| self.take(path))
    }

    fn take(&mut self, path: &Path) -> Result<(), Failure> {
        self.spare_inputs(path)?;
        if path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(Failure::in_file(path, "this is a folder, where a file is needed"));
        } else if path.exists() && !path.is_file() {
            return Ok(());
        }
        let in_folder = || {
            let folder = folder_of(path).canonicalize();
            folder.map(|folder| folder.join(path.file_name().unwrap_or_default()))
        };
        let real = (path.canonicalize().or_else(|_| in_folder()))
            .map_err(|_| Failure::in_file(path, "its folder does not exist"))?;
        if !is_inherited(path) {
            check_writable(folder_of(&real))?;
        }
        match self.claimed.insert(real) {
            true => Ok(()),
            false => Err(Failure::in_file(path, "two outputs cannot share this name")),
        }
    }
}
