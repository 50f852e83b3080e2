//! What enters a front, from the matrix and from its children, and what it passes to its parent.
//!
//! A front's rows are those that its children have delayed, then its planned pivots, and then its
//! boundary. A child's rows keep their order in its parent, so a lower triangle stays one.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};

use super::buffer::Buffer;
use super::layout::Layout;
use super::product::{Operand, Product, Target};
use super::{Form, Front};
use crate::direct::entries::Entries;
use crate::direct::scalar::Scalar;
use crate::direct::tree::{Node, Tree};
use crate::exec::memory::{self, Grow};
use crate::exec::tiles::{Instructions, Scatter, line};
use crate::tuning::direct::ASSEMBLY_PRODUCTS;

/// The Schur complement that a front leaves.
pub(in crate::direct) struct Contribution<T> {
    /// The unknowns of its boundary, in `Tree::boundaries`.
    boundary: Range<usize>,
    /// Its block in the rows and columns of the boundary.
    values: Buffer<T>,
    layout: Layout,
    /// The row and the column of each delayed pivot.
    delayed: Vec<(u32, u32)>,
    /// Their columns, each from the first delayed row on. For L D U their rows follow, in the boundary.
    delayed_values: Vec<T>,
}

/// Where a child's rows stand in the front, or in its boundary.
#[derive(Default)]
struct Mapping<T: Scalar> {
    /// The child's rows before these stand elsewhere.
    skipped: usize,
    places: Vec<u32>,
    scatter: Scatter<T::Real>,
}

impl<T: Scalar> Mapping<T> {
    fn prepare(&mut self, instructions: Instructions) {
        let parts = T::PARTS as u32;
        let places = self.places.iter().flat_map(|place| place * parts..(place + 1) * parts);
        self.scatter.set(instructions, places);
    }

    /// Adds a child's columns to those of a group, whose storage is `values`.
    fn add(&self, child: &Contribution<T>, layout: Layout, group: &Range<usize>, values: &mut [T]) {
        let first = self.places.partition_point(|&place| (place as usize) < group.start);
        let places = (first..).zip(&self.places[first..]).map(|(j, &place)| (j, place as usize));
        for (j, place) in places.take_while(|&(_, place)| place < group.end) {
            let own = self.skipped + j;
            // Rows that a packed column leaves out can only reach places above the diagonal.
            let source =
                &child.values[child.layout.start(own) + self.skipped - child.layout.top(own)..];
            let target = &mut values[layout.start(place) - layout.start(group.start)..];
            self.scatter.add(
                cast_slice(source),
                if child.layout.is_packed { j * T::PARTS } else { 0 },
                cast_slice_mut(&mut target[..layout.height(place)]),
                layout.top(place) * T::PARTS,
            );
        }
    }
}

/// The storage that assembly needs.
#[derive(Default)]
pub(super) struct Assembly<T: Scalar> {
    /// For each planned unknown of the front, one more than its place there. It is 0 for all others.
    places: Vec<u32>,
    /// One for each child.
    mappings: Vec<Mapping<T>>,
}

impl<T: Scalar> Front<T> {
    /// Names the rows and columns of a node's front.
    pub fn label(&mut self, tree: &Tree, node: &Node, children: &[Contribution<T>]) {
        self.rows.clear();
        self.columns.clear();
        for child in children {
            self.rows.add_all(child.delayed.iter().map(|labels| labels.0));
            self.columns.add_all(child.delayed.iter().map(|labels| labels.1));
        }
        self.summed = self.rows.len() + node.pivots.len();
        for labels in [&mut self.rows, &mut self.columns] {
            labels.add_slice(&tree.order[node.pivots.clone()]);
            labels.add_slice(&tree.boundaries[node.boundary.clone()]);
        }
    }

    /// Fills the fully summed rows and columns of a front that has been labelled.
    pub fn assemble(&mut self, entries: &Entries, node: &Node, children: &[Contribution<T>]) {
        let (size, summed, tree) = (self.size(), self.summed, entries.tree);
        (self.form, self.layout) = (tree.form, Layout::new::<T>(size + 1, false));
        if node.boundary.is_empty() && size * size > tree.order.len() {
            // The last front of a large part is also the peak of memory.
            self.pool.clear();
        }
        let (layout, is_general) = (self.layout, self.form == Form::General);
        self.lower.reserve(layout.start(summed));
        if is_general {
            self.upper.reserve(layout.start(summed));
            self.upper[..layout.start(summed)].fill(T::ZERO);
        }
        let Assembly { places, mappings } = &mut self.assembly;
        if places.is_empty() {
            *places = memory::zeros(tree.order.len());
        }
        let delayed = summed - node.pivots.len();
        let planned = &self.rows[delayed..];
        (delayed as u32 + 1..).zip(planned).for_each(|(place, &i)| places[i as usize] = place);
        mappings.add_all((mappings.len()..children.len()).map(|_| Mapping::default()));
        for (mapping, child) in mappings.iter_mut().zip(children) {
            let boundary = &tree.boundaries[child.boundary.clone()];
            mapping.skipped = 0;
            mapping.places.clear();
            mapping.places.add_all(boundary.iter().map(|&i| places[i as usize] - 1));
            mapping.prepare(self.packs.instructions);
        }
        // An unknown that is not in the front has been eliminated, and its entries go to the spare row.
        let place = |i: usize| (places[i].wrapping_sub(1) as usize).min(size);

        let work = size * summed * ASSEMBLY_PRODUCTS as usize;
        layout.for_groups((&mut self.lower, summed), work, &|group, values| {
            for (j, column) in group.clone().zip(values.chunks_exact_mut(layout.stride)) {
                column[if is_general { 0 } else { j / line::<T>() * line::<T>() }..].fill(T::ZERO);
                if let Some(k) = j.checked_sub(delayed) {
                    entries.column(node.pivots.start + k, |i, value| column[place(i)] = value);
                }
            }
            for (mapping, child) in mappings.iter().zip(children) {
                mapping.add(child, layout, &group, values);
            }
        });
        let (lower, upper, stride) = (&mut self.lower[..], &mut self.upper[..], layout.stride);
        if is_general {
            for (i, &row) in (delayed..summed).zip(planned) {
                entries.row(row as usize, |j, value| match place(j) {
                    j if j < summed => lower[j * stride + i] += value,
                    j => upper[i * stride + j] = value,
                });
            }
            for (mapping, child) in mappings.iter().zip(children) {
                let split = mapping.places.partition_point(|&place| (place as usize) < summed);
                for (j, &place) in mapping.places.iter().enumerate().skip(split) {
                    let column =
                        mapping.places[..split].iter().zip(&child.values[child.layout.start(j)..]);
                    column.for_each(|(&i, &value)| {
                        upper[i as usize * stride + place as usize] += value
                    });
                }
            }
        }
        planned.iter().for_each(|&i| places[i as usize] = 0);
        if delayed > 0 {
            self.add_delayed(children);
        }
    }

    /// Copies the children's delayed columns and rows, to which nothing else adds.
    fn add_delayed(&mut self, children: &[Contribution<T>]) {
        let (stride, mut first) = (self.layout.stride, 0);
        for (mapping, child) in self.assembly.mappings.iter().zip(children) {
            let (own, mut values) =
                (first..first + child.delayed.len(), child.delayed_values.iter());
            let boundary = || mapping.places.iter().map(|&place| place as usize);
            for j in own.clone() {
                for (i, &value) in own.clone().chain(boundary()).zip(&mut values) {
                    self.lower[j * stride + i] = value;
                }
            }
            for i in own.clone() {
                for (j, &value) in boundary().zip(&mut values) {
                    match j < self.summed {
                        true => self.lower[j * stride + i] = value,
                        false => self.upper[i * stride + j] = value,
                    }
                }
            }
            first = own.end;
        }
    }

    /// Forms the Schur complement of a front whose pivots have been taken.
    pub fn contribution(&mut self, node: &Node, children: &[Contribution<T>]) -> Contribution<T> {
        let (size, summed, taken, stride) =
            (self.size(), self.summed, self.taken(), self.layout.stride);
        let is_general = self.form == Form::General;
        let layout = Layout::new::<T>(size - summed, !is_general);
        let mut values = self.pool.take(layout.start(size - summed));
        let mappings = &mut self.assembly.mappings[..children.len()];
        for mapping in mappings.iter_mut() {
            mapping.skipped = mapping.places.partition_point(|&place| (place as usize) < summed);
            mapping.places.drain(..mapping.skipped);
            mapping.places.iter_mut().for_each(|place| *place -= summed as u32);
            mapping.prepare(self.packs.instructions);
        }
        let right = if is_general { &self.upper } else { &self.lower };
        let product = Product {
            left: Operand { values: &self.lower, rows: summed..size },
            right: Operand { values: right, rows: summed..size },
            stride,
            pivots: 0..taken,
            form: self.form,
            diagonal: &self.pivots,
        };
        let target = Target { values: &mut values, layout, first_row: 0, is_new: true };
        self.packs.subtract(&product, target, &|group, values| {
            for (mapping, child) in mappings.iter().zip(children) {
                mapping.add(child, layout, &group, values);
            }
        });

        let (mut delayed, mut delayed_values) = (Vec::new(), Vec::new());
        delayed.add_all((taken..summed).map(|k| (self.rows[k], self.columns[k])));
        (taken..summed)
            .for_each(|j| delayed_values.add_slice(&self.lower[j * stride..][taken..size]));
        for i in (taken..summed).filter(|_| is_general) {
            delayed_values.add_slice(&self.upper[i * stride..][summed..size]);
        }
        Contribution { boundary: node.boundary.clone(), values, layout, delayed, delayed_values }
    }

    /// Keeps the storage of a contribution that has been used.
    pub fn recycle(&mut self, child: Contribution<T>) {
        self.pool.give(child.values);
    }
}
