//! One pass over whatever is new in a log: plan, read, and let the position move on.

use std::string::ToString;
use std::time::Instant;
use std::{fs, io};

use super::disk::View;
use super::ending::Ending;
use super::execute::Execution;
use super::file::LogFile;
use super::last_lines::cursor_at_last_lines;
use super::log::{Log, Origin};
use super::mode::{Mode, PassResult, REREAD_INTERVAL};
use super::prepare::{Prepared, prepare};
use super::session::Session;
use super::takeover::leave_to_other_logs;
use crate::logfile::error::{Error, ErrorKind};
use crate::logfile::event::{Event, Handler};
use crate::logfile::notice::Notice;
use crate::logfile::rotation::{FileCursor, Plan};
use crate::logfile::state::Entry;

pub struct Pass<'p, 'h> {
    pub session: &'p mut Session,
    pub log: &'p mut Log,
    pub mode: Mode,
    pub handler: Handler<'h>,
}

impl Pass<'_, '_> {
    /// Reads what is new. A log that cannot be read is reported to the handler, and is no error.
    pub fn run(&mut self) -> Result<PassResult, Error> {
        let result = match self.try_run() {
            Err(error) if error.kind() == ErrorKind::Input => self.fail(error)?,
            result => {
                self.log.progress.failure = None;
                result?
            }
        };
        let tally = &mut self.log.progress.tally;
        for notice in tally.evidence.notices() {
            tally.warn_once(Some(notice), &mut self.handler)?;
        }
        Ok(result)
    }

    fn fail(&mut self, error: Error) -> Result<PassResult, Error> {
        let error = error.at(&self.log.path);
        // A folder or a pipe is waited for only if it has taken the place of a log that was read.
        let is_hopeless =
            error.io_error().kind() == io::ErrorKind::InvalidInput && self.log.entry.is_none();
        let message = Some(error.to_string());
        let is_news = self.log.progress.failure != message;
        if is_news && !matches!(self.mode, Mode::Positioning(_)) {
            self.log.progress.failure = message;
            self.handler.send(Event::Failed(error))?;
        }
        Ok(match is_hopeless {
            true => PassResult::Over,
            false => PassResult::Settled(Some(REREAD_INTERVAL)),
        })
    }

    fn try_run(&mut self) -> Result<PassResult, Error> {
        let Some(prepared) = prepare(self.session, self.log, self.mode)? else {
            return Ok(PassResult::Unsettled);
        };
        let Prepared {
            view,
            mut plan,
            live,
        } = prepared;
        let is_first_sight = self.log.entry.is_none();
        if live.is_none() && !self.report_absence(&view, &plan)? {
            return Ok(PassResult::Over);
        }
        leave_to_other_logs(self.session, self.log, &view, &mut plan);
        if (self.log.entry.as_ref()).is_none_or(|entry| entry.files != plan.state) {
            self.session.store.prove_writable()?;
        }
        for notice in std::mem::take(&mut plan.notices) {
            self.handler.notify(Some(notice))?;
        }
        self.adopt(&view, &plan);
        let mut files = plan.files;
        files.push(view.survey.live());
        let result = match (self.mode, &live) {
            (Mode::Positioning(count), Some(live)) if is_first_sight => self.position(live, count),
            (Mode::Positioning(_), _) => Ok(PassResult::Settled(None)),
            _ => Execution::run(&mut Execution {
                session: self.session,
                log: self.log,
                handler: &mut self.handler,
                mode: self.mode,
                view: &view,
                files: &files,
                live: live.as_ref(),
            }),
        };
        self.log.keep_watch(&view, &files, live.as_ref());
        result
    }

    /// Returns whether there is any use in going on with a log that has no live file.
    fn report_absence(&mut self, view: &View, plan: &Plan) -> Result<bool, Error> {
        let is_first_sight = self.log.entry.is_none();
        let has_never_existed = (self.log.entry.as_ref()).is_none_or(Entry::has_never_existed);
        match (self.log.origin, self.mode) {
            (_, Mode::Positioning(_)) => return Ok(false),
            (Origin::Glob, _) => {
                self.log.progress.is_gone = is_first_sight || !view.has_family();
                return Ok(!self.log.progress.is_gone);
            }
            (Origin::Path, Mode::Once) if has_never_existed && !plan.is_rotated => {
                // The next run must know that the rotations it finds are new.
                self.adopt(view, plan);
                let cause = fs::metadata(&self.log.path).err();
                let cause = cause.unwrap_or(io::ErrorKind::NotFound.into());
                return Err(Error::input(cause));
            }
            // A follower often looks between a rename and the making of the new file.
            (Origin::Path, Mode::Following) if !is_first_sight => {}
            (Origin::Path, _) => {
                let tally = &mut self.log.progress.tally;
                tally.warn_once(Some(Notice::Absent), &mut self.handler)?;
            }
        }
        Ok(true)
    }

    /// Makes the plan's state the log's.
    fn adopt(&mut self, view: &View, plan: &Plan) {
        let log = &mut *self.log;
        let mut targets = view.chain.clone();
        targets.retain(|place| **place != *log.key);
        // Where a link used to lead is remembered until all that lies there has been read.
        let is_read = |cursor: &FileCursor| cursor.is_settled() || cursor.is_missing;
        let is_all_read = !plan.is_rotated && plan.state.rotated.iter().all(is_read);
        if view.survey.live().is_none() || !is_all_read {
            let former = log.entry.take().into_iter().flat_map(|entry| entry.targets);
            targets.extend(former.filter(|target| !view.chain.contains(target)));
        }
        let files = plan.state.clone();
        log.entry = Some(Entry { files, targets });
        log.note_claims(plan.copies.iter().map(|&at| view.survey.files[at].stat));
        if plan.is_rotated {
            log.progress.rotated_at = Some(Instant::now());
        }
    }

    fn position(&mut self, live: &LogFile, count: u64) -> Result<PassResult, Error> {
        let start = &self.log.state_mut().live;
        let end = Ending::of_live(live, start).end;
        let cursor = cursor_at_last_lines(start, live, count, end, &self.session.search);
        if !live.is_intact().map_err(Error::input)? {
            self.log.entry = None;
            return Ok(PassResult::Unsettled);
        }
        self.log.state_mut().live = cursor.map_err(Error::input)?;
        Ok(PassResult::Settled(None))
    }

    /// Tells the count, and lets the position pass the lines that it stands for.
    pub fn finish(&mut self) -> Result<(), Error> {
        let lines = std::mem::take(&mut self.log.progress.tally.lines);
        // A log that could never be opened has no count, as in a single search.
        let has_existed = (self.log.entry.as_ref()).is_some_and(|it| !it.has_never_existed());
        if has_existed || self.log.progress.failure.is_none() {
            self.handler.send(Event::Finished { lines })?;
        }
        self.commit()
    }

    /// Has the handler deliver its hits, and only then lets the saved position pass them.
    pub fn commit(&mut self) -> Result<(), Error> {
        self.handler.send(Event::Flush)?;
        if let Some(entry) = &self.log.entry
            && !self.session.is_count_owed(self.log.progress.tally.lines)
        {
            self.session.store.put(&self.log.key, entry.clone());
        }
        match self.mode {
            // Only the first run sets positions. If it saved some and then crashed, the next run
            // would read the other logs from their start.
            Mode::Positioning(_) => Ok(()),
            _ => self.session.save_if_due(&mut self.handler),
        }
    }
}
