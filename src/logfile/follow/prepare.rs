//! Surveys a log's files and makes a plan, again if the files change meanwhile.

use std::sync::Arc;
use std::time::{Duration, Instant};
use std::vec::Vec;

use super::contents::DiskContents;
use super::disk::View;
use super::file::{LogFile, now};
use super::listing::Freshness;
use super::log::{Log, Origin};
use super::mode::Mode;
use super::session::Session;
use super::takeover::inherit_positions;
use crate::logfile::error::Error;
use crate::logfile::rotation::{Decision, FileCursor, LogState, Plan, plan};

/// How long a missing file gets to come into view, as it may be between two names.
const GAP_DELAY: Duration = Duration::from_millis(200);

/// How often a plan is made again at once because the files have changed under it.
const ATTEMPTS: usize = 4;

/// A plan that holds, and the live file as it was when the plan was made.
pub struct Prepared {
    pub view: View,
    pub plan: Plan,
    pub live: Option<LogFile>,
}

#[expect(clippy::large_enum_variant, reason = "it is only ever returned")]
enum PlanAttempt {
    Planned(Prepared),
    /// The survey is out of date.
    Again,
    Wait,
}

/// Returns `None` if the log is in the middle of a rotation.
pub fn prepare(
    session: &mut Session,
    log: &mut Log,
    mode: Mode,
) -> Result<Option<Prepared>, Error> {
    for attempt in 1..=ATTEMPTS {
        let prepared = match try_planning(session, log)? {
            PlanAttempt::Planned(prepared) => prepared,
            PlanAttempt::Again => continue,
            PlanAttempt::Wait => return Ok(None),
        };
        // A rotation that is written without a pause must not hold the log up for ever.
        let unchanged = match attempt {
            ATTEMPTS => &[],
            _ => &prepared.plan.relies_on[..],
        };
        if !still_holds(&prepared, unchanged, session, log)? {
            continue;
        }
        if lacks_a_file(&prepared, log, mode) {
            let first_seen = log.progress.gap_seen_at.get_or_insert_with(Instant::now);
            if first_seen.elapsed() < GAP_DELAY {
                session.disk.nominator.find_rotation_folders();
                return Ok(None);
            }
        }
        log.progress.gap_seen_at = None;
        log.progress.samples.clear();
        return Ok(Some(prepared));
    }
    Ok(None)
}

fn try_planning(session: &mut Session, log: &mut Log) -> Result<PlanAttempt, Error> {
    let view = log.survey(&mut session.disk, Freshness::Recent)?;
    inherit_positions(session, log, &view);
    // A log that a glob finds late may have been rotated already since it was made.
    let late = log.absent_at.map(LogState::absent_at);
    let saved = (log.entry.as_ref().map(|entry| &entry.files)).or(late.as_ref());
    let (cursor, samples) = (saved.map(|saved| &saved.live), &mut log.progress.samples);
    let mut contents = DiskContents::new(&view, &session.search, cursor, samples);
    let live_index = view.survey.live();
    let live = live_index.and_then(|index| contents.file(index).cloned());
    let decision = plan(&view.survey, saved, &mut contents, now());

    let needed: Vec<_> = contents.unexpectedly_failed().chain(live_index).collect();
    let failure = (needed.into_iter()).find_map(|at| Some((at, contents.take_error(at)?)));
    if let Some((index, error)) = failure {
        // A descriptor that was kept open may be stale, while the file or its archive is readable.
        let stale = view.descriptors[index].as_ref().ok_or(error)?;
        (log.held).retain(|held| !Arc::ptr_eq(&held.descriptor, stale));
        return Ok(PlanAttempt::Again);
    }
    match decision {
        _ if contents.is_outdated => Ok(PlanAttempt::Again),
        Decision::Read(plan) => Ok(PlanAttempt::Planned(Prepared { view, plan, live })),
        Decision::Wait => Ok(PlanAttempt::Wait),
        Decision::Unreadable(index) => contents
            .take_error(index)
            .map_or(Ok(PlanAttempt::Wait), Err),
    }
}

/// Surveys the files again, to see that the plan was made from one moment's files.
fn still_holds(
    Prepared { view, plan, live }: &Prepared,
    unchanged: &[usize],
    session: &mut Session,
    log: &Log,
) -> Result<bool, Error> {
    let saved = log.entry.as_ref().map(|entry| &entry.files);
    if saved == Some(&plan.state) && plan.state.cursors().all(FileCursor::is_settled) {
        return Ok(true);
    }
    let freshness = match plan.is_rotated || saved.is_some_and(|saved| saved.live.is_blank()) {
        true => Freshness::Exact,
        false => Freshness::Recent,
    };
    let later = log.survey(&mut session.disk, freshness)?;
    let is_intact = live.as_ref().map_or(Ok(true), LogFile::is_intact);
    Ok(view.survey.agrees_with(&later.survey, unchanged) && is_intact.map_err(Error::input)?)
}

/// Whether the pass would give a notice of a missing file, which a moment's wait may spare.
fn lacks_a_file(Prepared { plan, live, .. }: &Prepared, log: &Log, mode: Mode) -> bool {
    let tells_of_absence = mode == Mode::Once && log.origin == Origin::Path;
    plan.may_lack_a_file() || (tells_of_absence && live.is_none() && plan.is_rotated)
}
