//! Finds the files that only repeat another: an archive beside its source, or a copy of the log.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::time::Duration;
use std::vec::Vec;

use super::family::{Kinship, Style};
use super::planner::{Planner, Role};
use super::stat::{Identity, QUIET_PERIOD};
use super::survey::Remainder;
use super::tokens::without_archive_ending;

/// A file is compressed or copied soon after its rotation, so only this many of the newest are
/// tried as the source of a file whose name does not say.
const RECENT_SOURCES: usize = 8;

/// How long `copytruncate` may take from the end of its copy to its truncation, at least.
const TRUNCATION_DELAY: Duration = Duration::from_secs(1);

/// `copytruncate` syncs its copy first, which takes a slow disk a second for this many bytes.
const SYNC_SPEED: u64 = 20 << 20;

fn without_ending(path: &Path) -> &[u8] {
    without_archive_ending(path.as_os_str().as_encoded_bytes())
}

impl Planner<'_> {
    /// Finds the copies of rotations.
    pub(super) fn find_copies(&mut self) {
        let files = self.files;
        let cursors = self.saved.cursors().filter(|cursor| !cursor.is_missing);
        let tracked: HashSet<_> = (cursors
            .filter(|cursor| !cursor.is_blank() || cursor.is_settled()))
        .chain([&self.saved.live])
        .filter_map(|cursor| self.with_inode_of(&cursor.stat))
        .collect();
        let mut unknown = self.unknown();
        unknown.retain(|&file| {
            !self.is_outside(file) && (!tracked.contains(&file) || self.contents.is_archive(file))
        });
        let by_path: HashMap<&Path, usize> = match unknown.is_empty() {
            true => HashMap::new(),
            // A deleted file that is still open may have the path of a newer file. It is listed
            // last, so in reverse order the newer file replaces it in the map.
            false => (0..files.len())
                .rev()
                .map(|at| (&*files[at].path, at))
                .collect(),
        };
        let is_known_archive = |&file: &usize| matches!(self.roles[file], Role::Known(index) if self.saved.rotated[index].is_archive);
        let known_archives: HashMap<_, _> = ((0..files.len()).filter(is_known_archive))
            .map(|file| (without_ending(&files[file].path), file))
            .collect();
        let recent = self.recent_sources();
        for file in unknown {
            let namesake = by_path.get(&*files[file].path.with_extension("")).copied();
            let role = (namesake.into_iter().chain(recent.iter().copied()))
                .find_map(|source| self.role_beside(file, source, Some(source) == namesake));
            let original = known_archives.get(without_ending(&files[file].path));
            let role = role.or_else(|| {
                let &original = original.filter(|_| !tracked.contains(&file))?;
                self.is_repacked(file, original)
                    .then_some(Role::Copy(original))
            });
            self.roles[file] = role.unwrap_or(Role::Unknown);
        }
        self.forget_replaced_originals();
    }

    /// Whether the file is a known archive that someone has unpacked, or packed in another format.
    fn is_repacked(&mut self, file: usize, archive: usize) -> bool {
        let cursor = &self.saved.live;
        // A log may hold the same lines again, and be rotated to the same name.
        let may_be_last_live = !cursor.is_blank() && self.fits(file, cursor);
        !may_be_last_live && self.is_start_of(file, archive)
    }

    fn recent_sources(&self) -> Vec<usize> {
        let was_live = self.with_inode_of(&self.saved.live.stat);
        let mut sources: Vec<_> = (0..self.files.len()).collect();
        sources.sort_by_key(|&file| {
            let is_tracked = self.is_outside(file) || Some(file) == was_live;
            (!is_tracked, Reverse(self.stat(file).modified))
        });
        sources.retain(|&file| match self.roles[file] {
            Role::Known(index) => !self.saved.rotated[index].is_archive,
            role => role == Role::Unknown,
        });
        sources.truncate(RECENT_SOURCES);
        sources
    }

    /// What `file` is, if it is a copy of `source`. It is a *namesake* if its name is the source's
    /// with an ending, as `app.log.1.gz` is of `app.log.1`.
    fn role_beside(&mut self, file: usize, source: usize, is_namesake: bool) -> Option<Role> {
        let is_source = matches!(self.roles[source], Role::Unknown | Role::Known(_));
        if file == source || !is_source || self.contents.is_archive(source) {
            return None;
        }
        if !self.contents.is_archive(file) {
            // Two files of one scheme are two rotations, however alike they are.
            let is_plausible = is_namesake
                && self.scheme(file).style != Style::Instance
                && self.files[file].name.numbers == self.files[source].name.numbers
                || self.is_plausible_plain_copy(file, source);
            let is_copy = is_plausible
                && (self.is_start_of(file, source) || self.is_copy_just_begun(file, source));
            return is_copy.then_some(Role::Copy(source));
        }
        let sample = self.cheap_sample(file)?;
        if !self.starts_with(source, sample.fingerprint) {
            return None;
        }
        let is_unfinished = sample.remainder == Remainder::CutShort;
        if is_namesake && sample.remainder != Remainder::Nothing {
            let is_copy = is_unfinished
                || self.was_written_within(file, QUIET_PERIOD)
                || self.is_start_of(file, source);
            return is_copy.then_some(Role::Copy(source));
        }
        if !is_namesake && !self.is_cut_short(file) && !self.is_plausible_archive(file, source) {
            return None;
        }
        if sample.remainder != Remainder::Nothing && self.was_written_within(file, QUIET_PERIOD) {
            return (sample.fingerprint.len > 0).then_some(Role::Undecided);
        }
        (self.is_start_of(file, source) || (is_namesake && self.is_empty(file)))
            .then_some(Role::Copy(source))
    }

    /// Whether an empty file is about to be filled from a temporary one, as by logrotate's
    /// `renamecopy`. Taken for a rotation, it would have the source's lines read again.
    fn is_copy_just_begun(&self, file: usize, source: usize) -> bool {
        self.stat(file).size == 0
            && self.was_written_within(file, QUIET_PERIOD)
            && self.stat(source).size > 0
            && self.scheme(source).style == Style::Unnumbered
            && !self.is_outside(source)
    }

    /// Whether a rotator may have copied `source` to `file`, as from a temporary name.
    fn is_plausible_plain_copy(&mut self, file: usize, source: usize) -> bool {
        let (scheme, source_scheme) = (self.scheme(file), self.scheme(source));
        let is_temporary = source_scheme.style == Style::Unnumbered;
        scheme != source_scheme
            && ![scheme.style, source_scheme.style].contains(&Style::Instance)
            && self.kinship(source) != Kinship::Possible
            && (!self.is_outside(source) || self.stat(file).size == self.stat(source).size)
            && (self.is_unknown(source)
                || (is_temporary && self.stat(file).latest_write() >= self.stat(source).modified))
    }

    /// Whether a finished archive can be of `source`, and not of another file with the same start.
    fn is_plausible_archive(&mut self, file: usize, source: usize) -> bool {
        let cursor = &self.saved.live;
        let is_later = self.stat(file).latest_write() >= self.stat(source).modified;
        let may_be_last_live = !self.is_unknown(source)
            && !cursor.is_blank()
            && self.with_inode_of(&cursor.stat).is_none()
            && self.fit(file, cursor) == Some(Remainder::Nothing);
        // An archive that is empty so far counts as a copy, but may be of another file.
        let has_archive = (0..self.files.len()).any(|other| {
            self.roles[other] == Role::Copy(source)
                && self.contents.is_archive(other)
                && self.is_start_of(source, other)
        });
        // A source is longer than its archive only if a writer went on in it after it was deleted.
        let is_as_long =
            self.is_start_of(source, file) || (self.is_outside(source) && self.has_hit(file));
        (is_later || self.is_outside(source)) && is_as_long && !may_be_last_live && !has_archive
    }

    /// An open file that was replaced by a longer copy of itself goes on in the copy.
    fn forget_replaced_originals(&mut self) {
        for file in self.unknown() {
            if self.is_outside(file) && !self.roles.contains(&Role::Copy(file)) {
                let mut others = self.unknown().into_iter().chain(self.live);
                if others.any(|other| self.has_replaced(other, file)) {
                    self.roles[file] = Role::Ignored;
                }
            }
        }
    }

    fn has_replaced(&mut self, copy: usize, original: usize) -> bool {
        self.files[original].is_held
            && !self.is_outside(copy)
            && !self.contents.is_archive(copy)
            && self.is_start_of(original, copy)
            && self.has_hit(original)
    }

    /// Whether the file may have been copied from the live file as that is now, without the live
    /// file being emptied since.
    pub(super) fn may_be_copy_of_live(&mut self, file: usize) -> bool {
        let Some(live) = self.live else {
            return false;
        };
        let (stat, live_stat) = (self.stat(file), self.stat(live));
        let was_there_first = (stat.created.zip(live_stat.created))
            .is_some_and(|(created, live_created)| created < live_created);
        let was_live = self.identity(&self.saved.live, file) != Identity::Different
            && !self.contents.is_archive(file);
        !was_there_first && !was_live && !self.is_outside(file) && self.is_start_of(file, live)
    }

    /// Whether the live file was written after this copy of it, and yet is no longer. So it was
    /// emptied, and the same lines were written again.
    pub(super) fn was_live_rewritten_since(&mut self, copy: usize) -> bool {
        self.live.is_some_and(|live| {
            self.stat(live).modified > self.stat(copy).latest_write()
                && self.is_start_of(live, copy)
        })
    }

    /// Whether the live file may be about to be emptied, now that this copy of it is made. Lines
    /// that were read from it meanwhile would not be in the copy, which then would not fit.
    pub(super) fn is_truncation_due(&self, copy: usize) -> bool {
        let sync_time = Duration::from_secs(self.stat(copy).size / SYNC_SPEED);
        self.was_written_within(copy, TRUNCATION_DELAY + sync_time)
    }

    /// Whether the file was found to be a copy at an earlier pass, and has the same content now.
    pub(super) fn former_copies(&mut self) -> HashSet<usize> {
        let saved = self.saved;
        let mut former = HashSet::new();
        for cursor in saved.cursors() {
            for copy in &cursor.copies {
                let Some(file) = self.with_inode_of(copy) else {
                    continue;
                };
                let was_finished_since = !std::ptr::eq(cursor, &saved.live)
                    && copy.identity(&self.stat(file)) == Identity::Certain
                    && self.contents.is_archive(file);
                if copy.is_unchanged_in(&self.stat(file)) || was_finished_since {
                    former.insert(file);
                }
            }
        }
        former
    }
}
