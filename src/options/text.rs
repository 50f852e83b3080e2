//! Options to and from text: TOML, and `key=value`.

use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;
use toml::{Table, Value};

use super::Options;
use super::validate::{MOST_BLOCKS, MOST_NESTED};
use crate::io::{FileError, read_text, with_plain_spaces};

/// The key of a list of options, one for each block of a splitting.
const BLOCKS: &str = "split.blocks";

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

    pub(crate) fn not_across_ranks(key: &str, value: &str) -> Self {
        Self::new(key, format!("`{value}` has no form across MPI ranks"))
    }

    /// The same error, for a tree that is the group `name` of another.
    pub(crate) fn under(self, name: &str) -> Self {
        Self { place: self.place.replacen('`', &format!("`{name}."), 1), ..self }
    }
}

/// A tree of options, whose leaves have dotted keys.
pub(crate) trait Tree: Default + Serialize + DeserializeOwned {
    /// Takes over from `old` the data that text does not hold, and checks each option.
    fn succeed(&mut self, old: &Self) -> Result<(), OptionError>;
}

impl Tree for Options {
    fn succeed(&mut self, old: &Self) -> Result<(), OptionError> {
        self.take_data_of(old);
        self.check_ranges()
    }
}

impl Options {
    /// Takes over the vectors and matrices, which text does not hold.
    pub(crate) fn take_data_of(&mut self, old: &Self) {
        self.nullspace = old.nullspace.clone();
        self.complex_nullspace = old.complex_nullspace.clone();
        self.coordinates = old.coordinates.clone();
        self.gradient = old.gradient.clone();
        self.prolongation = old.prolongation.clone();
        self.fields = old.fields.clone();
        self.mass = old.mass.clone();
        self.preconditioner_matrix = old.preconditioner_matrix.clone();
        self.preconditioner = old.preconditioner.clone();
        for (new, old) in self.split.blocks.iter_mut().zip(&old.split.blocks) {
            new.take_data_of(old);
        }
    }

    /// Reads the text of an option file. Keys that it leaves out take their defaults.
    pub fn from_toml(text: &str) -> Result<Self, OptionError> {
        read(text)
    }

    /// Reads an option file, such as `vcycle tune` writes.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, OptionError> {
        read_file(path.as_ref())
    }

    /// The text of an option file that holds every key.
    pub fn to_toml(&self) -> String {
        write(self)
    }

    /// Sets the option with a dotted key, such as `smoother.kind`, from text.
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), OptionError> {
        assign_text(self, key.trim(), value)
    }
}

pub(crate) fn read_file<T: Tree>(path: &Path) -> Result<T, OptionError> {
    let unread =
        |error: FileError| OptionError { place: "option file".into(), cause: error.to_string() };
    read(&read_text(path).map_err(unread)?).map_err(|error| OptionError {
        place: format!("{}: {}", path.display(), error.place),
        ..error
    })
}

pub(crate) fn read<T: Tree>(text: &str) -> Result<T, OptionError> {
    let text = &with_plain_spaces(text);
    let mut table: Table = text.parse().map_err(|error: toml::de::Error| {
        let before = &text.as_bytes()[..error.span().map_or(0, |span| span.start.min(text.len()))];
        let line = 1 + before.iter().filter(|&&byte| byte == b'\n').count();
        let name = text.lines().nth(line - 1).and_then(|line| Some(line.split_once('=')?.1.trim()));
        let cause = match name.filter(|name| name.starts_with(char::is_alphabetic)) {
            Some(name) if name.parse::<Value>().is_err() && !name.contains('#') => {
                format!("a name needs quotes, as in \"{name}\"")
            }
            _ => error.message().to_owned(),
        };
        OptionError { place: format!("line {line}"), cause }
    })?;
    let mut options = T::default();
    // A later version may have keys that this one does not know, and is the better explanation.
    if let Some((key, version)) = table.remove_entry("format_version") {
        assign_table(&mut options, "", Table::from_iter([(key, version)]))?;
    }
    assign_table(&mut options, "", table)?;
    Ok(options)
}

pub(crate) fn write(options: &impl Tree) -> String {
    toml::to_string(options).unwrap_or_else(|error| format!("# {error}\n"))
}

/// Text stands for the number, truth or name that it spells, in any letter case.
pub(crate) fn assign_text<T: Tree>(
    options: &mut T,
    key: &str,
    text: &str,
) -> Result<(), OptionError> {
    let text = text.trim().to_lowercase();
    // A grid such as 0x10 must not be taken for a hexadecimal number.
    let parsed = text.parse().ok().filter(|_| !text.starts_with("0x"));
    let number = || text.parse::<f64>().ok().map(Value::from);
    assign(options, key, parsed.or_else(number).unwrap_or_else(|| Value::from(&*text)))
}

fn assign_table<T: Tree>(options: &mut T, prefix: &str, table: Table) -> Result<(), OptionError> {
    table.into_iter().try_for_each(|(name, value)| match value {
        Value::Table(inner) => assign_table(options, &format!("{prefix}{name}."), inner),
        Value::Array(blocks)
            if format!("{prefix}{name}").ends_with(BLOCKS)
                && blocks.iter().all(Value::is_table) =>
        {
            let numbered = blocks.into_iter().enumerate().map(|(k, block)| (k.to_string(), block));
            assign_table(options, &format!("{prefix}{name}."), numbered.collect())
        }
        Value::String(text) => assign_text(options, &format!("{prefix}{name}"), &text),
        value => assign(options, &format!("{prefix}{name}"), value),
    })
}

fn assign<T: Tree>(options: &mut T, key: &str, value: Value) -> Result<(), OptionError> {
    let refuse = |cause: String| OptionError::new(key, cause);
    let mut tree = Value::try_from(&*options).map_err(|error| refuse(error.to_string()))?;
    add_blocks(&mut tree, key).map_err(refuse)?;
    let keys = leaves(&tree, "");
    let place = key.split('.').try_fold(&mut tree, member);
    let place = place.ok_or_else(|| refuse(unknown(key, &keys)))?;
    if let Value::Table(table) = place {
        if table.contains_key("kind") && value.is_str() {
            return assign(options, &format!("{key}.kind"), value);
        }
        let names: Vec<&str> = table.keys().map(String::as_str).collect();
        return Err(refuse(format!("this is a group, with the keys {}", names.join(", "))));
    }
    if key.ends_with(BLOCKS) && value.as_array().is_none_or(|blocks| !blocks.is_empty()) {
        return Err(refuse(format!(
            "this is a list of blocks, with keys such as `{key}.0.method`"
        )));
    }
    // A count may be written as `1e3`.
    *place = match value {
        Value::Float(number) if number.fract() == 0.0 && number.abs() < 1e15 => {
            (number as i64).into()
        }
        value => value,
    };
    let mut changed: T =
        tree.try_into().map_err(|error| refuse(in_plain_words(error.message())))?;
    changed.succeed(options)?;
    *options = changed;
    Ok(())
}

/// The member of a group, or the block with a number.
fn member<'a>(group: &'a mut Value, name: &str) -> Option<&'a mut Value> {
    match group {
        Value::Array(blocks) => {
            blocks.get_mut(name.parse::<usize>().ok()?).filter(|it| it.is_table())
        }
        group => group.get_mut(name),
    }
}

/// Lengthens each list of blocks that a key passes through, until it has the block that the key names.
fn add_blocks(mut tree: &mut Value, key: &str) -> Result<(), String> {
    if key.matches(BLOCKS).count() > MOST_NESTED {
        return Err(format!("blocks are nested at most {MOST_NESTED} deep"));
    }
    let mut names = ["", ""];
    for name in key.split('.') {
        if let (true, Value::Array(blocks)) = (BLOCKS.split('.').eq(names), &mut *tree) {
            let number = name.parse::<usize>().ok().filter(|&number| number < MOST_BLOCKS);
            let count = 1 + number.ok_or_else(|| {
                format!("`{name}` is not the number of a block, from 0 to {}", MOST_BLOCKS - 1)
            })?;
            let block = Value::try_from(Options::default()).map_err(|error| error.to_string())?;
            blocks.resize(count.max(blocks.len()), block);
        }
        let Some(inner) = member(tree, name) else { break };
        (tree, names) = (inner, [names[1], name]);
    }
    Ok(())
}

/// serde speaks of Rust's types.
fn in_plain_words(message: &str) -> String {
    let words = [
        ("unknown variant", "there is no choice"),
        ("expected usize", "expected a whole number from 0"),
        ("expected f64", "expected a number"),
        ("expected i32", "expected a whole number as a label"),
        ("expected a sequence", "expected a list of labels for each block, as in `[[0, 1], [2]]`"),
    ];
    words.iter().fold(message.into(), |message, (rust, plain)| message.replace(rust, plain))
}

/// The dotted keys of a tree.
fn leaves(tree: &Value, key: &str) -> Vec<String> {
    if let Value::Array(blocks) = tree
        && blocks.first().is_some_and(Value::is_table)
    {
        let numbered = blocks.iter().enumerate();
        return numbered.flat_map(|(k, block)| leaves(block, &format!("{key}.{k}"))).collect();
    }
    let Value::Table(table) = tree else { return vec![key.to_owned()] };
    let dot = if key.is_empty() { "" } else { "." };
    table.iter().flat_map(|(name, inner)| leaves(inner, &format!("{key}{dot}{name}"))).collect()
}

/// Names the nearest keys if any is near, and else those of the group.
fn unknown(typed: &str, keys: &[String]) -> String {
    let plain = match &*typed.to_lowercase().replace('-', "_") {
        // SciPy's names.
        "rtol" => "tolerance".into(),
        "maxiter" => "max_iterations".into(),
        plain => plain.to_owned(),
    };
    if let Some((group, name)) = plain.split_once('.')
        && keys.iter().any(|key| key == name)
        && !keys.iter().any(|key| key == &plain)
    {
        return format!(
            "there is no such key; `{name}` is in no group, so it goes above `[{group}]`"
        );
    }
    // A key may also have been cut short, or given without its groups or its last `kind`.
    let distance = |key: &str| {
        let tails = key.match_indices('.').map(|(dot, _)| &key[dot + 1..]);
        let groups = tails.clone().chain([key]).filter_map(|tail| tail.strip_suffix(".kind"));
        let short = tails.chain(groups).map(|part| (part, 1));
        let forms = short.chain([(key, 0)]).map(|(form, penalty)| {
            let is_cut = plain.len() >= 3 && form.starts_with(&plain) && form != plain;
            penalty + if is_cut { 1 } else { strsim::damerau_levenshtein(&plain, form) }
        });
        forms.min().unwrap_or(usize::MAX)
    };
    let least = keys.iter().map(|key| distance(key)).min().unwrap_or(usize::MAX);
    if least <= (plain.len() / 3).clamp(1, 4) {
        let nearest = keys.iter().map(String::as_str).filter(|key| distance(key) == least);
        return format!(
            "there is no such key; did you mean `{}`?",
            Vec::from_iter(nearest).join("` or `")
        );
    }
    let group = typed.rfind('.').map(|dot| &typed[..=dot]);
    let group = group.filter(|group| keys.iter().any(|key| key.starts_with(group))).unwrap_or("");
    let mut names: Vec<&str> =
        keys.iter().filter_map(|key| key.strip_prefix(group)?.split('.').next()).collect();
    names.dedup();
    format!("there is no such key among {}", names.join(", "))
}
