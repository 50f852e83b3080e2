//! The labels that the unknowns of a matrix have.

use std::collections::BTreeMap;

use crate::sparse::Matrix;

/// The labels that any rank has, in rising order. It is collective.
pub(crate) fn distinct(matrix: &Matrix, labels: &[i32]) -> Vec<i32> {
    let ranks = matrix.ranks();
    let (mut own, mut all) = (Vec::new(), Vec::new());
    for label in labels {
        if let Err(place) = own.binary_search(label) {
            own.insert(place, *label);
        }
    }
    while let [largest] = ranks.max([own.last().map_or(f64::MIN, |&label| label.into())])
        && largest > f64::MIN
    {
        own.pop_if(|label| f64::from(*label) == largest);
        all.insert(0, largest as i32);
    }
    all
}

/// For each of the `distinct` labels, how many of its unknowns pass a test. It is collective.
pub(crate) fn counts(
    matrix: &Matrix,
    labels: &[i32],
    distinct: &[i32],
    test: impl Fn(usize) -> bool,
) -> BTreeMap<i32, usize> {
    let mut counts = vec![0.0; distinct.len()];
    for (_, label) in labels.iter().enumerate().filter(|&(i, _)| test(i)) {
        counts[distinct.partition_point(|other| other < label)] += 1.0;
    }
    matrix.ranks().sum(&mut counts);
    distinct.iter().copied().zip(counts.into_iter().map(|count| count as usize)).collect()
}

/// How many unknowns pass a test, on all ranks together.
pub(crate) fn count(matrix: &Matrix, test: impl Fn(usize) -> bool) -> usize {
    matrix.ranks().counted([(0..matrix.rows()).filter(|&i| test(i)).count()])[0]
}
