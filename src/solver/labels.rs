//! The labels that the user has given to the unknowns, numbered in rising order.

use super::Error;
use super::report::Field;
use crate::exec::memory::CollectVec;
use crate::options::OptionError;
use crate::sparse::Matrix;
use crate::tuning::fields::MAX_LABELS;

/// The fields that some labels name. Their list is the same on every rank.
pub(super) struct Labels {
    /// A field for each label, in rising order, with no residual yet.
    pub fields: Vec<Field>,
    /// The place in that list of each of this rank's stored rows.
    pub of_row: Vec<u8>,
}

impl Labels {
    /// Numbers the labels of this rank's unknowns, of which each has one. It is collective.
    pub fn new(own: &[i32], matrix: &Matrix) -> Result<Self, Error> {
        let ranks = matrix.ranks();
        let (mut seen, mut labels) = (distinct(own).into_iter().peekable(), Vec::new());
        loop {
            let [least] = ranks.max([seen.peek().map_or(f64::MIN, |&label| -f64::from(label))]);
            if least == f64::MIN {
                break;
            }
            labels.push(-least as i32);
            seen.next_if(|label| labels.last() == Some(label));
            if labels.len() > MAX_LABELS {
                let cause = format!(
                    "there are more than {MAX_LABELS} different labels; a label names a field, \
                     such as the pressure, and all unknowns of that field have the same"
                );
                return Err(OptionError::new("fields", cause).into());
            }
        }
        let place = |unknown: usize| labels.partition_point(|&label| label < own[unknown]) as u8;
        let of_row = (0..matrix.rows()).map(|row| place(row / matrix.parts())).collect_vec();

        // The first rows are negated, so that the first of all ranks is a maximum.
        let (mut counts, mut firsts) = ([0.0; MAX_LABELS], [f64::MIN; MAX_LABELS]);
        for (unknown, &place) in of_row.iter().step_by(matrix.parts()).enumerate().rev() {
            counts[usize::from(place)] += 1.0;
            firsts[usize::from(place)] =
                -((matrix.users_number(unknown * matrix.parts()) / matrix.parts() as u64) as f64);
        }
        let (counts, firsts) = (ranks.summed(counts), ranks.max(firsts));
        let field = |(place, &label): (usize, &i32)| Field {
            label: Some(label),
            rows: counts[place] as usize,
            first_row: -firsts[place] as usize,
            residual: 0.0,
        };
        Ok(Self { fields: labels.iter().enumerate().map(field).collect(), of_row })
    }
}

/// The different labels in rising order. The search ends once they are too many.
fn distinct(labels: &[i32]) -> Vec<i32> {
    let mut found = Vec::new();
    for &label in labels {
        if let Err(place) = found.binary_search(&label) {
            found.insert(place, label);
            if found.len() > MAX_LABELS {
                break;
            }
        }
    }
    found
}
