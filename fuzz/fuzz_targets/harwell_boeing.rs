//! Harwell–Boeing.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    vcycle_fuzz::read_marked(b"title\n3 1 1 1 1\nCHA 4 4 2\n(", bytes.contains(&b'('), bytes);
});
