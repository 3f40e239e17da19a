//! Keeps the output in the order of the inputs while several threads search them.
//!
//! One input at a time has the turn, and its output is written as it comes. The output of a later
//! one is held, up to a limit. When such an input ends, its thread leaves the output in a queue and
//! takes the next, so that no thread waits for a slower one.

use std::collections::BTreeMap;
use std::io;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::output::Output;
use crate::printout::Printout;

/// How many bytes may be in the queue, and how many all the threads together may hold.
const MOST_HELD: usize = 4 << 20;

pub struct Order<'o> {
    output: &'o Output,
    /// The index of the input that has the turn. It changes only while the queue is locked.
    current: AtomicUsize,
    is_cancelled: AtomicBool,
    queue: Mutex<Queue>,
    changed: Condvar,
    held_per_thread: usize,
}

/// The output of the inputs that have ended before their turn.
#[derive(Default)]
struct Queue {
    ended: BTreeMap<usize, PendingPrintouts>,
    size: usize,
    /// How many threads wait for a change. Waking none would still cost a system call.
    waiters: usize,
}

#[derive(Default)]
struct PendingPrintouts {
    printouts: Vec<Printout>,
    size: usize,
}

/// One input's place in the order.
pub struct Turn<'o> {
    order: &'o Order<'o>,
    index: usize,
    held: PendingPrintouts,
}

impl<'o> Order<'o> {
    pub fn new(output: &'o Output, threads: usize) -> Self {
        Self {
            output,
            current: AtomicUsize::new(0),
            is_cancelled: AtomicBool::new(false),
            queue: Mutex::default(),
            changed: Condvar::new(),
            held_per_thread: MOST_HELD / threads,
        }
    }

    /// The place of the input with this index. Each from 0 on must be taken, and ended.
    pub fn turn(&'o self, index: usize) -> Turn<'o> {
        Turn {
            order: self,
            index,
            held: PendingPrintouts::default(),
        }
    }

    /// Makes every further use of a turn fail. Returns whether this is the first call.
    pub fn cancel(&self) -> bool {
        let _queue = self.lock();
        self.changed.notify_all();
        !self.is_cancelled.swap(true, Ordering::Relaxed)
    }

    fn check(&self) -> io::Result<()> {
        if self.is_cancelled.load(Ordering::Relaxed) {
            return Err(io::Error::other("the search is cancelled"));
        }
        Ok(())
    }

    fn lock(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wait_until(&self, is_met: impl Fn(&Queue) -> bool) -> io::Result<MutexGuard<'_, Queue>> {
        let must_wait = |queue: &mut Queue| !is_met(queue) && self.check().is_ok();
        let mut queue = self.lock();
        queue.waiters += 1;
        queue = (self.changed.wait_while(queue, must_wait)).unwrap_or_else(PoisonError::into_inner);
        queue.waiters -= 1;
        self.check().map(|()| queue)
    }

    fn write(&self, held: PendingPrintouts) -> io::Result<()> {
        (held.printouts.iter()).try_for_each(|printout| self.output.write_later(printout))
    }
}

impl Turn<'_> {
    fn has_come(&self) -> bool {
        self.order.current.load(Ordering::Acquire) == self.index
    }

    /// Writes what is held if the turn has come, and returns whether it has.
    pub fn catch_up(&mut self) -> io::Result<bool> {
        self.order.check()?;
        let has_come = self.has_come();
        if has_come {
            self.order.write(std::mem::take(&mut self.held))?;
        }
        Ok(has_come)
    }

    /// Waits for the turn. All output up to here is then written.
    pub fn wait(&mut self) -> io::Result<()> {
        drop(self.order.wait_until(|_| self.has_come())?);
        self.catch_up()?;
        self.order.output.flush()
    }

    pub fn write(&mut self, printout: &Printout) -> io::Result<()> {
        if self.held.size + printout.size() > self.order.held_per_thread {
            self.wait()?;
        }
        if self.catch_up()? {
            return self.order.output.write_later(printout);
        }
        self.held.size += printout.size();
        self.held.printouts.push(printout.clone());
        Ok(())
    }

    /// Leaves the output in the queue, or writes it and whatever has been waiting for it.
    pub fn end(mut self) -> io::Result<()> {
        let order = self.order;
        self.held.size += size_of::<PendingPrintouts>();
        let has_room = |queue: &Queue| queue.size + self.held.size <= MOST_HELD;
        let mut queue = order.wait_until(|queue| self.has_come() || has_room(queue))?;
        if !self.has_come() {
            queue.size += self.held.size;
            queue.ended.insert(self.index, self.held);
            return Ok(());
        }
        let mut next = Some(self.held);
        while let Some(held) = next {
            drop(queue);
            order.write(held)?;
            if order.output.is_decided() {
                order.cancel();
                return Ok(());
            }
            queue = order.lock();
            let index = order.current.fetch_add(1, Ordering::Release) + 1;
            next = queue.ended.remove(&index);
            queue.size -= next.as_ref().map_or(0, |held| held.size);
        }
        if queue.waiters > 0 {
            order.changed.notify_all();
        }
        Ok(())
    }
}
