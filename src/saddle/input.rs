//! The roles of a matrix's unknowns, and checks on what the user hands over.

use crate::exec::memory;
use crate::multigrid::Recipe;
use crate::precond::Role;
use crate::solver::Error;
use crate::sparse::Matrix;

impl Role {
    /// The roles that a matrix shows: a pressure has no diagonal entry, a velocity's row holds a
    /// pressure, and the rest are scalars. A stabilised pressure has one, and is not found.
    pub fn of(matrix: &Matrix) -> Vec<Self> {
        let is_pressure = |i: usize| i < matrix.rows() && matrix.get(i, i) == 0.0;
        (0..matrix.rows()).map(|i| Self::in_row(matrix, i, is_pressure)).collect()
    }
}

fn check_finite(name: &'static str, matrix: &Matrix) -> Result<(), Error> {
    let suspect = matrix.values().iter().any(|value| !value.is_finite());
    match suspect.then(|| matrix.triplets().find(|entry| !entry.2.is_finite())).flatten() {
        Some((i, j, _)) => Err(Error::NotFinite { name, row: i, column: Some(j) }),
        None => Ok(()),
    }
}

/// Whether a pressure correction can work on the matrix.
pub(crate) fn check(matrix: &Matrix, roles: &[Role]) -> Result<(), Error> {
    let (rows, columns) = (matrix.rows(), matrix.columns());
    if matrix.ranks().are_several() {
        return Err(Error::setup("SIMPLE has no form across MPI ranks"));
    } else if rows != columns || rows == 0 {
        return Err(Error::Shape { rows, columns });
    } else if roles.len() != rows {
        return Err(Error::Length { name: "list of roles", expected: rows, found: roles.len() });
    }
    check_finite("matrix", matrix)?;
    check_flow(roles, "the matrix")?;
    match (0..rows).find(|&i| roles[i] != Role::Pressure && matrix.get(i, i) == 0.0) {
        Some(i) => Err(Error::setup(format!("row {} is no pressure, and has no diagonal", i + 1))),
        None => Ok(()),
    }
}

fn check_flow(roles: &[Role], owner: &str) -> Result<(), Error> {
    let needed = [(Role::Pressure, "pressure"), (Role::Velocity, "velocity")];
    match needed.into_iter().find(|(role, _)| !roles.contains(role)) {
        Some((_, name)) => {
            Err(Error::setup(format!("SIMPLE needs a saddle point, and {owner} has no {name}")))
        }
        None => Ok(()),
    }
}

pub(crate) fn check_transfers(roles: &[Role], transfers: &[[&Matrix; 2]]) -> Result<(), Error> {
    let mut roles = memory::copy(roles);
    for (level, [restriction, prolongation]) in (1..).zip(transfers) {
        let refuse = |cause: String| Error::setup(format!("coarse level {level}: {cause}"));
        let (fine, coarse) = (roles.len(), prolongation.columns());
        let shapes = [prolongation.rows(), restriction.rows(), restriction.columns()];
        if shapes != [fine, coarse, fine] || !Recipe::shrinks(fine, coarse) {
            let [rows, height, width] = shapes;
            return Err(refuse(format!(
                "P is {rows} × {coarse} and R is {height} × {width}, where {fine} × m and \
                 m × {fine} are needed, with m well below {fine}"
            )));
        }
        check_finite("restriction", restriction)?;
        check_finite("prolongation", prolongation)?;
        let role = |i: usize| {
            let mut sources = restriction.row(i).0.iter().map(|&j| roles[j as usize]);
            let role = sources.next().filter(|&first| sources.all(|role| role == first));
            role.ok_or_else(|| refuse(format!("row {} of R is empty or mixes roles", i + 1)))
        };
        let below: Vec<Role> = (0..coarse).map(role).collect::<Result<_, _>>()?;
        let mixes = |&(i, j, weight): &(usize, usize, f64)| weight != 0.0 && roles[i] != below[j];
        if let Some((i, ..)) = prolongation.triplets().find(mixes) {
            return Err(refuse(format!("row {} of P mixes roles", i + 1)));
        }
        roles = below;
        check_flow(&roles, &format!("coarse level {level}"))?;
    }
    Ok(())
}
