//! A short cut for the commonest search: whole lines that are selected by any needle at all.
//!
//! It keeps no state from line to line, which pays where many lines match.

use std::ops::Range;

use super::shared::Shared;
use crate::logfile::error::Error;
use crate::logfile::event::{Event, Extent, Handler, NeedleIndex};
use crate::logfile::matching::LinePattern;
use crate::logfile::options::Report;
use crate::{MatchKind, Matcher};

pub(super) struct Plain {
    matcher: Matcher,
    kind: MatchKind,
}

impl Plain {
    pub(super) fn new(wanted: &LinePattern, report: Report) -> Option<Self> {
        // A hit names the needle of its line's leftmost match.
        let kind = if report == Report::Lines && wanted.may_nest {
            MatchKind::LeftmostLongest
        } else {
            MatchKind::NonOverlapping
        };
        Some(Self {
            matcher: wanted.pattern.as_ref()?.matcher_with(kind),
            kind,
        })
    }

    /// Reports the matching lines among `lines`, none of which is too long or lacks its newline.
    /// Returns where it stopped: at their end, unless the limit of lines is reached.
    #[inline(never)]
    pub(super) fn select_lines(
        &mut self,
        shared: &Shared<'_>,
        lines: Range<u64>,
        handler: &mut Handler<'_>,
    ) -> Result<u64, Error> {
        let mut rest = shared.window.text(lines.clone());
        while !shared.is_full() {
            let unread = rest;
            let first = self.matcher.offset();
            let Some(found) = self.matcher.next_match(&mut rest) else {
                break;
            };
            // This kind has read on after the match.
            if self.kind == MatchKind::LeftmostLongest {
                self.matcher.reset();
            }
            let needle = NeedleIndex::new(found.needle());
            shared.note_match(needle);
            shared.count_lines(1);
            let match_end = (found.end() - first) as usize;
            let newline = memchr::memchr(b'\n', &unread[match_end..]);
            let newline = match_end + newline.expect("the last line has a newline");
            rest = &unread[newline + 1..];
            if shared.search.report == Report::Lines {
                let before = &unread[..match_end - found.len()];
                let start = memchr::memrchr(b'\n', before).map_or(0, |index| index + 1);
                let place = shared
                    .window
                    .locate(lines.end - (unread.len() - start) as u64);
                let hit = shared.hit(&unread[start..newline], place, Extent::Whole, Some(needle));
                handler.send(Event::Hit(hit))?;
            }
        }
        Ok(lines.end - rest.len() as u64)
    }
}
