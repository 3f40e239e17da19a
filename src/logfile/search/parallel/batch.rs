//! Carries events from one thread to another, many at a time.

use std::borrow::Cow;
use std::io;
use std::vec::Vec;

use crate::logfile::event::{Event, Extent, Hit, NeedleIndex};

/// Hits, context and breaks, with their texts end to end.
#[derive(Default)]
pub(super) struct EventBatch {
    texts: Vec<u8>,
    entries: Vec<StoredEvent>,
}

struct StoredEvent {
    offset: u64,
    /// 0 if lines are not numbered.
    line_number: u64,
    len: u32,
    needle: Option<NeedleIndex>,
    extent: Extent,
    kind: Kind,
}

#[derive(Clone, Copy)]
enum Kind {
    Hit,
    Context,
    Break,
}

impl EventBatch {
    /// Large enough that threads rarely synchronise, small enough to stay in a cache until printed.
    pub(super) const SIZE: usize = 64 << 10;

    #[inline]
    pub(super) fn push(&mut self, event: &Event<'_>) {
        let (kind, hit) = match event {
            Event::Hit(hit) => (Kind::Hit, Some(hit)),
            Event::Context(hit) => (Kind::Context, Some(hit)),
            Event::Break => (Kind::Break, None),
            _ => return,
        };
        // Growing by steps would copy each text twice more.
        if self.entries.is_empty() {
            self.texts.reserve(Self::SIZE + Self::SIZE / 16);
        }
        let text = hit.map_or(&[][..], Hit::text);
        self.texts.extend_from_slice(text);
        self.entries.push(StoredEvent {
            offset: hit.map_or(0, Hit::offset),
            line_number: hit.and_then(Hit::line_number).unwrap_or(0),
            len: text.len() as u32,
            extent: hit.map_or(Extent::Whole, |hit| hit.extent),
            needle: hit.and_then(|hit| hit.needle),
            kind,
        });
    }

    #[inline]
    pub(super) fn is_full(&self) -> bool {
        self.texts.len() + size_of_val(self.entries.as_slice()) >= Self::SIZE
    }

    /// Sends each event in turn. An iterator would copy each event once more, which is slow.
    #[inline]
    pub(super) fn replay(
        &self,
        mut send: impl FnMut(Event<'_>) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut texts = self.texts.as_slice();
        for entry in &self.entries {
            let (text, rest) = texts.split_at(entry.len as usize);
            texts = rest;
            let hit = Hit {
                text: Cow::Borrowed(text),
                offset: entry.offset,
                line_number: (entry.line_number > 0).then_some(entry.line_number),
                extent: entry.extent,
                needle: entry.needle,
            };
            match entry.kind {
                Kind::Hit => send(Event::Hit(hit))?,
                Kind::Context => send(Event::Context(hit))?,
                Kind::Break => send(Event::Break)?,
            }
        }
        Ok(())
    }
}
