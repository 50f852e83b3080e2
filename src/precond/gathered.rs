//! A preconditioner that the first rank holds for the whole matrix, such as its factors.

use std::sync::Arc;

use crate::comm::Ranks;
use crate::component::{Component, LevelOperators, LevelSize, SetupError, Timing, Work};
use crate::direct::Factorisation;
use crate::exec::{MultiVector, MultiVectorMut, memory};
use crate::krylov::{Operator, Preconditioner};
use crate::sparse::Matrix;
use crate::sparse::distributed::Gathering;
use crate::tuning::cost::GATHERED_PER_UNKNOWN;

pub(crate) struct Gathered {
    gathering: Gathering,
    ranks: Ranks,
    /// Only the first rank has it, and a whole right-hand side and solution.
    whole: Option<Box<dyn Component>>,
    vectors: [Vec<f64>; 2],
    /// What the first rank has told the others of it.
    size: LevelSize,
    work: Work,
    factors: Option<Factorisation>,
}

impl Gathered {
    /// `whole` was built from the matrix that the `gathering` has brought to the first rank. It is
    /// collective.
    pub fn new(matrix: &Matrix, gathering: Gathering, whole: Option<Box<dyn Component>>) -> Self {
        let (ranks, size) = (matrix.ranks().clone(), LevelSize::of_whole(matrix));
        let vectors =
            [(); 2].map(|()| memory::zeros(if whole.is_some() { size.unknowns } else { 0 }));
        let mut gathered =
            Self { gathering, ranks, whole, vectors, size, work: Work::default(), factors: None };
        gathered.tell_others();
        gathered
    }

    /// It is collective.
    fn tell_others(&mut self) {
        let Work { build, refresh, apply } =
            self.whole.as_ref().map_or(Work::default(), |it| it.work());
        let [build, refresh, apply] = self.ranks.max([build, refresh, apply]);
        self.work = Work {
            build,
            refresh,
            apply: apply + GATHERED_PER_UNKNOWN * self.size.unknowns as f64,
        };
        let own = self.whole.as_ref().and_then(|it| toml::to_string(&it.factorisation()?).ok());
        self.factors =
            self.ranks.first_message(own).and_then(|(_, text)| toml::from_str(&text).ok());
    }

    fn on_first_rank(
        &mut self,
        (r, z): (MultiVector, MultiVectorMut),
        apply: fn(&mut dyn Component, MultiVector, MultiVectorMut),
    ) {
        let [whole_r, whole_z] = &mut self.vectors;
        for (r, z) in r.zip(z) {
            self.gathering.gather(r, whole_r);
            if let Some(whole) = &mut self.whole {
                apply(&mut **whole, MultiVector::one(whole_r), MultiVectorMut::one(whole_z));
            }
            self.gathering.scatter(whole_z, z);
        }
    }
}

impl Preconditioner for Gathered {
    fn apply(&mut self, r: &[f64], z: &mut [f64]) {
        self.apply_block(MultiVector::one(r), MultiVectorMut::one(z));
    }
}

impl Component for Gathered {
    fn apply_block(&mut self, r: MultiVector, z: MultiVectorMut) {
        self.on_first_rank((r, z), |whole, r, z| whole.apply_block(r, z));
    }

    fn apply_transposed(&mut self, r: MultiVector, z: MultiVectorMut) {
        self.on_first_rank((r, z), |whole, r, z| whole.apply_transposed(r, z));
    }

    fn refresh(&mut self, matrix: &Matrix) -> Result<(), SetupError> {
        let both = self.whole.as_mut().zip(self.gathering.matrix(matrix));
        let result = both.map_or(Ok(()), |(whole, matrix)| whole.refresh(&matrix));
        self.ranks.agreed(result, |_, cause| SetupError::OnFirstRank(cause))?;
        self.tell_others();
        Ok(())
    }

    fn sizes(&self) -> Vec<LevelSize> {
        vec![self.size]
    }

    fn operators(&self, matrix: &Matrix) -> Vec<LevelOperators> {
        vec![LevelOperators::last(matrix.clone())]
    }

    fn coarse_operator(&self, _: usize) -> Option<Matrix> {
        None
    }

    fn truncate(&mut self, _: usize) -> bool {
        false
    }

    fn work(&self) -> Work {
        self.work
    }

    fn factorisation(&self) -> Option<Factorisation> {
        self.factors
    }

    /// Ranks make no least-squares fit, so they have no use for it.
    fn outside_range(&mut self, _: &[f64]) -> f64 {
        0.0
    }

    fn timings(&mut self) -> Vec<Timing> {
        self.whole.as_mut().map_or(Vec::new(), |whole| whole.timings())
    }

    fn operator(&self) -> Option<Arc<dyn Operator + Send + Sync>> {
        None
    }
}
