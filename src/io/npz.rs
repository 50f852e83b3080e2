//! SciPy's `.npz`: a zip file of the arrays of a sparse matrix, or of dense arrays.

use super::content::{Content, Data, Expected, Shape, check_fit};
use super::entries::{Entries, Symmetry, check_proportion, check_size, expand_starts};
use super::error::{Fault, Parsed, quote};
use super::folder::NO_RIGHT_HAND_SIDES;
use super::npy::Npy;
use super::source::{Source, check_expansion};
use super::zip::{self, Member};
use crate::exec::memory::{CollectVec, Grow};

/// The names by which one of several arrays is known, likeliest first.
const MATRICES: &[&str] = &["A", "J", "matrix"];
const VECTORS: &[&str] = &["b", "rhs"];
const POINTS: &[&str] = &["coordinates", "coords"];

struct Arrays<'a> {
    members: Vec<Member<'a>>,
    /// The bytes of the archive.
    packed: u64,
    /// How many values an array may have, however well they pack.
    room: usize,
}

/// Judges an archive by the names and headers of its arrays, in whatever order they stand.
pub(super) fn shape(mut source: Source) -> Parsed<Shape> {
    let archive = source.rest()?;
    let arrays = Arrays::of(&archive, 0)?;
    Ok(match &arrays.members[..] {
        _ if arrays.has("format") => match arrays.indices("shape", usize::MAX)?[..] {
            [rows, columns] if rows == columns => Shape::Square,
            _ => Shape::Vectors,
        },
        _ if arrays.named(MATRICES).is_some() || arrays.has("indptr") => Shape::Square,
        [] => return Err(no_arrays()),
        [only] => Shape::of_array(&Npy::open(only.open()?)?.shape),
        _ => arrays.system_by_shape().map_or(Shape::Vectors, |_| Shape::Square),
    })
}

/// Reads an archive.
pub(super) fn read(mut source: Source, expected: Expected) -> Parsed<Content> {
    let (usual, room) = match expected {
        Expected::Matrix { .. } => (MATRICES, None),
        Expected::Vectors(length) => (VECTORS, Some(length)),
        Expected::Points(unknowns) => (POINTS, Some(unknowns)),
    };
    let archive = source.rest()?;
    let mut arrays = Arrays::of(&archive, room.unwrap_or(0))?;
    let dense = |array: Parsed<Npy>| Parsed::Ok(Content::from(Data::Dense(array?.array()?)));
    let mut rhs = arrays.named(VECTORS);
    let mut content = match (&arrays.members[..], arrays.named(usual)) {
        (_, Some(name)) if room.is_some() => return dense(arrays.open(name)),
        _ if arrays.has("format") => arrays.sparse(expected.length()),
        (_, Some(name)) => dense(arrays.open(name)),
        ([only], _) => return dense(arrays.unpack(only)),
        ([], _) => Err(no_arrays()),
        _ if arrays.has("indptr") => Err(Fault::new(
            "nothing says whether `indptr` is of rows or columns: use `scipy.sparse.save_npz`",
        )),
        _ => {
            let unknown =
                || Fault::new(format!("there are several arrays, and none is `{}`", usual[0]));
            let names @ [matrix, vector] = arrays.system_by_shape().ok_or_else(unknown)?;
            rhs = Some(vector);
            let [a, b] = names.map(|name| quote(name.as_bytes()));
            let warning = format!(
                "by their shapes, {a} is taken as the matrix and {b} as the right-hand side"
            );
            Ok(Content { warnings: vec![warning], ..dense(arrays.open(matrix))? })
        }
    }?;
    arrays.room = content.data.size()[0];
    match rhs.map(|name| arrays.open(name)?.array()).transpose() {
        Ok(rhs) => content.rhs = rhs,
        Err(fault) => {
            content.warnings.push(format!("the file's vector is left out: {}", fault.cause))
        }
    }
    Ok(content)
}

fn no_arrays() -> Fault {
    Fault::new("this is a zip file without NumPy arrays: unpack it, or save a spreadsheet as CSV")
}

fn mismatch() -> Fault {
    Fault::new("the sizes of the sparse matrix's arrays do not agree")
}

impl<'a> Arrays<'a> {
    fn of(archive: &'a [u8], room: usize) -> Parsed<Self> {
        let mut members = zip::members(archive)?;
        members.retain(|member| member.name.ends_with(b".npy"));
        Ok(Self { members, packed: archive.len() as u64, room })
    }

    /// An array that is added again replaces the earlier one.
    fn find(&self, name: &str) -> Option<&Member<'a>> {
        self.members
            .iter()
            .rfind(|member| member.name.strip_suffix(b".npy") == Some(name.as_bytes()))
    }

    fn has(&self, name: &str) -> bool {
        self.find(name).is_some()
    }

    fn named(&self, names: &[&'a str]) -> Option<&'a str> {
        names.iter().copied().find(|name| self.has(name))
    }

    /// The names of the only square array and of its right-hand side, which has a usual name or is
    /// the only vector that fits.
    fn system_by_shape(&self) -> Option<[&'a str; 2]> {
        let describe = |member: &Member<'a>| {
            let name = str::from_utf8(member.name).ok()?.strip_suffix(".npy")?;
            Some((name, member.open().and_then(Npy::open).ok()?.shape))
        };
        let all = self.members.iter().filter_map(describe);
        let (squares, mut others): (Vec<_>, Vec<_>) =
            all.partition(|(_, axes)| Shape::of_array(axes) == Shape::Square);
        let [(matrix, axes)] = &squares[..] else { return None };
        others.retain(|(name, other)| {
            other.first() == axes.first() && !NO_RIGHT_HAND_SIDES.contains(name)
        });
        let only = if let [(name, _)] = others[..] { Some(name) } else { None };
        Some([matrix, self.named(VECTORS).or(only)?])
    }

    fn unpack(&self, member: &Member<'a>) -> Parsed<Npy<'a>> {
        let source = member.open()?;
        check_expansion(self.packed, member.size, self.room, "save it without compression")?;
        Npy::open(source)
    }

    fn open(&self, name: &str) -> Parsed<Npy<'a>> {
        let member = self.find(name).ok_or(Fault::new(format!("the array `{name}` is missing")))?;
        self.unpack(member)
    }

    /// An array of whole numbers below a limit.
    fn indices(&self, name: &str, limit: usize) -> Parsed<Vec<usize>> {
        checked(name, self.open(name)?.numbers()?, limit)
    }

    /// The outer and inner index of each entry in compressed rows or columns. The arrays have `room`
    /// for so many entries, and whatever follows those in use means nothing.
    fn compressed(&self, [outer, inner]: [usize; 2], room: usize) -> Parsed<[Vec<u32>; 2]> {
        if self.open("indptr")?.count() != outer + 1 {
            return Err(mismatch());
        }
        let starts = self.indices("indptr", room.saturating_add(1))?;
        let (count, indices) = (starts[outer], self.open("indices")?);
        if indices.count() < count || indices.is_complex() {
            return Err(mismatch());
        }
        let indices = narrow(&checked("indices", indices.first(count)?, inner)?);
        Ok([expand_starts(&starts, count, "pointers in `indptr`")?, indices])
    }

    /// `length` is the length of the vectors expected, or `None` if a matrix is.
    fn sparse(&mut self, length: Option<usize>) -> Parsed<Content> {
        let axes = self.indices("shape", usize::MAX)?;
        let size @ [rows, columns] = match axes[..] {
            [rows, columns] => [rows, columns],
            [rows] => [rows, 1],
            _ => return Err(Fault::new("the sparse array has more than two dimensions")),
        };
        check_size(size).map_err(Fault::new)?;
        let format = self.open("format")?.word()?;
        // Constant values pack a thousandfold, so only the matrix's size can bound them.
        self.room = rows.saturating_mul(columns);
        let data = self.open("data")?;
        let (shape, by_columns, count) = (data.shape.clone(), data.by_columns, data.count());
        match length {
            Some(length) => check_fit(size, length)?,
            None => check_proportion(size, count)?,
        }
        let mut entries = Entries::empty(size, data.is_complex(), Symmetry::General);
        let mut block_size = None;
        match (&format[..], &shape[..]) {
            (b"csr" | b"csc", [_]) => {
                // With one axis, CSR holds a single row, which is taken as a column.
                let by_rows = format == b"csr" && axes.len() == 2;
                entries.indices =
                    self.compressed(if by_rows { size } else { [columns, rows] }, count)?;
                if !by_rows {
                    entries.indices.reverse();
                }
                entries.values = data.first(entries.count())?;
            }
            (b"coo", [_]) => {
                (entries.indices, entries.values) =
                    (self.coordinates(size, count)?, data.numbers()?)
            }
            (b"bsr", &[blocks, height @ (1..), width @ (1..)])
                if rows % height + columns % width == 0 =>
            {
                let [outer, inner] = self.compressed([rows / height, columns / width], blocks)?;
                data.for_each(|at, value| {
                    let [k, i, j] = place(at, [blocks, height, width], by_columns);
                    if let (Some(&row), Some(&column)) = (outer.get(k), inner.get(k)) {
                        entries.push(row as usize * height + i, column as usize * width + j, value);
                    }
                })?;
                block_size = Some(height).filter(|&size| size == width && size > 1);
            }
            (b"dia", &[diagonals, length]) => {
                let offsets = self.open("offsets")?;
                if offsets.count() != diagonals {
                    return Err(mismatch());
                }
                let offsets = offsets.numbers()?;
                data.for_each(|at, value| {
                    let [_, k, j] = place(at, [1, diagonals, length], by_columns);
                    let i = j as f64 - offsets[k];
                    let inside = j < columns && i >= 0.0 && i < rows as f64;
                    if inside && value.iter().any(|&part| part != 0.0) {
                        entries.push(i as usize, j, value);
                    }
                })?;
            }
            (b"csr" | b"csc" | b"coo" | b"bsr" | b"dia", _) => return Err(mismatch()),
            (other, _) => return Err(Fault::new(format!("{} is no sparse format", quote(other)))),
        }
        Ok(Content { block_size, ..Data::Sparse(entries).into() })
    }

    fn coordinates(&self, size: [usize; 2], count: usize) -> Parsed<[Vec<u32>; 2]> {
        let indices = if self.has("coords") {
            if ![count, count.saturating_mul(2)].contains(&self.open("coords")?.count()) {
                return Err(mismatch());
            }
            let both = self.open("coords")?.array()?.transposed().values;
            let (rows, columns) = both.split_at(count);
            let [rows, mut columns] =
                [rows, columns].map(|part| part.iter().map(|&k| k as i64 as usize).collect_vec());
            columns.set_length(count, 0);
            [rows, columns]
        } else if [self.open("row")?.count(), self.open("col")?.count()] != [count; 2] {
            return Err(mismatch());
        } else {
            [self.indices("row", size[0])?, self.indices("col", size[1])?]
        };
        let fits = |axis: usize| {
            indices[axis].len() == count && indices[axis].iter().all(|&index| index < size[axis])
        };
        (fits(0) && fits(1)).then(|| indices.each_ref().map(|k| narrow(k))).ok_or_else(mismatch)
    }
}

/// The indices of the element at a position in the file, in an array of three axes.
fn place(at: usize, [first, second, third]: [usize; 3], by_columns: bool) -> [usize; 3] {
    match by_columns {
        true => [at % first, at / first % second, at / first / second],
        false => [at / third / second, at / third % second, at % third],
    }
}

/// The `numbers` of an array, which must be whole and below a limit.
fn checked(name: &str, numbers: Vec<f64>, limit: usize) -> Parsed<Vec<usize>> {
    let index = |(at, k): (usize, f64)| match k >= 0.0 && k < limit as f64 && k.fract() == 0.0 {
        true => Ok(k as usize),
        false => Err(Fault::new(format!("`{name}[{at}]` is {k}, which is out of range"))),
    };
    numbers.into_iter().enumerate().map(index).collect()
}

fn narrow(indices: &[usize]) -> Vec<u32> {
    indices.iter().map(|&index| index as u32).collect_vec()
}
