//! Files that ranks share: passing each entry on to the owner of its row, a little at a time.

use std::path::Path;

use super::answers::Reader;
use super::content::{Content, Expected, MatrixFile, VectorFile, check_fill, check_fit};
use super::entries::{Symmetry, check_proportion, check_size, one_triangle};
use super::error::{Fault, Parsed};
use super::given::other_size;
use super::petsc::block_size_beside;
use super::points::points_in;
use super::shared::{Holding, Opened, Outline, Shared, on_root};
use crate::comm::{Halo, Partition, Ranks};
use crate::exec::memory::{self, CollectVec, Grow};
use crate::sparse::small::MAX_BLOCK;
use crate::sparse::{DenseMatrix, Matrix};
use crate::tuning::files::{MIN_CUTS_PER_RANK, NODE_SIZE_MULTIPLES, SCATTER_BATCH};

/// Takes a row, a column and a value.
type Visit<'a> = &'a mut dyn FnMut(usize, usize, f64);

/// Each rank gives the entries that it has, with global rows. The owners `take` them, with local rows.
fn deal<R>(ranks: &Ranks, rows: &Partition, give: impl FnOnce(Visit) -> R, take: Visit) -> R {
    let own = rows.own();
    // The row, the column and the value's bits.
    let mut batch: Vec<[u32; 4]> = Vec::new();
    let send = |batch: &mut Vec<[u32; 4]>, take: Visit| {
        batch.sort_by_key(|entry| rows.owner(entry[0].into()));
        let sends = rows.links(batch.iter().map(|entry| entry[0].into()));
        for [i, j, low, high] in ranks.deliver([&sends, &ranks.answer(&sends)], batch, 1) {
            take((u64::from(i) - own.start) as usize, j as usize, bytemuck::cast([low, high]));
        }
        batch.clear();
    };
    let result = give(&mut |i, j, value| {
        if own.contains(&(i as u64)) {
            return take(i - own.start as usize, j, value);
        }
        let [low, high] = bytemuck::cast(value);
        batch.push([i as u32, j as u32, low, high]);
        if batch.len() >= SCATTER_BATCH && ranks.any(true) {
            send(&mut batch, take);
        }
    });
    while ranks.any(!batch.is_empty()) {
        send(&mut batch, take);
    }
    result
}

/// This rank's rows of so many vectors.
fn deal_vectors<R>(
    ranks: &Ranks,
    rows: &Partition,
    columns: usize,
    give: impl FnOnce(Visit) -> R,
) -> (DenseMatrix, R) {
    let (owned, mut values) = (rows.owned(), Vec::new());
    // Memory follows the entries that are really there, and not the header.
    let result = deal(ranks, rows, give, &mut |i, j, value| {
        values.set_length(values.len().max((j + 1) * owned), 0.0);
        values[j * owned + i] += value;
    });
    values.set_length(columns * owned, 0.0);
    (DenseMatrix::from_columns(owned, columns, values).expect("they were resized to fit"), result)
}

/// What a matrix is read as.
#[derive(Clone, Copy)]
pub(super) enum Role {
    /// Square, with an even share of the rows on each rank.
    System,
    /// Square, with so many rows on this rank.
    Preconditioner(usize),
    /// With so many rows on this rank, and global columns. It has a name for messages.
    Rectangular(&'static str, usize),
}

fn common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { common_divisor(b, a % b) }
}

/// The farthest that a file's entries lie below the diagonal and above it, and between those, whether one on the diagonal
/// is not zero.
#[derive(Clone, Copy, Default)]
struct Sides([usize; 3]);

impl Sides {
    /// Those of all ranks, as the lower side and the upper. If they do not fit the symmetry, only a look at the whole
    /// matrix can tell what is meant.
    fn agreed(self, ranks: &Ranks, symmetry: Symmetry) -> Result<[usize; 2], Fault> {
        let [lower, diagonal, upper] =
            ranks.max(self.0.map(|side| side as f64)).map(|side| side as usize);
        match symmetry {
            Symmetry::Skew if diagonal > 0 => {
                Err(Fault::new("a skew-symmetric matrix has a diagonal"))
            }
            Symmetry::General => Ok([lower, upper]),
            _ if lower.min(upper) > 0 => Err(Fault::new(
                "both triangles of a symmetric matrix are stored; store one, or declare it `general`",
            )),
            _ => Ok([lower.max(upper); 2]),
        }
    }
}

impl Opened {
    /// Visits every entry that this rank holds, stored or implied, with its real and imaginary parts.
    fn give(self, visit: &mut dyn FnMut(usize, usize, [f64; 2])) -> Parsed<Sides> {
        let mut sides = Sides::default();
        self.for_each(&mut |entries| {
            for (i, j, value) in entries.stored() {
                let side = &mut sides.0[(1 - i.cmp(&j) as i32) as usize];
                *side =
                    (*side).max(i.abs_diff(j)).max(value.iter().any(|&part| part != 0.0).into());
            }
            entries.for_each(&mut *visit);
        })?;
        Ok(sides)
    }
}

impl Reader {
    /// Rank 0's fault on every rank, or else this rank's result. Only rank 0 can meet a fault among the entries.
    fn unless_faulty<T>(&self, result: Parsed<T>) -> Parsed<T> {
        on_root(&self.ranks, || result.as_ref().map(drop).map_err(Fault::clone))?;
        result
    }

    fn warnings_of_root(&self, warnings: Option<&Vec<String>>) -> Vec<String> {
        let text =
            self.ranks.first_message(warnings.filter(|it| !it.is_empty()).map(|it| it.join("\0")));
        text.iter().flat_map(|text| text.1.split('\0')).map(str::to_owned).collect()
    }

    /// The rows of each rank, where a complex one counts once.
    fn rows_for(&self, role: Role, outline: &Outline) -> Parsed<Partition> {
        let [size, columns] = outline.size;
        check_size(outline.size.map(|size| size * outline.parts())).map_err(Fault::new)?;
        if !matches!(role, Role::Rectangular(..)) && (size != columns || size == 0) {
            return Err(Fault::new(format!(
                "the matrix is {size} × {columns}, and must be square with at least one row"
            )));
        }
        let partition = match role {
            Role::System => Partition::even(&self.ranks, size as u64, self.unit_of(outline)),
            Role::Preconditioner(owned) | Role::Rectangular(_, owned) => {
                Partition::of(&self.ranks, owned)
            }
        };
        match (role, partition.total() as usize) {
            (Role::Rectangular(name, _), _) if outline.complex => {
                Err(Fault::new(format!("a {name} cannot be complex")))
            }
            (_, unknowns) if unknowns == size => Ok(partition),
            (Role::Rectangular(name, _), unknowns) => Err(Fault::new(format!(
                "the {name} has {size} rows, and the matrix has {unknowns} unknowns"
            ))),
            (Role::System | Role::Preconditioner(_), unknowns) => {
                Err(other_size(outline.size, unknowns))
            }
        }
    }

    /// The rows at whose multiples a matrix is cut. If the size of a node is not known, they are a multiple of every
    /// size that it may have. With too few rows for that, they allow only for the common sizes.
    fn unit_of(&self, outline: &Outline) -> u64 {
        let size = outline.size[0] as u64;
        let node = self.block_size.or(outline.block_size).map(|node| node as u64);
        let guesses = NODE_SIZE_MULTIPLES.map(|multiple| common_divisor(size, multiple));
        let fits = |unit: &u64| size >= MIN_CUTS_PER_RANK * unit * self.ranks.count() as u64;
        node.filter(|&node| node > 0 && size.is_multiple_of(node))
            .or_else(|| guesses.into_iter().find(fits))
            .unwrap_or(1)
    }

    /// This rank's rows of a matrix, from the entries of its real form. It starts with `room` for so many.
    fn deal_matrix<R>(
        &self,
        role: Role,
        (outline, room): (&Outline, usize),
        give: impl FnOnce(Visit) -> R,
    ) -> Parsed<(MatrixFile, R)> {
        let partition = self.rows_for(role, outline)?.by_unknown(outline.parts());
        let (mut rows, mut indices, mut values) =
            (memory::with_capacity(room), memory::with_capacity(room), memory::with_capacity(room));
        let result = deal(&self.ranks, &partition, give, &mut |i, j, value| {
            rows.add(i as u32);
            indices.add(j as u32);
            values.add(value);
        });
        let matrix = if let Role::Rectangular(..) = role {
            Matrix::from_coordinates(partition.owned(), outline.size[1], &rows, indices, values)
        } else {
            let own = partition.own();
            let ghosts =
                indices.iter().map(|&j| u64::from(j)).filter(|j| !own.contains(j)).collect_vec();
            let halo = Halo::new(&self.ranks, partition, ghosts);
            indices
                .iter_mut()
                .for_each(|j| *j = halo.local(u64::from(*j)).expect("the halo has each column"));
            Matrix::from_coordinates(halo.owned(), halo.known(), &rows, indices, values)
                .within(halo)
        };
        let block_size = outline.block_size.map(|size| size * outline.parts());
        Ok((MatrixFile { block_size, complex: outline.complex, ..matrix.into() }, result))
    }

    /// Gives each rank its rows of a matrix. `whole` is what one process makes of the file's content.
    pub(super) fn scatter_matrix(
        &self,
        path: &Path,
        (role, least): (Role, [usize; 2]),
        whole: &dyn Fn(Content) -> Parsed<MatrixFile>,
    ) -> Parsed<MatrixFile> {
        let expected = Expected::Matrix { least };
        let content = match self.open_shared(path, expected, 0)? {
            Shared::Whole(content) => content,
            Shared::Entries(opened) => match self.matrix_of_entries(opened, path, role)? {
                Ok(file) => return Ok(file),
                Err(doubt) => self.read_again(path, expected, doubt)?,
            },
        };
        let file = on_root(&self.ranks, || content.map(whole).transpose())?;
        self.share_matrix(file.flatten(), role)
    }

    fn matrix_of_entries(
        &self,
        mut opened: Opened,
        path: &Path,
        role: Role,
    ) -> Parsed<Result<MatrixFile, Fault>> {
        let (outline, is_square) = (&mut opened.outline, !matches!(role, Role::Rectangular(..)));
        check_proportion(outline.size, outline.count)?;
        if self.symmetric && is_square && outline.symmetry == Symmetry::General {
            outline.symmetry = Symmetry::Symmetric;
        }
        let beside = on_root(&self.ranks, || Ok(block_size_beside(path, "-matload_block_size")))?;
        let beside =
            self.ranks.first(beside.flatten().map(|size| vec![size])).map(|found| found.1[0]);
        let fits = |&node: &usize| is_square && outline.size[0].is_multiple_of(node);
        outline.block_size = outline.block_size.filter(fits).or(beside.filter(fits));
        let (outline, rhs) = (*outline, opened.rhs.take());
        let implied =
            outline.parts().pow(2) * (1 + usize::from(outline.symmetry != Symmetry::General));
        let room = if let Holding::Part(entries) = &opened.holding {
            2 * implied * entries.count()
        } else {
            0
        };
        let give = |visit: Visit| {
            opened.give(&mut |i, j, [re, im]| match outline.complex {
                true => [(0, 0, re), (0, 1, -im), (1, 0, im), (1, 1, re)]
                    .into_iter()
                    .for_each(|(r, c, part)| visit(2 * i + r, 2 * j + c, part)),
                false => visit(i, j, re),
            })
        };
        let (mut file, sides) = self.deal_matrix(role, (&outline, room), give)?;
        let [lower, upper] = match self.unless_faulty(sides)?.agreed(&self.ranks, outline.symmetry)
        {
            Ok(sides) => sides,
            Err(doubt) => return Ok(Err(doubt)),
        };
        let may_be_blocks = lower != upper && (1..MAX_BLOCK).contains(&lower.min(upper));
        if is_square && may_be_blocks && self.ranks.any(self.ranks.rank() == 0 && path.is_file()) {
            return Ok(Err(Fault::new("only one triangle of blocks may be stored")));
        }
        file.warnings
            .extend((is_square && (lower > 0) != (upper > 0)).then(|| one_triangle(lower > 0)));
        if let (Some(rhs), Role::System) = (rhs, role) {
            let rows = Partition::of(&self.ranks, file.rows());
            file.rhs = Some(self.vectors_of_entries(*rhs, &rows)??);
        }
        Ok(Ok(file))
    }

    /// Gives each rank its rows of a matrix that rank 0 has, and of its right-hand sides.
    pub(super) fn share_matrix(&self, whole: Option<MatrixFile>, role: Role) -> Parsed<MatrixFile> {
        let outline = |file: &MatrixFile| {
            let parts = 1 + usize::from(file.complex);
            Outline {
                size: [file.rows(), file.matrix.columns() / parts],
                count: file.matrix.entries(),
                block_size: file.block_size.map(|size| size / parts),
                complex: file.complex,
                symmetry: Symmetry::General,
            }
        };
        let outline = Outline::of_first(&self.ranks, whole.as_ref().map(outline))
            .expect("rank 0 has the matrix");
        let entries = whole.iter().flat_map(|file| file.matrix.triplets());
        let (mut file, ()) = self.deal_matrix(role, (&outline, 0), |visit| {
            entries.for_each(|(i, j, a)| visit(i, j, a))
        })?;
        file.warnings = self.warnings_of_root(whole.as_ref().map(|file| &file.warnings));
        let rhs = whole.and_then(|file| file.rhs);
        if self.ranks.any(rhs.is_some()) {
            file.rhs = Some(self.share_vectors(rhs, &|_| Partition::of(&self.ranks, file.rows())));
        }
        Ok(file)
    }

    fn vectors_of_entries(
        &self,
        opened: Opened,
        rows: &Partition,
    ) -> Parsed<Result<VectorFile, Fault>> {
        let (outline, length) = (opened.outline, rows.total() as usize);
        check_fit(outline.size, length)?;
        check_fill(outline.size, length, outline.count)?;
        check_size([length * outline.parts(), 1]).map_err(Fault::new)?;
        let (transposed, parts) = (outline.size[0] != length, outline.parts());
        let give = |visit: Visit| {
            opened.give(&mut |i, j, value| {
                let (i, j) = if transposed { (j, i) } else { (i, j) };
                (0..parts).for_each(|part| visit(parts * i + part, j, value[part]));
            })
        };
        let columns = outline.size[usize::from(!transposed)];
        let (vectors, sides) = deal_vectors(&self.ranks, &rows.by_unknown(parts), columns, give);
        let sides = self.unless_faulty(sides)?.agreed(&self.ranks, outline.symmetry);
        Ok(sides.map(|_| VectorFile { complex: outline.complex, ..vectors.into() }))
    }

    /// Gives each rank its part of vectors that rank 0 has. `rows` cuts their length.
    fn share_vectors(
        &self,
        whole: Option<VectorFile>,
        rows: &dyn Fn(usize) -> Partition,
    ) -> VectorFile {
        let shape = |file: &VectorFile| {
            vec![[file.vectors.rows(), file.vectors.columns(), 1 + usize::from(file.complex)]]
        };
        let [length, columns, parts] =
            self.ranks.first(whole.as_ref().map(shape)).expect("rank 0 has the vectors").1[0];
        let values = whole.iter().flat_map(|file| file.vectors.values()).enumerate();
        let give =
            |visit: Visit| values.for_each(|(at, &value)| visit(at % length, at / length, value));
        let (vectors, ()) =
            deal_vectors(&self.ranks, &rows(length / parts).by_unknown(parts), columns, give);
        VectorFile {
            vectors,
            complex: parts == 2,
            warnings: self.warnings_of_root(whole.as_ref().map(|it| &it.warnings)),
        }
    }

    /// `rows` cuts the length that the vectors have.
    fn scatter_table(
        &self,
        path: &Path,
        (expected, unknowns): (Expected, usize),
        rows: &dyn Fn(usize) -> Partition,
        whole: &dyn Fn(Content) -> Parsed<VectorFile>,
    ) -> Parsed<VectorFile> {
        let content = match self.open_shared(path, expected, unknowns)? {
            Shared::Whole(content) => content,
            Shared::Entries(opened) => {
                let rows =
                    rows(expected.length().map_or_else(|| points_in(opened.outline.size), Ok)?);
                match self.vectors_of_entries(opened, &rows)? {
                    Ok(file) => return Ok(file),
                    Err(doubt) => self.read_again(path, expected, doubt)?,
                }
            }
        };
        Ok(self.share_vectors(
            on_root(&self.ranks, || content.map(whole).transpose())?.flatten(),
            rows,
        ))
    }

    pub(super) fn scatter_vectors(&self, path: &Path, owned: usize) -> Parsed<VectorFile> {
        let rows = Partition::of(&self.ranks, owned);
        let length = rows.total() as usize;
        let whole = |content: Content| content.into_vectors(length);
        self.scatter_table(path, (Expected::Vectors(length), length), &|_| rows.clone(), &whole)
    }

    /// Gives each rank the points of the unknowns that it has `owned`. Points that are not those of whole nodes on each
    /// rank, such as the vertices of a gradient, are shared evenly.
    pub(super) fn scatter_coordinates(
        &self,
        path: &Path,
        owned: usize,
        whole: &dyn Fn(Content) -> Parsed<VectorFile>,
    ) -> Parsed<VectorFile> {
        let partition = Partition::of(&self.ranks, owned);
        let unknowns = partition.total() as usize;
        let rows = |points: usize| {
            let node =
                unknowns.checked_div(points).filter(|&node| node > 0 && node * points == unknowns);
            match node.filter(|&node| self.ranks.every(owned.is_multiple_of(node))) {
                Some(node) => partition.in_nodes(node),
                None => Partition::even(&self.ranks, points as u64, 1),
            }
        };
        self.scatter_table(path, (Expected::Points(unknowns), unknowns), &rows, whole)
    }
}
