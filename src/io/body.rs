//! The body of a text file: lines of indices and values, parsed block by block on all threads.

use super::answers::DecimalMark;
use super::error::{Fault, Parsed, quote};
use super::fields::{Comma, Marks, fields, is_blank, not_a_number, number, whole};
use super::records::{Layout, Records, Rest, Role};
use super::text::{Text, split_line};
use crate::exec::{memory, parallel};
use crate::tuning::files::{BLOCKS_PER_THREAD, MAX_BLOCKS, TEXT_BLOCK, UNCHECKED_ENTRIES};

/// One block of text and what it holds. Its lines count from the block's start.
#[derive(Default)]
struct Block {
    text: Vec<u8>,
    records: Records,
    lines: usize,
    marks: Marks,
    fault: Option<String>,
    ragged: Option<(usize, String)>,
}

/// Reads to the end of the text, which must hold as many records as are `promised`.
pub(super) fn read(
    text: &mut Text,
    layout: &Layout,
    promised: Option<usize>,
    mark: Option<DecimalMark>,
) -> Parsed<Records> {
    let all = reserve(text, layout, promised.unwrap_or(0))?;
    read_into(all, text, layout, (promised, mark), &mut |_| ())
}

/// As `read`. After each block, `drain` may take the indices and values away.
pub(super) fn read_into(
    mut all: Records,
    text: &mut Text,
    layout: &Layout,
    (promised, mark): (Option<usize>, Option<DecimalMark>),
    drain: &mut dyn FnMut(&mut Records),
) -> Parsed<Records> {
    let (mut lines, mut marks) = (text.line, Marks::default());
    let batch = || -> Vec<Block> {
        let blocks = if parallel::threads() == 1 {
            1
        } else {
            (BLOCKS_PER_THREAD * parallel::threads()).min(MAX_BLOCKS)
        };
        std::iter::repeat_with(|| Block::new(layout)).take(blocks).collect()
    };
    let mut fill = |blocks: &mut [Block]| {
        blocks.iter_mut().try_for_each(|block| text.next_block(&mut block.text))
    };
    let (mut current, mut next) = (batch(), batch());
    fill(&mut current)?;
    while !current[0].text.is_empty() {
        let parse = |_, block: &mut [Block]| block[0].parse(layout, usize::MAX);
        let (filled, ()) =
            parallel::join(|| fill(&mut next), || parallel::chunks_mut(&mut current, 1, parse));
        for block in &mut current {
            let room = promised.map_or(usize::MAX, |promised| promised - all.count);
            if block.records.count > room {
                block.parse(layout, room);
            }
            if let Some(cause) = block.fault.take() {
                return Err(Fault::at(lines + block.lines, cause));
            }
            if let Some((line, cause)) = block.ragged.take() {
                all.ragged.get_or_insert(Fault::at(lines + line, cause));
            }
            marks.merge(&block.marks, lines);
            lines += block.lines;
            all.append(&block.records);
            drain(&mut all);
        }
        filled?;
        std::mem::swap(&mut current, &mut next);
    }
    marks.check(mark)?;
    match promised {
        Some(promised) if all.count < promised => Err(Fault::at(
            lines,
            format!("the file ends after {} of the {promised} entries promised", all.count),
        )),
        _ => Ok(all),
    }
}

/// Reserves room for the `promised` records. A large promise is checked against the file's size,
/// and is capped if that size is not known.
fn reserve(text: &Text, layout: &Layout, promised: usize) -> Parsed<Records> {
    let least_bytes = (promised as u64).saturating_mul(2 * layout.roles.len() as u64);
    let room = match text.size() {
        Some(size) if promised > UNCHECKED_ENTRIES && least_bytes > size => {
            let cause = format!("{promised} entries are promised, in a file of only {size} bytes");
            return Err(Fault::at(text.line, cause));
        }
        Some(_) => promised,
        None => promised.min(UNCHECKED_ENTRIES),
    };
    Ok(Records::with_room(layout, room))
}

impl Block {
    /// Allocates a block on the caller's thread. An allocator keeps freed memory for the thread
    /// that freed it, so if the workers allocated, each would end up holding memory for all blocks.
    fn new(layout: &Layout) -> Self {
        let records = Records::with_room(layout, TEXT_BLOCK / 4 / layout.roles.len().max(1));
        Self {
            text: memory::with_capacity(TEXT_BLOCK + TEXT_BLOCK / 16),
            records,
            ..Self::default()
        }
    }

    /// Parses up to the first fault. A record beyond the `room` left is one.
    fn parse(&mut self, layout: &Layout, room: usize) {
        use Role::{Index, Value};
        let text = std::mem::take(&mut self.text);
        self.records.indices.iter_mut().for_each(Vec::clear);
        self.records.values.clear();
        (self.records.count, self.lines, self.marks, self.fault) = (0, 0, Marks::default(), None);
        let mut rest = &text[..];
        while self.fault.is_none() {
            let at = text.len() - rest.len();
            rest = match layout.roles[..] {
                _ if room != usize::MAX => rest,
                [Index(0), Index(1), Value] => self.clean_lines::<2, 1>(&text, at, layout),
                [Index(0), Index(1), Value, Value] => self.clean_lines::<2, 2>(&text, at, layout),
                [Value] => self.clean_lines::<0, 1>(&text, at, layout),
                _ => rest,
            };
            if rest.is_empty() {
                break;
            }
            let line;
            (line, rest) = split_line(rest);
            self.lines += 1;
            if !line.is_empty() {
                self.fault = self.any_line(line, layout, room).err();
            }
        }
        self.text = text;
    }

    /// The fast path: takes lines from `text[start..]` for as long as they are as programs write
    /// them, and gives the rest.
    fn clean_lines<'t, const INDICES: usize, const VALUES: usize>(
        &mut self,
        text: &'t [u8],
        start: usize,
        layout: &Layout,
    ) -> &'t [u8] {
        let (records, mut at) = (&mut self.records, start);
        let count = records.count;
        loop {
            #[cfg(target_arch = "x86_64")]
            if matches!((INDICES, VALUES), (2 | 0, 1)) {
                at = usual_lines(text, at, INDICES > 0, layout, records);
            }
            let Some((indices, values, rest)) = clean_line::<INDICES, VALUES>(&text[at..], layout)
            else {
                break;
            };
            records.indices.iter_mut().zip(indices).for_each(|(all, index)| all.push(index));
            records.values.extend(values);
            records.count += 1;
            at = text.len() - rest.len();
        }
        self.lines += records.count - count;
        let has_point =
            |bytes: &[u8]| bytes.iter().fold(false, |seen, &byte| seen | (byte == b'.'));
        self.marks.point = self.marks.point || text[start..at].chunks(1024).any(has_point);
        &text[at..]
    }

    fn any_line(&mut self, line: &[u8], layout: &Layout, room: usize) -> Result<(), String> {
        let mut found = 0;
        let most = match layout.rest {
            Rest::Ignored => layout.roles.len(),
            Rest::Columns { separator, before } => {
                let mut cells = line.splitn(before + 2, |&byte| byte == separator);
                let spare = cells.nth(before + 1).map_or(0, <[u8]>::len);
                let needed = fields(&line[..line.len() - spare], layout.comma).count();
                if needed < layout.roles.len() && spare > 0 && !is_blank(line) {
                    return Err(format!("{} has an empty cell", quote(line.trim_ascii())));
                }
                layout.roles.len()
            }
            Rest::Fault | Rest::Wraps => usize::MAX,
        };
        for field in fields(line, layout.comma).take(most) {
            if self.records.count == room {
                return Err("there are more entries than the header promises".into());
            }
            match layout.roles.get(found).copied().unwrap_or(Role::Value) {
                Role::Label => {}
                Role::Index(axis) => {
                    self.records.indices[axis].push(index(field, axis, layout)?);
                }
                Role::Value => {
                    let value = number(field).ok_or_else(|| not_a_number(field))?;
                    self.records.values.push(value);
                    self.marks.note(field, self.lines);
                }
            }
            found += 1;
        }
        let needed = layout.roles.len();
        if found != needed && found > 0 && self.ragged.is_none() {
            let line = quote(line.trim_ascii());
            let cause = format!("{line} has the wrong number of fields: {found}, and not {needed}");
            if layout.rest != Rest::Wraps {
                return Err(cause);
            }
            self.ragged = Some((self.lines, cause));
        }
        self.records.count += usize::from(found > 0);
        Ok(())
    }
}

fn index(field: &[u8], axis: usize, layout: &Layout) -> Result<u32, String> {
    let (name, size) = (["row", "column"][axis], layout.size[axis]);
    match whole(field).map(|index| index.checked_sub(layout.base)) {
        Some(Some(index)) if index < size => Ok(index as u32),
        Some(Some(_)) => Err(format!("{name} {} lies past the last of {size}", quote(field))),
        Some(None) => Err(format!(
            "there is no {name} 0, as indices count from 1; \
             if the file is 0-based, pass `--index-base 0`"
        )),
        None => Err(format!("{} is not the number of a {name}", quote(field))),
    }
}

/// Has the vector kernel read lines of one value from `text[start..]`, each with a row and a column
/// if `indexed`, and returns the position of the first line that it leaves.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn usual_lines(
    text: &[u8],
    start: usize,
    indexed: bool,
    layout: &Layout,
    records: &mut Records,
) -> usize {
    use crate::exec::number_lines::{Format, take};

    let separator = if layout.comma == Comma::Separates { b',' } else { b' ' };
    let format = Format { separator, base: layout.base as u32, size: layout.size };
    let (before, output) = (records.values.len(), (&mut records.indices, &mut records.values));
    let end = if indexed {
        take::<true>(text, start, &format, output)
    } else {
        take::<false>(text, start, &format, output)
    };
    records.count += records.values.len() - before;
    end
}

#[inline(always)]
fn clean_line<'t, const INDICES: usize, const VALUES: usize>(
    text: &'t [u8],
    layout: &Layout,
) -> Option<([u32; INDICES], [f64; VALUES], &'t [u8])> {
    let separator = if layout.comma == Comma::Separates { b',' } else { b' ' };
    let after_gap = |text: &'t [u8]| match text {
        [byte, rest @ ..] if *byte == separator || *byte == b'\t' => Some(skip_blanks(rest)),
        _ => None,
    };
    let (mut indices, mut values, mut text) = ([0; INDICES], [0.0; VALUES], skip_blanks(text));
    for (index, size) in indices.iter_mut().zip(layout.size) {
        let (value, rest) = leading_integer(text)?;
        *index = Some(value.wrapping_sub(layout.base)).filter(|&index| index < size)? as u32;
        text = after_gap(rest)?;
    }
    for (k, value) in values.iter_mut().enumerate() {
        if k > 0 {
            text = after_gap(text)?;
        }
        let length;
        (*value, length) = fast_float2::parse_partial(text).ok()?;
        text = &text[length..];
    }
    match skip_blanks(text) {
        [b'\n', rest @ ..] | [b'\r', b'\n', rest @ ..] => Some((indices, values, rest)),
        _ => None,
    }
}

#[inline(always)]
fn skip_blanks(mut text: &[u8]) -> &[u8] {
    while let [b' ', rest @ ..] = text {
        text = rest;
    }
    text
}

/// An integer of up to nine digits, the first eight of them converted at once.
#[inline(always)]
fn leading_integer(text: &[u8]) -> Option<(usize, &[u8])> {
    const BYTES: u64 = 0x0101_0101_0101_0101;
    let digits = u64::from_le_bytes(*text.first_chunk()?) ^ (BYTES * 0x30);
    // A byte's top bit is set where it is above 9. Carries spoil only the bytes after that one.
    let others = (digits.wrapping_add(BYTES * 0x76) | digits) & (BYTES * 0x80);
    let length = others.trailing_zeros() / 8;
    let digits = digits.checked_shl(64 - 8 * length)?;
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    let value = (fours.wrapping_mul(10_000 << 32 | 1) >> 32) as usize;
    match &text[length as usize..] {
        [ninth @ b'0'..=b'9', rest @ ..] => Some((10 * value + usize::from(ninth - b'0'), rest)),
        rest => Some((value, rest)),
    }
}
