//! Finds the files that cannot be judged yet, and decides whether their log must wait for them.

use super::Obstacle;
use super::evidence::LONGEST_HEADER;
use super::identify::Identifier;
use super::reasons::{Reason, Role};
use crate::logfile::discover::{Likeness, SurveyedLog, has_archive_ending};
use crate::logfile::host::{Identity, QUIET_PERIOD};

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
