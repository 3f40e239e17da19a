//! Decides which files one log reads, and in what order.

use std::collections::HashSet;
use std::vec::Vec;

use super::cursors::Cursors;
use super::evidence::{Evidence, History};
use super::identify::Findings;
use super::reasons::{Explanation, Reason, Role, Treatment};
use super::{LogPlan, Obstacle, Step};
use crate::logfile::discover::{
    Likeness, Member, Origin, SurveyedLog, fits_pattern, name_of, pattern_of_rotation,
};
use crate::logfile::ledger::{FileKey, Hash, Lineage, Status, StoredName, StoredPath};
use crate::logfile::notice::Notice;

/// How many files are remembered after they have gone, in case they come back.
const MISSING_KEPT: usize = 4;

/// A rotator that gives each file a random name teaches a useless pattern each time.
const PATTERNS_KEPT: usize = 8;

/// The patterns of the new names under which the logs' files, or archives of them, have turned up.
pub fn lessons(evidence: &mut Evidence<'_>, findings: &Findings) -> Vec<(usize, StoredName)> {
    let mut lessons: Vec<(usize, StoredName)> = Vec::new();
    let mut taught = HashSet::new();
    for (index, log) in evidence.survey.logs.iter().enumerate() {
        let Some(lineage) = evidence.ledger.lineage(&log.log.key) else {
            continue;
        };
        for member in log.members.iter().filter(|_| !log.is_rotation) {
            let file = &evidence.survey.files[member.file];
            let name = name_of(&file.path);
            let original = match findings.role(member.file) {
                Role::Copy(source) if Some(source) != log.live => findings.role(source),
                role => role,
            };
            let Role::Known(key) = original else { continue };
            if *name == evidence.ledger.cursor(key).name.0
                || !lineage.files.contains(&key)
                || file.is_nameless
                || lineage.targets.iter().any(|target| *target.0 == *file.path)
                || log.patterns.iter().any(|it| fits_pattern(&it.0, &name))
                || is_handed_over(evidence, log, member)
            {
                continue;
            }
            let target = name_of(&log.chain[log.chain.len() - 1]);
            let pattern = pattern_of_rotation(&target, &name).map(StoredName);
            let is_news = |it: &StoredName| {
                let says_more = it.0.contains(&b'#') || member.name.likeness > Likeness::Listed;
                says_more && !log.patterns.contains(it)
            };
            // Of several logs that are each other's rotations, only the first one learns that.
            if let Some(pattern) = pattern.filter(is_news)
                && taught.insert(pattern.clone())
            {
                lessons.push((index, pattern));
            }
        }
    }
    lessons
}

/// Whether a glob's log has merely been renamed to another log.
fn is_handed_over(evidence: &Evidence<'_>, log: &SurveyedLog, member: &Member) -> bool {
    log.log.origin != Origin::Path
        && log.live.is_none()
        && member.name.likeness == Likeness::Unrelated
        && evidence.survey.files[member.file].is_named
}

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
            let is_archive =
                member.name.likeness == Likeness::Certain && member.name.numbers.is_empty();
            let is_left = self.log.is_rotation && (!is_archive || rotations.contains(&member.file));
            let treatment = self.treat(member, own.contains(&member.file), is_left);
            if treatment == Treatment::Rotation && !own.contains(&member.file) {
                self.new.push(member);
            }
            treatments.push(treatment);
        }
        self.check_readable()?;
        let earlier = self.findings.earlier(self.evidence, self.log);
        self.evidence.sort(&mut self.new, &earlier);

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
        if is_certain && !cursor.is_blank() && !self.history.is_first_sight {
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
        // It may have been compressed or touched since, but still comes before the last live file.
        let precedes_last_live = self.history.is_new_scope
            && self.is_rotated
            && (self.last_live).is_some_and(|it| stat.modified < self.evidence.stat(it).modified)
            && (self.evidence.is_archive(member.file) || member.name.likeness != Likeness::Certain)
            && self.history.since == self.history.lineage.written;
        self.history.was_out_of_view(member, stat) || precedes_last_live
    }

    /// A new file that cannot be read may be the one that was being read, and one that is known
    /// only by its inode may have been emptied since. An old file holds nothing up.
    fn check_readable(&mut self) -> Result<(), Obstacle> {
        let evidence = &mut *self.evidence;
        let since = self.history.since;
        (self.new)
            .retain(|it| evidence.stat(it.file).modified >= since || evidence.is_readable(it.file));
        let mut needed: Vec<_> = self.new.iter().map(|member| member.file).collect();
        let may_be_copy =
            |it: &Member| it.name.likeness <= Likeness::Doubtful && self.findings.is_new(it.file);
        if self.is_rotated || self.log.members.iter().any(may_be_copy) {
            needed.extend(self.live.filter(|_| self.history.lineage.live.is_some()));
        }
        match needed.into_iter().find(|&file| !evidence.is_readable(file)) {
            Some(file) => Err(Obstacle::Unreadable(file)),
            None => Ok(()),
        }
    }

    /// The log's files in the order of their writing.
    fn steps(&mut self, treated: &[(&Member, Treatment)], is_out_of_reach: bool) -> Vec<Step> {
        let with = |wanted| {
            treated
                .iter()
                .filter(move |it| it.1 == wanted)
                .map(|it| it.0.file)
        };
        let dropped: HashSet<_> = with(Treatment::LeftToOtherLog)
            .chain(with(Treatment::Repeats))
            .collect();
        let mut steps: Vec<_> = with(Treatment::Adopted)
            .map(|file| self.step(file))
            .collect();
        let saved = self.history.lineage.clone();
        for &key in &saved.files {
            match self.findings.file_of(key) {
                file if self.log.is_rotation
                    && file.and_then(|it| self.log.member(it)).is_none() => {}
                Some(file) if dropped.contains(&file) => {}
                Some(file) => steps.push(self.step(file)),
                None if is_out_of_reach && saved.live == Some(key) => {
                    steps.push(Step { key, file: None })
                }
                None => {
                    self.note_loss(key);
                    steps.push(Step { key, file: None });
                }
            }
        }
        let mut seen = HashSet::new();
        steps.retain(|step| seen.insert(step.key));
        let mut excess =
            (steps.iter().filter(|it| it.file.is_none()).count()).saturating_sub(MISSING_KEPT);
        steps.retain(|step| {
            let is_forgotten = step.file.is_none() && excess > 0 && saved.live != Some(step.key);
            excess -= usize::from(is_forgotten);
            !is_forgotten
        });

        let mut new: Vec<_> = self.new.iter().map(|member| member.file).collect();
        new.iter().for_each(|&file| self.cursors.claim(file));
        // A live file that was empty may have been copied and emptied before it was renamed.
        let was_empty = saved
            .live
            .is_some_and(|key| self.evidence.ledger.cursor(key).is_blank());
        let renamed = self.last_live.filter(|_| was_empty && self.is_rotated);
        if let Some(renamed) = renamed.filter(|&it| self.findings.reason(it) == Reason::SameInode)
            && !self.evidence.survey.files[renamed].is_nameless
            && let Some(at) = steps.iter().position(|step| step.file == Some(renamed))
        {
            let written = self.evidence.stat(renamed).modified;
            let is_copy = |file: &mut usize| self.evidence.stat(*file).latest_write() < written;
            let copies: Vec<_> = new.extract_if(.., is_copy).collect();
            steps.splice(at..at, copies.into_iter().map(|file| self.step(file)));
        }
        let Some(live) = self.live else {
            steps.extend(new.iter().map(|&file| self.step(file)));
            return steps;
        };
        self.cursors.claim_whole(live);
        let (after, before): (Vec<_>, Vec<_>) =
            new.iter().partition(|&&it| self.follows_live(it, live));
        // The live file keeps its place while the writer is in a file that it went on to.
        let place = steps.iter().position(|step| step.file == Some(live));
        let is_newer = |step: &Step| step.file.is_some_and(|it| self.is_newer(it, live));
        if !self.is_rotated && place.is_some_and(|place| steps[place..].iter().any(is_newer)) {
            steps.extend(new.iter().map(|&file| self.step(file)));
            return steps;
        }
        steps.retain(|step| step.file != Some(live));
        let rest = before.into_iter().chain([live]).chain(after);
        steps.extend(rest.map(|file| self.step(file)));
        steps
    }

    fn step(&self, file: usize) -> Step {
        Step {
            key: self.cursors.key(file),
            file: Some(file),
        }
    }

    fn is_newer(&self, file: usize, other: usize) -> bool {
        self.evidence.stat(file).modified > self.evidence.stat(other).modified
    }

    /// Whether the writer has gone on from the live file to this new one, as in a ring of files.
    /// Otherwise a rotation comes before the live file whatever its time is.
    fn follows_live(&self, file: usize, live: usize) -> bool {
        let ledger = self.evidence.ledger;
        let cursor = self.cursors.get(file);
        let mut on_inode = ledger.on_inode(cursor.stat);
        let is_reused = on_inode.any(|key| ledger.cursor(key).name == cursor.name);
        let had_no_file = self.history.lineage.files.is_empty();
        let is_part_of_target = self.log.chain.len() > 1 && self.last_live_kept_its_name();
        self.is_newer(file, live)
            && !cursor.is_archive
            && (!self.is_rotated || is_reused || had_no_file || is_part_of_target)
    }

    fn last_live_kept_its_name(&self) -> bool {
        let targets = &self.history.lineage.targets;
        let path = self
            .last_live
            .map(|it| &*self.evidence.survey.files[it].path);
        targets.iter().any(|target| Some(&*target.0) == path)
    }

    fn next_lineage(
        &mut self,
        steps: &[Step],
        treated: &[(&Member, Treatment)],
        is_out_of_reach: bool,
    ) -> Lineage {
        let saved = &self.history.lineage;
        let files: Vec<_> = steps.iter().map(|step| step.key).collect();
        let own: HashSet<_> = files.iter().collect();
        let mut others: Vec<FileKey> = (treated.iter())
            .filter(|(member, treatment)| {
                *treatment != Treatment::JudgedLater && member.name.likeness != Likeness::Unrelated
                    || *treatment == Treatment::Repeats
            })
            .map(|(member, _)| member.file)
            .chain(
                self.log
                    .live
                    .filter(|&it| self.findings.role(it) != Role::Unfinished),
            )
            .map(|file| self.cursors.key(file))
            .filter(|key| !own.contains(key))
            .collect();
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

fn pass_over(member: &Member) -> Treatment {
    if member.name.likeness <= Likeness::Doubtful {
        return Treatment::NamedLikeOtherLog;
    }
    Treatment::NotNamedLikeRotation
}
