//! Handing the parts of a slice to tasks that choose their own ranges.

use std::ops::Range;
use std::sync::Mutex;

/// A slice from which tasks on any thread take ranges to write. Each element is given out once.
///
/// It allocates, and each [`take`](Self::take) locks, so it suits the long ranges of a set-up.
pub(crate) struct Pieces<'a, T> {
    /// The parts that nobody has taken, each with the position of its first element.
    free: Mutex<Vec<(usize, &'a mut [T])>>,
}

impl<'a, T> Pieces<'a, T> {
    pub fn new(values: &'a mut [T]) -> Self {
        Self { free: Mutex::new(vec![(0, values)]) }
    }

    /// Returns the elements in `range`. Panics if one is out of bounds or has been taken.
    pub fn take(&self, range: Range<usize>) -> &'a mut [T] {
        if range.is_empty() {
            return &mut [];
        }
        let mut free = self.free.lock().expect("no task has failed to take its piece");
        let found = free
            .iter()
            .position(|(start, part)| *start <= range.start && range.end <= start + part.len());
        let (start, part) = free.swap_remove(found.expect("the range is in bounds and still free"));
        let (before, rest) = part.split_at_mut(range.start - start);
        let (piece, after) = rest.split_at_mut(range.len());
        for remainder in [(start, before), (range.end, after)] {
            if !remainder.1.is_empty() {
                free.push(remainder);
            }
        }
        piece
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_are_taken_in_any_order() {
        let mut values = [0; 7];
        let pieces = Pieces::new(&mut values);
        for (range, value) in [(2..4, 1), (6..7, 2), (3..3, 9), (0..2, 3), (4..5, 4)] {
            pieces.take(range).fill(value);
        }
        assert_eq!(values, [3, 3, 1, 1, 4, 0, 2]);
    }

    #[test]
    #[should_panic(expected = "still free")]
    fn no_element_is_given_out_twice() {
        let mut values = [0; 7];
        let pieces = Pieces::new(&mut values);
        pieces.take(2..4);
        pieces.take(3..5);
    }
}
