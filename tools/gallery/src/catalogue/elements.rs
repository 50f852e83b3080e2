//! The problems whose elements call for a coarsening of their own.

use vcycle::rigid_body_modes;

use super::systems::single;
use super::{parameter, whole};
use crate::ice_sheet::ice_sheet;
use crate::simplices::{self, Discretised};
use crate::{Parameter, Problem, Sequence};

const DEGREE: &[Parameter] = &[whole("degree", 2.0, 1.0, 4.0)];
const SOLID: &[Parameter] = &[
    whole("degree", 2.0, 1.0, 3.0),
    parameter("poisson_ratio", 0.3, 0.0, 0.499_999),
    parameter("contrast", 1.0, 1e-12, 1e12),
];

pub(super) static PROBLEMS: &[Problem] = &[
    lagrange("lagrange2d", &[64, 64]),
    lagrange("lagrange3d", &[12, 12, 12]),
    discontinuous("discontinuous2d", &[48, 48]),
    discontinuous("discontinuous3d", &[8, 8, 8]),
    solid("solid2d", &[48, 48]),
    solid("solid3d", &[12, 6, 6]),
    Problem {
        name: "glacier",
        summary: "A sliding sheet of ice, on flat cells",
        default_shape: &[24, 24, 12],
        parameters: &[parameter("flatness", 40.0, 1.0, 1e4)],
        entries: 4 * 27,
        methods: &[],
        build: |shape, values| single(ice_sheet(shape, values[0])).of_nodes(2, None),
    },
];

fn with_coordinates(Discretised { matrix, coordinates }: Discretised) -> Sequence {
    let mut sequence = single(matrix);
    sequence.coordinates = Some(coordinates);
    sequence
}

/// The entries that the two triangles or six tetrahedra of a cell add at most, for so many `nodes`.
const fn entries(shape: &[usize], nodes: [usize; 2]) -> usize {
    if shape.len() == 2 { 2 * nodes[0] * nodes[0] } else { 6 * nodes[1] * nodes[1] }
}

const fn lagrange(name: &'static str, default_shape: &'static [usize]) -> Problem {
    Problem {
        name,
        summary: "Poisson's equation by Lagrange elements on an irregular mesh",
        default_shape,
        parameters: DEGREE,
        entries: entries(default_shape, [15, 35]),
        methods: &[],
        build: |shape, values| with_coordinates(simplices::diffusion(shape, values[0] as usize)),
    }
}

const fn discontinuous(name: &'static str, default_shape: &'static [usize]) -> Problem {
    Problem {
        summary: "Poisson's equation by discontinuous elements on an irregular mesh",
        entries: 9 * entries(default_shape, [15, 35]),
        build: |shape, values| {
            with_coordinates(simplices::interior_penalty(shape, values[0] as usize))
        },
        ..lagrange(name, default_shape)
    }
}

const fn solid(name: &'static str, default_shape: &'static [usize]) -> Problem {
    Problem {
        summary: "An elastic box with inclusions, on an irregular mesh",
        parameters: SOLID,
        entries: entries(default_shape, [2 * 10, 3 * 20]),
        build: |shape, values| {
            let body = simplices::solid(shape, values[0] as usize, values[1], values[2]);
            let modes = rigid_body_modes(&body.coordinates).expect("a box has finite coordinates");
            with_coordinates(body).of_nodes(shape.len(), Some(modes))
        },
        ..lagrange(name, default_shape)
    }
}
