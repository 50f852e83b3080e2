//! The named choices.

use crate::choice::choice;

choice! {
    /// The kind of solver.
    Method {
        /// A multigrid cycle as the preconditioner.
        Multigrid,
        /// One sweep of the smoother as the preconditioner.
        SingleLevel,
        /// A sparse factorisation, with iterative refinement.
        Direct,
    }
}

choice! {
    /// What is done to the matrix before a hierarchy is built.
    Scaling {
        /// Nothing.
        None,
        /// Each row is divided by its diagonal.
        Rows,
        /// Each column is divided by its diagonal, for unknowns in very different units.
        Columns,
        /// Rows and columns are divided by the root of their diagonal, which keeps symmetry.
        Symmetric,
        /// As `rows`, after reordering them for the largest diagonal.
        Matching,
    }
}

choice! {
    /// The precision of the hierarchy, or of the factors of a direct solve.
    Precision {
        /// `f32`, which moves fewer bytes.
        Mixed,
        /// `f64`.
        Double,
    }
}

choice! {
    /// What an update keeps of the hierarchy.
    Reuse {
        /// All of it.
        Keep,
        /// The transfers; the operators and smoothers take the new values.
        Refresh,
        /// Nothing.
        Rebuild,
    }
}

choice! {
    /// How often a cycle visits the coarse levels.
    CycleKind {
        /// Each level once.
        V,
        /// Each level twice for each visit to the one above.
        W,
        /// An F cycle on the next level, then a V cycle. It is not symmetric.
        F,
        /// As W, with the two results combined by a Krylov step (Notay and Vassilevski, 2008).
        /// It is not a linear operator.
        K,
    }
}

choice! {
    /// How the coarse levels are made.
    CoarseningKind {
        /// Aggregates whose transfers are smoothed by one Jacobi step.
        SmoothedAggregation,
        /// Aggregates with piecewise transfers.
        Aggregation,
        /// Dendy's method, for a matrix that is numbered along a grid.
        BlackBox,
        /// HMIS coarsening with extended+i interpolation.
        Classical,
        /// The same with approximate ideal restriction, for strong convection.
        Air,
        /// For edge elements: cycles on gradients and on vector fields at the vertices (Hiptmair and
        /// Xu, 2007). It needs the `gradient`, and the `coordinates` for the vector fields.
        AuxiliarySpace,
    }
}

choice! {
    /// The finite elements that the first levels reduce to continuous linear ones.
    Elements {
        /// None are reduced: `coarsening.kind` makes every level.
        Ignored,
        /// Quadratic or cubic Lagrange elements.
        HighOrder,
        /// Discontinuous Lagrange elements of a scalar field, which are first made continuous.
        Discontinuous,
    }
}

choice! {
    /// Which couplings smooth the transfers of smoothed aggregation.
    Transfers {
        /// All of them.
        Coupled,
        /// Only those between unknowns of one field. This suits coupled nonsymmetric Jacobians.
        FieldWise,
    }
}

choice! {
    /// How each level is smoothed.
    SmootherKind {
        /// Damped Jacobi.
        Jacobi,
        /// Gauss–Seidel.
        GaussSeidel,
        /// A Chebyshev polynomial in D⁻¹A.
        Chebyshev,
        /// Incomplete LU with no fill, ILU(0).
        Ilu,
        /// Gauss–Seidel by lines: on a grid along the axes that need them, and else along the thin
        /// axis of flat cells.
        Line,
        /// Incomplete LU that keeps the large fill, after matching and scaling. It runs in `f64`.
        ThresholdIlu,
        /// For a saddle point: a cycle on the velocities, and a diagonal for the Schur complement.
        /// It suits Stokes flow, and a border of a few dense rows.
        Schur,
        /// For a saddle point: a cycle on the velocities, then one on the pressure correction.
        Simple,
        /// As `simple`, after a cycle that predicts the pressure.
        Simpler,
        /// Jacobi with the magnitudes of each row's other entries added to its diagonal. It needs
        /// no damping.
        L1Jacobi,
    }
}

choice! {
    /// The order in which Gauss–Seidel takes the rows.
    Direction {
        /// Forward before the coarse correction and backward after it: the cheapest symmetric cycle.
        ForwardBackward,
        /// Always forward.
        Forward,
        /// Always backward.
        Backward,
        /// Forward and then backward, in each sweep.
        Symmetric,
    }
}

choice! {
    /// The iteration around the cycle.
    KrylovKind {
        /// Conjugate gradients, for symmetric definite matrices.
        Cg,
        /// Restarted flexible GMRES.
        Gmres,
        /// Quasi-minimal residual.
        Qmr,
        /// BiCGStab.
        Bicgstab,
        /// Cycles alone.
        None,
        /// Conjugate orthogonal CG, for complex symmetric matrices. On a real matrix it is `cg`.
        Cocg,
    }
}

impl KrylovKind {
    /// Whether it is CG in either form, which needs a symmetric preconditioner.
    pub(crate) fn is_conjugate_gradients(self) -> bool {
        matches!(self, Self::Cg | Self::Cocg)
    }
}

choice! {
    /// The real matrix on which the hierarchy for a complex matrix A is built.
    ComplexForm {
        /// Re A. The cycle is applied to both parts of a vector.
        RealPart,
        /// Re A + Im A, in the same way. It suits parts that are semidefinite with one sign.
        Sum,
        /// Re A − Im A, in the same way. It suits parts that are semidefinite with opposite signs.
        Difference,
        /// The matrix of twice the size, with the block [a −b; b a] for each a + ib.
        RealForm,
    }
}

choice! {
    /// What must meet the tolerance. Under `auto`, if the rows differ widely in scale, the residual of
    /// each field of them must, beside the plain one.
    StoppingTest {
        /// ‖b − Ax‖₂ / ‖b‖₂ alone, which the largest rows decide.
        Plain,
    }
}
