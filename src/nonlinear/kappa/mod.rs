//! The KAPPA line smoother, as Oosterlee and Washio (2000) describe it.

mod line;
mod linearised;

use std::array::from_fn;
use std::ops::Range;

pub use line::Line;
use linearised::Linearised;

use super::equations::check_lengths;
use super::jacobian::Jacobian;
use super::{Equations, Error, Step};
use crate::exec::memory::Grow;
use crate::exec::{parallel, vector};
use crate::sparse::small::MAX_BLOCK;
use crate::tuning::nonlinear::LINE_UNKNOWNS_PER_TASK;

/// Symmetric alternating line relaxation, for upwind schemes of higher order.
///
/// Gauss–Seidel diverges on such a scheme. Here each line of the grid solves L d = g − F(u), where
/// L is the tridiagonal part of the first-order scheme, and moves by ωd. All unknowns of a node
/// move together. A step takes the lines of each axis in turn forwards, and then backwards.
///
/// The lines come from [`Equations::line`]. Without it, F is linearised once in a step, and L is
/// taken from [`Equations::preconditioner_matrix`], or else from the Jacobian, which makes this
/// plain line Gauss–Seidel.
///
/// In [`Multigrid`](super::Multigrid), it is `multigrid.smoother=kappa`.
pub struct Kappa {
    dimensions: usize,
    nodes: [usize; 3],
    damping: f64,
    blocks: [usize; 3],
    jacobian: Jacobian,
    workers: Vec<Worker>,
}

/// The nodes of a block along each axis.
type Block = [Range<usize>; 3];

/// How the unknowns are numbered.
struct Layout {
    nodes: [usize; 3],
    /// The unknowns of a node.
    size: usize,
}

impl Layout {
    /// The distance between the unknowns of successive nodes along an axis.
    fn stride(&self, axis: usize) -> usize {
        self.size * self.nodes[..axis].iter().product::<usize>()
    }

    /// A node's first unknown.
    fn first(&self, [x, y, z]: [usize; 3]) -> usize {
        self.size * (x + self.nodes[0] * (y + self.nodes[1] * z))
    }

    /// The runs of successive unknowns that make up a block.
    fn runs(&self, [xs, ys, zs]: &Block) -> impl Iterator<Item = Range<usize>> {
        let run = move |y, z| self.first([xs.start, y, z])..self.first([xs.end, y, z]);
        zs.clone().flat_map(move |z| ys.clone().map(move |y| run(y, z)))
    }
}

/// The work space of one thread.
#[derive(Default)]
struct Worker {
    line: Line,
    /// A copy of u, in which only the block at hand moves.
    seen: Vec<f64>,
    /// The new unknowns of its blocks, one after another.
    moved: Vec<f64>,
}

/// The lines along one axis, in one order.
struct Sweep<'a> {
    layout: &'a Layout,
    /// As [`Equations::line`].
    describe: &'a (dyn Fn(&[f64], &mut Line) -> bool + Sync),
    g: &'a [f64],
    damping: f64,
    axis: usize,
    forwards: bool,
}

/// One to three positive numbers, followed by ones.
fn extents(name: &str, given: &[usize]) -> Result<[usize; 3], Error> {
    let product = given.iter().try_fold(1usize, |product, &n| product.checked_mul(n));
    match (given.len(), product) {
        (1..=3, Some(1..)) => Ok(from_fn(|axis| given.get(axis).copied().unwrap_or(1))),
        _ => Err(Error::unsuitable(format_args!(
            "{name} has one to three positive extents, unlike {given:?}"
        ))),
    }
}

impl Kappa {
    /// For a grid with so many nodes along each axis, numbered with x running fastest.
    pub fn new(nodes: &[usize]) -> Result<Self, Error> {
        Ok(Self {
            dimensions: nodes.len(),
            nodes: extents("a grid", nodes)?,
            damping: 1.0,
            blocks: [1; 3],
            jacobian: Jacobian::default(),
            workers: Vec::new(),
        })
    }

    /// With another ω than 1.
    pub fn with_damping(self, damping: f64) -> Result<Self, Error> {
        if damping > 0.0 && damping < 2.0 {
            return Ok(Self { damping, ..self });
        }
        Err(Error::unsuitable(format_args!("the damping is {damping}, not between 0 and 2")))
    }

    /// With the grid cut into so many blocks along each axis, which are swept in parallel.
    ///
    /// Lines end at the sides of a block, and it sees the others as they were before the sweep. So
    /// the result depends on the blocks, but not on the threads.
    pub fn with_blocks(self, blocks: &[usize]) -> Result<Self, Error> {
        let counts = extents("a set of blocks", blocks)?;
        if let Some(axis) = (self.dimensions..3).find(|&axis| counts[axis] > 1) {
            return Err(Error::unsuitable(format_args!(
                "the grid has {} axes, and cannot be cut into blocks along axis {}",
                self.dimensions,
                axis + 1
            )));
        }
        Ok(Self { blocks: from_fn(|axis| counts[axis].min(self.nodes[axis])), ..self })
    }

    fn layout(&self, equations: &dyn Equations) -> Result<Layout, Error> {
        let (size, unknowns) = (equations.block_size(), equations.size());
        if !(1..=MAX_BLOCK).contains(&size) {
            return Err(Error::unsuitable(format_args!(
                "the block size is {size}, but a node has 1 to {MAX_BLOCK} unknowns"
            )));
        } else if self.nodes.iter().product::<usize>().checked_mul(size) != Some(unknowns) {
            return Err(Error::unsuitable(format_args!(
                "a grid of {:?} nodes with a block size of {size} does not hold {unknowns} unknowns",
                &self.nodes[..self.dimensions]
            )));
        }
        Ok(Layout { nodes: self.nodes, size })
    }

    fn sweep(&mut self, sweep: &Sweep, u: &mut [f64]) -> Result<(), Error> {
        let (nodes, blocks) = (self.nodes, self.blocks);
        let block = move |number: usize| -> Block {
            from_fn(|axis| {
                let index = number / blocks[..axis].iter().product::<usize>() % blocks[axis];
                let side = |index: usize| (index * nodes[axis]).div_ceil(blocks[axis]);
                side(index)..side(index + 1)
            })
        };
        let count: usize = blocks.iter().product();
        if count == 1 {
            return sweep.over(&block(0), u, &mut self.workers[0].line);
        }

        let tasks = self.workers.len();
        let share = |task: usize| (task * count / tasks..(task + 1) * count / tasks).map(block);
        let old = &*u;
        let work = |task: Range<usize>, worker: &mut [Worker]| {
            let Worker { line, seen, moved } = &mut worker[0];
            seen.set_length(old.len(), 0.0);
            vector::copy(old, seen);
            moved.clear();
            for block in share(task.start) {
                sweep.over(&block, seen, line)?;
                for run in sweep.layout.runs(&block) {
                    moved.extend_from_slice(&seen[run.clone()]);
                    seen[run.clone()].copy_from_slice(&old[run]);
                }
            }
            Ok(())
        };
        parallel::reduce_mut(&mut self.workers, 1, work, Result::<(), Error>::and)?;
        for (task, worker) in self.workers.iter().enumerate() {
            let mut moved = &worker.moved[..];
            for block in share(task) {
                for run in sweep.layout.runs(&block) {
                    let values;
                    (values, moved) = moved.split_at(run.len());
                    u[run].copy_from_slice(values);
                }
            }
        }
        Ok(())
    }
}

impl Sweep<'_> {
    fn over(&self, block: &Block, u: &mut [f64], line: &mut Line) -> Result<(), Error> {
        let [inner, outer] = [[1, 2], [0, 2], [0, 1]][self.axis];
        let (width, count) = (block[inner].len(), block[inner].len() * block[outer].len());
        for number in 0..count {
            let number = if self.forwards { number } else { count - 1 - number };
            let mut start = from_fn(|axis| block[axis].start);
            start[inner] += number % width;
            start[outer] += number / width;
            self.relax(start, block[self.axis].len(), u, line)?;
        }
        Ok(())
    }

    fn relax(
        &self,
        start: [usize; 3],
        nodes: usize,
        u: &mut [f64],
        line: &mut Line,
    ) -> Result<(), Error> {
        let Self { layout, axis, .. } = *self;
        let (size, first, stride) = (layout.size, layout.first(start), layout.stride(axis));
        line.reset(axis, start, nodes, size);
        if !((self.describe)(u, line) && line.is_intact(nodes, size)) {
            return Err(Error::unsuitable(format_args!(
                "`Equations::line` must give every line or none, and keep the vectors' lengths; \
                 it did not for the line from node {start:?} along axis {axis}"
            )));
        }
        for (k, residual) in line.residual.chunks_exact_mut(size).enumerate() {
            residual.iter_mut().zip(&self.g[first + k * stride..]).for_each(|(f, g)| *f = g - *f);
        }
        line.solve(size);
        // Where F is not finite, the line stays, and the caller shortens the step that led there.
        if line.residual.iter().all(|change| change.is_finite()) {
            for (k, change) in line.residual.chunks_exact(size).enumerate() {
                let u = &mut u[first + k * stride..];
                u.iter_mut().zip(change).for_each(|(u, change)| *u += self.damping * change);
            }
        }
        Ok(())
    }
}

impl Step for Kappa {
    fn step(&mut self, equations: &dyn Equations, u: &mut [f64], g: &[f64]) -> Result<(), Error> {
        check_lengths(equations, u, g)?;
        let layout = &self.layout(equations)?;
        let most = self.blocks.iter().product::<usize>().min(u.len() / LINE_UNKNOWNS_PER_TASK);
        self.workers.resize_with(most.clamp(1, parallel::threads()), Worker::default);

        let probe = &mut self.workers[0].line;
        probe.reset(0, [0; 3], 1, layout.size);
        let linearised = match equations.line(u, probe) {
            true => None,
            false => Some(Linearised::at(equations, u, &mut self.jacobian)?),
        };
        let describe = &|u: &[f64], line: &mut Line| match &linearised {
            Some(linearised) => {
                linearised.line(layout, u, line);
                true
            }
            None => equations.line(u, line),
        };
        let has_lines =
            |axis: usize| layout.nodes[axis] > 1 || (axis == 0 && g.len() == layout.size);
        for forwards in [true, false] {
            for axis in (0..3).filter(|&axis| has_lines(axis)) {
                self.sweep(
                    &Sweep { layout, describe, g, damping: self.damping, axis, forwards },
                    u,
                )?;
            }
        }
        Ok(())
    }
}
