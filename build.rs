//! Links the system's LAPACK under the feature `lapack`, unless the program brings its own.
//!
//! lapack-src links nothing until a program chooses a provider, and Cargo does not tell one crate
//! which features another has. Nor can both be linked, since the order of the two libraries depends
//! on the program's source. So a program that chooses a provider says so by a variable.

use std::env;

fn main() {
    println!("cargo::rerun-if-env-changed=VCYCLE_SYSTEM_LAPACK");
    if env::var_os("CARGO_FEATURE_LAPACK").is_none() {
        return;
    }
    match env::var_os("VCYCLE_SYSTEM_LAPACK") {
        Some(value) if value == "0" => {}
        Some(value) if value != "1" => {
            println!("cargo::error=VCYCLE_SYSTEM_LAPACK must be 0 or 1, and is {value:?}");
        }
        _ => println!("cargo::rustc-link-lib=lapack"),
    }
}
