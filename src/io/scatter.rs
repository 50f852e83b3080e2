//! Files that ranks share. Rank 0 alone opens them, and passes their content on a little at a time.

use std::path::Path;

use super::answers::Reader;
use super::content::{MatrixFile, VectorFile, check_fill, check_fit};
use super::entries::{Symmetry, check_proportion, one_triangle};
use super::error::{Fault, FileError, Parsed};
use super::folder::Pair;
use super::given::other_size;
use super::market::{Header, Stream};
use super::points::points_in;
use super::source::Source;
use super::write::{VectorFormat, write_atomically};
use crate::comm::{Halo, Link, Partition, Ranks};
use crate::exec::memory::{CollectVec, Grow};
use crate::sparse::{DenseMatrix, Matrix};
use crate::tuning::files::{MIN_CUTS_PER_RANK, NODE_SIZE_MULTIPLES, SCATTER_BATCH};

/// Runs `work` on rank 0 alone, which gets its result. If it fails, every rank gets the fault.
fn on_root<T>(ranks: &Ranks, work: impl FnOnce() -> Parsed<T>) -> Parsed<Option<T>> {
    let result = (ranks.rank() == 0).then(work).transpose();
    match ranks.first_message(result.as_ref().err().map(Fault::packed)) {
        Some((_, text)) => Err(Fault::unpacked(&text)),
        None => result,
    }
}

/// An entry on its way: the row, the column and the value's bits.
type Entry = [u32; 4];

/// Sends each of rank 0's entries to the owner of its row, who takes it.
fn send_to_owners(
    ranks: &Ranks,
    rows: &Partition,
    batch: &mut Vec<Entry>,
    take: &mut dyn FnMut(usize, usize, f64),
) {
    batch.sort_by_key(|entry| rows.owner(entry[0].into()));
    let sends = rows.links(batch.iter().map(|entry| entry[0].into()));
    for [i, j, low, high] in ranks.deliver([&sends, &ranks.answer(&sends)], batch, 1) {
        take((u64::from(i) - rows.own().start) as usize, j as usize, bytemuck::cast([low, high]));
    }
    batch.clear();
}

/// A file that rank 0 has read up to its entries, and what every rank knows of it.
struct Opened<'r> {
    ranks: &'r Ranks,
    stream: Option<Stream<'static>>,
    header: Header,
}

impl<'r> Opened<'r> {
    fn new(reader: &'r Reader, path: &Path, length: usize) -> Parsed<Self> {
        let ranks = &reader.ranks;
        let stream = on_root(ranks, || reader.stream(Source::open(path, length)?))?;
        let words = ranks.first(stream.as_ref().map(|stream| stream.header.packed().to_vec()));
        let header = Header::unpacked(&words.unwrap_or_default().1);
        Ok(Self { ranks, stream, header })
    }

    /// This rank's `owned` rows of the vectors in the file.
    fn into_vectors(self, partition: &Partition, owned: usize) -> Parsed<VectorFile> {
        let length = partition.total() as usize;
        let Header { size, count, .. } = self.header;
        check_fit(size, length)?;
        check_fill(size, length, count)?;
        let (transposed, mut values) = (size[0] != length, Vec::new());
        // Memory follows the entries that are really there, and not the header.
        self.scatter(partition, transposed, &mut |i, j, value| {
            values.set_length(values.len().max((j + 1) * owned), 0.0);
            values[j * owned + i] += value;
        })?;
        let columns = size[usize::from(!transposed)];
        values.set_length(columns * owned, 0.0);
        Ok(DenseMatrix::from_columns(owned, columns, values)
            .expect("they were resized to fit")
            .into())
    }

    /// Calls `take` on each rank with the entries of its rows, including those that symmetry
    /// implies. `transposed` swaps rows and columns. Returns whether there are entries below the
    /// diagonal, and whether there are any above it.
    fn scatter(
        self,
        rows: &Partition,
        transposed: bool,
        take: &mut dyn FnMut(usize, usize, f64),
    ) -> Parsed<[bool; 2]> {
        let (Self { ranks, stream, header }, mut batch, mut sides) = (self, Vec::new(), [false; 3]);
        let mut result = Ok(());
        if let Some(stream) = stream {
            let mirror = header.symmetry().signs().map(|signs| signs[0]);
            result = stream.for_each(&mut |i, j, value| {
                sides[(1 - i.cmp(&j) as i32) as usize] |= i != j || value != 0.0;
                let mut push = |i: u32, j: u32, value: f64| {
                    let [low, high] = bytemuck::cast(value);
                    batch.push(if transposed { [j, i, low, high] } else { [i, j, low, high] });
                };
                push(i, j, value);
                mirror.into_iter().filter(|_| i != j).for_each(|sign| push(j, i, sign * value));
                if batch.len() >= SCATTER_BATCH && ranks.any(true) {
                    send_to_owners(ranks, rows, &mut batch, take);
                }
            });
        }
        while ranks.any(!batch.is_empty()) {
            send_to_owners(ranks, rows, &mut batch, take);
        }
        on_root(ranks, || result)?;
        let [lower, diagonal, upper] = sides.map(|side| ranks.any(side));
        match header.symmetry() {
            Symmetry::Skew if diagonal => Err(Fault::new("a skew-symmetric matrix has a diagonal")),
            Symmetry::General => Ok([lower, upper]),
            _ if lower && upper => Err(Fault::new(
                "both triangles of a symmetric matrix are stored; store one, or declare it `general`",
            )),
            _ => Ok([true; 2]),
        }
    }
}

fn common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { common_divisor(b, a % b) }
}

impl Reader {
    /// Gives each rank its rows: as many as it has `owned` of another matrix, or else an even share.
    pub(super) fn scatter_matrix(&self, path: &Path, owned: Option<usize>) -> Parsed<MatrixFile> {
        let mut opened = Opened::new(self, path, 0)?;
        let Header { size: [size, columns], count, block_size, .. } = opened.header;
        if size != columns || size == 0 {
            let cause = format!(
                "the matrix is {size} × {columns}, and must be square with at least one row"
            );
            return Err(Fault::new(cause));
        }
        check_proportion([size; 2], count)?;
        if self.symmetric {
            opened.header.take_as_symmetric();
        }
        let block_size = block_size.filter(|&node| size.is_multiple_of(node));
        let node =
            self.block_size.or(block_size).filter(|&node| node > 0 && size.is_multiple_of(node));
        // If the size of a node is not known, cut at multiples of every size that it may have. With
        // too few rows for that, allow only for the common sizes.
        let guesses = NODE_SIZE_MULTIPLES.map(|multiple| common_divisor(size as u64, multiple));
        let fits = |unit: &u64| size as u64 >= MIN_CUTS_PER_RANK * unit * self.ranks.count() as u64;
        let unit =
            node.map_or_else(|| guesses.into_iter().find(fits).unwrap_or(1), |node| node as u64);
        let even = || Partition::even(&self.ranks, size as u64, unit);
        let partition = owned.map_or_else(even, |owned| Partition::of(&self.ranks, owned));
        if partition.total() != size as u64 {
            return Err(other_size([size; 2], partition.total() as usize));
        }

        let (mut rows, mut indices, mut values) = (Vec::new(), Vec::new(), Vec::new());
        let is_sparse = opened.header.is_sparse();
        let [lower, upper] = opened.scatter(&partition, false, &mut |i, j, value| {
            if is_sparse || value != 0.0 {
                rows.push(i as u32);
                indices.push(j as u32);
                values.push(value);
            }
        })?;
        let own = partition.own();
        let ghosts =
            indices.iter().map(|&j| u64::from(j)).filter(|j| !own.contains(j)).collect_vec();
        let halo = Halo::new(&self.ranks, partition, ghosts);
        for j in &mut indices {
            *j = halo.local(u64::from(*j)).expect("the halo has each column");
        }
        let matrix = Matrix::from_coordinates(halo.owned(), halo.known(), &rows, indices, values);
        let warnings = Vec::from_iter((lower != upper).then(|| one_triangle(lower)));
        Ok(MatrixFile { block_size, warnings, ..matrix.within(halo).into() })
    }

    pub(super) fn scatter_vectors(&self, path: &Path, owned: usize) -> Parsed<VectorFile> {
        let partition = Partition::of(&self.ranks, owned);
        Opened::new(self, path, partition.total() as usize)?.into_vectors(&partition, owned)
    }

    /// Gives each rank the points of the unknowns that it has `owned`.
    pub(super) fn scatter_coordinates(&self, path: &Path, owned: usize) -> Parsed<VectorFile> {
        let unknowns = Partition::of(&self.ranks, owned).total() as usize;
        let opened = Opened::new(self, path, unknowns)?;
        let points = points_in(opened.header.size)?;
        let node =
            unknowns.checked_div(points).filter(|&node| node > 0 && node * points == unknowns);
        let Some(node) = node.filter(|&node| !self.ranks.any(!owned.is_multiple_of(node))) else {
            return Err(Fault::new(format!(
                "{points} points do not fit the nodes of {unknowns} unknowns on these ranks"
            )));
        };
        opened.into_vectors(&Partition::of(&self.ranks, owned / node), owned / node)
    }

    /// Runs `list` on rank 0, and returns the files of its steps on every rank.
    pub(super) fn broadcast_steps(
        &self,
        list: impl FnOnce() -> Parsed<Vec<Pair>>,
    ) -> Parsed<Vec<Pair>> {
        let own = on_root(&self.ranks, list)?;
        let words = |Pair { matrix, rhs, label }: &Pair| {
            let (rhs, fault) = match rhs {
                Ok(path) => (path.as_deref().unwrap_or(Path::new("")), String::new()),
                Err(fault) => (Path::new(""), fault.packed()),
            };
            format!("{}\0{}\0{fault}\0{label}\0", matrix.display(), rhs.display())
        };
        let text =
            self.ranks.first_message(own.as_ref().map(|pairs| pairs.iter().map(words).collect()));
        let pair = |&[matrix, rhs, fault, label]: &[&str; 4]| {
            let rhs = Some(rhs).filter(|rhs| !rhs.is_empty()).map(Into::into);
            let rhs = if fault.is_empty() { Ok(rhs) } else { Err(Fault::unpacked(fault)) };
            Pair { matrix: matrix.into(), rhs, label: label.into() }
        };
        let words: Vec<&str> = text.iter().flat_map(|text| text.1.split('\0')).collect();
        Ok(own.unwrap_or_else(|| words.as_chunks().0.iter().map(pair).collect()))
    }
}

impl VectorFile {
    /// As [`write`](Self::write), for vectors of which each rank has a part. It is collective.
    ///
    /// # Errors
    /// On every rank, if the file cannot be written, or if several ranks hold complex vectors or
    /// differ in how many they hold.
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
        let [most, least] = ranks.max([columns as f64, -(columns as f64)]);
        if ranks.any(self.complex) || most != -least {
            return Err(Fault::new("the ranks must hold the same number of real vectors").of(path));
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
            format.write_header(out, [partition.total() as usize, columns], false)?;
            parts.by_ref().flatten().try_for_each(|value| format.write_parts(out, &[value]))
        };
        let written = (ranks.rank() == 0).then(|| write_atomically(path, write)).transpose();
        parts.for_each(drop);
        let written = on_root(ranks, || written.map_err(|error| Fault::new(error.cause())));
        written.map(drop).map_err(|fault| fault.of(path))
    }
}
