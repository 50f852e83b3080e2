//! Matrix Market, plain or gzipped.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let has_mark = bytes.starts_with(b"%%MatrixMarket") || bytes.starts_with(b"\x1f\x8b");
    vcycle_fuzz::read_marked(b"%%MatrixMarket matrix coordinate real symmetric\n", has_mark, bytes);
});
