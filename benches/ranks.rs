//! The iterations, and the messages and bytes of one cycle, as the ranks grow in number and each keeps its work.
//!
//! `cargo bench --features mpi --bench ranks [-- RANKS...]`. Each rank holds a cube of a Poisson
//! problem. These are counts, so the ranks may outnumber the cores.

use std::process::Command;
use std::{array, env};

use vcycle::mpi::collective::SystemOperation;
use vcycle::mpi::traits::CommunicatorCollectives;
use vcycle::{Matrix, Options, Preconditioner, Ranks, Solver};
use vcycle_gallery::random_part;

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

/// The side of a rank's cube. On 15,625 ranks, that would be 10⁹ unknowns.
const SIDE: usize = 40;

const COARSENINGS: [&str; 3] = ["black-box", "classical", "smoothed-aggregation"];

/// The cubes along each axis, as evenly as the prime factors allow.
fn arrangement(mut count: usize) -> [usize; 3] {
    let mut cubes = [1; 3];
    while let Some(factor) = (2..=count).find(|&factor| count.is_multiple_of(factor)) {
        cubes.sort_unstable();
        (cubes[0], count) = (cubes[0] * factor, count / factor);
    }
    cubes
}

fn digits(number: usize, bases: [usize; 3]) -> [usize; 3] {
    [number % bases[0], number / bases[0] % bases[1], number / (bases[0] * bases[1])]
}

fn poisson(ranks: &Ranks) -> Outcome<Matrix> {
    let cubes = arrangement(ranks.count());
    let number = |point: [usize; 3]| {
        let ([i, j, k], [x, y, z]) = (point.map(|p| p / SIDE), point.map(|p| p % SIDE));
        (i + cubes[0] * (j + cubes[1] * k)) * SIDE.pow(3) + x + SIDE * (y + SIDE * z)
    };
    let corner = digits(ranks.rank(), cubes).map(|cube| cube * SIDE);
    let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
    for within in (0..SIDE.pow(3)).map(|row| digits(row, [SIDE; 3])) {
        let point: [usize; 3] = array::from_fn(|axis| corner[axis] + within[axis]);
        columns.push(number(point));
        values.push(6.0);
        for (axis, step) in (0..3).flat_map(|axis| [(axis, -1), (axis, 1)]) {
            let mut next = point;
            next[axis] = next[axis].wrapping_add_signed(step);
            if next[axis] < cubes[axis] * SIDE {
                columns.push(number(next));
                values.push(-1.0);
            }
        }
        starts.push(values.len());
    }
    Ok(Matrix::from_rows(ranks, &starts, &columns, &values)?)
}

fn count() -> Outcome<()> {
    let universe = vcycle::mpi::initialize().ok_or("MPI has started already")?;
    let world = universe.world();
    let ranks = Ranks::new(&world);
    let a = poisson(&ranks)?;
    COARSENINGS.into_iter().try_for_each(|coarsening| count_for(&world, &a, coarsening))
}

fn count_for(world: &impl CommunicatorCollectives, a: &Matrix, coarsening: &str) -> Outcome<()> {
    let (ranks, mut options) = (a.ranks(), Options::default());
    options.set("coarsening.kind", coarsening)?;
    // What the busiest rank has sent since it was last asked.
    let mut before = ranks.traffic();
    let mut sent = || {
        let (now, mut most) = (ranks.traffic(), [0u64; 3]);
        let own = [
            now.messages - before.messages,
            now.bytes - before.bytes,
            now.collectives - before.collectives,
        ];
        world.all_reduce_into(&own[..], &mut most[..], SystemOperation::max());
        before = now;
        most
    };
    options.threads = Some(1);
    let (b, mut x) = (random_part(a.first_row() as usize, a.rows(), 0), vec![0.0; a.rows()]);
    let mut solver = Solver::new(a, options)?;
    let [_, _, collectives] = sent();
    let report = solver.solve(&b, &mut x)?.clone();
    sent();
    solver.preconditioner().apply(&b, &mut x);
    let [messages, bytes, sums] = sent();
    if ranks.rank() == 0 {
        let (count, unknowns, levels) = (ranks.count(), a.global_rows(), report.levels.len());
        let (iterations, kilobytes) = (report.iterations, bytes / 1000);
        println!(
            "{coarsening:<20} {count:>5} {unknowns:>9} {levels:>6} {iterations:>10} {messages:>8} {kilobytes:>5} {sums:>11} {collectives:>9}"
        );
    }
    Ok(())
}

fn main() -> Outcome<()> {
    if env::var_os("OMPI_COMM_WORLD_SIZE").is_some() {
        return count();
    }
    let named: Vec<String> = env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let usual = ["1", "2", "8", "27", "64"].map(String::from);
    println!(
        "coarsening           ranks  unknowns levels iterations messages    kB collectives in set-up"
    );
    for ranks in if named.is_empty() { &usual[..] } else { &named } {
        let mut launch = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/tools/mpirun"));
        if !launch.arg(ranks).arg(env::current_exe()?).status()?.success() {
            return Err(format!("the run on {ranks} ranks has failed").into());
        }
    }
    Ok(())
}
