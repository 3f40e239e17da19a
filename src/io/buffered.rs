//! `Read` for the adapters that are a `BufRead` first.

use std::io::{self, BufRead, Read};

/// Copies from the reader's own buffer. A read with no room does nothing, so it cannot block.
pub(super) fn read_buffered(reader: &mut impl BufRead, buf: &mut [u8]) -> io::Result<usize> {
    if buf.is_empty() {
        return Ok(0);
    }
    let len = reader.fill_buf()?.read(buf)?;
    reader.consume(len);
    Ok(len)
}
