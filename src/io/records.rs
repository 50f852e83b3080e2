//! What the lines of a text file hold, and the indices and values that are read from them.

use super::error::Fault;
use super::fields::Comma;
use crate::exec::memory;
use crate::exec::memory::Grow;

/// What a field of a line holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Label,
    /// The row for 0, the column for 1.
    Index(usize),
    Value,
}

/// What each line holds.
pub(super) struct Layout {
    pub roles: Vec<Role>,
    /// The index of the first row and column.
    pub base: usize,
    /// The number of rows and of columns.
    pub size: [usize; 2],
    pub comma: Comma,
    pub rest: Rest,
}

/// What to make of a line with more fields than there are roles.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rest {
    Fault,
    /// The extra fields are remarks.
    Ignored,
    /// The extra fields are columns that are not needed, and must not move up into an empty cell.
    /// So the last field that is needed has at most this many separators before it.
    Columns {
        separator: u8,
        before: usize,
    },
    /// The extra fields are values, and a line may also have fewer than there are roles.
    Wraps,
}

impl Layout {
    pub fn count(&self, role: Role) -> usize {
        self.roles.iter().filter(|&&other| other == role).count()
    }
}

/// The lines of data. Indices count from 0.
#[derive(Default)]
pub(super) struct Records {
    pub indices: [Vec<u32>; 2],
    pub values: Vec<f64>,
    pub count: usize,
    /// The first line with more or fewer values, where lines may wrap.
    pub ragged: Option<Fault>,
}

impl Records {
    pub fn with_room(layout: &Layout, lines: usize) -> Self {
        let indices = [0, 1].map(|k| memory::with_capacity(lines * layout.count(Role::Index(k))));
        let values = memory::with_capacity(lines * layout.count(Role::Value));
        Self { indices, values, ..Self::default() }
    }

    pub fn append(&mut self, later: &Self) {
        for (indices, later) in self.indices.iter_mut().zip(&later.indices) {
            indices.add_slice(later);
        }
        self.values.add_slice(&later.values);
        self.count += later.count;
    }
}
