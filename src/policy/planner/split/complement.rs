//! What should stand for the Schur complement of the blocks [F G; B C], by a sample of their rows.

use crate::policy::planner::Planner;
use crate::precond::Complement;
use crate::survey::saddle::{
    has_convection, has_inner_multiplier, has_long_rows, has_mass_term, has_mirrored_couplings,
    has_sparse_complement, is_stabilised, is_uniform, share_of_balanced_rows,
};
use crate::tuning::planning::{MASS_TERM, WEIGHTY_STABILISATION};

/// Chooses, and gives the reason. The `second` block has the marked unknowns.
pub(super) fn choose(planner: &mut Planner, second: &[bool]) -> Complement {
    let matrix = planner.matrix;
    let mass = planner.keys.mass.clone().filter(|mass| mass.len() == matrix.rows());
    let is_sparse = has_sparse_complement(matrix, second);
    let (on_elements, balanced) =
        (has_long_rows(matrix, second), |most| share_of_balanced_rows(matrix, second, most));
    let weighs = is_stabilised(matrix, second, WEIGHTY_STABILISATION);
    // The commutator alone has no equation for such a multiplier.
    let may_commute = is_sparse && !has_inner_multiplier(matrix, second);
    let has_mass_term = may_commute && has_mass_term(matrix, second);
    let commutator = |reason| (Complement::Commutator, "the least-squares commutator", reason);
    let (complement, name, reason) = if is_sparse && !on_elements && balanced(MASS_TERM) < 0.5 {
        (
            Complement::Assembled,
            "C − B D⁻¹ G",
            "the rows of the first block do not sum to zero, as under a mass term",
        )
    } else if is_sparse && !weighs && has_convection(matrix, second) {
        match has_mass_term {
            _ if may_commute && !has_mirrored_couplings(matrix, second) => {
                commutator("the first block is not symmetric, and its rows may have been scaled")
            }
            true => commutator("the first block has convection, and a mass term"),
            false => (
                Complement::Convective,
                "a diagonal and a commutator",
                "the first block has diffusion and convection",
            ),
        }
    } else if is_stabilised(matrix, second, 0.0) {
        (Complement::FixedStress, "fixed stress", "the second block has terms of its own")
    } else if on_elements && has_mass_term {
        commutator("nearly all rows of the first block have a positive sum, as under a mass term")
    } else if may_commute
        && on_elements
        && mass.is_some_and(|mass| is_uniform(matrix, second, &mass))
    {
        commutator("the mass is given, and both the mesh and the viscosity are uniform")
    } else if is_sparse {
        (Complement::Diagonal, "a diagonal", "diffusion rules the first block")
    } else {
        (Complement::Diagonal, "a diagonal", "any product of the blocks would be dense")
    };
    planner.say(format!("{name} for the Schur complement"), reason);
    complement
}
