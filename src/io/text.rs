//! Text in any Unicode encoding and with any line ending, by the line or in blocks of lines.
//!
//! All text is decoded here. Bytes that are not UTF-8 pass through: they can stand only in titles
//! and comments, so a legacy code page needs no guess.

use std::io::{self, Read};
use std::path::Path;

use super::error::{Fault, FileError, Parsed};
use super::fields::is_blank;
use super::source::Source;
use crate::exec::memory::Grow;
use crate::tuning::files::TEXT_BLOCK;

const LONGEST_LINE: usize = 64 << 20;

pub(super) struct Text<'a> {
    source: Source<'a>,
    /// Whole lines, of which those from `position` on are unread.
    block: Vec<u8>,
    position: usize,
    /// The beginning of the line that follows the block.
    rest: Vec<u8>,
    /// The number of the last line taken by [`line`](Self::line).
    pub line: usize,
    /// If it is set, blocks end after so many more lines of data, and their lines are counted too.
    pub records_left: Option<usize>,
}

impl<'a> Text<'a> {
    pub fn new(mut source: Source<'a>) -> Parsed<Self> {
        // Without a byte-order mark, the zero bytes beside the first ASCII characters show the
        // encoding.
        let wide = match source.peek(4)? {
            [0xff, 0xfe, 0, 0] | [1..=127, 0, 0, 0] => Some((4, false)),
            [0, 0, 0xfe, 0xff] | [0, 0, 0, 1..=127] => Some((4, true)),
            [0xff, 0xfe, ..] | [1..=127, 0, 1..=127, 0] => Some((2, false)),
            [0xfe, 0xff, ..] | [0, 1..=127, 0, 1..=127] => Some((2, true)),
            _ => None,
        };
        if let Some((width, big_endian)) = wide {
            let decoded = io::Cursor::default();
            source = Source::raw(Wide { source, width, big_endian, decoded }, None);
        }
        while source.peek(3)? == "\u{feff}".as_bytes() {
            source.read_exact(&mut [0; 3])?;
        }
        if source.peek(256)?.contains(&0) {
            return Err(Fault::new(
                "it has NUL bytes, so it is not text, nor is it a binary format that is known",
            ));
        }
        Ok(Self {
            source,
            block: Vec::new(),
            position: 0,
            rest: Vec::new(),
            line: 0,
            records_left: None,
        })
    }

    /// The number of bytes in all, where that is known beforehand.
    pub fn size(&self) -> Option<u64> {
        self.source.size
    }

    /// Some of the next lines, which stay unread. There are none only at the end.
    pub fn ahead(&mut self) -> Parsed<&[u8]> {
        if self.position == self.block.len() {
            let mut block = std::mem::take(&mut self.block);
            self.position = 0;
            self.read_block(&mut block)?;
            self.block = block;
        }
        Ok(&self.block[self.position..])
    }

    /// The next line, without its ending.
    pub fn line(&mut self) -> Parsed<Option<&[u8]>> {
        if self.ahead()?.is_empty() {
            return Ok(None);
        }
        let (line, after) = split_line(&self.block[self.position..]);
        self.position = self.block.len() - after.len();
        self.line += 1;
        Ok(Some(line))
    }

    /// Replaces `block` with the next lines, each with its ending. It is empty only at the end.
    pub fn next_block(&mut self, block: &mut Vec<u8>) -> Parsed<()> {
        if self.position == self.block.len() {
            self.read_block(block)?;
        } else {
            block.clear();
            block.extend(&self.block[self.position..]);
            (self.block, self.position) = (Vec::new(), 0);
        }
        if let Some(left) = &mut self.records_left {
            let (taken, lines) = take_records(block, left);
            let end = taken.len();
            (self.block, self.position) = (block.split_off(end), 0);
            self.line += lines;
        }
        Ok(())
    }

    fn read_block(&mut self, block: &mut Vec<u8>) -> Parsed<()> {
        block.clear();
        block.append(&mut self.rest);
        while block.len() < LONGEST_LINE {
            let searched = block.len().saturating_sub(1);
            block.make_room(TEXT_BLOCK);
            if !self.source.append(TEXT_BLOCK, block)? {
                if block.last().is_some_and(|&byte| byte != b'\n') {
                    block.push(b'\n');
                }
                return Ok(());
            }
            // A carriage return at the very end may be half of a line ending.
            let end = block.len() - usize::from(block.ends_with(b"\r"));
            if let Some(last) = block[searched..end].iter().rposition(is_line_end) {
                self.rest.extend(block.drain(searched + last + 1..));
                return Ok(());
            }
        }
        Err(Fault::new(format!("a line is longer than the limit of {} MiB", LONGEST_LINE >> 20)))
    }
}

fn is_line_end(byte: &u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

/// The first line without its ending, and what follows that.
pub(super) fn split_line(text: &[u8]) -> (&[u8], &[u8]) {
    let (line, after) = text.split_at(text.iter().position(is_line_end).unwrap_or(text.len()));
    match after {
        [b'\r', b'\n', after @ ..] | [_, after @ ..] => (line, after),
        [] => (line, after),
    }
}

pub(super) fn lines(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let (line, after) = (!text.is_empty()).then(|| split_line(text))?;
        text = after;
        Some(line)
    })
}

/// The text up to the end of `left` lines of data, and the number of its lines. `left` is counted down.
pub(super) fn take_records<'t>(text: &'t [u8], left: &mut usize) -> (&'t [u8], usize) {
    let (mut rest, mut lines) = (text, 0);
    while *left > 0 && !rest.is_empty() {
        let line;
        (line, rest) = split_line(rest);
        *left -= usize::from(line.first().is_some_and(u8::is_ascii_digit) || !is_blank(line));
        lines += 1;
    }
    (&text[..text.len() - rest.len()], lines)
}

/// UTF-16 or UTF-32, read as UTF-8.
struct Wide<'a> {
    source: Source<'a>,
    width: usize,
    big_endian: bool,
    decoded: io::Cursor<String>,
}

impl Read for Wide<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.decoded.position() == self.decoded.get_ref().len() as u64 {
            let mut bytes = Vec::new();
            self.source.append(TEXT_BLOCK, &mut bytes)?;
            if bytes.len() % self.width != 0 {
                return Err(io::Error::other("the text ends in the middle of a character"));
            }
            let shift_in = |code: u32, byte: &u8| code << 8 | u32::from(*byte);
            let codes = bytes.chunks(self.width).map(|unit| match self.big_endian {
                true => unit.iter().fold(0, shift_in),
                false => unit.iter().rfold(0, shift_in),
            });
            // Surrogate pairs are not joined, as nothing that they spell is part of a number.
            let characters = codes.map(|code| char::from_u32(code).unwrap_or('\u{fffd}'));
            self.decoded = io::Cursor::new(characters.collect());
        }
        self.decoded.read(buffer)
    }
}

/// Replaces no-break spaces, which come with text that is pasted from a page, by plain ones.
pub(crate) fn with_plain_spaces(text: &str) -> String {
    text.replace('\u{a0}', " ")
}

/// Reads a short text, such as an option file, in any Unicode encoding and with any line ending.
/// No-break spaces become plain ones.
///
/// # Errors
/// If the file cannot be read, is not text, or is longer than 1 MiB.
#[doc(hidden)]
pub fn read_text(path: impl AsRef<Path>) -> Result<String, FileError> {
    const LONGEST: usize = 1 << 20;
    let read = || {
        let (mut text, mut all) = (Text::new(Source::open(path.as_ref(), 0)?)?, String::new());
        while let Some(line) = text.line()? {
            all.extend([&String::from_utf8_lossy(line), "\n"]);
            if all.len() > LONGEST {
                return Err(Fault::new("the text is longer than the limit of 1 MiB"));
            }
        }
        Ok(with_plain_spaces(&all))
    };
    read().map_err(|fault| fault.of(path.as_ref()))
}
