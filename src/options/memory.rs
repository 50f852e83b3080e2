//! Amounts of memory as text, such as `2G` or `500M`.

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serializer};
use toml::Value;

const UNITS: [char; 4] = ['K', 'M', 'G', 'T'];

/// The bytes that `2G`, `1.5 GiB`, `500mb` or a plain number stand for. Each unit is 1024 of the last.
fn parse(text: &str) -> Option<usize> {
    let text = text.trim().to_ascii_uppercase();
    let text = text.strip_suffix("IB").or(text.strip_suffix('B')).unwrap_or(&text);
    let power = UNITS.iter().position(|&unit| text.ends_with(unit)).map_or(0, |at| at + 1);
    let number: f64 = text[..text.len() - power.min(1)].trim_end().parse().ok()?;
    let bytes = number * 1024f64.powi(power as i32);
    (bytes >= 1.0 && bytes.is_finite()).then_some(bytes as usize)
}

/// In the largest unit that divides them.
fn exact(mut bytes: usize) -> String {
    let mut unit = 'B';
    for next in UNITS {
        if bytes == 0 || !bytes.is_multiple_of(1024) {
            break;
        }
        (bytes, unit) = (bytes / 1024, next);
    }
    format!("{bytes}{unit}")
}

/// Rounded up to two or three digits, for a message.
pub(crate) fn rounded(bytes: usize) -> String {
    let unit = [1 << 30, 1 << 20].into_iter().find(|unit| bytes / 10 >= *unit).unwrap_or(1 << 10);
    exact(bytes.div_ceil(unit).saturating_mul(unit))
}

pub(super) fn serialize<S: Serializer>(
    bytes: &Option<usize>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&bytes.map_or("auto".into(), exact))
}

pub(super) fn deserialize<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<usize>, D::Error> {
    let text = match Value::deserialize(deserializer)? {
        Value::String(word) if word == "auto" => return Ok(None),
        Value::String(text) => text,
        value => value.to_string(),
    };
    parse(&text).map(Some).ok_or_else(|| {
        D::Error::custom(format_args!(
            "`{text}` is not an amount of memory such as 2G or 500M, or `auto`"
        ))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_what_people_write_and_what_it_writes() {
        for (text, bytes) in [
            ("2G", 2 << 30),
            ("500m", 500 << 20),
            ("1.5 GiB", 3 << 29),
            ("1e3", 1000),
            ("64kB", 65536),
        ] {
            assert_eq!(parse(text), Some(bytes), "{text}");
            assert_eq!(parse(&exact(bytes)), Some(bytes), "{text}");
        }
        for text in ["", "G", "-1G", "0", "2X", "nan", "inf", "2 GG", "２G"] {
            assert_eq!(parse(text), None, "{text}");
        }
    }
}
