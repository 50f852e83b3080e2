//! The modes as an unstructured grid of VTK, in its XML format or its legacy one.

use std::io::{self, Write};
use std::path::Path;

use super::Spectrum;
use super::places::Places;
use crate::io::{FileError, write_atomically};

/// VTK's numbers for the types of cell.
const VERTEX: u8 = 1;
const LINE: u8 = 3;

/// A table of numbers under a name. They are computed as they are written.
struct Array<'a> {
    name: String,
    rows: usize,
    components: usize,
    value: Box<dyn Fn(usize, usize) -> f64 + 'a>,
}

impl Array<'_> {
    fn write_values(&self, out: &mut dyn Write) -> io::Result<()> {
        for (row, c) in (0..self.rows).flat_map(|row| (0..self.components).map(move |c| (row, c))) {
            // Some builds of VTK take a subnormal number for a failure to read.
            let value = Some((self.value)(row, c)).filter(|it| !it.is_subnormal()).unwrap_or(0.0);
            write!(out, "{value:e}{}", if c + 1 < self.components { ' ' } else { '\n' })?;
        }
        Ok(())
    }

    fn write_legacy(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "{} {} {} double", self.name, self.components, self.rows)?;
        self.write_values(out)
    }

    fn write_xml(&self, out: &mut dyn Write) -> io::Result<()> {
        let Self { name, rows, components, .. } = self;
        writeln!(
            out,
            r#"<DataArray type="Float64" Name="{name}" NumberOfComponents="{components}" NumberOfTuples="{rows}" format="ascii">"#
        )?;
        self.write_values(out)?;
        writeln!(out, "</DataArray>")
    }
}

/// A cell for each place. Nodes carry their values as points, and edges as cells.
struct Grid<'a> {
    places: &'a Places,
    points: Array<'a>,
    eigenvalues: Array<'a>,
    modes: Vec<Array<'a>>,
}

impl<'a> Grid<'a> {
    fn new(spectrum: &'a Spectrum, places: &'a Places) -> Self {
        let (rows, unknowns, parts) = (places.count(), places.unknowns, places.parts);
        let mut modes = Vec::new();
        for column in 0..spectrum.vectors.columns() {
            let (vector, number) = (spectrum.vectors.column(column), column + 1);
            let suffixes: &[_] = if parts == 1 { &[""] } else { &["_re", "_im"] };
            for (part, suffix) in suffixes.iter().enumerate() {
                let at = move |place: usize, c: usize| match c < unknowns {
                    true => vector[(place * unknowns + c) * parts + part],
                    false => 0.0,
                };
                // ParaView warps and draws arrows only by three components.
                let components = if unknowns == 2 { 3 } else { unknowns };
                let name = format!("mode_{number}{suffix}");
                modes.push(Array { name, rows, components, value: Box::new(at) });
                if places.are_edges() {
                    let value =
                        Box::new(move |edge, c: usize| at(edge, 0) * places.unit_field(edge)[c]);
                    modes.push(Array {
                        name: format!("field_{number}{suffix}"),
                        rows,
                        components: 3,
                        value,
                    });
                }
            }
        }
        let values = &spectrum.eigenvalues;
        Self {
            places,
            points: Array {
                name: "points".into(),
                rows: places.vertices(),
                components: 3,
                value: Box::new(|vertex, axis| places.vertex(vertex)[axis]),
            },
            eigenvalues: Array {
                name: "eigenvalues".into(),
                rows: values.len(),
                components: 2,
                value: Box::new(|k, part| [values[k].re, values[k].im][part]),
            },
            modes,
        }
    }

    /// The type of the cells, and the points of each.
    fn cell(&self) -> (u8, usize) {
        if self.places.are_edges() { (LINE, 2) } else { (VERTEX, 1) }
    }

    fn write_cells(&self, out: &mut dyn Write, prefix: &str) -> io::Result<()> {
        (0..self.places.count()).try_for_each(|place| match self.places.ends(place) {
            [from, to] if self.places.are_edges() => writeln!(out, "{prefix}{from} {to}"),
            [point, _] => writeln!(out, "{prefix}{point}"),
        })
    }

    fn write_legacy(&self, out: &mut dyn Write) -> io::Result<()> {
        let (cells, (kind, size)) = (self.places.count(), self.cell());
        writeln!(out, "# vtk DataFile Version 3.0\nModes from vcycle\nASCII")?;
        writeln!(out, "DATASET UNSTRUCTURED_GRID\nFIELD FieldData 1")?;
        self.eigenvalues.write_legacy(out)?;
        writeln!(out, "POINTS {} double", self.points.rows)?;
        self.points.write_values(out)?;
        writeln!(out, "CELLS {cells} {}", cells * (1 + size))?;
        self.write_cells(out, &format!("{size} "))?;
        writeln!(out, "CELL_TYPES {cells}")?;
        (0..cells).try_for_each(|_| writeln!(out, "{kind}"))?;
        let carrier = if self.places.are_edges() { "CELL_DATA" } else { "POINT_DATA" };
        writeln!(out, "{carrier} {cells}\nFIELD modes {}", self.modes.len())?;
        self.modes.iter().try_for_each(|mode| mode.write_legacy(out))
    }

    fn write_xml(&self, out: &mut dyn Write) -> io::Result<()> {
        let (points, cells, (kind, size)) = (self.points.rows, self.places.count(), self.cell());
        let integers = |kind: &str, name: &str| {
            format!(r#"<DataArray type="{kind}" Name="{name}" format="ascii">"#)
        };
        writeln!(out, r#"<?xml version="1.0"?>"#)?;
        writeln!(
            out,
            r#"<VTKFile type="UnstructuredGrid" version="0.1" byte_order="LittleEndian">"#
        )?;
        writeln!(out, "<UnstructuredGrid>\n<FieldData>")?;
        self.eigenvalues.write_xml(out)?;
        writeln!(out, "</FieldData>")?;
        writeln!(out, r#"<Piece NumberOfPoints="{points}" NumberOfCells="{cells}">"#)?;
        writeln!(out, "<Points>")?;
        self.points.write_xml(out)?;
        writeln!(out, "</Points>\n<Cells>\n{}", integers("Int64", "connectivity"))?;
        self.write_cells(out, "")?;
        writeln!(out, "</DataArray>\n{}", integers("Int64", "offsets"))?;
        (1..=cells).try_for_each(|cell| writeln!(out, "{}", cell * size))?;
        writeln!(out, "</DataArray>\n{}", integers("UInt8", "types"))?;
        (0..cells).try_for_each(|_| writeln!(out, "{kind}"))?;
        let carrier = if self.places.are_edges() { "CellData" } else { "PointData" };
        writeln!(out, "</DataArray>\n</Cells>")?;
        let first = self.modes.first().map_or("", |mode| &mode.name);
        writeln!(out, r#"<{carrier} Scalars="{first}">"#)?;
        self.modes.iter().try_for_each(|mode| mode.write_xml(out))?;
        writeln!(out, "</{carrier}>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>")
    }
}

impl Spectrum {
    /// Writes the modes at their [`points`](Self::points), for ParaView: in VTK's XML format if the
    /// name ends in `.vtu`, and else in its legacy format, which goes by `.vtk`.
    ///
    /// The array `mode_1` is the first column of [`vectors`](Self::vectors), and so on. Edges are
    /// written as lines, which also carry the vector along each as `field_1`.
    ///
    /// # Errors
    /// If the options had no coordinates, or the file cannot be written. An older file is then left
    /// as it was.
    pub fn write_vtk(&self, path: impl AsRef<Path>) -> Result<(), FileError> {
        let name = path.as_ref().to_string_lossy().to_lowercase();
        let is_xml = name.trim_end_matches(".gz").ends_with(".vtu");
        write_atomically(path, |out| {
            let fits = |it: &&Places| it.count() * it.unknowns * it.parts == self.vectors.rows();
            let places = self.places.as_ref().filter(fits);
            let places = places.ok_or_else(|| io::Error::other("the modes have no coordinates"))?;
            let grid = Grid::new(self, places);
            if is_xml { grid.write_xml(out) } else { grid.write_legacy(out) }
        })
    }
}
