//! Triplets and plain numbers in any encoding, which is what a file without a mark is taken for.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| vcycle_fuzz::read(bytes));
