//! Puts a log's known files, its new rotations and its live file in one sequence.

use std::collections::HashSet;
use std::vec::Vec;

use super::Step;
use super::lineage::LogPlanner;
use super::reasons::{Reason, Role, Treatment};
use crate::logfile::discover::Member;

/// How many files are remembered after they have gone, in case they come back.
const MISSING_KEPT: usize = 4;

impl LogPlanner<'_, '_> {
    /// The log's files in the order of their writing.
    pub(super) fn steps(
        &mut self,
        treated: &[(&Member, Treatment)],
        is_out_of_reach: bool,
    ) -> Vec<Step> {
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
        if let Some(last_live) = self.last_live.filter(|_| self.is_rotated)
            && let Some(at) = steps.iter().position(|step| step.file == Some(last_live))
        {
            let older = new.extract_if(.., |&mut file| self.precedes_last_live(file, last_live));
            steps.splice(at..at, older.map(|file| self.step(file)));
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

    /// Whether a file that the log has not read so far was written before the last live one.
    fn precedes_last_live(&self, file: usize, last_live: usize) -> bool {
        if let Role::Known(key) = self.findings.role(file) {
            // It was there while the other was still live.
            return self.evidence.ledger.cursor(key).read == self.cursors.get(file).read;
        }
        // A live file that was empty may have been copied and emptied before it was renamed.
        self.live_cursor().is_some_and(|cursor| cursor.is_blank())
            && self.findings.reason(last_live) == Reason::SameInode
            && !self.evidence.survey.files[last_live].is_nameless
            && self.evidence.stat(file).latest_write() < self.evidence.stat(last_live).modified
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
}
