//! Carries out a plan: searches its rotations in order, and then the live file.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use super::contents::open_surveyed;
use super::disk::View;
use super::ending::{End, Ending};
use super::file::LogFile;
use super::log::Log;
use super::mode::{Mode, PassResult, REREAD_INTERVAL};
use super::read::{FileSearch, ReadOutcome, is_idle};
use super::session::Session;
use super::takeover::{
    EarlierRotations, cursor_of_linked_log, cursor_of_source, further_cursor, is_behind_its_source,
};
use crate::logfile::error::Error;
use crate::logfile::event::{Event, Handler};
use crate::logfile::rotation::{FileCursor, QUIET_PERIOD, Status};

/// How long a writer gets to finish its line in a file that has been renamed.
const GRACE_PERIOD: Duration = Duration::from_secs(1);

/// How long a follower gives it while it shows no sign of having moved to the new file.
const LONG_GRACE_PERIOD: Duration = Duration::from_secs(3);

pub struct Execution<'e, 'h> {
    pub session: &'e mut Session,
    pub log: &'e mut Log,
    pub handler: &'e mut Handler<'h>,
    pub mode: Mode,
    pub view: &'e View,
    /// The file of each of the log's cursors, the live one last. An index into this is a *slot*.
    pub files: &'e [Option<usize>],
    pub live: Option<&'e LogFile>,
}

/// The result of the pass if it ends at this file, or else when the file needs another look.
type Step = ControlFlow<PassResult, Option<Duration>>;

impl Execution<'_, '_> {
    pub fn run(&mut self) -> Result<PassResult, Error> {
        let (mut carry, mut next_pass) = (None, None);
        for (slot, &index) in self.files.iter().enumerate() {
            let is_live = self.is_live(slot);
            let cursor = self.cursor(slot);
            let Some(index) = index.filter(|_| !cursor.is_skipped()) else {
                // Context lines that were owed in a file that is gone come from the next one.
                if cursor.offset > 0 {
                    carry = Some(cursor.carry.for_next_file());
                }
                continue;
            };
            if let Some(carry) = carry.filter(|_| cursor.offset == 0) {
                cursor.carry = carry;
            }
            if is_live || !cursor.is_settled() {
                match self.step(slot, index)? {
                    Step::Break(result) => return Ok(result),
                    Step::Continue(time) => next_pass = earliest(next_pass, time),
                }
            }
            carry = Some(self.cursor(slot).carry.for_next_file());
        }
        let search = &self.session.search;
        let is_full = self.log.progress.tally.lines >= search.max_lines;
        Ok(match is_full && search.context_lines().is_none() {
            true => PassResult::Over,
            false => PassResult::Settled(next_pass),
        })
    }

    fn is_live(&self, slot: usize) -> bool {
        slot + 1 == self.files.len()
    }

    fn cursor(&mut self, slot: usize) -> &mut FileCursor {
        self.log.state_mut().cursor_mut(slot)
    }

    /// Searches the file with this index in the survey.
    fn step(&mut self, slot: usize, index: usize) -> Result<Step, Error> {
        let (view, is_live) = (self.view, self.is_live(slot));
        let at_path = |error: Error| error.at(&view.survey.files[index].path);
        let file = match self.live.filter(|_| is_live) {
            Some(live) => Ok(Some(live.clone())),
            None => open_surveyed(view, index, None, &self.session.search),
        };
        let Some(file) = file.map_err(Error::input).map_err(at_path)? else {
            return Ok(Step::Break(PassResult::Unsettled));
        };
        let period = self.waiting_period(slot);
        let ending = match is_live {
            true => Ending::of_live(&file, self.cursor(slot)),
            false => Ending::of_rotation(&file, self.cursor(slot), period),
        };
        match self.search(slot, &file, ending.end).map_err(at_path) {
            Ok(ReadOutcome::AtEnd) => {}
            Ok(ReadOutcome::Interrupted) => return Ok(Step::Break(PassResult::Settled(None))),
            Ok(ReadOutcome::Full) => return Ok(Step::Break(PassResult::Over)),
            Ok(ReadOutcome::Rewritten) => return Ok(Step::Break(PassResult::Unsettled)),
            // A damaged rotation will not get better, and must not hold up the newer files.
            Err(error) if error.is_damage() && !is_live => {
                self.cursor(slot).status = Status::Done;
                self.handler.send(Event::Failed(error))?;
            }
            Err(error) => return Err(error),
        }
        let is_waiting = self.cursor(slot).status == Status::Waiting;
        let is_just_rotated =
            (self.log.progress.rotated_at).is_some_and(|at| at.elapsed() < period);
        // A rotation's last line should come before the lines of newer files.
        if is_waiting && !is_live && is_just_rotated {
            return Ok(Step::Break(PassResult::Unsettled));
        }
        Ok(Step::Continue(earliest(
            ending.final_in.filter(|_| is_waiting),
            file.is_padded().then_some(REREAD_INTERVAL),
        )))
    }

    /// How long a rotation must be quiet before its end counts as final.
    fn waiting_period(&mut self, slot: usize) -> Duration {
        let mut later = self.log.state_mut().rotated.iter().zip(self.files);
        let is_archive = later.nth(slot).is_some_and(|(cursor, _)| cursor.is_archive);
        let is_newest = !later.any(|(cursor, file)| !cursor.is_skipped() && file.is_some());
        match self.mode {
            _ if is_archive => QUIET_PERIOD,
            _ if !is_newest => Duration::ZERO,
            Mode::Following if self.live.is_none_or(|live| live.len == 0) => LONG_GRACE_PERIOD,
            _ => GRACE_PERIOD,
        }
    }

    /// Where another log has come to in the same file, if that is further than `own`.
    fn cursor_of_other_log(
        &self,
        slot: usize,
        file: &LogFile,
        own: &FileCursor,
    ) -> Option<FileCursor> {
        let (store, key) = (&self.session.store, &self.log.key);
        let further = further_cursor(store, key, file, own);
        if self.is_live(slot) {
            return further.or_else(|| cursor_of_source(store, key, file, own));
        }
        let earlier = EarlierRotations {
            cursors: &self.log.entry.as_ref()?.files.rotated[..slot],
            files: &self.files[..slot],
            view: self.view,
            search: &self.session.search,
        };
        let own = further.as_ref().unwrap_or(own);
        cursor_of_linked_log(store, key, file, own, &earlier).or(further)
    }

    /// Searches a file from its cursor on, and saves the position on the way.
    fn search(&mut self, slot: usize, file: &LogFile, end: End) -> Result<ReadOutcome, Error> {
        let mut cursor = self.cursor(slot).clone();
        if !is_idle(&cursor, file, end) {
            if self.session.stopper.is_stopped() {
                return Ok(ReadOutcome::Interrupted);
            }
            self.session.store.prove_writable()?;
            cursor = self
                .cursor_of_other_log(slot, file, &cursor)
                .unwrap_or(cursor);
            if self.is_live(slot)
                && cursor.offset == 0
                && end != End::Final
                && is_behind_its_source(&self.session.store, &self.log.key, file)
            {
                return Ok(ReadOutcome::AtEnd);
            }
        }
        let search = &Arc::clone(&self.session.search);
        let session = &mut *self.session;
        let (key, entry) = (&self.log.key, self.log.entry.get_or_insert_default());
        let mut file_search = FileSearch {
            search,
            file,
            cursor: &mut cursor,
            end,
            tally: &mut self.log.progress.tally,
            handler: self.handler,
        };
        let outcome = file_search.run(&mut |cursor, lines, handler| {
            if session.store.is_due() {
                handler.send(Event::Flush)?;
                if !session.is_count_owed(lines) {
                    entry.files.cursor_mut(slot).clone_from(cursor);
                    session.store.put(key, entry.clone());
                    session.save_if_due(handler)?;
                }
            }
            Ok(match session.stopper.is_stopped() {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            })
        });
        *entry.files.cursor_mut(slot) = cursor;
        outcome
    }
}

fn earliest(one: Option<Duration>, other: Option<Duration>) -> Option<Duration> {
    one.into_iter().chain(other).min()
}
