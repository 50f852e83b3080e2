//! Factoring the fronts: one run after its two branches, and those side by side.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use super::entries::Entries;
use super::front::{Contribution, Form, Front};
use super::scalar::Scalar;
use super::tree::{Node, Run, trapezium};
use crate::exec::memory::Grow;
use crate::exec::{Real, parallel};
use crate::tuning::direct::{FREE_PRODUCTS, LEAST_SINGLE_PIVOT, MOST_PRODUCT_GROWTH};

/// Why a factorisation was given up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Refusal {
    /// It needs more memory than it may take.
    Memory,
    /// Too many pivots were unstable where the ordering wanted them.
    Pivots,
    /// A pivot has lost too many of the digits of `f32`.
    Precision,
}

/// A factorisation to be made.
pub(super) struct Job<'a> {
    pub entries: Entries<'a>,
    /// Whether to go on however much work delayed pivots add.
    pub persistent: bool,
    /// The memory that is left for what delayed pivots add to the plan.
    pub spare_bytes: usize,
}

/// A front's share of the factors.
#[derive(Clone, Copy)]
pub(super) struct Block {
    pub pivots: u32,
    pub below: u32,
    /// Whether its values are in [`Triangle::overflow`].
    pub is_overflow: bool,
}

/// A run's part of a unit lower triangle: of L, or of Uᵀ. The values are in columns, each from just
/// below the diagonal to the end of its front.
#[derive(Default)]
pub(super) struct Triangle<T> {
    /// The row (for Uᵀ, the column) of the matrix that each pivot came from.
    pub order: Vec<u32>,
    /// Each front's rows below its pivots: first as in `order`, and in the end as places among the
    /// run's pivots followed by `outside`.
    pub indices: Vec<u32>,
    /// The pivots of later runs among those rows, rising.
    pub outside: Vec<u32>,
    /// The values of the fronts that delayed pivots have pushed out of the planned storage.
    pub overflow: Vec<T>,
}

/// The inverse of a 2 × 2 pivot, by rows, and the place of its first row.
pub(super) type Pair<W> = (usize, [W; 4]);

/// The factors of one run of fronts.
#[derive(Default)]
pub(super) struct Piece<T: Scalar> {
    /// As in [`Run`].
    pub first_branch: usize,
    pub blocks: Vec<Block>,
    /// L and Uᵀ. The second is empty in the symmetric forms.
    pub triangles: [Triangle<T>; 2],
    /// Where its values are in the planned storage of each triangle.
    pub stored: Range<usize>,
    /// The place of its first pivot among all.
    pub first: usize,
    /// The 1 × 1 pivots, with ones in the place of the `pairs`.
    pub pivots: Vec<T::Wide>,
    pub pairs: Vec<Pair<T::Wide>>,
    /// Where independent parts of the matrix end among the pivots.
    pub part_ends: Vec<usize>,
    pub products: f64,
    pub largest_front: usize,
    /// For substitution: the elements of its pivots and of the `outside`, and those of one front.
    pub vector: Vec<T::Wide>,
    pub scratch: Vec<T::Wide>,
}

/// A piece that is to be made, with its run and its planned storage.
pub(super) struct Task<'a, T: Scalar> {
    pub run: &'a Run,
    pub piece: &'a mut Piece<T>,
    pub storage: [&'a mut [T]; 2],
}

/// What the tasks of a job share.
pub(super) struct Workshop<'a, T: Scalar> {
    job: &'a Job<'a>,
    /// The storage that the last task has left for the next. Where two are left, a thread has run out
    /// of work, and one is freed.
    idle: Mutex<Option<Front<T>>>,
    /// How much of the spare memory has been used.
    used_bytes: AtomicUsize,
    /// Whether factors in `f32` have been refused, so that all tasks may stop.
    is_given_up: AtomicBool,
}

/// The Schur complements that wait for their parents, newest last.
type Stack<T> = Vec<Contribution<T>>;

impl<'a, T: Scalar> Workshop<'a, T> {
    pub fn new(job: &'a Job<'a>) -> Self {
        Self { job, idle: Mutex::default(), used_bytes: 0.into(), is_given_up: false.into() }
    }

    /// Factors a list of runs, and returns what they leave for later ones.
    pub fn factor(&self, tasks: &mut [Task<T>]) -> Result<Stack<T>, Refusal> {
        let Some((last, branches)) = tasks.split_last_mut() else { return Ok(Stack::new()) };
        let (first, second) = branches.split_at_mut(last.run.first_branch);
        let mut stack = Stack::new();
        if !first.is_empty() {
            let (first, second) = parallel::join(|| self.factor(first), || self.factor(second));
            // Timing decides which branch runs out of memory, but not whether one does. So that
            // refusal is reported before any other, and the result repeats.
            if matches!(second, Err(Refusal::Memory)) {
                return second;
            }
            stack = first?;
            stack.add_all(second?);
        }
        let idle = || self.idle.lock().expect("no task panics while it holds the lock");
        let mut front = idle().take().unwrap_or_default();
        let outcome = self.factor_run(last, &mut front, &mut stack);
        let surplus = idle().replace(front);
        drop(surplus);
        self.is_given_up.fetch_or(T::IS_SINGLE && outcome.is_err(), Relaxed);
        outcome.map(|()| stack)
    }

    fn factor_run(
        &self,
        Task { run, piece, storage }: &mut Task<T>,
        front: &mut Front<T>,
        stack: &mut Stack<T>,
    ) -> Result<(), Refusal> {
        let Job { ref entries, persistent, spare_bytes } = *self.job;
        let (tree, nodes) = (entries.tree, &entries.tree.nodes[run.nodes.clone()]);
        let most_products =
            MOST_PRODUCT_GROWTH * nodes.iter().map(Node::work).sum::<f64>() + FREE_PRODUCTS;
        let entry_bytes = size_of::<T>() * tree.form.triangles();
        for node in nodes {
            let children = stack.len() - node.children..;
            front.label(tree, node, &stack[children.clone()]);
            let (size, summed) = (front.size(), front.summed);
            // The delayed columns are held by the children, by the front, and for the parent.
            if 3 * entry_bytes * size * (summed - node.pivots.len()) > spare_bytes {
                return Err(Refusal::Memory);
            }
            front.assemble(entries, node, &stack[children.clone()]);
            front.eliminate();
            if T::IS_SINGLE && (self.is_given_up.load(Relaxed) || has_lost_digits(front)) {
                return Err(Refusal::Precision);
            }
            let is_root = node.boundary.is_empty();
            let contribution =
                (!is_root).then(|| front.contribution(node, &stack[children.clone()]));
            stack.drain(children).for_each(|child| front.recycle(child));
            stack.add_all(contribution);

            let taken = front.taken();
            let bytes = entry_bytes * trapezium(taken, size - taken).saturating_sub(node.entries());
            if bytes > 0 && self.used_bytes.fetch_add(bytes, Relaxed) + bytes > spare_bytes {
                return Err(Refusal::Memory);
            }
            piece.keep(front, tree.form, storage);
            if !persistent && piece.products > most_products || is_root && taken < summed {
                return Err(Refusal::Pivots);
            }
            if is_root {
                piece.part_ends.add(piece.pivots.len());
            }
        }
        Ok(())
    }
}

/// Whether a pivot is too small for `f32`, or no number.
fn has_lost_digits<T: Scalar>(front: &Front<T>) -> bool {
    let mut singles = front.pivots.iter().filter(|pivot| pivot.pair.is_none());
    !singles.all(|pivot| pivot.diagonal.magnitude() >= LEAST_SINGLE_PIVOT)
}

impl<T: Scalar> Piece<T> {
    /// Empties it for a run whose planned storage begins at `start`, and keeps its memory.
    pub fn clear(&mut self, run: &Run, start: usize) {
        for Triangle { order, indices, overflow, .. } in &mut self.triangles {
            order.clear();
            indices.clear();
            overflow.clear();
        }
        self.blocks.clear();
        self.pivots.clear();
        self.pairs.clear();
        self.part_ends.clear();
        (self.first_branch, self.stored) = (run.first_branch, start..start);
        (self.products, self.largest_front) = (0.0, 0);
    }

    /// Copies a front's finished rows and columns.
    fn keep(&mut self, front: &Front<T>, form: Form, storage: &mut [&mut [T]; 2]) {
        let (size, taken) = (front.size(), front.taken());
        // Counted even without a pivot, since assembling the front was work too.
        let cube = |side: usize| (side as f64).powi(3) * form.triangles() as f64 / 6.0;
        self.products += cube(size) - cube(size - taken.max(1));
        self.largest_front = self.largest_front.max(size);
        if taken == 0 {
            return;
        }
        let (used, len) = (self.stored.len(), trapezium(taken, size - taken));
        let is_overflow = used + len > storage[0].len();
        self.stored.end += if is_overflow { 0 } else { len };
        self.blocks.add(Block { pivots: taken as u32, below: (size - taken) as u32, is_overflow });
        let sides = self.triangles.iter_mut().zip([&front.rows, &front.columns]).enumerate();
        for (side, (triangle, labels)) in sides.take(form.triangles()) {
            triangle.order.add_slice(&labels[..taken]);
            triangle.indices.add_slice(&labels[taken..]);
            let mut values = if is_overflow {
                let start = triangle.overflow.len();
                triangle.overflow.set_length(start + len, T::ZERO);
                &mut triangle.overflow[start..]
            } else {
                &mut storage[side][used..]
            };
            for (p, pivot) in front.pivots.iter().enumerate() {
                let (from, to);
                from = front.factor_column(side, p);
                (to, values) = values.split_at_mut(from.len());
                if side == 0 {
                    to.copy_from_slice(from);
                } else {
                    let inverse = pivot.diagonal.inverse();
                    to.iter_mut().zip(from).for_each(|(u, &value)| *u = value * inverse);
                }
            }
        }
        self.keep_pivots(front);
    }

    fn keep_pivots(&mut self, front: &Front<T>) {
        let (first, one) = (self.pivots.len(), T::Wide::from_parts(Real::ONE, Real::ZERO));
        for (p, pivot) in front.pivots.iter().enumerate() {
            self.pivots.add(if pivot.pair.is_some() { one } else { pivot.diagonal.convert() });
            if let Some((q, below)) = pivot.pair.filter(|pair| pair.0 < p)
                && let Some((_, above)) = front.pivots[q].pair
            {
                let block = [front.pivots[q].diagonal, above, below, pivot.diagonal];
                let [a, b, c, d] = block.map(T::convert::<T::Wide>);
                let inverse = (a * d - b * c).inverse();
                self.pairs.add((first + q, [d, -b, -c, a].map(|entry| entry * inverse)));
            }
        }
    }
}
