//! Finds the file of each cursor. It may have been renamed, copied or compressed since.
//!
//! The strongest evidence is used first, and a file goes to one cursor only. Equal content alone
//! proves little: files may begin with the same header, or hold the same lines day after day.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::vec::Vec;

use super::Obstacle;
use super::evidence::Evidence;
use super::findings::Findings;
use super::reasons::{Reason, Role};
use crate::logfile::discover::{Member, Name, SurveyedLog, is_temporary, name_of};
use crate::logfile::host::Identity;
use crate::logfile::ledger::{FileCursor, FileKey, Status};

/// Files this long are not equal by chance. Short logs often are.
const CONVINCING_LEN: u64 = 1024;

pub struct Identifier<'i, 'a> {
    pub evidence: &'i mut Evidence<'a>,
    pub findings: Findings,
    /// The logs among whose members each cursor's file may be.
    pub homes: BTreeMap<FileKey, Vec<&'a SurveyedLog>>,
    /// The cursors of the files that were live, with a log whose name led there.
    pub were_live: BTreeMap<FileKey, &'a SurveyedLog>,
}

pub fn identify(evidence: &mut Evidence<'_>) -> Result<Findings, Obstacle> {
    let survey = evidence.survey;
    let mut identifier = Identifier::new(evidence);
    for file in 0..survey.files.len() {
        identifier.find_by_inode(file);
    }
    for log in &survey.logs {
        identifier.find_copies_of_rotations(log);
    }
    for key in identifier.lost() {
        identifier.find_by_time(key);
    }
    for log in survey.logs.iter().filter(|log| !log.is_rotation) {
        identifier.find_copies_of_live(log)?;
    }
    for key in identifier.lost() {
        if let Some(&log) = identifier.were_live.get(&key) {
            identifier.find_last_live(key, log);
        }
        if identifier.is_lost(key) {
            identifier.find_by_content(key);
        }
    }
    for (key, log) in identifier.were_live.clone() {
        identifier.check_for_truncation(key, log);
        identifier.check_for_backup(key, log);
    }
    identifier.pass_cursors_to_copies()?;
    for log in &survey.logs {
        identifier.find_unverifiable_archives(log);
        identifier.wait_for_unfinished(log)?;
        identifier.wait_for_unreadable(log)?;
        identifier.find_copies_just_begun(log);
    }
    identifier.find_repacked();
    Ok(identifier.findings)
}

impl<'i, 'a> Identifier<'i, 'a> {
    fn new(evidence: &'i mut Evidence<'a>) -> Self {
        let ledger = evidence.ledger;
        let mut homes: BTreeMap<_, Vec<_>> = BTreeMap::new();
        let mut were_live = BTreeMap::new();
        for log in &evidence.survey.logs {
            // A link and its target are two logs with the same files. Either may have come
            // further, in a run that did not name the other.
            let target = &log.chain[log.chain.len() - 1];
            let own = ledger.lineage(&log.log.key);
            let on_inode = log
                .live
                .iter()
                .flat_map(|&it| ledger.on_inode(evidence.stat(it)));
            let last = own.and_then(|own| own.files.last().copied());
            let sharing = on_inode.chain(last).flat_map(|key| ledger.owners(key));
            let links = (sharing.filter_map(|other| ledger.lineage(other)))
                .filter(|other| other.targets.iter().any(|it| it.0 == *target));
            let targets = log.chain[1..].iter().filter_map(|it| ledger.lineage(it));
            for lineage in own.into_iter().chain(links).chain(targets) {
                for key in lineage.keys() {
                    homes.entry(key).or_default().push(log);
                }
                if let Some(live) = lineage.live.filter(|_| !log.is_rotation) {
                    were_live.entry(live).or_insert(log);
                }
            }
            let relatives = log.relatives.iter().filter_map(|it| ledger.lineage(it));
            for key in relatives.filter_map(|lineage| lineage.live) {
                homes.entry(key).or_default().push(log);
            }
        }
        Self {
            findings: Findings::new(evidence.survey.files.len()),
            evidence,
            homes,
            were_live,
        }
    }

    pub fn cursor(&self, key: FileKey) -> &'a FileCursor {
        self.evidence.ledger.cursor(key)
    }

    pub fn is_lost(&self, key: FileKey) -> bool {
        self.findings.file_of(key).is_none()
    }

    /// The lost cursors, longest first: a file that fits a long one may also fit a short one, such
    /// as that of a header alone.
    pub fn lost(&self) -> Vec<FileKey> {
        let mut lost: Vec<_> = self
            .homes
            .keys()
            .copied()
            .filter(|&it| self.is_lost(it))
            .collect();
        lost.sort_by_key(|key| {
            let was_live = self.were_live.contains_key(key);
            Reverse((self.cursor(*key).read.len, was_live))
        });
        lost
    }

    /// The files without a role that may be this cursor's: first the one on its inode.
    fn candidates(&self, key: FileKey) -> Vec<(usize, Option<&'a Member>, &'a SurveyedLog)> {
        let cursor = self.cursor(key);
        let is_on_inode = |file: usize| self.evidence.identity(cursor, file) != Identity::Different;
        let mut candidates = Vec::new();
        for &log in &self.homes[&key] {
            let members = self.findings.new_members(log).into_iter();
            let members = members.filter(|it| !self.evidence.survey.files[it.file].is_nameless);
            let members = members.filter(|it| !self.evidence.is_named_as_others(it));
            candidates.extend(members.map(|member| (member.file, Some(member), log)));
            let live = log
                .live
                .filter(|&it| self.findings.is_new(it) && is_on_inode(it));
            candidates.extend(live.map(|file| (file, None, log)));
        }
        candidates
            .sort_by_key(|&(file, ..)| (!is_on_inode(file), self.evidence.stat(file).modified));
        candidates
    }

    /// Finds a rotation that was compressed or copied with its time kept. Only files that are older
    /// than the last live one are tried, as those cannot be new rotations.
    fn find_by_time(&mut self, key: FileKey) {
        let cursor = self.cursor(key);
        for (file, _, log) in self.candidates(key) {
            let stat = self.evidence.stat(file);
            let lineage = self.evidence.ledger.lineage(&log.log.key);
            if !stat.has_time_of(&cursor.stat)
                || lineage.is_none_or(|it| stat.modified >= it.written)
            {
                continue;
            }
            let is_same = if cursor.is_blank() {
                // It could not be read, or format 1 knew it by its stat alone.
                cursor.stat.size > 0
                    && !cursor.is_archive
                    && (!cursor.is_read() || !stat.has_coarse_time())
            } else {
                // A file that cannot be compared is told by a time that no other is likely to have.
                let is_time_enough = cursor.is_settled() && !stat.has_coarse_time();
                self.evidence.is_whole_of(file, cursor)
                    || (is_time_enough && !self.evidence.is_readable(file))
            };
            if is_same {
                return self.findings.set(file, Role::Known(key), Reason::SameTime);
            }
        }
    }

    fn find_by_content(&mut self, key: FileKey) {
        let cursor = self.cursor(key);
        if cursor.is_blank() {
            return;
        }
        let mut fitting = self.candidates(key);
        fitting.retain(|&(file, ..)| self.evidence.fits(file, cursor));
        if fitting.is_empty() {
            return;
        }
        let newest: Vec<_> = self.homes[&key]
            .iter()
            .flat_map(|log| self.newest_files(log))
            .collect();
        for &(file, member, log) in &fitting {
            // If another file starts the same way, this is a header, and shows nothing.
            let mut others = newest.iter().copied().chain(fitting.iter().map(|it| it.0));
            let is_header = others.any(|it| it != file && self.evidence.fits(it, cursor));

            let is_same = if self.evidence.is_whole_of(file, cursor) {
                self.evidence.stat(file).has_time_of(&cursor.stat)
                    || !self.evidence.matters(file, cursor.read.len)
                    || (!is_header && self.may_have_become(cursor, file, member, log))
            } else {
                !is_header
                    && cursor.status != Status::Copy
                    && self.may_have_become(cursor, file, member, log)
            };
            if is_same {
                return self
                    .findings
                    .set(file, Role::Known(key), Reason::SameContent);
            }
        }
    }

    /// The log's live file, the one that was live at the last pass, and its newest known member.
    fn newest_files(&self, log: &SurveyedLog) -> impl Iterator<Item = usize> + use<> {
        let lineage = self.evidence.ledger.lineage(&log.log.key);
        let last_live = lineage.and_then(|it| self.findings.file_of(it.live?));
        let newest_known = self.findings.earlier(self.evidence, log).pop();
        [log.live, last_live, newest_known.map(|it| it.file)]
            .into_iter()
            .flatten()
    }

    /// Whether anything but its content suggests that a file is the cursor's.
    fn may_have_become(
        &mut self,
        cursor: &FileCursor,
        file: usize,
        member: Option<&Member>,
        log: &SurveyedLog,
    ) -> bool {
        let evidence = &mut *self.evidence;
        let history = evidence.history(log);
        let is_on_inode = evidence.identity(cursor, file) != Identity::Different;
        let Some(member) = member else {
            let has_its_name = *name_of(&log.log.path) == cursor.name.0;
            // No later file has been rotated, so this one was renamed away and back.
            let last_live = history.lineage.live;
            let is_back = cursor.is_read()
                && last_live.is_none_or(|key| self.findings.file_of(key).is_none())
                && self.findings.new_members(log).is_empty();
            return is_on_inode && (has_its_name || is_back || cursor.read.len >= CONVINCING_LEN);
        };
        if cursor.is_missing {
            // It may have been out of view, or unreadable.
            let is_old = evidence.stat(file).modified < history.lineage.written;
            return is_old || history.is_new_scope || member.is_newly_in_view;
        }
        let had_temporary_name = Name::of(&name_of(&log.log.place), &cursor.name.0)
            .is_some_and(|name| name.numbers.is_empty() || is_temporary(&cursor.name.0));
        let kept_inode = |key: FileKey| {
            let cursor = evidence.ledger.cursor(key);
            let mut files = log.live.into_iter().chain(self.findings.file_of(key));
            files.any(|file| evidence.identity(cursor, file) != Identity::Different)
        };
        let was_folder_copied = !history.lineage.keys().any(kept_inode);
        is_on_inode
            || had_temporary_name
            || was_folder_copied
            || cursor.read.len >= CONVINCING_LEN
            || (!cursor.is_archive && evidence.is_archive(file))
    }

    /// Finds the archives of old rotations for which format 1 kept no fingerprint.
    ///
    /// Files are compressed oldest first. So while the last live file is plain, an archive that has
    /// come as an older file has gone is of that file.
    fn find_unverifiable_archives(&mut self, log: &'a SurveyedLog) {
        let Some(lineage) = self.evidence.ledger.lineage(&log.log.key) else {
            return;
        };
        let last_live = lineage.live.and_then(|key| self.findings.file_of(key));
        for member in self.findings.new_members(log) {
            let file = member.file;
            if last_live.is_none_or(|it| self.evidence.is_archive(it))
                || !self.evidence.is_archive(file)
                || self.evidence.stat(file).has_inherited_time()
            {
                continue;
            }
            let source = lineage.keys().find(|&key| {
                let cursor = self.cursor(key);
                let is_gone = self.is_lost(key) && !cursor.is_missing && !cursor.is_archive;
                let has_no_fingerprint = cursor.is_blank() && cursor.stat.size > 0;
                is_gone && cursor.status == Status::Skipped && has_no_fingerprint
            });
            if let Some(key) = source {
                (self.findings).set(file, Role::Known(key), Reason::CameAsOtherWent);
            }
        }
    }

    /// Finds the archives whose names do not lead to their sources, by the time that they kept.
    fn find_repacked(&mut self) {
        let ledger = self.evidence.ledger;
        for live in self.evidence.survey.logs.iter().filter_map(|log| log.live) {
            if !self.findings.is_new(live) || !self.evidence.is_archive(live) {
                continue;
            }
            let source = ledger
                .with_time(self.evidence.stat(live).modified)
                .find(|&key| {
                    let cursor = ledger.cursor(key);
                    let is_plain_text =
                        cursor.is_read() && !cursor.is_archive && !cursor.is_blank();
                    is_plain_text && self.evidence.is_whole_of(live, cursor)
                });
            if let Some(key) = source {
                (self.findings).set(live, Role::Repacked(key), Reason::SameTime);
            }
        }
    }
}
