//! Keeps hits for later, in bounded memory.

use std::borrow::Cow;
use std::io::{self, Read};
use std::vec::Vec;

use crate::logfile::error::Error;
use crate::logfile::event::{Extent, Hit, NeedleIndex};
use crate::logfile::input::Spool;

/// Hits in order, each with a number that says which line it belongs to.
#[derive(Default)]
pub(super) struct HitSpool {
    /// A [`Header`] and a text for each hit.
    spool: Spool,
    len: u64,
    /// Room to read a text back into.
    text: Vec<u8>,
}

/// The caller's number, and the hit's offset, line number, length, extent and needle.
type Header = [[u8; 8]; 6];

const NO_NEEDLE: u64 = u64::MAX;

impl HitSpool {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub(super) fn push(&mut self, line: u64, hit: &Hit<'_>) -> Result<(), Error> {
        let header: Header = [
            line,
            hit.offset,
            hit.line_number.unwrap_or(0),
            hit.text.len() as u64,
            hit.is_cut().into(),
            hit.needle().map_or(NO_NEEDLE, |needle| needle as u64),
        ]
        .map(u64::to_ne_bytes);
        self.len += 1;
        [header.as_flattened(), &hit.text]
            .into_iter()
            .try_for_each(|bytes| self.spool.append(bytes))
            .map_err(Error::input)
    }

    /// Gives out the hits of `first_line` and later lines. Nothing may be added until a
    /// [`clear`](Self::clear).
    pub(super) fn replay(
        &mut self,
        first_line: u64,
        mut take: impl FnMut(Hit<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.spool.rewind().map_err(Error::input)?;
        for _ in 0..self.len {
            let (line, hit) = self.read().map_err(Error::input)?;
            if line >= first_line {
                take(hit)?;
            }
        }
        Ok(())
    }

    fn read(&mut self) -> io::Result<(u64, Hit<'_>)> {
        let mut header = Header::default();
        self.spool.read_exact(header.as_flattened_mut())?;
        let [line, offset, line_number, len, is_cut, needle] = header.map(u64::from_ne_bytes);
        self.text.resize(len as usize, 0);
        self.spool.read_exact(&mut self.text)?;
        let hit = Hit {
            text: Cow::Borrowed(&self.text),
            offset,
            line_number: (line_number > 0).then_some(line_number),
            extent: match is_cut {
                0 => Extent::Whole,
                _ => Extent::Cut,
            },
            needle: (needle != NO_NEEDLE).then(|| NeedleIndex::new(needle as usize)),
        };
        Ok((line, hit))
    }

    pub(super) fn clear(&mut self) {
        self.spool.clear();
        self.len = 0;
    }
}
