//! The square part of a rank's rows.

use std::sync::Arc;

use super::Pattern;
use crate::exec::memory;

/// The pattern of a rank's rows, and the same without the ghosts' columns. In one process the two are one.
pub(crate) struct Corner {
    rows: Arc<Pattern>,
    square: Arc<Pattern>,
}

impl Corner {
    pub fn of(rows: &Arc<Pattern>) -> Self {
        let nodes = rows.rows();
        if rows.columns() == nodes {
            return Self { rows: rows.clone(), square: rows.clone() };
        }
        let (mut starts, mut indices) =
            (memory::with_capacity(nodes + 1), memory::with_capacity(rows.entries()));
        // What stays is copied in runs, each of which ends in a row that loses entries.
        let mut run = 0;
        starts.push(0);
        for node in 0..nodes {
            let end = rows.span(node).end;
            let cut =
                end - rows.row(node).iter().rev().take_while(|&&j| j as usize >= nodes).count();
            starts.push(indices.len() + cut - run);
            if cut < end || node + 1 == nodes {
                indices.extend_from_slice(&rows.indices()[run..cut]);
                run = end;
            }
        }
        Self { rows: rows.clone(), square: Arc::new(Pattern::new(nodes, starts, indices)) }
    }

    pub fn rows(&self) -> &Arc<Pattern> {
        &self.rows
    }

    pub fn square(&self) -> &Arc<Pattern> {
        &self.square
    }
}
