//! Finds and counts newlines without searching: to start at a file's last lines, and to number them.

use std::io::{self, Read};
use std::vec::Vec;

use encoding_rs::{UTF_16BE, UTF_16LE};

use super::ending::End;
use super::file::{BLOCK_LEN, LogFile, up_to_damage};
use crate::logfile::input::Layout;

use crate::logfile::ledger::{FileCursor, Status};
use crate::logfile::options::Search;

/// A newline as it is stored.
pub fn newline(layout: Layout) -> &'static [u8] {
    match layout.charset {
        Some(charset) if charset == UTF_16LE => b"\n\0",
        Some(charset) if charset == UTF_16BE => b"\0\n",
        _ => b"\n",
    }
}

/// The offsets just after the newlines in a block that starts at `offset`, which is even.
fn line_ends(block: &[u8], offset: u64, layout: Layout) -> impl DoubleEndedIterator<Item = u64> {
    let newline = newline(layout);
    let units = memchr::memchr_iter(b'\n', block).map(|at| at - at % newline.len());
    (units.filter(move |&at| block[at..].starts_with(newline)))
        .map(move |at| offset + (at + newline.len()) as u64)
}

/// Calls `visit` with the end of each line in the first `len` bytes, and returns how many bytes
/// there were.
fn for_each_line_end(
    file: &LogFile,
    len: u64,
    layout: Layout,
    mut visit: impl FnMut(u64),
) -> io::Result<u64> {
    let mut rest = file.read_from(0)?.take(len);
    let mut block = Vec::with_capacity(BLOCK_LEN);
    let mut offset = 0;
    loop {
        block.clear();
        up_to_damage((&mut rest).take(BLOCK_LEN as u64).read_to_end(&mut block))?;
        line_ends(&block, offset, layout).for_each(&mut visit);
        offset += block.len() as u64;
        if block.len() < BLOCK_LEN {
            return Ok(offset);
        }
    }
}

pub fn newlines_before(file: &LogFile, offset: u64, layout: Layout) -> io::Result<u64> {
    let mut count = 0;
    for_each_line_end(file, offset, layout, |_| count += 1)?;
    Ok(count)
}

/// A cursor at the start of the last `count` lines.
pub fn cursor_at_last_lines(
    start: &FileCursor,
    file: &LogFile,
    count: u64,
    end: End,
    search: &Search,
) -> io::Result<FileCursor> {
    let layout = file.head()?.layout(search.encoding)?;
    let offset = start_of_last_lines(file, count, layout)?;
    let read = file.sample(u64::MAX, &[])?.fingerprint;
    // An unfinished line is new if it is still being written.
    let is_all_old = count == 0 && end == End::Final;
    Ok(FileCursor {
        status: if is_all_old {
            Status::Done
        } else {
            Status::Stopped
        },
        reported: if is_all_old { read.len } else { 0 },
        offset,
        read,
        ..start.clone()
    })
}

/// Where the last `count` lines start. An unfinished line counts as one, and is never cut: with a
/// count of 0 this gives its start.
fn start_of_last_lines(file: &LogFile, count: u64, layout: Layout) -> io::Result<u64> {
    if file.is_archive() {
        return start_in_archive(file, count, layout);
    }
    let mut end = file.len;
    let mut left = count;
    while end > 0 {
        let start = end.saturating_sub(BLOCK_LEN as u64) & !1;
        let block = file.content_at(start, end - start)?;
        for line_end in line_ends(&block, start, layout).rev() {
            left = left.saturating_sub((line_end < file.len).into());
            if left == 0 {
                return Ok(line_end);
            }
        }
        end = start;
    }
    Ok(0)
}

/// An archive cannot be read backwards, so its lines are counted first.
fn start_in_archive(file: &LogFile, count: u64, layout: Layout) -> io::Result<u64> {
    let mut newlines = 0;
    let mut last_end = 0;
    let len = for_each_line_end(file, u64::MAX, layout, |end| {
        newlines += 1;
        last_end = end;
    })?;
    let skipped = (newlines + u64::from(last_end < len)).saturating_sub(count);
    if skipped >= newlines {
        return Ok(last_end);
    }
    let mut seen = 0;
    let mut start = 0;
    for_each_line_end(file, last_end, layout, |end| {
        seen += 1;
        start = if seen == skipped { end } else { start };
    })?;
    Ok(start)
}
