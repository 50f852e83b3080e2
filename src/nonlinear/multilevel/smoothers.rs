//! The smoother that the options choose.

use super::{GaussSeidel, Levels, MultigridOptions, SmootherKind};
use crate::nonlinear::{Error, Kappa, Step};
use crate::tuning::nonlinear::MIN_BLOCK_SIDE;

pub(super) fn smoother<'a>(
    levels: &Levels,
    level: usize,
    options: &MultigridOptions,
) -> Result<Box<dyn Step + 'a>, Error> {
    let (grid, tuned) = (levels.grid(level), options.damping.is_some() || options.blocks.is_some());
    match (options.smoother, tuned, grid) {
        (SmootherKind::Auto | SmootherKind::GaussSeidel, false, _) => {
            Ok(Box::new(GaussSeidel::on(grid)))
        }
        (SmootherKind::GaussSeidel, true, _) => Err(Error::unsuitable(
            "`multigrid.damping` and `multigrid.blocks` belong to KAPPA, not to Gauss–Seidel",
        )),
        (_, _, None) => Err(Error::unsuitable(format_args!(
            "level {level} has no grid for KAPPA's lines; hand a `Kappa` to `with_smoother`"
        ))),
        (_, _, Some(grid)) => {
            let (nodes, axes) = (grid.nodes(), grid.intervals().len());
            let mut blocks = options.blocks.map_or([1; 3], |blocks| blocks.points());
            for (count, nodes) in blocks.iter_mut().zip(&nodes[..axes]) {
                *count = (nodes / MIN_BLOCK_SIDE).clamp(1, *count);
            }
            let kappa = Kappa::new(&nodes[..axes])?
                .with_damping(options.damping.unwrap_or(1.0))?
                .with_blocks(&blocks)?;
            Ok(Box::new(kappa))
        }
    }
}
