//! What joins the frames of one level that ranks share: its messages, and where in a cycle they go.

use super::level::Pass;
use crate::exec::{Real, memory};
use crate::multigrid::level::Layout;
use crate::multigrid::smoother::grid::GridSmoother;
use crate::sparse::grid::boxes::Numbered;
use crate::sparse::grid::{Joints, Overlay, Placing, Stencils};
use crate::tuning::ranks::{OVERLAP, SPOILT_WEIGHTS};

/// The ways between the coarse points of a level's frames and the frames of the next level.
pub(super) struct Stairs<T> {
    pub down: Overlay,
    pub up: Overlay,
    /// A vector on those coarse points.
    pub landing: Vec<T>,
}

impl<T: Real> Stairs<T> {
    /// Takes the Galerkin product on the frame of a `fine` level, which is right in the own box. Returns the coarse
    /// operator on frames of its own, if ranks share the levels. It is collective.
    pub fn below(
        fine: &Stencils<T>,
        axes: [bool; 3],
        product: Stencils<T>,
    ) -> (Stencils<T>, Option<Self>) {
        let Some(halved) = fine.boxes().map(|boxes| boxes.coarsened(axes)) else {
            return (product, None);
        };
        let boxes = halved.thickened();
        let (down, up) = (Overlay::new(&halved, &boxes), Overlay::new(&boxes, &halved));
        let landing = memory::zeros(product.cells().len());
        (product.moved(boxes, &down), Some(Self { down, up, landing }))
    }
}

/// The vectors of the finest level: all of the frame is loaded, and the own box is stored.
pub(super) struct Entrance([Placing; 2]);

impl Entrance {
    /// It is collective.
    pub fn new(numbered: &Numbered) -> Self {
        let (boxes, rank) = (&numbered.boxes, numbered.boxes.ranks.rank());
        Self(
            [boxes.held_by(rank), boxes.owned_by(rank)]
                .map(|region| Placing::new(numbered, region)),
        )
    }
}

impl<T: Real> Layout<T> for Entrance {
    fn len(&self) -> usize {
        self.0[0].len()
    }

    fn load(&self, values: &[f64], scale: f64, vector: &mut [T]) -> f64 {
        self.0[0].load(values, scale, vector)
    }

    fn store(&self, vector: &[T], scale: f64, values: &mut [f64]) {
        self.0[1].store(vector, scale, values);
    }
}

/// A level gets a right-hand side that is right in all its frame, and leaves a solution that is right in its own box. In
/// a transposed cycle, both are zero outside the own box.
pub(super) struct Seams<T> {
    pub overlap: Overlay,
    pub joints: [Option<Joints<T>>; 3],
    pub stairs: Option<Stairs<T>>,
    pub entrance: Option<Entrance>,
}

impl<T: Real> Seams<T> {
    /// Those of a level, if ranks share it. It is collective.
    pub fn new(operator: &Stencils<T>, smoother: &GridSmoother<T>) -> Option<Self> {
        let (boxes, cut) = (operator.boxes()?, operator.cut_axes());
        let joints = [0, 1, 2].map(|axis| {
            Some(Joints::new(operator, smoother.lines_along(axis).filter(|_| cut[axis])?, axis))
        });
        Some(Self { overlap: Overlay::new(boxes, boxes), joints, stairs: None, entrance: None })
    }

    pub fn joints(&mut self, axis: usize) -> &mut Joints<T> {
        self.joints[axis].as_mut().expect("lines that are cut have joints")
    }
}

/// Adds the messages to the passes down and up of a level whose axes are `cut`. It counts the layers at the edge of the
/// frame in which x is wrong, and has them replaced just before the error would reach the own box. If the level's
/// `residual_follows`, one more layer must be right at the end.
pub(super) fn with_messages(
    passes: [Vec<Pass>; 2],
    cut: [bool; 3],
    residual_follows: bool,
) -> [Vec<Pass>; 2] {
    if !cut.contains(&true) {
        return passes;
    }
    let mut wrong = 0;
    let [down, mut up] = passes.map(|passes| {
        let mut all = Vec::new();
        for pass in passes {
            let (reach, lines) = match &pass {
                Pass::Smooth(phase) => {
                    (phase.reach, phase.lines_across().filter(|lines| cut[lines.1]))
                }
                // One layer for the residual, and one for its restriction.
                Pass::Residual(_) => (2, None),
                Pass::Restrict(_)
                | Pass::Embed
                | Pass::Prolong(_)
                | Pass::Exchange
                | Pass::Join(..) => (0, None),
            };
            if wrong + reach > OVERLAP {
                all.push(Pass::Exchange);
                wrong = 0;
            }
            wrong = match (&pass, lines) {
                (_, Some(_)) => OVERLAP,
                (Pass::Smooth(_), _) => wrong + reach,
                (Pass::Prolong(_), _) => wrong.max(SPOILT_WEIGHTS),
                _ => wrong,
            };
            all.push(pass);
            all.extend(lines.map(|(class, axis)| Pass::Join(class, axis)));
        }
        all
    });
    up.extend((residual_follows && wrong == OVERLAP).then_some(Pass::Exchange));
    [down, up]
}
