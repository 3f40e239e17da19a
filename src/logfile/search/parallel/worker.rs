//! A worker thread: it searches every nth block, and sends the events in batches.

use std::io;
use std::sync::mpsc::SyncSender;

use super::batch::EventBatch;
use super::plan::{BlockOutcome, BlockPlan, LONGEST_LINE};
use crate::logfile::error::Error;
use crate::logfile::event::{Event, Handler};
use crate::logfile::options::Report;

/// What a worker sends about its current block.
pub(super) enum Message {
    Events(EventBatch),
    /// The last events, and how the search ended. It has no outcome if it could not begin.
    End(EventBatch, Result<Option<BlockOutcome>, Error>),
}

pub(super) fn work(plan: &BlockPlan<'_>, index: usize, queue: &SyncSender<Message>) {
    let longest_line = match plan.search.report {
        Report::Lines => LONGEST_LINE,
        _ => u64::MAX,
    };
    for block in plan.blocks().skip(index).step_by(plan.threads) {
        let mut batch = EventBatch::default();
        let mut pack = |event: Event<'_>| {
            batch.push(&event);
            if !batch.is_full() {
                return Ok(());
            }
            let sent = queue.send(Message::Events(std::mem::take(&mut batch)));
            sent.map_err(|_| io::ErrorKind::BrokenPipe.into())
        };
        let outcome = plan.start_of(&block).and_then(|start| {
            let handler = &mut Handler(&mut pack);
            (start.map(|start| plan.search_block(start, block.end, longest_line, handler)))
                .transpose()
        });
        if queue.send(Message::End(batch, outcome)).is_err() {
            return;
        }
    }
}
