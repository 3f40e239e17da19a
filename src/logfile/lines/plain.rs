//! A short cut for the commonest search: whole lines that are selected by any match at all.
//!
//! It keeps no state from line to line, which pays where many lines match.

use std::ops::Range;

use super::shared::Shared;
use crate::Matcher;
use crate::logfile::error::Error;
use crate::logfile::event::{Event, Extent, Handler};
use crate::logfile::options::Report;

/// Reports the matching lines among `lines`, none of which is too long or lacks its newline.
/// Returns where it stopped: at their end, unless the limit of lines is reached.
#[inline(never)]
pub(super) fn select_lines(
    shared: &Shared<'_>,
    matcher: &mut Matcher,
    lines: Range<u64>,
    handler: &mut Handler<'_>,
) -> Result<u64, Error> {
    let mut rest = shared.window.text(lines.clone());
    while !shared.is_full() {
        let unread = rest;
        let Some(found) = matcher.next_match(&mut rest) else {
            break;
        };
        shared.note_match(found);
        shared.count_lines(1);
        let match_end = unread.len() - rest.len();
        let newline = match_end + memchr::memchr(b'\n', rest).expect("the last line has a newline");
        rest = &unread[newline + 1..];
        if shared.search.report == Report::Lines {
            let before = &unread[..match_end - found.len()];
            let start = memchr::memrchr(b'\n', before).map_or(0, |index| index + 1);
            let place = shared
                .window
                .locate(lines.end - (unread.len() - start) as u64);
            let hit = shared.hit(&unread[start..newline], place, Extent::Whole);
            handler.send(Event::Hit(hit))?;
        }
    }
    Ok(lines.end - rest.len() as u64)
}
