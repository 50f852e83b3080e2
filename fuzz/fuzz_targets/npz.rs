//! SciPy's sparse matrices, and the zip files that hold them.
#![no_main]

/// Mends the checksums of stored members, which would keep every change from the arrays' reader.
fn mend_checksums(archive: &mut [u8]) -> Option<()> {
    let field = |archive: &[u8], at: usize, width: usize| {
        let bytes = archive.get(at..at + width)?;
        Some(bytes.iter().rfold(0, |value, &byte| value << 8 | usize::from(byte)))
    };
    for entry in 0..archive.len() {
        if archive[entry..].starts_with(b"PK\x01\x02") && field(archive, entry + 10, 2)? == 0 {
            let (size, local) = (field(archive, entry + 20, 4)?, field(archive, entry + 42, 4)?);
            let start =
                local + 30 + field(archive, local + 26, 2)? + field(archive, local + 28, 2)?;
            let mut checksum = flate2::Crc::new();
            checksum.update(archive.get(start..start + size)?);
            archive[entry + 16..entry + 20].copy_from_slice(&checksum.sum().to_le_bytes());
        }
    }
    Some(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut archive = bytes.to_vec();
    mend_checksums(&mut archive);
    vcycle_fuzz::read(&archive);
});
