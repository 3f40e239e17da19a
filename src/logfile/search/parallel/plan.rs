//! Cuts a file into blocks of lines, and searches one block.

use std::fs::File;
use std::io::Read;
use std::num::NonZero;
use std::ops::{ControlFlow, Range};
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;

use crate::logfile::error::Error;
use crate::logfile::event::Handler;
use crate::logfile::input::{FileReader, Layout};
use crate::logfile::lines::{Carry, LineScanner, Position, Span, Unit};
use crate::logfile::options::{Report, Search};
use crate::logfile::search::read_loop::{Stop, Totals, read_loop};

/// More threads would exceed the bound on memory, and gain nothing: memory bandwidth is used up.
const MOST_THREADS: usize = 16;

/// The hits that may wait in all the queues together, in bytes.
pub(super) const QUEUED: usize = 8 << 20;

/// The total length of the blocks that are searched at once. Starting a block costs as much as
/// searching 150 KB, so blocks are long, but short enough that their hits usually fit in the queues.
const IN_FLIGHT: u64 = 2 * QUEUED as u64;

/// In a short file, blocks are short enough for each thread to get this many.
const FEWEST_BLOCKS_PER_THREAD: u64 = 2;

/// Below this, starting threads saves nothing.
const SHORTEST_FILE: u64 = 4 << 20;

/// A worker leaves a longer line to the calling thread, so that only one buffer grows.
pub(super) const LONGEST_LINE: u64 = 64 << 10;

/// With more lines of context than this, too much would be searched twice.
const MOST_CONTEXT: u64 = 256;

/// How far before its block a worker begins, for each line of context. If the lines there turn out
/// to be longer, the block is left to the calling thread.
const WARM_UP_PER_LINE: u64 = 1 << 10;

/// A worker does not know how many lines come before its block, so it numbers them from here. That
/// is not 0, because context may lie before the block.
pub(super) const NUMBERING_BASE: u64 = 1 << 32;

/// How a file is shared out.
pub(in crate::logfile::search) struct BlockPlan<'s> {
    pub(super) search: &'s Search,
    file: &'s File,
    layout: Layout,
    /// The offsets that are cut into blocks.
    pub(super) offsets: Range<u64>,
    /// The end of the last block. It lies beyond `offsets` if the file may be read as it grows.
    end: u64,
    block_len: u64,
    pub(super) threads: usize,
    /// The lines that start before this offset have been reported.
    pub(super) reported: AtomicU64,
}

/// How the search of a block ended.
pub(super) struct BlockOutcome {
    pub(super) totals: Totals,
    pub(super) stop: Stop,
    pub(super) position: Position,
}

/// Where the search of a block begins.
#[derive(Clone, Copy)]
pub(super) enum Start {
    /// At the first line that starts at this offset or later.
    FirstLineFrom(u64),
    At(Position),
}

impl<'s> BlockPlan<'s> {
    /// A plan for the `offsets` that the file has of `span`, unless one thread is better or the
    /// search cannot be cut at lines.
    pub(in crate::logfile::search) fn new(
        search: &'s Search,
        file: &'s File,
        layout: Layout,
        span: &Span,
        offsets: Range<u64>,
    ) -> Option<Self> {
        let divisible = span.unit == Unit::Lines
            && layout.charset.is_none()
            && !search.needles.has_newline
            && (search.max_lines == u64::MAX || search.report == Report::Count)
            && (offsets.start == 0 || !search.line_numbers)
            && reach_of_context(search).is_none_or(|lines| lines <= MOST_CONTEXT);
        let len = offsets.end.saturating_sub(offsets.start);
        if !divisible || len < SHORTEST_FILE {
            return None;
        }
        let threads = search
            .threads
            .or_else(|| thread::available_parallelism().ok());
        let threads = threads.map_or(1, NonZero::get).min(MOST_THREADS);
        (threads > 1).then(|| Self {
            search,
            file,
            layout,
            end: span.offsets.end,
            block_len: IN_FLIGHT.min(len / FEWEST_BLOCKS_PER_THREAD) / threads as u64,
            threads,
            reported: AtomicU64::new(0),
            offsets,
        })
    }

    pub(super) fn blocks(&self) -> impl Iterator<Item = Range<u64>> {
        (self.offsets.clone().step_by(self.block_len as usize)).map(|start| {
            match start + self.block_len {
                end if end < self.offsets.end => start..end,
                _ => start..self.end,
            }
        })
    }

    /// The position at the start of the file.
    pub(super) fn top(&self) -> Position {
        Position {
            carry: Carry::AFTER_GAP,
            ..Position::at(self.layout.origin, None)
        }
    }

    /// Where a worker begins a block. `None` if the lines just before it are too long to tell.
    pub(super) fn start_of(&self, block: &Range<u64>) -> Result<Option<Start>, Error> {
        let Some(reach) = reach_of_context(self.search) else {
            return Ok(Some(Start::FirstLineFrom(block.start)));
        };
        if block.start == 0 {
            return Ok(Some(Start::At(self.top())));
        }
        let first = block.start.saturating_sub((reach + 2) * WARM_UP_PER_LINE);
        let from = Position {
            carry: Carry::AFTER_GAP,
            ..Position::at(self.layout.run_up(first), Some(0))
        };
        let span = Span::lines(first..block.start);
        let mut scanner = LineScanner::new(self.search, self.layout, from, &span);
        scanner.number_after(0);
        let mut reader = (FileReader::new(self.file, from.place.offset).aiming_at(block.start))
            .take(block.start - from.place.offset + LONGEST_LINE);
        let ignore = &mut Handler(&mut |_| Ok(()));
        let stop = read_loop(&mut scanner, &mut reader, ignore, |_, _, _| {
            Ok(ControlFlow::Continue(()))
        })?;
        let position = scanner.position();
        let is_settled = stop == Stop::Done && position.place.newlines > Some(reach);
        Ok(is_settled.then_some(Start::At(position)))
    }

    /// Searches the lines from `start` on that start before `end`, and stops at one that is too long.
    pub(super) fn search_block(
        &self,
        start: Start,
        end: u64,
        longest_line: u64,
        handler: &mut Handler<'_>,
    ) -> Result<BlockOutcome, Error> {
        let newlines = self.search.line_numbers.then_some(NUMBERING_BASE);
        let mut scanner;
        let from = match start {
            Start::FirstLineFrom(offset) => {
                // A line may have run on through this block, which then need not be read again.
                let offset = offset.max(self.reported.load(Ordering::Relaxed)).min(end);
                let from = Position::at(self.layout.run_up(offset), newlines);
                scanner =
                    LineScanner::new(self.search, self.layout, from, &Span::lines(offset..end));
                scanner.number_after(NUMBERING_BASE);
                from
            }
            Start::At(mut from) => {
                from.place.newlines = newlines;
                let span = Span::lines(0..end.max(from.place.offset));
                scanner = LineScanner::new(self.search, self.layout, from, &span);
                from
            }
        };
        scanner.expect_much();
        let mut reader = FileReader::new(self.file, from.first_needed()).aiming_at(end);
        let stop = read_loop(&mut scanner, &mut reader, handler, |scanner, _, _| {
            if scanner.held() > longest_line {
                Ok(ControlFlow::Break(()))
            } else {
                Ok(ControlFlow::Continue(()))
            }
        })?;
        if stop == Stop::EndOfInput {
            scanner.finish(handler)?;
        }
        Ok(BlockOutcome {
            totals: Totals::of(&scanner),
            stop,
            position: scanner.position(),
        })
    }
}

/// Over how many lines a selected line can change what is reported, if context is asked for.
pub(super) fn reach_of_context(search: &Search) -> Option<u64> {
    if search.has_records() {
        return Some(u64::MAX);
    }
    (search.context_lines()).map(|lines| lines.before.saturating_add(lines.after))
}
