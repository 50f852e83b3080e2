//! Which files of a folder are the steps of a sequence, and in what order.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::content::Shape;
use super::error::{Fault, Parsed};
use super::reader::shape_of;

/// The usual names of a right-hand side, likeliest first.
const RIGHT_HAND_SIDES: [&str; 7] = ["b", "rhs", "f", "residual", "resid", "res", "r"];
pub(super) const NO_RIGHT_HAND_SIDES: [&str; 11] = [
    "x",
    "sol",
    "solution",
    "guess",
    "nullspace",
    "coordinates",
    "coords",
    "gradient",
    "prolongation",
    "fields",
    "mass",
];
const LEFTOVERS: [&str; 7] = ["~", ".bak", ".orig", ".old", ".tmp", ".part", ".info"];

/// The files of one step.
pub(super) struct Pair {
    pub matrix: PathBuf,
    /// An error if the other steps have a right-hand side, and this one lacks it.
    pub rhs: Parsed<Option<PathBuf>>,
    pub label: String,
}

struct Entry {
    path: PathBuf,
    /// The name in lower case, without its suffixes, and with `#` for each number.
    family: String,
    numbers: Vec<u128>,
    /// The digits of the last number, as it is written.
    digits: usize,
    suffix: String,
    shape: Option<Shape>,
}

impl Entry {
    fn new(path: PathBuf) -> Option<Self> {
        let name = path.file_name()?.to_string_lossy().to_lowercase();
        let name = name.strip_suffix(".gz").unwrap_or(&name);
        if name.starts_with('.') || LEFTOVERS.iter().any(|end| name.ends_with(end)) || path.is_dir()
        {
            return None;
        }
        let (stem, suffix) = (name.rsplit_once('.'))
            .filter(|(_, suffix)| suffix.starts_with(char::is_alphabetic))
            .unwrap_or((name, ""));
        let (mut family, mut numbers, mut digits) = (String::new(), Vec::new(), 0);
        let letters: Vec<_> = stem.chars().collect();
        for run in letters.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
            if run[0].is_ascii_digit() {
                numbers.push(String::from_iter(run).parse().unwrap_or(u128::MAX));
                digits = run.len();
                family.push('#');
            } else {
                family.extend(run);
            }
        }
        // Looking into a pipe would wait for a writer, and use up what it sends.
        let shape = path.is_file().then(|| shape_of(&path)).flatten();
        Some(Self { path, family, numbers, digits, suffix: suffix.to_owned(), shape })
    }

    fn name(&self) -> String {
        self.path.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }
}

/// Files whose names differ only in their numbers, in natural order.
struct Family(Vec<Entry>);

impl Family {
    /// A damaged file stays in the family if it is named like the readable ones, so that it is
    /// reported.
    fn new(mut entries: Vec<Entry>, warnings: &mut Vec<String>) -> Option<Self> {
        let sound = entries.iter().filter(|entry| entry.shape.is_some());
        let mut suffixes: Vec<_> = sound.map(|entry| entry.suffix.clone()).collect();
        suffixes.push("mtx".into());
        entries.retain(|entry| suffixes.contains(&entry.suffix));
        entries.sort_by(|a, b| (&a.numbers, &a.path).cmp(&(&b.numbers, &b.path)));
        entries.dedup_by(|later, first| {
            let same = later.numbers == first.numbers;
            if same && !first.numbers.is_empty() {
                let (later, first) = (later.name(), first.name());
                warnings.push(format!("{later} is left out, as {first} has the same number"));
            }
            same
        });
        (!entries.is_empty()).then_some(Self(entries))
    }

    fn has(&self, shape: Shape) -> bool {
        self.0.iter().any(|entry| entry.shape == Some(shape))
    }

    fn is_numbered(&self) -> bool {
        !self.0[0].numbers.is_empty()
    }

    /// Returns the position of the first of `names` that occurs as a word in this family's name.
    fn rank(&self, names: &[&str]) -> Option<usize> {
        let words = || self.0[0].family.split(|letter: char| !letter.is_alphabetic());
        names.iter().position(|name| words().any(|word| word == *name))
    }

    /// The member with the same numbers, or else the only one with the same last number.
    fn partner(&self, matrix: &Entry) -> Parsed<PathBuf> {
        let same = self.0.binary_search_by(|entry| entry.numbers.cmp(&matrix.numbers));
        let alike = || {
            let mut alike = self.0.iter().filter(|e| e.numbers.last() == matrix.numbers.last());
            let counts_differ = self.0[0].numbers.len() != matrix.numbers.len();
            alike.next().filter(|_| counts_differ && alike.next().is_none())
        };
        let shared = || self.0.first().filter(|_| !self.is_numbered());
        let found = same.ok().map(|at| &self.0[at]).or_else(alike).or_else(shared);
        found.map(|entry| entry.path.clone()).ok_or_else(|| {
            Fault::new(format!("no vector like {} has this matrix's number", self.0[0].name()))
        })
    }
}

/// Takes the families of matrices out of all of them.
fn take_matrices(families: &mut Vec<Family>, warnings: &mut Vec<String>) -> Vec<Family> {
    // The surest signs of a matrix are tried first, since a log of numbers can look like triplets,
    // and `b` can be square.
    let named_rhs = |family: &Family| family.rank(&RIGHT_HAND_SIDES[..2]).is_some();
    let tests: [&dyn Fn(&Family) -> bool; 4] = [
        &|family| family.has(Shape::Square) && family.is_numbered() && !named_rhs(family),
        &|family| family.has(Shape::Triplets) && family.is_numbered() && !named_rhs(family),
        &|family| (family.has(Shape::Square) || family.has(Shape::Triplets)) && !named_rhs(family),
        &|family| family.has(Shape::Square),
    ];
    let Some(test) = tests.iter().find(|test| families.iter().any(test)) else { return Vec::new() };
    let matrices: Vec<_> = families.extract_if(.., |family| test(family)).collect();
    for family in families.extract_if(.., |family| family.has(Shape::Square) && !named_rhs(family))
    {
        warnings.push(format!("{} is left out, as it has no number", family.0[0].name()));
    }
    matrices
}

fn right_hand_sides(mut families: Vec<Family>) -> Parsed<Option<Family>> {
    families.retain(|family| {
        family.rank(&RIGHT_HAND_SIDES).is_some()
            || family.is_numbered()
                && family.has(Shape::Vectors)
                && family.rank(&NO_RIGHT_HAND_SIDES).is_none()
    });
    let doubt = |f: &Family| (!f.is_numbered(), f.rank(&RIGHT_HAND_SIDES).unwrap_or(usize::MAX));
    families.sort_by_key(doubt);
    match &families[..] {
        [first, second, ..] if first.is_numbered() && doubt(first) == doubt(second) => {
            Err(Fault::new(format!(
                "either {} or {} may be a right-hand side; name just those `b` or `rhs`",
                first.0[0].name(),
                second.0[0].name()
            )))
        }
        _ => Ok(families.into_iter().next()),
    }
}

pub(super) fn list(folder: &Path, warnings: &mut Vec<String>) -> Parsed<Vec<Pair>> {
    let mut by_name = BTreeMap::<_, Vec<_>>::new();
    for entry in folder.read_dir()? {
        if let Some(entry) = Entry::new(entry?.path()) {
            by_name.entry(entry.family.clone()).or_default().push(entry);
        }
    }
    let mut families = by_name.into_values().filter_map(|all| Family::new(all, warnings)).collect();
    let matrices = take_matrices(&mut families, warnings);
    if let [first, second, ..] = &matrices[..]
        && first.is_numbered()
    {
        let [first, second] = [first, second].map(|family| family.0[0].name());
        warnings.push(format!(
            "the matrices like {second} are solved too, after those like {first}; \
             if they are no steps, move them out of the folder"
        ));
    }
    let vectors = right_hand_sides(families)?;
    let matrices: Vec<_> = matrices.iter().flat_map(|family| &family.0).collect();
    if matrices.is_empty() {
        return Err(Fault::new("there is no square matrix in this folder"));
    }
    // The files' own numbers make the labels if they rise, and else the positions do.
    let own: Option<Vec<_>> = matrices.iter().map(|entry| entry.numbers.last().copied()).collect();
    let (numbers, digits) = match own.filter(|own| own.is_sorted_by(|a, b| a < b)) {
        Some(own) => (own, matrices.iter().map(|entry| entry.digits).max().unwrap_or(1)),
        None => ((0..matrices.len() as u128).collect(), matrices.len().to_string().len()),
    };
    let pair = |(matrix, number): (&Entry, u128)| Pair {
        matrix: matrix.path.clone(),
        rhs: vectors.as_ref().map(|vectors| vectors.partner(matrix)).transpose(),
        label: format!("{number:0digits$}"),
    };
    Ok(matrices.into_iter().zip(numbers).map(pair).collect())
}
