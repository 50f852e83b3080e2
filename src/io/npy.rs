//! NumPy's `.npy`: a Python dictionary that describes an array, then its bytes.

use std::io::{self, Write};

use super::content::Array;
use super::error::{Fault, Parsed, quote};
use super::source::Source;
use crate::tuning::files::BINARY_BATCH;

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

/// An array whose header has been read.
pub(super) struct Npy<'a> {
    source: Source<'a>,
    pub shape: Vec<usize>,
    pub by_columns: bool,
    big_endian: bool,
    /// NumPy's letter for the kind of element.
    kind: u8,
    width: usize,
}

/// What follows a key, up to the end of the header.
fn after<'h>(header: &'h str, key: &str) -> Option<&'h str> {
    Some(header.split_once(key)?.1.split_once(':')?.1.trim_start())
}

impl<'a> Npy<'a> {
    pub fn open(mut source: Source<'a>) -> Parsed<Self> {
        let damaged = || Fault::new("the header of the NumPy array is damaged or cut short");
        let (mut start, mut header) = (Vec::new(), Vec::new());
        let long = match source.peek(7)?.strip_prefix(MAGIC) {
            Some([1]) => false,
            Some([2 | 3]) => true,
            Some([version]) => {
                return Err(Fault::new(format!("version {version} of NumPy's format is not read")));
            }
            _ => return Err(damaged()),
        };
        if !source.append(if long { 12 } else { 10 }, &mut start)? {
            return Err(damaged());
        }
        let length = start[8..].iter().rfold(0, |length, &byte| length << 8 | usize::from(byte));
        if length > 1 << 20 || !source.append(length, &mut header)? {
            return Err(damaged());
        }
        let header = String::from_utf8_lossy(&header);
        let shape = after(&header, "shape").and_then(|rest| {
            let sizes = rest.strip_prefix('(')?.split_once(')')?.0.split(',').map(str::trim);
            sizes.filter(|n| !n.is_empty()).map(|n| n.trim_end_matches('L').parse().ok()).collect()
        });
        let order = after(&header, "fortran_order")
            .filter(|order| order.starts_with("True") || order.starts_with("False"));
        let (Some(shape), Some(order), Some(descr)) = (shape, order, after(&header, "descr"))
        else {
            return Err(damaged());
        };
        let descr = descr.split(['\'', '"']).nth(1).filter(|_| !descr.starts_with('['));
        let descr = descr.unwrap_or("a record");
        let width = descr.get(2..).and_then(|width| width.parse().ok()).unwrap_or(0);
        let (big_endian, kind) = match (descr.as_bytes(), width) {
            ([order, kind @ b'f', ..], 4 | 8 | 16)
            | ([order, kind @ b'c', ..], 8 | 16 | 32)
            | ([order, kind @ (b'i' | b'u' | b'b'), ..], 1 | 2 | 4 | 8)
            | ([order, kind @ (b'S' | b'U'), ..], 1..16) => (*order == b'>', *kind),
            _ => return Err(not_numbers(&quote(descr.as_bytes()))),
        };
        Ok(Self { source, shape, by_columns: order.starts_with("True"), big_endian, kind, width })
    }

    pub fn is_complex(&self) -> bool {
        self.kind == b'c'
    }

    /// The numbers in one element: 1 if it is real, and 2 if it is complex.
    fn parts(&self) -> usize {
        1 + usize::from(self.is_complex())
    }

    /// The number of elements that the header gives.
    pub fn count(&self) -> usize {
        self.shape.iter().fold(1, |count, &size| count.saturating_mul(size))
    }

    /// Every element as it is stored, with real and imaginary parts in turn.
    pub fn numbers(mut self) -> Parsed<Vec<f64>> {
        let numbers = self.next_numbers(self.count())?;
        self.finish().map(|()| numbers)
    }

    /// The first `count` elements, of which there must be as many. The rest is checked, but not held.
    pub fn first(mut self, count: usize) -> Parsed<Vec<f64>> {
        let numbers = self.next_numbers(count)?;
        self.shape = vec![self.count() - count];
        self.for_each(|_, _| ()).map(|()| numbers)
    }

    /// Visits every element with its position in the file, and holds only a few at a time.
    pub fn for_each(mut self, mut visit: impl FnMut(usize, &[f64])) -> Parsed<()> {
        let count = self.count();
        self.source.check_holds(count.saturating_mul(self.width), &format!("{count} values"))?;
        for start in (0..count).step_by(BINARY_BATCH) {
            let numbers = self.next_numbers(BINARY_BATCH.min(count - start))?;
            (start..).zip(numbers.chunks(self.parts())).for_each(|(at, value)| visit(at, value));
        }
        self.finish()
    }

    /// The next `count` elements.
    fn next_numbers(&mut self, count: usize) -> Parsed<Vec<f64>> {
        if matches!(self.kind, b'S' | b'U') {
            return Err(not_numbers("text"));
        }
        let (count, width) = (count.saturating_mul(self.parts()), self.width / self.parts());
        let (big_endian, kind) = (self.big_endian, self.kind);
        if width == 16 {
            let bits = if big_endian { u128::from_be_bytes } else { u128::from_le_bytes };
            let decode = if cfg!(target_arch = "x86_64") { from_extended } else { from_quadruple };
            return self.source.numbers(count, width, "values", |bytes| {
                decode(bits(std::array::from_fn(|k| bytes[k])))
            });
        }
        self.source.numbers(count, width, "values", |bytes| {
            let shift_in = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
            let bits = match big_endian {
                true => bytes.iter().fold(0, shift_in),
                false => bytes.iter().rfold(0, shift_in),
            };
            let unused = 64 - 8 * width;
            match (kind, width) {
                (b'f' | b'c', 4) => f32::from_bits(bits as u32).into(),
                (b'f' | b'c', _) => f64::from_bits(bits),
                (b'i', _) => ((bits << unused) as i64 >> unused) as f64,
                _ => bits as f64,
            }
        })
    }

    /// Reading to the end also verifies the checksum of a packed file.
    fn finish(mut self) -> Parsed<()> {
        match self.source.peek(1)? {
            [] => Ok(()),
            _ => Err(Fault::new("there is more in the file than the one array")),
        }
    }

    /// The letters of a short string.
    pub fn word(mut self) -> Parsed<Vec<u8>> {
        Ok(self.source.peek(64)?.iter().copied().filter(|&byte| byte != 0).collect())
    }

    pub fn array(self) -> Parsed<Array> {
        let (by_columns, complex) = (self.by_columns, self.is_complex());
        let [rows, columns] = match self.shape[..] {
            [] => [1, 1],
            [rows] => [rows, 1],
            [rows, columns] => [rows, columns],
            _ => return Err(Fault::new("the array has more than two dimensions: ravel it first")),
        };
        let values = self.numbers()?;
        Ok(match by_columns {
            true => Array { size: [rows, columns], values, complex },
            false => Array { size: [columns, rows], values, complex }.transposed(),
        })
    }
}

fn not_numbers(what: &str) -> Fault {
    Fault::new(format!(
        "the array's type is {what}, which is not read; \
         save float64, or a sparse matrix with `scipy.sparse.save_npz`"
    ))
}

/// Rounds a `longdouble` of x86, which has 80 bits and padding. The header does not name the layout,
/// so it is taken to be this machine's, as NumPy takes it.
fn from_extended(bits: u128) -> f64 {
    from_long_double((bits >> 64) as u16, bits as u64)
}

/// Rounds a `longdouble` of other machines, which is IEEE 754's binary128.
fn from_quadruple(bits: u128) -> f64 {
    from_long_double((bits >> 112) as u16, 1 << 63 | (bits >> 49) as u64)
}

/// `head` holds the sign and 15 bits of exponent. The `significand` has one bit before its point.
fn from_long_double(head: u16, significand: u64) -> f64 {
    let magnitude = match i32::from(head & 0x7fff) - 16383 {
        16384 if significand << 1 != 0 => f64::NAN,
        1024.. => f64::INFINITY,
        ..-1100 => 0.0,
        // Two factors keep each power within the normal range.
        power => significand as f64 * 2f64.powi(power / 2 - 63) * 2f64.powi(power - power / 2),
    };
    if head >> 15 == 0 { magnitude } else { -magnitude }
}

/// Begins a file of little-endian doubles that stand column after column. One column has one axis.
pub(super) fn write_header(
    out: &mut dyn Write,
    [rows, columns]: [usize; 2],
    complex: bool,
) -> io::Result<()> {
    let descr = if complex { "<c16" } else { "<f8" };
    let (order, shape) = match columns {
        1 => ("False", format!("{rows},")),
        _ => ("True", format!("{rows}, {columns}")),
    };
    let header = format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': ({shape}), }}");
    // The signature, the version and the length take 10 bytes, and the data start at a multiple of 64.
    let length = (10 + header.len() + 1).next_multiple_of(64) - 10;
    out.write_all(&[MAGIC, &[1, 0], &(length as u16).to_le_bytes()].concat())?;
    writeln!(out, "{header:0$}", length - 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_doubles_are_rounded_in_both_layouts() {
        for (extended, quadruple, value) in [
            (0xdead_0000_0000_0000_0000_0000, 0, 0.0),
            (0xc001_d000_0000_0000_0000, 0xc001_a000 << 96, -6.5),
            (0x3ffb_cccc_cccc_cccc_cccd, 0x3ffb_9999_9999_9999_9999_9999_9999_999a, 0.1),
            (0x3c01_8000_0000_0000_0000, 0x3c01 << 112, f64::MIN_POSITIVE),
            (0x43fe_ffff_ffff_ffff_f800, 0x43fe_ffff_ffff_ffff_f000 << 48, f64::MAX),
            (0x7fff_8000_0000_0000_0000, 0x7fff << 112, f64::INFINITY),
        ] {
            assert_eq!([from_extended(extended), from_quadruple(quadruple)], [value; 2]);
        }
        assert!(
            from_extended(0x7fff_c000 << 48).is_nan() && from_quadruple(0x7fff_8000 << 96).is_nan()
        );
    }
}
