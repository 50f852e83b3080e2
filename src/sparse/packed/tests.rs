//! Each packed kernel against a plain loop over the entries, on every instruction set.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{InTurns, Order, transfer};
use crate::exec::Real;
use crate::exec::simd::on_every_instruction_set;
use crate::sparse::samples::{assert_close, dominant, product, random, vector};
use crate::sparse::{Block, BlockMatrix, Matrix};

/// The place of each unknown in the vectors of an order.
fn places(order: &Order, size: usize) -> Vec<usize> {
    order.slots.iter().flat_map(|&slot| slot as usize * size..(slot as usize + 1) * size).collect()
}

fn load<T: Real>(order: &Order, values: &[f64]) -> Vec<T> {
    let size = values.len() / order.slots.len();
    let mut packed = vec![T::ZERO; order.nodes.len() * size];
    places(order, size)
        .iter()
        .zip(values)
        .for_each(|(&at, &value)| packed[at] = T::round_from(value));
    packed
}

fn store<T: Real>(order: &Order, packed: &[T]) -> Vec<f64> {
    let values: Vec<f64> = places(order, packed.len() / order.nodes.len())
        .iter()
        .map(|&at| packed[at].into())
        .collect();
    assert_eq!(load::<T>(order, &values), packed, "padding stays zero");
    values
}

/// The entries for which `keep` holds of the slots of their row and column.
fn part(a: &Matrix, order: &Order, keep: impl Fn(u32, u32) -> bool) -> Matrix {
    let slot = |i: usize| order.slots[i / (a.rows() / order.slots.len())];
    Matrix::from_triplets(
        a.rows(),
        a.rows(),
        a.triplets().filter(|&(i, j, _)| keep(slot(i), slot(j))),
    )
    .unwrap()
}

fn minus(x: &[f64], y: &[f64]) -> Vec<f64> {
    x.iter().zip(y).map(|(x, y)| x - y).collect()
}

/// A sweep is checked by the triangular system that it must have solved.
fn split<T: Real>(matrix: &BlockMatrix, order: &Arc<Order>, scale: f64) -> Box<dyn InTurns<T>> {
    super::split((matrix, &crate::sparse::Corner::of(matrix.pattern())), order, scale)
}

fn check_split<T: Real>(blocks: &BlockMatrix, order: &Arc<Order>, tolerance: f64) {
    let (a, [b, guess]) = (blocks.to_matrix(), [1, 5].map(|seed| vector(blocks.rows(), seed)));
    let [lower, diagonal, upper] =
        [u32::ge, u32::eq, u32::le].map(|keep| part(&a, order, |i, j| keep(&i, &j)));
    let residual = |x: &[f64]| minus(&b, &product(&a, x));
    on_every_instruction_set(|| {
        let (packed, packed_b) = (split::<T>(blocks, order, 1.0), load::<T>(order, &b));
        let (mut x, mut r) = (load(order, &guess), load(order, &guess));
        packed.residual(&packed_b, &x, &mut r);
        assert_close(&store(order, &r), &residual(&guess), tolerance);
        packed.apply_inverse_diagonal(&mut r);
        assert_close(&product(&diagonal, &store(order, &r)), &residual(&guess), tolerance);

        packed.forward_from_zero(&packed_b, &mut x);
        assert_close(&product(&lower, &store(order, &x)), &b, tolerance);
        packed.residual_after_forward(&packed_b, &x, &mut r);
        assert_close(&minus(&b, &store(order, &r)), &product(&a, &store(order, &x)), tolerance);

        for (backward, triangle) in [(false, &lower), (true, &upper)] {
            let mut x = load(order, &guess);
            packed.sweep(&packed_b, &mut x, backward);
            assert_close(
                &product(triangle, &minus(&store(order, &x), &guess)),
                &residual(&guess),
                tolerance,
            );
        }
    });
}

#[test]
fn sweeps_and_residuals_equal_the_reference() {
    for (nodes, size) in
        [(1, 1), (9, 1), (50_000, 1), (9000, 2), (5000, 3), (3000, 4), (300, 5), (300, 6)]
    {
        let a = dominant(nodes, size, nodes);
        let mut orders = vec![Order::chunked(a.pattern(), size * size, None)];
        let first: Vec<u32> = (0..a.nodes() as u32).step_by(3).collect();
        for first in [&[][..], &first] {
            orders.extend((size == 1).then(|| Order::sliced(a.pattern(), [first, &[]], None)));
        }
        let walk: Vec<u32> = (0..nodes).map(|k| (k * 7919 % nodes) as u32).collect();
        let late = Vec::from_iter((0..a.nodes() as u32).step_by(7));
        orders.push(Order::chunked(a.pattern(), size * size, None).with_late(&late));
        orders
            .extend((size == 1).then(|| Order::sliced(a.pattern(), [&first, &late], Some(&walk))));
        orders.push(Order::chunked(a.pattern(), size * size, Some(&walk)));
        orders.extend((size == 1).then(|| Order::sliced(a.pattern(), [&first, &[]], Some(&walk))));
        for order in orders.into_iter().map(Arc::new) {
            check_split::<f64>(&a, &order, 1e-13);
            check_split::<f32>(&a, &order, 1e-4);
        }
    }
}

#[test]
fn a_full_matrix_needs_more_colours_than_a_word_has_bits() {
    let entries =
        (0..150 * 150).map(|k| (k / 150, k % 150, if k % 151 == 0 { 200.0 } else { -1.0 }));
    let a = BlockMatrix::from(&Matrix::from_triplets(150, 150, entries).unwrap());
    check_split::<f64>(&a, &Arc::new(Order::sliced(a.pattern(), [&[], &[]], None)), 1e-13);
}

#[test]
fn products_and_transposes_equal_the_reference() {
    on_every_instruction_set(|| {
        for size in 1..=6 {
            let a = dominant(500, size, 3);
            let (x, mut y) = (vector(a.rows(), 1), vec![0.0; a.rows()]);
            a.multiply(&x, &mut y);
            assert_close(&y, &product(&a.to_matrix(), &x), 1e-14);
            a.to_matrix().multiply(&x, &mut y);
            assert_close(&y, &product(&a.to_matrix(), &x), 1e-14);
            assert_eq!(a.transpose().to_matrix(), a.to_matrix().transpose());
        }
    });
}

#[test]
fn transfers_equal_the_reference() {
    let dense = [(1, 1), (2, 3), (3, 2), (3, 3), (3, 6), (6, 3), (6, 6), (1, 4)];
    let blocks = dense
        .map(|(height, width)| Block::Dense { height, width })
        .into_iter()
        .chain((2..=6).map(Block::Diagonal));
    for (block, sliced) in blocks.map(|block| (block, false)).chain([(Block::square(1), true)]) {
        let order = |nodes: usize| {
            let a = dominant(nodes, 1, 2);
            if sliced {
                Order::sliced(a.pattern(), [&[], &[]], None)
            } else {
                Order::chunked(a.pattern(), 100, None)
            }
        };
        let (m, to, from) = (random(3100, 400, block, 4), order(3100), order(400));
        let (x, old) = (vector(m.columns(), 1), vector(m.rows(), 2));
        on_every_instruction_set(|| {
            let (packed, mut y) = (transfer::<f32>(&m, &from, &to), load(&to, &old));
            packed.apply(&load(&from, &x), &mut y, true);
            assert_close(&minus(&store(&to, &y), &old), &product(&m.to_matrix(), &x), 1e-5);
            packed.apply(&load(&from, &x), &mut y, false);
            assert_close(&store(&to, &y), &product(&m.to_matrix(), &x), 1e-5);
        });
    }
}

/// L U x, with the textbook's ILU(0) in the matrix's own numbering.
fn factored_product(a: &Matrix, x: &[f64]) -> Vec<f64> {
    let mut rows: Vec<BTreeMap<usize, f64>> = Vec::new();
    for i in 0..a.rows() {
        let (columns, values) = a.row(i);
        let mut row: BTreeMap<_, _> =
            columns.iter().map(|&j| j as usize).zip(values.iter().copied()).collect();
        for k in columns.iter().map(|&k| k as usize).filter(|&k| k < i) {
            let factor = row[&k] / rows[k][&k];
            row.insert(k, factor);
            for (j, value) in rows[k].range(k + 1..) {
                row.entry(*j).and_modify(|entry| *entry -= factor * value);
            }
        }
        rows.push(row);
    }
    let ux: Vec<f64> =
        (0..x.len()).map(|i| rows[i].range(i..).map(|(&j, u)| u * x[j]).sum()).collect();
    (0..x.len()).map(|i| ux[i] + rows[i].range(..i).map(|(&j, l)| l * ux[j]).sum::<f64>()).collect()
}

#[test]
fn incomplete_factors_are_those_of_the_given_numbering_even_by_fronts() {
    for size in 1..=6 {
        let a = dominant(1200, size, size);
        let b = vector(a.rows(), 9);
        // Entries said to be heavy make even narrow fronts worth sharing.
        for order in [1, 1 << 20].map(|len| Arc::new(Order::by_fronts(a.pattern(), len))) {
            on_every_instruction_set(|| {
                let mut x = load::<f64>(&order, &b);
                split(&a, &order, 1.0).factor(None).unwrap().solve(&mut x);
                assert_close(&factored_product(&a.to_matrix(), &store(&order, &x)), &b, 1e-12);
            });
        }
    }
}

/// Packs a diagonal matrix with one more entry, in an order that was made for the diagonal alone.
fn pack_with_entry(row: usize, column: usize, sliced: bool) {
    let matrix = |more: &[(usize, usize, f64)]| {
        let entries = (0..200_000).map(|i| (i, i, 1.0)).chain(more.iter().copied());
        BlockMatrix::from(&Matrix::from_triplets(200_000, 200_000, entries).unwrap())
    };
    let pattern = matrix(&[]).pattern().clone();
    let order = if sliced {
        Order::sliced(&pattern, [&[], &[]], None)
    } else {
        Order::chunked(&pattern, 1, None)
    };
    split::<f32>(&matrix(&[(row, column, 1.0)]), &Arc::new(order), 1.0);
}

#[test]
fn an_order_serves_another_pattern_that_keeps_its_chunks_apart() {
    pack_with_entry(5, 6, false);
}

#[test]
#[should_panic(expected = "joins chunks")]
fn blocks_refuse_an_order_that_sweeps_coupled_rows_at_once() {
    pack_with_entry(5, 199_999, false);
}

#[test]
#[should_panic(expected = "joins chunks")]
fn slices_refuse_an_order_that_sweeps_coupled_rows_at_once() {
    pack_with_entry(199_999, 5, true);
}
