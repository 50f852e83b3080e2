//! The shapes that a table of coordinates can have.

use super::content::Array;
use super::error::{Fault, Parsed};
use crate::exec::memory::{self, CollectVec};

/// The number of points in a table of coordinates, whose axes are its columns or else its rows.
pub(super) fn points_in(size: [usize; 2]) -> Parsed<usize> {
    match size {
        [points, ..=3] | [..=3, points] => Ok(points),
        [rows, columns] => Err(Fault::new(format!(
            "these are {rows} × {columns} values, where coordinates have 1 to 3 axes"
        ))),
    }
}

/// The coordinates in the `values` of a table's lines, which hold each axis at one of the `places`.
pub(super) fn by_axes(values: &[f64], places: &[usize]) -> Array {
    let axes = places.iter().flat_map(|&place| values.iter().skip(place).step_by(places.len()));
    let size = [values.len() / places.len(), places.len()];
    Array { size, values: axes.copied().collect_vec(), complex: false }
}

/// The coordinates that three columns stand for, if they are triplets `point axis value`.
///
/// Points with whole x and y do not pass for triplets: in a body several lie at one (x, y), and in a
/// plane all have one z.
pub(super) fn from_triplets(table: &Array) -> Option<Array> {
    let [count @ (4..), 3] = table.size else { return None };
    let column = |k: usize| &table.values[k * count..][..count];
    let has_size_line = column(2)[0] == (count - 1) as f64
        && (0..2).all(|k| column(k).iter().all(|&index| index <= column(k)[0]));
    let [points, axes, values] = [0, 1, 2].map(|k| &column(k)[usize::from(has_size_line)..]);
    let are_indices = |all: &[f64], most: usize| {
        all.iter().all(|&index| index.fract() == 0.0 && (0.0..=most as f64).contains(&index))
    };
    if !are_indices(axes, 3)
        || !are_indices(points, count)
        || values.iter().all(|&z| z == values[0])
    {
        return None;
    }
    let base = usize::from(!points.contains(&0.0) && !axes.contains(&0.0));
    let extent = |k: usize, all: &[f64]| match has_size_line {
        true => column(k)[0] as usize,
        false => all.iter().fold(0.0, |most, &index| index.max(most)) as usize + 1 - base,
    };
    let size @ [rows, columns] = [extent(0, points), extent(1, axes)];
    if rows > count + 1 || columns > 3 {
        return None;
    }
    let mut array = Array { size, values: memory::zeros(rows * columns), complex: false };
    let mut is_taken = memory::filled(false, rows * columns);
    for ((&point, &axis), &value) in points.iter().zip(axes).zip(values) {
        let [i, j] = [point, axis].map(|index| index as usize - base);
        if i >= rows || j >= columns || std::mem::replace(&mut is_taken[j * rows + i], true) {
            return None;
        }
        array.values[j * rows + i] = value;
    }
    Some(array)
}
