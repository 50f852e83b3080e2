//! Fits the prices of the cost model, in `src/tuning/cost.rs`, to this machine's times.
//!
//! `cargo bench --features calibration --bench costs [-- UNKNOWNS]`. It runs on one thread, and
//! needs a quiet machine. The largest matrices have about `UNKNOWNS`, and should not fit the cache.

fn main() -> std::io::Result<()> {
    let unknowns = std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(500_000);
    vcycle::fit_costs(unknowns, &mut std::io::stdout())
}
