//! Passes events to the handler, and lets the saved position move only past what it has flushed.

use std::collections::{HashMap, HashSet};
use std::io;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use crate::logfile::error::Error;
use crate::logfile::event::Event;
use crate::logfile::host::Host;
use crate::logfile::ledger::{FileCursor, FileKey, Ledger, LogKey, Status, Store};

/// Bounds both what a crash repeats and how often the disk is synced.
const SAVE_INTERVAL: Duration = Duration::from_millis(500);

/// A large state is saved less often, so that saving takes at most about one part in this many.
const SAVE_SHARE: u32 = 10;

/// The caller's handler, which is told the log of each event.
pub type LogHandler<'h> = dyn FnMut(&Path, Event<'_>) -> io::Result<()> + 'h;

/// How many hits are gathered before a flush.
#[derive(Clone, Copy, Debug)]
pub struct Batch {
    pub bytes: usize,
    pub delay: Duration,
}

/// A moment at which a flush may come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Moment {
    AfterRead,
    AfterLog,
}

pub struct Delivery<'d> {
    handler: &'d mut LogHandler<'d>,
    host: Arc<dyn Host>,
    batch: Option<Batch>,
    /// The log that the next events are of.
    pub log: Arc<Path>,
    /// The cursors that have moved since the last flush, as they were then.
    flushed: HashMap<FileKey, FileCursor>,
    /// The logs whose lines are only counted. No position passes them until the count is told.
    pub owed_counts: HashSet<LogKey>,
    has_events: bool,
    /// The text of the hits since the last flush, and when the first one came.
    bytes: usize,
    first_hit: Option<Duration>,
    next_save: Duration,
    /// Whether the last save has failed, and that has been reported.
    is_save_failing: bool,
}

impl<'d> Delivery<'d> {
    pub fn new(handler: &'d mut LogHandler<'d>, host: Arc<dyn Host>, batch: Option<Batch>) -> Self {
        Self {
            next_save: host.uptime() + SAVE_INTERVAL,
            log: Path::new("").into(),
            flushed: HashMap::new(),
            owed_counts: HashSet::new(),
            has_events: false,
            bytes: 0,
            first_hit: None,
            is_save_failing: false,
            handler,
            host,
            batch,
        }
    }

    #[inline]
    pub fn pass_on(&mut self, event: Event<'_>) -> io::Result<()> {
        if let Event::Hit(hit) | Event::Context(hit) = &event {
            self.bytes += hit.text().len() + 1;
            self.first_hit.get_or_insert_with(|| self.host.uptime());
        }
        self.has_events = true;
        (self.handler)(&self.log, event)
    }

    pub fn send(&mut self, log: &Arc<Path>, event: Event<'_>) -> Result<(), Error> {
        self.log = log.clone();
        self.pass_on(event).map_err(Error::output)
    }

    /// Notes how far a file has been searched. It counts as delivered after the next flush.
    pub fn advance(&mut self, ledger: &mut Ledger, key: FileKey, cursor: &FileCursor) {
        let before = ledger.cursor(key);
        if before != cursor {
            self.flushed.entry(key).or_insert_with(|| before.clone());
            ledger.put_cursor(key, cursor.clone());
        }
    }

    pub fn flush(&mut self) -> Result<(), Error> {
        (self.handler)(&self.log, Event::Flush).map_err(Error::output)?;
        if self.batch.is_some() && self.first_hit.is_some() {
            // A batch may have had effects, such as a page, that a crash should not repeat.
            self.next_save = Duration::ZERO;
        }
        self.has_events = false;
        self.bytes = 0;
        self.first_hit = None;
        if self.owed_counts.is_empty() {
            self.flushed.clear();
        }
        Ok(())
    }

    /// Takes back all progress since the last flush. What has been learnt of the files stays.
    pub fn roll_back(&mut self, ledger: &mut Ledger) {
        for (key, flushed) in self.flushed.drain() {
            let Some(mut cursor) = ledger.get(key).cloned() else {
                continue;
            };
            cursor.move_to(flushed.position());
            cursor.is_mid_line = flushed.is_mid_line;
            cursor.status = Status::Stopped;
            cursor.is_finished = false;
            if cursor.holes != flushed.holes {
                cursor.holes = flushed.holes;
                cursor.read = flushed.read;
            }
            ledger.put_cursor(key, cursor);
        }
    }

    /// When a batch or a change that is waiting should be flushed or saved.
    pub fn next_due(&self, ledger: &Ledger, store: Option<&Store>) -> Option<Duration> {
        if let Some((batch, first_hit)) = self.batch.zip(self.first_hit) {
            return Some(first_hit.saturating_add(batch.delay));
        }
        let may_save = store.is_some() && self.owed_counts.is_empty();
        (may_save && ledger.has_changed).then_some(self.next_save)
    }

    /// Flushes and saves, if that is due. A save that fails is reported once, and tried again.
    pub fn keep_up(
        &mut self,
        ledger: &mut Ledger,
        store: Option<&mut Store>,
        moment: Moment,
    ) -> Result<(), Error> {
        let now = self.host.uptime();
        let is_due = (self.next_due(ledger, store.as_deref())).is_some_and(|due| now >= due);
        let is_complete = match self.batch.filter(|_| self.first_hit.is_some()) {
            Some(batch) => self.bytes >= batch.bytes,
            None => moment == Moment::AfterLog && (self.has_events || !self.flushed.is_empty()),
        };
        if !is_due && !is_complete {
            return Ok(());
        }
        self.flush()?;
        let may_save = now >= self.next_save && self.flushed.is_empty() && ledger.has_changed;
        let Some(store) = store.filter(|_| may_save) else {
            return Ok(());
        };
        let result = store.save(ledger);
        self.next_save = self.host.uptime() + SAVE_INTERVAL.max(store.printing_time * SAVE_SHARE);
        let was_failing = std::mem::replace(&mut self.is_save_failing, result.is_err());
        match result {
            Err(error) if !was_failing => {
                (self.handler)(&store.path, Event::Failed(error)).map_err(Error::output)?;
                self.flush()
            }
            _ => Ok(()),
        }
    }
}
