//! Nonlinear Gauss–Seidel.

use super::Grid;
use crate::exec::memory::Grow;
use crate::exec::{memory, parallel};
use crate::nonlinear::equations::{System, check_lengths, check_shape};
use crate::nonlinear::jacobian::{Jacobian, typical_magnitude};
use crate::nonlinear::{Equations, Error, Step};
use crate::sparse::Matrix;
use crate::sparse::small::{self, MAX_BLOCK};
use crate::tuning::nonlinear::{
    LINEAR_NODE_STEP, MAX_NODE_HALVINGS, NODES_PER_TASK, SWEEP_DIFFERENCE_STEP,
};

/// A sweep of nonlinear Gauss–Seidel: one Newton step at each node, for all its unknowns together.
/// A step that does not lower the node's residual is halved, and at last dropped.
///
/// Nodes that share no equation have one colour and move together, which is red–black order for
/// a stencil of five points. Scalar equations that give [`point`](Equations::point) cost one or two
/// of those at each node. Others cost, for each colour, a residual and one more for each field.
#[derive(Default)]
pub struct GaussSeidel {
    grid: Option<Grid>,
    /// The size and the block size for which the colours were found.
    shape: [usize; 2],
    colours: Vec<Vec<u32>>,
    work: Work,
}

#[derive(Default)]
struct Work {
    /// The unknowns of one node.
    block: usize,
    /// Whether the equations are scalar and give `point`.
    by_points: bool,
    /// F(u), and F with one colour moved. They are used only without `point`.
    residuals: [Vec<f64>; 2],
    /// Whether `residuals[0]` is F at the present u.
    current: bool,
    /// For each node of a colour, F − g and then its derivatives by columns.
    local: Vec<f64>,
    pending: Vec<Pending>,
    /// The magnitude of each field.
    scales: Vec<f64>,
}

/// A node that has moved, and whose new residual has yet to be checked.
struct Pending {
    /// Its place within the colour.
    place: usize,
    /// Its squared residual before the step, and after.
    before: f64,
    after: f64,
}

impl GaussSeidel {
    /// The colours are found in the first sweep, from the Jacobian or its pattern.
    pub fn new() -> Self {
        Self::default()
    }

    /// On a grid, the nodes that the coarser grid keeps go first.
    pub(super) fn on(grid: Option<&Grid>) -> Self {
        Self { grid: grid.copied(), ..Self::default() }
    }

    fn find_colours(&mut self, equations: &dyn Equations, u: &[f64]) -> Result<(), Error> {
        let [size, block] = [equations.size(), equations.block_size()];
        if !(1..=MAX_BLOCK).contains(&block) || !size.is_multiple_of(block) {
            return Err(Error::unsuitable(format_args!(
                "the block size is {block}; it must be 1 to {MAX_BLOCK} and divide the {size} unknowns"
            )));
        }
        let pattern = match equations.jacobian(u).or_else(|| equations.pattern()) {
            Some(pattern) => pattern,
            None => Jacobian::default().at(equations, u)?,
        };
        check_shape("Jacobian or its pattern", &pattern, [size; 2])?;
        let mut order: Vec<u32> = (0..(size / block) as u32).collect();
        if let Some(grid) = &self.grid {
            // Red before black, whatever the stencil.
            order.sort_by_cached_key(|&node| {
                let parity = grid.parity(node as usize) as u8;
                (parity.count_ones() as u8 % 2, parity)
            });
        }
        (self.colours, self.shape) = (colours(&pattern, block, &order), [size, block]);
        Ok(())
    }
}

/// Gives each node in turn the first colour that none of its neighbours has.
fn colours(pattern: &Matrix, block: usize, order: &[u32]) -> Vec<Vec<u32>> {
    let transposed = pattern.pattern().transpose(|_, _| ());
    let mut colour_of = memory::filled(u32::MAX, order.len());
    // For each colour, the last node that found it among its neighbours.
    let mut barred = Vec::new();
    for &node in order {
        for row in node as usize * block..(node as usize + 1) * block {
            for &other in pattern.pattern().row(row).iter().chain(transposed.row(row)) {
                if let Some(mark) = barred.get_mut(colour_of[other as usize / block] as usize) {
                    *mark = node;
                }
            }
        }
        let colour = barred.iter().position(|&mark| mark != node).unwrap_or(barred.len());
        barred.set_length(barred.len().max(colour + 1), node);
        colour_of[node as usize] = colour as u32;
    }
    let mut colours = vec![Vec::new(); barred.len()];
    (0..).zip(colour_of).for_each(|(node, colour)| colours[colour as usize].push(node));
    colours
}

impl Step for GaussSeidel {
    fn step(&mut self, equations: &dyn Equations, u: &mut [f64], g: &[f64]) -> Result<(), Error> {
        check_lengths(equations, u, g)?;
        let block = equations.block_size();
        if u.is_empty() {
            return Ok(());
        } else if self.shape != [u.len(), block] {
            self.find_colours(equations, u)?;
        }
        let by_points = block == 1 && equations.point(u, 0).is_some();
        let (system, work) = (System { equations, g }, &mut self.work);
        (work.block, work.by_points) = (block, by_points);
        if !by_points {
            work.prepare_differences(u);
        }
        for nodes in &self.colours {
            work.local.set_length(work.local.len().max(nodes.len() * work.stride()), 0.0);
            if by_points {
                work.linearise_points(system, nodes, u);
            } else {
                work.linearise_by_differences(system, nodes, u);
            }
            work.take_steps(nodes, u);
            work.shorten_steps(system, nodes, u);
        }
        Ok(())
    }
}

impl Work {
    /// The length of one node's part of `local`.
    fn stride(&self) -> usize {
        self.block * (self.block + 1)
    }

    fn prepare_differences(&mut self, u: &[f64]) {
        let block = self.block;
        self.residuals.iter_mut().for_each(|residual| residual.set_length(u.len(), 0.0));
        self.current = false;
        let scale = |field: usize| {
            let sum: f64 = u[field..].iter().step_by(block).map(|u| u.abs()).sum();
            typical_magnitude(sum * block as f64 / u.len() as f64)
        };
        self.scales.clear();
        self.scales.extend((0..block).map(scale));
    }

    fn update_residual(&mut self, system: System, u: &[f64]) {
        if !std::mem::replace(&mut self.current, true) {
            system.equations.residual(u, &mut self.residuals[0]);
        }
    }

    fn linearise_points(&mut self, system: System, nodes: &[u32], u: &[f64]) {
        let local = &mut self.local.as_chunks_mut::<2>().0[..nodes.len()];
        parallel::chunks_mut(local, NODES_PER_TASK, |range, local| {
            for (local, &node) in local.iter_mut().zip(&nodes[range]) {
                *local = system.point(u, node as usize);
            }
        });
    }

    fn linearise_by_differences(&mut self, system: System, nodes: &[u32], u: &mut [f64]) {
        self.update_residual(system, u);
        let (block, stride, [residual, moved]) = (self.block, self.stride(), &mut self.residuals);
        let firsts = || nodes.iter().map(|&node| node as usize * block);
        for (field, scale) in self.scales.iter().enumerate() {
            // At the upper edge of F's domain, a slope is taken from below.
            for side in [SWEEP_DIFFERENCE_STEP, -SWEEP_DIFFERENCE_STEP] {
                // Until F has been evaluated, the residual's place in `local` saves the unperturbed
                // unknown.
                for (first, local) in firsts().zip(self.local.chunks_exact_mut(stride)) {
                    local[field] = u[first + field];
                    u[first + field] += side * (scale + local[field].abs());
                }
                system.equations.residual(u, moved);
                let mut are_finite = true;
                for (first, local) in firsts().zip(self.local.chunks_exact_mut(stride)) {
                    let row = first + field;
                    let increment = std::mem::replace(&mut u[row], local[field]) - local[field];
                    local[field] = residual[row] - system.g[row];
                    for (row, slope) in (first..).zip(&mut local[block * (field + 1)..][..block]) {
                        if side > 0.0 || !slope.is_finite() {
                            *slope = (moved[row] - residual[row]) / increment;
                        }
                        are_finite &= slope.is_finite();
                    }
                }
                if are_finite {
                    break;
                }
            }
        }
    }

    /// Moves each node. Afterwards its part of `local` begins with its step and its old unknowns.
    fn take_steps(&mut self, nodes: &[u32], u: &mut [f64]) {
        self.pending.clear();
        self.current = false;
        let mut step = [0.0; MAX_BLOCK];
        match self.block {
            1 => self.take_sized_steps(1, nodes, u, &mut step),
            block => self.take_sized_steps(block, nodes, u, &mut step),
        }
    }

    #[inline(always)]
    fn take_sized_steps(&mut self, block: usize, nodes: &[u32], u: &mut [f64], step: &mut [f64]) {
        let locals = self.local.chunks_exact_mut(block * (block + 1));
        for (place, (&node, local)) in nodes.iter().zip(locals).enumerate() {
            let (residual, slopes) = local.split_at_mut(block);
            let (step, u) = (&mut step[..block], &mut u[node as usize * block..][..block]);
            small::invert(slopes, block);
            step.fill(0.0);
            small::add_image(step, slopes, residual, block, block);
            if !step.iter().all(|step| step.is_finite()) {
                continue;
            }
            if step.iter().zip(&*u).any(|(step, u)| step.abs() > LINEAR_NODE_STEP * u.abs()) {
                let before = residual.iter().map(|r| r * r).sum();
                self.pending.push(Pending { place, before, after: 0.0 });
                residual.copy_from_slice(step);
                slopes[..block].copy_from_slice(u);
            }
            u.iter_mut().zip(&*step).for_each(|(u, step)| *u -= step);
        }
    }

    fn shorten_steps(&mut self, system: System, nodes: &[u32], u: &mut [f64]) {
        let block = self.block;
        for halving in 1..=MAX_NODE_HALVINGS + 1 {
            if self.pending.is_empty() {
                break;
            }
            self.measure(system, nodes, u);
            self.pending.retain(|node| node.after.is_nan() || node.after > node.before);
            let share = if halving > MAX_NODE_HALVINGS { 0.0 } else { 0.5f64.powi(halving as i32) };
            for &Pending { place, .. } in &self.pending {
                let (step, old) = self.local[place * self.stride()..].split_at(block);
                let u = &mut u[nodes[place] as usize * block..][..block];
                u.iter_mut()
                    .zip(step.iter().zip(old))
                    .for_each(|(u, (s, old))| *u = old - share * s);
                self.current = false;
            }
        }
    }

    /// Finds the squared residual of each pending node.
    fn measure(&mut self, system: System, nodes: &[u32], u: &[f64]) {
        if !self.by_points {
            self.update_residual(system, u);
        }
        let residual = &self.residuals[0];
        let square = |row: usize| {
            let defect = match self.by_points {
                true => system.point(u, row)[0],
                false => residual[row] - system.g[row],
            };
            defect * defect
        };
        parallel::chunks_mut(&mut self.pending, NODES_PER_TASK, |_, pending| {
            for node in pending {
                let first = nodes[node.place] as usize * self.block;
                node.after = (first..first + self.block).map(square).sum();
            }
        });
    }
}
