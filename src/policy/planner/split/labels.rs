//! The field of each unknown: as the user has labelled it, or as the matrix shows it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Lists;
use crate::exec::memory;
use crate::options::{OptionError, SmootherKind, SplitKind};
use crate::policy::planner::{Multipliers, Planner};
use crate::precond::Role;
use crate::sparse::{Matrix, NodeMap};
use crate::survey::labels::{self, distinct};
use crate::survey::opposed;
use crate::survey::saddle::{acts_on_others, has_long_rows};
use crate::tuning::composites::BORDER;
use crate::tuning::planning::FIELD_SIZE_RATIO;

pub(super) struct Fields {
    pub labels: Arc<[i32]>,
    /// The labels that any rank has, in rising order.
    pub distinct: Vec<i32>,
    /// Those of them whose unknowns are multipliers, and those of scalars that the flow carries.
    pub multipliers: Vec<i32>,
    scalars: Vec<i32>,
    pub nodes: Option<Arc<NodeMap>>,
}

/// The nodes of several unknowns, if the matrix has some.
pub(super) fn nodes(Planner { matrix, properties, keys, .. }: &Planner) -> Option<Arc<NodeMap>> {
    let size = keys.block_size.unwrap_or(properties.block_size);
    let in_order = || (size > 1).then(|| Arc::new(NodeMap::in_order(size, matrix.rows())));
    properties.hidden_nodes().map(|hidden| hidden.map.clone()).or_else(in_order)
}

/// The unknowns that a Schur complement should take.
fn multipliers(Planner { matrix, properties, keys, .. }: &Planner) -> Option<Multipliers> {
    let size = keys.block_size.unwrap_or(properties.block_size);
    let has_no_nodes = keys.block_size <= Some(1)
        && properties.grid.is_none()
        && properties.hidden_nodes().is_none();
    let is_open = !properties.symmetric && has_no_nodes;
    let by_signs = || {
        is_open
            .then(|| opposed::find(matrix, size))?
            .map(|marks| Multipliers::marked(matrix, &marks))
    };
    Multipliers::find(matrix, properties).or_else(by_signs)
}

impl Fields {
    /// The user's labels if they tell fields apart, or else those that `found` gives each unknown.
    fn new(planner: &Planner, found: impl Fn(usize) -> i32) -> Self {
        let rows = planner.matrix.rows();
        // The two parts of a complex unknown share a label.
        let widened = |given: &Arc<[i32]>| match given.len() == rows {
            true => given.clone(),
            false => memory::collect((0..rows).map(|i| given[i / 2])).into(),
        };
        let with_distinct = |labels: Arc<[i32]>| (distinct(planner.matrix, &labels), labels);
        let given = planner.keys.fields.as_ref().map(widened).map(with_distinct);
        let (distinct, labels) = (given.filter(|given| given.0.len() > 1))
            .unwrap_or_else(|| with_distinct(memory::collect((0..rows).map(found)).into()));
        Self { labels, distinct, multipliers: Vec::new(), scalars: Vec::new(), nodes: None }
    }

    /// Each place in a node is a field, and any border is one more.
    pub fn of_nodes(planner: &Planner, nodes: Arc<NodeMap>) -> Self {
        let place = |i: usize| {
            let (place, size) = (nodes.places()[i] as usize, nodes.size);
            let is_border =
                nodes.whole_node(place / size).is_none() && !planner.properties.looks_definite();
            (if is_border { size } else { place % size }) as i32
        };
        Self { nodes: Some(nodes.clone()), ..Self::new(planner, place) }
    }

    /// The fields for a splitting that the keys name. Without labels they are the places in a node. If
    /// there are no nodes, or the multipliers are not in places of their own, then the multipliers
    /// are field 1, any scalars that the flow carries are field 2, and the rest is field 0.
    pub fn of(planner: &Planner) -> Self {
        Self::with(planner, multipliers(planner).as_ref())
    }

    fn with(planner: &Planner, multipliers: Option<&Multipliers>) -> Self {
        let matrix = planner.matrix;
        let roles = multipliers.map(|found| found.roles(matrix));
        let follows = |nodes: &Arc<NodeMap>| {
            let is_usual = |(i, &place): (usize, &u32)| {
                let first = nodes
                    .whole_node(nodes.nodes() / 2)
                    .map(|node| node[place as usize % nodes.size]);
                multipliers.zip(first).is_none_or(|(it, first)| {
                    it.marks(matrix)[i] == it.marks(matrix)[first as usize]
                })
            };
            let marked = multipliers.map_or(0, |found| found.count);
            2 * labels::count(matrix, |i| !is_usual((i, &nodes.places()[i]))) <= marked
        };
        let mut fields = match nodes(planner).filter(follows) {
            Some(nodes) => Self::of_nodes(planner, nodes),
            None => Self::new(planner, |i| roles.as_ref().map_or(0, |roles| roles[i] as i32)),
        };
        if let Some(roles) = &roles {
            [fields.multipliers, fields.scalars] = [Role::Pressure, Role::Scalar]
                .map(|role| fields.mostly(matrix, |i| roles[i] == role));
        }
        fields
    }

    /// The fields, the kind and the lists of the splitting that `auto` takes, if it takes one.
    pub fn worth_splitting(planner: &mut Planner) -> Option<(Self, SplitKind, Lists)> {
        let matrix = planner.matrix;
        let Some(found) = multipliers(planner) else { return Self::of_several_orders(planner) };
        // In one process, borders and staggered grids with convection or scalars have splittings of their own.
        let is_sparse = found.count > BORDER && found.has_sparse_complement(matrix);
        let has_own = || found.carries || found.splitting(matrix).0 == SmootherKind::Simpler;
        if !planner.is_shared
            && (!is_sparse || !has_long_rows(matrix, found.marks(matrix)) && has_own())
        {
            return None;
        }
        let fields = Self::with(planner, Some(&found));
        let [rest, multipliers, scalars] =
            [fields.distinct.len(), fields.multipliers.len(), fields.scalars.len()];
        if multipliers == 0 || multipliers + scalars == rest {
            return None;
        }
        let reason = format!("it is a saddle point with {} multipliers", found.count);
        let (kind, lists) = if scalars == 0 {
            planner.say("split off a Schur complement", reason);
            (SplitKind::Schur, fields.apart_from(&fields.multipliers))
        } else {
            planner.say("the carried scalars first, and then the flow", reason);
            (SplitKind::Upper, fields.apart_from(&fields.scalars))
        };
        Some((fields, kind, lists))
    }

    /// The user's fields in groups of about one size, if there are several such groups. They lie on
    /// elements of different orders, so the matrix has no nodes.
    fn of_several_orders(planner: &mut Planner) -> Option<(Self, SplitKind, Lists)> {
        planner.keys.fields.as_ref().filter(|_| planner.properties.hidden_nodes().is_none())?;
        let fields = Self::new(planner, |_| 0);
        let mut by_size = Vec::from_iter(
            fields
                .counts(planner.matrix, |_| true)
                .into_iter()
                .map(|(label, count)| (count, label)),
        );
        by_size.sort_unstable_by_key(|&(count, label)| (std::cmp::Reverse(count), label));
        let groups = by_size.chunk_by(|a, b| (a.0 as f64) < FIELD_SIZE_RATIO * b.0 as f64);
        let mut lists: Lists = groups.map(|group| group.iter().map(|it| it.1).collect()).collect();
        lists.iter_mut().for_each(|list| list.sort_unstable());
        if lists.len() < 2 || by_size.last()?.0 <= BORDER || planner.properties.zero_diagonals > 0 {
            return None;
        }
        let first = fields.set(&lists[0]);
        let kind = if acts_on_others(planner.matrix, &first) {
            SplitKind::Lower
        } else {
            SplitKind::Upper
        };
        planner.say(
            "one block after another",
            "the fields differ in size, as on elements of several orders",
        );
        Some((fields, kind, lists))
    }

    /// For each label, how many of its unknowns pass a test. It is collective.
    fn counts(&self, matrix: &Matrix, test: impl Fn(usize) -> bool) -> BTreeMap<i32, usize> {
        labels::counts(matrix, &self.labels, &self.distinct, test)
    }

    /// The labels of which most unknowns pass a test.
    fn mostly(&self, matrix: &Matrix, test: impl Fn(usize) -> bool) -> Vec<i32> {
        let (all, passing) = (self.counts(matrix, |_| true), self.counts(matrix, test));
        self.distinct.iter().copied().filter(|label| 2 * passing[label] > all[label]).collect()
    }

    /// Two lists: the other labels, and these.
    pub fn apart_from(&self, labels: &[i32]) -> Lists {
        let others = self.distinct.iter().copied().filter(|label| !labels.contains(label));
        vec![others.collect(), labels.to_vec()]
    }

    /// For each unknown, whether its label is in a list.
    pub fn set(&self, list: &[i32]) -> Vec<bool> {
        memory::collect(self.labels.iter().map(|label| list.contains(label)))
    }

    pub fn node_size(&self) -> usize {
        self.nodes.as_ref().map_or(1, |nodes| nodes.size)
    }

    /// The label of a place in the nodes, if no other place has it. It is collective.
    pub fn label_in_place(&self, matrix: &Matrix, place: usize) -> Option<i32> {
        let nodes = self.nodes.as_ref()?;
        let node = (0..nodes.nodes()).find_map(|node| nodes.whole_node(node)).unwrap_or(&[]);
        let labels = Vec::from_iter(node.iter().map(|&i| self.labels[i as usize]));
        let own =
            labels.get(place).filter(|&own| labels.iter().filter(|&it| it == own).count() == 1);
        distinct(matrix, &Vec::from_iter(own.copied())).pop()
    }

    /// Checks that the lists suit the fields and a kind of splitting.
    pub fn check(&self, kind: SplitKind, lists: &Lists) -> Result<(), OptionError> {
        let listed = lists.concat();
        let times = |label: &i32| listed.iter().filter(|&other| other == label).count();
        let (all, count) = (&self.distinct, lists.len());
        let cause = if let Some(label) = listed.iter().find(|label| !all.contains(label)) {
            format!("no unknown has the label {label}; the fields are {all:?}")
        } else if kind == SplitKind::Cpr {
            match listed[..] {
                [_] => return Ok(()),
                _ => "`cpr` takes only the label of the pressure, as in `[[0]]`".into(),
            }
        } else if kind == SplitKind::Schur && count != 2 {
            format!("`schur` takes two blocks, and there are {count}; split a block again for more")
        } else if let Some(label) = all.iter().find(|label| times(label) == 0) {
            format!("field {label} is in no block; the fields are {all:?}")
        } else if let Some(label) = all.iter().find(|it| times(it) > 1 && kind != SplitKind::Stages)
        {
            format!("field {label} is listed more than once, which only `stages` allow")
        } else {
            return Ok(());
        };
        Err(OptionError::new("split.fields", cause))
    }
}
