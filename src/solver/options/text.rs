//! Options to and from text: TOML, and `key=value`.

use toml::{Table, Value};

use super::Options;

/// An option that does not exist, or a value that it cannot take.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{place}: {cause}")]
pub struct OptionError {
    place: String,
    cause: String,
}

impl OptionError {
    pub(crate) fn new(key: &str, cause: impl Into<String>) -> Self {
        Self { place: format!("option `{key}`"), cause: cause.into() }
    }
}

impl Options {
    /// Reads the text of an option file. Keys that it leaves out take their defaults.
    pub fn from_toml(text: &str) -> Result<Self, OptionError> {
        let table: Table = text.parse().map_err(|error: toml::de::Error| {
            let before =
                &text.as_bytes()[..error.span().map_or(0, |span| span.start.min(text.len()))];
            let line = 1 + before.iter().filter(|&&byte| byte == b'\n').count();
            OptionError { place: format!("line {line}"), cause: error.message().to_owned() }
        })?;
        let mut options = Self::default();
        options.assign_table("", table)?;
        Ok(options)
    }

    /// The text of an option file that holds every key.
    pub fn to_toml(&self) -> String {
        toml::to_string(self).unwrap_or_else(|error| format!("# {error}\n"))
    }

    /// Sets the option with a dotted key, such as `smoother.kind`, from text.
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), OptionError> {
        self.assign_text(key.trim(), value)
    }

    /// Text stands for the number, truth or name that it spells, in any letter case.
    fn assign_text(&mut self, key: &str, text: &str) -> Result<(), OptionError> {
        let text = text.trim().to_lowercase();
        // A grid such as 0x10 must not be taken for a hexadecimal number.
        let parsed = text.parse().ok().filter(|_| !text.starts_with("0x"));
        let number = || text.parse::<f64>().ok().map(Value::from);
        self.assign(key, parsed.or_else(number).unwrap_or_else(|| Value::from(&*text)))
    }

    fn assign_table(&mut self, prefix: &str, table: Table) -> Result<(), OptionError> {
        table.into_iter().try_for_each(|(name, value)| match value {
            Value::Table(inner) => self.assign_table(&format!("{prefix}{name}."), inner),
            Value::String(text) => self.assign_text(&format!("{prefix}{name}"), &text),
            value => self.assign(&format!("{prefix}{name}"), value),
        })
    }

    fn assign(&mut self, key: &str, value: Value) -> Result<(), OptionError> {
        let refuse = |cause: String| OptionError::new(key, cause);
        let mut tree = Value::try_from(&*self).map_err(|error| refuse(error.to_string()))?;
        let mut place = &mut tree;
        for name in key.split('.') {
            let Value::Table(table) = place else {
                return Err(refuse("there is no such key".into()));
            };
            let known = names(table);
            place = (table.get_mut(name))
                .ok_or_else(|| refuse(format!("there is no key `{name}` among {known}")))?;
        }
        if let Value::Table(table) = place {
            return Err(refuse(format!("this is a group, with the keys {}", names(table))));
        }
        *place = value;
        let mut changed: Self = tree.try_into().map_err(|error| refuse(error.message().into()))?;
        changed.nullspace = self.nullspace.clone();
        changed.check_ranges()?;
        *self = changed;
        Ok(())
    }
}

fn names(table: &Table) -> String {
    table.keys().map(String::as_str).collect::<Vec<_>>().join(", ")
}
