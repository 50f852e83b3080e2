//! A solution as fields on a plane mesh, ready to be drawn.

use vcycle::{Options, Solver};

/// The nodes of a logically rectangular mesh, those on its boundary included.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mesh {
    /// The nodes along each index.
    pub shape: [usize; 2],
    /// Their x and y, with the first index running fastest. A ring ends on the line where it began.
    pub points: Vec<[f64; 2]>,
}

impl Mesh {
    /// Any mesh, such as a section through a body.
    ///
    /// # Panics
    /// Unless each extent is at least 2, and there is one point for each node.
    pub fn new(shape: [usize; 2], points: Vec<[f64; 2]>) -> Self {
        assert!(shape[0].min(shape[1]) >= 2, "a mesh has at least one cell");
        assert_eq!(points.len(), shape[0] * shape[1], "a mesh has one point for each node");
        Self { shape, points }
    }

    /// Evenly spaced nodes on a rectangle with a corner at the origin.
    ///
    /// # Panics
    /// Unless each extent is at least 2.
    pub fn rectangle(shape: [usize; 2], sides: [f64; 2]) -> Self {
        let along = |axis: usize, k: usize| sides[axis] * k as f64 / (shape[axis] - 1) as f64;
        let point = |node: usize| [along(0, node % shape[0]), along(1, node / shape[0])];
        Self::new(shape, (0..shape[0] * shape[1]).map(point).collect())
    }

    /// ‖∇f‖ at a node, by differences that are central except on the boundary.
    fn slope(&self, f: &[f64], node: usize) -> f64 {
        let [along, across] =
            [(1, self.shape[0]), (self.shape[0], self.shape[1])].map(|(step, n)| {
                let index = node / step % n;
                let before = if index > 0 { node - step } else { node };
                let after = if index + 1 < n { node + step } else { node };
                let [[x0, y0], [x1, y1]] = [self.points[before], self.points[after]];
                [x1 - x0, y1 - y0, f[after] - f[before]]
            });
        let minor = |a: usize, b: usize| along[a] * across[b] - along[b] * across[a];
        minor(2, 1).hypot(minor(0, 2)) / minor(0, 1).abs()
    }
}

/// The lines that are drawn over a picture's colours.
#[derive(Clone, Debug, PartialEq)]
pub enum Lines {
    /// Lines on which the coloured field is constant.
    Isolines,
    /// Lines on which this ψ is constant, for the velocity (∂ψ/∂y, −∂ψ/∂x).
    StreamFunction(Vec<f64>),
    /// Lines that follow this velocity, which need not be free of divergence.
    Velocity(Vec<[f64; 2]>),
}

/// One panel of a drawing. Each constructor panics unless there is one value for each node.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Picture {
    /// What it shows.
    pub title: String,
    /// Where the values stand.
    pub mesh: Mesh,
    /// The name of the field that is shown in colour.
    pub quantity: String,
    /// That field.
    pub values: Vec<f64>,
    /// What is drawn over it.
    pub lines: Lines,
}

impl Picture {
    /// A scalar field, such as a temperature, with its isolines.
    pub fn scalar(name: &str, mesh: &Mesh, values: Vec<f64>) -> Self {
        assert_eq!(values.len(), mesh.points.len(), "a picture has one value for each node");
        let (title, quantity) = (name.to_owned(), name.to_owned());
        Self { title, mesh: mesh.clone(), quantity, values, lines: Lines::Isolines }
    }

    /// The streamlines of a plane flow with u = ∂ψ/∂y, over its speed.
    pub fn stream_function(mesh: &Mesh, psi: Vec<f64>) -> Self {
        let speed = (0..psi.len()).map(|node| mesh.slope(&psi, node)).collect();
        Self::flow(mesh, speed, Lines::StreamFunction(psi))
    }

    /// The same from the velocity, for a flow through no side of a [`Mesh::rectangle`].
    ///
    /// ψ solves −Δψ = ∂v/∂x − ∂u/∂y, which spreads no error from a singular corner along a line,
    /// as integrating the velocity would. Where that has no solution, the lines are traced.
    pub fn enclosed_flow(mesh: &Mesh, velocity: &[[f64; 2]]) -> Self {
        let traced = Self::section(mesh, velocity.to_vec());
        match stream_function(mesh, velocity) {
            Some(psi) => Self { lines: Lines::StreamFunction(psi), ..traced },
            None => traced,
        }
    }

    /// The lines that follow the part of a flow that lies in a plane, over that part's speed.
    pub fn section(mesh: &Mesh, velocity: Vec<[f64; 2]>) -> Self {
        let speed = velocity.iter().map(|[u, v]| u.hypot(*v)).collect();
        Self::flow(mesh, speed, Lines::Velocity(velocity))
    }

    /// The same picture under another title.
    pub fn titled(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    fn flow(mesh: &Mesh, speed: Vec<f64>, lines: Lines) -> Self {
        Self { lines, ..Self::scalar("speed", mesh, speed) }.titled("streamlines")
    }
}

fn stream_function(mesh: &Mesh, velocity: &[[f64; 2]]) -> Option<Vec<f64>> {
    let [nx, ny] = mesh.shape;
    if nx.min(ny) < 3 {
        return None;
    }
    let (hx, hy) = (mesh.points[1][0] - mesh.points[0][0], mesh.points[nx][1] - mesh.points[0][1]);
    let interior = || (1..ny - 1).flat_map(|j| (1..nx - 1).map(move |i| j * nx + i));
    let circulation = |k: usize| {
        0.5 * hy * (velocity[k + 1][1] - velocity[k - 1][1])
            - 0.5 * hx * (velocity[k + nx][0] - velocity[k - nx][0])
    };
    let rhs: Vec<f64> = interior().map(circulation).collect();
    let laplacian = crate::anisotropic(&[nx - 2, ny - 2], &[hy / hx, hx / hy]);
    let mut inside = vec![0.0; rhs.len()];
    Solver::new(&laplacian, Options::default()).ok()?.solve(&rhs, &mut inside).ok()?;
    let mut psi = vec![0.0; nx * ny];
    interior().zip(inside).for_each(|(node, value)| psi[node] = value);
    Some(psi)
}
