//! A level's operator across ranks: the packed matrix on the rank's own nodes, which is applied
//! while the ghosts travel, and the few entries in the ghosts' columns.
//!
//! Sweeps are Gauss–Seidel within a rank. Between ranks they are Jacobi where that is safe, and
//! otherwise leave some nodes until [later](super::deferred).

use std::sync::{Arc, Mutex, PoisonError};

use super::deferred::damping;
use super::places::{messenger, slot};
use crate::comm::{Messenger, Ranks};
use crate::exec::Real;
use crate::exec::memory::{self, CollectVec, Grow};
use crate::multigrid::smoother::{LevelRows, Needs};
use crate::sparse::packed::{self, Blocked, Factors, FewRows, InTurns, Order, Split, Turn};
use crate::sparse::{BlockMatrix, Corner, Pattern};

/// Minus what the packed matrix lacks of a rank's rows.
pub(super) struct Fringe<T> {
    /// The couplings to ghosts: of the early nodes, of the late ones to early ghosts, and among the late ones.
    pub of_early: FewRows<T>,
    pub late_to_early: FewRows<T>,
    pub among_late: FewRows<T>,
    /// What damping has added to the packed diagonal.
    pub added: FewRows<T>,
}

impl<T: Real> Fringe<T> {
    /// Also damps the `own` part, which has just been filled with `scale` times the `rows`.
    fn new(
        rows: &BlockMatrix,
        own: &mut dyn InTurns<T>,
        (order, is_late): (&Order, &[u8]),
        scale: f64,
    ) -> Self {
        let nodes = rows.nodes();
        let has_ghosts =
            |&node: &usize| rows.pattern().row(node).last().is_some_and(|&j| j as usize >= nodes);
        let boundary = (0..nodes).filter(has_ghosts).collect_vec();
        let of_turn = |late: u8| {
            boundary
                .iter()
                .filter(move |&&node| is_late[node] == late)
                .map(|&node| [node, slot(order, node)])
        };
        let part = |late: u8, ghosts: [bool; 2]| {
            FewRows::new(rows, (of_turn(late), nodes), -scale, |_, j| {
                ghosts[usize::from(is_late[j])].then(|| j - nodes)
            })
        };
        let (len, mut slots, mut blocks) = (rows.block().len(), Vec::new(), Vec::new());
        for [node, slot] in of_turn(1) {
            let share = damping(rows, node, |ghost| is_late[nodes + ghost] > 0);
            if let Some(at) = rows.pattern().find(node, node).filter(|_| share > 0.0) {
                own.scale_diagonal(slot, T::round_from(1.0 + share));
                slots.add(slot);
                blocks.add_all(rows.values()[at * len..][..len].iter().map(|value| share * value));
            }
        }
        let diagonal = Pattern::new(
            slots.len(),
            (0..=slots.len()).collect_vec(),
            (0..slots.len() as u32).collect_vec(),
        );
        let damped = slots.iter().enumerate().map(|(k, &slot)| [k, slot]);
        Self {
            of_early: part(0, [true, true]),
            late_to_early: part(1, [true, false]),
            among_late: part(1, [false, true]),
            added: FewRows::new(
                &BlockMatrix::new(diagonal, rows.block(), blocks),
                (damped, 0),
                scale,
                |k, _| Some(slots[k]),
            ),
        }
    }

    /// The parts in the ghosts' columns of the rows of a turn.
    pub fn of_turn(&self, turn: Turn) -> impl Iterator<Item = &FewRows<T>> {
        let early = (turn != Turn::Late).then_some(&self.of_early);
        early.into_iter().chain(
            [&self.late_to_early, &self.among_late]
                .into_iter()
                .filter(move |_| turn != Turn::Early),
        )
    }

    /// y += its product with x and its `ghosts`, in the rows of a turn.
    fn add(&self, turn: Turn, [x, ghosts]: [&[T]; 2], y: &mut [T]) {
        self.of_turn(turn).for_each(|part| part.add(ghosts, y));
        if turn != Turn::Early {
            self.added.add(x, y);
        }
    }
}

pub(crate) struct DistributedOperator<T> {
    pub(super) own: Box<dyn InTurns<T>>,
    pub(super) fringe: Fringe<T>,
    order: Arc<Order>,
    /// For each own node and each ghost, whether it has the late turn.
    is_late: Vec<u8>,
    /// Whether any rank has late nodes.
    has_turns: bool,
    pub(super) messenger: Messenger<T>,
    /// Scratch for the right-hand side of a sweep.
    pub(super) rhs: Mutex<Vec<T>>,
}

impl<T: Real> DistributedOperator<T> {
    /// Packs a level, whose `rows` are given in the blocks that are relaxed together. It is collective.
    pub fn new(level: &LevelRows, (rows, corner): (&BlockMatrix, &Corner), needs: Needs) -> Self {
        let (order, halo, scale) = (&level.slots.order, &level.rows.halo, level.scale);
        let (size, height, late) =
            (level.rows.own.block().height(), rows.block().height(), order.slots_of(Turn::Late));
        let mut is_late = memory::collect(
            (0..rows.nodes()).map(|node| u8::from(late.contains(&slot(order, node)))),
        );
        halo.complete(&mut is_late, size / height);
        let (mut own, is_swept) =
            (packed::split((rows, corner), order, scale), needs.triangular_sweeps || needs.lines);
        Self {
            fringe: Fringe::new(rows, &mut *own, (order, &is_late), scale),
            own,
            order: order.clone(),
            is_late,
            has_turns: halo.ranks.any(!late.is_empty()),
            messenger: messenger(halo, size, height, order),
            rhs: Mutex::new(memory::zeros(if is_swept { order.nodes().len() * height } else { 0 })),
        }
    }

    /// The turns of a sweep, in order.
    pub(super) fn turns(&self, backward: bool) -> &'static [Turn] {
        match (self.has_turns, backward) {
            (false, _) => &[Turn::Both],
            (true, false) => &[Turn::Early, Turn::Late],
            (true, true) => &[Turn::Late, Turn::Early],
        }
    }

    /// Has `relax` change `x`, given a turn's part of `b` with the `terms` that x and its ghosts now add.
    fn with_ghosts(
        &self,
        (turn, b): (Turn, &[T]),
        x: &mut [T],
        terms: impl FnOnce([&[T]; 2], &mut [T]),
        relax: impl FnOnce(&[T], &mut [T]),
    ) {
        let rhs = &mut self.rhs.lock().unwrap_or_else(PoisonError::into_inner)[..];
        let (slots, height) =
            (self.order.slots_of(turn), rhs.len() / self.order.nodes().len().max(1));
        let part = slots.start * height..slots.end * height;
        let copy = |rhs: &mut [T]| rhs[part.clone()].copy_from_slice(&b[part.clone()]);
        self.messenger.fetch((x, rhs), copy, |rhs, ghosts| terms([x, ghosts], rhs));
        relax(rhs, x);
    }
}

impl<T: Real> Split<T> for DistributedOperator<T> {
    fn fill(&mut self, rows: &BlockMatrix, scale: f64) {
        self.own.fill(rows, scale);
        self.fringe = Fringe::new(rows, &mut *self.own, (&self.order, &self.is_late), scale);
    }

    fn forward_from_zero(&self, b: &[T], x: &mut [T]) {
        self.own.turn_from_zero(Turn::Early, b, x);
        if self.has_turns {
            let terms =
                |[_, ghosts]: [&[T]; 2], rhs: &mut [T]| self.fringe.late_to_early.add(ghosts, rhs);
            self.with_ghosts((Turn::Late, b), x, terms, |rhs, x| {
                self.own.turn_from_zero(Turn::Late, rhs, x)
            });
        }
    }

    fn residual_after_forward(&self, b: &[T], x: &[T], r: &mut [T]) {
        if !self.own.is_regular() {
            return self.residual(b, x, r);
        }
        // The sweep has met the terms of the early ghosts in the late rows.
        let Fringe { of_early, among_late, added, .. } = &self.fringe;
        self.messenger.fetch(
            (x, r),
            |r| self.own.residual_after_forward(b, x, r),
            |r, ghosts| {
                of_early.add(ghosts, r);
                among_late.add(ghosts, r);
                added.add(x, r);
            },
        );
    }

    fn sweep(&self, b: &[T], x: &mut [T], backward: bool) {
        for &turn in self.turns(backward) {
            self.with_ghosts(
                (turn, b),
                x,
                |x, rhs| self.fringe.add(turn, x, rhs),
                |rhs, x| self.own.turn(turn, rhs, x, backward),
            );
        }
    }

    fn residual(&self, b: &[T], x: &[T], r: &mut [T]) {
        self.messenger.fetch(
            (x, r),
            |r| self.own.residual(b, x, r),
            |r, ghosts| self.fringe.add(Turn::Both, [x, ghosts], r),
        );
    }

    fn apply_inverse_diagonal(&self, r: &mut [T]) {
        self.own.apply_inverse_diagonal(r);
    }

    fn work(&self) -> f64 {
        self.own.work() + self.fringe.of_turn(Turn::Both).map(FewRows::work).sum::<f64>()
    }

    fn factor(&self, earlier: Option<Factors<T>>) -> Option<Factors<T>> {
        self.own.factor(earlier)
    }

    fn in_blocks(&self) -> Option<&Blocked<T>> {
        self.own.in_blocks()
    }

    fn within_rank(&self, b: &[T], x: &mut [T], relax: &mut dyn FnMut(&[T], &mut [T])) {
        self.with_ghosts((Turn::Both, b), x, |x, rhs| self.fringe.add(Turn::Both, x, rhs), relax);
    }

    fn within_rank_transposed(
        &self,
        r: &mut [T],
        x: &mut [T],
        relax: &mut dyn FnMut(&mut [T], &mut [T]),
    ) {
        self.step_transposed(r, x, relax);
    }

    fn ranks(&self) -> &Ranks {
        &self.messenger.halo.ranks
    }
}
