//! Matrix Market, after Boisvert, Pozo and Remington, NISTIR 5935 (1996).

use super::content::{Array, Content, Data};
use super::entries::{Entries, Symmetry, check_size};
use super::error::{Fault, Parsed, quote};
use super::fields::{Comma, comma_in, fields, is_blank, whole};
use super::reader::{Reader, Shape};
use super::records::{self, Layout, Rest, Role};
use super::text::{Text, lines};

/// What the first line declares.
#[derive(Clone, Copy)]
struct Banner {
    /// One for a vector, two for a matrix.
    axes: usize,
    sparse: bool,
    /// The numbers to a value: none in a pattern, two if it is complex.
    parts: usize,
    symmetry: Symmetry,
}

/// The words of a comment or banner, in lower case.
fn words(line: &[u8]) -> Vec<Vec<u8>> {
    let is_letter = |byte: &u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-');
    let words = line.split(|byte| !is_letter(byte)).filter(|word| !word.is_empty());
    words.take(8).map(<[u8]>::to_ascii_lowercase).collect()
}

/// The number of the line that is meant as a banner, if one of the first is.
pub(super) fn find_banner(start: &[u8]) -> Option<usize> {
    let is_banner = |line: &[u8]| {
        let words = words(line);
        let word = |at: usize| words.get(at).map_or(&[][..], Vec::as_slice);
        let declares = matches!(word(2), b"coordinate" | b"array");
        let marked = line.trim_ascii_start().starts_with(b"%%");
        word(0) == b"matrixmarket" && (marked || declares) || marked && declares
    };
    lines(start).take(100).position(is_banner).map(|before| before + 1)
}

fn choose<T: Copy>(word: Option<&Vec<u8>>, what: &str, known: &[(&str, T)]) -> Result<T, String> {
    let found = known.iter().find(|(name, _)| word.is_some_and(|word| word == name.as_bytes()));
    found.map(|(_, choice)| *choice).ok_or_else(|| {
        let names: Vec<_> = known.iter().map(|(name, _)| *name).collect();
        let word = word.map_or("missing".into(), |word| quote(word));
        format!("the banner's {what} is {word}, and must be one of: {}", names.join(", "))
    })
}

impl Banner {
    fn parse(line: &[u8]) -> Result<Self, String> {
        let words = words(line);
        if words.first().is_none_or(|word| word != b"matrixmarket") {
            return Err("the banner must begin with `%%MatrixMarket`".into());
        }
        let fields = [("real", 1), ("double", 1), ("integer", 1), ("unsigned-integer", 1)];
        let fields = [&fields[..], &[("complex", 2), ("pattern", 0)]].concat();
        let symmetries = [
            ("general", Symmetry::General),
            ("symmetric", Symmetry::Symmetric),
            ("skew-symmetric", Symmetry::Skew),
            ("hermitian", Symmetry::Hermitian),
        ];
        let banner = Self {
            axes: choose(words.get(1), "object", &[("matrix", 2), ("vector", 1)])?,
            sparse: choose(words.get(2), "format", &[("coordinate", true), ("array", false)])?,
            parts: choose(words.get(3), "field", &fields)?,
            symmetry: choose(words.get(4), "symmetry", &symmetries)?,
        };
        if banner.parts == 0 && !banner.sparse {
            return Err("an `array` cannot be a `pattern`".into());
        }
        Ok(banner)
    }

    /// The size, and the number of lines that follow.
    fn sizes(self, line: &[u8]) -> Result<([usize; 2], usize), String> {
        let numbers: Option<Vec<_>> = fields(line, Comma::Separates).take(4).map(whole).collect();
        let (size, count) = match (self.axes, self.sparse, numbers.as_deref()) {
            (2, true, Some(&[rows, columns, count])) => ([rows, columns], Some(count)),
            (2, false, Some(&[rows, columns])) => ([rows, columns], None),
            (1, true, Some(&[rows, count])) => ([rows, 1], Some(count)),
            (1, false, Some(&[rows] | &[rows, 1])) => ([rows, 1], None),
            _ => {
                let size = if self.axes == 2 { "rows columns" } else { "rows" };
                let count = if self.sparse { " entries" } else { "" };
                return Err(format!("{} is not a size line, `{size}{count}`", quote(line)));
            }
        };
        check_size(size)?;
        let [rows, columns] = size;
        let all = match self.symmetry {
            Symmetry::General => rows.saturating_mul(columns),
            _ if rows != columns => {
                return Err(format!("a {rows} × {columns} matrix cannot be symmetric"));
            }
            Symmetry::Skew => rows.saturating_mul(rows.saturating_sub(1)) / 2,
            _ => rows.saturating_mul(rows + 1) / 2,
        };
        Ok((size, count.unwrap_or(all)))
    }
}

/// The block size in DUNE's comment, `% ISTL_STRUCT blocked 3 3`.
fn block_size_in(comment: &[u8]) -> Option<usize> {
    if !matches!(comment.len(), 20..200) {
        return None;
    }
    match &words(comment)[..] {
        [istl, blocked, rows, columns] if istl == b"istl_struct" && blocked == b"blocked" => {
            whole(rows).filter(|&size| size > 0 && rows == columns)
        }
        _ => None,
    }
}

/// All that stands before the entries.
struct Header {
    banner: Banner,
    size: [usize; 2],
    count: usize,
    block_size: Option<usize>,
}

fn header(text: &mut Text, banner_line: usize) -> Parsed<Header> {
    for _ in 1..banner_line {
        text.line()?;
    }
    let banner = Banner::parse(text.line()?.unwrap_or_default());
    let banner = banner.map_err(|cause| Fault::at(banner_line, cause))?;
    let mut block_size = None;
    let sizes = loop {
        match text.line()? {
            Some(line) if is_blank(line) => block_size = block_size.or_else(|| block_size_in(line)),
            Some(line) => break banner.sizes(line),
            None => break Err("the file ends before the line that gives the size".into()),
        }
    };
    let (size, count) = sizes.map_err(|cause| Fault::at(text.line, cause))?;
    Ok(Header { banner, size, count, block_size })
}

pub(super) fn shape(text: &mut Text, banner_line: usize) -> Parsed<Shape> {
    let Header { banner, size, .. } = header(text, banner_line)?;
    let is_square = size[0] == size[1] && (banner.sparse || size[0] > 1);
    Ok(if is_square { Shape::Square } else { Shape::Vectors })
}

pub(super) fn read(text: &mut Text, banner_line: usize, reader: &Reader) -> Parsed<Content> {
    let Header { banner, size, count, block_size } = header(text, banner_line)?;
    let indices = (0..banner.axes).filter(|_| banner.sparse).map(Role::Index);
    let roles: Vec<_> = indices.chain(std::iter::repeat_n(Role::Value, banner.parts)).collect();
    let comma = comma_in(text.ahead()?, Some(roles.len())).unwrap_or(Comma::Decimal);
    let base = usize::from(reader.zero_based != Some(true));
    let layout = Layout { roles, base, size, comma, rest: Rest::Fault };
    let mut records = records::read(text, &layout, Some(count), reader.decimal_mark)?;
    let (complex, symmetry) = (banner.parts == 2, banner.symmetry);
    let data = if banner.sparse {
        // A vector has no column indices, and a pattern no values.
        records.indices[1].resize(count, 0);
        records.values.resize(count * banner.parts.max(1), 1.0);
        let (indices, values) = (records.indices, records.values);
        Data::Sparse(Entries { size, indices, values, complex, symmetry })
    } else if symmetry == Symmetry::General {
        Data::Dense(Array { size, values: records.values, complex })
    } else {
        let mut entries = Entries::empty(size, complex, symmetry);
        let below = usize::from(symmetry == Symmetry::Skew);
        let triangle = (0..size[0]).flat_map(|j| (j + below..size[0]).map(move |i| (i, j)));
        for ((i, j), value) in triangle.zip(records.values.chunks(banner.parts)) {
            if value.iter().any(|&part| part != 0.0) {
                entries.push(i, j, value);
            }
        }
        Data::Sparse(entries)
    };
    Ok(Content { block_size, ..data.into() })
}
