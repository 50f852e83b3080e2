//! PETSc's binary dumps.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let matrix_with_wide_indices = 1_211_216_u64.to_be_bytes();
    vcycle_fuzz::read_marked(&matrix_with_wide_indices, bytes.starts_with(b"\0\x12\x7b"), bytes);
});
