//! The tables of `docs/options.md`, made from the options themselves.
//!
//! Keys and defaults come from serialising them, ranges from what they refuse, and the words from
//! their doc comments. With `VCYCLE_WRITE=1`, the test writes the tables in place of comparing.

use std::{env, fs};

use serde_json::{Value, json};
use vcycle::options::OptionError;
use vcycle::{Options, nonlinear};
use vcycle_manual::root;

const MARK: &str = "<!-- The rest is generated: see \"Checks\" in architecture.md. -->\n";

const LINEAR: [&str; 4] =
    ["options/mod.rs", "options/kinds.rs", "options/split.rs", "spectral/options.rs"];
const NONLINEAR: [&str; 7] = [
    "nonlinear/options.rs",
    "nonlinear/acceleration.rs",
    "nonlinear/multilevel/options.rs",
    "nonlinear/hybrid/options.rs",
    "nonlinear/newton/options.rs",
    "saddle/options.rs",
    "options/kinds.rs",
];

/// A field with its type, or a variant.
struct Member {
    name: String,
    kind: String,
    words: String,
}

struct Tree {
    source: String,
    set: fn(&str, &str) -> Result<(), OptionError>,
    /// The types that have a table already, each with its key.
    shown: Vec<(String, String)>,
}

impl Tree {
    fn new(files: &[&str], set: fn(&str, &str) -> Result<(), OptionError>) -> Self {
        let read = |file: &&str| fs::read_to_string(root().join("src").join(file)).unwrap();
        Self { source: files.iter().map(read).collect(), set, shown: Vec::new() }
    }

    /// The members of a struct, or of a `choice!`.
    fn members(&self, kind: &str) -> Vec<Member> {
        let openings = [format!("pub struct {kind} {{"), format!("    {kind} {{")];
        let body = self.source.lines().skip_while(|line| !openings.contains(&line.to_string()));
        let (mut members, mut words) = (Vec::new(), String::new());
        for line in body.skip(1).map(str::trim).take_while(|&line| line != "}") {
            if let Some(comment) = line.strip_prefix("///") {
                words += comment;
            } else if let Some(member) = line.trim_start_matches("pub ").strip_suffix(',') {
                let (name, kind) = member.split_once(": ").unwrap_or((member, ""));
                let words = without_links(std::mem::take(&mut words).trim()).replace('|', "\\|");
                members.push(Member { name: name.into(), kind: kind.into(), words });
            }
        }
        members
    }

    /// What a key takes, in the words with which it refuses what lies outside.
    fn range(&self, key: &str, kind: &str) -> String {
        let outside = if kind.contains("f64") { "-1" } else { "4000000000" };
        let refusal = (self.set)(key, outside).err().map_or(String::new(), |e| e.to_string());
        match refusal.split_once(&format!("{outside} is not ")) {
            _ if kind.contains("bool") => "`true`, `false`".into(),
            _ if kind.contains("GridShape") || key == "max_memory" => "text".into(),
            _ if kind.contains("Vec<") => "a list".into(),
            None => "a count".into(),
            Some((_, range)) => match range.strip_suffix(" and 2147483647") {
                Some(least) => least.replace("between", "from"),
                None if range.starts_with("between") => range[8..].replace(" and ", " to "),
                None => range.into(),
            },
        }
    }

    fn row(&self, key: &str, field: &Member, default: &Value) -> String {
        let (mut words, mut names) = (field.words.clone(), Vec::new());
        for variant in self.members(&field.kind) {
            let name = kebab(&variant.name);
            if (key, &*name) == ("multigrid.cycle", "k") {
                continue;
            }
            (self.set)(key, &name)
                .or_else(|e| if name == "arpack" { Ok(()) } else { Err(e) })
                .unwrap();
            words += &format!("<br>`{name}`: {}", variant.words);
            names.push(name);
        }
        let values = if names.is_empty() { self.range(key, &field.kind) } else { "a name".into() };
        let default = default.as_str().map_or(default.to_string(), String::from);
        format!("| `{key}` | `{default}` | {values} | {words} |\n")
    }

    /// The table of a struct's own keys, and then a section for each of its groups.
    fn tables(&mut self, kind: &str, prefix: &str, defaults: &Value) -> String {
        let mut text = String::from("\n| Key | Default | Takes | Meaning |\n|---|---|---|---|\n");
        let (fields, mut sections) = (self.members(kind), String::new());
        for (name, default) in defaults.as_object().unwrap() {
            let key = format!("{prefix}{name}");
            let field = match fields.iter().find(|field| field.name == *name) {
                None if name == "format_version" => continue,
                field => field.unwrap_or_else(|| panic!("no source declares `{key}`")),
            };
            if !default.is_object() {
                text += &self.row(&key, field, default);
                continue;
            }
            sections += &format!("\n### {key}\n\n{}\n", field.words);
            match self.shown.iter().find(|(kind, _)| *kind == field.kind) {
                Some((_, first)) => sections += &format!("It has the keys of {first}.\n"),
                None => {
                    let link = format!("[`{key}`](#{})", key.replace('.', ""));
                    self.shown.push((field.kind.clone(), link));
                    sections += &self.tables(&field.kind, &format!("{key}."), default);
                }
            }
        }
        text + &sections
    }
}

/// Leaves the text of each of rustdoc's links.
fn without_links(words: &str) -> String {
    let mut parts = words.split("[`");
    let first = parts.next().unwrap().to_owned();
    parts.fold(first, |text, part| {
        let (name, rest) = part.split_once("`]").unwrap();
        let rest = if rest.starts_with('(') { rest.split_once(')').unwrap().1 } else { rest };
        format!("{text}`{name}`{rest}")
    })
}

fn kebab(name: &str) -> String {
    let words = name.chars().map(|c| if c.is_uppercase() { format!("-{c}") } else { c.into() });
    words.collect::<String>()[1..].to_lowercase()
}

#[test]
fn the_page_of_options_is_that_of_the_code() {
    let mut linear = Tree::new(&LINEAR, |key, value| Options::default().set(key, value));
    let mut outer = Tree::new(&NONLINEAR, |key, text| nonlinear::Options::default().set(key, text));
    outer.shown.push(("crate::Options".into(), "[linear systems](#linear-systems)".into()));
    let tables = format!(
        "\n## Linear systems\n{}\n## Nonlinear equations\n{}",
        linear.tables("Options", "", &json!(Options::default())),
        outer.tables("Options", "", &json!(nonlinear::Options::default()))
    );

    let path = root().join("docs/options.md");
    let page = fs::read_to_string(&path).unwrap();
    let (introduction, stored) = page.split_once(MARK).unwrap();
    if env::var_os("VCYCLE_WRITE").is_some() {
        return fs::write(&path, format!("{introduction}{MARK}{tables}")).unwrap();
    }
    assert!(stored == tables, "docs/options.md is out of date: run this with VCYCLE_WRITE=1");
}
