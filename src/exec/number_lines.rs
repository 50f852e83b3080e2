//! Lines as programs write them, `row column value` or `value`, parsed with AVX2.
//!
//! Signs, lengths and exponents change from line to line, so a parser that branches on them spends
//! its time on wrong predictions. Here one mask finds the fields, and all their digits are
//! converted at once. Whatever is unusual is left to the general parser.

use crate::tuning::kernels::BATCH_LINES;
use std::arch::x86_64::*;

/// A line is seen in a window that begins so many bytes before it.
const BEFORE: usize = 32;
const WINDOW: usize = 256;
/// Up to this power of ten, 19 digits neither overflow nor become subnormal.
const REACH: usize = 280;

static TENS: [u64; 20] = {
    let (mut tens, mut k) = ([1; 20], 1);
    while k < tens.len() {
        tens[k] = 10 * tens[k - 1];
        k += 1;
    }
    tens
};

/// For each q from −`REACH`, the m and e with m 2ᵉ ≤ 10^q < (m + 2) 2ᵉ and m ≥ 2⁶³.
static POWERS: [(u64, i32); 2 * REACH + 1] = {
    let mut powers = [(0, 0); 2 * REACH + 1];
    // 124 bits are carried and always rounded down, so the errors stay far below the last of 64.
    let (mut up, mut down, mut q) = ((1_u128 << 123, -123), (1_u128 << 123, -123), 0);
    while q <= REACH {
        powers[REACH + q] = ((up.0 >> 60) as u64, up.1 + 60);
        powers[REACH - q] = ((down.0 >> 60) as u64, down.1 + 60);
        let (larger, smaller) = (up.0 * 10, down.0 / 10);
        let (excess, lack) = (4 - larger.leading_zeros(), smaller.leading_zeros() - 4);
        up = (larger >> excess, up.1 + excess as i32);
        down = (smaller << lack, down.1 - lack as i32);
        q += 1;
    }
    powers
};

/// What the lines of a file must look like.
pub(crate) struct Format {
    /// The byte between two fields. A tab always serves too.
    pub separator: u8,
    /// The index of the first row and column.
    pub base: u32,
    /// The number of rows and of columns.
    pub size: [usize; 2],
}

/// The rows and the columns, counted from 0, and the values of the lines that have been read.
type Output<'a> = (&'a mut [Vec<u32>; 2], &'a mut Vec<f64>);

/// Appends lines from `text[start..]` to `output` for as long as it can, and returns the position
/// after them. With `INDEXED`, each line has a row and a column before its value.
pub(crate) fn take<const INDEXED: bool>(
    text: &[u8],
    start: usize,
    format: &Format,
    output: Output,
) -> usize {
    if is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("lzcnt")
    {
        // SAFETY: the processor has the features.
        unsafe { take_with_avx2::<INDEXED>(text, start, format, output) }
    } else {
        start
    }
}

#[target_feature(enable = "avx2,bmi1,bmi2,lzcnt")]
fn take_with_avx2<const INDEXED: bool>(
    text: &[u8],
    mut at: usize,
    format: &Format,
    (all_indices, all_values): Output,
) -> usize {
    let Format { separator, base, size: [rows, columns] } = *format;
    let window = |at: usize| text.get(at.wrapping_sub(BEFORE)..).and_then(<[u8]>::first_chunk);
    // Each line is one long chain of dependent steps. Cut in two, many more are under way at once.
    let mut batch = [Fields::default(); BATCH_LINES];
    let (mut indices, mut values) = ([[0; BATCH_LINES]; 2], [0.0; BATCH_LINES]);
    loop {
        let (mut found, mut next) = (0, at);
        while found < BATCH_LINES
            && let Some(window) = window(next)
            && let Some(fields) = Fields::find::<INDEXED>(window, separator)
        {
            batch[found] = fields;
            (found, next) = (found + 1, next + usize::from(fields.length));
        }
        let mut taken = 0;
        for fields in &batch[..found] {
            let Some(window) = window(at) else { break };
            let Some((row, column, value)) = fields.convert::<INDEXED>(window) else { break };
            let (row, column) = (row.wrapping_sub(base), column.wrapping_sub(base));
            if INDEXED && (row as usize >= rows || column as usize >= columns) {
                break;
            }
            (indices[0][taken], indices[1][taken], values[taken]) = (row, column, value);
            (taken, at) = (taken + 1, at + usize::from(fields.length));
        }
        for (all, indices) in all_indices.iter_mut().zip(&indices).filter(|_| INDEXED) {
            all.extend_from_slice(&indices[..taken]);
        }
        all_values.extend_from_slice(&values[..taken]);
        if taken < BATCH_LINES {
            return at;
        }
    }
}

/// Where the parts of a line end, and how many digits they have.
#[derive(Clone, Copy, Default)]
struct Fields {
    /// The parts are the row, the column, the value's whole part, its exponent and its fraction.
    ends: [u8; 5],
    digits: [u8; 5],
    negative: bool,
    negative_exponent: bool,
    /// The length of the line, with its line ending.
    length: u8,
}

#[target_feature(enable = "avx2")]
#[inline]
fn load(bytes: &[u8]) -> __m256i {
    bytemuck::pod_read_unaligned(&bytes[..32])
}

/// The values of eight groups of eight digits, of which `low` has the groups 0, 1, 4 and 5.
#[target_feature(enable = "avx2")]
#[inline]
fn groups(low: __m256i, high: __m256i) -> [u32; 8] {
    let fours = |digits| {
        let pairs = _mm256_maddubs_epi16(digits, _mm256_set1_epi16(1 << 8 | 10));
        _mm256_madd_epi16(pairs, _mm256_set1_epi32(1 << 16 | 100))
    };
    let both = _mm256_packus_epi32(fours(low), fours(high));
    let eights = _mm256_madd_epi16(both, _mm256_set1_epi32(1 << 16 | 10_000));
    bytemuck::cast(eights)
}

impl Fields {
    #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt")]
    #[inline]
    fn find<const INDEXED: bool>(window: &[u8; WINDOW], separator: u8) -> Option<Self> {
        let line = &window[BEFORE..];
        let (first, second) = (load(line), load(&line[32..]));
        let mask = |first, second| {
            let (low, high) = (_mm256_movemask_epi8(first), _mm256_movemask_epi8(second));
            u64::from(low as u32) | u64::from(high as u32) << 32
        };
        let is_digit = |bytes| {
            let shifted = _mm256_add_epi8(bytes, _mm256_set1_epi8((128 - b'0') as i8));
            _mm256_cmpgt_epi8(_mm256_set1_epi8(-128 + 10), shifted)
        };
        let is_feed = |bytes| _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(b'\n' as i8));
        // The next line's start depends on nothing else, so the processor overlaps the lines.
        let feed = mask(is_feed(first), is_feed(second)).trailing_zeros() as usize;
        if feed >= 63 {
            return None;
        }
        let end = feed - usize::from(window[BEFORE + feed - 1] == b'\r' && feed > 0);
        // Each byte that is no digit is struck off as it is accounted for. None may be left.
        let mut others = !mask(is_digit(first), is_digit(second)) | u64::MAX << end;
        let next = |others: u64| others.trailing_zeros() as usize % 64;
        let strike = |others: u64, is_there: bool| others & others.wrapping_sub(is_there.into());

        let (mut row_end, mut column_end, mut start) = (1, 3, 0);
        if INDEXED {
            (row_end, column_end) = (next(others), next(strike(others, true)));
            let separates = |at: usize| (line[at] == separator) | (line[at] == b'\t');
            if !(separates(row_end) && separates(column_end)) {
                return None;
            }
            (others, start) = (strike(strike(others, true), true), column_end + 1);
        }
        let negative = line[start] == b'-';
        others = strike(others, negative);
        let (whole_start, point) = (start + usize::from(negative), next(others));
        let counts =
            [row_end, column_end.wrapping_sub(row_end + 1), point.wrapping_sub(whole_start)];
        let fields = |letter: usize, [fraction, exponent]: [usize; 2], sign| Self {
            ends: [row_end, column_end, point, end, letter].map(|at| at as u8),
            digits: [counts[0], counts[1], counts[2], exponent, fraction].map(|n| n as u8),
            negative,
            negative_exponent: sign == b'-',
            length: feed as u8 + 1,
        };
        // Each of these must have one to eight digits.
        if counts.iter().fold(0, |spread, count| spread | count.wrapping_sub(1)) >= 8 || point > end
        {
            return None;
        } else if point == end {
            return Some(fields(end, [0; 2], b'+'));
        }
        let has_point = line[point] == b'.';
        others = strike(others, has_point);
        let letter = next(others);
        let (marked, sign) = (line[letter] | 0x20 == b'e', line[letter + 1]);
        let signed = marked & ((sign == b'-') | (sign == b'+'));
        let fraction = letter - point - usize::from(has_point);
        let exponent = end - letter - usize::from(marked) - usize::from(signed);
        let is_usual = next(strike(strike(others, marked), signed)) == end
            && exponent.wrapping_sub(marked.into()) < 8
            && counts[2] + fraction - usize::from(line[whole_start] == b'0') <= 19;
        is_usual.then(|| fields(letter, [fraction, exponent], sign))
    }

    /// The row, the column and the value.
    #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt")]
    #[inline]
    fn convert<const INDEXED: bool>(&self, window: &[u8; WINDOW]) -> Option<(u32, u32, f64)> {
        // Each field is loaded by its end, and what stands before its digits is masked away.
        const KEEP: [[u8; 32]; 2] = [[0; 32], [0x0f; 32]];
        let ending = |field: usize| &window[usize::from(self.ends[field] % 64)..][..BEFORE];
        let word = |bytes: &[u8]| i64::from_le_bytes(bytes[24..].try_into().expect("of 32 bytes"));
        let kept =
            |field: usize| &KEEP.as_flattened()[usize::from(self.digits[field] % 32)..][..32];
        let group = |field: usize| word(ending(field)) & word(kept(field));
        let index = |field: usize| if INDEXED { group(field) } else { 0 };
        let [row, column, _, high, whole, exponent, middle, low] = groups(
            _mm256_set_epi64x(group(3), group(2), index(1), index(0)),
            _mm256_and_si256(load(ending(4)), load(kept(4))),
        );
        let signed = |bits: u64| f64::from_bits(bits | u64::from(self.negative) << 63);
        if self.digits[3] | self.digits[4] == 0 {
            return Some((row, column, signed(f64::from(whole).to_bits())));
        }
        let fraction = u64::from(high) * TENS[16] + u64::from(middle) * TENS[8] + u64::from(low);
        let mantissa = u64::from(whole) * TENS[usize::from(self.digits[4])] + fraction;
        let exponent = i64::from(exponent) * (1 - 2 * i64::from(self.negative_exponent));
        let bits = nearest(mantissa, exponent - i64::from(self.digits[4]))?;
        Some((row, column, signed(bits * u64::from(mantissa != 0))))
    }
}

/// The bits of `mantissa` × 10^`exponent`, unless it lies too near the middle of two `f64`s to
/// tell. This is the first step of Lemire, "Number parsing at a gigabyte per second" (2021).
#[inline(always)]
fn nearest(mantissa: u64, exponent: i64) -> Option<u64> {
    let (power, scale) = *POWERS.get(usize::try_from(exponent + REACH as i64).ok()?)?;
    let zeros = (mantissa | 1).leading_zeros();
    // The exact product lies in [high, high + 3).
    let high = ((u128::from(mantissa << zeros) * u128::from(power)) >> 64) as u64;
    let dropped = 10 + (high >> 63) as i32;
    let (rest, half) = (high & ((1 << dropped) - 1), 1_u64 << (dropped - 1));
    let rounded = (high >> dropped) + u64::from(rest > half);
    // The leading bit of `rounded` adds one to the exponent, and a carry out of it another.
    let biased = 1022 + 52 + 64 + dropped + scale - zeros as i32;
    (half.wrapping_sub(rest) > 2).then_some(((biased as u64) << 52) + rounded)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Default)]
    struct Records {
        indices: [Vec<u32>; 2],
        values: Vec<f64>,
    }

    /// What is made of a line between others, if it is taken.
    fn parse<const INDEXED: bool>(line: &str) -> Option<Records> {
        let text = format!("{}\n{line}\n{}", "9".repeat(BEFORE), "7".repeat(WINDOW));
        let format = Format { separator: b' ', base: 1, size: [1 << 30; 2] };
        let mut records = Records::default();
        let end = take::<INDEXED>(
            text.as_bytes(),
            BEFORE + 1,
            &format,
            (&mut records.indices, &mut records.values),
        );
        assert_eq!(end, BEFORE + 1 + records.values.len() * (line.len() + 1), "{line}");
        (records.values.len() == 1).then_some(records)
    }

    /// Tells whether the number was taken.
    fn check(number: &str) -> bool {
        let expected = number.parse().ok().map(f64::to_bits);
        let indexed = parse::<true>(&format!("12345678\t9 {number}\r"));
        assert!(indexed.iter().all(|records| records.indices == [[12_345_677], [8]]));
        for records in [&indexed, &parse::<false>(number)].into_iter().flatten() {
            assert_eq!(Some(records.values[0].to_bits()), expected, "{number}");
        }
        indexed.is_some()
    }

    #[test]
    fn every_number_has_the_bits_that_the_standard_library_gives() {
        let edges = "0 -0 -0.0 0e999 1. 1.e2 .5 +1 12345678.5 123456789 1e-324 1e309 1e0000000001 \
                     9.999999999999999999 0.9999999999999999999 99.999999999999999999 1e23";
        edges.split(' ').for_each(|number| _ = check(number));

        let (mut state, mut taken, count) = (1_u64, 0, 30_000);
        for k in 0..count {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            let moderate = (state as i64) as f64 / 2f64.powi(40 + k as i32 % 30);
            taken += usize::from(check(&format!("{moderate:E}")));
            check(&format!("{moderate:.0$}", k % 25));
            check(&format!("{:.1$e}", f64::from_bits(state & !(1 << 52)), k % 21));
            // Odd integers of 54 bits lie exactly between two neighbours.
            let tie = (state >> 10 | 1 << 53 | 1).to_string();
            for tail in ["", "0", "01"] {
                check(&format!("{}.{}{tail}e{}", &tie[..1], &tie[1..], tie.len() - 1));
            }
        }
        assert!(taken > count * 98 / 100 || !is_x86_feature_detected!("avx2"));
    }

    #[test]
    fn no_short_line_is_taken_for_what_it_is_not() {
        const PIECES: [&str; 7] = ["", "3", " ", "-", ".", "e", "+"];
        for code in 0..7_usize.pow(6) {
            let line: String = (0..6).map(|place| PIECES[code / 7_usize.pow(place) % 7]).collect();
            check(&line);
            if parse::<true>(&line).is_some() {
                let fields: Vec<_> = line.split(' ').collect();
                assert!(
                    fields.len() == 3 && fields.iter().all(|field| field.starts_with(['3', '-']))
                );
                assert!(fields[..2].iter().all(|index| index.parse::<u32>().is_ok()), "{line}");
            }
        }
    }
}
