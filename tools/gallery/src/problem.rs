//! A problem chosen by name, the systems that it generates, and its solution by a named method.

use std::ops::ControlFlow;

use vcycle::nonlinear::{Options, Record};
use vcycle::{DenseMatrix, Matrix};

use crate::method::Request;
use crate::{Error, Method, Solved};

/// One linear system, A x = b.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct System {
    /// A.
    pub matrix: Matrix,
    /// b.
    pub rhs: Vec<f64>,
}

/// The systems of a problem, each made when it is asked for. A linear problem has just one.
pub struct Sequence {
    /// The unknowns of one node, which are numbered together.
    pub block_size: usize,
    /// The near-null vectors, where they are more than a constant for each field.
    pub nullspace: Option<DenseMatrix>,
    /// The discrete gradient, if the unknowns lie on edges.
    pub gradient: Option<Matrix>,
    /// Where the nodes lie if their mesh is irregular, or the vertices of that gradient. With
    /// `fields`, there is a row for each unknown.
    pub coordinates: Option<DenseMatrix>,
    /// A label for each unknown, if the problem names its fields. Labels count from 0, and each
    /// component of a vector has its own.
    pub fields: Option<Vec<i32>>,
    /// The diagonal of the mass matrix, if the problem is a flow by Taylor–Hood elements.
    pub mass: Option<Vec<f64>>,
    systems: Box<dyn Iterator<Item = Result<System, Error>> + Send>,
}

impl Sequence {
    pub(crate) fn new(
        systems: impl Iterator<Item = Result<System, Error>> + Send + 'static,
    ) -> Self {
        Self {
            block_size: 1,
            nullspace: None,
            gradient: None,
            coordinates: None,
            fields: None,
            mass: None,
            systems: Box::new(systems),
        }
    }

    pub(crate) fn of_nodes(self, block_size: usize, nullspace: Option<DenseMatrix>) -> Self {
        Self { block_size, nullspace, ..self }
    }
}

impl Iterator for Sequence {
    type Item = Result<System, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        self.systems.next()
    }
}

/// A number that a problem depends on.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Parameter {
    /// The name by which it is set.
    pub name: &'static str,
    /// Its value unless it is set.
    pub default: f64,
    /// The least value allowed.
    pub least: f64,
    /// The greatest value allowed.
    pub most: f64,
    /// Whether only whole numbers are allowed.
    pub whole: bool,
}

/// An entry of the [`catalogue`](crate::catalogue()).
#[derive(Debug)]
pub struct Problem {
    /// The name by which it is found.
    pub name: &'static str,
    /// What it is, in one line.
    pub summary: &'static str,
    /// The points or cells along each axis, unless a size is given. If the parameter `dimension`
    /// is set to 3, each extent is a quarter as large, and the last is repeated.
    pub default_shape: &'static [usize],
    /// What else can be set.
    pub parameters: &'static [Parameter],
    /// The ways in which it can be solved, the default first. A linear problem has none.
    pub methods: &'static [Method],
    /// The most matrix entries for each point or cell.
    pub(crate) entries: usize,
    /// Takes a checked shape, and a value for each parameter.
    pub(crate) build: fn(&[usize], &[f64]) -> Sequence,
}

/// With fewer, some problems have no unknowns.
const LEAST_EXTENT: usize = 3;

/// The parameter by which a plane problem gains a third axis.
pub(crate) const DIMENSION: Parameter =
    Parameter { name: "dimension", default: 2.0, least: 2.0, most: 3.0, whole: true };
/// The third axis divides the default extents by this, which leaves about as many unknowns.
const SHRINKAGE_IN_3D: usize = 4;
/// The third axis multiplies the entries for each cell by at most this.
const ENTRIES_IN_3D: usize = 10;

impl Problem {
    /// The problem's systems. `size` has an extent for each axis, or one for all of them.
    pub fn generate(
        &self,
        size: Option<&[usize]>,
        settings: &[(&str, f64)],
    ) -> Result<Sequence, Error> {
        let values = self.values(settings)?;
        Ok((self.build)(&self.shape(size, &values)?, &values))
    }

    /// The method of that name. `auto` is the first.
    pub fn method(&self, name: &str) -> Result<&'static Method, Error> {
        let (problem, methods) = (self.name, self.methods);
        if methods.is_empty() {
            return Err(Error::NoMethod { problem });
        }
        let is = |method: &&Method| name == "auto" || method.name.eq_ignore_ascii_case(name);
        methods.iter().find(is).ok_or_else(|| Error::UnknownMethod {
            problem,
            name: name.to_owned(),
            known: list(methods.iter().map(|method| method.name)),
        })
    }

    /// Solves the problem by the method of that name. `size` and `settings` are as for
    /// [`generate`](Self::generate), and `options` start from [`Method::options`].
    /// `observe` hears of each iteration, and can cancel.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    ///
    /// let problem = vcycle_gallery::Problem::find("rotating")?;
    /// let mut options = problem.method("kmg-fc")?.options()?;
    /// options.tolerance = 1e-6;
    /// let go_on = &mut |_: &_| ControlFlow::Continue(());
    /// let solved = problem.solve("kmg-fc", Some(&[32]), &[("epsilon", 1e-3)], options, go_on)?;
    /// assert!(solved.report.converged);
    /// # Ok::<(), vcycle_gallery::Error>(())
    /// ```
    pub fn solve(
        &self,
        method: &str,
        size: Option<&[usize]>,
        settings: &[(&str, f64)],
        options: Options,
        mut observe: impl FnMut(&Record) -> ControlFlow<()>,
    ) -> Result<Solved, Error> {
        let (method, values) = (self.method(method)?, self.values(settings)?);
        let observe = &mut observe;
        let shape = &self.shape(size, &values)?;
        (method.solve)(Request { shape, values: &values, options, observe })
    }

    fn shape(&self, size: Option<&[usize]>, values: &[f64]) -> Result<Vec<usize>, Error> {
        let dimension = self.parameters.iter().position(|p| p.name == DIMENSION.name);
        let (default_shape, entries) = match (dimension.map(|at| values[at]), self.default_shape) {
            (Some(3.0), &[x, y]) => {
                (&[x, y, y].map(|n| n / SHRINKAGE_IN_3D)[..], ENTRIES_IN_3D * self.entries)
            }
            _ => (self.default_shape, self.entries),
        };
        let size = size.unwrap_or(default_shape);
        let refuse = |reason: String| {
            let extents: Vec<String> = size.iter().map(usize::to_string).collect();
            Err(Error::Size { problem: self.name, size: extents.join("x"), reason })
        };
        let shape = match (size, default_shape.len()) {
            (&[extent], dimensions) => vec![extent; dimensions],
            (_, dimensions) if size.len() == dimensions => size.to_vec(),
            (_, 1) => return refuse("give one extent".into()),
            (_, axes) if dimension.is_some() => {
                return refuse(format!("give one extent, or {axes}, since `dimension` is {axes}"));
            }
            (_, dimensions) => return refuse(format!("give one extent, or {dimensions}")),
        };
        if shape.iter().any(|&extent| extent < LEAST_EXTENT) {
            return refuse(format!("each extent must be at least {LEAST_EXTENT}"));
        }
        let points: f64 = shape.iter().map(|&extent| extent as f64 + 1.0).product();
        // Assembly holds two copies of an index and a value.
        let bytes = 24.0 * entries as f64 * points;
        if 4.0 * points > Matrix::MAX_DIMENSION as f64
            || Vec::<u8>::new().try_reserve_exact(bytes as usize).is_err()
        {
            return refuse(format!("assembling it would take {:.0} GB", bytes / 1e9));
        }
        Ok(shape)
    }

    fn values(&self, settings: &[(&str, f64)]) -> Result<Vec<f64>, Error> {
        let names = || self.parameters.iter().map(|parameter| parameter.name);
        let mut values: Vec<f64> = self.parameters.iter().map(|p| p.default).collect();
        for &(name, value) in settings {
            let Some(at) = names().position(|known| known == name) else {
                let (problem, name) = (self.name, name.to_owned());
                return Err(Error::UnknownParameter { problem, name, known: list(names()) });
            };
            let Parameter { name, least, most, whole, .. } = self.parameters[at];
            if !(least..=most).contains(&value) {
                return Err(Error::OutOfRange { name, value, least, most });
            } else if whole && value.fract() != 0.0 {
                return Err(Error::NotWhole { name, value });
            }
            values[at] = value;
        }
        Ok(values)
    }
}

pub(crate) fn list(names: impl Iterator<Item = &'static str>) -> String {
    let names: Vec<&str> = names.collect();
    if names.is_empty() { "none".into() } else { names.join(", ") }
}
