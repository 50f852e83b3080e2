//! The systems of a Newton loop, read one at a time.

use std::collections::VecDeque;
use std::fmt;
use std::path::{Path, PathBuf};

use super::answers::Reader;
use super::content::MatrixFile;
use super::error::{Fault, FileError, Parsed, guarded};
use super::folder::{self, Pair};
use super::petsc::{self, Dump};
use super::scatter::Role;
use super::shared::on_root;
use super::source::Source;

/// One system of a sequence.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// The file of the matrix.
    pub path: PathBuf,
    /// The file of the right-hand side, if it has one of its own.
    pub rhs_path: Option<PathBuf>,
    /// The step's number, padded so that labels sort in order.
    pub label: String,
    /// The matrix, with its right-hand side if there is one.
    pub system: MatrixFile,
}

/// The systems in a folder or in a PETSc dump. Only the step at hand is held in memory.
///
/// In a folder, the square matrices are taken in natural order (`J_2` before `J_10`), each with
/// the vector of its number. A file that cannot be read gives an error, and the next one follows.
pub struct Sequence {
    reader: Reader,
    pairs: VecDeque<Pair>,
    warnings: Vec<String>,
    /// The one file, if it is a dump. Only rank 0 has it open.
    dump: Option<Dump<'static>>,
    /// The number of systems taken from the dump, while it has more.
    taken: Option<usize>,
}

impl Sequence {
    /// Lists the steps, to be read with the default [`Reader`].
    ///
    /// # Errors
    /// As [`Reader::sequence`].
    pub fn open(path: impl AsRef<Path>) -> Result<Self, FileError> {
        Reader::default().sequence(path)
    }

    /// The files that are still to be read.
    #[doc(hidden)]
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let rhs = self.pairs.iter().filter_map(|pair| pair.rhs.as_ref().ok()?.as_deref());
        self.pairs.iter().map(|pair| pair.matrix.as_path()).chain(rhs)
    }

    /// The labels of the steps to come. A dump's labels are not known beforehand.
    #[doc(hidden)]
    pub fn labels(&self) -> impl Iterator<Item = &str> {
        self.pairs.iter().filter(|_| self.taken.is_none()).map(|pair| pair.label.as_str())
    }

    /// Why files that might have been steps are left out.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Nothing can be found past a fault in a dump, so that ends it.
    fn next_in_dump(&mut self, path: &Path) -> Parsed<MatrixFile> {
        let mut dump = self.dump.take().expect("rank 0 has the dump while it goes on");
        let content = dump.system()?;
        if !matches!(dump.is_at_end(), Ok(true)) {
            self.dump = Some(dump);
        }
        let mut system = content.into_matrix(self.reader.symmetric)?;
        system.take_block_size_beside(path);
        Ok(system)
    }

    fn read(&mut self, Pair { matrix: path, rhs, mut label }: Pair) -> Result<Step, FileError> {
        let mut system = match self.taken.take() {
            None => self.reader.matrix(&path)?,
            Some(taken) => {
                let ranks = self.reader.ranks.clone();
                let system = guarded(&ranks, || match ranks.are_several() {
                    true => {
                        let whole = on_root(&ranks, || self.next_in_dump(&path))?;
                        self.reader.share_matrix(whole, Role::System)
                    }
                    false => self.next_in_dump(&path),
                });
                if ranks.any(self.dump.is_some()) {
                    let (matrix, rhs) = (path.clone(), rhs.clone());
                    self.pairs.push_front(Pair { matrix, rhs, label });
                    self.taken = Some(taken + 1);
                }
                label = format!("{taken:05}");
                system.map_err(|fault| fault.within(&format!("system {taken}")).of(&path))?
            }
        };
        let rhs_path = match rhs {
            Err(_) if system.rhs.is_some() => None,
            rhs => rhs.map_err(|fault| fault.of(&path))?,
        };
        if let Some(rhs) = &rhs_path {
            system.rhs = Some(self.reader.vectors(rhs, system.rows())?);
        }
        Ok(Step { path, rhs_path, label, system })
    }
}

impl Reader {
    /// Lists the steps in a folder or a PETSc dump. Any other file is a sequence of one step.
    ///
    /// # Errors
    /// If the path cannot be read, or a folder has no square matrix, or two sets of vectors that
    /// may equally be the right-hand sides. A damaged file is an error only at its own step.
    pub fn sequence(&self, path: impl AsRef<Path>) -> Result<Sequence, FileError> {
        let (path, mut warnings) = (path.as_ref(), Vec::new());
        let list = || match path.is_dir() {
            true => folder::list(path, &mut warnings),
            false => Ok(vec![Pair { matrix: path.to_owned(), rhs: Ok(None), label: "0".into() }]),
        };
        let pairs = self.broadcast_steps(list).map_err(|fault| fault.of(path))?;
        let dump = match &pairs[..] {
            [Pair { matrix, .. }] => on_root(&self.ranks, || open_dump(matrix))
                .map_err(|fault| fault.of(matrix))?
                .flatten(),
            _ => None,
        };
        let taken = self.ranks.any(dump.is_some()).then_some(0);
        Ok(Sequence { reader: self.clone(), pairs: pairs.into(), warnings, dump, taken })
    }
}

fn open_dump(path: &Path) -> Parsed<Option<Dump<'static>>> {
    let mut source = Source::open(path, 0)?;
    match petsc::index_width(source.peek(8)?) {
        None if !path.is_file() => Err(Fault::new("a pipe must hold a PETSc dump")),
        width => Ok(width.map(|width| Dump::new(source, width))),
    }
}

impl fmt::Debug for Sequence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sequence")
            .field("files", &Vec::from_iter(self.files()))
            .finish_non_exhaustive()
    }
}

impl Iterator for Sequence {
    type Item = Result<Step, FileError>;

    fn next(&mut self) -> Option<Self::Item> {
        let pair = self.pairs.pop_front()?;
        Some(self.read(pair))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.pairs.len(), self.taken.is_none().then_some(self.pairs.len()))
    }
}
