//! Finds the files that cannot be judged yet, and decides whether their log must wait for them.

use std::vec::Vec;

use super::Obstacle;
use super::evidence::LONGEST_HEADER;
use super::identify::Identifier;
use super::lineage::LogPlanner;
use super::reasons::{Reason, Role};
use crate::logfile::discover::{Likeness, Member, SurveyedLog, has_archive_ending};
use crate::logfile::host::{Identity, QUIET_PERIOD};
use crate::logfile::notice::Notice;

impl<'a> Identifier<'_, 'a> {
    /// Nothing is guessed about a new member that cannot be read. The log waits for it if it may be
    /// a new rotation, or the file of a lost cursor.
    pub(super) fn wait_for_unreadable(&mut self, log: &'a SurveyedLog) -> Result<(), Obstacle> {
        let history = self.evidence.history(log);
        if history.is_first_sight {
            return Ok(());
        }
        let lost = history.lineage.keys().filter(|&key| self.is_lost(key));
        let lost = lost.map(|key| self.cursor(key));
        let lost = lost.filter(|it| !it.is_missing && (it.is_read() || !it.is_blank()));
        let oldest_lost = lost.map(|it| it.stat.modified).min();
        let last_live = history.lineage.live;
        // A new live file fits the cursor too, if that has seen only a header.
        let lost_live = last_live.filter(|&key| {
            let file = self.findings.file_of(key);
            file.is_none_or(|it| self.findings.reason(it) == Reason::ReplacedByCopy)
        });
        let lost_live = lost_live.map(|key| self.cursor(key).stat.modified);
        // It may have been emptied or replaced.
        if let (Some(live), Some(key)) = (log.live, last_live)
            && !log.is_rotation
            && self.evidence.stat(live) != self.cursor(key).stat
            && !self.evidence.is_readable(live)
        {
            return Err(Obstacle::Unreadable(live));
        }
        for member in self.findings.new_members(log) {
            let written = self.evidence.stat(member.file).latest_write();
            let lost_at = match member.name.likeness {
                Likeness::Certain | Likeness::Listed | Likeness::Likely => oldest_lost,
                Likeness::Doubtful if !log.is_naming_known => lost_live,
                _ => None,
            };
            let may_be_lost = lost_at.is_some_and(|time| time <= written);
            let may_be_next = self.evidence.is_eligible(log, member) && history.since <= written;
            let is_named = self.evidence.survey.files[member.file].is_named;
            let is_old_rotation = member.name.is_plausible() && !is_named;
            if !(may_be_lost || may_be_next || is_old_rotation)
                || self.evidence.is_readable(member.file)
            {
                continue;
            }
            if may_be_lost || may_be_next {
                return Err(Obstacle::Unreadable(member.file));
            }
            self.findings
                .set(member.file, Role::Unfinished, Reason::Unreadable);
        }
        Ok(())
    }

    /// An empty file that has just come may be about to get a copy of the live file.
    pub(super) fn find_copies_just_begun(&mut self, log: &'a SurveyedLog) {
        let Some(live) = log.live.filter(|_| !log.is_rotation) else {
            return;
        };
        let evidence = &*self.evidence;
        let last_live = evidence
            .history(log)
            .lineage
            .live
            .map(|key| self.cursor(key));
        if last_live.is_some_and(|it| evidence.identity(it, live) == Identity::Different) {
            return;
        }
        for member in self.findings.new_members(log) {
            if member.name.likeness <= Likeness::Doubtful
                && evidence.stat(member.file).size == 0
                && evidence.was_written_within(member.file, QUIET_PERIOD)
            {
                self.findings
                    .set(member.file, Role::Unfinished, Reason::StillEmpty);
            }
        }
    }

    /// An unfinished archive is passed over while its source is in view, and else waited for.
    pub(super) fn wait_for_unfinished(&mut self, log: &'a SurveyedLog) -> Result<(), Obstacle> {
        let lineage = self.evidence.ledger.lineage(&log.log.key);
        let lacks_a_file = lineage.is_some_and(|lineage| {
            lineage.files.iter().any(|&key| {
                let cursor = self.cursor(key);
                let has_unread = lineage.live == Some(key) || !cursor.is_settled();
                has_unread && self.is_lost(key) && !cursor.is_missing
            })
        });
        for member in log.members.iter().filter(|_| !log.is_rotation) {
            let file = member.file;
            if self.findings.reason(file) != Reason::CutShort
                || !self.evidence.was_written_within(file, QUIET_PERIOD)
            {
                continue;
            }
            // The live file is no such source, as it may be about to be emptied.
            let plain = self.evidence.survey.files[file].path.with_extension("");
            let is_live_namesake = log.live.is_some() && log.chain.contains(&plain);
            let evidence = &mut *self.evidence;
            let files = &evidence.survey.files;
            let has_source = log.members.iter().any(|other| {
                let path = &files[other.file].path;
                if has_archive_ending(path) {
                    false
                } else if evidence.is_readable(file) {
                    evidence.shares_start(file, other.file, LONGEST_HEADER)
                } else {
                    !files[other.file].is_nameless && **path == plain
                }
            });
            let may_be_own = member.name.is_plausible()
                || (member.name.likeness == Likeness::Doubtful
                    && !log.is_naming_known
                    && !evidence.is_readable(file));
            let is_harmless =
                has_source || is_live_namesake || !may_be_own || evidence.is_empty(file);
            if is_harmless && !lacks_a_file {
                continue;
            }
            if (log.live).is_some_and(|live| evidence.shares_start(file, live, LONGEST_HEADER)) {
                return Err(Obstacle::Copy(file));
            }
            return Err(Obstacle::Unfinished(file));
        }
        Ok(())
    }
}

impl LogPlanner<'_, '_> {
    /// A new file that cannot be read may be the one that was being read, and one that is known
    /// only by its inode may have been emptied since. An old file holds nothing up.
    pub(super) fn check_readable(&mut self) -> Result<(), Obstacle> {
        let evidence = &mut *self.evidence;
        let since = self.history.since;
        (self.new)
            .retain(|it| evidence.stat(it.file).modified >= since || evidence.is_readable(it.file));
        let mut needed: Vec<_> = self.new.iter().map(|member| member.file).collect();
        // Without a fingerprint of all of it, it might not be found again once it is compressed.
        let has_unseen_bytes = |&file: &usize| {
            let cursor = self.cursors.get(file);
            cursor.read.len < cursor.stat.size
        };
        needed.extend(
            self.last_live
                .filter(has_unseen_bytes)
                .filter(|_| self.is_rotated),
        );
        let birth = self.live.and_then(|live| evidence.stat(live).created);
        let may_be_copy = |it: &Member| {
            it.name.likeness <= Likeness::Doubtful
                && self.findings.is_new(it.file)
                && birth.is_none_or(|birth| birth <= evidence.stat(it.file).latest_write())
        };
        if self.is_rotated || self.log.members.iter().any(may_be_copy) {
            needed.extend(self.live);
        }
        match needed.into_iter().find(|&file| !evidence.is_readable(file)) {
            Some(file) => Err(Obstacle::Unreadable(file)),
            None => Ok(()),
        }
    }

    /// A file that seems to be lost may be a recent rotation that cannot be read.
    pub(super) fn check_notices(&mut self) -> Result<(), Obstacle> {
        let is_loss = |it: &Notice| matches!(it, Notice::Gap | Notice::Moved { .. });
        if !self.notices.iter().any(is_loss) {
            return Ok(());
        }
        for member in &self.log.members {
            let is_doubtful = member.name.likeness == Likeness::Doubtful;
            let may_be_own = self.evidence.is_eligible(self.log, member)
                || (is_doubtful && !self.log.is_naming_known);
            if may_be_own
                && self.evidence.stat(member.file).latest_write() >= self.history.since
                && !self.evidence.is_readable(member.file)
            {
                return Err(Obstacle::Unreadable(member.file));
            }
        }
        Ok(())
    }
}
