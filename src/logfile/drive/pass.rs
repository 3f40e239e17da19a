//! One pass: looks at the logs, and gives each its turn.

use std::collections::{HashMap, HashSet};
use std::io;
use std::string::ToString;
use std::time::Duration;
use std::vec::Vec;

use super::delivery::Moment;
use super::prepare::Work;
use super::session::{
    Driver, FileBudget, LONGEST_WAIT, Mode, Outcome, Progress, REREAD_INTERVAL, RETRY,
};
use super::steps::FileAt;
use crate::logfile::discover::{
    Freshness, Likeness, Origin, Roster, View, groups, has_archive_ending,
};
use crate::logfile::error::{Error, ErrorKind};
use crate::logfile::event::{Event, Handler};
use crate::logfile::host::Timestamp;
use crate::logfile::ledger::{FileKey, Lineage};
use crate::logfile::notice::Notice;

/// File times are coarse, so a change can hide from them. A log gets a pass this often regardless.
const FULL_CHECK: Duration = Duration::from_secs(30);

/// So many times in a row, a log whose files have changed under a pass is looked at again at once.
pub const QUICK_RETRIES: u32 = 4;

pub struct Pass {
    /// Whether all logs are in it. Otherwise it may only go on in files that it knows.
    pub is_over_all: bool,
    pub budget: FileBudget,
    /// The view of each log of the roster, if it is in the pass and could be looked at.
    pub views: Vec<Option<View>>,
    /// What each log is to do, once its group has been planned.
    pub work: HashMap<usize, Work>,
    /// The logs that have had a turn with a plan. Of the others, it is not known where their files are.
    pub planned: HashSet<usize>,
    /// The ledger had no file with this key or a higher one before the pass.
    pub first_new_key: FileKey,
    /// For each series in which a file has begun, the time of the newest.
    pub begun: HashMap<u64, Timestamp>,
    /// The file that was read last in each series.
    pub previous: HashMap<u64, FileAt>,
}

impl Driver<'_> {
    /// Finds the logs that the sources stand for now.
    pub fn discover(&mut self) -> Result<(), Error> {
        let session = &mut *self.session;
        session.listings.forget_earlier();
        session.listings.begin_pass();
        let host = &*session.host;
        let mut roster = Roster::find(
            host,
            &session.sources,
            &session.ledger,
            &mut session.listings,
        );
        for index in 0..self.session.roster.logs.len() {
            let is_gone = !roster.keys.contains(&self.session.roster.logs[index].key);
            if is_gone && self.session.progress[index].tally.lines > 0 {
                self.finish(index)?;
            }
        }
        for (folder, error) in roster.trace.unlisted.drain(..) {
            if self.unlisted.insert(folder.clone()) {
                let error = Error::input(error).at(&folder);
                (self.delivery.get_mut()).send(&folder.into(), Event::Failed(error))?;
            }
        }
        let session = &mut *self.session;
        let keys = session.roster.logs.drain(..).map(|log| log.key);
        let mut earlier: HashMap<_, _> = keys.zip(session.progress.drain(..)).collect();
        let progress = roster.logs.iter().map(|log| earlier.remove(&log.key));
        session.progress = progress.map(Option::unwrap_or_default).collect();
        session.roster = roster;
        Ok(())
    }

    /// Looks at the disk for these logs.
    pub fn look(&mut self, logs: &[usize], freshness: Freshness) -> Vec<Result<View, Error>> {
        let (mut looker, progress) = self.session.looker(freshness);
        let roster = looker.roster;
        let look = |&at: &usize| looker.look(&roster.logs[at], &progress[at].hints);
        logs.iter().map(look).collect()
    }

    /// Returns when the looking was over.
    pub fn pass_over_all(&mut self) -> Result<Duration, Error> {
        let all: Vec<_> = (0..self.session.progress.len()).collect();
        let mut pass = self.begin_pass(&all, Freshness::ThisPass);
        pass.is_over_all = true;
        let session = &mut *self.session;
        let groups = groups(&session.roster.logs, &pass.views, &session.ledger);
        for (progress, group) in session.progress.iter_mut().zip(groups) {
            progress.group = group;
        }
        let looked = session.host.uptime();
        self.give_turns(&mut pass, all)?;
        self.tidy_up(&pass)?;
        Ok(looked)
    }

    /// `logs` must be whole groups.
    pub fn pass_over(&mut self, logs: &[usize]) -> Result<(), Error> {
        let mut pass = self.begin_pass(logs, Freshness::Recent);
        self.give_turns(&mut pass, logs.into())
    }

    fn begin_pass(&mut self, logs: &[usize], freshness: Freshness) -> Pass {
        let mut pass = Pass {
            is_over_all: false,
            budget: FileBudget::of(&*self.session.host, self.mode),
            views: self.session.progress.iter().map(|_| None).collect(),
            work: HashMap::new(),
            planned: HashSet::new(),
            first_new_key: self.session.ledger.next_key(),
            begun: HashMap::new(),
            previous: HashMap::new(),
        };
        for (&index, view) in logs.iter().zip(self.look(logs, freshness)) {
            match view {
                Ok(view) => {
                    self.session.progress[index].watch(&view);
                    pass.views[index] = Some(view);
                }
                Err(error) => _ = pass.work.insert(index, Work::Fail(error)),
            }
        }
        pass
    }

    fn give_turns(&mut self, pass: &mut Pass, mut logs: Vec<usize>) -> Result<(), Error> {
        let mut groups: HashMap<usize, Vec<usize>> = HashMap::new();
        for &index in logs.iter().filter(|&&index| pass.views[index].is_some()) {
            (groups
                .entry(self.session.progress[index].group)
                .or_default())
            .push(index);
        }
        self.sort_series(pass, &mut logs);
        // The later files of a series wait a while for an earlier one that is being rotated.
        // So do the later logs of a group, as `app.log` does for `app-1.log`.
        let mut held_up = HashSet::new();
        let mut held_up_groups = HashSet::new();
        let mut postponed = HashSet::new();
        let mut postponed_groups = HashSet::new();
        for index in logs {
            let series = self.session.roster.logs[index].series();
            let group = self.session.progress[index].group;
            if self.is_stopped() {
                break;
            }
            if self.session.progress[index].is_done {
                // Its new lines are for the next run, and so are those that come after them.
                if self.mode == Mode::Once && self.has_changed_since_turn(pass, index) {
                    postponed.extend(series);
                    postponed_groups.extend(series.map(|_| group));
                }
                continue;
            }
            if series.is_some_and(|it| postponed.contains(&it) || postponed_groups.contains(&group))
            {
                postponed.extend(series);
                self.remember_log(pass, index);
                self.note_outcome(index, Outcome::Settled(None))?;
                continue;
            }
            if series
                .is_some_and(|series| held_up.contains(&series) || held_up_groups.contains(&group))
            {
                held_up.extend(series);
                self.note_outcome(index, Outcome::Unsettled)?;
                if !held_up_groups.contains(&group) {
                    // Its own wait begins only at its turn.
                    self.session.progress[index].unsettled_since = None;
                }
                continue;
            }
            if !pass.work.contains_key(&index) {
                self.prepare(pass, &groups[&group], index)?;
            }
            let outcome = self.give_turn(pass, index)?;
            self.note_outcome(index, outcome)?;
            if self.is_worth_waiting_for(pass, index) {
                held_up.extend(series);
                held_up_groups.insert(group);
            }
        }
        Ok(())
    }

    /// Whether the log is unsettled, and will not stay so. One that is still written to might.
    fn is_worth_waiting_for(&self, pass: &Pass, index: usize) -> bool {
        let host = &self.session.host;
        let progress = &self.session.progress[index];
        let Some(since) = progress.unsettled_since else {
            return false;
        };
        let waited = host.uptime() - since;
        let written = pass.views[index].as_ref().and_then(|view| {
            let own = (view.members.iter()).filter(|it| it.1.name.likeness == Likeness::Certain);
            let newest = own
                .map(|(file, _)| file)
                .max_by_key(|it| it.metadata.stat.modified);
            let file = view.live.as_ref().or(newest)?;
            Some(Duration::from_nanos(file.metadata.stat.modified))
        });
        waited < LONGEST_WAIT
            || progress.retries <= QUICK_RETRIES
            || written.is_some_and(|it| it + LONGEST_WAIT < Duration::from_nanos(host.now()))
    }

    /// A log that cannot be read is reported to the handler, and is no error.
    fn give_turn(&mut self, pass: &mut Pass, index: usize) -> Result<Outcome, Error> {
        self.delivery.get_mut().log = self.session.roster.logs[index].path.clone();
        let result = match pass.work.remove(&index) {
            None | Some(Work::Wait) => return Ok(Outcome::Unsettled),
            Some(Work::Blocked) => {
                self.remember_log(pass, index);
                return Ok(Outcome::Settled(Some(REREAD_INTERVAL)));
            }
            Some(Work::Fail(error)) => Err(error),
            Some(Work::Read(reading)) => {
                pass.planned.insert(index);
                (self.report_absence(index)).and_then(|()| self.read_log(pass, index, reading))
            }
        };
        let outcome = match result {
            Err(error) if error.kind() == ErrorKind::Input => self.fail(pass, index, error)?,
            result => {
                self.session.progress[index].failure = None;
                result?
            }
        };
        for notice in self.session.progress[index].tally.evidence.notices() {
            self.warn_once(index, notice)?;
        }
        Ok(outcome)
    }

    pub fn warn_once(&mut self, index: usize, notice: Notice) -> Result<(), Error> {
        let delivery = self.delivery.get_mut();
        delivery.log = self.session.roster.logs[index].path.clone();
        let tally = &mut self.session.progress[index].tally;
        tally.warn_once(notice, &mut Handler(&mut |event| delivery.pass_on(event)))
    }

    fn report_absence(&mut self, index: usize) -> Result<(), Error> {
        let log = &self.session.roster.logs[index];
        if self.session.progress[index].is_present || log.origin != Origin::Path {
            return Ok(());
        }
        let lineage = self.session.ledger.lineage(&log.key);
        let has_existed = lineage.is_some_and(|it| !it.has_never_existed());
        match self.mode {
            Mode::Positioning(_) => Ok(()),
            // A follower often looks between a rename and the making of the new file.
            Mode::Following if has_existed => Ok(()),
            Mode::Once if !has_existed => {
                let cause = self.session.host.metadata(&log.path).err();
                Err(Error::input(
                    cause.unwrap_or(io::ErrorKind::NotFound.into()),
                ))
            }
            _ => self.warn_once(index, Notice::Absent),
        }
    }

    /// Enters a log that cannot have its turn. What is rotated from now on is wanted once it can.
    fn remember_log(&mut self, pass: &Pass, index: usize) {
        let session = &mut *self.session;
        let log = &session.roster.logs[index];
        if session.ledger.lineage(&log.key).is_some() {
            return;
        }
        let is_matched = log.origin != Origin::Path;
        let absent_at = session.ledger.looked_at.filter(|_| is_matched);
        // The roster's time is a little early, to be safe. A rotation in view may be later.
        let members = pass.views[index].iter().flat_map(|view| &view.members);
        let times = members.map(|(file, _)| file.metadata.stat.modified);
        let seen_at = times
            .filter(|&it| it <= session.host.now())
            .fold(session.roster.looked_at, u64::max);
        let lineage = Lineage {
            written: absent_at.unwrap_or(seen_at),
            is_matched,
            ..Lineage::default()
        };
        session
            .ledger
            .put_lineages([(log.key.clone(), Some(lineage))]);
    }

    pub fn fail(&mut self, pass: &Pass, index: usize, error: Error) -> Result<Outcome, Error> {
        let is_unsuitable = error.io_error().kind() == io::ErrorKind::InvalidInput;
        if !is_unsuitable {
            self.remember_log(pass, index);
        }
        let session = &mut *self.session;
        let log = &session.roster.logs[index];
        let error = error.at(&log.path);
        let message = Some(error.to_string());
        if session.progress[index].failure != message && !matches!(self.mode, Mode::Positioning(_))
        {
            session.progress[index].failure = message;
            (self.delivery.get_mut()).send(&log.path, Event::Failed(error))?;
        }
        // A folder or a pipe is waited for only if it has taken the place of a log that was read.
        if is_unsuitable && !self.has_been_read(index) {
            return Ok(Outcome::Over);
        }
        Ok(Outcome::Settled(Some(REREAD_INTERVAL)))
    }

    fn has_been_read(&self, index: usize) -> bool {
        let ledger = &self.session.ledger;
        let lineage = ledger.lineage(&self.session.roster.logs[index].key);
        let mut cursors = lineage
            .iter()
            .flat_map(|it| &it.files)
            .map(|&key| ledger.cursor(key));
        cursors.any(|cursor| cursor.is_settled() || !cursor.is_blank())
    }

    fn note_outcome(&mut self, index: usize, outcome: Outcome) -> Result<(), Error> {
        let now = self.session.host.uptime();
        let progress = &mut self.session.progress[index];
        if outcome == Outcome::Unsettled {
            progress.retries += 1;
            progress.unsettled_since.get_or_insert(now);
        } else {
            progress.retries = 0;
            progress.unsettled_since = None;
        }
        progress.next_pass = now
            + match outcome {
                Outcome::Unsettled if progress.retries <= QUICK_RETRIES => Duration::ZERO,
                Outcome::Unsettled => RETRY,
                Outcome::Settled(Some(time)) => time.min(FULL_CHECK),
                Outcome::Settled(None) | Outcome::Over => FULL_CHECK,
            };
        match (self.mode, outcome) {
            // If the first run saved some positions and then crashed, the next one would read the
            // other logs from their start.
            (Mode::Positioning(_), _) => {
                progress.is_done = outcome != Outcome::Unsettled;
                return Ok(());
            }
            (Mode::Once, Outcome::Settled(_)) | (_, Outcome::Over) => self.finish(index)?,
            _ => {}
        }
        self.keep_up(Moment::AfterLog)
    }

    /// Tells a log's count, and ends its part in this call.
    pub fn finish(&mut self, index: usize) -> Result<(), Error> {
        if std::mem::replace(&mut self.session.progress[index].is_done, true) {
            return Ok(());
        }
        let Progress {
            tally,
            failure,
            is_present,
            ..
        } = &self.session.progress[index];
        let log = &self.session.roster.logs[index];
        // A log that could never be opened has no count, as in a single search.
        let has_count = (failure.is_none() || self.has_been_read(index))
            && (log.origin == Origin::Path || *is_present || tally.lines > 0);
        let delivery = self.delivery.get_mut();
        if has_count {
            delivery.send(&log.path, Event::Finished { lines: tally.lines })?;
        }
        delivery.owed_counts.remove(&log.key);
        Ok(())
    }

    pub fn keep_up(&mut self, moment: Moment) -> Result<(), Error> {
        let session = &mut *self.session;
        (self.delivery.get_mut()).keep_up(&mut session.ledger, session.store.as_mut(), moment)
    }

    pub fn prove_writable(&mut self) -> Result<(), Error> {
        match &mut self.session.store {
            Some(store) => store.prove_writable(&self.session.ledger),
            None => Ok(()),
        }
    }
}

impl Progress {
    /// Notes what a follower must watch for changes since this view.
    fn watch(&mut self, view: &View) {
        self.is_present = view.live.is_some();
        // A file that comes or goes starts a new wait.
        let inodes: Vec<_> = view.files().map(|it| it.metadata.stat.inode).collect();
        if inodes != self.inodes {
            self.inodes = inodes;
            self.unsettled_since = None;
        }
        let folders = view
            .folders
            .iter()
            .map(|(it, stat)| (it.as_path().into(), *stat));
        self.watched = folders.collect();
        let live = view.live.as_ref().map(|it| it.metadata.stat);
        self.watched.push((view.chain[0].as_path().into(), live));
        self.triggers.clone_from(&view.chain);
        for (file, nominee) in &view.members {
            if !file.is_nameless && !has_archive_ending(&file.path) {
                if nominee.name.likeness != Likeness::Unlikely {
                    self.watched
                        .push((file.path.clone(), Some(file.metadata.stat)));
                }
                if nominee.name.likeness == Likeness::Certain || file.held.is_some() {
                    self.triggers.push(file.path.to_path_buf());
                }
            }
        }
    }
}
