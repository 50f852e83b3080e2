//! Gauss–Seidel by the lines of strongly coupled nodes that the matrix shows.
//!
//! Each line's equations are solved together. That leaves an error which is smooth along the lines and
//! across them, however flat the cells are. Nodes on no line are relaxed one by one.
//!
//! A line ends with its rank's rows. Those that touch a lower rank are relaxed after the others have been
//! exchanged, so that few neighbours move at the same time.

use super::LevelRows;
use super::gauss_seidel::GaussSeidel;
use super::sweeps::{Passes, Smoother, Stage};
use crate::component::SetupError;
use crate::exec::{MultiVector, MultiVectorMut, Real, memory};
use crate::sparse::packed::{Blocked, LineFactors, Split};

pub(super) struct LineRelaxation<T> {
    sweeps: GaussSeidel,
    factors: LineFactors<T>,
    /// The bytes of the factors, as a share of those of the packed operator.
    share: f64,
    /// Among ranks, for the slot in which each line starts, whether the line touches a lower rank.
    is_deferred: Option<Vec<bool>>,
}

fn blocks<T: Real>(a: &dyn Split<T>) -> &Blocked<T> {
    a.in_blocks().expect("a level that is relaxed by lines is stored in blocks")
}

/// Marks the lines that touch a lower rank.
fn deferred_lines(level: &LevelRows) -> Vec<bool> {
    let (order, halo, pattern) = (&level.slots.order, &level.rows.halo, level.rows.own.pattern());
    let first = halo.partition.own().start;
    let lower = halo.owned()..halo.owned() + halo.ghosts.partition_point(|&j| j < first);
    let touches =
        |&node: &u32| pattern.row(node as usize).iter().any(|&j| lower.contains(&(j as usize)));
    let mut marks = memory::filled(false, order.nodes().len());
    for line in order.lines_in(0..order.nodes().len()) {
        marks[line.start] = order.nodes()[line.clone()].iter().any(touches);
    }
    marks
}

impl<T: Real> LineRelaxation<T> {
    pub fn new(sweeps: GaussSeidel, level: &LevelRows, a: &dyn Split<T>) -> Self {
        let factors = LineFactors::new(blocks(a));
        let is_deferred = level.is_distributed().then(|| deferred_lines(level));
        Self { sweeps, share: factors.work() / a.work().max(1.0), factors, is_deferred }
    }

    /// The turns of a sweep, each as a test of the lines that it takes.
    fn turns(&self, backward: bool) -> impl Iterator<Item = impl Fn(usize) -> bool + Sync> {
        let marks = self.is_deferred.as_deref();
        let turns = [backward, !backward].into_iter().take(1 + usize::from(marks.is_some()));
        turns.map(move |is_deferred| {
            move |slot: usize| marks.is_none_or(|it| it[slot] == is_deferred)
        })
    }

    /// One sweep. If x `is_unset`, it is taken as zero.
    fn relax(
        &self,
        a: &dyn Split<T>,
        b: &[T],
        [x, steps]: [&mut [T]; 2],
        [backward, is_unset]: [bool; 2],
    ) {
        let mut turns = self.turns(backward);
        if is_unset && backward {
            x.fill(T::ZERO);
        } else if is_unset && let Some(chosen) = turns.next() {
            self.factors.forward_from_zero((blocks(a), &chosen), b, [x, steps]);
        }
        for chosen in turns {
            a.within_rank(b, x, &mut |b, x| {
                self.factors.sweep((blocks(a), &chosen), b, [x, steps], backward)
            });
        }
    }
}

impl<T: Real> Smoother<T> for LineRelaxation<T> {
    fn refresh(&mut self, level: &LevelRows, a: &dyn Split<T>) -> Result<(), SetupError> {
        *self = Self::new(self.sweeps, level, a);
        Ok(())
    }

    fn start(
        &mut self,
        a: &dyn Split<T>,
        b: MultiVector<T>,
        x: MultiVectorMut<T>,
        scratch: MultiVectorMut<T>,
    ) {
        for (b, x, steps) in b.zip_two(x, scratch) {
            for (done, &backward) in self.sweeps.directions(Stage::Before).iter().enumerate() {
                self.relax(a, b, [x, steps], [backward, done == 0]);
            }
        }
    }

    fn sweep(
        &mut self,
        a: &dyn Split<T>,
        b: MultiVector<T>,
        x: MultiVectorMut<T>,
        scratch: MultiVectorMut<T>,
        stage: Stage,
    ) {
        for (b, x, steps) in b.zip_two(x, scratch) {
            for &backward in self.sweeps.directions(stage) {
                self.relax(a, b, [x, steps], [backward, false]);
            }
        }
    }

    fn sweep_transposed(
        &mut self,
        a: &dyn Split<T>,
        r: MultiVectorMut<T>,
        x: MultiVectorMut<T>,
        scratch: MultiVectorMut<T>,
        stage: Stage,
    ) {
        for (r, x, steps) in r.zip_two(x, scratch) {
            for &backward in self.sweeps.directions(stage).iter().rev() {
                for chosen in self.turns(!backward) {
                    a.within_rank_transposed(r, x, &mut |r, x| {
                        self.factors.sweep_transposed(
                            (blocks(a), &chosen),
                            [r, x, steps],
                            backward,
                        );
                    });
                }
            }
        }
    }

    /// The first sweep reads half of the operator, and the residual after it all.
    fn passes(&self) -> Passes {
        let sweep = self.sweeps.directions(Stage::Before).len() as f64 * (1.0 + self.share);
        Passes { refresh: 1.0, start: sweep + 0.5, sweep }
    }
}
