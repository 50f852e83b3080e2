//! Planning and building the blocks of a splitting, each as a problem of its own.

use std::mem::take;

use super::inquiry::Inquiry;
use super::problem::{Choice, Problem};
use super::{Error, build, input, mesh};
use crate::component::Component;
use crate::krylov::Stop;
use crate::options::{Duty, OptionError, Options, Precision, Reuse};
use crate::policy::plan::{self, Plan, Strategy};
use crate::policy::{Decision, Fallbacks, planner};
use crate::precond::{Opaque, SharedBlock, Source};
use crate::sparse::Matrix;

/// A block that has been built.
#[derive(Clone)]
pub(super) struct BuiltBlock {
    pub shared: SharedBlock,
    /// The keys that it was planned from, and the fallbacks that were taken on top of them.
    pub keys: Options,
    pub fallbacks: Fallbacks,
    /// There is none for a preconditioner of the user's own.
    pub strategy: Option<Strategy>,
    /// Its own blocks, if it is split again.
    pub blocks: Vec<BuiltBlock>,
    /// The options that repeat it, with the user's data for it alone.
    pub resolved: Options,
    reasons: Vec<Decision>,
}

/// The blocks of one splitting, while they are built.
#[derive(Default)]
pub(super) struct Blocks {
    /// Those of the splitting that this one replaces. Any that has not changed is taken over.
    earlier: Vec<Option<BuiltBlock>>,
    /// The fallbacks that each has taken.
    fallbacks: Vec<Fallbacks>,
    pub built: Vec<BuiltBlock>,
}

/// The matrix that is split, and the keys of its splitting.
#[derive(Clone, Copy)]
pub(super) struct Whole<'a> {
    pub matrix: &'a Matrix,
    pub is_symmetric: bool,
    pub keys: &'a Options,
}

/// A decision about a block, or about a block within it.
pub(super) fn of_block(number: usize, decision: &Decision) -> Decision {
    let choice = match decision.choice.strip_prefix("block ") {
        Some(inner) if inner.starts_with(char::is_numeric) => format!("block {number}.{inner}"),
        _ => format!("block {number}: {}", decision.choice),
    };
    Decision::new(choice, &*decision.reason)
}

/// The reasons for the method of each block.
pub(super) fn reasons(blocks: &[BuiltBlock]) -> Vec<Decision> {
    let of = |(number, block): (usize, &BuiltBlock)| {
        let all = block.reasons.iter().cloned().chain(reasons(&block.blocks));
        Vec::from_iter(all.map(|decision| of_block(number, &decision)))
    };
    blocks.iter().enumerate().flat_map(of).collect()
}

/// A decision for each block that the last refresh or rebuild has left as it was.
pub(super) fn kept(blocks: &[BuiltBlock]) -> Vec<Decision> {
    let of = |(number, block): (usize, &BuiltBlock)| {
        let own = || vec![Decision::new("keep the preconditioner", "its matrix has not changed")];
        let all = match block.shared.was_kept() {
            true if block.keys.reuse == Reuse::Keep => Vec::new(),
            true => own(),
            false => kept(&block.blocks),
        };
        Vec::from_iter(all.iter().map(|decision| of_block(number, decision)))
    };
    blocks.iter().enumerate().flat_map(of).collect()
}

/// An error of a block, as one of the whole.
fn in_block(number: usize, error: Error) -> Error {
    match error {
        Error::Option(error) => error.under(&format!("split.blocks.{number}")).into(),
        Error::OutOfMemory { .. } => error,
        Error::Setup { cause } => Error::setup(format!("block {number}: {cause}")),
        error => Error::setup(format!("block {number}: {error}")),
    }
}

impl Blocks {
    /// For a splitting that replaces one with the `earlier` blocks.
    pub fn new(earlier: Vec<BuiltBlock>, fallbacks: &Fallbacks) -> Self {
        let earlier = earlier.into_iter().map(Some).collect();
        Self { earlier, fallbacks: fallbacks.blocks.clone(), built: Vec::new() }
    }

    /// Builds the next block, which has some `members` of the whole and is solved with a `matrix`. It is
    /// collective.
    pub fn build(
        &mut self,
        whole: Whole,
        duty: Duty,
        (members, matrix): (&[u32], &Matrix),
    ) -> Result<SharedBlock, Error> {
        let (number, rows) = (self.built.len(), whole.matrix.rows());
        let block = (|| {
            let is_whole = !matrix.ranks().any(members.len() < rows);
            let mut keys =
                planner::block_keys(whole.keys, (number, duty), (members, rows), is_whole)?;
            let given = keys.preconditioner_matrix.take();
            let is_fixed = given.is_some() || keys.reuse == Reuse::Keep;
            let matrix = &given.map_or(Ok(matrix.clone()), |given| checked(given, matrix))?;
            let fallbacks = self.fallbacks.get(number).cloned().unwrap_or_default();
            let earlier = self.earlier.get_mut(number).and_then(Option::take);
            let is_alike = |it: &BuiltBlock| (&it.keys, &it.fallbacks) == (&keys, &fallbacks);
            let may_keep = !matrix.ranks().any(!earlier.as_ref().is_some_and(is_alike));
            let inner = match earlier {
                Some(it) if may_keep && it.shared.keep_if_built_from(matrix) => return Ok(it),
                earlier => Self::new(earlier.map_or(Vec::new(), |it| it.blocks), &fallbacks),
            };
            let mut block =
                BuiltBlock::new(matrix, (keys, fallbacks), inner, (is_fixed, whole.is_symmetric))?;
            block
                .resolved
                .take_data_of(whole.keys.split.blocks.get(number).unwrap_or(&Options::default()));
            Ok(block)
        })();
        self.built.push(block.map_err(|error| in_block(number, error))?);
        Ok(self.built[number].shared.clone())
    }

    /// The plans of the blocks that have been built.
    pub fn plans(&self) -> Vec<plan::Block> {
        let of = |block: &BuiltBlock| plan::Block {
            plan: block.strategy.as_ref().map(|strategy| strategy.plan.clone()),
            options: block.resolved.clone(),
        };
        self.built.iter().map(of).collect()
    }
}

/// The matrix that the user has `given` for a block, if it fits the block's own.
fn checked(given: Matrix, own: &Matrix) -> Result<Matrix, OptionError> {
    let (rows, columns, size) = (given.rows(), given.own_columns(), own.rows());
    let is_misfit = [rows, columns] != [size; 2] || given.ranks().count() != own.ranks().count();
    let cause = format!("it is {rows} × {columns}, and the block has {size} unknowns");
    match own.ranks().any(is_misfit) {
        true => Err(OptionError::new("preconditioner_matrix", cause)),
        false => Ok(given),
    }
}

impl Problem {
    /// A block's matrix under its keys. It is collective.
    pub fn of_block(matrix: &Matrix, keys: &Options) -> Result<Self, Error> {
        let mut named = input::implied(keys.clone(), matrix)?;
        // A vector that lies wholly in other blocks says nothing of this one.
        named.nullspace = named.nullspace.and_then(|it| it.without_zero_columns(matrix.ranks()));
        let properties = input::examine(matrix, &named)?;
        input::check_nullspace(&named, matrix)?;
        mesh::check(&named, matrix)?;
        if properties.empty_rows == properties.rows && named.duty != Some(Duty::Complement) {
            let cause = "the block has only zeros, as that of multipliers has; it must be the second block of \
                         `split.kind=schur`, or have a `preconditioner_matrix`";
            return Err(OptionError::new("method", cause).into());
        }
        let auto_memory = named.max_memory.unwrap_or(usize::MAX);
        let (derived, matrix) = (Default::default(), matrix.clone());
        let mut problem = Self {
            named,
            derived,
            matrix,
            properties,
            solved: None,
            transpose: Default::default(),
            labels: None,
            auto_memory,
        };
        problem.derive_modes();
        Ok(problem)
    }
}

impl BuiltBlock {
    /// `inner` takes any blocks of its own. If it `is_fixed`, it never takes new values.
    fn new(
        matrix: &Matrix,
        (keys, fallbacks): (Options, Fallbacks),
        mut inner: Blocks,
        (is_fixed, is_whole_symmetric): (bool, bool),
    ) -> Result<Self, Error> {
        let (mut source, mut resolved) = (Source::Block, keys.clone());
        let (mut component, strategy, mut reasons): (Box<dyn Component>, _, _);
        if let Some(maker) = &keys.preconditioner {
            component = Box::new(Opaque::own(maker, matrix).map_err(Error::setup)?);
            (strategy, reasons) =
                (None, vec![Decision::new("your own preconditioner", "it is given")]);
        } else {
            let problem = Problem::of_block(matrix, &keys)?;
            let Choice { strategy: mut chosen, reasons: given, .. } =
                problem.choose(fallbacks.clone())?;
            let planned = chosen.to_options(fallbacks.keys(&problem.named));
            component = build::component(
                &problem,
                &mut chosen,
                &planned,
                &mut Inquiry::default(),
                &mut inner,
            )?;
            resolved = chosen.to_options(fallbacks.keys(&problem.named));
            // Left at `auto`, factors would inherit the whole's resolved precision when the run is repeated.
            if let (Plan::Direct, Some(factors)) = (&chosen.plan, component.factorisation()) {
                resolved.precision =
                    if factors.single_precision { Precision::Mixed } else { Precision::Double };
            }
            if problem.properties.stand_in(matrix).1.symmetric && !is_whole_symmetric {
                source = Source::SymmetricBlock { is_lifted: chosen.plan.is_lifted() };
            }
            (strategy, reasons) = (Some(chosen), given);
            reasons.drain(..fallbacks.decisions.len());
        }
        if let Some(method) = planner::inner_iteration(&keys) {
            let stop = Stop::new(keys.tolerance, keys.max_iterations);
            let krylov = build::krylov(method, matrix.rows());
            component = Box::new(Opaque::iterated(matrix, component, (krylov, stop)));
        }
        (resolved.krylov, resolved.filter) = (keys.krylov.clone(), keys.filter.clone());
        resolved.duty = None;
        let source = match keys.reuse {
            _ if is_fixed => Source::Fixed,
            Reuse::Rebuild => Source::BlockAnew,
            Reuse::Auto | Reuse::Keep | Reuse::Refresh => source,
        };
        let shared = SharedBlock::new(component, source, matrix.clone());
        Ok(Self {
            shared,
            keys,
            fallbacks,
            strategy,
            blocks: take(&mut inner.built),
            resolved,
            reasons,
        })
    }
}
