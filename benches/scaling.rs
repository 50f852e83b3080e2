//! How the cost grows with the size of a system, and what threads cost a small one.
//!
//! `cargo bench --bench scaling [-- growth|small]`. It exits 1 on a miss. `growth` needs Linux, for
//! the peak of memory, and some gigabytes.

use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;
use std::{env, fs};

use vcycle::{Matrix, Options, Solver};
use vcycle_gallery::{poisson, random_vector};

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

/// The sides of cubes of 1 and 10.08 million points.
const SIDES: [usize; 2] = [100, 216];

fn on_threads(count: usize) -> Options {
    let mut options = Options::default();
    options.threads = Some(count);
    options
}

fn verdict(what: &str, ratio: f64, bound: f64) -> bool {
    let holds = ratio <= bound;
    let word = if holds { "holds" } else { "misses" };
    println!("  {what} {ratio:.3} times; at most {bound:.3}: {word}");
    holds
}

/// A cube's matrix numbered along the planes x + y + z = constant, as Cuthill–McKee would from a
/// corner. Neighbours stay close, but at no fixed offsets, so there is no grid to find.
fn along_diagonal_planes(matrix: &Matrix, side: usize) -> Outcome<Matrix> {
    let size = matrix.rows();
    let mut order: Vec<usize> = (0..size).collect();
    order.sort_by_cached_key(|&point| point % side + point / side % side + point / (side * side));
    let mut position = vec![0_u32; size];
    for (new, &old) in order.iter().enumerate() {
        position[old] = u32::try_from(new)?;
    }
    let mut starts = vec![0_usize];
    let mut columns: Vec<u32> = Vec::with_capacity(matrix.entries());
    let mut values: Vec<f64> = Vec::with_capacity(matrix.entries());
    for &old in &order {
        let row = matrix.row(old);
        columns.extend(row.0.iter().map(|&column| position[column as usize]));
        values.extend_from_slice(row.1);
        starts.push(values.len());
    }
    Ok(Matrix::from_csr(size, size, &starts, &columns, &values)?)
}

fn peak_megabytes() -> Outcome<f64> {
    let status = fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    let kibibytes = line.ok_or("the system gives no peak of memory")?.trim_end_matches("kB");
    Ok(kibibytes.trim().parse::<f64>()? * 1024.0 / 1e6)
}

/// Solves one cube on one thread, and prints seconds, megabytes and iterations for the parent.
fn child(numbering: &str, side: usize) -> Outcome<()> {
    let mut matrix = poisson(&[side; 3]);
    if numbering == "planes" {
        matrix = along_diagonal_planes(&matrix, side)?;
    }
    let (b, mut x) = (random_vector(matrix.rows(), 0), vec![0.0; matrix.rows()]);
    // This resets the peak to what is held now, so that making the matrix does not count.
    fs::write("/proc/self/clear_refs", "5")?;
    let start = Instant::now();
    let mut solver = Solver::new(&matrix, on_threads(1))?;
    let iterations = solver.solve(&b, &mut x)?.iterations;
    let seconds = start.elapsed().as_secs_f64();
    println!("{seconds} {} {iterations}", peak_megabytes()?);
    Ok(())
}

/// What `child` prints. A process of its own starts from a clean heap.
fn measure(numbering: &str, side: usize) -> Outcome<[f64; 3]> {
    let output = Command::new(env::current_exe()?)
        .args(["child", numbering])
        .arg(side.to_string())
        .stderr(Stdio::inherit())
        .output()?;
    let text = String::from_utf8(output.stdout)?;
    let figures = text.split_whitespace().map(str::parse).collect::<Result<Vec<f64>, _>>()?;
    match figures[..] {
        [seconds, megabytes, iterations] => Ok([seconds, megabytes, iterations]),
        _ => Err(format!("the cube of side {side} gave no figures ({})", output.status).into()),
    }
}

fn growth() -> Outcome<bool> {
    const ROUNDS: usize = 2;
    let mut holds = true;
    for (numbering, title) in [("grid", "with a grid"), ("planes", "without a grid")] {
        println!("Poisson in three dimensions, {title}: set-up plus solve on one thread");
        let mut best = [[f64::INFINITY; 3]; 2];
        for _ in 0..ROUNDS {
            for (kept, side) in best.iter_mut().zip(SIDES) {
                let figures = measure(numbering, side)?;
                if figures[0] < kept[0] {
                    *kept = figures;
                }
            }
        }
        for ([seconds, megabytes, iterations], side) in best.into_iter().zip(SIDES) {
            let cost = format!("{seconds:>6.2} s {megabytes:>6.0} MB {iterations:>3} iterations");
            println!("  {:>8} unknowns {cost}", side.pow(3));
        }
        let [small, large] = best;
        holds &= verdict("time grows", large[0] / small[0], 13.0);
        holds &= verdict("memory grows", large[1] / small[1], 11.0);
    }
    Ok(holds)
}

/// The seconds of one set-up and ten thousand solves, each from zero with another right-hand side
/// than the one before.
fn many_solves(matrix: &Matrix, threads: usize) -> Outcome<f64> {
    let sides: Vec<Vec<f64>> = (0..100).map(|seed| random_vector(matrix.rows(), seed)).collect();
    let mut x = vec![0.0; matrix.rows()];
    let start = Instant::now();
    let mut solver = Solver::new(matrix, on_threads(threads))?;
    for b in sides.iter().cycle().take(10_000) {
        x.fill(0.0);
        solver.solve(b, &mut x)?;
    }
    Ok(start.elapsed().as_secs_f64())
}

/// Equal speeds differ by noise, so the best round with threads is held against the median round
/// without. Nine rounds of each make a false miss as rare as 1 in 68.
fn small() -> Outcome<bool> {
    const ROUNDS: usize = 9;
    let matrix = poisson(&[32, 32]);
    let threads = std::thread::available_parallelism()?.get().max(2);
    let (mut without, mut with) = (Vec::new(), Vec::new());
    for _ in 0..ROUNDS {
        without.push(many_solves(&matrix, 1)?);
        with.push(many_solves(&matrix, threads)?);
    }
    println!("Ten thousand solves of {} unknowns", matrix.rows());
    for (count, rounds) in [(1, &mut without), (threads, &mut with)] {
        rounds.sort_by(f64::total_cmp);
        println!(
            "  threads: {count:<3} best {:.3} s, median {:.3} s",
            rounds[0],
            rounds[ROUNDS / 2]
        );
    }
    Ok(verdict("threads take", with[0] / without[0], without[ROUNDS / 2] / without[0]))
}

fn main() -> Outcome<ExitCode> {
    // Cargo adds `--bench`.
    let arguments: Vec<String> = env::args().skip(1).filter(|word| word != "--bench").collect();
    let words: Vec<&str> = arguments.iter().map(String::as_str).collect();
    let holds = match words[..] {
        [] => growth()? & small()?,
        ["growth"] => growth()?,
        ["small"] => small()?,
        ["child", numbering, side] => {
            child(numbering, side.parse()?)?;
            true
        }
        _ => return Err("the argument is `growth`, `small` or nothing".into()),
    };
    Ok(if holds { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
