//! A system as its files give it, made ready for the solver.

use std::path::{Path, PathBuf};

use vcycle::io::{MatrixFile, Step, VectorFile};
use vcycle::options::{ComplexForm, KrylovKind, Method, Scaling};
use vcycle::{ComplexMatrix, DenseMatrix, Error, Matrix, Options, host};

use crate::exit::Failure;
use crate::given;
use crate::outputs::Outputs;
use crate::settings::Settings;
use crate::solver::AnySolver;
use crate::terminal::Terminal;
use crate::text::{counted, shown};

pub const MADE_UP: &str = "made up as A x, with x pseudo-random between 0 and 1";

/// A matrix and the vectors that go with it. The vectors are all complex if one of them is, or the matrix.
pub struct System {
    pub path: PathBuf,
    pub file: MatrixFile,
    /// The file's matrix, if it is complex. The two share their storage.
    pub complex: Option<ComplexMatrix>,
    /// Whether the system is Aᵀ x = b.
    pub is_transposed: bool,
    rhs_path: Option<PathBuf>,
    guess: Option<(PathBuf, VectorFile)>,
}

type Systems<'a> = Box<dyn Iterator<Item = Result<(String, System), Failure>> + 'a>;

impl System {
    pub fn of_step(step: Step, settings: &Settings) -> Result<Self, Failure> {
        Self::new(step.path, step.system, (step.rhs_path, None), settings)
    }

    fn new(
        path: PathBuf,
        file: MatrixFile,
        (rhs_path, guess): (Option<PathBuf>, Option<(PathBuf, VectorFile)>),
        settings: &Settings,
    ) -> Result<Self, Failure> {
        let complex = file.complex.then(|| file.to_complex()).transpose();
        let complex = complex.map_err(|error| Failure::in_file(&path, error))?;
        let mut system =
            Self { path, file, complex, is_transposed: settings.transpose, rhs_path, guess };
        if system.has_complex_vectors() {
            let guess = system.guess.iter_mut().map(|(_, guess)| guess);
            system.file.rhs.iter_mut().chain(guess).for_each(VectorFile::make_complex);
        }
        Ok(system)
    }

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
        let system = Self::new(path.into(), file, (rhs.map(Path::to_owned), guess), settings)?;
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
        settings: &'a Settings,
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
            let (label, system) = (step.label.clone(), Self::of_step(step, settings)?);
            system.warnings().iter().for_each(|warning| terminal.warn(warning));
            Ok((label, system))
        })))
    }

    /// Whether the right-hand sides, the guesses and the solutions are complex.
    pub fn has_complex_vectors(&self) -> bool {
        let mut vectors = self.file.rhs.iter().chain(self.guess.iter().map(|(_, guess)| guess));
        self.file.complex || vectors.any(|vectors| vectors.complex)
    }

    /// The matrix as the solver holds it: a complex one is a real form that is marked as such.
    pub fn matrix(&self) -> &Matrix {
        self.complex.as_ref().map_or(&self.file.matrix, ComplexMatrix::real_form)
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
        let matrix = &self.file.matrix;
        let entries = self.complex.as_ref().map_or(matrix.entries(), ComplexMatrix::entries);
        let mut sizes = [self.file.rows(), entries].map(|size| size as f64);
        matrix.ranks().sum(&mut sizes);
        let (rows, entries) =
            (counted(sizes[0] as usize, "unknown"), counted(sizes[1] as usize, "entry"));
        let form = if self.file.complex { ", complex" } else { "" };
        let turn = if self.is_transposed { ", transposed" } else { "" };
        format!("{}: {rows}, {entries}{form}{turn}", shown(&self.path))
    }

    /// The file of the right-hand sides, or how they are made up.
    pub fn rhs_origin(&self) -> String {
        if self.file.rhs.is_some() { shown(self.rhs_path()) } else { MADE_UP.into() }
    }

    pub fn rhs(&self) -> DenseMatrix {
        self.file.rhs.as_ref().map(|rhs| rhs.vectors.clone()).unwrap_or_else(|| {
            let is_square = self.matrix().ranks().count() > 1
                || self.matrix().rows() == self.matrix().columns();
            let transpose =
                (self.is_transposed && is_square).then(|| self.matrix().transposed_system());
            let matrix = transpose.as_ref().unwrap_or(&self.file.matrix);
            // A times a random vector lies in the range even of a singular matrix, and is not zero,
            // as A·1 often is.
            let len = if matrix.ranks().count() > 1 { matrix.rows() } else { matrix.columns() };
            let x = vcycle_gallery::random_part(matrix.first_row() as usize, len, 0);
            let mut b = vec![0.0; matrix.rows()];
            matrix.multiply(&x, &mut b);
            let mut made_up = VectorFile::from(DenseMatrix::from(b));
            if self.has_complex_vectors() && !self.file.complex {
                made_up.make_complex();
            }
            made_up.vectors
        })
    }

    /// A first guess for each of so many right-hand sides.
    pub fn guesses(&self, count: usize) -> Result<VectorFile, Failure> {
        let parts = 1 + usize::from(self.has_complex_vectors());
        let mut guesses = DenseMatrix::zeros(parts * self.file.rows(), count);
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
        file.complex = self.has_complex_vectors();
        Ok(file)
    }

    /// The options, with what the files add to them.
    pub fn options(
        &self,
        mut options: Options,
        settings: &Settings,
        terminal: &Terminal,
    ) -> Result<Options, Failure> {
        self.recount(&mut options);
        let parts = 1 + usize::from(self.file.complex);
        if let (None, Some(size)) = (options.block_size, self.file.block_size)
            && let Err(error) = options.set("block_size", &(size / parts).to_string())
        {
            terminal.warn(&format!("{}: its block size is ignored: {error}", self.path.display()));
        }
        if let Some(path) = &settings.nullspace {
            let file = settings.reader().vectors(path, self.file.rows())?;
            for warning in &file.warnings {
                terminal.warn(&format!("{}: {warning}", path.display()));
            }
            if !file.complex {
                options.nullspace = Some(file.vectors);
            } else if self.has_complex_vectors() {
                options.complex_nullspace = Some(file.to_complex()?);
            } else {
                return Err(Failure::in_file(path, "the vectors are complex, and the system real"));
            }
        }
        self.add_mesh(&mut options, settings, terminal)?;
        given::add(self, &mut options, settings, terminal)?;
        Ok(options)
    }

    /// Reads the coordinates, the gradient and the prolongation, if the flags name them. Each is
    /// checked as it is added, so that a refusal names its file.
    fn add_mesh(
        &self,
        options: &mut Options,
        settings: &Settings,
        terminal: &Terminal,
    ) -> Result<(), Failure> {
        let (reader, unknowns) = (settings.reader(), self.file.rows());
        let matrix = self.matrix();
        let check = |options: &Options, path: &Path, warnings: &[String]| {
            warnings.iter().for_each(|one| terminal.warn(&format!("{}: {one}", path.display())));
            host::check_mesh(options, matrix).map_err(|error| Failure::in_file(path, error))
        };
        let read = |path| reader.coordinates(path, unknowns).map(|file| (path, file));
        let coordinates = settings.coordinates.as_deref().map(read).transpose()?;
        if let Some(path) = &settings.gradient {
            let vertices = coordinates.as_ref().map_or(0, |(_, file)| file.vectors.rows());
            let file = reader.gradient_across(path, unknowns, vertices)?;
            options.gradient = Some(file.matrix);
            check(options, path, &file.warnings)?;
        }
        if let Some(path) = &settings.prolongation {
            let file = reader.prolongation(path, unknowns)?;
            options.prolongation = Some(file.matrix);
            check(options, path, &file.warnings)?;
        }
        if let Some((path, file)) = coordinates {
            options.coordinates = Some(file.vectors);
            check(options, path, &file.warnings)?;
        }
        Ok(())
    }

    /// A report from before the key `complex_form` counts the unknowns of a complex system's real form.
    /// Where its counts fit only that, they are taken so.
    fn recount(&self, options: &mut Options) {
        let is_report = options.method != Method::Auto
            && options.scaling != Scaling::Auto
            && options.krylov.kind != KrylovKind::Auto
            && options.max_memory.is_some();
        if is_report && options.complex_form == ComplexForm::Auto && self.has_complex_vectors() {
            let rows =
                self.file.matrix.global_rows() as usize / (1 + usize::from(self.file.complex));
            let is_doubled = |size: usize| size.is_multiple_of(2) && !rows.is_multiple_of(size);
            options.block_size =
                options.block_size.map(|size| if is_doubled(size) { size / 2 } else { size });
            options.grid.take_if(|grid| grid.points().iter().product::<usize>() == 2 * rows);
        }
    }

    pub fn solver(&self, options: Options, settings: &Settings) -> Result<AnySolver, Failure> {
        AnySolver::new(self, options).map_err(|error| match (&error, &settings.nullspace) {
            (Error::NotFinite { column: None, .. }, Some(path)) => self.blame_on(path, &error),
            _ => self.blame(&error),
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
        match error {
            Error::Option(_) => error.clone().into(),
            error => Failure::in_file(path, error),
        }
    }
}
