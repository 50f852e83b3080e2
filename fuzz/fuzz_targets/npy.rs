//! NumPy's arrays.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    vcycle_fuzz::read_marked(b"\x93NUMPY", bytes.starts_with(b"\x93NUMPY"), bytes);
});
