//! What the user has set for the next update.

use super::given::NextGiven;
use super::mesh::NextMesh;
use crate::comm::Ranks;
use crate::options::Options;
use crate::sparse::DenseMatrix;

/// Each part is `None` unless it has been set.
#[derive(Default)]
pub(super) struct Pending {
    pub nullspace: Option<Option<DenseMatrix>>,
    pub mesh: NextMesh,
    pub given: NextGiven,
    /// Whether the rows are others than before, even if each rank has as many.
    pub is_renumbered: bool,
}

impl Pending {
    /// It sets all the vectors and matrices of some options, for rows in a new numbering.
    pub fn all_of(options: &Options) -> Self {
        Self { is_renumbered: true, ..Self::taking(options, [true; 8]) }
    }

    /// It sets what this one does, to the values in some options.
    pub fn with_values_of(&self, options: &Options) -> Self {
        let mut are_set = self.are_set();
        // A gradient that is taken away takes its coordinates with it.
        are_set[1] |= are_set[2];
        Self::taking(options, are_set)
    }

    pub fn is_set(&self) -> bool {
        self.are_set().contains(&true)
    }

    fn are_set(&self) -> [bool; 8] {
        let (
            NextMesh { coordinates, gradient, prolongation },
            NextGiven { fields, mass, preconditioner_matrix, split },
        ) = (&self.mesh, &self.given);
        [
            self.nullspace.is_some(),
            coordinates.is_some(),
            gradient.is_some(),
            prolongation.is_some(),
            fields.is_some(),
            mass.is_some(),
            preconditioner_matrix.is_some(),
            split.is_some(),
        ]
    }

    /// It sets some parts of the options, which are listed as by `are_set`.
    fn taking(options: &Options, parts: [bool; 8]) -> Self {
        let [nullspace, coordinates, gradient, prolongation, fields, mass, matrix, split] = parts;
        let options = options.clone();
        Self {
            nullspace: nullspace.then_some(options.nullspace),
            mesh: NextMesh {
                coordinates: coordinates.then_some(options.coordinates),
                gradient: gradient.then_some(options.gradient),
                prolongation: prolongation.then_some(options.prolongation),
            },
            given: NextGiven {
                fields: fields.then_some(options.fields),
                mass: mass.then_some(options.mass),
                preconditioner_matrix: matrix.then_some(options.preconditioner_matrix),
                split: split.then_some(options.split),
            },
            is_renumbered: false,
        }
    }

    /// Puts what is set into the options. If the matrix `is_resized`, the rest is dropped, and a warning is
    /// returned for each loss. It is collective.
    pub fn apply(&self, named: &mut Options, is_resized: bool, ranks: &Ranks) -> Vec<String> {
        let mut warnings = self.mesh.apply(named, is_resized);
        warnings.extend(self.given.apply(named, is_resized));
        if ranks.any(self.nullspace.is_some()) {
            named.nullspace = self.nullspace.clone().flatten();
        } else if is_resized && named.nullspace.take().is_some() {
            warnings.push("The near-null vectors were dropped, since the size has changed.".into());
        }
        warnings
    }
}
