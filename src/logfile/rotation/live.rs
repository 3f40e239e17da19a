//! Finds the file that was live at the last pass, and so whether the log has been rotated.

use std::collections::HashSet;
use std::vec::Vec;

use super::family::Kinship;
use super::planner::{ARCHIVE_SAMPLE_LEN, Planner, Role};
use super::stat::Identity;
use super::survey::Remainder;
use crate::logfile::notice::Notice;

/// Where the file is that was live at the last pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Whereabouts {
    /// It still has the log's name: the log has not been rotated.
    InPlace,
    /// It is this rotation, which is called its successor.
    Moved(usize),
    /// No file can be shown to be it. That is usual if it was empty.
    Unknown,
}

impl Whereabouts {
    pub fn successor(self) -> Option<usize> {
        match self {
            Self::Moved(file) => Some(file),
            Self::InPlace | Self::Unknown => None,
        }
    }
}

impl Planner<'_> {
    /// The file that has the live cursor's inode and content, under another name.
    pub(super) fn renamed(&mut self) -> Option<usize> {
        let cursor = &self.saved.live;
        let file = self
            .with_inode_of(&cursor.stat)
            .filter(|&file| self.is_unknown(file))?;
        let is_same = match self.identity(cursor, file) {
            _ if cursor.is_missing => false,
            Identity::Certain => self.fits(file, cursor) || self.cheap_sample(file).is_none(),
            _ if cursor.is_blank() && self.may_be_sibling_on_freed_inode(file) => false,
            // An archive did not exist then: it has only been given the freed inode.
            _ => self.contents.is_archive(file) == cursor.is_archive && self.fits(file, cursor),
        };
        is_same.then_some(file)
    }

    /// `may_be_in_place` is false if the live file is known to be another one.
    pub(super) fn find_last_live(
        &mut self,
        may_be_in_place: bool,
        former_copies: &HashSet<usize>,
    ) -> Whereabouts {
        let cursor = &self.saved.live;
        let identity = self.live_identity();
        let is_unchanged =
            (self.live).is_some_and(|live| cursor.stat.is_unchanged_in(&self.stat(live)));
        // An archive would have to be unpacked to be sure.
        let is_trusted = is_unchanged && cursor.is_archive;
        let live =
            (self.live).filter(|&live| may_be_in_place && (is_trusted || self.fits(live, cursor)));
        if live.is_some() && is_unchanged && !cursor.stat.has_coarse_time() {
            return Whereabouts::InPlace;
        }
        let renamed = self.renamed();
        let is_in_place = live.is_some() && identity != Identity::Different;
        let mut fitting = self.unknown();
        // It would have to be unpacked at each pass, only to be found a copy again.
        fitting.retain(|file| {
            !(is_in_place && former_copies.contains(file) && self.contents.is_archive(*file))
        });
        self.retain_fitting(&mut fitting, renamed);
        if let Some(live) = live
            && is_in_place
            && !fitting
                .iter()
                .any(|&file| self.shows_rotation(file, live, former_copies))
        {
            return Whereabouts::InPlace;
        }
        if cursor.is_blank() {
            // Every file fits, so the inode alone can tell.
            let is_only_hint = |&file: &usize| {
                self.identity(cursor, file) == Identity::Certain
                    || self.kinship(file) != Kinship::Family
            };
            return renamed
                .filter(is_only_hint)
                .map_or(Whereabouts::Unknown, Whereabouts::Moved);
        }
        fitting.retain(|&file| !self.is_archive_of_later_live(file));
        // If several fit, they start with one header, and the oldest was written first.
        self.sort_oldest_first(&mut fitting, None);
        let best = fitting.iter().copied().min_by_key(|&file| {
            let is_too_old = self.stat(file).latest_write() < self.horizon();
            let is_renamed =
                Some(file) == renamed && self.identity(cursor, file) == Identity::Certain;
            (!is_renamed, is_too_old, former_copies.contains(&file))
        });
        match (best, live) {
            (Some(file), _) => Whereabouts::Moved(file),
            (None, Some(live)) => {
                self.doubt_replacement(live);
                Whereabouts::InPlace
            }
            (None, None) => Whereabouts::Unknown,
        }
    }

    /// Keeps the files that start with what the live cursor has seen.
    fn retain_fitting(&mut self, fitting: &mut Vec<usize>, renamed: Option<usize>) {
        let cursor = &self.saved.live;
        let schemes = self.schemes(renamed);
        let is_header = cursor.is_blank() || renamed.is_some() || {
            let live = self.live;
            live.is_some_and(|live| self.fits(live, cursor))
        };
        fitting.retain(|&file| {
            Some(file) == renamed
                || (!self.is_outside(file)
                    && self.fits(file, cursor)
                    && !(is_header && self.belongs_to_another_log(file, &schemes)))
        });
    }

    /// Whether the file is an archive of the present live file. If it fits the cursor of the last
    /// live file, that is only because the two have the same header.
    fn is_archive_of_later_live(&mut self, file: usize) -> bool {
        self.live
            .is_some_and(|live| self.stat(file).modified >= self.stat(live).modified)
            && self.live_identity() == Identity::Different
            && self.contents.is_archive(file)
            && self.fit(file, &self.saved.live) == Some(Remainder::More)
            && self.may_be_copy_of_live(file)
    }

    /// Whether a file that fits the live cursor shows that the live file has been emptied or
    /// replaced, although that still fits it too and has its inode.
    fn shows_rotation(&mut self, file: usize, live: usize, former_copies: &HashSet<usize>) -> bool {
        let (stat, cursor) = (self.stat(file), &self.saved.live);
        if self.is_empty(file) || self.was_out_of_view(file) {
            return false;
        }
        if self.may_be_copy_of_live(file) {
            return self.was_live_rewritten_since(file);
        }
        // A log is emptied after it is copied, so it is never older than its copy.
        let is_too_new = stat.modified > self.stat(live).modified
            && self.identity(cursor, live) == Identity::Certain
            && !self.contents.is_archive(file);
        let is_old_copy = cursor.is_blank() && former_copies.contains(&file);
        !is_too_new && !is_old_copy
    }

    /// Whether the file is older than the last pass, which did not look where it is.
    pub(super) fn was_out_of_view(&self, file: usize) -> bool {
        let stat = self.stat(file);
        let is_older = match stat.has_coarse_time() {
            true => stat.modified < self.horizon(),
            false => stat.modified <= self.horizon(),
        };
        self.is_new_scope && is_older
    }

    /// The live file has a new inode, but starts as the old one did, so it is taken for a copy of
    /// that. If only a header was seen, it may instead be a new file, and the old one is lost.
    fn doubt_replacement(&mut self, live: usize) {
        let len = self.saved.live.read.len;
        if len <= ARCHIVE_SAMPLE_LEN
            && !self.contents.has_hit(live, len)
            && !self.has_bare_rotation()
        {
            self.notify(Notice::Gap);
        }
    }

    /// Whether a recent rotation is *bare*: it holds just what the live cursor has seen, and no hit.
    /// Such files are all alike, so this may be the successor, and then nothing is missing.
    pub(super) fn has_bare_rotation(&mut self) -> bool {
        (0..self.files.len()).any(|file| {
            self.kinship(file) == Kinship::Family
                && self.stat(file).latest_write() >= self.horizon()
                && (self.saved.live.is_blank()
                    || self.fit(file, &self.saved.live) == Some(Remainder::Nothing))
                && !self.has_hit(file)
        })
    }

    /// Warns of a file that is taken for another log, but may be a `copytruncate` rotation of this
    /// one. The live file cannot disprove that if only a header, or nothing, was seen of it.
    pub(super) fn doubt_siblings(&mut self, former_copies: &HashSet<usize>) {
        let Some(live) = self
            .live
            .filter(|_| !self.unknown().is_empty() && !self.schemes(None).is_own_known())
        else {
            return;
        };
        for file in self.unknown() {
            if self.kinship(file) == Kinship::Family
                && !self.files[file].is_named
                && self.fits(file, &self.saved.live)
                && self.saved.live.stat.modified <= self.stat(file).modified
                && self.stat(file).modified <= self.stat(live).modified
                && self.shows_rotation(file, live, former_copies)
                && self.has_hit(file)
            {
                let sibling = self.files[file].path.to_path_buf();
                self.notify(Notice::Sibling { sibling });
            }
        }
    }

    /// Sets the copies of a live file that has not been rotated aside. Returns whether it is
    /// about to be emptied.
    pub(super) fn find_copies_of_live(&mut self, former_copies: &HashSet<usize>) -> bool {
        let Some(live) = self.live else {
            return false;
        };
        for file in self.unknown() {
            let is_former = former_copies.contains(&file)
                && (self.saved.live.copies.iter())
                    .any(|copy| copy.is_unchanged_in(&self.stat(file)));

            if is_former {
                self.roles[file] = Role::Copy(live);
            } else if !self.is_named_sibling(file) && self.may_be_copy_of_live(file) {
                if self.is_truncation_due(file) {
                    return true;
                }
                let is_in_doubt = self.saved.scope.is_some() && self.fits(file, &self.saved.live);
                self.take_for_copy_of_live(file, live, is_in_doubt);
            }
        }
        false
    }

    /// `is_in_doubt` says that the file could also be a rotation, after which the same lines were
    /// written again.
    pub(super) fn take_for_copy_of_live(&mut self, file: usize, live: usize, is_in_doubt: bool) {
        self.roles[file] = Role::Copy(live);
        // An archive is given the time of its source. A plain copy has the same time only by chance.
        let order = self.stat(live).modified.cmp(&self.stat(file).modified);
        let may_be_rewritten = order.is_gt() || (order.is_eq() && !self.contents.is_archive(file));
        if is_in_doubt
            && self.files[file].name.is_numbered_member()
            && may_be_rewritten
            && self.has_hit(file)
        {
            let copy = self.files[file].path.to_path_buf();
            self.notify(Notice::Copied { copy });
        }
    }
}
