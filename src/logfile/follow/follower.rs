//! Gives each log a pass whenever it changes, and sleeps in between.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::time::{Duration, Instant};
use std::vec::Vec;

use super::log::{Log, Origin};
use super::mode::{Mode, PassResult};
use super::run::{RETRY, Run};
use super::watch::Watch;
use crate::logfile::error::Error;
use crate::logfile::event::{Event, Handler};

/// The least time from one round to the next, so that a busy writer's lines are read in batches.
const PACE: Duration = Duration::from_millis(10);

/// Notifications miss other machines' writes and files moved out of the folder, so a follower also
/// checks every log this often.
const SWEEP: Duration = Duration::from_secs(1);

/// How often it does where there are no notifications.
const BLIND_SWEEP: Duration = Duration::from_millis(250);

/// File times are coarse, so a change can hide from them. A log gets a pass this often regardless.
const FULL_CHECK: Duration = Duration::from_secs(30);

/// Sweeps and retries take at most about one part in this many of the time, however many logs.
const POLLING_SHARE: u32 = 20;

pub struct Follower<'f, 'r, 'h> {
    run: &'f mut Run<'r, 'h>,
    watch: Watch,
    schedule: Schedule,
}

/// When a follower next looks at what.
struct Schedule {
    /// When each log gets a pass even if no change is seen.
    passes: Vec<Instant>,
    sweep: Instant,
    /// The earliest time at which the globs are expanded again for a new name.
    expansion: Instant,
    has_new_names: bool,
    cleanup: Instant,
}

impl Follower<'_, '_, '_> {
    /// Follows the logs until it is stopped, or none of them needs another pass.
    pub fn run(run: &mut Run<'_, '_>) -> Result<(), Error> {
        run.session.store.prove_writable()?;
        let (stopper, start) = (run.session.stopper.clone(), Instant::now());
        let mut follower = Follower {
            watch: Watch::new(stopper.clone(), !run.roster.globs.is_empty()),
            schedule: Schedule {
                passes: std::vec![start; run.roster.logs.len()],
                sweep: start,
                expansion: start,
                has_new_names: false,
                cleanup: start,
            },
            run,
        };
        while !stopper.is_stopped() {
            let began = Instant::now();
            follower.round()?;
            if follower.is_over() {
                break;
            }
            stopper.sleep((follower.next_round()).saturating_duration_since(Instant::now()));
            std::thread::sleep(PACE.saturating_sub(began.elapsed()));
        }
        for index in 0..run.roster.logs.len() {
            if !run.roster.logs[index].progress.is_retired {
                run.with_pass(index, Mode::Following, |pass| pass.finish())?;
            }
        }
        run.tidy_up();
        Ok(())
    }

    /// Gives a pass to each log that needs one, and saves if that is due.
    fn round(&mut self) -> Result<(), Error> {
        for index in self.due() {
            let is_retired = self.run.roster.logs[index].progress.is_retired;
            if !is_retired && !self.run.session.stopper.is_stopped() {
                self.schedule.passes[index] = self.follow_one(index)?;
            }
        }
        self.run.report_unlisted()?;
        if Instant::now() >= self.schedule.cleanup {
            self.run.tidy_up();
            self.schedule.cleanup = Instant::now() + FULL_CHECK;
        }
        let state_path = self
            .run
            .session
            .store
            .own_paths()
            .next()
            .unwrap_or_default();
        let handler = &mut |event: Event<'_>| (self.run.handler)(&state_path, event);
        self.run.session.save_if_due(&mut Handler(handler))
    }

    /// Whether no log needs another pass, and no new one is waited for. A glob is watched for new
    /// logs until one of its logs has given the limit of lines.
    fn is_over(&self) -> bool {
        let logs = &self.run.roster.logs;
        let may_come = || {
            !self.run.roster.globs.is_empty()
                && !logs
                    .iter()
                    .any(|log| log.origin == Origin::Glob && log.progress.is_full)
        };
        logs.iter().all(|log| log.progress.is_retired) && !may_come()
    }

    fn next_round(&self) -> Instant {
        let passes = self.run.roster.logs.iter().zip(&self.schedule.passes);
        (passes
            .filter(|(log, _)| !log.progress.is_retired)
            .map(|(_, &time)| time))
        .chain(self.run.session.store.next_save())
        .chain(
            self.schedule
                .has_new_names
                .then_some(self.schedule.expansion),
        )
        .fold(self.schedule.sweep, Instant::min)
    }

    /// The logs that need a pass now.
    fn due(&mut self) -> BTreeSet<usize> {
        let (began, changes) = (Instant::now(), self.watch.take_changes());
        let is_sweep = changes.is_all_in_doubt || began >= self.schedule.sweep;
        let mut due: BTreeSet<_> = changes.logs.into_iter().collect();
        self.schedule.has_new_names |= changes.has_new_names;
        let mut has_new_indices = false;
        if is_sweep || (self.schedule.has_new_names && began >= self.schedule.expansion) {
            let logs = self.run.roster.logs.iter().map(|log| log.key.clone());
            let times: HashMap<_, _> = logs.zip(self.schedule.passes.iter().copied()).collect();
            has_new_indices = self.run.roster.refresh(self.run.session);
            if has_new_indices {
                let time = |log: &Log| times.get(&log.key).copied().unwrap_or(began);
                self.schedule.passes = self.run.roster.logs.iter().map(time).collect();
                due.clear();
            }
            self.schedule.has_new_names = false;
            self.schedule.expansion = began + began.elapsed() * POLLING_SHARE;
        }
        if is_sweep || has_new_indices {
            let is_all_watched = self.renew_watches();
            let logs = self.run.roster.logs.iter().enumerate();
            due.extend(
                logs.filter(|(_, log)| log.has_changed())
                    .map(|(index, _)| index),
            );
            let interval = if is_all_watched { SWEEP } else { BLIND_SWEEP };
            self.schedule.sweep = Instant::now() + interval.max(began.elapsed() * POLLING_SHARE);
        }
        due.extend(
            (0..self.schedule.passes.len()).filter(|&index| self.schedule.passes[index] <= began),
        );
        due.retain(|&index| index < self.schedule.passes.len());
        due
    }

    /// Watches what is of interest now. Returns whether all of that can be watched.
    fn renew_watches(&mut self) -> bool {
        let logs = &self.run.roster.logs;
        let paths = logs
            .iter()
            .flat_map(|log| log.progress.triggers.iter().chain([&log.place]));
        let mut folders: HashSet<_> = paths.filter_map(|path| path.parent()).collect();
        folders.extend(
            self.run
                .roster
                .glob_folders
                .iter()
                .map(|folder| folder.as_path()),
        );
        self.watch
            .set_triggers(logs.iter().map(|log| log.progress.triggers.as_slice()));
        self.watch.watch_only(&folders)
    }

    /// Gives a followed log a pass, and returns when it needs the next one at the latest.
    fn follow_one(&mut self, index: usize) -> Result<Instant, Error> {
        let began = Instant::now();
        let result = self.run.pass(index, Mode::Following)?;
        let pause = RETRY.max(began.elapsed() * 4);
        self.run
            .with_pass(index, Mode::Following, |pass| match result {
                PassResult::Over => pass.finish(),
                _ => pass.commit(),
            })?;
        let log = &mut self.run.roster.logs[index];
        log.progress.is_retired = result == PassResult::Over;
        let may_have_missed =
            self.watch.add_triggers(index, &log.progress.triggers) && log.has_changed();
        Ok(Instant::now()
            + match result {
                _ if may_have_missed => Duration::ZERO,
                PassResult::Unsettled => pause,
                PassResult::Settled(Some(time)) => time.min(FULL_CHECK),
                PassResult::Settled(None) | PassResult::Over => FULL_CHECK,
            })
    }
}
