//! UTF-16 without a byte-order mark, in a log that had one.
//!
//! A writer puts the mark at the start once. When its file is copied and emptied, it goes on
//! without another.

use std::io;

use encoding_rs::{UTF_16BE, UTF_16LE};

use super::file::LogFile;
use crate::logfile::input::{Encoding, Head, Layout};
use crate::logfile::ledger::{ByteOrder, FileCursor};
use crate::logfile::options::Search;

/// Notes in the cursor of a file that has not been begun whether it is UTF-16: by its own mark, or
/// because the file before it was and it has NULs too.
pub fn note_byte_order(
    cursor: &mut FileCursor,
    file: &LogFile,
    before: Option<ByteOrder>,
    search: &Search,
) -> io::Result<()> {
    if search.encoding != Encoding::AUTO || cursor.utf16.is_some() {
        return Ok(());
    }
    cursor.utf16 = match &file.content_at(0, 2)?[..] {
        b"\xFF\xFE" => Some(ByteOrder::Little),
        b"\xFE\xFF" => Some(ByteOrder::Big),
        _ if before.is_some() && cursor.offset == 0 => {
            let text = file.content_at(file.leading_nuls()?, 1024)?;
            before.filter(|_| text.contains(&0))
        }
        _ => None,
    };
    Ok(())
}

/// How the file's bytes become text.
pub fn layout(head: &Head, cursor: &FileCursor, search: &Search) -> io::Result<Layout> {
    let mut layout = head.layout(search.encoding)?;
    if let (None, Some(order), Encoding::AUTO) = (layout.charset, cursor.utf16, search.encoding) {
        layout.is_unmarked_utf16 = false;
        layout.charset = Some(match order {
            ByteOrder::Little => UTF_16LE,
            ByteOrder::Big => UTF_16BE,
        });
    }
    Ok(layout)
}
