//! Finds the file that was live at the last pass, and so whether the log has been rotated.

use std::vec::Vec;

use super::evidence::LONGEST_HEADER;
use super::identify::Identifier;
use super::reasons::{Reason, Role};
use crate::logfile::discover::{Likeness, Member, SurveyedLog};
use crate::logfile::host::Identity;
use crate::logfile::ledger::FileKey;

impl<'a> Identifier<'_, 'a> {
    /// Oldest first. All are sorted before any is ruled out, as each shows how the numbers run.
    fn new_members_in_order(&mut self, log: &'a SurveyedLog) -> Vec<&'a Member> {
        let mut members = self.findings.new_members(log);
        self.findings.sort(self.evidence, log, &mut members);
        members
    }

    /// Finds the file that was live, among the log's members or else under the log's name.
    pub(super) fn find_last_live(&mut self, key: FileKey, log: &'a SurveyedLog) {
        let cursor = self.cursor(key);
        // If several fit, they start with one header, and the oldest was written first.
        let mut fitting = self.new_members_in_order(log);
        let evidence = &mut *self.evidence;
        let history = evidence.history(log);
        let live = log.live.filter(|&live| evidence.fits(live, cursor));
        let is_header = cursor.is_blank() || live.is_some();
        // The log is known to have been rotated, and nothing else can be its rotation.
        let is_last_resort = !log.is_naming_known
            && !(log.members.iter()).any(|it| it.name.likeness == Likeness::Likely);

        fitting.retain(|member| {
            let file = &evidence.survey.files[member.file];
            let is_on_inode = evidence.identity(cursor, member.file) != Identity::Different
                && evidence.is_archive(member.file) == cursor.is_archive;
            let is_doubtful = member.name.likeness == Likeness::Doubtful;
            let has_likely_name = evidence.is_eligible(log, member)
                || (is_doubtful
                    && is_last_resort
                    && (!file.is_named || evidence.is_archive(member.file)));
            let has_hint = (is_on_inode && (!is_doubtful || is_last_resort))
                || (has_likely_name && !history.was_out_of_view(member, file.metadata.stat));
            // Even a file that cannot be read fits a cursor that has seen nothing.
            let is_blank_plain = cursor.is_blank() && !evidence.is_archive(member.file);
            // A rename keeps the time, and only a write that adds something changes it.
            let stat = file.metadata.stat;
            let is_written_anew = stat.size == cursor.stat.size && !stat.has_time_of(&cursor.stat);
            (has_hint || (!is_header && !file.is_nameless))
                && (is_blank_plain || evidence.fits(member.file, cursor))
                && (!evidence.is_named_as_others(member)
                    || (!is_written_anew && evidence.matters(member.file, cursor.read.len)))
        });
        let is_too_old =
            |it: &&&Member| evidence.stat(it.file).latest_write() < cursor.stat.modified;
        if let Some(member) = fitting.iter().min_by_key(is_too_old) {
            (self.findings).set(member.file, Role::Known(key), Reason::OldestThatFits);
        } else if let Some(live) = live.filter(|&live| self.findings.is_new(live)) {
            (self.findings).set(live, Role::Known(key), Reason::ReplacedByCopy);
        }
    }

    /// A live file that has been copied and emptied keeps its inode, and still fits its cursor if
    /// that has seen only a header. Then the copy shows what has happened.
    pub(super) fn check_for_truncation(&mut self, key: FileKey, log: &'a SurveyedLog) {
        let cursor = self.cursor(key);
        let Some(live) = log
            .live
            .filter(|&live| self.findings.role(live) == Role::Known(key))
        else {
            return;
        };
        let mut copies = self.new_members_in_order(log);
        let evidence = &mut *self.evidence;
        let history = evidence.history(log);
        let is_certain = evidence.identity(cursor, live) == Identity::Certain;
        copies.retain(|member| {
            let stat = evidence.stat(member.file);
            // A log is emptied after it is copied, so it is never older than its copy.
            let is_too_new = stat.modified > evidence.stat(live).modified
                && is_certain
                && !evidence.is_archive(member.file);
            evidence.is_eligible(log, member)
                && !is_too_new
                && !history.was_out_of_view(member, stat)
                && !evidence.is_empty(member.file)
                && evidence.fits(member.file, cursor)
        });
        if let Some(copy) = copies.first() {
            self.findings.set(live, Role::New, Reason::NoCursorFits);
            (self.findings).set(copy.file, Role::Known(key), Reason::OldestThatFits);
        }
    }

    /// An editor leaves the old file as a backup, or deletes it, and writes the same text under the
    /// log's name. The cursor goes on in the new file.
    pub(super) fn check_for_backup(&mut self, key: FileKey, log: &'a SurveyedLog) {
        let old = self.findings.file_of(key).and_then(|file| log.member(file));
        let (Some(old), Some(live)) = (old, log.live) else {
            return;
        };
        let is_long = self.cursor(key).read.len > LONGEST_HEADER;
        if self.findings.is_new(live)
            && old.name.numbers.is_empty()
            && (old.name.likeness >= Likeness::Unlikely || is_long)
            && !self.findings.has_copy(old.file)
            && self.evidence.is_start_of(old.file, live)
            && self.evidence.matters(old.file, u64::MAX)
        {
            (self.findings).set(old.file, Role::Copy(live), Reason::StartOfOther);
            (self.findings).set(live, Role::Known(key), Reason::ReplacedByCopy);
        }
    }
}
