//! Decides which files one log reads, and in what order.

use std::collections::HashSet;
use std::vec::Vec;

use super::cursors::Cursors;
use super::evidence::{Evidence, History};
use super::findings::Findings;
use super::lessons::is_handed_over;
use super::reasons::{Explanation, Reason, Role, Treatment};
use super::{LogPlan, Obstacle, Step};
use crate::logfile::discover::{Likeness, Member, Origin, SurveyedLog};
use crate::logfile::ledger::{FileKey, Hash, Lineage, Status, StoredPath};
use crate::logfile::notice::Notice;

/// A rotator that gives each file a random name teaches a useless pattern each time.
const PATTERNS_KEPT: usize = 8;

pub struct LogPlanner<'p, 'a> {
    pub evidence: &'p mut Evidence<'a>,
    pub findings: &'p Findings,
    pub cursors: &'p mut Cursors,
    pub log: &'a SurveyedLog,
    pub history: History<'a>,
    /// The file under the log's name, unless it only repeats another.
    pub live: Option<usize>,
    /// Where the file is that was live at the last pass.
    pub last_live: Option<usize>,
    pub is_rotated: bool,
    /// The members that the log has not read before and now does, oldest first.
    pub new: Vec<&'a Member>,
    pub notices: Vec<Notice>,
    pub told: Vec<Hash>,
}

impl<'p, 'a> LogPlanner<'p, 'a> {
    pub fn new(
        evidence: &'p mut Evidence<'a>,
        findings: &'p Findings,
        cursors: &'p mut Cursors,
        log: usize,
    ) -> Self {
        let log = &evidence.survey.logs[log];
        let history = evidence.history(log);
        let last_live = history.lineage.live.and_then(|key| findings.file_of(key));
        Self {
            live: log
                .live
                .filter(|&it| cursors.get(it).status != Status::Copy),
            is_rotated: !history.is_first_sight && (last_live.is_none() || last_live != log.live),
            new: Vec::new(),
            notices: Vec::new(),
            told: Vec::new(),
            evidence,
            findings,
            cursors,
            log,
            history,
            last_live,
        }
    }

    /// `rotations` has the files that earlier logs of the survey read as rotations, and gets this
    /// log's.
    pub fn plan(mut self, rotations: &mut HashSet<usize>) -> Result<LogPlan, Obstacle> {
        let saved = self.history.lineage.clone();
        let own = saved
            .files
            .iter()
            .filter_map(|&key| self.findings.file_of(key));
        let own: HashSet<_> = own.collect();
        let mut treatments = Vec::new();
        for member in &self.log.members {
            // A log that is named like a rotation reads only its own archive, if no other does.
            let is_archive = is_own_archive(member);
            let is_left = self.log.is_rotation && (!is_archive || rotations.contains(&member.file));
            let treatment = self.treat(member, own.contains(&member.file), is_left);
            if treatment == Treatment::Rotation && !own.contains(&member.file) {
                self.new.push(member);
            }
            treatments.push(treatment);
        }
        self.check_readable()?;
        self.findings.sort(self.evidence, self.log, &mut self.new);

        // With no trace of any file, the log may only be out of reach for the moment.
        let has_trace = self.log.live.is_some() || !own.is_empty() || !self.new.is_empty();
        let is_out_of_reach =
            self.log.live.is_none() && self.last_live.is_none() && self.new.is_empty();
        if is_out_of_reach && saved.live.is_some() && !self.log.is_rotation && !has_trace {
            return Ok(LogPlan {
                lineage: saved.into_owned(),
                steps: Vec::new(),
                notices: Vec::new(),
                is_rotated: false,
                explanations: Vec::new(),
            });
        }
        if is_out_of_reach {
            self.is_rotated = false;
        }
        let treated: Vec<_> = self.log.members.iter().zip(treatments).collect();
        self.warn(&treated);
        let mut steps = self.steps(&treated, is_out_of_reach);
        self.check_notices()?;
        let lineage = self.next_lineage(&steps, &treated, is_out_of_reach);

        let is_left = self.live.is_some_and(|live| rotations.contains(&live));
        for step in &mut steps {
            if step.file != self.live {
                rotations.extend(step.file);
            } else if is_left {
                step.file = None;
            }
        }
        Ok(LogPlan {
            explanations: self.explain(&treated, is_left),
            notices: self.notices,
            is_rotated: self.is_rotated && lineage.live != saved.live,
            lineage,
            steps,
        })
    }

    fn treat(&mut self, member: &Member, is_own: bool, is_left: bool) -> Treatment {
        let file = member.file;
        let cursor = self.cursors.get(file);
        let is_named = self.evidence.survey.files[file].is_named;
        let is_certain = member.name.likeness == Likeness::Certain;
        if self.findings.role(file) == Role::Unfinished {
            return Treatment::JudgedLater;
        }
        if cursor.status == Status::Copy {
            return Treatment::Repeats;
        }
        if is_left || is_handed_over(self.evidence, self.log, member) {
            return Treatment::LeftToOtherLog;
        }
        if is_own && cursor.is_read() {
            return Treatment::Rotation;
        }
        if self.findings.is_new(file) {
            return self.treat_new(member);
        }
        if cursor.is_read() || is_named {
            // Another log has begun it. That may be a link to this one, which is not named now.
            let is_wanted = is_certain && !is_named && !self.history.is_first_sight;
            if !is_wanted {
                return Treatment::LeftToOtherLog;
            }
            if cursor.is_settled() {
                return Treatment::Adopted;
            }
            return Treatment::Rotation;
        }
        if cursor.offset == cursor.read.len && !cursor.is_blank() {
            return Treatment::OlderThanFirstRun;
        }
        // If the log has had no file so far, its writer was still in the one that has grown.
        let had_no_file = self.history.lineage.files.is_empty();
        let is_wanted = is_certain || (had_no_file && self.evidence.is_eligible(self.log, member));
        if is_wanted && !cursor.is_blank() && !self.history.is_first_sight {
            return Treatment::Rotation;
        }
        pass_over(member)
    }

    fn treat_new(&mut self, member: &Member) -> Treatment {
        let stat = self.evidence.stat(member.file);
        let is_named = self.evidence.survey.files[member.file].is_named;
        let is_certain = member.name.likeness == Likeness::Certain;
        let treatment = if member.name.likeness == Likeness::Unrelated {
            Treatment::NotNamedLikeRotation
        } else if self.history.is_first_sight || self.was_there_unseen(member) {
            Treatment::OlderThanFirstRun
        } else if self.is_rotated && self.evidence.is_eligible(self.log, member) {
            Treatment::Rotation
        } else if !is_certain || is_named {
            pass_over(member)
        } else if stat.is_well_before(self.history.since) {
            Treatment::OlderThanPosition
        } else {
            Treatment::Rotation
        };
        if is_named && treatment != Treatment::Rotation {
            return Treatment::LeftToOtherLog;
        }
        if matches!(
            treatment,
            Treatment::OlderThanFirstRun | Treatment::OlderThanPosition
        ) {
            self.cursors.mark_old(member.file);
        }
        treatment
    }

    /// Whether a file that the last pass did not look at is from before that pass.
    fn was_there_unseen(&mut self, member: &Member) -> bool {
        let stat = self.evidence.stat(member.file);
        // A glob finds an archive as soon as it has its name, however old its content is.
        let changed = self.evidence.survey.files[member.file].metadata.changed;
        let is_found_by_glob = self.log.log.series().is_some() && !self.log.is_rotation;
        if is_found_by_glob && is_own_archive(member) && changed > self.history.since {
            return false;
        }
        // It may have been compressed or touched since, but still comes before the last live file.
        let precedes_last_live = self.history.is_new_scope
            && self.is_rotated
            && (self.last_live).is_some_and(|it| stat.modified < self.evidence.stat(it).modified)
            && (self.evidence.is_archive(member.file) || member.name.likeness != Likeness::Certain)
            && self.history.since == self.history.lineage.written;
        self.history.was_out_of_view(member, stat) || precedes_last_live
    }

    fn next_lineage(
        &mut self,
        steps: &[Step],
        treated: &[(&Member, Treatment)],
        is_out_of_reach: bool,
    ) -> Lineage {
        let looked_for = self.others_to_look_for(treated);
        let saved = &self.history.lineage;
        let files: Vec<_> = steps.iter().map(|step| step.key).collect();
        let own: HashSet<_> = files.iter().collect();
        let is_remembered = |(member, treatment): &&(&Member, Treatment)| match treatment {
            Treatment::JudgedLater => false,
            Treatment::Repeats => true,
            // It is judged afresh once it can be read.
            Treatment::NamedLikeOtherLog if self.findings.is_new(member.file) => {
                self.evidence.is_readable(member.file)
            }
            _ => member.name.likeness != Likeness::Unrelated,
        };
        let mut others: Vec<FileKey> = (treated.iter())
            .filter(is_remembered)
            .map(|(member, _)| member.file)
            .chain(
                self.log
                    .live
                    .filter(|&it| self.findings.role(it) != Role::Unfinished),
            )
            .map(|file| self.cursors.key(file))
            .filter(|key| !own.contains(key))
            .collect();
        others.extend(looked_for);
        others.sort_unstable();

        // Where a link used to lead is remembered until all that lies there has been read.
        let chain = self
            .log
            .chain
            .iter()
            .filter(|it| ***it != *self.log.log.key);
        let mut targets: Vec<_> = chain.map(|place| StoredPath(place.clone())).collect();
        let is_unread = |file| Some(file) != self.live && !self.cursors.get(file).is_settled();
        if self.live.is_none()
            || self.is_rotated
            || steps.iter().filter_map(|it| it.file).any(is_unread)
        {
            let former = saved
                .targets
                .iter()
                .filter(|it| !self.log.chain.contains(&it.0));
            targets.extend(former.cloned());
        }
        let patterns = &self.log.patterns;
        let live = self.live.map(|live| self.cursors.key(live));
        Lineage {
            live: live.or(saved.live.filter(|it| is_out_of_reach && own.contains(it))),
            written: (self.live).map_or(saved.written, |live| self.evidence.stat(live).modified),
            patterns: patterns[patterns.len().saturating_sub(PATTERNS_KEPT)..].into(),
            told: std::mem::take(&mut self.told),
            scope: Some(self.log.scope),
            is_matched: self.log.log.origin != Origin::Path,
            files,
            others,
            targets,
        }
    }

    /// The files that the log did not read and that are gone, if a later member that cannot be judged
    /// yet may be an archive of theirs.
    fn others_to_look_for(&mut self, treated: &[(&Member, Treatment)]) -> Vec<FileKey> {
        let mut gone = self.history.lineage.others.clone();
        gone.retain(|&key| self.findings.file_of(key).is_none());
        if gone.is_empty() {
            return gone;
        }
        let mut newest = None;
        for &(member, treatment) in treated {
            let is_unjudged = match treatment {
                Treatment::JudgedLater => self.findings.reason(member.file) != Reason::StillEmpty,
                Treatment::NamedLikeOtherLog => {
                    self.findings.is_new(member.file) && !self.evidence.is_readable(member.file)
                }
                _ => false,
            };
            if is_unjudged {
                newest = newest.max(Some(self.evidence.stat(member.file).latest_write()));
            }
        }
        gone.retain(|&key| Some(self.evidence.ledger.cursor(key).stat.modified) <= newest);
        gone
    }

    fn explain(&self, treated: &[(&Member, Treatment)], is_live_left: bool) -> Vec<Explanation> {
        let live = self.log.live.map(|file| match self.findings.role(file) {
            Role::Unfinished => (file, Treatment::JudgedLater),
            _ if self.live.is_none() => (file, Treatment::Repeats),
            _ if is_live_left => (file, Treatment::LeftToOtherLog),
            _ => (file, Treatment::Live),
        });
        let members = treated.iter().map(|&(member, it)| (member.file, it));
        let files = &self.evidence.survey.files;
        let explain = |(file, treatment): (usize, Treatment)| {
            let cursor = self.cursors.get(file);
            let has_grown = !cursor.is_archive && cursor.stat.size > cursor.read.len;
            Explanation {
                path: files[file].path.clone(),
                reason: self.findings.reason(file),
                original: match self.findings.role(file) {
                    Role::Copy(source) => Some(files[source].path.to_path_buf()),
                    _ => None,
                },
                offset: (!cursor.is_settled() || has_grown).then_some(cursor.offset),
                treatment,
            }
        };
        members.chain(live).map(explain).collect()
    }
}

/// Whether it has the log's name and an ending, as `app.log.gz` has.
fn is_own_archive(member: &Member) -> bool {
    member.name.likeness == Likeness::Certain && member.name.numbers.is_empty()
}

fn pass_over(member: &Member) -> Treatment {
    if member.name.likeness <= Likeness::Doubtful {
        return Treatment::NamedLikeOtherLog;
    }
    Treatment::NotNamedLikeRotation
}
