//! Searches one large file on several threads, and reports in the order of one.
//!
//! The file is cut into blocks, each a range of lines, which the workers take in turn. The calling
//! thread passes their hits on, block by block. Bounded queues keep the workers from running ahead.
//!
//! Context crosses the edges of blocks. So a worker first searches the lines just before its block
//! without reporting them, which leaves it in the state that a single thread would be in.

use std::fs::File;
use std::io::{self, Read};
use std::num::NonZero;
use std::ops::{ControlFlow, Range};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread;
use std::vec::Vec;

use super::batch::Batch;
use super::read_loop::{Stop, Totals, read_loop};
use crate::logfile::error::Error;
use crate::logfile::event::{Event, Handler};
use crate::logfile::input::{FileReader, Layout};
use crate::logfile::lines::{Carry, Position, Scanner, Span, Unit};
use crate::logfile::options::{Report, Search};

/// More would pass the bound on memory, and reading memory is the limit by then.
const MOST_THREADS: usize = 16;

/// The hits that may wait in all the queues together, in bytes.
const QUEUED: usize = 8 << 20;

/// The blocks that are being searched at once, together. Starting one and waking the calling thread
/// costs as much as searching 150 KB, so they are as long as the queues can usually absorb.
const IN_WORK: u64 = 2 * QUEUED as u64;

/// In a short file, blocks are short enough for each thread to get this many.
const FEWEST_TURNS: u64 = 2;

/// Below this, starting threads saves nothing.
const SHORTEST_FILE: u64 = 4 << 20;

/// A worker leaves a longer line to the calling thread, so that only one buffer grows.
const LONGEST_LINE: u64 = 64 << 10;

/// With more lines of context than this, too much would be searched twice.
const MOST_CONTEXT: u64 = 256;

/// How far before its block a worker begins, for each line of context. If the lines there turn out
/// to be longer, the block is left to the calling thread.
const WARM_UP_PER_LINE: u64 = 1 << 10;

/// The lines of each block are numbered as if this many came before it, as its context may.
const NUMBERING_BASE: u64 = 1 << 32;

/// How a file is shared out.
pub(super) struct Plan<'s> {
    search: &'s Search,
    file: &'s File,
    layout: Layout,
    /// The offsets that are cut into blocks.
    offsets: Range<u64>,
    /// The end of the last block. It lies beyond `offsets` if the file may be read as it grows.
    end: u64,
    block_len: u64,
    threads: usize,
    /// The lines that start before this offset have been reported.
    reported: AtomicU64,
}

/// What a worker sends about its current block.
enum Message {
    Events(Batch),
    /// The last events, and how the search ended. It has no outcome if it could not begin.
    End(Batch, Result<Option<Outcome>, Error>),
}

struct Outcome {
    totals: Totals,
    stop: Stop,
    position: Position,
}

/// Where the search of a block begins.
#[derive(Clone, Copy)]
enum Start {
    /// At the first line that starts at this offset or later.
    FirstLineFrom(u64),
    At(Position),
}

impl<'s> Plan<'s> {
    /// A plan for the `offsets` that the file has of `span`, unless one thread is better or the
    /// search cannot be cut at lines.
    pub(super) fn new(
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
            block_len: IN_WORK.min(len / FEWEST_TURNS) / threads as u64,
            threads,
            reported: AtomicU64::new(0),
            offsets,
        })
    }

    fn blocks(&self) -> impl Iterator<Item = Range<u64>> {
        (self.offsets.clone().step_by(self.block_len as usize)).map(|start| {
            match start + self.block_len {
                end if end < self.offsets.end => start..end,
                _ => start..self.end,
            }
        })
    }

    pub(super) fn run(&self, totals: &mut Totals, handler: &mut Handler<'_>) -> Result<(), Error> {
        thread::scope(|scope| {
            let queues: Vec<_> = (0..self.threads)
                .map(|index| {
                    let (sender, queue) = sync_channel(QUEUED / self.threads / Batch::SIZE);
                    let worker = move || self.work(index, &sender);
                    // If no thread can be had, the queue is closed and its blocks are searched here.
                    let _ = thread::Builder::new().spawn_scoped(scope, worker);
                    queue
                })
                .collect();
            let mut collector = Collector {
                plan: self,
                totals,
                handler,
                newlines: 0,
                position: self.top(),
                has_group: false,
            };
            collector.run(&queues)
        })
    }

    /// The position at the start of the file.
    fn top(&self) -> Position {
        Position {
            carry: Carry::AFTER_GAP,
            ..Position::at(self.layout.origin, None)
        }
    }

    fn work(&self, index: usize, queue: &SyncSender<Message>) {
        let longest_line = match self.search.report {
            Report::Lines => LONGEST_LINE,
            _ => u64::MAX,
        };
        for block in self.blocks().skip(index).step_by(self.threads) {
            let mut batch = Batch::default();
            let mut pack = |event: Event<'_>| {
                batch.push(&event);
                match batch.is_full() {
                    true => (queue.send(Message::Events(std::mem::take(&mut batch))))
                        .map_err(|_| io::ErrorKind::BrokenPipe.into()),
                    false => Ok(()),
                }
            };
            let outcome = self.start_of(&block).and_then(|start| {
                let handler = &mut Handler(&mut pack);
                (start.map(|start| self.search_block(start, block.end, longest_line, handler)))
                    .transpose()
            });
            if queue.send(Message::End(batch, outcome)).is_err() {
                return;
            }
        }
    }

    /// Where a worker begins, unless that depends on more than the lines just before the block.
    fn start_of(&self, block: &Range<u64>) -> Result<Option<Start>, Error> {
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
        let mut scanner = Scanner::new(self.search, self.layout, from, &span);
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
    fn search_block(
        &self,
        start: Start,
        end: u64,
        longest_line: u64,
        handler: &mut Handler<'_>,
    ) -> Result<Outcome, Error> {
        let newlines = self.search.line_numbers.then_some(NUMBERING_BASE);
        let mut scanner;
        let from = match start {
            Start::FirstLineFrom(offset) => {
                // A line may have run on through this block, which then need not be read again.
                let offset = offset.max(self.reported.load(Ordering::Relaxed)).min(end);
                let from = Position::at(self.layout.run_up(offset), newlines);
                scanner = Scanner::new(self.search, self.layout, from, &Span::lines(offset..end));
                scanner.number_after(NUMBERING_BASE);
                from
            }
            Start::At(mut from) => {
                from.place.newlines = newlines;
                let span = Span::lines(0..end.max(from.place.offset));
                scanner = Scanner::new(self.search, self.layout, from, &span);
                from
            }
        };
        scanner.expect_much();
        let mut reader = FileReader::new(self.file, from.first_needed()).aiming_at(end);
        let stop = read_loop(&mut scanner, &mut reader, handler, |scanner, _, _| {
            Ok(match scanner.held() > longest_line {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            })
        })?;
        if stop == Stop::EndOfInput {
            scanner.finish(handler)?;
        }
        Ok(Outcome {
            totals: Totals::of(&scanner),
            stop,
            position: scanner.position(),
        })
    }
}

/// Over how many lines a selected line can change what is reported, if context is asked for.
fn reach_of_context(search: &Search) -> Option<u64> {
    (search.context_lines()).map(|lines| lines.before.saturating_add(lines.after))
}

/// The calling thread's part: it passes the workers' events on, and searches what they leave.
struct Collector<'c, 'h> {
    plan: &'c Plan<'c>,
    totals: &'c mut Totals,
    handler: &'c mut Handler<'h>,
    /// The newlines before `position`.
    newlines: u64,
    /// Where the search has come to.
    position: Position,
    /// A worker cannot know that its group of lines is the first, which has no break before it.
    has_group: bool,
}

impl Collector<'_, '_> {
    fn run(&mut self, queues: &[Receiver<Message>]) -> Result<(), Error> {
        let plan = self.plan;
        let total = plan.offsets.end - plan.offsets.start;
        for (block, queue) in plan.blocks().zip(queues.iter().cycle()) {
            let mut stop = self.pass_on(queue)?;
            if stop.is_none_or(|stop| stop == Stop::Interrupted) {
                let start = match reach_of_context(plan.search) {
                    Some(_) => Start::At(self.position),
                    None => Start::FirstLineFrom(block.start),
                };
                let handler = &mut Handler(&mut |event| self.forward(event));
                let outcome = plan.search_block(start, block.end, u64::MAX, handler)?;
                stop = Some(self.add(&outcome));
            }
            if self.totals.lines == plan.search.max_lines || stop == Some(Stop::EndOfInput) {
                break;
            }
            let done = total.min(block.end - plan.offsets.start);
            self.handler.send(Event::Progress { done, total })?;
        }
        Ok(())
    }

    /// Passes on one block's events, and tells how its search stopped if a worker made one.
    fn pass_on(&mut self, queue: &Receiver<Message>) -> Result<Option<Stop>, Error> {
        for message in queue {
            let (Message::Events(batch) | Message::End(batch, _)) = &message;
            (batch.events().try_for_each(|event| self.forward(event))).map_err(Error::output)?;
            if let Message::End(_, outcome) = message {
                return Ok(outcome?.map(|outcome| self.add(&outcome)));
            }
        }
        Ok(None)
    }

    #[inline]
    fn forward(&mut self, mut event: Event<'_>) -> io::Result<()> {
        match &mut event {
            Event::Hit(hit) | Event::Context(hit) => {
                let in_file = |number: u64| number + self.newlines - NUMBERING_BASE;
                hit.line_number = hit.line_number.map(in_file);
            }
            Event::Break if !std::mem::replace(&mut self.has_group, true) => return Ok(()),
            _ => {}
        }
        (self.handler.0)(event)
    }

    fn add(&mut self, outcome: &Outcome) -> Stop {
        let Totals { lines, evidence } = outcome.totals;
        self.totals.lines = (self.totals.lines + lines).min(self.plan.search.max_lines);
        self.totals.evidence = self.totals.evidence.merge(evidence);
        self.position = outcome.position;
        let place = outcome.position.place;
        self.newlines += place.newlines.map_or(0, |count| count - NUMBERING_BASE);
        (self.plan.reported).fetch_max(place.offset, Ordering::Relaxed);
        outcome.stop
    }
}
