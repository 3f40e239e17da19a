//! One log, and a pass over whatever is new in it.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::string::{String, ToString};
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::vec::Vec;

use super::content::Content;
use super::entry::{Cursor, Entry, Status};
use super::mark::Stamp;
use super::plan::{History, Plan, Resume};
use super::read::{LastLine, Outcome};
use super::state::StateFile;
use super::wake::Stopper;
use crate::logfile::event::Handler;
use crate::logfile::lines::Evidence;
use crate::logfile::{Error, ErrorKind, Event, Notice, Report, Search};

/// How long a writer gets to finish its line in a file that has been renamed.
const PATIENCE: Duration = Duration::from_secs(1);

/// How long a follower gives it while it shows no sign of having moved to the new file.
const LONG_PATIENCE: Duration = Duration::from_secs(3);

#[derive(Debug)]
pub(super) struct Tail {
    pub(super) path: Arc<Path>,
    pub(super) entry: Entry,
    pub(super) history: History,
    /// The entry as of the last hits that were delivered.
    committed: Option<Entry>,
    /// The matching lines since the last [`Event::Finished`].
    pub(super) lines: u64,
    pub(super) doubt: Evidence,
    /// What has been said and need not be said again.
    warnings: Vec<Notice>,
    failure: Option<String>,
    /// How the log's files stood when a pass last left nothing to do.
    rest: Option<Snapshot>,
}

#[derive(Debug)]
struct Snapshot {
    paths: Vec<PathBuf>,
    stamps: Vec<Option<Stamp>>,
    taken: Instant,
}

/// One of an entry's cursors.
#[derive(Clone, Copy, Debug)]
pub(super) enum Slot {
    Rotated(usize),
    Live,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Manner {
    Once,
    Following,
}

/// Whether a pass has read all that there is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outlook {
    Settled,
    /// A rotation is under way, so the next pass should come soon.
    Unsettled,
}

pub(super) struct Pass<'p, 'h> {
    pub(super) tail: &'p mut Tail,
    pub(super) search: &'p Search,
    pub(super) stopper: &'p Stopper,
    pub(super) state: Option<&'p mut StateFile>,
    pub(super) manner: Manner,
    pub(super) handler: Handler<'h>,
}

impl Tail {
    pub(super) fn new(path: &Path, saved: Option<Entry>) -> Self {
        Self {
            path: path.into(),
            history: saved.as_ref().map_or(History::Unknown, |_| History::Known),
            entry: saved.clone().unwrap_or_default(),
            committed: saved.as_ref().map(Entry::detached),
            lines: 0,
            doubt: Evidence::default(),
            warnings: Vec::new(),
            failure: None,
            rest: None,
        }
    }

    pub(super) fn cursor(&mut self, slot: Slot) -> &mut Cursor {
        match slot {
            Slot::Rotated(index) => &mut self.entry.rotated[index],
            Slot::Live => &mut self.entry.live,
        }
    }

    /// Forgets what has been said, for a new run.
    pub(super) fn begin(&mut self) {
        let saved = (self.history == History::Known).then(|| std::mem::take(&mut self.entry));
        *self = Self::new(&self.path, saved);
    }

    /// Goes back to the last hits that were delivered.
    pub(super) fn roll_back(&mut self) {
        *self = Self::new(&self.path, self.committed.take());
    }

    /// Whether a few calls of `stat` show that a pass would find nothing.
    pub(super) fn is_at_rest(&self) -> bool {
        /// File times are coarse, so a change can hide from them. It is found after this long.
        const TRUST: Duration = Duration::from_secs(30);
        (self.rest.as_ref()).is_some_and(|rest| {
            rest.taken.elapsed() < TRUST && rest.stamps == self.stamps(&rest.paths)
        })
    }

    fn stamps(&self, paths: &[PathBuf]) -> Vec<Option<Stamp>> {
        let named = paths.iter().map(PathBuf::as_path).chain([&*self.path]);
        let named = named.map(|path| fs::metadata(path).as_ref().map(Stamp::of).ok());
        let held = self
            .entry
            .rotated
            .iter()
            .filter_map(|cursor| cursor.handle.content.as_ref());
        named.chain(held.map(Content::current_stamp)).collect()
    }
}

impl Pass<'_, '_> {
    /// Reads what is new. A log that cannot be read is reported to the handler, and is no error.
    pub(super) fn run(&mut self) -> Result<Outlook, Error> {
        let outlook = match self.try_run() {
            Err(error) if error.kind() == ErrorKind::Input => {
                let error = error.at(&self.tail.path);
                let message = Some(error.to_string());
                if std::mem::replace(&mut self.tail.failure, message.clone()) != message {
                    self.handler.send(Event::Failed(error))?;
                }
                Outlook::Settled
            }
            outlook => {
                self.tail.failure = None;
                outlook?
            }
        };
        for notice in self.tail.doubt.notices() {
            self.warn_once(Some(notice))?;
        }
        Ok(outlook)
    }

    fn try_run(&mut self) -> Result<Outlook, Error> {
        let tail = &mut *self.tail;
        let paths = tail.rest.take().map(|rest| rest.paths).unwrap_or_default();
        // Taken before reading, so that a change during the pass shows afterwards.
        let stamps = tail.stamps(&paths);
        let Some(mut plan) = Plan::new(&tail.path, &tail.entry, tail.history, self.search)? else {
            return Ok(Outlook::Unsettled);
        };
        if plan.live.is_none() && tail.history == History::Unknown && self.manner == Manner::Once {
            let cause = fs::metadata(&tail.path).err();
            return Err(Error::input(
                cause.unwrap_or(io::ErrorKind::NotFound.into()),
            ));
        }
        let watched = std::mem::take(&mut plan.watched);
        let outlook = self.follow_plan(plan)?;
        if outlook == Outlook::Settled && self.tail.entry.rotated.iter().all(Cursor::is_settled) {
            self.tail.rest = Some(Snapshot {
                stamps: if watched == paths { stamps } else { Vec::new() },
                paths: watched,
                taken: Instant::now(),
            });
        }
        Ok(outlook)
    }

    fn follow_plan(&mut self, plan: Plan) -> Result<Outlook, Error> {
        // Between a rename and the new file's creation a follower has nothing to remark on.
        if plan.live.is_none()
            && (self.manner == Manner::Once || self.tail.history == History::Unknown)
        {
            self.warn_once(Some(Notice::Absent))?;
        }
        for notice in plan.notices {
            self.handler.notify(Some(notice))?;
        }
        let has_moved_on = plan.live.as_ref().is_some_and(|live| live.stamp.size > 0);
        let patience = match self.manner {
            Manner::Following if !has_moved_on => LONG_PATIENCE,
            _ => PATIENCE,
        };
        let (cursors, mut contents): (Vec<_>, Vec<_>) = plan.rotated.into_iter().unzip();
        let known = cursors.len();
        let entry = &mut self.tail.entry;
        (entry.rotated, entry.older, self.tail.history) = (cursors, plan.older, History::Known);
        if plan.resume == Resume::Nowhere {
            entry.live = Cursor::default();
        }
        contents.extend(plan.new.into_iter().map(Some));
        let newest = contents.len().saturating_sub(1);
        for (index, content) in contents.iter().enumerate() {
            if let Some(new) = index.checked_sub(known) {
                self.add_rotation(plan.resume == Resume::InNew(new));
            }
            let patience = if index == newest {
                patience
            } else {
                Duration::ZERO
            };
            if let Some(content) = content
                && let Some(outlook) = self.read_rotation(index, content, patience)?
            {
                return Ok(outlook);
            }
        }
        let entry = &mut self.tail.entry;
        if entry.rotated.iter().all(Cursor::is_settled) {
            entry.older.splice(..0, plan.copies);
        }
        entry.trim();
        let outcome = plan
            .live
            .map(|live| self.read(Slot::Live, &live, LastLine::Waits));
        Ok(match outcome.transpose()? {
            Some(Outcome::Rewritten) => Outlook::Unsettled,
            _ => Outlook::Settled,
        })
    }

    fn add_rotation(&mut self, was_live: bool) {
        let entry = &mut self.tail.entry;
        let mut cursor = if was_live {
            std::mem::take(&mut entry.live)
        } else {
            Cursor::default()
        };
        cursor.handle.rotated_at = Some(Instant::now());
        entry.rotated.push(cursor);
    }

    /// Returns how the pass ends, if it is not to go on to newer files.
    fn read_rotation(
        &mut self,
        index: usize,
        content: &Content,
        patience: Duration,
    ) -> Result<Option<Outlook>, Error> {
        let slot = Slot::Rotated(index);
        let outcome = match self.read(slot, content, LastLine::of_rotation(content, patience)) {
            // Such a file will not get better, and must not hold up the newer ones for ever.
            Err(error) if error.is_damage() => {
                let cursor = self.tail.cursor(slot);
                if !cursor.is_settled() {
                    *cursor = Cursor::skipping(content);
                }
                return self.handler.send(Event::Failed(error)).map(|()| None);
            }
            outcome => outcome?,
        };
        let cursor = self.tail.cursor(slot);
        let is_recent = cursor
            .handle
            .rotated_at
            .is_some_and(|at| at.elapsed() < patience);
        Ok(match outcome {
            Outcome::Stopped => Some(Outlook::Settled),
            Outcome::Rewritten => Some(Outlook::Unsettled),
            // Its last line should come before the lines of newer files.
            Outcome::AtEnd if cursor.status == Status::Waiting && is_recent => {
                Some(Outlook::Unsettled)
            }
            Outcome::AtEnd => None,
        })
    }

    pub(super) fn warn_once(&mut self, notice: Option<Notice>) -> Result<(), Error> {
        let notice = notice.filter(|notice| !self.tail.warnings.contains(notice));
        self.tail.warnings.extend(notice.clone());
        self.handler.notify(notice)
    }

    /// Tells the count, and lets the position pass the lines that it stands for.
    pub(super) fn finish(&mut self) -> Result<(), Error> {
        let lines = std::mem::take(&mut self.tail.lines);
        // Like a file that cannot be opened for a single search, it has no count.
        if self.tail.history == History::Known || self.tail.failure.is_none() {
            self.handler.send(Event::Finished { lines })?;
        }
        self.commit()
    }

    pub(super) fn commit_if_due(&mut self) -> Result<(), Error> {
        match self.state.as_ref().is_some_and(|state| state.is_due()) {
            true => self.commit(),
            false => Ok(()),
        }
    }

    /// Has the handler deliver its hits, and only then lets the saved position pass them.
    pub(super) fn commit(&mut self) -> Result<(), Error> {
        self.handler.send(Event::Flush)?;
        let is_count_owed = self.search.report == Report::Count && self.tail.lines > 0;
        if is_count_owed || self.tail.history == History::Unknown {
            return Ok(());
        }
        let entry = self.tail.committed.insert(self.tail.entry.detached());
        self.state.as_mut().map_or(Ok(()), |state| {
            state.put(&self.tail.path, entry.clone());
            state.save_if_due()
        })
    }
}
