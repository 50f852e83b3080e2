//! Text without a banner: triplets from MATLAB or a spreadsheet, and plain numbers.

use super::content::{Array, Content, Data};
use super::entries::{Entries, Symmetry, check_size};
use super::error::{Fault, Parsed, quote};
use super::fields::{Comma, comma_in, fields, is_blank, number, whole};
use super::reader::{DecimalMark, Reader, Shape};
use super::records::{self, Layout, Records, Role};
use super::text::{Text, lines, split_line};
use crate::sparse::Matrix;

const MOST_TITLES: usize = 100;

/// What the lines above the numbers say.
#[derive(Default)]
struct Heading {
    /// The number of names in the last title.
    names: usize,
    /// What each column holds, if the title names the row and the column.
    roles: Vec<Role>,
}

fn role_named(name: &[u8]) -> Role {
    let mut name = name.to_ascii_lowercase();
    name.retain(u8::is_ascii_alphabetic);
    let stem = [&b"index"[..], b"idx", b"ind", b"s"].iter().find_map(|end| name.strip_suffix(*end));
    match stem.unwrap_or(&name) {
        b"row" | b"i" => Role::Index(0),
        b"column" | b"col" | b"j" => Role::Index(1),
        b"value" | b"val" | b"v" | b"x" | b"a" | b"aij" | b"data" | b"entry" => Role::Value,
        b"re" | b"real" | b"im" | b"imag" | b"imaginary" => Role::Value,
        _ => Role::Label,
    }
}

impl Heading {
    fn of(title: &[u8]) -> Self {
        let mut roles: Vec<_> = fields(title, Comma::Separates).map(role_named).collect();
        let count = |role| roles.iter().filter(|&&other| other == role).count();
        let indexed = count(Role::Index(0)) == 1 && count(Role::Index(1)) == 1;
        let (names, values) = (roles.len(), count(Role::Value));
        if indexed && names == 3 {
            roles.iter_mut().filter(|role| **role == Role::Label).for_each(|r| *r = Role::Value);
        } else if !indexed || !matches!(values, 1 | 2) {
            roles.clear();
        }
        Self { names, roles }
    }

    /// Passes over the titles. A line that is mostly numbers is data, even if it is damaged.
    fn read(text: &mut Text) -> Parsed<Self> {
        let (mut heading, mut titles, mut first) = (Self::default(), 0, None);
        while !text.ahead()?.is_empty() && titles < MOST_TITLES {
            let (line, _) = split_line(text.ahead()?);
            let (mut numbers, mut words) = (0, 0);
            for field in fields(line, Comma::Separates).take(16) {
                *if number(field).is_some() { &mut numbers } else { &mut words } += 1;
            }
            if numbers > words || numbers > 1 && !heading.roles.is_empty() {
                return Ok(heading);
            }
            if words > 0 {
                let shown = quote(line);
                (heading, titles) = (Self::of(line), titles + 1);
                first.get_or_insert((text.line + 1, shown));
            }
            text.line()?;
        }
        Err(match first {
            None => Fault::new("the file is empty, or holds only comments"),
            Some((line, shown)) => Fault::at(
                line,
                format!("{shown} begins no format that is known, and no numbers follow"),
            ),
        })
    }
}

/// The first lines of data, each with its number of fields and the first four if they are whole.
struct Sample(Vec<(usize, [Option<usize>; 4])>);

impl Sample {
    fn of(text: &[u8], comma: Comma) -> Self {
        let row = |line| {
            let mut wholes = fields(line, comma).map(whole);
            (fields(line, comma).count(), std::array::from_fn(|_| wholes.next().flatten()))
        };
        Self(lines(text).filter(|line| !is_blank(line)).take(100).map(row).collect())
    }

    fn width(&self) -> usize {
        self.0.first().map_or(0, |row| row.0)
    }

    /// The numbers of the first line, if it is shorter or longer than the next as a size line is.
    fn size_line(&self) -> Option<Vec<usize>> {
        let [(first, wholes), (second, _), ..] = self.0[..] else { return None };
        let differs = matches!((first, second), (1, 2..) | (2, 1 | 3 | 4) | (3, 4));
        differs.then(|| wholes[..first].iter().copied().collect())?
    }

    fn column(&self, column: usize) -> impl Iterator<Item = Option<usize>> {
        self.0.iter().map(move |row| row.1[column])
    }

    /// Whether the first column counts the lines.
    fn is_numbered(&self) -> bool {
        let counts_from = |start| self.column(0).zip(start..).all(|(found, k)| found == Some(k));
        self.width() > 1 && (counts_from(0) || counts_from(1))
    }

    /// Three lines of three numbers are triplets only if they leave no row or column empty.
    fn is_small_square(&self) -> bool {
        let used = |column| {
            let mut indices = self.column(column).collect::<Option<Vec<_>>>()?;
            indices.sort_unstable();
            indices.dedup();
            (indices[0] <= 1 && indices.windows(2).all(|k| k[1] - k[0] == 1)).then_some(indices)
        };
        self.0.len() == self.width() && (used(0).is_none() || used(0) != used(1))
    }

    /// Whether these are the triplets of a single column.
    fn is_sparse_vector(&self) -> bool {
        let all_in = |column| self.column(1).all(|found| found == Some(column));
        self.width() == 3
            && (all_in(0) || all_in(1))
            && self.column(0).is_sorted_by(|a, b| a.is_some() && a < b)
    }
}

/// What the first lines suggest.
pub(super) fn shape(text: &mut Text) -> Parsed<Shape> {
    let heading = Heading::read(text)?;
    let comma = comma_in(text.ahead()?, None).unwrap_or(Comma::Decimal);
    let sample = Sample::of(text.ahead()?, comma);
    let indexed =
        sample.0.iter().skip(1).all(|(width, wholes)| {
            matches!(width, 3 | 4) && wholes[..2].iter().all(Option::is_some)
        });
    let triplets = !heading.roles.is_empty() || indexed && sample.0.len() > 1;
    Ok(if triplets && !sample.is_sparse_vector() { Shape::Triplets } else { Shape::Vectors })
}

/// `length` is that of the vectors expected, if a matrix is not.
pub(super) fn read(text: &mut Text, length: Option<usize>, reader: &Reader) -> Parsed<Content> {
    let heading = Heading::read(text)?;
    let comma = match (comma_in(text.ahead()?, None), reader.decimal_mark) {
        (Some(comma), _) => comma,
        (None, Some(DecimalMark::Comma)) => Comma::Decimal,
        (None, Some(DecimalMark::Point)) => Comma::Separates,
        (None, None) => {
            let shown = quote(split_line(text.ahead()?).0);
            let cause = "may be one number or two; pass `--decimal comma` or `--decimal point`";
            return Err(Fault::at(text.line + 1, format!("{shown} {cause}")));
        }
    };
    let mut sample = Sample::of(text.ahead()?, comma);
    let mut stated = sample.size_line().filter(|size| length.is_none_or(|n| size.contains(&n)));
    if reader.size_line == Some(true) && length.is_none() && stated.is_none() {
        let (width, wholes) = sample.0.first().copied().unwrap_or_default();
        let size = wholes[..3].iter().copied().collect::<Option<_>>().filter(|_| width == 3);
        let cause = "this is not a size line, `rows columns entries`";
        stated = Some(size.ok_or(Fault::at(text.line + 1, cause))?);
    }
    let first_line = text.line + 1;
    if stated.is_some() {
        text.line()?;
        sample.0.remove(0);
    }

    // R and pandas number the lines in a column that has no name.
    let labelled = sample.is_numbered() && heading.names + 1 == sample.width();
    let width = sample.width() - usize::from(labelled);
    let is_triplets = match length {
        _ if !heading.roles.is_empty() => true,
        Some(_) => sample.is_sparse_vector(),
        None => matches!(width, 3 | 4) && (stated.is_some() || !sample.is_small_square()),
    };
    let mut roles = match is_triplets {
        true if !heading.roles.is_empty() => heading.roles,
        true => [Role::Index(0), Role::Index(1), Role::Value, Role::Value][..width.max(3)].to_vec(),
        false => vec![Role::Value; width],
    };
    if labelled {
        roles.insert(0, Role::Label);
    }
    let layout = Layout { roles, base: 0, size: [Matrix::MAX_DIMENSION; 2], comma, wraps: false };
    if is_triplets {
        let mut entries = triplets(text, layout, stated, reader, first_line)?;
        if let (Some(length), [rows, 1]) = (length, &mut entries.size) {
            *rows = length.max(*rows);
        }
        return Ok(Data::Sparse(entries).into());
    }
    let layout = Layout { wraps: length.is_some() && width > 1 && !labelled, ..layout };
    let records = records::read(text, &layout, None, reader.decimal_mark)?;
    numbers(records, width, stated, length)
}

fn triplets(
    text: &mut Text,
    mut layout: Layout,
    stated: Option<Vec<usize>>,
    reader: &Reader,
    first_line: usize,
) -> Parsed<Entries> {
    layout.base = usize::from(reader.zero_based == Some(false));
    let promised = stated.as_ref().and_then(|size| size.get(2).copied());
    let Records { indices, values, .. } =
        records::read(text, &layout, promised, reader.decimal_mark)?;
    let complex = layout.count(Role::Value) == 2;
    let mut entries =
        Entries { size: [0; 2], indices, values, complex, symmetry: Symmetry::General };
    let at_first = |cause: String| Fault::at(first_line, cause);
    let stated = match stated {
        Some(size) => Some([size[0], *size.get(1).unwrap_or(&size[0])]),
        None if reader.size_line.is_none() && !complex => {
            take_size_line(&mut entries, layout.base).map_err(at_first)?
        }
        None => None,
    };
    if reader.zero_based.is_none() && !entries.indices.iter().any(|indices| indices.contains(&0)) {
        entries.indices.iter_mut().flatten().for_each(|index| *index -= 1);
    }
    let used = entries.indices.each_ref().map(|k| k.iter().max().map_or(0, |&k| k as usize + 1));
    entries.size = stated.unwrap_or(used);
    if used[0] > entries.size[0] || used[1] > entries.size[1] {
        let [rows, columns] = used;
        return Err(at_first(format!("the entries exceed this size, and need {rows} × {columns}")));
    }
    Ok(entries)
}

/// Removes a first entry that is really `rows columns entries`.
fn take_size_line(entries: &mut Entries, base: usize) -> Result<Option<[usize; 2]>, String> {
    let ([rows, columns], values) = (&entries.indices, &entries.values);
    let bounds_all = |indices: &[u32]| indices.iter().all(|&index| index <= indices[0]);
    let could_count = |value: f64| value >= 1.0 && value.fract() == 0.0;
    if values.len() < 2 || !could_count(values[0]) || !bounds_all(rows) || !bounds_all(columns) {
        return Ok(None);
    }
    let (size, following) = ([rows[0], columns[0]].map(|k| k as usize + base), values.len() - 1);
    if values[0] != following as f64 {
        return Err(format!(
            "`{} {} {}` may be an entry, or the size of a file that is cut short, as {following} \
             entries follow; pass `--size-line yes` or `--size-line no`",
            size[0], size[1], values[0]
        ));
    }
    entries.values.remove(0);
    entries.indices.iter_mut().for_each(|indices| _ = indices.remove(0));
    Ok(Some(size))
}

fn numbers(
    records: Records,
    width: usize,
    stated: Option<Vec<usize>>,
    length: Option<usize>,
) -> Parsed<Content> {
    let Records { mut values, count, ragged, .. } = records;
    let array = |size, values| Array { size, values, complex: false };
    let mut warnings = Vec::new();
    let array = match (stated.as_deref(), length) {
        // Matrix Market's array, without the banner.
        (Some(&[rows, columns]), _) if width == 1 => {
            check_size([rows, columns]).map_err(Fault::new)?;
            if rows.saturating_mul(columns) != count {
                let cause = format!("a size of {rows} × {columns} is followed by {count} values");
                return Err(Fault::new(cause));
            }
            array([rows, columns], values)
        }
        (None, Some(n)) if width == 1 && count == n + 1 && values[0] == n as f64 => {
            array([n, 1], values.split_off(1))
        }
        (_, Some(n)) if values.len() == n => {
            if width > 1 && count > 1 {
                warnings.push(format!("the {count} lines are read as one vector, line by line"));
            }
            array([n, 1], values)
        }
        _ => {
            ragged.map_or(Ok(()), Err)?;
            let mut table = array([width, count], values).transposed();
            let counts_from = |start| (0..count).all(|k| table.values[k] == (k + start) as f64);
            if length == Some(count)
                && count > 2
                && width > 1
                && [0, 1].into_iter().any(counts_from)
            {
                warnings.push("the first column counts the rows, and is left out".into());
                table = array([count, width - 1], table.values.split_off(count));
            }
            table
        }
    };
    Ok(Content { warnings, ..Data::Dense(array).into() })
}
