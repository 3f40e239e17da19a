//! Finds the files that only repeat another, and the archives that are still being written.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::path::Path;
use std::time::Duration;
use std::vec::Vec;

use super::Obstacle;
use super::evidence::{LONGEST_HEADER, Remainder};
use super::identify::Identifier;
use super::reasons::{Reason, Role};
use crate::logfile::discover::{
    Likeness, Member, SurveyedLog, has_archive_ending, is_temporary, name_of,
    without_archive_ending, without_temporary_ending,
};
use crate::logfile::host::QUIET_PERIOD;

/// A file is compressed or copied soon after its rotation, so only this many of the newest are
/// tried as the source of a file whose name does not say.
const RECENT_SOURCES: usize = 8;

/// How long `copytruncate` may take from the end of its copy to its truncation, at least.
const TRUNCATION_DELAY: Duration = Duration::from_secs(1);

/// `copytruncate` syncs its copy first, which takes a slow disk a second for this many bytes.
const SYNC_SPEED: u64 = 20 << 20;

impl<'a> Identifier<'_, 'a> {
    /// The folder, and the name without an archive's or a temporary file's ending.
    /// Files that share it are *namesakes*.
    fn plain_name(&self, file: usize) -> (Option<&'a Path>, Vec<u8>) {
        let path = &self.evidence.survey.files[file].path;
        (
            path.parent(),
            without_archive_ending(without_temporary_ending(&name_of(path))).into(),
        )
    }

    fn is_nameless(&self, file: usize) -> bool {
        self.evidence.survey.files[file].is_nameless
    }

    pub(super) fn find_copies_of_rotations(&mut self, log: &'a SurveyedLog) {
        let new = self.findings.new_members(log);
        if new.is_empty() {
            return;
        }
        let mut namesakes: HashMap<_, Vec<_>> = HashMap::new();
        for member in log.members.iter().filter(|it| !self.is_nameless(it.file)) {
            let name = self.plain_name(member.file);
            namesakes.entry(name).or_default().push(member.file);
        }
        // A glob may have taken a temporary file for a log, which holds it after its deletion.
        let relatives = log
            .relatives
            .iter()
            .filter_map(|key| self.evidence.survey.log(key));
        let held = relatives
            .flat_map(|it| &it.members)
            .filter(|it| self.is_nameless(it.file));
        let mut recent: Vec<_> = log.members.iter().chain(held).collect();
        recent.retain(|it| !has_archive_ending(&self.evidence.survey.files[it.file].path));
        recent.retain(|it| self.is_nameless(it.file) || !self.evidence.is_named_as_others(it));
        recent.sort_by_key(|it| {
            let modified = self.evidence.stat(it.file).modified;
            Reverse((self.is_nameless(it.file), modified))
        });
        recent.truncate(RECENT_SOURCES);

        for member in new {
            let file = member.file;
            if self.is_nameless(file) || self.evidence.is_named_as_others(member) {
                continue;
            }
            let namesakes = &namesakes[&self.plain_name(file)];
            if self.is_unfinished(file, namesakes) {
                self.findings.set(file, Role::Unfinished, Reason::CutShort);
                continue;
            }
            let mut source = namesakes
                .iter()
                .copied()
                .find(|&it| self.repeats_namesake(file, it));
            if source.is_none() {
                let mut others = recent.iter().copied();
                source = (others.find(|other| self.repeats_other(member, other))).map(|it| it.file);
            }
            if let Some(source) = source {
                (self.findings).set(file, Role::Copy(source), Reason::StartOfOther);
            }
        }
    }

    fn is_unfinished(&mut self, file: usize, namesakes: &[usize]) -> bool {
        let evidence = &mut *self.evidence;
        if !evidence.is_archive(file) {
            return false;
        }
        let is_recent = evidence.was_written_within(file, QUIET_PERIOD);
        // A compressor sets the permissions of its archive last, and may set its time before that.
        let Some(start) = evidence.cheap_sample(file) else {
            return is_recent || namesakes.iter().any(|&other| !evidence.is_archive(other));
        };
        if !is_recent {
            return evidence.stat(file).size == 0;
        }
        // Unpacking all of a long one at each pass would show no more than its source does.
        let is_beside_source = start.remainder == Remainder::More
            && namesakes.iter().any(|&other| {
                !evidence.is_archive(other) && evidence.shares_start(file, other, LONGEST_HEADER)
            });
        is_beside_source
            || (evidence.whole(file)).is_some_and(|it| it.remainder == Remainder::CutShort)
    }

    /// Whether the file is an archive beside its source, or a known archive that someone unpacked.
    fn repeats_namesake(&mut self, file: usize, source: usize) -> bool {
        let may_be_source = match self.findings.role(source) {
            Role::Known(_) => self.evidence.is_archive(file) || !self.may_be_lost_live(file),
            Role::New => self.evidence.is_archive(file) && !self.evidence.is_archive(source),
            _ => false,
        };
        may_be_source
            && source != file
            && (self.evidence.is_start_of(file, source)
                || (self.evidence.is_archive(file)
                    && (self.evidence.is_empty(file) || !self.evidence.is_readable(source))))
    }

    /// Whether the file is a copy of one under another name, such as a temporary one.
    fn repeats_other(&mut self, member: &Member, source: &Member) -> bool {
        let file = member.file;
        let stat = self.evidence.stat(file);
        let source_stat = self.evidence.stat(source.file);
        let is_nameless = self.is_nameless(source.file);
        let is_known = matches!(self.findings.role(source.file), Role::Known(_));
        if file == source.file
            || !(is_known || (self.findings.is_new(source.file) && !is_nameless))
            || self.evidence.is_archive(source.file)
            || !(is_nameless || stat.latest_write() >= source_stat.modified)
        {
            return false;
        }
        let is_plausible = if self.evidence.is_archive(file) {
            // A source is longer than its archive only if its writer went on in it.
            self.evidence.is_start_of(file, source.file)
                && (self.evidence.is_start_of(source.file, file)
                    || (is_nameless && self.evidence.matters(file, u64::MAX)))
        } else {
            let has_temporary_name = source.name.numbers.is_empty()
                || is_temporary(&name_of(&self.evidence.survey.files[source.file].path));
            has_temporary_name
                && member.name.is_plausible()
                && member.name.shape != source.name.shape
                && (!member.name.numbers.is_empty() || is_nameless)
                && (is_known || source.name.is_plausible())
                && (!is_nameless || stat.size == source_stat.size)
                && self.evidence.is_start_of(file, source.file)
        };
        is_plausible && !(is_known && self.may_be_lost_live(file))
    }

    /// A log may hold the same lines again, and be rotated to the same name.
    fn may_be_lost_live(&mut self, file: usize) -> bool {
        let lost: Vec<_> = (self.were_live.keys().copied())
            .filter(|&key| self.is_lost(key))
            .collect();
        lost.into_iter().any(|key| {
            let cursor = self.cursor(key);
            !cursor.is_blank()
                && self.evidence.is_whole_of(file, cursor)
                && self.evidence.matters(file, u64::MAX)
        })
    }

    pub(super) fn find_copies_of_live(&mut self, log: &'a SurveyedLog) -> Result<(), Obstacle> {
        let Some(live) = log.live else {
            return Ok(());
        };
        let evidence = &mut *self.evidence;
        let live_stat = evidence.stat(live);
        let is_live_known = !self.findings.is_new(live) || evidence.history(log).is_first_sight;
        for member in self.findings.new_members(log) {
            let file = &evidence.survey.files[member.file];
            let stat = file.metadata.stat;
            let was_there_first =
                (stat.created.zip(live_stat.created)).is_some_and(|(it, live)| it < live);
            // Two logs may get the same lines for ever, and must not wait for each other so long.
            let may_be_other_log = file.is_named
                && !evidence.is_eligible(log, member)
                && !evidence.is_archive(member.file);
            let sync_time = Duration::from_secs(stat.size / SYNC_SPEED);
            let may_await_truncation = member.name.likeness <= Likeness::Doubtful
                && evidence.was_written_within(member.file, TRUNCATION_DELAY + sync_time);
            // What cannot be compared may be a copy too.
            if member.name.likeness <= Likeness::Doubtful
                && evidence.was_changed_within(member.file, TRUNCATION_DELAY + sync_time)
                && stat.latest_write() >= live_stat.modified
                && !was_there_first
                && !evidence.is_readable(member.file)
            {
                if evidence.is_patient {
                    return Err(Obstacle::Copy(member.file));
                }
                if evidence.is_eligible(log, member) {
                    return Err(Obstacle::Unreadable(member.file));
                }
            }
            if was_there_first
                || (may_be_other_log && !evidence.is_patient)
                || member.name.likeness == Likeness::Unrelated
                || !evidence.is_start_of(member.file, live)
            {
                continue;
            }
            // The live file was written after its copy, and yet is no longer. So it was emptied,
            // and the same lines were written again.
            if live_stat.modified > stat.latest_write() && evidence.is_start_of(live, member.file) {
                continue;
            }
            if may_await_truncation {
                return Err(Obstacle::Copy(member.file));
            }
            if !may_be_other_log && (is_live_known || stat.modified >= live_stat.modified) {
                (self.findings).set(member.file, Role::Copy(live), Reason::StartOfOther);
            }
        }
        Ok(())
    }

    /// Lets a lost cursor go on in the longest file that earlier passes found to be a copy of its own.
    pub(super) fn pass_cursors_to_copies(&mut self) -> Result<(), Obstacle> {
        let mut copies = Vec::new();
        for file in 0..self.evidence.survey.files.len() {
            if let Role::Known(copy) = self.findings.role(file)
                && let Some(key) = self.cursor(copy).copy_of
            {
                copies.push((file, self.cursor(copy), key));
            }
        }
        copies.sort_by_key(|(_, copy, _)| Reverse(copy.read.len));
        for (file, copy, key) in copies {
            let Some(original) = self.evidence.ledger.get(key).filter(|_| self.is_lost(key)) else {
                continue;
            };
            if copy.read == original.read || self.evidence.fits(file, original) {
                self.findings
                    .set(file, Role::Known(key), Reason::OriginalIsGone);
            } else if !self.evidence.is_readable(file) {
                return Err(Obstacle::Unreadable(file));
            }
        }
        Ok(())
    }
}
