//! Matrix Market, after Boisvert, Pozo and Remington, NISTIR 5935 (1996).

use super::amgx::Amgx;
use super::answers::{DecimalMark, Reader};
use super::body;
use super::content::{Array, Content, Data, Shape};
use super::entries::{Entries, Symmetry, check_size};
use super::error::{Fault, Parsed, quote};
use super::fields::{Comma, comma_in, fields, is_blank, whole};
use super::records::{Layout, Records, Rest, Role};
use super::shared::{Outline, Reading};
use super::text::{Text, lines, take_records};
use crate::exec::memory::Grow;

/// What the first line declares.
#[derive(Clone, Copy)]
struct Banner {
    /// One for a vector, two for a matrix.
    axes: usize,
    sparse: bool,
    /// The numbers in one value: 0 in a pattern, 1 if it is real, and 2 if it is complex.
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
#[derive(Clone, Copy)]
struct Header {
    banner: Banner,
    size: [usize; 2],
    count: usize,
    block_size: Option<usize>,
}

impl Header {
    fn layout(&self, text: &mut Text, reader: &Reader, amgx: &Amgx) -> Parsed<Layout> {
        let Self { banner, size, mut count, .. } = *self;
        let indices = (0..banner.axes).filter(|_| banner.sparse).map(Role::Index);
        let roles: Vec<_> = indices.chain(std::iter::repeat_n(Role::Value, banner.parts)).collect();
        let (sample, _) = take_records(text.ahead()?, &mut count);
        let comma = comma_in(sample, Some(roles.len())).unwrap_or(Comma::Decimal);
        let base = usize::from(!reader.zero_based.unwrap_or(amgx.zero_based));
        Ok(Layout { roles, base, size, comma, rest: Rest::Fault })
    }

    /// Where the values of an array stand, in the file's order.
    fn places(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let ([rows, columns], symmetry) = (self.size, self.banner.symmetry);
        let top = move |j| match symmetry {
            Symmetry::General => 0,
            Symmetry::Skew => j + 1,
            _ => j,
        };
        (0..columns).flat_map(move |j| (top(j)..rows).map(move |i| (i, j)))
    }

    /// The entries of some records. Those of an array take the next of its `places`, and its zeros are left out.
    fn entries(
        &self,
        mut records: Records,
        places: &mut dyn Iterator<Item = (usize, usize)>,
    ) -> Entries {
        let (Banner { sparse, parts, symmetry, .. }, size) = (self.banner, self.size);
        if sparse {
            // A vector has no column indices, and a pattern no values.
            let count = records.indices[0].len();
            records.indices[1].set_length(count, 0);
            records.values.set_length(count * parts.max(1), 1.0);
            let (indices, values) = (records.indices, records.values);
            return Entries { size, indices, values, complex: parts == 2, symmetry };
        }
        let mut entries = Entries::empty(size, parts == 2, symmetry);
        for (value, (i, j)) in records.values.chunks(parts).zip(places) {
            if value.iter().any(|&part| part != 0.0) {
                entries.push(i, j, value);
            }
        }
        entries
    }
}

fn header(text: &mut Text, banner_line: usize) -> Parsed<(Header, Amgx)> {
    for _ in 1..banner_line {
        text.line()?;
    }
    let banner = Banner::parse(text.line()?.unwrap_or_default());
    let banner = banner.map_err(|cause| Fault::at(banner_line, cause))?;
    let (mut block_size, mut amgx) = (None, Amgx::default());
    let sizes = loop {
        match text.line()? {
            Some(line) if is_blank(line) => {
                block_size = block_size.or_else(|| block_size_in(line));
                amgx.note(line);
            }
            Some(line) => break banner.sizes(line),
            None => break Err("the file ends before the line that gives the size".into()),
        }
    };
    let (size, count) = sizes.map_err(|cause| Fault::at(text.line, cause))?;
    Ok((Header { banner, size, count, block_size: block_size.or(amgx.block_size()) }, amgx))
}

pub(super) fn shape(text: &mut Text, banner_line: usize) -> Parsed<Shape> {
    let (Header { banner, size, .. }, _) = header(text, banner_line)?;
    let is_square = size[0] == size[1] && (banner.sparse || size[0] > 1);
    Ok(if is_square { Shape::Square } else { Shape::Vectors })
}

pub(super) fn read(text: &mut Text, banner_line: usize, reader: &Reader) -> Parsed<Content> {
    let (header, amgx) = header(text, banner_line)?;
    read_body(text, (header, amgx), reader)
}

fn read_body(
    text: &mut Text,
    (header, mut amgx): (Header, Amgx),
    reader: &Reader,
) -> Parsed<Content> {
    let (Header { banner, size, count, block_size }, layout) =
        (header, header.layout(text, reader, &amgx)?);
    let appends = amgx.appends() && banner.sparse;
    text.records_left = appends.then_some(count);
    let records = body::read(text, &layout, Some(count), reader.decimal_mark)?;
    let mut rhs = None;
    let data = if !banner.sparse && banner.symmetry == Symmetry::General {
        Data::Dense(Array { size, values: records.values, complex: banner.parts == 2 })
    } else {
        let mut entries = header.entries(records, &mut header.places());
        if appends {
            let (first_line, layout) =
                (text.line + 1, Layout { roles: vec![Role::Value], rest: Rest::Wraps, ..layout });
            text.records_left = None;
            let numbers = body::read(text, &layout, None, reader.decimal_mark)?.values;
            rhs = amgx.take_appended(&numbers, first_line, &mut entries)?;
        }
        Data::Sparse(entries)
    };
    Ok(Content { data, block_size, rhs, warnings: amgx.warnings })
}

/// A file whose entries are passed on as they are read, and never all held.
pub(super) struct Stream<'a> {
    /// The lines that are still to be read.
    pub text: Text<'a>,
    header: Header,
    layout: Layout,
    mark: Option<DecimalMark>,
}

/// Reads up to the entries, or to the end if more than entries follow or there is something to warn of.
pub(super) fn reading(
    mut text: Text<'static>,
    banner_line: usize,
    reader: &Reader,
) -> Parsed<Reading> {
    let (header, amgx) = header(&mut text, banner_line)?;
    if amgx.appends() || !amgx.warnings.is_empty() {
        return read_body(&mut text, (header, amgx), reader).map(Reading::Whole);
    }
    let layout = header.layout(&mut text, reader, &amgx)?;
    Ok(Reading::Stream(Stream { header, text, layout, mark: reader.decimal_mark }.into()))
}

/// Reads up to the entries of a file that begins with its banner, and has nothing after them.
pub(super) fn stream<'a>(mut text: Text<'a>, reader: &Reader) -> Option<Stream<'a>> {
    let (header, amgx) = header(&mut text, 1)
        .ok()
        .filter(|(_, amgx)| !amgx.appends() && amgx.warnings.is_empty())?;
    let layout = header.layout(&mut text, reader, &amgx).ok()?;
    Some(Stream { header, text, layout, mark: Some(DecimalMark::Point) })
}

impl Stream<'_> {
    pub fn outline(&self) -> Outline {
        let Header { banner, size, count, block_size } = self.header;
        Outline { size, count, block_size, complex: banner.parts == 2, symmetry: banner.symmetry }
    }

    /// All the records of the text, however many the header promises.
    pub fn records(&mut self) -> Parsed<Records> {
        body::read(&mut self.text, &self.layout, None, self.mark)
    }

    /// The entries of some records, before which the file has so many `others`.
    pub fn entries(&self, records: Records, others: usize) -> Entries {
        self.header.entries(records, &mut self.header.places().skip(others))
    }

    /// Visits the stored entries, some at a time.
    pub fn for_each(mut self, visit: &mut dyn FnMut(Entries)) -> Parsed<()> {
        let (header, mut places) = (self.header, self.header.places());
        let mut drain = |all: &mut Records| {
            let (indices, values) =
                (std::mem::take(&mut all.indices), std::mem::take(&mut all.values));
            visit(header.entries(Records { indices, values, ..Records::default() }, &mut places));
        };
        let promise = (Some(header.count), self.mark);
        body::read_into(Records::default(), &mut self.text, &self.layout, promise, &mut drain)
            .map(drop)
    }
}
