//! Why a file cannot be read or written.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use crate::comm::Ranks;
use crate::exec::out_of_memory::OutOfMemory;

/// A file that cannot be read or written: which, where in it, and why.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FileError {
    file: PathBuf,
    fault: Fault,
}

impl FileError {
    /// The file or folder at fault.
    pub fn file(&self) -> &Path {
        &self.file
    }

    /// The line at fault, counted from 1, if the fault lies in one.
    pub fn line(&self) -> Option<usize> {
        self.fault.line
    }

    /// Whether an allocation has failed, so that the file itself may be sound.
    pub fn is_out_of_memory(&self) -> bool {
        self.fault.is_out_of_memory
    }

    /// What is wrong, in words for people. The wording may change between releases.
    pub fn cause(&self) -> &str {
        &self.fault.cause
    }
}

impl fmt::Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line() {
            Some(line) => write!(f, "{}, line {line}: {}", self.file.display(), self.cause()),
            None => write!(f, "{}: {}", self.file.display(), self.cause()),
        }
    }
}

impl std::error::Error for FileError {}

/// An error as a parser sees it, before the file's name is added.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Fault {
    line: Option<usize>,
    pub cause: String,
    is_out_of_memory: bool,
}

pub(super) type Parsed<T> = Result<T, Fault>;

impl Fault {
    pub fn new(cause: impl Into<String>) -> Self {
        Self { line: None, cause: cause.into(), is_out_of_memory: false }
    }

    pub fn at(line: usize, cause: impl Into<String>) -> Self {
        Self { line: Some(line), cause: cause.into(), is_out_of_memory: false }
    }

    /// Encodes the fault as text, to be sent to another rank.
    pub fn packed(&self) -> String {
        format!("{}:{}", self.line.map_or(String::new(), |line| line.to_string()), self.cause)
    }

    pub fn unpacked(text: &str) -> Self {
        let (line, cause) = text.split_once(':').unwrap_or_default();
        Self { line: line.parse().ok(), cause: cause.into(), is_out_of_memory: false }
    }

    /// Names the part of the file in which the fault lies.
    pub fn within(self, part: &str) -> Self {
        Self { cause: format!("{part}: {}", self.cause), ..self }
    }

    pub fn of(self, file: &Path) -> FileError {
        FileError { file: file.to_owned(), fault: self }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        let is_out_of_memory = error.kind() == io::ErrorKind::OutOfMemory;
        Self { is_out_of_memory, ..Self::new(error.to_string()) }
    }
}

/// Runs a parser, and makes a failed allocation in it a fault.
pub(super) fn guarded<T>(ranks: &Ranks, parse: impl FnOnce() -> Parsed<T>) -> Parsed<T> {
    let fault =
        |error: OutOfMemory| Fault { is_out_of_memory: true, ..Fault::new(error.to_string()) };
    ranks.guarded(0, parse).map_err(fault)?
}

/// A piece of a file in backticks: short, and free of anything that a terminal would act on.
pub(super) fn quote(text: &[u8]) -> String {
    const LONGEST: usize = 40;
    let shown = String::from_utf8_lossy(&text[..text.len().min(LONGEST)]);
    let shown = shown.replace('\t', " ").replace(char::is_control, "\u{fffd}");
    format!("`{shown}{}`", if text.len() > LONGEST { "…" } else { "" })
}
