//! Harwell–Boeing and Rutherford–Boeing, after Duff, Grimes and Lewis (1992, 1997).

use super::content::{Array, Content, Data, filled_in};
use super::entries::{Entries, Symmetry, check_proportion, check_size, expand_starts};
use super::error::{Fault, Parsed};
use super::fields::{Comma, fields, is_blank, whole};
use super::fortran::Format;
use super::text::{Text, lines};

fn filled(line: &[u8]) -> bool {
    !line.trim_ascii().is_empty()
}

/// The number of lines before the counts of cards, if a type and the formats follow those.
pub(super) fn find_header(start: &[u8]) -> Option<usize> {
    let head: Vec<_> = lines(start).enumerate().take(20).filter(|line| filled(line.1)).collect();
    let is_header = |lines: &&[(usize, &[u8])]| {
        let kind = fields(lines[1].1, Comma::Separates).next().unwrap_or_default();
        fields(lines[0].1, Comma::Separates).all(|field| whole(field).is_some())
            && matches!(
                kind.to_ascii_lowercase()[..],
                [b'r' | b'c' | b'p' | b'i' | b'q', b's' | b'u' | b'h' | b'z' | b'r', b'a' | b'e']
            )
            && lines[2].1.trim_ascii().starts_with(b"(")
    };
    head.windows(3).find(is_header).map(|lines| lines[0].0)
}

fn header_line(text: &mut Text) -> Parsed<Vec<u8>> {
    while let Some(line) = text.line()? {
        if filled(line) {
            return Ok(line.to_ascii_lowercase());
        }
    }
    Err(Fault::at(text.line, "the file ends within the Harwell–Boeing header"))
}

fn counts(line: &[u8], skipped: usize) -> Vec<usize> {
    fields(line, Comma::Separates).skip(skipped).take(5).map_while(whole).collect()
}

pub(super) fn read(text: &mut Text, titles: usize) -> Parsed<Content> {
    for _ in 0..titles {
        text.line()?;
    }
    let has_rhs = counts(&header_line(text)?, 0).get(4).is_some_and(|&cards| cards > 0);
    let line = header_line(text)?;
    let at_type = |cause: String| Fault::at(text.line, cause);
    let (&[field, symmetry, storage, ..], &[rows, columns, count, ..]) =
        (line.trim_ascii(), &counts(&line, 1)[..])
    else {
        return Err(at_type("the type must be followed by the rows, columns and entries".into()));
    };
    if storage == b'e' {
        return Err(at_type("this matrix is stored by elements: assemble it first".into()));
    }
    check_size([rows, columns]).map_err(at_type)?;
    let symmetry = match symmetry {
        b's' => Symmetry::Symmetric,
        b'z' => Symmetry::Skew,
        b'h' => Symmetry::Hermitian,
        _ => Symmetry::General,
    };
    let (complex, parts) = (field == b'c', 1 + usize::from(field == b'c'));

    let (formats, formats_line) = (Format::all(&header_line(text)?), text.line);
    let rhs_line = if has_rhs { header_line(text)? } else { Vec::new() };
    let mut body = Body { text, formats, formats_line, warnings: Vec::new() };
    let indices = body.positions([rows, columns], count)?;
    let values = match field {
        b'p' | b'q' => vec![1.0; count],
        _ => body.numbers(2, (count * parts, "values"), Some)?,
    };
    if field == b'q' {
        body.warnings.push("the values are kept in another file, and are taken as 1".into());
    }
    let entries = Entries { size: [rows, columns], indices, values, complex, symmetry };

    // The last format is that of the right-hand sides, though a pattern may leave one out before it.
    let last = body.formats.iter().rposition(Option::is_some).unwrap_or(0).max(2);
    let what = "right-hand side's values";
    let rhs = match (rhs_line.trim_ascii(), &counts(&rhs_line, 1)[..]) {
        ([], _) | (_, [0, ..]) => None,
        ([b'f', ..], &[systems, ..]) => {
            let values = body.numbers(last, (systems.saturating_mul(rows * parts), what), Some)?;
            Some(Array { size: [rows, systems], values, complex })
        }
        ([b'm', ..], &[systems, count, ..]) => {
            let (size, symmetry) = ([rows, systems], Symmetry::General);
            check_size(size).map_err(Fault::new)?;
            check_proportion(size, entries.count())?;
            let indices = body.positions(size, count)?;
            let values = body.numbers(last, (count * parts, what), Some)?;
            Some(filled_in(&Entries { size, indices, values, complex, symmetry }, 0)?)
        }
        _ => {
            body.warnings.push("the right-hand side is of no known type, and is left out".into());
            None
        }
    };

    // Reading to the end also verifies the checksum of a gzipped file. Guesses and solutions may
    // follow.
    let (Body { text, mut warnings, .. }, mut more) = (body, None);
    while let Some(is_blank) = text.line()?.map(is_blank) {
        more = more.or((!is_blank && !has_rhs).then_some(text.line));
    }
    warnings.extend(
        more.map(|line| format!("the matrix ends before line {line}, the rest is left out")),
    );
    Ok(Content { rhs, warnings, ..Data::Sparse(entries).into() })
}

/// The blocks of numbers below the header.
struct Body<'t, 'a> {
    text: &'t mut Text<'a>,
    formats: Vec<Option<Format>>,
    formats_line: usize,
    warnings: Vec<String>,
}

impl Body<'_, '_> {
    fn numbers<T>(
        &mut self,
        format: usize,
        (count, what): (usize, &str),
        convert: impl Fn(f64) -> Option<T>,
    ) -> Parsed<Vec<T>> {
        let Some(Some(format)) = self.formats.get(format) else {
            let cause = format!("the {what} need a Fortran format, such as (16I5) or (4E20.12)");
            return Err(Fault::at(self.formats_line, cause));
        };
        format.read(self.text, (count, what), convert, &mut self.warnings)
    }

    /// The row and the column of each of `count` entries in compressed columns.
    fn positions(&mut self, [rows, columns]: [usize; 2], count: usize) -> Parsed<[Vec<u32>; 2]> {
        let index = |k: f64, limit: usize| {
            (k.fract() == 0.0 && k >= 1.0 && k <= limit as f64).then(|| k as usize - 1)
        };
        let pointer = |k| index(k, count.saturating_add(1));
        let starts = self.numbers(0, (columns + 1, "column pointers"), pointer)?;
        let rows = self.numbers(1, (count, "row indices"), |k| Some(index(k, rows)? as u32))?;
        Ok([rows, expand_starts(&starts, count, "column pointers")?])
    }
}
