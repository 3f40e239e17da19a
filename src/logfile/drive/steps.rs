//! Carries out a log's plan: searches its files in order.

use std::ops::ControlFlow;
use std::rc::Rc;
use std::time::Duration;
use std::vec::Vec;

use super::delivery::Moment;
use super::pass::Pass;
use super::prepare::Reading;
use super::session::{Driver, Mode, Outcome, REREAD_INTERVAL};
use crate::logfile::discover::{HeldFile, SeenFile, Survey, WATCHED_FILES};
use crate::logfile::error::Error;
use crate::logfile::event::{Event, Handler};
use crate::logfile::host::QUIET_PERIOD;
use crate::logfile::ledger::{FileCursor, FileKey, Status};
use crate::logfile::options::Report;
use crate::logfile::read::{
    BUFFER_UNIT, End, Ending, FileSearch, Joining, LogFile, ReadOutcome, cursor_at_last_lines,
    is_idle, open_seen,
};

/// How long a writer gets to finish its line in a file that has been renamed.
const GRACE_PERIOD: Duration = Duration::from_secs(1);

/// How long a follower gives it while it shows no sign of having moved to the new file.
const LONG_GRACE_PERIOD: Duration = Duration::from_secs(3);

/// A file that has left the family stays open, and keeps its disk space, until it is this quiet.
const HOLD_PERIOD: Duration = Duration::from_secs(300);

/// A file of a survey, and its cursor.
#[derive(Clone)]
pub struct FileAt {
    survey: Rc<Survey>,
    index: usize,
    pub key: FileKey,
}

impl FileAt {
    fn seen(&self) -> &SeenFile {
        &self.survey.files[self.index]
    }
}

/// The outcome of the log's turn if it ends at this file, or else when the file needs another look.
type Flow = ControlFlow<Outcome, Option<Duration>>;

/// One log's turn.
pub struct Turn<'t, 'd> {
    pub driver: &'t mut Driver<'d>,
    pub log: usize,
    /// The files that are there, in order.
    pub files: Vec<FileAt>,
    /// The index of the live file in the survey.
    live: Option<usize>,
    open_live: Option<LogFile>,
    /// The last file of the log before this one in its series.
    before: Option<FileAt>,
}

impl Driver<'_> {
    pub fn read_log(
        &mut self,
        pass: &mut Pass,
        log: usize,
        reading: Reading,
    ) -> Result<Outcome, Error> {
        let present = reading.steps.iter().filter_map(|step| {
            Some(FileAt {
                survey: reading.survey.clone(),
                index: step.file?,
                key: step.key,
            })
        });
        let files: Vec<_> = present.collect();
        let mut before = None;
        if let (Some(series), Some(last)) = (self.session.roster.logs[log].series(), files.last()) {
            before = pass.previous.insert(series, last.clone());
            if files.len() == 1 && last.key >= pass.first_new_key {
                let begun = pass.begun.entry(series).or_default();
                *begun = last.seen().metadata.stat.modified.max(*begun);
            }
        }
        let mut turn = Turn {
            driver: self,
            live: reading.live,
            open_live: reading.open_live,
            log,
            files,
            before,
        };
        let outcome = match turn.driver.mode {
            Mode::Positioning(count) => turn.position(count),
            _ => turn.read(reading.steps.iter().map(|step| step.key)),
        };
        if log < pass.budget.holding_logs && !reading.is_rotation {
            turn.hold_files();
        } else {
            self.session.progress[log].hints.held.clear();
            self.session.progress[log].held_stats.clear();
        }
        outcome
    }
}

impl Turn<'_, '_> {
    pub fn cursor(&self, file: &FileAt) -> &FileCursor {
        self.driver.session.ledger.cursor(file.key)
    }

    pub fn advance(&mut self, key: FileKey, cursor: &FileCursor) {
        (self.driver.delivery.get_mut()).advance(&mut self.driver.session.ledger, key, cursor);
    }

    fn is_live(&self, file: &FileAt) -> bool {
        Some(file.index) == self.live && self.files.iter().any(|own| own.key == file.key)
    }

    /// `None` if the file is no longer as the survey found it.
    pub fn open(&mut self, file: &FileAt) -> Result<Option<LogFile>, Error> {
        let session = &*self.driver.session;
        let cursor = self.cursor(file);
        let is_live = self.is_live(file);
        let mut opened = match self.open_live.clone().filter(|_| is_live) {
            Some(live) => Some(live),
            None => open_seen(&*session.host, file.seen(), Some(cursor), &session.search)
                .map_err(|error| Error::input(error).at(&file.seen().path))?,
        };
        if let Some(opened) = opened.as_mut().filter(|_| cursor.utf16.is_some()) {
            opened.end_at_whole_utf16_unit();
        }
        if is_live {
            self.open_live.clone_from(&opened);
        }
        Ok(opened)
    }

    fn position(&mut self, count: u64) -> Result<Outcome, Error> {
        let Some(live) = self.files.iter().find(|it| self.is_live(it)).cloned() else {
            return Ok(Outcome::Settled(None));
        };
        let Some(file) = self.open(&live)? else {
            return Ok(Outcome::Unsettled);
        };
        let session = &*self.driver.session;
        let start = self.cursor(&live);
        let end = Ending::of_live(&file, start, session.host.now()).end;
        let cursor = cursor_at_last_lines(start, &file, count, end, &session.search);
        if !file.is_intact().map_err(Error::input)? {
            return Ok(Outcome::Unsettled);
        }
        (self.driver.session.ledger).put_cursor(live.key, cursor.map_err(Error::input)?);
        Ok(Outcome::Settled(None))
    }

    /// `keys` are those of all the log's files, also of the ones that are gone.
    fn read(&mut self, keys: impl Iterator<Item = FileKey>) -> Result<Outcome, Error> {
        let mut next_pass = None;
        let mut previous: Option<FileKey> = None;
        let mut at = 0;
        for key in keys {
            if self.files.get(at).is_some_and(|file| file.key == key) {
                let file = self.files[at].clone();
                if self.is_live(&file) || !self.cursor(&file).is_settled() {
                    let flow = self
                        .step(at, previous)
                        .map_err(|it| it.at(&file.seen().path))?;
                    match flow {
                        Flow::Break(outcome) => return Ok(outcome),
                        Flow::Continue(time) => next_pass = earliest(next_pass, time),
                    }
                }
                at += 1;
                let cursor = self.cursor(&file);
                if at < self.files.len() && cursor.status == Status::Done && !cursor.is_finished {
                    let mut cursor = cursor.clone();
                    cursor.is_finished = true;
                    self.advance(key, &cursor);
                }
            }
            if !self.driver.session.ledger.cursor(key).is_blank() {
                previous = Some(key);
            }
        }
        let session = &*self.driver.session;
        let is_full = session.progress[self.log].tally.lines >= session.search.max_lines;
        if is_full && session.search.context_lines().is_none() {
            return Ok(Outcome::Over);
        }
        Ok(Outcome::Settled(next_pass))
    }

    /// Searches the file with this index in `files`. `previous` is the last one before it that had
    /// any text.
    fn step(&mut self, at: usize, previous: Option<FileKey>) -> Result<Flow, Error> {
        let file = self.files[at].clone();
        let Some(mut opened) = self.open(&file)? else {
            return Ok(Flow::Break(Outcome::Unsettled));
        };
        let ending = self.ending(at, &opened);
        if !is_idle(self.cursor(&file), &opened, ending.end) {
            if self.driver.is_stopped() {
                return Ok(Flow::Break(Outcome::Settled(None)));
            }
            self.driver.prove_writable()?;
            self.inherit(&file, &mut opened, previous)?;
            let own_before = self.files[..at].iter().rfind(|it| Some(it.key) == previous);
            let is_same_log = own_before.is_some();
            if let Some(before) = own_before
                .or(self.before.as_ref().filter(|_| previous.is_none()))
                .cloned()
                && self.join(&before, &file, ending.end, is_same_log)? == Joining::Waiting
            {
                return Ok(Flow::Break(Outcome::Settled(ending.final_in)));
            }
        }

        // The last line is held back at first, in case it goes on in the next file.
        let next = self.files.get(at + 1).cloned();
        let may_go_on = ending.end != End::Open && self.driver.session.search.report.is_of_lines();
        if let Some(next) = next.filter(|_| may_go_on) {
            if let Some(outcome) = self.search(at, &opened, End::Open)? {
                return Ok(Flow::Break(outcome));
            }
            if self.cursor(&file).status == Status::Waiting
                && let Some(opened_next) = self.open(&next)?
            {
                let ending = self.ending(at + 1, &opened_next);
                let is_buffer_end = self.cursor(&file).read.len.is_multiple_of(BUFFER_UNIT);
                if self.join(&file, &next, ending.end, true)? == Joining::Waiting && is_buffer_end {
                    return Ok(Flow::Break(Outcome::Settled(ending.final_in)));
                }
            }
        }
        if let Some(outcome) = self.search(at, &opened, ending.end)? {
            return Ok(Flow::Break(outcome));
        }

        let session = &*self.driver.session;
        let is_waiting = self.cursor(&file).status == Status::Waiting;
        let period = self.waiting_period(at, &opened);
        let rotated_at = session.progress[self.log].rotated_at;
        // A rotation's last line should come before the lines of newer files.
        if is_waiting
            && period
                .zip(rotated_at)
                .is_some_and(|(it, at)| session.host.uptime() < at + it)
        {
            return Ok(Flow::Break(Outcome::Unsettled));
        }
        Ok(Flow::Continue(earliest(
            ending.final_in.filter(|_| is_waiting),
            opened.is_padded().then_some(REREAD_INTERVAL),
        )))
    }

    fn ending(&self, at: usize, opened: &LogFile) -> Ending {
        let now = self.driver.session.host.now();
        match self.waiting_period(at, opened) {
            Some(period) => Ending::of_rotation(opened, period, now),
            None => Ending::of_live(opened, self.cursor(&self.files[at]), now),
        }
    }

    /// How long a rotation must be quiet before its end counts as final. `None` for the file that
    /// the writer is in.
    fn waiting_period(&self, at: usize, opened: &LogFile) -> Option<Duration> {
        let later = &self.files[at + 1..];
        let has_live = self.files.iter().any(|file| Some(file.index) == self.live);
        let is_writer_silent = later.iter().all(|file| file.seen().metadata.stat.size == 0);
        if later.is_empty() && has_live {
            None
        } else if opened.is_archive() {
            Some(QUIET_PERIOD)
        } else if later.len() > usize::from(has_live) {
            Some(Duration::ZERO)
        } else if self.driver.mode == Mode::Following && is_writer_silent {
            Some(LONG_GRACE_PERIOD)
        } else {
            Some(GRACE_PERIOD)
        }
    }

    pub fn note_count(&mut self) {
        let session = &*self.driver.session;
        if session.search.report == Report::Count && session.progress[self.log].tally.lines > 0 {
            let log = session.roster.logs[self.log].key.clone();
            self.driver.delivery.get_mut().owed_counts.insert(log);
        }
    }

    /// Searches a file from its cursor on, and saves the position on the way. Returns the outcome
    /// of the turn if that ends here.
    fn search(&mut self, at: usize, opened: &LogFile, end: End) -> Result<Option<Outcome>, Error> {
        let file = self.files[at].clone();
        let mut cursor = self.cursor(&file).clone();
        let search = self.driver.session.search.clone();
        let mut earlier = None;
        if cursor.carry.reaches_back() && !is_idle(&cursor, opened, end) {
            earlier = self.record_before(at, &search);
        }
        let session = &mut *self.driver.session;
        let delivery = &self.driver.delivery;
        let log = &session.roster.logs[self.log].key;
        let is_counting = session.search.report == Report::Count;
        let mut file_search = FileSearch {
            search: &search,
            earlier,
            file: opened,
            cursor: &mut cursor,
            end,
            tally: &mut session.progress[self.log].tally,
            handler: &mut Handler(&mut |event| delivery.borrow_mut().pass_on(event)),
        };
        let result = file_search.run(&mut |cursor, lines| {
            let mut delivery = delivery.borrow_mut();
            if is_counting && lines > 0 {
                delivery.owed_counts.insert(log.clone());
            }
            delivery.advance(&mut session.ledger, file.key, cursor);
            delivery.keep_up(
                &mut session.ledger,
                session.store.as_mut(),
                Moment::AfterRead,
            )?;
            if session.stopper.is_stopped() {
                return Ok(ControlFlow::Break(()));
            }
            Ok(ControlFlow::Continue(()))
        });
        // A damaged rotation will not get better, and must not hold up the newer files.
        let is_damaged = result.as_ref().is_err_and(Error::is_damage) && !self.is_live(&file);
        if is_damaged {
            cursor.status = Status::Done;
        }
        self.advance(file.key, &cursor);
        self.note_count();
        match result {
            Ok(ReadOutcome::AtEnd) => Ok(None),
            Ok(ReadOutcome::Interrupted) => Ok(Some(Outcome::Settled(None))),
            Ok(ReadOutcome::Full) => Ok(Some(Outcome::Over)),
            Ok(ReadOutcome::Rewritten) => Ok(Some(Outcome::Unsettled)),
            Err(error) if is_damaged => {
                let event = Event::Failed(error.at(&file.seen().path));
                (self.driver.delivery.get_mut().pass_on(event)).map_err(Error::output)?;
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }

    /// Keeps the newest files open that were live, so that they stay within reach.
    fn hold_files(&mut self) {
        let now = self.driver.session.host.now();
        let mut held = Vec::new();
        let mut stats = Vec::new();
        for file in self.files.iter().rev().take(WATCHED_FILES) {
            let seen = file.seen();
            let live = self
                .open_live
                .as_ref()
                .filter(|_| Some(file.index) == self.live);
            let descriptor = live
                .map(|live| live.descriptor.clone())
                .or(seen.held.clone());
            let quiet = Duration::from_nanos(now.saturating_sub(seen.metadata.changed));
            let is_wanted =
                !seen.is_nameless || !self.cursor(file).is_settled() || quiet < HOLD_PERIOD;
            if let Some(descriptor) = descriptor.filter(|_| is_wanted) {
                let path = seen.path.clone();
                held.push(HeldFile { path, descriptor });
                stats.push(seen.metadata.stat);
            }
        }
        let progress = &mut self.driver.session.progress[self.log];
        progress.hints.held = held;
        progress.held_stats = stats;
    }
}

fn earliest(one: Option<Duration>, other: Option<Duration>) -> Option<Duration> {
    one.into_iter().chain(other).min()
}
