//! NumPy's `.npy`: a Python dictionary that describes an array, then its bytes.

use super::content::Array;
use super::error::{Fault, Parsed, quote};
use super::source::Source;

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
            ([order, kind @ b'f', ..], 4 | 8)
            | ([order, kind @ b'c', ..], 8 | 16)
            | ([order, kind @ (b'i' | b'u' | b'b'), ..], 1 | 2 | 4 | 8)
            | ([order, kind @ (b'S' | b'U'), ..], 1..16) => (*order == b'>', *kind),
            _ => return Err(not_numbers(&quote(descr.as_bytes()))),
        };
        Ok(Self { source, shape, by_columns: order.starts_with("True"), big_endian, kind, width })
    }

    pub fn is_complex(&self) -> bool {
        self.kind == b'c'
    }

    /// Every element as it is stored, with real and imaginary parts in turn.
    pub fn numbers(mut self) -> Parsed<Vec<f64>> {
        if matches!(self.kind, b'S' | b'U') {
            return Err(not_numbers("text"));
        }
        let parts = 1 + usize::from(self.is_complex());
        let count = self.shape.iter().fold(parts, |count, &size| count.saturating_mul(size));
        let (big_endian, kind, width) = (self.big_endian, self.kind, self.width / parts);
        let numbers = self.source.numbers(count, width, "values", |bytes| {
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
        })?;
        // Reading to the end also verifies the checksum of a gzipped file.
        match self.source.peek(1)? {
            [] => Ok(numbers),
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
