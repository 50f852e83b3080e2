//! SciPy's `.npz`: a zip file of the arrays of a sparse matrix, or of dense arrays.

use std::io::Read;

use super::content::{Content, Data, Shape};
use super::entries::{Entries, Symmetry, check_size, expand_starts};
use super::error::{Fault, Parsed, quote};
use super::npy::Npy;
use super::source::Source;
use super::zip::{self, Member};

/// The names by which one of several arrays is known, likeliest first.
const MATRICES: &[&str] = &["A", "J", "matrix"];
const VECTORS: &[&str] = &["b", "rhs"];

/// What the name of the first member suggests.
pub(super) fn shape(start: &[u8]) -> Option<Shape> {
    let name = start.get(30..)?.get(..usize::from(start[26]))?.strip_suffix(b".npy")?;
    let sparse = ["indices", "indptr", "row", "col", "coords", "offsets", "format", "data"];
    let is_matrix = sparse.iter().chain(MATRICES).any(|known| known.as_bytes() == name);
    Some(if is_matrix { Shape::Square } else { Shape::Vectors })
}

struct Arrays<'a>(Vec<Member<'a>>);

/// Reads an archive. `length` is the length of the vectors expected, or `None` if a matrix is.
pub(super) fn read(mut source: Source, length: Option<usize>) -> Parsed<Content> {
    let mut archive = Vec::new();
    source.read_to_end(&mut archive)?;
    let mut members = zip::members(&archive, length.unwrap_or(0))?;
    members.retain(|member| member.name.ends_with(b".npy"));
    let arrays = Arrays(members);
    let named = |names: &[&'static str]| names.iter().copied().find(|name| arrays.has(name));
    let dense = |array: Parsed<Npy>| Parsed::Ok(Content::from(Data::Dense(array?.array()?)));
    let usual = if length.is_some() { VECTORS } else { MATRICES };
    let mut content = match (&arrays.0[..], named(usual)) {
        (_, Some(name)) if length.is_some() => return dense(arrays.open(name)),
        _ if arrays.has("format") => arrays.sparse(),
        (_, Some(name)) => dense(arrays.open(name)),
        ([only], _) => return dense(only.open().and_then(Npy::open)),
        ([], _) => Err(Fault::new(
            "this is a zip file without NumPy arrays: unpack it, or save a spreadsheet as CSV",
        )),
        _ if arrays.has("indptr") => Err(Fault::new(
            "nothing says whether `indptr` is of rows or columns: use `scipy.sparse.save_npz`",
        )),
        _ => Err(Fault::new(format!("there are several arrays, and none is `{}`", usual[0]))),
    }?;
    match named(VECTORS).map(|name| arrays.open(name)?.array()).transpose() {
        Ok(rhs) => content.rhs = rhs,
        Err(fault) => {
            content.warnings.push(format!("the file's vector is left out: {}", fault.cause))
        }
    }
    Ok(content)
}

fn mismatch() -> Fault {
    Fault::new("the sizes of the sparse matrix's arrays do not agree")
}

impl<'a> Arrays<'a> {
    /// An array that is added again replaces the earlier one.
    fn find(&self, name: &str) -> Option<&Member<'a>> {
        self.0.iter().rfind(|member| member.name.strip_suffix(b".npy") == Some(name.as_bytes()))
    }

    fn has(&self, name: &str) -> bool {
        self.find(name).is_some()
    }

    fn open(&self, name: &str) -> Parsed<Npy<'a>> {
        let member = self.find(name).ok_or(Fault::new(format!("the array `{name}` is missing")))?;
        Npy::open(member.open()?)
    }

    /// An array of whole numbers below a limit.
    fn indices(&self, name: &str, limit: usize) -> Parsed<Vec<usize>> {
        let index = |(at, k): (usize, f64)| match k >= 0.0 && k < limit as f64 && k.fract() == 0.0 {
            true => Ok(k as usize),
            false => Err(Fault::new(format!("`{name}[{at}]` is {k}, which is out of range"))),
        };
        self.open(name)?.numbers()?.into_iter().enumerate().map(index).collect()
    }

    /// The outer and inner index of each of `count` entries in compressed rows or columns.
    fn compressed(&self, [outer, inner]: [usize; 2], count: usize) -> Parsed<[Vec<u32>; 2]> {
        let starts = self.indices("indptr", count + 1)?;
        let indices = narrow(&self.indices("indices", inner)?);
        if starts.len() != outer + 1 || indices.len() != count {
            return Err(mismatch());
        }
        Ok([expand_starts(&starts, count, "pointers in `indptr`")?, indices])
    }

    fn sparse(&self) -> Parsed<Content> {
        let axes = self.indices("shape", usize::MAX)?;
        let size @ [rows, columns] = match axes[..] {
            [rows, columns] => [rows, columns],
            [rows] => [rows, 1],
            _ => return Err(Fault::new("the sparse array has more than two dimensions")),
        };
        check_size(size).map_err(Fault::new)?;
        let data = self.open("data")?;
        let (shape, by_columns) = (data.shape.clone(), data.by_columns);
        let mut entries = Entries::empty(size, data.is_complex(), Symmetry::General);
        let (values, parts) = (data.numbers()?, entries.parts());
        let count = values.len() / parts;
        // The value at a place in `data`, whose shape is padded to three dimensions.
        let value = |[a, b, c]: [usize; 3], [na, nb, nc]: [usize; 3]| {
            let at = if by_columns { (c * nb + b) * na + a } else { (a * nb + b) * nc + c };
            &values[parts * at..][..parts]
        };
        let mut block_size = None;
        match (&self.open("format")?.word()?[..], &shape[..]) {
            // With one axis, CSR holds a single row, which is taken as a column.
            (b"csr", [_]) if axes.len() == 2 => {
                (entries.indices, entries.values) = (self.compressed(size, count)?, values)
            }
            (b"csr" | b"csc", [_]) => {
                let [outer, inner] = self.compressed([columns, rows], count)?;
                (entries.indices, entries.values) = ([inner, outer], values);
            }
            (b"coo", [_]) => {
                (entries.indices, entries.values) = (self.coordinates(size, count)?, values)
            }
            (b"bsr", &[blocks, height @ (1..), width @ (1..)])
                if rows % height + columns % width == 0 =>
            {
                let [outer, inner] = self.compressed([rows / height, columns / width], blocks)?;
                for at in 0..count {
                    let place @ [k, i, j] = [at / width / height, at / width % height, at % width];
                    let (i, j) = (outer[k] as usize * height + i, inner[k] as usize * width + j);
                    entries.push(i, j, value(place, [blocks, height, width]));
                }
                block_size = Some(height).filter(|&size| size == width && size > 1);
            }
            (b"dia", &[diagonals, length]) => {
                let offsets = self.open("offsets")?.numbers()?;
                if offsets.len() != diagonals {
                    return Err(mismatch());
                }
                for (k, j) in (0..count).map(|at| (at / length, at % length)) {
                    let (i, value) =
                        (j as f64 - offsets[k], value([0, k, j], [1, diagonals, length]));
                    let inside = j < columns && i >= 0.0 && i < rows as f64;
                    if inside && value.iter().any(|&part| part != 0.0) {
                        entries.push(i as usize, j, value);
                    }
                }
            }
            (b"csr" | b"csc" | b"coo" | b"bsr" | b"dia", _) => return Err(mismatch()),
            (other, _) => return Err(Fault::new(format!("{} is no sparse format", quote(other)))),
        }
        Ok(Content { block_size, ..Data::Sparse(entries).into() })
    }

    fn coordinates(&self, size: [usize; 2], count: usize) -> Parsed<[Vec<u32>; 2]> {
        let indices = if self.has("coords") {
            let both = self.open("coords")?.array()?.transposed().values;
            let mut rows: Vec<_> = both.iter().map(|&k| k as i64 as usize).collect();
            let columns = if rows.len() > count { rows.split_off(count) } else { vec![0; count] };
            [rows, columns]
        } else {
            [self.indices("row", size[0])?, self.indices("col", size[1])?]
        };
        let fits = |axis: usize| {
            indices[axis].len() == count && indices[axis].iter().all(|&index| index < size[axis])
        };
        (fits(0) && fits(1)).then(|| indices.each_ref().map(|k| narrow(k))).ok_or_else(mismatch)
    }
}

fn narrow(indices: &[usize]) -> Vec<u32> {
    indices.iter().map(|&index| index as u32).collect()
}
