//! Harwell–Boeing and Rutherford–Boeing, after Duff, Grimes and Lewis (1992, 1997).

use super::content::{Array, Content, Data};
use super::entries::{Entries, Symmetry, check_size, expand_starts};
use super::error::{Fault, Parsed, quote};
use super::fields::{Comma, fields, number, whole};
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

/// A Fortran format such as `(16I5)` or `(1P,4E20.12)`.
#[derive(Clone, Copy)]
struct Format {
    per_line: usize,
    width: usize,
    /// The k of `kP`: a number without an exponent was multiplied by 10ᵏ.
    scale: i32,
}

impl Format {
    fn parse(format: &str) -> Option<Self> {
        let mut format = format.to_ascii_uppercase();
        format.retain(|letter| !matches!(letter, ' ' | '(' | ')'));
        let (scale, rest) = format.split_once('P').unwrap_or(("0", &format));
        let (count, rest) = rest.trim_start_matches(',').split_once(['I', 'E', 'D', 'F', 'G'])?;
        let width = rest.trim_start_matches(['S', 'N']).split(['.', ',']).next()?;
        let positive = |digits: &str| digits.parse::<u16>().ok().filter(|&n| n > 0);
        Some(Self {
            per_line: if count.is_empty() { 1 } else { positive(count)?.into() },
            width: positive(width)?.into(),
            scale: scale.parse::<i8>().ok()?.into(),
        })
    }

    /// The formats on a line: each stands in brackets, which may nest.
    fn all(line: &[u8]) -> Vec<Option<Self>> {
        let mut depth = 0;
        let ends = |letter| {
            depth += i32::from(letter == '(') - i32::from(letter == ')');
            letter == ')' && depth == 0
        };
        String::from_utf8_lossy(line).split(ends).map(|text| Self::parse(text.trim())).collect()
    }

    fn value(self, field: &[u8]) -> Option<f64> {
        // Old compilers write `1.0E 01`.
        let joined = || field.iter().copied().filter(|&byte| byte != b' ').collect::<Vec<_>>();
        let value = number(field).or_else(|| number(&joined()))?;
        let plain = || field.iter().skip(1).all(|byte| matches!(byte, b'0'..=b'9' | b'.'));
        Some(if self.scale != 0 && plain() { value / 10f64.powi(self.scale) } else { value })
    }

    /// Reads so many numbers. Fields may touch, but some writers do not keep to the width that
    /// they state, so blanks are trusted where they give the right count.
    fn read<T>(
        self,
        text: &mut Text,
        count: usize,
        what: &str,
        convert: impl Fn(f64) -> Option<T>,
    ) -> Parsed<Vec<T>> {
        let mut all = Vec::new();
        while all.len() < count {
            let (number, expected) = (text.line + 1, self.per_line.min(count - all.len()));
            let Some(line) = text.line()? else {
                let cause = format!("the file ends after {} of the {count} {what}", all.len());
                return Err(Fault::at(text.line, cause));
            };
            let apart = || line.split(u8::is_ascii_whitespace).filter(|field| !field.is_empty());
            let found: Vec<_> = match apart().count() {
                0 => continue,
                found if found == expected => apart().collect(),
                _ => line.trim_ascii_end().chunks(self.width).take(expected).collect(),
            };
            for field in found {
                let value = self.value(field.trim_ascii()).and_then(&convert);
                let cause = || format!("{} cannot be one of the {what}", quote(field.trim_ascii()));
                all.push(value.ok_or_else(|| Fault::at(number, cause()))?);
            }
        }
        Ok(all)
    }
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
    let format = |position: usize, what: &str| {
        let cause = format!("the {what} need a Fortran format, such as (16I5) or (4E20.12)");
        formats.get(position).copied().flatten().ok_or(Fault::at(formats_line, cause))
    };
    let rhs_line = if has_rhs { header_line(text)? } else { Vec::new() };
    let mut indices = |position, count, what, limit: usize| {
        let valid = |k: f64| k.fract() == 0.0 && k >= 1.0 && k <= limit as f64;
        format(position, what)?.read(text, count, what, |k| valid(k).then(|| k as usize - 1))
    };
    let starts = indices(0, columns + 1, "column pointers", count.saturating_add(1))?;
    let row_indices = indices(1, count, "row indices", rows)?.iter().map(|&i| i as u32).collect();
    let indices = [row_indices, expand_starts(&starts, count, "column pointers")?];
    let is_pattern = matches!(field, b'p' | b'q');
    let values = match is_pattern {
        true => vec![1.0; count],
        false => format(2, "values")?.read(text, count * parts, "values", Some)?,
    };
    let entries = Entries { size: [rows, columns], indices, values, complex, symmetry };
    let mut content = Content::from(Data::Sparse(entries));
    match (rhs_line.trim_ascii(), &counts(&rhs_line, 1)[..]) {
        ([], _) | (_, [0, ..]) => {}
        ([b'f', ..], &[systems, ..]) => {
            let (count, what) = (systems.saturating_mul(rows * parts), "right-hand side's values");
            let values =
                format(3 - usize::from(is_pattern), what)?.read(text, count, what, Some)?;
            content.rhs = Some(Array { size: [rows, systems], values, complex });
        }
        _ => content.warnings.push("the right-hand side is not stored in full: left out".into()),
    }
    Ok(content)
}
