//! The calling thread's part: it passes the workers' events on, and searches what they leave.

use std::io;
use std::sync::atomic::Ordering;
use std::sync::mpsc::Receiver;

use super::plan::{BlockOutcome, BlockPlan, NUMBERING_BASE, Start, reach_of_context};
use super::worker::Message;
use crate::logfile::error::Error;
use crate::logfile::event::{Event, Handler, Hit};
use crate::logfile::lines::Position;
use crate::logfile::search::read_loop::{Stop, Totals};

pub(super) struct Collector<'c, 'h> {
    plan: &'c BlockPlan<'c>,
    totals: &'c mut Totals,
    handler: &'c mut Handler<'h>,
    /// The newlines before `position`.
    newlines: u64,
    /// Where the search has come to.
    position: Position,
    /// A worker cannot know that its group of lines is the first, which has no break before it.
    has_group: bool,
}

impl<'c, 'h> Collector<'c, 'h> {
    pub(super) fn new(
        plan: &'c BlockPlan<'c>,
        totals: &'c mut Totals,
        handler: &'c mut Handler<'h>,
    ) -> Self {
        Self {
            plan,
            totals,
            handler,
            newlines: 0,
            position: plan.top(),
            has_group: false,
        }
    }

    pub(super) fn run(&mut self, queues: &[Receiver<Message>]) -> Result<(), Error> {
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
            (batch.replay(|event| self.forward(event))).map_err(Error::output)?;
            if let Message::End(_, outcome) = message {
                return Ok(outcome?.map(|outcome| self.add(&outcome)));
            }
        }
        Ok(None)
    }

    /// Sends a worker's event to the caller. Each hit is built anew, because copying an event just
    /// after writing one of its fields defeats the CPU's store forwarding, which is slow.
    #[inline(always)]
    fn forward(&mut self, event: Event<'_>) -> io::Result<()> {
        let send = &mut *self.handler.0;
        let newlines = self.newlines;
        match event {
            Event::Hit(hit) => send(Event::Hit(renumbered(hit, newlines))),
            Event::Context(hit) => send(Event::Context(renumbered(hit, newlines))),
            Event::Break if !std::mem::replace(&mut self.has_group, true) => Ok(()),
            other => send(other),
        }
    }

    fn add(&mut self, outcome: &BlockOutcome) -> Stop {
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

/// Turns a hit's line number in its block, which has `newlines` before it, into that in the file.
#[inline]
fn renumbered(hit: Hit<'_>, newlines: u64) -> Hit<'_> {
    let in_file = |number: u64| number + newlines - NUMBERING_BASE;
    Hit {
        line_number: hit.line_number.map(in_file),
        ..hit
    }
}
