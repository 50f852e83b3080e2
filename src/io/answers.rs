//! What a file can leave open, and the user's answers.

use crate::comm::Ranks;

/// The sign between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecimalMark {
    /// `1.5`
    Point,
    /// `1,5`
    Comma,
}

/// Reads files, with answers to what a file can leave open.
///
/// By default each is found from the content, and a file that stays ambiguous is refused.
/// Large text files are parsed on rayon's current pool.
///
/// ```
/// let mut reader = vcycle::io::Reader::default();
/// reader.symmetric = true;
/// let file = reader.matrix_from("1 1 2.5\n2 1 -1\n2 2 4\n".as_bytes(), "lower triangle")?;
/// assert_eq!(file.matrix.get(0, 1), -1.0);
/// # Ok::<(), vcycle::io::FileError>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reader {
    /// Whether the indices in Matrix Market files and triplets count from 0, or from 1.
    pub zero_based: Option<bool>,
    /// The decimal mark in text.
    pub decimal_mark: Option<DecimalMark>,
    /// Whether triplets without a banner begin with a line `rows columns entries`.
    pub size_line: Option<bool>,
    /// Takes a matrix that does not declare its symmetry as one triangle of a symmetric one.
    pub symmetric: bool,
    /// The processes to which the rows are scattered. If they are several, reading is collective,
    /// and gives [each rank its
    /// rows](crate::Matrix::from_rows). A vector's length is then the length of the rank's part.
    pub ranks: Ranks,
    /// The unknowns of a node, which go to one rank together. In a large matrix, up to 8 need
    /// not be named. It has no effect on a single rank.
    pub block_size: Option<usize>,
}
