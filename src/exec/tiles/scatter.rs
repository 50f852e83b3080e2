//! Adding consecutive numbers to rising places of a column.

use std::marker::PhantomData;

use super::{Instructions, Tiled, line};
use crate::exec::memory::Grow;

/// The places within one line of the target.
#[derive(Clone, Copy)]
#[cfg_attr(not(target_arch = "x86_64"), expect(dead_code, reason = "only AVX-512 reads it all"))]
struct Line {
    /// Where the line begins in the target.
    to: u32,
    /// Where its numbers begin in the source.
    from: u32,
    /// A bit for each place, and as many bits from the lowest on.
    mask: u16,
    packed: u16,
}

/// The place in a target for each number of a source.
#[derive(Default)]
pub(crate) struct Scatter<R> {
    instructions: Instructions,
    /// Each number's place, and the index of its line among `lines`.
    places: Vec<[u32; 2]>,
    lines: Vec<Line>,
    precision: PhantomData<R>,
}

impl<R: Tiled> Scatter<R> {
    /// Takes new places. It panics unless they rise.
    #[inline]
    pub fn set(&mut self, instructions: Instructions, places: impl Iterator<Item = u32>) {
        self.instructions = instructions;
        self.places.clear();
        self.lines.clear();
        for (from, place) in (0..).zip(places) {
            assert!(self.places.last().is_none_or(|last| last[0] < place), "the places rise");
            let lane = place % line::<R>() as u32;
            match self.lines.last_mut() {
                Some(line) if line.to == place - lane => {
                    (line.mask, line.packed) = (line.mask | 1 << lane, line.packed << 1 | 1);
                }
                _ => self.lines.add(Line { to: place - lane, from, mask: 1 << lane, packed: 1 }),
            }
            self.places.add([place, self.lines.len() as u32 - 1]);
        }
    }

    /// Adds the numbers of `source` from `first` on to their places. Those before `first` that share
    /// its line may be added too. `target` begins at the place `top`, which begins a line.
    ///
    /// It panics unless `source` has a number for each place, and `target` the whole of each line.
    #[inline(always)]
    pub fn add(&self, source: &[R], first: usize, target: &mut [R], top: usize) {
        let Some(&[_, first_line]) = self.places.get(first) else { return };
        let (source, lines) = (&source[..self.places.len()], &self.lines[first_line as usize..]);
        let end = lines[lines.len() - 1].to as usize + line::<R>();
        assert!(top <= lines[0].to as usize && end - top <= target.len());
        #[cfg(target_arch = "x86_64")]
        if self.instructions.0 == super::Set::Avx512 {
            // SAFETY: the processor has AVX-512. The lines rise, and both ends have been checked.
            return unsafe { by_lines(lines, source, target, top) };
        }
        for (&[place, _], &value) in self.places[first..].iter().zip(&source[first..]) {
            target[place as usize - top] += value;
        }
    }
}

/// # Safety
/// Each line lies within `target` after `top` is taken from its place, and its numbers within `source`.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f")]
unsafe fn by_lines<R: Tiled>(lines: &[Line], source: &[R], target: &mut [R], top: usize) {
    for &Line { to, from, mask, packed } in lines {
        // SAFETY: the caller has checked the bounds.
        unsafe {
            let to = target.as_mut_ptr().add(to as usize - top);
            R::add_expanded(to, source.as_ptr().add(from as usize), mask, packed);
        }
    }
}
