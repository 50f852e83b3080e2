//! The linear problems, and the nonlinear ones that serve as sources of linear systems.

use std::f64::consts::TAU;

use vcycle::{Matrix, rigid_body_modes};

use super::parameter;
use crate::{
    Bratu, Conduction, EdgeElements, Elasticity, Newton, Parameter, Problem, Sequence, System,
    random_vector,
};

const CONTRAST: &[Parameter] = &[parameter("contrast", 1e3, 1.0, 1e12)];
const JUMP: &[Parameter] = &[parameter("contrast", 1e6, 1.0, 1e12)];
const WAVENUMBER: &[Parameter] = &[parameter("wavenumber", 20.0, 0.0, 1e6)];
const POISSON_RATIO: &[Parameter] = &[parameter("poisson_ratio", 0.3, 0.0, 0.499_999)];
const BETA: &[Parameter] = &[parameter("beta", 3.0, -5.0, 5.0)];
const MATERIALS: &[Parameter] = &[
    parameter("permeability", 1e3, 1e-6, 1e6),
    parameter("mass", 1e-2, 0.0, 1e12),
    parameter("core_mass", 0.0, 0.0, 1e12),
];
const AXES: [Parameter; 3] = [
    parameter("x", 1.0, 1e-12, 1e12),
    parameter("y", 1e-3, 1e-12, 1e12),
    parameter("z", 1.0, 1e-12, 1e12),
];

const LINE: &[usize] = &[1000];
const SQUARE: &[usize] = &[256, 256];
const CUBE: &[usize] = &[40, 40, 40];

pub(super) static PROBLEMS: &[Problem] = &[
    poisson("poisson1d", LINE),
    poisson("poisson2d", SQUARE),
    poisson("poisson3d", CUBE),
    diffusion("diffusion1d", LINE),
    diffusion("diffusion2d", SQUARE),
    diffusion("diffusion3d", CUBE),
    jumps("jumps1d", LINE),
    jumps("jumps2d", SQUARE),
    jumps("jumps3d", CUBE),
    anisotropic("anisotropic2d", SQUARE),
    anisotropic("anisotropic3d", CUBE),
    Problem {
        name: "rotated2d",
        summary: "Anisotropic diffusion at an angle to the grid",
        default_shape: SQUARE,
        parameters: &[
            parameter("epsilon", 1e-3, 1e-12, 1.0),
            parameter("degrees", 22.5, -360.0, 360.0),
        ],
        entries: 9,
        methods: &[],
        build: |shape, values| {
            let angle = values[1].to_radians();
            single(crate::rotated_anisotropy([shape[0], shape[1]], values[0], angle))
        },
    },
    Problem {
        name: "convection2d",
        summary: "Convection and diffusion in a uniform wind: nonsymmetric",
        default_shape: SQUARE,
        parameters: &[
            parameter("epsilon", 1e-5, 0.0, 1e12),
            parameter("degrees", 30.0, -360.0, 360.0),
        ],
        entries: 8,
        methods: &[],
        build: |shape, values| {
            let (sin, cos) = values[1].to_radians().sin_cos();
            single(crate::convection(shape, values[0], &[cos, sin]))
        },
    },
    Problem {
        name: "recirculating2d",
        summary: "Convection and diffusion in a vortex: nonsymmetric",
        default_shape: SQUARE,
        parameters: &[parameter("epsilon", 1e-5, 1e-12, 1e12)],
        entries: 8,
        methods: &[],
        build: |shape, values| single(crate::recirculating([shape[0], shape[1]], values[0])),
    },
    helmholtz("helmholtz2d", SQUARE),
    helmholtz("helmholtz3d", CUBE),
    elasticity("elasticity2d", &[128, 128]),
    elasticity("elasticity3d", &[16, 16, 16]),
    stokes("stokes2d", &[128, 128]),
    stokes("stokes3d", &[24, 24, 24]),
    maxwell("maxwell2d", &[128, 128]),
    maxwell("maxwell3d", &[16, 16, 16]),
    conduction("conduction1d", LINE),
    conduction("conduction2d", SQUARE),
    conduction("conduction3d", &[24, 24, 24]),
    Problem {
        name: "bratu",
        summary: "Newton sequence: the modified Bratu problem, indefinite and nonsymmetric",
        default_shape: &[315],
        parameters: &[parameter("alpha", 1.3, -1e3, 1e3), parameter("lambda", 3.0, -1e3, 1e3)],
        entries: 6,
        methods: &[],
        build: |shape, values| {
            let (points, alpha, lambda) = (shape[0], values[0], values[1]);
            Sequence::new(Newton::new(Bratu { points, alpha, lambda }))
        },
    },
];

/// One system with a random right-hand side, which excites every mode.
pub(super) fn single(matrix: Matrix) -> Sequence {
    let rhs = random_vector(matrix.rows(), 0);
    Sequence::new(std::iter::once(Ok(System { matrix, rhs })))
}

const fn poisson(name: &'static str, default_shape: &'static [usize]) -> Problem {
    Problem {
        name,
        summary: "Poisson's equation",
        default_shape,
        parameters: &[],
        entries: 2 * default_shape.len() + 1,
        methods: &[],
        build: |shape, _| single(crate::poisson(shape)),
    }
}

const fn diffusion(name: &'static str, default_shape: &'static [usize]) -> Problem {
    Problem {
        summary: "Diffusion whose coefficient varies smoothly",
        parameters: CONTRAST,
        build: |shape, values| {
            let wave =
                |x: [f64; 3]| x[..shape.len()].iter().map(|x| (TAU * x).sin()).product::<f64>();
            single(crate::diffusion(shape, |x| values[0].powf(0.5 * wave(x))))
        },
        ..poisson(name, default_shape)
    }
}

const fn jumps(name: &'static str, default_shape: &'static [usize]) -> Problem {
    Problem {
        summary: "Diffusion whose coefficient jumps between blocks",
        parameters: JUMP,
        build: |shape, values| single(crate::jumps(shape, values[0])),
        ..poisson(name, default_shape)
    }
}

const fn anisotropic(name: &'static str, default_shape: &'static [usize]) -> Problem {
    Problem {
        summary: "Diffusion with a coefficient for each axis",
        parameters: AXES.split_at(default_shape.len()).0,
        build: |shape, values| single(crate::anisotropic(shape, values)),
        ..poisson(name, default_shape)
    }
}

const fn helmholtz(name: &'static str, default_shape: &'static [usize]) -> Problem {
    Problem {
        summary: "Helmholtz's equation: symmetric and indefinite",
        parameters: WAVENUMBER,
        build: |shape, values| single(crate::helmholtz(shape, values[0])),
        ..poisson(name, default_shape)
    }
}

const fn elasticity(name: &'static str, default_shape: &'static [usize]) -> Problem {
    let dimensions = default_shape.len();
    Problem {
        name,
        summary: "A clamped elastic box, with its rigid-body modes",
        default_shape,
        parameters: POISSON_RATIO,
        entries: dimensions * dimensions * 3usize.pow(dimensions as u32),
        methods: &[],
        build: |shape, values| {
            let Elasticity { matrix, coordinates } = crate::elasticity(shape, values[0]);
            let modes = rigid_body_modes(&coordinates).expect("a box has finite coordinates");
            single(matrix).of_nodes(shape.len(), Some(modes))
        },
    }
}

const fn stokes(name: &'static str, default_shape: &'static [usize]) -> Problem {
    Problem {
        name,
        summary: "A driven cavity on a staggered grid: a singular saddle point",
        default_shape,
        parameters: &[],
        entries: default_shape.len() * (2 * default_shape.len() + 5),
        methods: &[],
        build: |shape, _| Sequence::new(std::iter::once(Ok(crate::stokes(shape)))),
    }
}

const fn maxwell(name: &'static str, default_shape: &'static [usize]) -> Problem {
    Problem {
        name,
        summary: "Curl–curl by edge elements around an iron core, with its gradient and coordinates",
        default_shape,
        parameters: MATERIALS,
        entries: if default_shape.len() == 2 { 36 } else { 432 },
        methods: &[],
        build: |shape, values| {
            let longest = shape.iter().copied().fold(1, usize::max) as f64;
            let material = |x: [f64; 3]| {
                let is_near =
                    |(x, &cells): (&f64, &usize)| (x * longest / cells as f64 - 0.5).abs() < 0.25;
                match x.iter().zip(shape).all(is_near) {
                    true => [1.0 / values[0], values[1] / values[0] + values[2]],
                    false => [1.0, values[1]],
                }
            };
            let EdgeElements { matrix, rhs, gradient, coordinates } =
                crate::edge_elements(shape, material);
            let mut sequence = Sequence::new(std::iter::once(Ok(System { matrix, rhs })));
            (sequence.gradient, sequence.coordinates) = (Some(gradient), Some(coordinates));
            sequence
        },
    }
}

const fn conduction(name: &'static str, default_shape: &'static [usize]) -> Problem {
    Problem {
        summary: "Newton sequence: diffusion whose coefficient grows with the solution",
        parameters: BETA,
        build: |shape, values| Sequence::new(Newton::new(Conduction::new(shape, values[0]))),
        ..poisson(name, default_shape)
    }
}
