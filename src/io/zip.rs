//! As much of the zip format as NumPy writes: stored or deflated members, and 64-bit sizes.

use std::io::{self, Read};

use flate2::CrcReader;
use flate2::bufread::DeflateDecoder;

use super::error::{Fault, Parsed};
use super::source::Source;

pub(super) const MAGIC: &[u8] = b"PK\x03\x04";

pub(super) struct Member<'a> {
    pub name: &'a [u8],
    packed: &'a [u8],
    method: usize,
    encrypted: bool,
    pub size: u64,
    checksum: u32,
}

/// The little-endian number of `width` bytes at an offset.
fn field(bytes: &[u8], offset: usize, width: usize) -> Option<usize> {
    let bytes = bytes.get(offset..)?.get(..width)?;
    bytes.iter().rfold(0, |value: u64, &byte| value << 8 | u64::from(byte)).try_into().ok()
}

/// Deflate spends at least two bits on a run, which has at most 258 bytes.
const DEFLATE_LIMIT: u64 = 1032;

/// Lists an archive's members.
pub(super) fn members(archive: &[u8]) -> Parsed<Vec<Member<'_>>> {
    directory(archive).ok_or(Fault::new("the zip file is damaged or cut short"))
}

fn directory(archive: &[u8]) -> Option<Vec<Member<'_>>> {
    // The end record's signature may also occur in its own numbers, or in the comment after it.
    let end = (0..archive.len()).rfind(|&at| {
        archive[at..].starts_with(b"PK\x05\x06")
            && field(archive, at + 20, 2).is_some_and(|comment| at + 22 + comment <= archive.len())
    })?;
    let start = match end.checked_sub(20).filter(|&at| archive[at..].starts_with(b"PK\x06\x07")) {
        Some(locator) => field(archive.get(field(archive, locator + 8, 8)?..)?, 48, 8)?,
        None => field(archive, end + 16, 4)?,
    };
    let (mut rest, mut members) = (archive.get(start..)?, Vec::new());
    while rest.starts_with(b"PK\x01\x02") {
        let header = rest.split_off(..46)?;
        let name = rest.split_off(..field(header, 28, 2)?)?;
        let mut extra = rest.split_off(..field(header, 30, 2)?)?;
        rest.split_off(..field(header, 32, 2)?)?;
        // Numbers that need 64 bits stand in the extra field with the tag 1.
        while field(extra, 0, 2).is_some_and(|tag| tag != 1) {
            extra.split_off(..4 + field(extra, 2, 2)?)?;
        }
        let mut wide = extra.get(4..).unwrap_or_default();
        let mut number = |offset| match field(header, offset, 4)? {
            0xffff_ffff => field(wide.split_off(..8)?, 0, 8),
            narrow => Some(narrow),
        };
        let (size, packed, local) = (number(24)?, number(20)?, archive.get(number(42)?..)?);
        members.push(Member {
            name,
            packed: local.get(30 + field(local, 26, 2)? + field(local, 28, 2)?..)?.get(..packed)?,
            method: field(header, 10, 2)?,
            encrypted: field(header, 8, 2)? & 1 != 0,
            size: size as u64,
            checksum: field(header, 16, 4)? as u32,
        });
    }
    // Anything but an end record or a signature is a damaged entry, which would hide the rest.
    matches!(rest, [b'P', b'K', 5, 5 | 6, ..] | [b'P', b'K', 6, 6, ..]).then_some(members)
}

impl<'a> Member<'a> {
    pub fn open(&self) -> Parsed<Source<'a>> {
        let stream: Box<dyn Read + Send> = match self.method {
            _ if self.encrypted => return Err(Fault::new("the zip file is encrypted")),
            0 => Box::new(self.packed),
            8 => Box::new(DeflateDecoder::new(self.packed).take(self.size)),
            _ => return Err(Fault::new("only deflate is read in a zip file: save it with NumPy")),
        };
        let (size, packed) = (self.size, self.packed.len() as u64);
        if size > packed * if self.method == 0 { 1 } else { DEFLATE_LIMIT } {
            return Err(Fault::new(format!(
                "the zip file is damaged: a member of {packed} bytes cannot unpack to {size}"
            )));
        }
        Ok(Source::raw(Checked(CrcReader::new(stream), self.checksum), Some(self.size)))
    }
}

/// Fails at the end of a stream that does not have its checksum.
struct Checked<'a>(CrcReader<Box<dyn Read + Send + 'a>>, u32);

impl Read for Checked<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.0.read(buffer) {
            Ok(count) if count > 0 || buffer.is_empty() || self.0.crc().sum() == self.1 => {
                Ok(count)
            }
            _ => Err(io::Error::other("a member of the zip file is damaged")),
        }
    }
}
