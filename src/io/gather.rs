//! Writing vectors of which each rank has a part. Rank 0 takes one part at a time.

use std::path::Path;

use super::content::VectorFile;
use super::error::{Fault, FileError};
use super::shared::on_root;
use super::write::{VectorFormat, write_atomically};
use crate::comm::{Link, Partition, Ranks};

impl VectorFile {
    /// As [`write`](Self::write), for vectors of which each rank has a part. It is collective.
    ///
    /// # Errors
    /// On every rank, if the file cannot be written, or if the ranks differ in how many vectors
    /// they hold, or in whether those are complex.
    pub fn write_across(&self, ranks: &Ranks, path: impl AsRef<Path>) -> Result<(), FileError> {
        self.write_as(VectorFormat::MatrixMarket, ranks, path)
    }

    /// As [`write_across`](Self::write_across), in any format. One process passes `&Ranks::default()`.
    ///
    /// # Errors
    /// As [`write`](Self::write) and [`write_across`](Self::write_across).
    pub fn write_as(
        &self,
        format: VectorFormat,
        ranks: &Ranks,
        path: impl AsRef<Path>,
    ) -> Result<(), FileError> {
        self.gather_and_write(format, ranks, path.as_ref())
    }

    fn gather_and_write(
        &self,
        format: VectorFormat,
        ranks: &Ranks,
        path: &Path,
    ) -> Result<(), FileError> {
        let vectors = &self.vectors;
        if !ranks.are_several() {
            return self.write_to(path, format);
        }
        let (partition, columns) = (Partition::of(ranks, vectors.rows()), vectors.columns());
        let width = 1 + usize::from(self.complex);
        let kind = (2 * columns + width) as f64;
        let [most, least] = ranks.max([kind, -kind]);
        if ranks.any(!vectors.rows().is_multiple_of(width)) || most != -least {
            let cause = "the ranks must hold the same number of vectors, all real or all complex";
            return Err(Fault::new(cause).of(path));
        }
        // Each rank's part of each column goes to rank 0, which takes it even after a failure.
        let parts =
            (0..columns).flat_map(|column| (0..ranks.count()).map(move |rank| (column, rank)));
        let mut parts = parts.map(|(column, rank)| {
            let count = partition.of_rank(rank).count();
            let link = |end: usize, rank| {
                Vec::from_iter((ranks.rank() == end).then_some(Link { rank, count }))
            };
            let own = if ranks.rank() == rank { vectors.column(column) } else { &[] };
            ranks.deliver([&link(rank, 0), &link(0, rank)], own, 1)
        });
        let write = |out: &mut dyn std::io::Write| {
            format.write_header(
                out,
                [partition.total() as usize / width, columns],
                self.complex,
            )?;
            parts.by_ref().try_for_each(|part| {
                part.chunks(width).try_for_each(|value| format.write_parts(out, value))
            })
        };
        let written = (ranks.rank() == 0).then(|| write_atomically(path, write)).transpose();
        parts.for_each(drop);
        let written = on_root(ranks, || written.map_err(|error| Fault::new(error.cause())));
        written.map(drop).map_err(|fault| fault.of(path))
    }
}
