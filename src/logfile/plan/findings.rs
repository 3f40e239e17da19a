//! What each file of a survey is.

use std::collections::HashMap;
use std::time::Duration;
use std::vec;
use std::vec::Vec;

use super::evidence::Evidence;
use super::order::{Direction, Ordered, sort_oldest_first};
use super::reasons::{Reason, Role};
use crate::logfile::discover::{Member, SurveyedLog};
use crate::logfile::ledger::{FileKey, Status};

pub struct Findings {
    roles: Vec<(Role, Reason)>,
    files: HashMap<FileKey, usize>,
}

impl Findings {
    pub fn new(files: usize) -> Self {
        Self {
            roles: vec![(Role::New, Reason::NoCursorFits); files],
            files: HashMap::new(),
        }
    }

    /// Format 2 had a cursor for each log. This one yields to the cursor that the file has.
    pub fn merge(&mut self, key: FileKey, file: usize) {
        self.files.insert(key, file);
    }

    pub fn role(&self, file: usize) -> Role {
        self.roles[file].0
    }

    pub fn reason(&self, file: usize) -> Reason {
        self.roles[file].1
    }

    pub fn is_new(&self, file: usize) -> bool {
        self.role(file) == Role::New
    }

    /// `None` if the cursor is lost.
    pub fn file_of(&self, key: FileKey) -> Option<usize> {
        self.files.get(&key).copied()
    }

    pub fn has_copy(&self, file: usize) -> bool {
        self.roles.iter().any(|&(role, _)| role == Role::Copy(file))
    }

    pub fn set(&mut self, file: usize, role: Role, reason: Reason) {
        self.roles[file] = (role, reason);
        if let Role::Known(key) = role {
            self.files.insert(key, file);
        }
    }

    /// The members of a log that have no role yet.
    pub fn new_members<'a>(&self, log: &'a SurveyedLog) -> Vec<&'a Member> {
        log.members
            .iter()
            .filter(|it| self.is_new(it.file))
            .collect()
    }

    /// Sorts some of a log's members by when they were written.
    pub fn sort<'a>(
        &self,
        evidence: &mut Evidence<'_>,
        log: &'a SurveyedLog,
        members: &mut Vec<&'a Member>,
    ) {
        if members.len() < 2 {
            return;
        }
        let earlier = self.earlier(evidence, log);
        // Where a higher count is older, the newest is 0 or 1, or 2 while they are renamed in turn.
        let has_lowest_count = |member: &Member| {
            let is_just_renamed = evidence.was_changed_within(member.file, Duration::ZERO);
            let lowest = 1 + u64::from(is_just_renamed);
            member.name.is_counted && member.name.numbers.last().is_some_and(|&it| it <= lowest)
        };
        let guess = if log.members.iter().any(has_lowest_count) {
            Direction::Falling
        } else {
            Direction::Rising
        };
        let survey = evidence.survey;
        let describe = |member: &'a Member, is_archive| Ordered {
            item: member,
            stat: survey.files[member.file].metadata.stat,
            name: &member.name,
            is_archive,
        };
        let earlier: Vec<_> = earlier.iter().map(|it| describe(it, false)).collect();
        let new = members
            .iter()
            .map(|it| describe(it, evidence.is_archive(it.file)));
        *members = sort_oldest_first(new.collect(), &earlier, guess);
    }

    /// The members whose order is known, oldest first: those that the log has read, or else the
    /// newest of those from before its first run.
    pub fn earlier<'a>(&self, evidence: &Evidence<'_>, log: &'a SurveyedLog) -> Vec<&'a Member> {
        let Some(lineage) = evidence.ledger.lineage(&log.log.key) else {
            return Vec::new();
        };
        let member = |&key: &FileKey| {
            let is_telling = !evidence.ledger.cursor(key).is_blank() || lineage.live == Some(key);
            log.member(self.file_of(key).filter(|_| is_telling)?)
        };
        let is_skipped = |key: &&FileKey| evidence.ledger.cursor(**key).status != Status::Copy;
        let skipped = lineage.others.iter().filter(is_skipped).filter_map(member);
        let newest = (skipped.filter(|it| it.name.is_plausible()))
            .max_by_key(|it| evidence.stat(it.file).modified);
        let read = lineage.files.iter().filter_map(member);
        newest.into_iter().chain(read).collect()
    }
}
