//! Numbers under a Fortran format, such as `(16I5)`, `(1P,4E20.12)` or `(3(1X,1PD24.16))`.

use super::error::{Fault, Parsed, quote};
use super::fields::number;
use super::text::Text;

/// Bounds on what a format may expand to.
const MOST_FIELDS: usize = 1 << 16;
const DEEPEST: usize = 8;
/// A punched card may carry its number in these columns.
const CARD_NUMBER: std::ops::Range<usize> = 72..80;

/// Where a number stands on its line, and how its digits are meant.
#[derive(Clone, Copy)]
struct Field {
    start: usize,
    end: usize,
    /// The d of `Ew.d`: in a number without a point, so many digits are the fraction.
    decimals: u16,
    /// The k of `kP`: a number without an exponent was multiplied by 10ᵏ.
    scale: i32,
}

/// The fields of one line.
#[derive(Default)]
pub(super) struct Format {
    fields: Vec<Field>,
    column: usize,
    scale: i32,
    /// The descriptors met so far, each repeat counted.
    steps: usize,
}

fn digits(text: &mut &[u8]) -> Option<u16> {
    let length = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
    str::from_utf8(text.split_off(..length)?).ok()?.parse().ok()
}

fn skip(text: &mut &[u8], start: &[u8]) -> bool {
    text.strip_prefix(start).map(|rest| *text = rest).is_some()
}

impl Format {
    /// The formats on a line in lower case: each stands in brackets, which may nest.
    pub fn all(line: &[u8]) -> Vec<Option<Self>> {
        let mut line = line.to_vec();
        line.retain(|byte| !byte.is_ascii_whitespace());
        let mut depth = 0;
        let ends = |&byte: &u8| {
            depth += i32::from(byte == b'(') - i32::from(byte == b')');
            byte == b')' && depth == 0
        };
        let parse = |text: &[u8]| {
            let (mut format, start) = (Self::default(), text.iter().position(|&b| b == b'(')?);
            format.group(&text[start + 1..], 0)?;
            (!format.fields.is_empty()).then_some(format)
        };
        line.split_inclusive(ends).take(4).map(parse).collect()
    }

    /// Adds the descriptors up to a closing bracket, and gives what follows that.
    fn group<'t>(&mut self, mut text: &'t [u8], depth: usize) -> Option<&'t [u8]> {
        loop {
            self.steps += 1;
            if self.steps.max(self.fields.len()) > MOST_FIELDS || depth > DEEPEST {
                return None;
            }
            let sign = if skip(&mut text, b"-") { -1 } else { 1 };
            let count = digits(&mut text);
            match *text.split_off_first()? {
                b')' => return Some(text),
                b',' | b':' => {}
                // Whether a plus is written changes nothing that is read.
                b's' => _ = skip(&mut text, b"p") || skip(&mut text, b"s"),
                b'p' => self.scale = sign * i32::from(count?),
                b'x' => self.column += usize::from(count.unwrap_or(1)),
                b'(' => {
                    let inner = text;
                    for _ in 0..count.unwrap_or(1).max(1) {
                        text = self.group(inner, depth + 1)?;
                    }
                }
                kind @ (b'i' | b'e' | b'd' | b'f' | b'g') => {
                    _ = skip(&mut text, b"s") || skip(&mut text, b"n");
                    // Without a width, blanks alone part the numbers.
                    let width = usize::from(digits(&mut text).unwrap_or(0));
                    let decimals = if skip(&mut text, b".") { digits(&mut text)? } else { 0 };
                    if skip(&mut text, b"e") {
                        digits(&mut text)?;
                    }
                    let (decimals, scale) =
                        if kind == b'i' { (0, 0) } else { (decimals, self.scale) };
                    for _ in 0..count.unwrap_or(1) {
                        let (start, end) = (self.column, self.column + width);
                        self.fields.push(Field { start, end, decimals, scale });
                        self.column = end;
                    }
                }
                _ => return None,
            }
        }
    }

    /// Reads so many numbers, and adds a warning if a decimal point is implied in any.
    ///
    /// Fields may touch, but many writers do not keep to the widths that they state. So a line is
    /// cut by columns if it fits them exactly, else at its blanks, and else by columns after all.
    pub fn read<T>(
        &self,
        text: &mut Text,
        (count, what): (usize, &str),
        convert: impl Fn(f64) -> Option<T>,
        warnings: &mut Vec<String>,
    ) -> Parsed<Vec<T>> {
        let (mut all, mut warning) = (Vec::new(), None);
        while all.len() < count {
            let (at, before) = (text.line + 1, all.len());
            let Some(line) = text.line()?.map(<[u8]>::trim_ascii_end) else {
                let cause = format!("the file ends after {before} of the {count} {what}");
                return Err(Fault::at(text.line, cause));
            };
            let missing = count - before;
            let fields = &self.fields[..self.fields.len().min(missing)];
            let end = fields[fields.len() - 1].end;
            let has_number = line.len() <= CARD_NUMBER.end
                && line.get(end..CARD_NUMBER.start).is_some_and(|gap| gap.trim_ascii().is_empty());
            let within = line.len() <= end || has_number;
            let by_columns = || {
                let begun = fields.iter().take_while(|field| field.start < line.len());
                begun.map(|&field| (field, &line[field.start..field.end.min(line.len())]))
            };
            let has_blank = || by_columns().any(|(_, piece)| piece.trim_ascii().is_empty());
            // The last line may be filled up with numbers that are not needed.
            let is_padded =
                || fields.len() == missing && matches!(line[end], b' ' | b'-') && !has_blank();
            let exact = line.len() >= end && (within || is_padded()) && fit(fields, line);

            let mut take = |pieces: &mut dyn Iterator<Item = (Field, &[u8])>| {
                let mut implied = None;
                all.truncate(before);
                for (field, piece) in pieces {
                    let piece = piece.trim_ascii();
                    let value = field.value(piece);
                    let refusal = || format!("{} cannot be one of the {what}", quote(piece));
                    all.push(value.and_then(&convert).ok_or_else(refusal)?);
                    if field.implies_point(piece) && value != Some(0.0) {
                        implied = implied.or(value.map(|value| (quote(piece), value)));
                    }
                }
                if all.len() > count {
                    return Err(format!("there are more than the {count} {what} promised"));
                }
                warning = warning.take().or(implied);
                Ok(())
            };
            if exact && take(&mut by_columns()).is_ok() {
                continue;
            }
            // A writer that ignores the widths implies no decimal point either, so `4` is four.
            let free =
                self.fields.iter().cycle().map(|&field| Field { decimals: 0, scale: 0, ..field });
            let apart = line.split(u8::is_ascii_whitespace).filter(|piece| !piece.is_empty());
            let Err(cause) = take(&mut free.zip(apart)) else { continue };
            if !within || has_blank() || take(&mut by_columns()).is_err() {
                return Err(Fault::at(at, cause));
            }
        }
        warnings.extend(warning.map(|(shown, value)| {
            format!("{shown} has no decimal point, so its Fortran format makes it {value:e}")
        }));
        Ok(all)
    }
}

/// Whether each field is blank or ends in its last column, with only blanks between them.
fn fit(fields: &[Field], line: &[u8]) -> bool {
    let mut column = 0;
    fields.iter().all(|field| {
        let skipped = &line[std::mem::replace(&mut column, field.end)..field.start];
        let piece = &line[field.start..field.end];
        skipped.trim_ascii().is_empty()
            && piece.last().is_some_and(|&last| last != b' ' || piece.trim_ascii().is_empty())
    })
}

impl Field {
    fn implies_point(self, piece: &[u8]) -> bool {
        self.decimals > 0
            && !piece.iter().any(|byte| matches!(byte, b'.' | b','))
            && piece.iter().any(u8::is_ascii_digit)
    }

    /// The point is moved in the text, so that the value is rounded only once.
    fn value(self, piece: &[u8]) -> Option<f64> {
        let implied = if self.implies_point(piece) { i32::from(self.decimals) } else { 0 };
        let plain = number(piece);
        if piece.is_empty() {
            return Some(0.0);
        } else if plain.is_some_and(|value| implied == 0 && self.scale == 0 || !value.is_finite()) {
            return plain;
        }
        let piece = str::from_utf8(piece).ok()?;
        let starts_exponent = |&(at, letter): &(usize, char)| {
            letter.is_ascii_alphabetic() || at > 0 && matches!(letter, '+' | '-')
        };
        let (mantissa, exponent) = match piece.char_indices().find(starts_exponent) {
            None => (piece, -self.scale),
            Some((at, _)) => {
                // Old compilers write `1.0E 01`.
                let power = piece[at..].strip_prefix(['e', 'E', 'd', 'D', 'q', 'Q']);
                let power = power.unwrap_or(&piece[at..]).trim_start().replace("+ ", "+");
                (&piece[..at], power.replace("- ", "-").parse::<i16>().ok()?.into())
            }
        };
        number(format!("{mantissa}e{}", exponent - implied).as_bytes())
    }
}
