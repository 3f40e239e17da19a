//! Searches one large file on several threads, and reports in the order of one.
//!
//! The file is cut into blocks, each a range of lines, which the workers take in turn. The calling
//! thread passes their hits on, block by block. Bounded queues keep the workers from running ahead.

use std::borrow::Cow;
use std::fs::File;
use std::io;
use std::num::NonZero;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread;
use std::vec::Vec;

use super::event::{Extent, Handler};
use super::once::Run;
use super::scan::{Doubt, Position, Scanner, Span, Step, Unit};
use super::sniff::Layout;
use super::source::FileReader;
use super::{Error, Event, Hit, Report, Search};

/// More would pass the bound on memory, and reading memory is the limit by then.
const MOST_THREADS: usize = 16;

/// The hits that may wait in all the queues together, in bytes.
const QUEUED: usize = 8 << 20;

/// Makes a hand-over rare, and is still in a cache when it is printed.
const BATCH: usize = 64 << 10;

/// The blocks that are being searched at once, together. Starting one and waking the calling thread
/// costs as much as searching 150 KB, so they are as long as the queues can usually absorb.
const IN_WORK: u64 = 2 * QUEUED as u64;

/// In a short file, blocks are short enough for each thread to get this many.
const FEWEST_TURNS: u64 = 2;

/// Below this, starting threads saves nothing.
const SHORTEST_FILE: u64 = 4 << 20;

/// A worker leaves a longer line to the calling thread, so that only one buffer grows.
const LONGEST_LINE: u64 = 64 << 10;

/// How a file is shared out.
pub(super) struct Plan<'s> {
    search: &'s Search,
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

/// Hits, with their texts end to end.
#[derive(Default)]
struct Batch {
    texts: Vec<u8>,
    hits: Vec<Packed>,
    /// Only a block's last batch has one.
    outcome: Option<Result<Outcome, Error>>,
}

struct Packed {
    offset: u64,
    line_number: u64,
    len: u32,
    extent: Extent,
}

struct Outcome {
    lines: u64,
    doubt: Doubt,
    /// Where the search of the block stopped, with newlines counted from its first line.
    stop: Position,
    ending: Ending,
}

#[derive(PartialEq, Eq)]
enum Ending {
    Complete,
    AtLongLine,
    AtEndOfFile,
}

impl<'s> Plan<'s> {
    /// A plan, unless one thread is better or the search cannot be cut at lines.
    pub(super) fn new(run: &Run<'s>, layout: Layout, offsets: Range<u64>) -> Option<Self> {
        let search = run.search;
        let divisible = run.span.unit == Unit::Lines
            && layout.charset.is_none()
            && !search.needles.has_newline
            && (search.max_lines == u64::MAX || search.report == Report::Count)
            && (offsets.start == 0 || !search.line_numbers);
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
            layout,
            end: run.span.offsets.end,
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

    pub(super) fn run(&self, run: &mut Run<'_>, file: &File) -> Result<(), Error> {
        thread::scope(|scope| {
            let queues: Vec<_> = (0..self.threads)
                .map(|index| {
                    let (sender, queue) = sync_channel(QUEUED / self.threads / BATCH);
                    let worker = move || self.work(file, index, &sender);
                    // If no thread can be had, the queue is closed and its blocks are searched here.
                    let _ = thread::Builder::new().spawn_scoped(scope, worker);
                    queue
                })
                .collect();
            self.collect(run, file, &queues)
        })
    }

    fn work(&self, file: &File, index: usize, queue: &SyncSender<Batch>) {
        let longest_line = match self.search.report {
            Report::Lines => LONGEST_LINE,
            _ => u64::MAX,
        };
        for block in self.blocks().skip(index).step_by(self.threads) {
            let mut batch = Batch::default();
            let mut pack = |event: Event<'_>| {
                if let Event::Hit(hit) = event {
                    batch.push(&hit);
                }
                match batch.is_full() {
                    true => (queue.send(std::mem::take(&mut batch)))
                        .map_err(|_| io::ErrorKind::BrokenPipe.into()),
                    false => Ok(()),
                }
            };
            let outcome = self.search_block(file, block, longest_line, &mut Handler(&mut pack));
            batch.outcome = Some(outcome);
            if queue.send(batch).is_err() {
                return;
            }
        }
    }

    fn search_block(
        &self,
        file: &File,
        block: Range<u64>,
        longest_line: u64,
        handler: &mut Handler<'_>,
    ) -> Result<Outcome, Error> {
        // A line may have run on through this block, which then need not be read again.
        let block = block
            .start
            .max(self.reported.load(Ordering::Relaxed))
            .min(block.end)..block.end;
        let start = self.layout.run_up(block.start);
        let mut reader = FileReader::new(file, start).aiming_at(block.end);
        let from = self.search.position_at(start);
        let mut scanner = Scanner::new(self.search, self.layout, from, &Span::lines(block));
        scanner.count_from_first_line();
        let ending = loop {
            match scanner.step(&mut reader, handler)? {
                Step::Read if scanner.held() > longest_line => break Ending::AtLongLine,
                Step::Read => {}
                Step::Done => break Ending::Complete,
                Step::EndOfInput => break scanner.finish(handler).map(|()| Ending::AtEndOfFile)?,
            }
        };
        Ok(Outcome {
            lines: scanner.lines(),
            doubt: scanner.doubt(),
            stop: scanner.position(),
            ending,
        })
    }

    fn collect(
        &self,
        run: &mut Run<'_>,
        file: &File,
        queues: &[Receiver<Batch>],
    ) -> Result<(), Error> {
        let mut newlines = 0;
        let total = self.offsets.end - self.offsets.start;
        for (block, queue) in self.blocks().zip(queues.iter().cycle()) {
            let mut rest = Some(block.start);
            if let Some(outcome) = pass_on(queue, newlines, &mut run.handler)? {
                rest = (outcome.ending == Ending::AtLongLine).then_some(outcome.stop.place.offset);
                newlines += self.add(&outcome, run);
            }
            if let Some(start) = rest {
                let mut renumber = |event: Event<'_>| (run.handler.0)(renumbered(event, newlines));
                let handler = &mut Handler(&mut renumber);
                let outcome = self.search_block(file, start..block.end, u64::MAX, handler)?;
                newlines += self.add(&outcome, run);
            }
            if run.lines == self.search.max_lines
                || self.reported.load(Ordering::Relaxed) == u64::MAX
            {
                break;
            }
            let done = total.min(block.end - self.offsets.start);
            run.handler.send(Event::Progress { done, total })?;
        }
        Ok(())
    }

    /// Adds a block's findings to the run's, and returns its newlines.
    fn add(&self, outcome: &Outcome, run: &mut Run<'_>) -> u64 {
        run.lines = (run.lines + outcome.lines).min(self.search.max_lines);
        run.doubt = run.doubt.max(outcome.doubt);
        let reported = match outcome.ending {
            Ending::AtEndOfFile => u64::MAX,
            _ => outcome.stop.place.offset,
        };
        self.reported.fetch_max(reported, Ordering::Relaxed);
        outcome.stop.place.newlines.unwrap_or(0)
    }
}

/// Passes on one block's hits. There is no outcome if the block has no worker.
fn pass_on(
    queue: &Receiver<Batch>,
    newlines: u64,
    handler: &mut Handler<'_>,
) -> Result<Option<Outcome>, Error> {
    for batch in queue {
        let mut texts = batch.texts.as_slice();
        for packed in &batch.hits {
            let text;
            (text, texts) = texts.split_at(packed.len as usize);
            handler.send(Event::Hit(Hit {
                text: Cow::Borrowed(text),
                offset: packed.offset,
                line_number: (packed.line_number > 0).then(|| packed.line_number + newlines),
                extent: packed.extent,
            }))?;
        }
        if let Some(outcome) = batch.outcome {
            return outcome.map(Some);
        }
    }
    Ok(None)
}

fn renumbered(mut event: Event<'_>, newlines: u64) -> Event<'_> {
    if let Event::Hit(hit) = &mut event {
        hit.line_number = hit.line_number.map(|number| number + newlines);
    }
    event
}

impl Batch {
    #[inline]
    fn push(&mut self, hit: &Hit<'_>) {
        // Growing by steps would copy each text twice more.
        if self.hits.is_empty() {
            self.texts.reserve(BATCH + BATCH / 16);
        }
        self.texts.extend_from_slice(&hit.text);
        self.hits.push(Packed {
            offset: hit.offset,
            line_number: hit.line_number.unwrap_or(0),
            len: hit.text.len() as u32,
            extent: hit.extent,
        });
    }

    #[inline]
    fn is_full(&self) -> bool {
        self.texts.len() + size_of_val(self.hits.as_slice()) >= BATCH
    }
}
