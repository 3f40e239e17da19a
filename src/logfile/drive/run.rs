//! Makes passes: until every log has settled, or whenever something changes.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::vec::Vec;

use super::delivery::Moment;
use super::session::{Driver, LONGEST_WAIT, Mode, Progress};
use crate::logfile::discover::Origin;
use crate::logfile::error::Error;
use crate::logfile::event::Event;
use crate::logfile::host::Watch;
use crate::logfile::notice::Notice;

/// The least time from one pass to the next, so that a busy writer's lines are read in batches.
const PACE: Duration = Duration::from_millis(10);

/// Notifications miss other machines' writes and files moved out of the folder, so a follower also
/// checks every log this often.
const SWEEP: Duration = Duration::from_secs(1);

/// How often it does where there are no notifications.
const BLIND_SWEEP: Duration = Duration::from_millis(250);

/// Sweeps take at most about one part in this many of the time, however many logs there are.
const SWEEP_SHARE: u32 = 20;

/// After a pass over all logs, the next one waits this many times as long as the looking took.
const FULL_PASS_PAUSE: u32 = 4;

/// When a follower next looks at what.
struct Schedule {
    watch: Watch,
    /// The logs that a change at each path concerns.
    triggers: HashMap<PathBuf, Vec<usize>>,
    sweep_interval: Duration,
    /// When the next sweep comes at the latest, and at the earliest.
    next_sweep: Duration,
    earliest_sweep: Duration,
    wants_full_pass: bool,
    earliest_full_pass: Duration,
}

impl Driver<'_> {
    pub fn run(&mut self, mode: Mode) -> Result<(), Error> {
        for progress in &mut self.session.progress {
            *progress = Progress {
                hints: std::mem::take(&mut progress.hints),
                ..Progress::default()
            };
        }
        self.discover()?;
        for &index in &self.session.roster.unmatched {
            let glob = Path::new(&self.session.sources.globs[index].text).into();
            (self.delivery.get_mut()).send(&glob, Event::Notice(Notice::Absent))?;
        }
        let is_first_run = self.session.ledger.looked_at.is_none();
        if let Some(count) = self.session.tail.filter(|_| is_first_run) {
            self.settle(Mode::Positioning(count))?;
            (self.session.progress.iter_mut()).for_each(|it| it.is_done = false);
            self.discover()?;
        }
        match mode {
            Mode::Following => self.follow()?,
            _ => self.settle(mode)?,
        }
        for index in 0..self.session.progress.len() {
            self.finish(index)?;
        }
        self.delivery.get_mut().flush()
    }

    /// Makes passes until each log has had its turn. Those that are being rotated are waited for
    /// together.
    fn settle(&mut self, mode: Mode) -> Result<(), Error> {
        self.mode = mode;
        let host = self.session.host.clone();
        let mut deadline = None;
        loop {
            let is_last_try = deadline.is_some_and(|deadline| host.uptime() >= deadline);
            self.pass_over_all()?;
            let waiting = self.session.progress.iter().filter(|it| !it.is_done);
            let next_pass = waiting.map(|progress| progress.next_pass).min();
            let Some(next_pass) = next_pass.filter(|_| !is_last_try && !self.is_stopped()) else {
                return Ok(());
            };
            deadline.get_or_insert_with(|| host.uptime() + LONGEST_WAIT);
            host.sleep(
                next_pass.saturating_sub(host.uptime()),
                &self.session.stopper,
            );
            self.discover()?;
        }
    }

    /// A log that was left without a position would be read from its start, so a stop does not
    /// cut the positioning short.
    pub fn is_stopped(&self) -> bool {
        self.session.stopper.is_stopped() && !matches!(self.mode, Mode::Positioning(_))
    }

    /// Follows the logs until it is stopped, or none of them needs another pass.
    fn follow(&mut self) -> Result<(), Error> {
        self.mode = Mode::Following;
        self.prove_writable()?;
        let host = self.session.host.clone();
        let stopper = self.session.stopper.clone();
        let mut schedule = Schedule {
            watch: host.watch(&stopper),
            triggers: HashMap::new(),
            sweep_interval: BLIND_SWEEP,
            next_sweep: Duration::ZERO,
            earliest_sweep: Duration::ZERO,
            wants_full_pass: false,
            earliest_full_pass: Duration::ZERO,
        };
        let mut began = host.uptime();
        self.follow_all(&mut schedule, began)?;
        while !stopper.is_stopped() && !self.is_over() {
            let next_round = self.next_round(&schedule);
            host.sleep(next_round.saturating_sub(host.uptime()), &stopper);
            while !stopper.is_stopped() && host.uptime() < began + PACE {
                host.sleep((began + PACE).saturating_sub(host.uptime()), &stopper);
            }
            began = host.uptime();
            let due = self.due(&mut schedule);
            if schedule.wants_full_pass && began >= schedule.earliest_full_pass {
                self.discover()?;
                self.follow_all(&mut schedule, began)?;
            } else if !schedule.wants_full_pass && !due.is_empty() {
                self.pass_over(&due)?;
            }
            self.keep_up(Moment::AfterLog)?;
        }
        Ok(())
    }

    /// Makes a pass over all logs, and watches what is of interest after it.
    fn follow_all(&mut self, schedule: &mut Schedule, began: Duration) -> Result<(), Error> {
        let host = self.session.host.clone();
        let looked = self.pass_over_all()?;
        self.keep_up(Moment::AfterLog)?;
        schedule.wants_full_pass = false;
        schedule.earliest_full_pass = host.uptime() + (looked - began) * FULL_PASS_PAUSE;

        schedule.triggers.clear();
        for (index, progress) in self.session.progress.iter().enumerate() {
            for path in &progress.triggers {
                schedule
                    .triggers
                    .entry(path.clone())
                    .or_default()
                    .push(index);
            }
        }
        let folders = self.session.roster.trace.folders.iter();
        let folders = folders.map(|(folder, _)| folder.clone()).collect();
        let triggers = schedule.triggers.keys().cloned().collect();
        let is_all_watched = schedule.watch.renew(&*host, triggers, folders);
        schedule.sweep_interval = if is_all_watched { SWEEP } else { BLIND_SWEEP };
        Ok(())
    }

    /// The logs that need a pass now, with the others of their groups.
    fn due(&mut self, schedule: &mut Schedule) -> Vec<usize> {
        let host = &*self.session.host;
        let progress = &mut self.session.progress;
        let now = host.uptime();
        let changes = schedule.watch.take_changes();
        let triggered = changes
            .paths
            .iter()
            .filter_map(|it| schedule.triggers.get(it));
        let mut changed: BTreeSet<_> = triggered.flatten().copied().collect();
        if changes.needs_sweep {
            schedule.next_sweep = schedule.earliest_sweep;
        }
        if now >= schedule.next_sweep {
            let mut folders = self.session.roster.trace.folders.iter();
            schedule.wants_full_pass |= folders.any(|(it, stat)| Some(host.stat(it)) != *stat);
            changed.extend((0..progress.len()).filter(|&it| progress[it].has_changed(host)));
            schedule.earliest_sweep = host.uptime() + (host.uptime() - now) * SWEEP_SHARE;
            schedule.next_sweep = schedule.earliest_sweep.max(now + schedule.sweep_interval);
        }
        for index in changed {
            progress[index].next_pass = now;
        }
        let waiting = || progress.iter().filter(|it| !it.is_done);
        let due = waiting().filter(|it| it.next_pass <= now);
        let groups: HashSet<_> = due.map(|it| it.group).collect();
        // While names are changing, the groups and the order of the last pass may not hold.
        schedule.wants_full_pass |= !groups.is_empty() && waiting().any(|it| it.retries > 0);
        (0..progress.len())
            .filter(|&it| groups.contains(&progress[it].group))
            .collect()
    }

    fn next_round(&self, schedule: &Schedule) -> Duration {
        let session = &*self.session;
        let waiting = session.progress.iter().filter(|it| !it.is_done);
        let mut next_pass = waiting
            .map(|it| it.next_pass)
            .fold(schedule.next_sweep, Duration::min);
        if schedule.wants_full_pass {
            next_pass = schedule.earliest_full_pass;
        }
        let next_save = (self.delivery.borrow()).next_due(&session.ledger, session.store.as_ref());
        next_save.map_or(next_pass, |time| time.min(next_pass))
    }

    /// Whether no log needs another pass, and no new one is waited for. A glob is watched for new
    /// logs until one of its logs has given the limit of lines.
    fn is_over(&self) -> bool {
        let logs = || self.session.roster.logs.iter().zip(&self.session.progress);
        let may_come = !self.session.sources.globs.is_empty()
            && !logs()
                .any(|(log, it)| log.origin != Origin::Path && it.is_done && it.failure.is_none());
        !may_come
            && logs().all(|(log, it)| it.is_done || (log.origin != Origin::Path && !it.is_present))
    }
}
