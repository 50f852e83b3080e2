//! The labels that the unknowns of a matrix have.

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
