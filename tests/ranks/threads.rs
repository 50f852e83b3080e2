//! The cases on ranks that are threads, which needs no MPI. This is a module of the library's unit
//! tests, and no part of `main.rs`: `cargo test --lib ranks::`.

#[macro_use]
mod cases;
#[path = "../library/common.rs"]
#[expect(dead_code, reason = "the other tests use the rest")]
mod common;
mod errors;
mod files;
mod gallery;
mod linear;
mod methods;
mod moved;
mod newton;
mod split;
mod spread;

/// Makes a test of each case.
macro_rules! tests {
    ($($file:ident::$case:ident,)*) => {$(
        #[test]
        fn $case() {
            for count in [2, 3, 8] {
                crate::comm::on_ranks(count, $file::$case);
            }
        }
    )*};
}

with_cases!(tests);
