//! A folder of `src/` imports only from those above it in `docs/architecture.md`.

use std::fs;
use std::path::{Path, PathBuf};

/// The files and folders that only tests use.
const FOR_TESTS: [&str; 4] = ["samples.rs", "testing.rs", "tests.rs", "tests"];

fn files(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        Ok(entries) => entries.flat_map(|entry| files(entry.unwrap().path())).collect(),
        Err(_) => vec![path],
    }
}

/// A file without its comments, and without the tests at its end.
fn code(path: &Path) -> String {
    let text = fs::read_to_string(path).unwrap();
    let lines = text.lines().take_while(|line| *line != "mod tests {");
    lines.map(|line| line.split("//").next().unwrap()).collect::<Vec<_>>().join("\n")
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

/// The first name of a path, or of each path in a group such as `{a::{b, c}, d}`.
fn heads(path: &str) -> Vec<&str> {
    let (mut starts, mut depth) = (vec![0], 0);
    for (at, c) in path.char_indices() {
        depth += i32::from(c == '{') - i32::from(c == '}');
        if depth == 0 {
            break;
        } else if depth == 1 && c == ',' && !path[at + 1..].trim_start().starts_with('}') {
            starts.push(at);
        }
    }
    starts.into_iter().filter_map(|at| words(&path[at..]).next()).collect()
}

#[test]
fn imports_go_one_way() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let page = fs::read_to_string(root.join("docs/architecture.md")).unwrap();
    let order: Vec<&str> =
        page.lines().filter_map(|line| words(line.strip_prefix("| `src/")?).next()).collect();
    let place = |folder: &str| order.iter().position(|listed| *listed == folder);
    let lib = code(&root.join("src/lib.rs"));
    // `crate::Solver` is an import from the folder that `lib.rs` takes it from.
    let source = |name: &str| {
        let mut exports = lib.split(';').filter_map(|item| Some(item.split_once(" use ")?.1));
        place(name).or_else(|| {
            place(words(exports.find(|path| words(path).any(|word| word == name))?).next()?)
        })
    };

    let mut faults = Vec::new();
    for path in files(root.join("src")) {
        let inner = path.strip_prefix(root.join("src")).unwrap();
        let is_source = inner.extension().is_some_and(|extension| extension == "rs");
        if !is_source
            || inner == Path::new("lib.rs")
            || FOR_TESTS.iter().any(|name| inner.iter().any(|part| part == *name))
        {
            continue;
        }
        let name = inner.to_str().unwrap();
        let own = place(words(name).next().unwrap());
        assert!(own.is_some(), "docs/architecture.md does not list the folder of src/{name}");
        let depth = inner.iter().count() - usize::from(inner.ends_with("mod.rs"));
        let code = code(&path).replace(&"super::".repeat(depth), "crate::");
        for head in code.split("crate::").skip(1).flat_map(heads) {
            if source(head) > own {
                faults.push(format!("src/{name} imports `{head}`, which is listed below it"));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn the_policy_sends_no_message_and_reads_no_clock() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/policy");
    for path in files(folder).into_iter().filter(|path| !path.iter().any(|part| part == "tests")) {
        let code = code(&path);
        for name in ["comm::", "Ranks", ".ranks()", "Properties::of", "Instant"] {
            assert!(!code.contains(name), "{} uses `{name}`", path.display());
        }
    }
}
