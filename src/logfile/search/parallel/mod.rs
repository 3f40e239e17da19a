//! Searches one large file on several threads, and reports in the order of one.
//!
//! The file is cut into blocks, each a range of lines, which the workers take in turn. The calling
//! thread passes their hits on, block by block. Bounded queues keep the workers from running ahead.
//!
//! Context crosses the edges of blocks. So a worker first searches the lines just before its block
//! without reporting them, which leaves it in the state that a single thread would be in.

mod batch;
mod collector;
mod plan;
mod worker;

use std::sync::mpsc::sync_channel;
use std::thread;
use std::vec::Vec;

use batch::EventBatch;
use collector::Collector;
pub(super) use plan::BlockPlan;
use plan::QUEUED;

use super::read_loop::Totals;
use crate::logfile::error::Error;
use crate::logfile::event::Handler;

pub(super) fn run(
    plan: &BlockPlan<'_>,
    totals: &mut Totals,
    handler: &mut Handler<'_>,
) -> Result<(), Error> {
    thread::scope(|scope| {
        let queues: Vec<_> = (0..plan.threads)
            .map(|index| {
                let (sender, queue) = sync_channel(QUEUED / plan.threads / EventBatch::SIZE);
                let work = move || worker::work(plan, index, &sender);
                // If no thread can be had, the queue is closed and its blocks are searched here.
                let _ = thread::Builder::new().spawn_scoped(scope, work);
                queue
            })
            .collect();
        Collector::new(plan, totals, handler).run(&queues)
    })
}
