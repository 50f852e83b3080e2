//! The problems that couple a pressure to other fields, and label their unknowns.

use super::{parameter, whole};
use crate::problem::DIMENSION;
use crate::simplices::{Biot, Domain, Fluid, TaylorHood};
use crate::two_phase::{Flood, TwoPhase};
use crate::{Parameter, Problem};

/// The entries of a Taylor–Hood matrix for each pair of triangles.
const MIXED_ENTRIES: usize = 300;
const SECONDS_IN_A_DAY: f64 = 86_400.0;

const fn switch(name: &'static str) -> Parameter {
    whole(name, 0.0, 0.0, 1.0)
}

pub(super) static PROBLEMS: &[Problem] = &[
    Problem {
        name: "taylor-hood",
        summary: "Newton sequence: flow in a channel or a cavity, by Taylor–Hood elements",
        default_shape: &[32, 16],
        parameters: &[
            DIMENSION,
            parameter("reynolds", 100.0, 0.0, 1e4),
            parameter("contrast", 1.0, 1.0, 1e6),
            parameter("power_index", 1.0, 0.2, 1.0),
            switch("enclosed"),
            parameter("step", 0.5, 0.0, 0.75),
        ],
        entries: MIXED_ENTRIES,
        methods: &[],
        build: |shape, values| {
            let fluid = Fluid { reynolds: values[1], contrast: values[2], power_index: values[3] };
            let channel = Domain::Channel { step: values[5] };
            let domain = if values[4] == 1.0 { Domain::Cavity } else { channel };
            TaylorHood::new(shape, domain, fluid).sequence()
        },
    },
    Problem {
        name: "two-phase",
        summary: "Newton sequence: a time step of a water flood, with (p, S) in each cell",
        default_shape: &[16, 16, 4],
        parameters: &[
            whole("phases", 2.0, 2.0, 3.0),
            parameter("capillary_pressure", 0.0, 0.0, 1e6),
            switch("well_unknowns"),
            parameter("spread", 2.0, 0.0, 3.0),
            parameter("days", 10.0, 1e-3, 1e3),
        ],
        entries: 13 * 9,
        methods: &[],
        build: |shape, values| {
            let flood = Flood {
                phases: values[0] as usize,
                capillary_pressure: values[1],
                has_well_unknowns: values[2] == 1.0,
                spread: values[3],
                seconds: values[4] * SECONDS_IN_A_DAY,
            };
            TwoPhase::new(shape, flood).sequence()
        },
    },
    Problem {
        name: "biot",
        summary: "Time steps: layers of sand and clay consolidate under a footing",
        default_shape: &[32, 16],
        parameters: &[
            DIMENSION,
            whole("layers", 4.0, 1.0, 1e3),
            parameter("contrast", 1e4, 1.0, 1e8),
            whole("steps", 4.0, 1.0, 20.0),
            parameter("first_step", 10.0, 1e-6, 1e9),
            switch("column"),
            switch("flip"),
        ],
        entries: 2 * MIXED_ENTRIES,
        methods: &[],
        build: |shape, values| {
            let biot = Biot {
                layers: values[1] as usize,
                contrast: values[2],
                steps: values[3] as usize,
                first_step: values[4],
                is_column: values[5] == 1.0,
                flips_flow_rows: values[6] == 1.0,
            };
            biot.sequence(shape)
        },
    },
];
