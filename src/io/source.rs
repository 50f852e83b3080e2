//! A file's bytes, unzipped if need be, with a look ahead.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;

use flate2::bufread::MultiGzDecoder;

use super::error::{Fault, Parsed};
use crate::exec::memory;
use crate::exec::memory::Grow;
use crate::tuning::files::{
    BINARY_BATCH, BYTES_PER_EXPECTED_VALUE, FREE_EXPANSION, GZIP_BUFFER, MAX_EXPANSION,
};

const GZIP: &[u8] = &[0x1f, 0x8b];

/// The signatures of formats that are not read, each with what the error says about it.
const UNSUPPORTED: [(&[u8], &str); 9] = [
    (b"\x1f\x9d", "packed with compress: unpack it first"),
    (b"BZh91AY", "packed with bzip2: unpack it first"),
    (b"\xfd7zXZ\0", "packed with xz: unpack it first"),
    (b"\x28\xb5\x2f\xfd", "packed with zstd: unpack it first"),
    (GZIP, "gzipped twice: unpack it first"),
    (b"\x89HDF", "HDF5, which is not read: save it as Matrix Market"),
    (b"%%NVAMGBin", "in AMGX's binary format, which is not read: set `matrix_writer=matrixmarket`"),
    (b"MATLAB 5.0 MAT-file", MAT_FILE),
    (b"MATLAB 7.3 MAT-file", MAT_FILE),
];
const MAT_FILE: &str = "a MAT-file, which is not read: save `[i, j, v] = find(A)` as three columns";

pub(super) struct Source<'a> {
    stream: Box<dyn Read + Send + 'a>,
    ahead: Vec<u8>,
    /// How much of `ahead` has been read.
    taken: usize,
    /// The number of bytes in all, where that is known beforehand.
    pub size: Option<u64>,
}

impl<'a> Source<'a> {
    /// Opens a file, which may be gzipped. `length` is the length of the vectors expected, or zero;
    /// see [`check_expansion`].
    pub fn open(path: &Path, length: usize) -> Parsed<Self> {
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        if metadata.is_dir() {
            return Err(Fault::new("this is a folder, where a file is needed"));
        }
        Self::unpacked(file, metadata.is_file().then_some(metadata.len()), length)
    }

    pub fn unpacked(
        stream: impl Read + Send + 'a,
        size: Option<u64>,
        length: usize,
    ) -> Parsed<Self> {
        let mut source = Self::raw(stream, size);
        if source.peek(GZIP.len())? == GZIP {
            let packed = BufReader::with_capacity(GZIP_BUFFER, source.take(u64::MAX));
            let decoder = MultiGzDecoder::new(packed);
            source = Self::raw(Gunzip { decoder, unpacked: 0, length }, None);
        }
        let start = source.peek(262)?;
        if start.get(257..) == Some(b"ustar") && start.contains(&0) {
            return Err(Fault::new("this is a tar archive: unpack it, and name the file inside"));
        }
        match UNSUPPORTED.iter().find(|(magic, _)| start.starts_with(magic)) {
            Some((_, what)) => Err(Fault::new(format!("this file is {what}"))),
            None => Ok(source),
        }
    }

    pub fn raw(stream: impl Read + Send + 'a, size: Option<u64>) -> Self {
        Self { stream: Box::new(stream), ahead: Vec::new(), taken: 0, size }
    }

    /// The next bytes, which stay unread. There are fewer only at the end.
    pub fn peek(&mut self, count: usize) -> io::Result<&[u8]> {
        self.ahead.drain(..std::mem::take(&mut self.taken));
        let missing = count.saturating_sub(self.ahead.len());
        self.stream.by_ref().take(missing as u64).read_to_end(&mut self.ahead)?;
        Ok(&self.ahead[..count.min(self.ahead.len())])
    }

    /// Appends the next bytes, and tells whether there were as many. Memory grows only with what
    /// is really there, so `count` may come from a header.
    pub fn append(&mut self, count: usize, bytes: &mut Vec<u8>) -> io::Result<bool> {
        Ok(self.take(count as u64).read_to_end(bytes)? == count)
    }

    /// All bytes that are left.
    pub fn rest(&mut self) -> io::Result<Vec<u8>> {
        let known = self.size.and_then(|size| usize::try_from(size).ok()).unwrap_or(0);
        let mut bytes = memory::with_capacity(known.saturating_add(BINARY_BATCH));
        while self.append(BINARY_BATCH, &mut bytes)? {
            bytes.make_room(BINARY_BATCH);
        }
        Ok(bytes)
    }

    /// Refuses at once what a header promises, if the whole file is smaller.
    pub fn check_holds(&self, bytes: usize, promise: &str) -> Parsed<()> {
        match self.size {
            Some(size) if bytes as u64 > size => Err(Fault::new(format!(
                "the file is cut short: {promise} are promised, in only {size} bytes"
            ))),
            _ => Ok(()),
        }
    }

    /// Reads so many binary numbers of `width` bytes.
    pub fn numbers<T>(
        &mut self,
        count: usize,
        width: usize,
        what: &str,
        decode: impl Fn(&[u8]) -> T,
    ) -> Parsed<Vec<T>> {
        self.check_holds(count.saturating_mul(width), &format!("{count} {what}"))?;
        let room = if self.size.is_some() { count } else { count.min(BINARY_BATCH) };
        let (mut numbers, mut bytes) = (memory::with_capacity(room), Vec::new());
        while numbers.len() < count {
            bytes.clear();
            let complete =
                self.append(BINARY_BATCH.min(count - numbers.len()) * width, &mut bytes)?;
            numbers.add_all(bytes.chunks_exact(width).map(&decode));
            if !complete {
                let found = numbers.len();
                return Err(Fault::new(format!(
                    "the file ends after {found} of the {count} {what}"
                )));
            }
        }
        Ok(numbers)
    }
}

impl Read for Source<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.taken == self.ahead.len() {
            return self.stream.read(buffer);
        }
        let count = (&self.ahead[self.taken..]).read(buffer)?;
        self.taken += count;
        if self.taken == self.ahead.len() {
            (self.ahead, self.taken) = (Vec::new(), 0);
        }
        Ok(count)
    }
}

/// Refuses data that expands beyond reason. The indices of a sparse matrix keep its ratio below
/// 30 or so. A constant vector packs far better, and so do constant diagonals, so the `length` that
/// the values can have is allowed for.
pub(super) fn check_expansion(
    packed: u64,
    unpacked: u64,
    length: usize,
    remedy: &str,
) -> io::Result<()> {
    let expected = (length as u64).saturating_mul(BYTES_PER_EXPECTED_VALUE);
    if unpacked <= (FREE_EXPANSION + MAX_EXPANSION * packed).saturating_add(expected) {
        return Ok(());
    }
    Err(io::Error::other(format!(
        "the compressed data expands more than {MAX_EXPANSION} times, which is the limit; \
         if the file is sound, {remedy}"
    )))
}

struct Gunzip<'a> {
    decoder: MultiGzDecoder<BufReader<io::Take<Source<'a>>>>,
    unpacked: u64,
    length: usize,
}

impl Read for Gunzip<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.decoder.read(buffer).map_err(|error| match error.kind() {
            io::ErrorKind::Interrupted => error,
            _ => io::Error::other(format!("the gzip stream is damaged or cut short ({error})")),
        })?;
        self.unpacked += count as u64;
        let packed = u64::MAX - self.decoder.get_ref().get_ref().limit();
        check_expansion(packed, self.unpacked, self.length, "unpack it first")?;
        Ok(count)
    }
}
