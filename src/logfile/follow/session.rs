//! What the passes of all logs share.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use super::disk::Disk;
use super::stopper::Stopper;
use crate::logfile::error::Error;
use crate::logfile::event::{Event, Handler};
use crate::logfile::options::{Report, Search};
use crate::logfile::state::Store;

#[derive(Debug)]
pub struct Session {
    pub search: Arc<Search>,
    pub stopper: Stopper,
    pub store: Store,
    pub disk: Disk,
    /// The keys of the logs whose position another log has inherited. They start afresh.
    pub inherited: HashSet<Arc<Path>>,
    /// Whether the last save has failed, and that has been reported.
    is_save_failing: bool,
}

impl Session {
    pub fn new(search: &Search) -> Self {
        Self {
            search: Arc::new(search.clone()),
            stopper: Stopper::new(),
            store: Store::default(),
            disk: Disk::default(),
            inherited: HashSet::new(),
            is_save_failing: false,
        }
    }

    /// A failure is reported once, and the save is tried again whenever it is due.
    pub fn save_if_due(&mut self, handler: &mut Handler<'_>) -> Result<(), Error> {
        if !self.store.is_due() {
            return Ok(());
        }
        let error = self.store.save().err();
        let was_failing = std::mem::replace(&mut self.is_save_failing, error.is_some());
        match error {
            Some(error) if !was_failing => handler.send(Event::Failed(error)),
            _ => Ok(()),
        }
    }

    /// Whether these lines are only counted. The position must not pass them until the count is told.
    pub fn is_count_owed(&self, lines: u64) -> bool {
        self.search.report == Report::Count && lines > 0
    }
}
