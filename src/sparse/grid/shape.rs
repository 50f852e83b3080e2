//! The size of a grid as users write it.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// The points along each axis of a grid, written `NX`, `NXxNY` or `NXxNYxNZ`. In the matrix's
/// numbering, x runs fastest.
///
/// ```
/// use vcycle::options::GridShape;
///
/// let shape: GridShape = "257x130".parse()?;
/// assert_eq!(shape.points(), [257, 130, 1]);
/// assert_eq!(shape, GridShape::new([257, 130, 1])?);
/// # Ok::<(), vcycle::options::GridError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GridShape(pub(super) [usize; 3]);

/// A [`GridShape`] that is not one to three positive numbers joined by `x`.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{0}` is not a grid such as 200x100 or 64x64x32")]
pub struct GridError(String);

/// How a grid contradicts a matrix.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Contradiction {
    /// The grid does not have one point for each row.
    #[error("the grid {shape} has {} points, but the matrix has {rows} rows", shape.count())]
    Size {
        /// The grid.
        shape: GridShape,
        /// The matrix's rows.
        rows: usize,
    },
    /// An entry joins points that are not neighbours. It is the first that does.
    #[error(
        "the entry in row {}, column {} contradicts the grid {shape}: it joins the points {} and \
         {}, which are not neighbours (x runs fastest; all count from 1)",
        row + 1, column + 1, shape.place(points[0]), shape.place(points[1])
    )]
    Entry {
        /// The grid.
        shape: GridShape,
        /// The entry's row, from 0.
        row: usize,
        /// The entry's column, from 0.
        column: usize,
        /// The numbers that their points have when x runs fastest through the whole grid.
        points: [usize; 2],
    },
    /// Ranks cut an axis that entries go round.
    #[error(
        "the grid {shape} is periodic along an axis that is cut between ranks, which only algebraic coarsening takes"
    )]
    PeriodicCut {
        /// The grid.
        shape: GridShape,
    },
}

impl GridShape {
    /// A grid with so many points along x, y and z. An axis that is not used has one.
    pub fn new(points: [usize; 3]) -> Result<Self, GridError> {
        match points.iter().try_fold(1usize, |product, &n| product.checked_mul(n)) {
            Some(1..) => Ok(Self(points)),
            _ => Err(GridError(Self(points).to_string())),
        }
    }

    /// The points along x, y and z.
    pub fn points(&self) -> [usize; 3] {
        self.0
    }

    pub(super) fn count(&self) -> usize {
        self.0.iter().product()
    }

    fn written(&self) -> &[usize] {
        &self.0[..self.0.iter().rposition(|&n| n != 1).map_or(1, |last| last + 1)]
    }

    fn place(&self, mut number: usize) -> String {
        let mut coordinates = Vec::new();
        for n in self.written() {
            coordinates.push((number % n + 1).to_string());
            number /= n;
        }
        format!("({})", coordinates.join(", "))
    }
}

impl fmt::Display for GridShape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.written().iter().map(usize::to_string).collect::<Vec<_>>().join("x"))
    }
}

impl FromStr for GridShape {
    type Err = GridError;

    fn from_str(text: &str) -> Result<Self, GridError> {
        let malformed = || GridError(text.to_owned());
        let mut points = [1; 3];
        for (axis, part) in text.split(['x', 'X', '×']).enumerate() {
            *points.get_mut(axis).ok_or_else(malformed)? =
                part.trim().parse().map_err(|_| malformed())?;
        }
        Self::new(points).map_err(|_| malformed())
    }
}

impl Serialize for GridShape {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for GridShape {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        /// A grid of one axis reads as a number.
        #[derive(Deserialize)]
        #[serde(untagged, expecting = "expected a grid such as \"200x100\"")]
        enum Written {
            Number(i64),
            Text(String),
        }
        let text = match Written::deserialize(deserializer)? {
            Written::Number(points) => points.to_string(),
            Written::Text(text) => text,
        };
        text.parse().map_err(serde::de::Error::custom)
    }
}
