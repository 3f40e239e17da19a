//! Decides what each file is and why, and then what to read in which order.
//!
//! [`plan`] is a pure function of the [`Ledger`], a [`Survey`] of the disk and the time. It learns
//! about the files' bytes only through [`Contents`].
//!
//! | File | Question |
//! |---|---|
//! | [`identify`], [`inodes`] | Which file does each cursor belong to now? |
//! | [`last_live`] | Has the log been rotated, and where is the file that was being read? |
//! | [`copies`] | Which files only repeat another, or are still being written? |
//! | [`waiting`] | Must a log wait for a file that cannot be judged yet? |
//! | [`lessons`] | Under which new names have a log's files turned up? |
//! | [`cursors`] | Where does the search of each file go on? |
//! | [`lineage`], [`sequence`] | Which files does each log read, and in what [`order`]? |
//! | [`doubts`] | May lines have been missed or repeated? |
//!
//! A log's *live* file is the one that has its name, and its *members* are the other files in view.
//! A file *fits* a cursor if it starts with the bytes that the cursor has seen. A cursor is *lost*
//! if no file can be shown to be its own.

mod copies;
mod cursors;
mod doubts;
mod evidence;
mod findings;
mod identify;
mod inodes;
mod last_live;
mod lessons;
mod lineage;
mod order;
mod reasons;
mod sequence;
mod waiting;

use std::collections::HashSet;
use std::vec::Vec;

pub(super) use evidence::{Contents, Remainder, Sample};
pub(super) use order::{Direction, Ordered, sort_oldest_first};
pub use reasons::Explanation;

use self::cursors::Cursors;
use self::evidence::Evidence;
use self::findings::Findings;
use self::identify::identify;
use self::lineage::LogPlanner;
use self::reasons::Role;
use super::discover::{Likeness, Survey, SurveyedLog};
use super::host::Timestamp;
use super::ledger::{FileCursor, FileKey, Ledger, Lineage, StoredName};
use super::notice::Notice;

#[derive(Debug)]
pub(super) enum Decision {
    Read(Plan),
    /// Files have turned up under new names. The logs with these indices in the survey must be
    /// looked at again with these patterns.
    Learn(Vec<(usize, StoredName)>),
    Wait(Obstacle),
}

/// Why the ledger must stay as it is for now. Each names a file of the survey.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Obstacle {
    /// This is a copy of a live file, which may be about to be emptied. Lines that were read from
    /// the live file meanwhile would not be in the copy, which then would not fit the cursor.
    Copy(usize),
    /// This archive is still being written, and may hold the next lines.
    Unfinished(usize),
    /// This file comes next, and cannot be read.
    Unreadable(usize),
}

/// It claims nothing that has not been read, so it may be saved at any point of the reading.
#[derive(Debug)]
pub(super) struct Plan {
    pub cursors: Vec<(FileKey, FileCursor)>,
    /// One for each log of the survey.
    pub logs: Vec<LogPlan>,
    /// The plan holds only if these files are still as the survey found them.
    pub relies_on: Vec<usize>,
}

#[derive(Debug)]
pub(super) struct LogPlan {
    pub lineage: Lineage,
    /// One for each of the lineage's files, in their order.
    pub steps: Vec<Step>,
    pub notices: Vec<Notice>,
    /// Whether the file that had the log's name has lost it.
    pub is_rotated: bool,
    pub explanations: Vec<Explanation>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub key: FileKey,
    /// `None` if the file is gone, or is left to another log.
    pub file: Option<usize>,
}

/// `is_patient` says that the logs have not been waited for long.
pub(super) fn plan(
    ledger: &Ledger,
    survey: &Survey,
    contents: &mut dyn Contents,
    now: Timestamp,
    is_patient: bool,
) -> Decision {
    let mut evidence = Evidence::new(ledger, survey, contents, now, is_patient);
    let findings = match identify(&mut evidence) {
        Ok(findings) => findings,
        Err(obstacle) => return Decision::Wait(obstacle),
    };
    let lessons = lessons::lessons(&mut evidence, &findings);
    if !lessons.is_empty() {
        return Decision::Learn(lessons);
    }
    let mut cursors = Cursors::new(&mut evidence, &findings);
    let mut logs = Vec::new();
    let mut rotations = HashSet::new();
    for log in 0..survey.logs.len() {
        let planner = LogPlanner::new(&mut evidence, &findings, &mut cursors, log);
        match planner.plan(&mut rotations) {
            Ok(plan) => logs.push(plan),
            Err(obstacle) => return Decision::Wait(obstacle),
        }
    }

    Decision::Read(Plan {
        relies_on: relied_on(&mut evidence, &findings, &logs, &rotations),
        cursors: cursors.finish(&logs),
        logs,
    })
}

/// The files whose growth since the survey could make the plan wrong.
fn relied_on(
    evidence: &mut Evidence<'_>,
    findings: &Findings,
    logs: &[LogPlan],
    rotations: &HashSet<usize>,
) -> Vec<usize> {
    let survey = evidence.survey;
    let has_notices = logs.iter().any(|log| !log.notices.is_empty());
    // A live file that is older than a new member may have been emptied since it was looked at.
    let is_older_than_member = |log: &&SurveyedLog| {
        let modified = |file: usize| evidence.stat(file).modified;
        let new = findings.new_members(log);
        (log.live).is_some_and(|live| new.iter().any(|it| modified(live) < modified(it.file)))
    };
    let older = survey.logs.iter().filter(is_older_than_member);
    let older_live: HashSet<_> = older.filter_map(|log| log.live).collect();
    let is_relied_on = |&file: &usize| match findings.role(file) {
        // It may have got what a notice says is lost, or the next lines.
        Role::Unfinished => has_notices || evidence.is_empty(file),
        Role::Copy(_) => true,
        // An old rotation that grows later is taken for another log.
        Role::New if evidence.best_likeness[file] <= Likeness::Likely => true,
        // A rotation may be a copy in the making, or have a writer that has yet to move on.
        _ => rotations.contains(&file) || older_live.contains(&file),
    };
    (0..survey.files.len()).filter(is_relied_on).collect()
}
