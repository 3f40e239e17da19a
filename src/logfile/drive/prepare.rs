//! Plans a group of logs, checks that the plan was made from one moment's files, and commits it.

use std::collections::HashMap;
use std::io;
use std::rc::Rc;
use std::time::Duration;
use std::vec::Vec;

use super::pass::{Pass, QUICK_RETRIES};
use super::session::{Driver, LONGEST_WAIT, Mode};
use crate::logfile::discover::{
    Freshness, Likeness, Nominee, Origin, SeenFile, Survey, SurveyedLog, View,
};
use crate::logfile::error::Error;
use crate::logfile::event::Event;
use crate::logfile::host::{Identity, Metadata};
use crate::logfile::ledger::Ledger;
use crate::logfile::notice::Notice;
use crate::logfile::plan::{Decision, LogPlan, Obstacle, Plan, Step, plan};
use crate::logfile::read::{DiskContents, LogFile};

/// How long a missing file gets to come into view, as it may be between two names.
const GAP_DELAY: Duration = Duration::from_millis(200);

/// What a log does in its turn.
pub enum Work {
    Read(Reading),
    /// A rotation is under way.
    Wait,
    Fail(Error),
    /// Another log of its group has failed.
    Blocked,
}

pub struct Reading {
    pub survey: Rc<Survey>,
    pub steps: Vec<Step>,
    /// The index of the live file in the survey.
    pub live: Option<usize>,
    /// That file, if it is still open from the planning.
    pub open_live: Option<LogFile>,
    /// Whether it is named like another log's rotation. That log follows its files.
    pub is_rotation: bool,
}

impl Driver<'_> {
    /// Gives each log of a group its work. The turn of the log `first` has come.
    pub fn prepare(&mut self, pass: &mut Pass, group: &[usize], first: usize) -> Result<(), Error> {
        pass.work
            .extend(group.iter().map(|&index| (index, Work::Wait)));
        let views = group
            .iter()
            .filter_map(|&it| Some((it, pass.views[it].as_ref()?)));
        let survey = Survey::new(&self.session.roster.logs, views.collect());
        let session = &*self.session;
        let host = &*session.host;
        let ledger = &session.ledger;
        let mut contents =
            DiskContents::new(host, &survey, ledger, &session.search, pass.budget.planning);
        let is_patient = self.is_patient(&survey);
        let decision = plan(ledger, &survey, &mut contents, host.now(), is_patient);
        let first_live = survey
            .logs
            .iter()
            .find(|log| log.index == first)
            .and_then(|it| it.live);
        let mut open_live = first_live.and_then(|live| contents.file(live).cloned());
        let is_outdated = contents.is_outdated;
        if let Some((file, error)) = failure(contents, &decision) {
            return self.fail_group(pass, &survey, first, file, error);
        }

        let plan = match decision {
            _ if is_outdated => return Ok(()),
            Decision::Read(plan) if pass.is_over_all || self.is_routine(&survey, &plan) => plan,
            Decision::Learn(lessons) if pass.is_over_all => {
                for (log, pattern) in lessons {
                    let hints = &mut self.session.progress[survey.logs[log].index].hints;
                    hints.patterns.push(pattern);
                }
                return Ok(());
            }
            Decision::Wait(Obstacle::Unfinished(file)) => return self.report_delay(&survey, file),
            _ => return Ok(()),
        };
        let is_intact = || {
            open_live
                .as_ref()
                .is_none_or(|it| it.is_intact().unwrap_or(false))
        };
        if !self.is_idle(&survey, &plan) {
            if !self.still_holds(pass, &survey, &plan, first) || !is_intact() {
                return Ok(());
            }
            if self.awaits_missing_file(&survey, &plan) {
                return Ok(());
            }
            self.prove_writable()?;
        }

        let survey = Rc::new(survey);
        let steps = self.commit(&survey, plan)?;
        for (log, steps) in survey.logs.iter().zip(steps) {
            let reading = Reading {
                survey: survey.clone(),
                live: log.live,
                is_rotation: log.is_rotation,
                open_live: open_live.take_if(|_| log.index == first),
                steps,
            };
            pass.work.insert(log.index, Work::Read(reading));
        }
        Ok(())
    }

    /// Whether any log of the survey has not yet waited long for its files to hold still.
    fn is_patient(&self, survey: &Survey) -> bool {
        let now = self.session.host.uptime();
        let progress = survey
            .logs
            .iter()
            .map(|log| &self.session.progress[log.index]);
        let mut waiting = progress.filter(|it| !it.is_done);
        waiting.any(|it| {
            it.unsettled_since
                .is_none_or(|since| now < since + LONGEST_WAIT)
        })
    }

    fn fail_group(
        &mut self,
        pass: &mut Pass,
        survey: &Survey,
        first: usize,
        file: usize,
        error: io::Error,
    ) -> Result<(), Error> {
        let seen = &survey.files[file];
        // A descriptor that was kept open may be stale, while the file itself is readable.
        if seen.held.is_some() {
            for log in &survey.logs {
                self.session.progress[log.index].hints.held.clear();
            }
            return Ok(());
        }
        pass.work
            .extend(survey.logs.iter().map(|log| (log.index, Work::Blocked)));
        let has_file = |log: &&SurveyedLog| log.live == Some(file) || log.member(file).is_some();
        let affected = survey.logs.iter().filter(has_file).map(|log| log.index);
        let failed = affected.min_by_key(|&log| log != first);
        let error = Error::input(error).at(&seen.path);
        match failed.filter(|&log| log != first && !self.session.progress[log].is_done) {
            // It is told now, as that log's turn may never come.
            Some(other) => _ = self.fail(pass, other, error)?,
            None => _ = pass.work.insert(first, Work::Fail(error)),
        }
        Ok(())
    }

    /// Says so if new lines of a log have waited long for an archive.
    fn report_delay(&mut self, survey: &Survey, archive: usize) -> Result<(), Error> {
        for log in survey
            .logs
            .iter()
            .filter(|log| log.member(archive).is_some())
        {
            let ledger = &self.session.ledger;
            let since = self.session.progress[log.index].unsettled_since;
            let saved = ledger.lineage(&log.log.key).and_then(|it| it.live);
            let live = log.live.map(|live| survey.files[live].metadata.stat);
            if since.is_some_and(|since| self.session.host.uptime() >= since + LONGEST_WAIT)
                && live.is_some_and(|it| it.size > 0)
                && live != saved.map(|key| ledger.cursor(key).stat)
            {
                let archive = survey.files[archive].path.to_path_buf();
                self.warn_once(log.index, Notice::Delayed { archive })?;
            }
        }
        Ok(())
    }

    /// Whether the plan only goes on in known files under their known names. No other plan can be
    /// trusted that was made without a look at all the logs.
    fn is_routine(&self, survey: &Survey, plan: &Plan) -> bool {
        let ledger = &self.session.ledger;
        let has_same_files = survey.logs.iter().zip(&plan.logs).all(|(log, plan)| {
            ledger.lineage(&log.log.key).is_some_and(|saved| {
                saved.keys().eq(plan.lineage.keys())
                    && saved.live == plan.lineage.live
                    && saved.targets == plan.lineage.targets
                    && plan.notices.is_empty()
            })
        });
        has_same_files
            && plan.cursors.iter().all(|(key, cursor)| {
                ledger.get(*key).is_some_and(|saved| {
                    saved.name == cursor.name
                        && saved.stat.inode == cursor.stat.inode
                        && saved.is_blank() == cursor.is_blank()
                })
            })
    }

    /// Whether the plan changes nothing, and has nothing to read.
    fn is_idle(&self, survey: &Survey, plan: &Plan) -> bool {
        let ledger = &self.session.ledger;
        let mut cursors = plan.cursors.iter();
        let mut logs = survey.logs.iter().zip(&plan.logs);
        // A file may have gone after its folder was listed, and its archive be out of view.
        survey
            .logs
            .iter()
            .all(|log| log.live.is_some() || !log.members.is_empty())
            && cursors.all(|(key, it)| it.is_settled() && ledger.get(*key) == Some(it))
            && logs.all(|(log, it)| ledger.lineage(&log.log.key) == Some(&it.lineage))
    }

    /// Looks again, to see that no file has come, gone or been renamed while the plan was made.
    fn still_holds(&mut self, pass: &Pass, survey: &Survey, plan: &Plan, first: usize) -> bool {
        let ledger = &self.session.ledger;
        let was_empty = |plan: &LogPlan| {
            let live = plan.lineage.live.and_then(|key| ledger.get(key));
            live.is_some_and(|cursor| cursor.is_blank())
        };
        let is_eventful = |it: &LogPlan| it.is_rotated || !it.notices.is_empty() || was_empty(it);
        let mut freshness = Freshness::Recent;
        if plan.logs.iter().any(is_eventful) {
            freshness = Freshness::Exact;
        }
        // A rotation that is written without a pause must not hold the log up for ever.
        let progress = &self.session.progress[first];
        let is_patient = self.is_patient(survey);
        let is_strict = |it: &Metadata| {
            let is_known = |key| ledger.cursor(key).stat.is_surely(&it.stat);
            progress.retries < QUICK_RETRIES
                || (is_patient && !ledger.on_inode(it.stat).any(is_known))
        };
        let relied_on = plan.relies_on.iter().map(|&it| survey.files[it].metadata);
        let relied_on = relied_on
            .filter(is_strict)
            .filter_map(|it| Some((it.id()?, it.stat)));
        let relied_on: HashMap<_, _> = relied_on.collect();
        let is_same = |(before, now): (&SeenFile, &SeenFile)| {
            let expected = now.metadata.id().and_then(|id| relied_on.get(&id));
            before.path == now.path
                && before.metadata.stat.identity(&now.metadata.stat) != Identity::Different
                && expected.is_none_or(|&stat| stat == now.metadata.stat)
        };

        let logs: Vec<_> = survey.logs.iter().map(|log| log.index).collect();
        let later = self.look(&logs, freshness);
        logs.iter().zip(later).all(|(&index, later)| {
            let (Some(before), Ok(later)) = (&pass.views[index], &later) else {
                return false;
            };
            let files = family(before, &self.session.ledger);
            let later_files = family(later, &self.session.ledger);
            before.chain == later.chain
                && files.len() == later_files.len()
                && files.into_iter().zip(later_files).all(is_same)
        })
    }

    /// Whether the plan would give a notice of a missing file, which a moment's wait and a wider
    /// look may spare.
    fn awaits_missing_file(&mut self, survey: &Survey, plan: &Plan) -> bool {
        let now = self.session.host.uptime();
        let mut waits = false;
        for (log, plan) in survey.logs.iter().zip(&plan.logs) {
            let progress = &mut self.session.progress[log.index];
            let is_lost = |it: &Notice| matches!(it, Notice::Gap | Notice::Moved { .. });
            let tells_of_absence = self.mode == Mode::Once && log.log.origin == Origin::Path;
            let has_loss = plan.notices.iter().any(is_lost);
            if has_loss || (tells_of_absence && log.live.is_none() && plan.is_rotated) {
                waits |= now < *progress.lacking_since.get_or_insert(now) + GAP_DELAY;
                waits |= has_loss && !std::mem::replace(&mut progress.hints.wants_strays, true);
            }
        }
        waits
    }

    /// Delivers a plan's notices, and then enters it in the ledger. Returns each log's steps.
    fn commit(&mut self, survey: &Survey, plan: Plan) -> Result<Vec<Vec<Step>>, Error> {
        let session = &mut *self.session;
        let delivery = self.delivery.get_mut();
        let has_notices = plan.logs.iter().any(|log| !log.notices.is_empty());
        let mut lineages = Vec::new();
        let mut steps = Vec::new();
        for (log, plan) in survey.logs.iter().zip(plan.logs) {
            let progress = &mut session.progress[log.index];
            if session.explains && !matches!(self.mode, Mode::Positioning(_)) {
                for explanation in &plan.explanations {
                    if !progress.explained.iter().any(|it| it.is_like(explanation)) {
                        delivery.send(&log.log.path, Event::Explained(explanation.clone()))?;
                    }
                }
                progress.explained = plan.explanations;
            }
            for notice in plan.notices {
                delivery.send(&log.log.path, Event::Notice(notice))?;
            }
            progress.hints.patterns.clear();
            progress.hints.wants_strays = false;
            progress.lacking_since = None;
            if plan.is_rotated {
                progress.rotated_at = Some(session.host.uptime());
            }
            lineages.push((log.log.key.clone(), Some(plan.lineage)));
            steps.push(plan.steps);
        }
        // Once the ledger has moved on, nothing would give these notices again.
        if has_notices {
            delivery.flush()?;
        }
        for (key, cursor) in plan.cursors {
            session.ledger.put_cursor(key, cursor);
        }
        session.ledger.put_lineages(lineages);
        Ok(steps)
    }
}

/// The file whose failure keeps a decision from being carried out. A decision that was made while
/// a file failed for a passing reason, such as a lack of descriptors, may be wrong.
fn failure(contents: DiskContents<'_>, decision: &Decision) -> Option<(usize, io::Error)> {
    use io::ErrorKind::{InvalidInput, PermissionDenied};

    contents.errors.into_iter().find(|(file, error)| {
        matches!(decision, Decision::Wait(Obstacle::Unreadable(it)) if it == file)
            || !matches!(error.kind(), PermissionDenied | InvalidInput)
    })
}

/// The files of a view whose coming or going could change a plan.
fn family<'v>(view: &'v View, ledger: &Ledger) -> Vec<&'v SeenFile> {
    let counts = |(file, nominee): &&(SeenFile, Nominee)| match nominee.name.likeness {
        _ if file.held.is_some() => true,
        Likeness::Unlikely => false,
        // Another log's view, from a moment later, may lack it.
        Likeness::Unrelated => ledger.on_inode(file.metadata.stat).next().is_some(),
        _ => true,
    };
    let members = view.members.iter().filter(counts);
    members.map(|(file, _)| file).chain(&view.live).collect()
}
