//! A system as its files give it, made ready for the solver.

use std::path::{Path, PathBuf};

use vcycle::io::{MatrixFile, Step, VectorFile};
use vcycle::{DenseMatrix, Error, Options, Solver};

use crate::exit::Failure;
use crate::outputs::Outputs;
use crate::settings::Settings;
use crate::terminal::Terminal;
use crate::text::{counted, shown};

pub const MADE_UP: &str = "made up as A x, with x pseudo-random between 0 and 1";

/// A matrix and the vectors that go with it, all real or all in the real form of complex ones.
pub struct System {
    pub path: PathBuf,
    pub file: MatrixFile,
    rhs_path: Option<PathBuf>,
    guess: Option<(PathBuf, VectorFile)>,
}

type Systems<'a> = Box<dyn Iterator<Item = Result<(String, System), Failure>> + 'a>;

impl From<Step> for System {
    fn from(step: Step) -> Self {
        let mut system =
            Self { path: step.path, file: step.system, rhs_path: step.rhs_path, guess: None };
        system.match_fields();
        system
    }
}

impl System {
    pub fn read(
        path: &Path,
        [rhs, guess]: [Option<&Path>; 2],
        settings: &Settings,
        terminal: &Terminal,
    ) -> Result<Self, Failure> {
        terminal.doing(format!("reading {}", shown(path)));
        let reader = settings.reader();
        let mut file = reader.matrix(path)?;
        let rows = file.rows();
        let vectors = |path| reader.vectors(path, rows);
        file.rhs = rhs.map(vectors).transpose()?.or(file.rhs);
        let guess = guess.map(|path| vectors(path).map(|x| (path.to_owned(), x))).transpose()?;
        let mut system = Self { path: path.into(), file, rhs_path: rhs.map(Path::to_owned), guess };
        system.match_fields();
        for warning in system.warnings() {
            terminal.warn(&warning);
        }
        Ok(system)
    }

    /// The system in a file or each of those in a folder, with its label, read when its turn comes.
    /// Before the first is read, `claim` checks and reserves the outputs.
    pub fn all_in<'a>(
        source: &Path,
        rhs: Option<&Path>,
        settings: &Settings,
        terminal: &'a Terminal,
        claim: &dyn Fn(&mut Outputs) -> Result<(), Failure>,
    ) -> Result<Systems<'a>, Failure> {
        if !source.is_dir() {
            claim(&mut Outputs::beside(rhs.into_iter().chain([source]).chain(settings.inputs())))?;
            let system = Self::read(source, [rhs, None], settings, terminal);
            return Ok(Box::new([system.map(|system| (String::new(), system))].into_iter()));
        }
        if rhs.is_some() {
            return Err(Failure::in_file(
                source,
                "a sequence has its own right-hand sides, so `--rhs` does not apply",
            ));
        }
        let steps = settings.reader().sequence(source)?;
        steps.warnings().iter().for_each(|warning| terminal.warn(warning));
        claim(&mut Outputs::beside(steps.files().chain(settings.inputs())))?;
        Ok(Box::new(steps.map(|step| {
            let step = step?;
            let (label, system) = (step.label.clone(), Self::from(step));
            system.warnings().iter().for_each(|warning| terminal.warn(warning));
            Ok((label, system))
        })))
    }

    fn match_fields(&mut self) {
        let mut rhs = self.file.rhs.take();
        let mut vectors: Vec<_> =
            rhs.iter_mut().chain(self.guess.iter_mut().map(|x| &mut x.1)).collect();
        if self.file.complex || vectors.iter().any(|vector| vector.complex) {
            self.file.make_complex();
            vectors.iter_mut().for_each(|vector| vector.make_complex());
        }
        self.file.rhs = rhs;
    }

    fn rhs_path(&self) -> &Path {
        self.rhs_path.as_ref().unwrap_or(&self.path)
    }

    /// What looks wrong with the files, each with its name.
    pub fn warnings(&self) -> Vec<String> {
        let rhs = self.file.rhs.iter().map(|rhs| (self.rhs_path(), &rhs.warnings));
        let guess = self.guess.iter().map(|(path, guess)| (path.as_path(), &guess.warnings));
        let files =
            [(self.path.as_path(), &self.file.warnings)].into_iter().chain(rhs).chain(guess);
        files
            .flat_map(|(path, all)| all.iter().map(move |one| format!("{}: {one}", path.display())))
            .collect()
    }

    /// The name and the size, in one line.
    pub fn headline(&self) -> String {
        let MatrixFile { matrix, complex, .. } = &self.file;
        let mut sizes = [matrix.rows(), matrix.entries()].map(|size| size as f64);
        matrix.ranks().sum(&mut sizes);
        let (rows, entries) =
            (counted(sizes[0] as usize, "unknown"), counted(sizes[1] as usize, "entry"));
        let form = if *complex { ", in the real form of a complex system" } else { "" };
        format!("{}: {rows}, {entries}{form}", shown(&self.path))
    }

    /// The file of the right-hand sides, or how they are made up.
    pub fn rhs_origin(&self) -> String {
        if self.file.rhs.is_some() { shown(self.rhs_path()) } else { MADE_UP.into() }
    }

    pub fn rhs(&self) -> DenseMatrix {
        let matrix = &self.file.matrix;
        self.file.rhs.as_ref().map(|rhs| rhs.vectors.clone()).unwrap_or_else(|| {
            // A times a random vector lies in the range even of a singular matrix, and is not zero,
            // as A·1 often is.
            let len = if matrix.ranks().count() > 1 { matrix.rows() } else { matrix.columns() };
            let x = vcycle_gallery::random_part(matrix.first_row() as usize, len, 0);
            let mut b = vec![0.0; matrix.rows()];
            matrix.multiply(&x, &mut b);
            b.into()
        })
    }

    /// A first guess for each of so many right-hand sides.
    pub fn guesses(&self, count: usize) -> Result<VectorFile, Failure> {
        let mut guesses = DenseMatrix::zeros(self.file.matrix.rows(), count);
        if let Some((path, VectorFile { vectors, .. })) = &self.guess {
            if ![1, count].contains(&vectors.columns()) {
                let (found, needed) = (vectors.columns(), counted(count, "right-hand side"));
                return Err(Failure::in_file(
                    path,
                    format!("there are {found} guesses for {needed}"),
                ));
            }
            for column in 0..count {
                guesses
                    .column_mut(column)
                    .copy_from_slice(vectors.column(column % vectors.columns()));
            }
        }
        let mut file = VectorFile::from(guesses);
        file.complex = self.file.complex;
        Ok(file)
    }

    /// The options, with what the files add to them.
    pub fn options(
        &self,
        mut options: Options,
        settings: &Settings,
        terminal: &Terminal,
    ) -> Result<Options, Failure> {
        let parts = 1 + usize::from(self.file.complex);
        options.block_size = options.block_size.map(|size| size * parts);
        if let (None, Some(size)) = (options.block_size, self.file.block_size)
            && let Err(error) = options.set("block_size", &size.to_string())
        {
            terminal.warn(&format!("{}: its block size is ignored: {error}", self.path.display()));
        }
        if let Some(path) = &settings.nullspace {
            let mut file = settings.reader().vectors(path, self.file.rows())?;
            for warning in &file.warnings {
                terminal.warn(&format!("{}: {warning}", path.display()));
            }
            if self.file.complex {
                file.make_complex();
                file.vectors = with_imaginary_multiples(&file.vectors)?;
            } else if file.complex {
                return Err(Failure::in_file(path, "the vectors are complex, and the system real"));
            }
            options.nullspace = Some(file.vectors);
        }
        Ok(options)
    }

    pub fn solver(&self, options: Options, settings: &Settings) -> Result<Solver, Failure> {
        Solver::new(&self.file.matrix, options).map_err(|error| {
            match (&error, &settings.nullspace) {
                (Error::NotFinite { column: None, .. }, Some(path)) => self.blame_on(path, &error),
                _ => self.blame(&error),
            }
        })
    }

    /// Turns the solver's error into a failure that names the file at fault.
    pub fn blame(&self, error: &Error) -> Failure {
        let is_finite = |file: &VectorFile| file.vectors.values().iter().all(|v| v.is_finite());
        let path = match (error, &self.guess) {
            (Error::NotFinite { column: None, .. }, Some((path, _)))
                if !self.file.matrix.ranks().any(!self.file.rhs.as_ref().is_none_or(is_finite)) =>
            {
                path
            }
            (Error::NotFinite { column: None, .. }, _) => self.rhs_path(),
            _ => &self.path,
        };
        self.blame_on(path, error)
    }

    fn blame_on(&self, path: &Path, error: &Error) -> Failure {
        match self.as_in_file(error) {
            error @ Error::Option(_) => error.into(),
            error => Failure::in_file(path, error),
        }
    }

    /// The user counts the rows of the complex system, and not those of its real form.
    pub fn as_in_file(&self, error: &Error) -> Error {
        let mut error = error.clone();
        let halve = |number: &mut usize| *number /= 1 + usize::from(self.file.complex);
        match &mut error {
            Error::Shape { rows, columns, .. } => [rows, columns].into_iter().for_each(halve),
            Error::NotFinite { row, column, .. } => column.iter_mut().chain([row]).for_each(halve),
            Error::EmptyRow { row, .. } => halve(row),
            _ => {}
        }
        error
    }
}

/// Follows each complex vector v by i v. In the real form, the two span what v spans over ℂ.
fn with_imaginary_multiples(vectors: &DenseMatrix) -> Result<DenseMatrix, Failure> {
    let mut values = Vec::new();
    for vector in (0..vectors.columns()).map(|column| vectors.column(column)) {
        values.extend(vector);
        values.extend(vector.chunks(2).flat_map(|number| [-number[1], number[0]]));
    }
    Ok(DenseMatrix::from_columns(vectors.rows(), 2 * vectors.columns(), values)?)
}
