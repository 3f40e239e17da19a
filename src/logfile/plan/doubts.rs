//! Gives a notice where the evidence leaves room for a gap or a repeat.

use std::path::Path;
use std::time::Duration;
use std::vec::Vec;

use super::lineage::LogPlanner;
use super::reasons::{Reason, Role, Treatment};
use crate::logfile::discover::{
    Likeness, Member, Name, fits_pattern, glob_for_both, name_of, without_archive_ending,
};
use crate::logfile::host::{Identity, Timestamp};
use crate::logfile::ledger::{FileCursor, FileKey, Hash, Status};
use crate::logfile::notice::Notice;

/// An open file that leaves the family is still read. It needs no notice if it left this recently,
/// or this shortly before the live file was made, as no other file has had time to come and go.
const PROMPT: Duration = Duration::from_millis(15);

/// What a notice has said of a file holds for its archive too.
fn told_name(path: &Path) -> Hash {
    Hash::of(without_archive_ending(&name_of(path)))
}

impl<'a> LogPlanner<'_, 'a> {
    fn notify(&mut self, notice: Notice) {
        if !self.notices.contains(&notice) {
            self.notices.push(notice);
        }
    }

    fn notify_repeats(&mut self, file: usize) {
        let taken = self.evidence.survey.files[file].path.to_path_buf();
        self.notify(Notice::Repeats { taken });
    }

    pub(super) fn live_cursor(&self) -> Option<&'a FileCursor> {
        let key = self.history.lineage.live?;
        Some(self.evidence.ledger.cursor(key))
    }

    fn lost_cursors(&self) -> Vec<&'a FileCursor> {
        let keys = self.history.lineage.keys();
        let lost = keys.filter(|&key| self.findings.file_of(key).is_none());
        lost.map(|key| self.evidence.ledger.cursor(key)).collect()
    }

    /// Whether a recent member fits the cursor. A file with only a header may be there without
    /// having been recognised.
    fn may_be_in_view(&mut self, cursor: &FileCursor) -> bool {
        self.log.members.iter().any(|member| {
            member.name.is_plausible()
                && self.evidence.stat(member.file).latest_write() >= cursor.stat.modified
                && self.evidence.fits(member.file, cursor)
                && !self.evidence.matters(member.file, cursor.read.len)
        })
    }

    /// Accounts for a file of the log's that is gone. That is no gap if it was finished.
    pub(super) fn note_loss(&mut self, key: FileKey) {
        let cursor = self.evidence.ledger.cursor(key);
        let saved = &self.history.lineage;
        let was_live = saved.live == Some(key);
        let was_current = saved.live.is_some() && saved.files.last() == Some(&key);
        let may_have_had_more = was_live || was_current || !cursor.is_settled();
        // An archive that is not judged yet may be of this file.
        let is_unjudged = |it: &Member| self.findings.reason(it.file) == Reason::CutShort;
        if cursor.is_missing || (!may_have_had_more && self.log.members.iter().any(is_unjudged)) {
            return;
        }
        // An empty file is judged afresh at each pass, and is not gone for that.
        let is_there = |it: &Member| self.evidence.identity(cursor, it.file) != Identity::Different;
        let is_judged_afresh =
            !was_live && cursor.is_blank() && self.log.members.iter().any(is_there);
        let is_gap = may_have_had_more
            && !is_judged_afresh
            && !cursor.is_finished
            && if was_live {
                !self.has_rotation_without_hits(cursor)
            } else {
                !self.may_be_in_view(cursor)
            };
        if is_gap {
            self.notify(Notice::Gap);
        }
        self.cursors.mark_missing(key, cursor, is_gap);
    }

    /// Whether a recent rotation holds just what the cursor has seen, and no hit. Such files are
    /// all alike, so it may be the cursor's, and then nothing is missing.
    fn has_rotation_without_hits(&mut self, cursor: &FileCursor) -> bool {
        self.log.members.iter().any(|member| {
            let stat = self.evidence.stat(member.file);
            let is_doubtful = member.name.likeness == Likeness::Doubtful;
            (member.name.is_plausible() || (is_doubtful && !self.log.is_naming_known))
                && stat.latest_write() >= cursor.stat.modified
                && self.findings.role(member.file) != Role::Unfinished
                && (cursor.is_blank() || self.evidence.is_whole_of(member.file, cursor))
                && !self.evidence.matters(member.file, u64::MAX)
        })
    }

    pub(super) fn warn(&mut self, treated: &[(&'a Member, Treatment)]) {
        if self.log.is_rotation {
            return self.warn_of_truncated_rotation();
        }
        for &(member, treatment) in treated {
            self.warn_of_unread(member, treatment);
        }
        if let (Some(cursor), Some(file)) = (self.live_cursor(), self.last_live) {
            let is_gap = if self.is_rotated {
                self.may_be_later_file(cursor, file)
            } else {
                self.may_have_been_replaced(cursor, file)
            };
            if is_gap && !cursor.is_finished {
                self.notify(Notice::Gap);
            }
            if let Some(member) = self.log.member(file) {
                self.warn_of_move(cursor, member);
            }
        } else if self.history.lineage.live.is_none()
            && !self.new.is_empty()
            && self.are_all_known_deleted()
        {
            self.notify(Notice::Gap);
        }
        self.warn_of_repeats();
    }

    /// Files pass through a rotation's name, and are deleted from it. But they are not emptied.
    fn warn_of_truncated_rotation(&mut self) {
        if let (Some(cursor), Some(live), None) = (self.live_cursor(), self.live, self.last_live)
            && self.evidence.identity(cursor, live) == Identity::Certain
            && !cursor.is_finished
            && !cursor.is_blank()
        {
            self.notify(Notice::Gap);
        }
    }

    /// Whether the live file, which fits its cursor, may yet be a new one: if only a header was
    /// seen and the inode is new, or if it has been written to and is empty again.
    fn may_have_been_replaced(&mut self, cursor: &FileCursor, live: usize) -> bool {
        let stat = self.evidence.stat(live);
        if self.evidence.identity(cursor, live) == Identity::Different {
            return !stat.has_time_of(&cursor.stat)
                && !self.findings.has_copy(live)
                && !self.evidence.matters(live, cursor.read.len)
                && !self.has_rotation_without_hits(cursor);
        }
        cursor.stat.size == 0
            && stat.size == 0
            && stat.modified > cursor.stat.modified
            && !self.history.is_new_scope
            && !cursor.is_finished
            && !self
                .log
                .members
                .iter()
                .any(|it| it.name.likeness <= Likeness::Doubtful)
    }

    /// Whether the file that was taken for the last live one may be a later one with the same
    /// header, so that the true one is gone.
    fn may_be_later_file(&mut self, cursor: &FileCursor, file: usize) -> bool {
        let stat = self.evidence.stat(file);
        let is_untouched = stat == cursor.stat && !stat.has_coarse_time();
        if is_untouched || self.evidence.identity(cursor, file) == Identity::Certain {
            return false;
        }
        let mut later = self.new.iter().map(|it| it.file).chain(self.live);
        if !cursor.is_blank() && !later.any(|it| self.evidence.fits(it, cursor)) {
            return false;
        }
        // A copy would have been born after the live file or with a time from before its birth.
        let live_birth = self.live.and_then(|live| self.evidence.stat(live).created);
        let was_born_between = matches!(
            [cursor.stat.created, stat.created, live_birth],
            [Some(first), Some(second), Some(third)] if first < second && second < third
        );
        let is_later_live = was_born_between
            && cursor.is_blank()
            && !stat.has_inherited_time()
            && !self.evidence.is_archive(file)
            && !self.new.iter().any(|it| self.evidence.is_archive(it.file))
            && !self.has_rotation_without_hits(cursor);
        is_later_live || self.are_all_known_deleted()
    }

    /// Whether there were rotations at the last pass, and none of them is left. Rotators delete the
    /// oldest first, so while one is left, no newer one is gone.
    fn are_all_known_deleted(&mut self) -> bool {
        let saved = self.history.lineage.clone();
        let log_name = name_of(&self.log.log.place);
        let mut gone = Vec::new();
        for key in saved.keys().filter(|&key| Some(key) != saved.live) {
            let cursor = self.evidence.ledger.cursor(key);
            let is_rotation = saved.files.contains(&key)
                || cursor.name.0.is_empty()
                || (self.log.patterns.iter()).any(|it| fits_pattern(&it.0, &cursor.name.0))
                || Name::of(&log_name, &cursor.name.0).is_some_and(|it| it.is_plausible());
            let file = self.findings.file_of(key);
            match file.and_then(|file| self.log.member(file)) {
                _ if cursor.status == Status::Copy => {}
                Some(member) if member.name.is_plausible() => return false,
                Some(member) if self.findings.has_copy(member.file) => return false,
                None if is_rotation && !cursor.is_missing && !cursor.is_blank() => {
                    gone.push(cursor)
                }
                _ => {}
            }
        }
        !gone.is_empty() && !gone.into_iter().any(|cursor| self.may_be_in_view(cursor))
    }

    /// Warns if the last live file has gone where later ones would not be found.
    fn warn_of_move(&mut self, cursor: &FileCursor, member: &Member) {
        let file = &self.evidence.survey.files[member.file];
        let name = name_of(&file.path);
        let saved = &self.history.lineage;
        let is_copy = |it: &Member| self.cursors.get(it.file).copy_of == saved.live;
        if file.is_named
            || self.log.members.iter().any(is_copy)
            || saved.targets.iter().any(|it| *it.0 == *file.path)
        {
            return;
        }
        let is_doubtful = if file.is_nameless {
            let left = Duration::from_nanos(file.metadata.changed);
            let is_prompt = |time: Timestamp| Duration::from_nanos(time) <= left + PROMPT;
            let next_made = self.live.and_then(|live| self.evidence.stat(live).created);
            // Nothing suggests that a deleted log was rotated, while no file has taken its place.
            let is_just_deleted = self.live.is_none() && file.metadata.is_deleted;
            let is_alone =
                is_just_deleted || is_prompt(self.evidence.now) || next_made.is_some_and(is_prompt);
            let mut members = self.log.members.iter();
            let may_have_archive =
                members.any(|it| self.findings.role(it.file) == Role::Unfinished);
            let is_harmless =
                cursor.is_finished || ((may_have_archive || is_alone) && self.new.is_empty());
            !is_harmless
        } else {
            // A name with no number in it says nothing of the next one.
            let mut learnt = self
                .log
                .patterns
                .iter()
                .filter(|it| !saved.patterns.contains(it));
            let is_like_log =
                (self.log.chain.iter()).any(|it| Name::of(&name_of(it), &name).is_some());
            member.name.likeness == Likeness::Unrelated
                || (learnt.any(|it| !it.0.contains(&b'#'))
                    && !is_like_log
                    && !self.history.is_new_scope)
        };
        if is_doubtful
            && (self.evidence.matters(member.file, u64::MAX)
                || !self.has_rotation_without_hits(cursor))
        {
            self.notify(Notice::Moved {
                to: file.path.to_path_buf(),
                is_out_of_sight: file.is_nameless,
            });
        }
    }

    /// A member that comes or grows, and is not read, is named once.
    fn warn_of_unread(&mut self, member: &Member, treatment: Treatment) {
        let file = member.file;
        let path = &self.evidence.survey.files[file].path;
        let name = told_name(path);
        if self.history.lineage.told.contains(&name) {
            return self.told.push(name);
        }
        let has_changed = match self.findings.role(file) {
            Role::Known(key) => {
                self.evidence.ledger.cursor(key).read != self.cursors.get(file).read
            }
            _ => true,
        };
        if !has_changed || self.history.is_first_sight {
            return;
        }
        match treatment {
            Treatment::Repeats => self.warn_of_copy(member),
            Treatment::NamedLikeOtherLog | Treatment::OlderThanPosition
                if !self.is_plainly_other_log(member) && self.evidence.matters(file, u64::MAX) =>
            {
                self.told.push(name);
                self.notify(Notice::Sibling {
                    sibling: path.to_path_buf(),
                    glob: glob_for_both(&name_of(&self.log.log.place), &name_of(path)),
                });
            }
            _ => {}
        }
    }

    /// Whether the file is a rotation of another log that is read, or is named like a worker's log
    /// and was written beside this one. A writer that has moved on leaves the live file behind.
    fn is_plainly_other_log(&mut self, member: &Member) -> bool {
        let plain = self.evidence.survey.files[member.file]
            .path
            .with_extension("");
        let is_archive_of_log = self
            .evidence
            .survey
            .logs
            .iter()
            .any(|it| it.log.place == plain);
        if is_archive_of_log || self.evidence.best_likeness[member.file] == Likeness::Certain {
            return member.name.likeness != Likeness::Certain;
        }
        let stat = self.evidence.stat(member.file);
        let has_gone_on = self
            .live
            .is_some_and(|it| self.evidence.stat(it).modified >= stat.modified);
        // If only a header was seen of the log, this may be its copy from before a truncation.
        let may_be_copy = !self.is_rotated
            && !self.log.is_naming_known
            && (self.live_cursor()).is_some_and(|cursor| {
                cursor.stat.modified <= stat.latest_write()
                    && (self.evidence.fits(member.file, cursor)
                        || !self.evidence.is_readable(member.file))
            });
        member.name.likeness == Likeness::Doubtful
            && has_gone_on
            && !may_be_copy
            && (!self.is_rotated || self.log.is_naming_known)
            && self.last_live.is_some()
    }

    /// A copy of the live file could also be a rotation, after which the same lines were written.
    fn warn_of_copy(&mut self, member: &Member) {
        let file = member.file;
        let Some(live) = self
            .live
            .filter(|&it| self.findings.role(file) == Role::Copy(it))
        else {
            return;
        };
        // An archive is given the time of its source. A plain copy has the same only by chance.
        let order = (self.evidence.stat(live).modified).cmp(&self.evidence.stat(file).modified);
        if member.name.likeness <= Likeness::Doubtful
            && !member.name.numbers.is_empty()
            && self.history.lineage.scope.is_some()
            && (order.is_gt() || (order.is_eq() && !self.evidence.is_archive(file)))
            && (self.is_rotated
                || self
                    .live_cursor()
                    .is_some_and(|it| self.evidence.fits(file, it)))
            && self.evidence.matters(file, u64::MAX)
        {
            let copy = self.evidence.survey.files[file].path.to_path_buf();
            self.notify(Notice::Copied { copy });
        }
    }

    fn warn_of_repeats(&mut self) {
        let lost = self.lost_cursors();
        let last_write = self.last_live.map(|file| self.evidence.stat(file).modified);
        let since = last_write.map_or(self.history.since, |it| it.min(self.history.since));
        let new = self.new.iter().map(|member| member.file);
        for file in new
            .filter(|&it| self.findings.is_new(it))
            .collect::<Vec<_>>()
        {
            let evidence = &mut *self.evidence;
            // A file that a notice has named is known not to have been read.
            let name = told_name(&evidence.survey.files[file].path);
            let is_backdated = !self.history.lineage.files.is_empty()
                && evidence.stat(file).is_well_before(since)
                && !self.told.contains(&name);
            let is_start_of_live = self.live.is_some_and(|live| {
                !self.findings.is_new(live)
                    || evidence.stat(live).created <= evidence.stat(file).created
            }) && self.live.is_some_and(|live| {
                evidence.is_start_of(file, live) && !evidence.is_start_of(live, file)
            });
            let repeats_lost = lost.iter().any(|cursor| {
                cursor.is_read()
                    && !cursor.is_blank()
                    && evidence.fits(file, cursor)
                    && evidence.contents.has_hit(file, cursor.read.len)
            });
            if repeats_lost
                || ((is_backdated || is_start_of_live) && evidence.matters(file, u64::MAX))
            {
                self.notify_repeats(file);
            }
        }

        // An editor that has changed the text leaves a backup, and a log that begins as it did.
        let backup = self.last_live.and_then(|file| self.log.member(file));
        if let (Some(backup), Some(live)) = (backup, self.live)
            && backup.name.numbers.is_empty()
            && self.findings.is_new(live)
            && self.findings.reason(backup.file) != Reason::OldestThatFits
            && self.evidence.stat(live).size >= self.evidence.stat(backup.file).size / 2
            && self.is_backup_name(backup)
        {
            let len = self.evidence.contents.first_line_len(backup.file);
            if self.evidence.shares_start(backup.file, live, len)
                && self.evidence.matters(live, u64::MAX)
            {
                self.notify_repeats(live);
            }
        }
    }

    /// Whether the name is the log's with an ending that rotators do not use.
    fn is_backup_name(&self, member: &Member) -> bool {
        let file = &self.evidence.survey.files[member.file];
        let name = Name::of(&name_of(&self.log.log.place), &name_of(&file.path));
        name.is_some_and(|name| name.likeness == Likeness::Unlikely)
    }
}
