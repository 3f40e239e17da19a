//! Runs of NULs within a file, which a writer may have laid down to fill them in later.

use std::io::{self, Read};
use std::ops::Range;
use std::vec::Vec;

use super::file::{BLOCK_LEN, LogFile, Reading};

/// Fewer NULs than this are text, not a hole.
pub const SHORTEST_HOLE: usize = 4;

/// Only the last holes of a file are looked at again.
const HOLES_KEPT: usize = 16;

/// Notes the holes in what is read.
pub struct HoleFinder<'f> {
    pub reading: Reading<'f>,
    /// `None` if NULs are ordinary in this file.
    pub holes: Option<Vec<Range<u64>>>,
}

impl Read for HoleFinder<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let offset = self.reading.seen.len;
        let len = self.reading.read(buffer)?;
        if let Some(holes) = &mut self.holes {
            find_holes(&buffer[..len], offset, holes);
        }
        Ok(len)
    }
}

fn find_holes(bytes: &[u8], offset: u64, holes: &mut Vec<Range<u64>>) {
    let mut at = 0;
    while let Some(start) = memchr::memchr(0, &bytes[at..]).map(|index| at + index) {
        at = start + bytes[start..].iter().take_while(|&&byte| byte == 0).count();
        let run = offset + start as u64..offset + at as u64;
        // A run at the end of a read may go on in the next.
        let is_hole = at - start >= SHORTEST_HOLE || at == bytes.len();
        match holes.last_mut() {
            Some(last) if last.end >= run.start => last.end = last.end.max(run.end),
            _ if is_hole => add_hole(holes, run),
            _ => {}
        }
    }
}

pub fn add_hole(holes: &mut Vec<Range<u64>>, hole: Range<u64>) {
    if !hole.is_empty() {
        holes.insert(
            holes.partition_point(|other| other.start < hole.start),
            hole,
        );
    }
    if holes.len() > HOLES_KEPT {
        holes.remove(0);
    }
}

/// Text that has been written into a hole.
pub struct Filling {
    pub offsets: Range<u64>,
    pub text: Vec<u8>,
}

/// The offset of the first byte in a hole that is no longer a NUL.
fn first_text(file: &LogFile, hole: &Range<u64>) -> io::Result<Option<u64>> {
    if file.is_archive() {
        return text_in(file, hole.clone());
    }
    for data in file.data_ranges().take_while(|data| data.start < hole.end) {
        let stored = data.start.max(hole.start)..data.end.min(hole.end);
        if let Some(offset) = text_in(file, stored)? {
            return Ok(Some(offset));
        }
    }
    Ok(None)
}

fn text_in(file: &LogFile, range: Range<u64>) -> io::Result<Option<u64>> {
    if range.is_empty() {
        return Ok(None);
    }
    let nuls = file.nuls_at(range.start, range.end - range.start)?;
    Ok(Some(range.start + nuls).filter(|offset| range.contains(offset)))
}

/// The first whole lines in a hole, or all its first text if that reaches the hole's end.
pub fn first_filling(file: &LogFile, hole: &Range<u64>) -> io::Result<Option<Filling>> {
    let Some(offset) = first_text(file, hole)? else {
        return Ok(None);
    };
    let block = file.content_at(offset, (hole.end - offset).min(BLOCK_LEN as u64))?;
    let run = block.split(|&byte| byte == 0).next().unwrap_or_default();
    let len = match memchr::memrchr(b'\n', run) {
        _ if offset + run.len() as u64 == hole.end => run.len(),
        Some(newline) => newline + 1,
        None if run.len() == BLOCK_LEN => run.len(),
        None => return Ok(None),
    };
    Ok(Some(Filling {
        offsets: offset..offset + len as u64,
        text: run[..len].into(),
    }))
}
