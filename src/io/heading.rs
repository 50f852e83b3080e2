//! The first lines of a table without a banner: its titles, and a sample of its numbers.

use super::error::{Fault, Parsed, quote};
use super::fields::{Comma, fields, is_blank, not_a_number, number, whole};
use super::records::Role;
use super::text::{Text, lines, split_line};
use crate::tuning::files::MOST_TITLES;

/// The characters that may separate the names in a title, the least ambiguous first.
const SEPARATORS: [u8; 4] = *b"\t;|,";

/// What the lines above the numbers say.
#[derive(Default)]
pub(super) struct Heading {
    /// The number of names in the title that has roles, or else in the last.
    pub names: usize,
    /// What each column holds, if the title names the row and the column, or the axes of points.
    pub roles: Vec<Role>,
    /// For each axis that it names, the place among the values.
    pub axes: Vec<usize>,
    /// The separator in the title, and how many of them stand before each name.
    pub cells: Option<(u8, Vec<usize>)>,
    /// Which of the values the title calls imaginary.
    pub imaginary: Option<usize>,
    /// The comment that gave the roles, if one did.
    pub comment: Option<String>,
    /// What is wrong with the last of several titles, if it was meant as data.
    pub doubt: Option<Fault>,
}

/// The letters of a name in lower case, without an ending such as `index`.
fn stem(name: &[u8]) -> Vec<u8> {
    let mut name = name.to_ascii_lowercase();
    name.retain(u8::is_ascii_alphabetic);
    let ends = ["index", "indices", "idx", "ind", "id", "number", "no", "part", "s"];
    ends.iter().find_map(|end| name.strip_suffix(end.as_bytes())).unwrap_or(&name).to_vec()
}

fn is_imaginary(stem: &[u8]) -> bool {
    matches!(stem, b"im" | b"imag" | b"imaginary")
}

fn role_named(stem: &[u8]) -> Role {
    match stem {
        b"row" | b"i" | b"edge" => Role::Index(0),
        b"column" | b"col" | b"j" | b"vertex" => Role::Index(1),
        b"value" | b"val" | b"v" | b"x" | b"a" | b"aij" | b"data" | b"entry" => Role::Value,
        _ if matches!(stem, b"re" | b"real") || is_imaginary(stem) => Role::Value,
        _ => Role::Label,
    }
}

/// The roles and the places of the axes, if the names hold x and y, and perhaps z, once each.
fn axes_named(stems: &[Vec<u8>]) -> Option<(Vec<Role>, Vec<usize>)> {
    let axis = |stem: &Vec<u8>| [b"x", b"y", b"z"].iter().position(|name| stem == name);
    let named: Vec<_> = stems.iter().filter_map(axis).collect();
    let places = (0..named.len().max(2)).map(|axis| named.iter().position(|&it| it == axis));
    let roles = stems.iter().map(|stem| axis(stem).map_or(Role::Label, |_| Role::Value));
    Some((roles.collect(), places.collect::<Option<_>>()?))
}

/// A title without the brackets that follow a name, as in `value (N/m)` or `A(i,j)`, and with
/// `_` for each separator in quotes.
fn bare(title: &[u8]) -> Vec<u8> {
    let (mut kept, mut depth, mut quoted, mut named) = (Vec::new(), 0, false, false);
    for &byte in title {
        quoted ^= byte == b'"';
        named = byte.is_ascii_alphabetic() || named && (depth > 0 || !SEPARATORS.contains(&byte));
        match byte {
            b'(' | b'[' if named => depth += 1,
            b')' | b']' if depth > 0 => depth -= 1,
            _ if depth > 0 => {}
            _ if quoted && SEPARATORS.contains(&byte) => kept.push(b'_'),
            _ => kept.push(byte),
        }
    }
    kept
}

impl Heading {
    fn of(title: &[u8], are_points: bool) -> Self {
        // A name may have several words, or blanks may part some of the names.
        let title = bare(title);
        let separator = SEPARATORS.into_iter().find(|mark| title.trim_ascii().contains(mark));
        let [by_cells, by_words] =
            [separator, None].map(|mark| Self::parted(&title, mark, are_points));
        if by_cells.roles.is_empty() && !by_words.roles.is_empty() { by_words } else { by_cells }
    }

    fn parted(title: &[u8], separator: Option<u8>, are_points: bool) -> Self {
        let (places, stems): (Vec<_>, Vec<_>) = match separator {
            None => fields(title, Comma::Separates).map(stem).enumerate().unzip(),
            Some(mark) => (title.split(|&byte| byte == mark).enumerate())
                .filter(|(_, cell)| !is_blank(cell))
                .map(|(place, cell)| (place, stem(cell)))
                .unzip(),
        };
        let mut roles: Vec<_> = stems.iter().map(|stem| role_named(stem)).collect();
        let mut values = stems.iter().filter(|stem| role_named(stem) == Role::Value);
        let imaginary = values.position(|stem| is_imaginary(stem));
        let count = |role| roles.iter().filter(|&&other| other == role).count();
        let indexed = count(Role::Index(0)) == 1 && count(Role::Index(1)) == 1;
        let (names, values) = (roles.len(), count(Role::Value));
        if indexed && names == 3 {
            roles.iter_mut().filter(|role| **role == Role::Label).for_each(|r| *r = Role::Value);
        } else if !indexed || !matches!(values, 1 | 2) {
            roles.clear();
        }
        let cells = separator.map(|mark| (mark, places));
        let (roles, axes) =
            axes_named(&stems).filter(|_| are_points).unwrap_or((roles, Vec::new()));
        Self { names, roles, axes, cells, imaginary, comment: None, doubt: None }
    }

    /// NumPy's `savetxt` puts its title in a comment. One counts if it holds only known names.
    fn in_comment(line: &[u8]) -> Option<Self> {
        let title = &line[line.iter().position(|byte| !b"#%! ".contains(byte))?..];
        let is_plain = !title.iter().any(|byte| byte.is_ascii_digit() || b":=".contains(byte));
        let names = bare(title);
        let mut names = fields(&names, Comma::Separates).map(stem).filter(|stem| !stem.is_empty());
        let heading = Self::of(title, false);
        let is_known = names.all(|stem| role_named(&stem) != Role::Label);
        let in_order = heading.roles.starts_with(&[Role::Index(0), Role::Index(1)]);
        (is_plain && is_known && !heading.roles.is_empty()).then(|| {
            // The usual order leaves the data to say how many columns there are.
            let is_usual = in_order && heading.imaginary != Some(0);
            if is_usual { Self::default() } else { Self { comment: Some(quote(line)), ..heading } }
        })
    }

    /// Passes over the titles. A line that is mostly numbers is data, even if it is damaged.
    /// If the lines `are_points`, a title may name their axes.
    pub fn read(text: &mut Text, are_points: bool) -> Parsed<Self> {
        let (mut heading, mut titles, mut first) = (Self::default(), 0, None);
        while titles < MOST_TITLES && !text.ahead()?.is_empty() {
            let at = text.line + 1;
            let (line, _) = split_line(text.ahead()?);
            let (numbers, words): (Vec<_>, Vec<_>) =
                fields(line, Comma::Separates).take(16).partition(|field| number(field).is_some());
            if line.starts_with(b"row 0:") {
                let cause = "PETSc's view for people is not read: save the matrix as `binary`";
                return Err(Fault::at(at, cause));
            }
            if let ([factor], [b"*"]) = (&numbers[..], &words[..]) {
                let cause = "is the common factor of MATLAB's display, which is not read: \
                             save the numbers with `writematrix`";
                return Err(Fault::at(at, format!("{} {cause}", quote(factor))));
            }
            // Below a title, numbers may come with remarks.
            let is_named = !heading.roles.is_empty();
            let has_remarks = is_named || heading.names > 1 && numbers.len() + 1 >= heading.names;
            let is_point = !heading.axes.is_empty() && !numbers.is_empty();
            if numbers.len() > words.len() || has_remarks && number_leads(line) || is_point {
                return Ok(heading);
            }
            if !words.is_empty() {
                let doubt = (titles > 0).then(|| Fault::at(at, not_a_number(words[0])));
                // A row of units leaves the names above it in force.
                let title = Self::of(line, are_points);
                let title = if is_named && title.roles.is_empty() { heading } else { title };
                (heading, titles) = (Self { doubt, ..title }, titles + 1);
                first.get_or_insert((at, quote(line)));
            } else if let Some(title) = Self::in_comment(line)
                && (heading.comment.is_some() || !is_named && title.comment.is_some())
            {
                heading = title;
            }
            text.line()?;
        }
        Err(match first {
            None => Fault::new("the file is empty, or holds only comments"),
            Some((line, shown)) => Fault::at(
                line,
                format!("no numbers follow {shown}, and it begins no format that is known"),
            ),
        })
    }
}

fn number_leads(line: &[u8]) -> bool {
    fields(line, Comma::Separates).next().and_then(number).is_some()
}

/// A line's number of fields, and the first of them if they are numbers.
struct Line {
    width: usize,
    is_number: Vec<bool>,
    wholes: [Option<usize>; 4],
}

/// The first lines of data.
pub(super) struct Sample(Vec<Line>);

impl Sample {
    pub fn of(text: &[u8], comma: Comma) -> Self {
        let look_at = |line| {
            let mut wholes = fields(line, comma).map(whole);
            Line {
                width: fields(line, comma).count(),
                is_number: fields(line, comma)
                    .take(16)
                    .map(|field| number(field).is_some())
                    .collect(),
                wholes: std::array::from_fn(|_| wholes.next().flatten()),
            }
        };
        Self(lines(text).filter(|line| !is_blank(line)).take(100).map(look_at).collect())
    }

    /// The usual number of fields in a line, so that an error names the line which differs from it.
    pub fn width(&self) -> usize {
        let mut widths: Vec<_> = self.0.iter().map(|line| line.width).collect();
        widths.sort_unstable();
        widths.get(widths.len() / 2).copied().unwrap_or(0)
    }

    /// Whether the first line is shorter or longer than the next, as a size line is.
    pub fn begins_oddly(&self) -> bool {
        let [first, second, ..] = &self.0[..] else { return false };
        matches!((first.width, second.width), (1, 2..) | (2, 1 | 3 | 4) | (3, 4))
    }

    /// The first line, if it holds only a few whole numbers.
    pub fn first_wholes(&self) -> Option<Vec<usize>> {
        let first = self.0.first()?;
        first.wholes[..3].get(..first.width)?.iter().copied().collect()
    }

    pub fn drop_first(&mut self) {
        self.0.remove(0);
    }

    /// A label for each column that has words and never a number, and a value for each other one.
    pub fn roles(&self) -> Vec<Role> {
        let has = |column: usize, kind| {
            self.0.iter().any(|line| line.is_number.get(column) == Some(&kind))
        };
        let is_label = |column| has(column, false) && !has(column, true);
        let width = (0..16)
            .rfind(|&column| is_label(column))
            .map_or(self.width(), |last| self.width().max(last + 1));
        let mut roles: Vec<_> = (0..width)
            .map(|k| if k < 16 && is_label(k) { Role::Label } else { Role::Value })
            .collect();
        // A remark may have several words, and numbers among them.
        let first_value = roles.iter().position(|&role| role == Role::Value).unwrap_or(0);
        if let Some(remark) = roles[first_value..].iter().position(|&role| role == Role::Label) {
            roles.truncate(first_value + remark + 1);
        }
        roles
    }

    fn column(&self, column: usize) -> impl Iterator<Item = Option<usize>> {
        self.0.iter().map(move |line| line.wholes[column])
    }

    /// Whether the first column counts the lines.
    pub fn is_numbered(&self) -> bool {
        let counts_from = |start| self.column(0).zip(start..).all(|(found, k)| found == Some(k));
        self.width() > 1 && (counts_from(0) || counts_from(1))
    }

    /// Whether each line after the first is two whole numbers and a value.
    pub fn is_indexed(&self) -> bool {
        let is_entry =
            |line: &Line| matches!((line.width, line.wholes), (3 | 4, [Some(_), Some(_), ..]));
        self.0.len() > 1 && self.0[1..].iter().all(is_entry)
    }

    /// Three lines of three numbers are triplets only if they leave no row or column empty.
    pub fn is_small_square(&self) -> bool {
        let used = |column| {
            let mut indices = self.column(column).collect::<Option<Vec<_>>>()?;
            indices.sort_unstable();
            indices.dedup();
            (*indices.first()? <= 1 && indices.windows(2).all(|k| k[1] - k[0] == 1))
                .then_some(indices)
        };
        self.0.len() == self.width() && (used(0).is_none() || used(0) != used(1))
    }

    /// Whether these are the triplets of a single column.
    pub fn is_sparse_vector(&self) -> bool {
        let all_in = |column| self.column(1).all(|found| found == Some(column));
        self.width() == 3
            && (all_in(0) || all_in(1))
            && self.column(0).is_sorted_by(|a, b| a.is_some() && a < b)
    }
}
