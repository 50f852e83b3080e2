//! The correction on the vertices: a cycle on the gradients, one on the vector fields, and one on the
//! gradients again.
//!
//! That is symmetric block Gauss–Seidel on [G Π]ᵀ A [G Π]. Its residuals are formed on the vertices,
//! where a product costs a fraction of one on the edges.

use std::sync::Arc;

use super::NodalFactory;
use super::blocks::{Blocks, of_vectors};
use crate::comm::{Ghosted, Halo};
use crate::component::{Component, LevelSize, Orientation, SetupError, Stopwatch, Timing, Work};
use crate::exec::{MultiVector, MultiVectorMut, memory, vector};
use crate::multigrid::{Correction, Projected};
use crate::sparse::Matrix;
use crate::sparse::distributed::HaloRows;
use crate::sparse::packed::{self, Order, Transfer};
use crate::tuning::cost;

/// A nodal space.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Space {
    /// Scalar potentials φ, whose gradients G φ lie on the edges.
    Gradients,
    /// Vector fields u with so many components, which Π interpolates.
    Vectors { axes: usize },
}

/// The preconditioner of one space, with its vectors.
struct Part {
    component: Box<dyn Component>,
    residual: Vec<f64>,
    correction: Vec<f64>,
}

impl Part {
    fn new(component: Box<dyn Component>, rows: usize) -> Self {
        Self { component, residual: memory::zeros(rows), correction: memory::zeros(rows) }
    }

    fn correct(&mut self, orientation: Orientation) {
        let (r, z) = (MultiVector::one(&self.residual), MultiVectorMut::one(&mut self.correction));
        match orientation {
            Orientation::Forward => self.component.apply_block(r, z),
            Orientation::Transposed => self.component.apply_transposed(r, z),
        }
    }
}

/// What brings the residual of one space up to date after a correction in either.
struct Couplings {
    /// GᵀAG.
    gradients: Matrix,
    /// −ΠᵀAG and −GᵀAΠ.
    between: [Box<dyn Transfer<f64>>; 2],
    /// The ghosts of their columns.
    ghosts: [Ghosted; 2],
}

impl Couplings {
    fn new(blocks: &Blocks, gradients: Matrix, vertices: &Arc<Halo>) -> Self {
        let between = blocks.couplings().map(|block| {
            let sizes = [block.pattern().columns(), block.nodes()];
            let [from, to] = sizes.map(|count| Order::natural(count, false));
            packed::block_transfer(&block, &from, &to)
        });
        let ghosts = [Ghosted::new(&blocks.halo, 1), Ghosted::new(vertices, blocks.axes())];
        Self { gradients, between, ghosts }
    }

    /// Adds to `residual` the effect of a `correction` in the other space. `to` is 0 for the residual of
    /// the vector fields, and 1 for that of the gradients.
    fn add(
        &mut self,
        orientation: Orientation,
        to: usize,
        correction: &[f64],
        residual: &mut [f64],
    ) {
        match orientation {
            Orientation::Forward => {
                self.between[to].apply(self.ghosts[to].extend(correction), residual, true)
            }
            Orientation::Transposed => self.ghosts[1 - to]
                .add_back(residual, |sums| self.between[1 - to].add_transposed(correction, sums)),
        }
    }

    /// Takes the effect of the gradients' own correction from their residual.
    fn subtract_own(&mut self, orientation: Orientation, part: &mut Part, scratch: &mut [f64]) {
        match orientation {
            Orientation::Forward => {
                self.gradients.multiply(&part.correction, scratch);
                vector::axpy(-1.0, scratch, &mut part.residual);
            }
            Orientation::Transposed => {
                self.ghosts[0].add_back(&mut part.residual, |sums| {
                    self.gradients.add_transposed(-1.0, &part.correction, sums)
                });
            }
        }
    }

    fn work(&self) -> f64 {
        let own = cost::PRODUCT_PER_ENTRY * self.gradients.entries() as f64;
        own + self.between.iter().map(|coupling| coupling.work()).sum::<f64>()
    }
}

/// The product, taken apart.
struct Spaces {
    with_mass: Vec<u32>,
    /// The matrices of the gradients and of the vector fields, unless a space is empty.
    matrices: [Option<HaloRows>; 2],
    couplings: Option<Couplings>,
}

impl Spaces {
    fn of(projected: Projected, least_mass: f64) -> Self {
        let blocks = Blocks::new(&projected, least_mass);
        let has_vectors = blocks.axes() > 0
            && projected.rows.halo.ranks.any(!projected.rows.own.values().is_empty());
        let gradients = (blocks.halo.partition.total() > 0).then(|| blocks.of_gradients());
        let coupled = gradients.as_ref().filter(|_| has_vectors);
        let couplings = coupled
            .map(|gradients| Couplings::new(&blocks, gradients.to_matrix(), &projected.rows.halo));
        let Blocks { with_mass, floor, .. } = blocks;
        let vectors = has_vectors.then(|| of_vectors(projected.rows, floor));
        Self { with_mass, matrices: [gradients, vectors], couplings }
    }
}

pub(super) struct Nodal {
    /// The unknowns of a vertex: φ, and the components of u.
    width: usize,
    least_mass: f64,
    /// The vertices in the space of gradients.
    with_mass: Vec<u32>,
    /// It is absent if no gradient has energy.
    gradients: Option<Part>,
    /// It is absent without coordinates.
    vectors: Option<Part>,
    /// They are present if both parts are.
    couplings: Option<Couplings>,
    scratch: Vec<f64>,
    /// The values of the product.
    entries: usize,
    watch: Stopwatch,
}

const SEPARATE: &str = "separate the spaces";

impl Nodal {
    /// `least_mass` is as for [`Blocks::new`].
    pub fn new<E>(
        projected: Projected,
        least_mass: f64,
        parts: &mut NodalFactory<E>,
    ) -> Result<Self, E> {
        let (watch, entries) = (Stopwatch::default(), projected.rows.own.values().len());
        let width = projected.rows.own.block().height();
        let Spaces { with_mass, matrices, couplings } =
            watch.phase(SEPARATE, 0, || Spaces::of(projected, least_mass));
        let mut part = |matrix: Option<HaloRows>, space| {
            matrix
                .map(|matrix| Ok(Part::new(parts(&matrix, space)?, matrix.own.rows())))
                .transpose()
        };
        let [gradients, vectors] = matrices;
        Ok(Self {
            gradients: part(gradients, Space::Gradients)?,
            vectors: part(vectors, Space::Vectors { axes: width - 1 })?,
            scratch: memory::zeros(with_mass.len()),
            width,
            with_mass,
            least_mass,
            couplings,
            entries,
            watch,
        })
    }

    fn parts(&self) -> impl Iterator<Item = &dyn Component> {
        [&self.gradients, &self.vectors].into_iter().flatten().map(|part| &*part.component)
    }

    /// The levels of both spaces, summed depth by depth.
    pub fn sizes(&self) -> Vec<LevelSize> {
        let mut sums = Vec::new();
        for sizes in self.parts().map(Component::sizes) {
            sums.resize(sums.len().max(sizes.len()), LevelSize { unknowns: 0, entries: 0 });
            for (sum, size) in sums.iter_mut().zip(sizes) {
                sum.unknowns += size.unknowns;
                sum.entries += size.entries;
            }
        }
        sums
    }

    /// The timings of both spaces, whose levels count from 1.
    pub fn timings(&mut self) -> Vec<Timing> {
        let mut timings = self.watch.timings();
        for (part, name) in [(&mut self.gradients, "gradients"), (&mut self.vectors, "vectors")] {
            let own = part.iter_mut().flat_map(|part| part.component.timings());
            timings.extend(own.map(|timing| Timing {
                phase: format!("{name}: {}", timing.phase),
                level: Some(timing.level.map_or(1, |level| level + 1)),
                ..timing
            }));
        }
        timings
    }
}

impl Correction for Nodal {
    fn correct(&mut self, orientation: Orientation, b: &[f64], x: &mut [f64]) {
        let Self { width, with_mass, gradients, vectors, couplings, scratch, .. } = self;
        let (width, axes) = (*width, *width - 1);
        let potentials = || with_mass.iter().map(|&vertex| vertex as usize * width);
        let correct_gradients = |part: &mut Part, x: &mut [f64]| {
            part.correct(orientation);
            potentials().zip(&part.correction).for_each(|(at, step)| x[at] += step);
        };
        x.fill(0.0);
        if let Some(part) = gradients {
            potentials().zip(&mut part.residual).for_each(|(at, r)| *r = b[at]);
            correct_gradients(part, x);
        }
        let Some(fields) = vectors else { return };
        for (r, b) in fields.residual.chunks_exact_mut(axes).zip(b.chunks_exact(width)) {
            r.iter_mut().zip(&b[1..]).for_each(|(r, b)| *r = *b);
        }
        let mut coupled = gradients.as_mut().zip(couplings.as_mut());
        if let Some((part, couplings)) = &mut coupled {
            couplings.add(orientation, 0, &part.correction, &mut fields.residual);
        }
        fields.correct(orientation);
        for (x, u) in x.chunks_exact_mut(width).zip(fields.correction.chunks_exact(axes)) {
            x[1..].iter_mut().zip(u).for_each(|(x, u)| *x = *u);
        }
        if let Some((part, couplings)) = coupled {
            couplings.subtract_own(orientation, part, scratch);
            couplings.add(orientation, 1, &fields.correction, &mut part.residual);
            correct_gradients(part, x);
        }
    }

    fn refresh(&mut self, projected: Projected) -> Result<(), SetupError> {
        self.watch = Stopwatch::default();
        self.couplings = None;
        let ranks = projected.rows.halo.ranks.clone();
        let Spaces { with_mass, matrices, couplings } =
            self.watch.phase(SEPARATE, 0, || Spaces::of(projected, self.least_mass));
        if ranks.any(with_mass != self.with_mass) {
            return Err(SetupError::MassMoved);
        }
        self.couplings = couplings;
        for (part, matrix) in [&mut self.gradients, &mut self.vectors].into_iter().zip(matrices) {
            if let Some((part, matrix)) = part.as_mut().zip(matrix) {
                part.component.refresh(&matrix.to_matrix())?;
            }
        }
        Ok(())
    }

    fn work(&self) -> Work {
        let separate = cost::GATHER_PER_ENTRY.get() * self.entries as f64;
        let again = self.couplings.as_ref().zip(self.gradients.as_ref());
        let apply =
            again.map_or(0.0, |(couplings, part)| couplings.work() + part.component.work().apply);
        let own = Work { build: separate, refresh: separate, apply };
        self.parts().map(Component::work).fold(own, |sum, part| Work {
            build: sum.build + part.build,
            refresh: sum.refresh + part.refresh,
            apply: sum.apply + part.apply,
        })
    }
}
