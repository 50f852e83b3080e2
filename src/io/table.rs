//! Text without a banner: triplets from MATLAB or a spreadsheet, and plain numbers.

use super::answers::{DecimalMark, Reader};
use super::body;
use super::content::{Array, Content, Data, Expected, Shape};
use super::entries::{Entries, Symmetry, check_size};
use super::error::{Fault, Parsed, quote};
use super::fields::{Comma, comma_in};
use super::heading::{Heading, Sample};
use super::points;
use super::records::{Layout, Records, Rest, Role};
use super::text::{Text, split_line};
use crate::sparse::Matrix;

/// What the first lines suggest.
pub(super) fn shape(text: &mut Text) -> Parsed<Shape> {
    let heading = Heading::read(text, false)?;
    let comma = comma_in(text.ahead()?, None).unwrap_or(Comma::Decimal);
    let sample = Sample::of(text.ahead()?, comma);
    let triplets = !heading.roles.is_empty() || sample.is_indexed();
    Ok(if triplets && !sample.is_sparse_vector() { Shape::Triplets } else { Shape::Vectors })
}

fn comma(text: &mut Text, reader: &Reader) -> Parsed<Comma> {
    match (comma_in(text.ahead()?, None), reader.decimal_mark) {
        (Some(comma), _) => Ok(comma),
        (None, Some(DecimalMark::Comma)) => Ok(Comma::Decimal),
        (None, Some(DecimalMark::Point)) => Ok(Comma::Separates),
        (None, None) => {
            let shown = quote(split_line(text.ahead()?).0);
            let cause = "may be one number or two; pass `--decimal comma` or `--decimal point`";
            Err(Fault::at(text.line + 1, format!("{shown} {cause}")))
        }
    }
}

/// What the columns hold, and whether two of them are indices.
fn roles(
    heading: &Heading,
    sample: &Sample,
    has_size: bool,
    expected: Expected,
) -> (Vec<Role>, bool) {
    // R and pandas number the lines in a column that has no name.
    let numbered = sample.is_numbered() && heading.names + 1 == sample.width();
    if !heading.roles.is_empty() {
        let number = numbered.then_some(Role::Label);
        let roles = number.into_iter().chain(heading.roles.iter().copied());
        return (roles.collect(), heading.axes.is_empty());
    }
    let mut roles =
        if heading.names > 1 { sample.roles() } else { vec![Role::Value; sample.width()] };
    // Only one column of words may lead the numbers. With more, this is some other format.
    if roles.starts_with(&[Role::Label; 2]) {
        roles.fill(Role::Value);
    }
    if numbered {
        roles[0] = Role::Label;
    }
    let values = roles.iter().filter(|&&role| role == Role::Value).count();
    let is_triplets = match expected {
        Expected::Vectors(_) => values == 3 && sample.is_sparse_vector(),
        // Only the whole table tells these from three axes.
        Expected::Points(_) => false,
        Expected::Matrix { .. } => {
            matches!(values, 3 | 4) && (has_size || !sample.is_small_square())
        }
    };
    let values = roles.iter_mut().filter(|role| is_triplets && **role == Role::Value);
    values.zip(0..2).for_each(|(role, axis)| *role = Role::Index(axis));
    (roles, is_triplets)
}

/// Reads a table.
pub(super) fn read(text: &mut Text, expected: Expected, reader: &Reader) -> Parsed<Content> {
    let (heading, length) = (Heading::read(text, expected.are_points())?, expected.length());
    let (comma, first_line) = (comma(text, reader)?, text.line + 1);
    let mut sample = Sample::of(text.ahead()?, comma);
    let stated = match (expected, reader.size_line) {
        (Expected::Matrix { .. }, Some(true)) => {
            let cause = "this is not a size line, `rows columns entries`";
            Some(sample.first_wholes().ok_or(Fault::at(first_line, cause))?)
        }
        (Expected::Matrix { .. }, Some(false)) => None,
        _ => sample.first_wholes().filter(|size| {
            let fits = length.map_or(size[0] > 1, |n| size.contains(&n));
            fits && heading.roles.is_empty() && sample.begins_oddly()
        }),
    };
    if stated.is_some() {
        text.line()?;
        sample.drop_first();
    }

    let (mut roles, is_triplets) = roles(&heading, &sample, stated.is_some(), expected);
    let mut rest = Rest::Fault;
    while roles.pop_if(|role| *role == Role::Label).is_some() {
        rest = Rest::Ignored;
    }
    if let (Rest::Ignored, Some((separator, places))) = (rest, &heading.cells)
        && let Some(last) = heading.roles.iter().rposition(|&role| role != Role::Label)
    {
        // R may have no cell in the title for the numbers of the rows.
        rest = Rest::Columns { separator: *separator, before: places[last].max(roles.len() - 1) };
    }
    let mut layout = Layout { roles, base: 0, size: [Matrix::MAX_DIMENSION; 2], comma, rest };
    let width = layout.count(Role::Value);
    if width == 0 {
        return Err(Fault::at(first_line, "no column holds numbers"));
    } else if is_triplets {
        let least = if let Expected::Matrix { least } = expected { least } else { [0; 2] };
        let mut entries = triplets(text, layout, (stated, least), reader, first_line)?;
        if let (Some(length), [rows, 1]) = (length, &mut entries.size) {
            *rows = length.max(*rows);
        }
        if entries.complex && heading.imaginary == Some(0) {
            entries.values.chunks_mut(2).for_each(<[f64]>::reverse);
        }
        let is_guess = entries.complex && heading.names == 4 && heading.imaginary.is_none();
        let guess = "the two columns of values are taken as real and imaginary parts";
        let mut warnings = Vec::from_iter(is_guess.then(|| guess.to_owned()));
        let by_comment =
            |shown| format!("the columns are taken in the order of the comment {shown}");
        warnings.extend(heading.comment.map(by_comment));
        return Ok(Content { warnings, ..Data::Sparse(entries).into() });
    }
    if length.is_some() && width > 1 && width == layout.roles.len() && rest == Rest::Fault {
        layout.rest = Rest::Wraps;
    }
    let records = body::read(text, &layout, None, reader.decimal_mark)?;
    match heading.doubt {
        Some(fault) if length == Some(records.count + 1) => Err(fault),
        _ if !heading.axes.is_empty() => {
            Ok(Data::Dense(points::by_axes(&records.values, &heading.axes)).into())
        }
        _ => numbers(records, width, stated, expected),
    }
}

fn triplets(
    text: &mut Text,
    mut layout: Layout,
    (stated, least): (Option<Vec<usize>>, [usize; 2]),
    reader: &Reader,
    first_line: usize,
) -> Parsed<Entries> {
    layout.base = usize::from(reader.zero_based == Some(false));
    let promised = stated.as_ref().and_then(|size| size.get(2).copied());
    let Records { indices, values, .. } = body::read(text, &layout, promised, reader.decimal_mark)?;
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
    entries.size = stated.unwrap_or([0, 1].map(|axis| used[axis].max(least[axis])));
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
    expected: Expected,
) -> Parsed<Content> {
    let (length, are_points) = (expected.length(), expected.are_points());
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
        (Some(&[points, ..]), _) if are_points && points != count => {
            return Err(Fault::new(format!("a count of {points} points is followed by {count}")));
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
            if (length == Some(count) && count > 2 || are_points && count > 3)
                && width > 1
                && [0, 1].into_iter().any(counts_from)
            {
                warnings.push("the first column counts the rows, and is left out".into());
                table = array([count, width - 1], table.values.split_off(count));
            } else if are_points && let Some(points) = points::from_triplets(&table) {
                warnings
                    .push("the lines are read as triplets: a point, an axis and a value".into());
                table = points;
            }
            table
        }
    };
    Ok(Content { warnings, ..Data::Dense(array).into() })
}
