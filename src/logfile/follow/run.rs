//! Gives the logs their passes, in an order in which no two of them read one file.

use std::path::Path;
use std::time::{Duration, Instant};
use std::vec::Vec;

use super::file::stat_at;
use super::log::{Claim, LogHandler};
use super::mode::{Mode, PassResult};
use super::pass::Pass;
use super::roster::Roster;
use super::session::Session;
use crate::logfile::error::Error;
use crate::logfile::event::{Event, Handler};
use crate::logfile::notice::Notice;
use crate::logfile::rotation::Identity;

/// How soon a log is looked at again while it is being rotated.
pub const RETRY: Duration = Duration::from_millis(20);

/// How long a single run waits for rotations that are under way. The next run reads what is left.
const LONGEST_WAIT: Duration = Duration::from_secs(2);

pub struct Run<'r, 'h> {
    pub session: &'r mut Session,
    pub roster: &'r mut Roster,
    pub handler: &'r mut LogHandler<'h>,
}

impl Run<'_, '_> {
    /// Finds the logs. At the first run with `tail`, each starts at that many last lines.
    pub fn begin(&mut self, tail: Option<u64>) -> Result<(), Error> {
        let own_paths = self.session.store.own_paths().collect();
        self.session.disk.begin(own_paths);
        self.session.inherited.clear();
        self.roster.begin(self.session);
        self.report_unlisted()?;
        for &index in &self.roster.unmatched {
            let glob = Path::new(&self.roster.globs[index].text);
            (self.handler)(glob, Event::Notice(Notice::Absent)).map_err(Error::output)?;
        }
        if let Some(count) = tail.filter(|_| self.session.store.is_new()) {
            self.each_until_settled(Mode::Positioning(count), |pass| pass.commit())?;
        }
        Ok(())
    }

    pub fn once(&mut self) -> Result<(), Error> {
        self.each_until_settled(Mode::Once, |pass| pass.finish())?;
        self.tidy_up();
        Ok(())
    }

    pub fn report_unlisted(&mut self) -> Result<(), Error> {
        for unlisted in self.roster.unlisted.drain(..) {
            let error = Error::input(unlisted.error).at(&unlisted.folder);
            (self.handler)(&unlisted.folder, Event::Failed(error)).map_err(Error::output)?;
        }
        Ok(())
    }

    /// Notes that the logs have been searched, and forgets those that are gone.
    pub fn tidy_up(&mut self) {
        self.session.store.note_run();
        // A log that is gone may have been renamed to one that has had no pass yet, which will need
        // its position.
        if self.roster.logs.iter().all(|log| log.progress.has_settled) {
            self.roster.forget_gone(self.session);
        }
    }

    /// Gives each log a pass and then `conclude`. Those that are being rotated are waited for together.
    fn each_until_settled(
        &mut self,
        mode: Mode,
        conclude: fn(&mut Pass<'_, '_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut waiting: Vec<_> = (0..self.roster.logs.len()).collect();
        let mut deadline = None;
        while !waiting.is_empty() {
            let is_last_try = deadline.is_some_and(|deadline| Instant::now() >= deadline);
            for index in std::mem::take(&mut waiting) {
                // A log that is left without a position would be read from its start.
                let is_stopped = self.session.stopper.is_stopped() && mode == Mode::Once;
                if is_stopped || self.pass(index, mode)? != PassResult::Unsettled || is_last_try {
                    self.with_pass(index, mode, conclude)?;
                } else {
                    self.with_pass(index, mode, |pass| pass.commit())?;
                    waiting.push(index);
                }
            }
            if !waiting.is_empty() {
                deadline.get_or_insert_with(|| Instant::now() + LONGEST_WAIT);
                self.session.stopper.sleep(RETRY);
            }
        }
        Ok(())
    }

    /// Gives a log a pass, unless its file is a rotation that another log reads.
    pub fn pass(&mut self, index: usize, mode: Mode) -> Result<PassResult, Error> {
        let result = match self.ask_parents(index, mode)? {
            Some(result) => result,
            None => self.with_pass(index, mode, |pass| pass.run())?,
        };
        let progress = &mut self.roster.logs[index].progress;
        progress.is_full = progress.tally.lines >= self.session.search.max_lines;
        progress.has_settled = result != PassResult::Unsettled
            && (progress.has_settled || !self.session.stopper.is_stopped());
        Ok(result)
    }

    /// When a log's file has changed, the logs whose rotation it may be (its *parents*) go first.
    /// Returns the result of the log's pass, if it is to have none of its own.
    fn ask_parents(&mut self, index: usize, mode: Mode) -> Result<Option<PassResult>, Error> {
        let log = &self.roster.logs[index];
        if log.parents.is_empty() || matches!(mode, Mode::Positioning(_)) {
            return Ok(None);
        }
        let (file, live) = (
            stat_at(&log.path),
            log.entry.as_ref().map(|it| &it.files.live),
        );
        let is_same_file = (live.zip(file)).is_some_and(|(live, file)| live.stat.is_surely(&file));
        if is_same_file && !self.session.inherited.contains(&log.key) {
            return Ok(None);
        }
        let (mut claim, has_position) = (None, live.is_some());
        for parent in log.parents.clone() {
            let log = &self.roster.logs[parent];
            let is_new_to_it = file.is_some_and(|file| log.claim_on(&file).is_none());
            // The parent inherits this log's position, if the file has become its rotation.
            let may_inherit =
                has_position && (log.progress.watched.is_empty() || log.has_changed());
            let is_unsettled = (is_new_to_it || may_inherit)
                && self.pass_of_parent(parent, mode)? == PassResult::Unsettled;
            let parents_claim = file.and_then(|file| self.roster.logs[parent].claim_on(&file));
            if is_unsettled && parents_claim.is_none() {
                return Ok(Some(PassResult::Unsettled));
            }
            claim = claim.max(parents_claim);
        }
        let log = &mut self.roster.logs[index];
        let is_as_it_was = match (file, stat_at(&log.path)) {
            (Some(before), Some(now)) => before.identity(&now) != Identity::Different,
            (before, now) => before == now,
        };
        if !is_as_it_was {
            return Ok(Some(PassResult::Unsettled));
        }
        if claim == Some(Claim::Own) {
            log.release_files();
            log.progress.watched = std::vec![(log.path.clone(), file)];
            return Ok(Some(PassResult::Settled(None)));
        }
        Ok(None)
    }

    fn pass_of_parent(&mut self, parent: usize, mode: Mode) -> Result<PassResult, Error> {
        self.with_pass(parent, mode, |pass| {
            if pass.log.entry.is_none() || pass.log.progress.is_retired {
                return Ok(PassResult::Settled(None));
            }
            let result = pass.run()?;
            pass.commit().map(|()| result)
        })
    }

    pub fn with_pass<T>(
        &mut self,
        index: usize,
        mode: Mode,
        work: impl FnOnce(&mut Pass<'_, '_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let log = &mut self.roster.logs[index];
        if self.session.inherited.remove(&log.key) {
            log.start_afresh();
        }
        let path = log.path.clone();
        work(&mut Pass {
            session: self.session,
            log,
            mode,
            handler: Handler(&mut |event| (self.handler)(&path, event)),
        })
    }
}
