//! Tells a log's rotations from other logs with similar names, such as `worker` and `worker-1`.
//!
//! One rotator keeps to one naming scheme. So a file of a scheme that the log is known to use is
//! always a rotation, and only files of other schemes can be ruled out.

use std::collections::HashSet;
use std::vec;
use std::vec::Vec;

use super::cursor::Status;
use super::family::{Kinship, Nomination, Scheme, Style};
use super::name_index::NameIndex;
use super::planner::{Planner, Role};

pub struct Schemes {
    /// The schemes of files that have held this log's lines.
    own: HashSet<Scheme>,
    /// The schemes of files that were written while this log was not rotated.
    foreign: HashSet<Scheme>,
    /// The schemes under which files are compressed as they are named, which no live log is.
    archived: HashSet<Scheme>,
    /// Whether files that held this log's lines are out of view, and their scheme with them.
    may_have_lost_own: bool,
}

impl Schemes {
    pub fn is_own_known(&self) -> bool {
        self.own.iter().any(|own| own.style != Style::Unnumbered)
    }
}

impl Planner<'_> {
    /// Whether the file is named like another log, and unlike this one's rotations.
    pub(super) fn may_be_sibling_on_freed_inode(&self, file: usize) -> bool {
        let is_instance = |file: usize| self.scheme(file).style == Style::Instance;
        let is_rotation = |file: usize| self.files[file].name.is_numbered_member();
        is_instance(file)
            && (0..self.files.len()).any(|other| is_rotation(other) && !is_instance(other))
    }

    /// Whether the user has named the file as a log, and its name does not call that into doubt.
    pub(super) fn is_named_sibling(&mut self, file: usize) -> bool {
        self.files[file].is_named
            && self.files[file].name.may_be_another_log()
            && !self.contents.is_archive(file)
    }

    /// `successor` is the file that was live at the last pass, if it is known to have moved.
    pub(super) fn schemes(&mut self, successor: Option<usize>) -> Schemes {
        let mut archived = HashSet::new();
        for file in 0..self.files.len() {
            let scheme = self.scheme(file);
            if scheme.style == Style::Instance && !archived.contains(&scheme) {
                let is_archive = match self.roles[file] {
                    Role::Known(index) => self.saved.rotated[index].is_archive,
                    _ => self.contents.is_archive(file),
                };
                archived.extend(
                    (is_archive && !self.is_rotation_of_sibling(file, true)).then_some(scheme),
                );
            }
        }
        let status = |file: usize| match self.roles[file] {
            _ if Some(file) == successor => Some(Status::Done),
            Role::Known(index) => Some(self.saved.rotated[index].status),
            _ => None,
        };
        let (mut own, mut foreign) = (HashSet::new(), HashSet::new());
        for file in 0..self.files.len() {
            let source = match self.roles[file] {
                Role::Copy(source) => source,
                _ => file,
            };
            match status(source) {
                Some(Status::Foreign) => foreign.insert(self.scheme(file)),
                Some(Status::Skipped) | None => continue,
                Some(_) => own.insert(self.scheme(file)),
            };
        }
        let has_other_rotations = (self.files.iter()).any(|file| {
            file.name.is_numbered_member() && file.name.scheme.style != Style::Instance
        });
        let mut unfound = self
            .saved
            .rotated
            .iter()
            .zip(&self.found)
            .filter(|(_, file)| file.is_none());
        let was_rotated_away = self.saved.live.is_missing && !self.saved.rotated.is_empty();
        Schemes {
            own,
            foreign,
            archived,
            may_have_lost_own: !has_other_rotations
                && (was_rotated_away || unfound.any(|(cursor, _)| !cursor.is_skipped())),
        }
    }

    pub(super) fn belongs_to_another_log(&mut self, file: usize, schemes: &Schemes) -> bool {
        let scheme = self.scheme(file);
        if schemes.own.contains(&scheme) {
            return false;
        }
        let is_plain = !self.contents.is_archive(file);
        // A log that the user has named is read in its own right.
        if self.kinship(file) != Kinship::Family || (self.files[file].is_named && is_plain) {
            return true;
        }
        let is_own_scheme_known = schemes.is_own_known();
        let may_rule_out = is_own_scheme_known
            || !(schemes.may_have_lost_own || schemes.archived.contains(&scheme));
        match scheme.style {
            Style::Unnumbered => false,
            Style::Instance if may_rule_out && is_plain => true,
            Style::Counted | Style::Dated if !is_own_scheme_known => {
                self.is_rotation_of_sibling(file, false)
            }
            Style::Counted | Style::Dated if is_plain && self.was_there_already(file) => true,
            _ => {
                (may_rule_out && schemes.foreign.contains(&scheme))
                    || self.is_rotation_of_sibling(file, may_rule_out)
            }
        }
    }

    /// Whether the file existed beside the last pass's live file, and so has not come after it.
    fn was_there_already(&self, file: usize) -> bool {
        let stat = self.stat(file);
        stat.created.is_some_and(|born| born < self.horizon())
            || (self.saved.rotated.iter()).any(|it| it.is_skipped() && it.stat.is_surely(&stat))
    }

    /// Whether the file is named as a rotation of another file of its scheme: `worker-1.2.gz`.
    /// Unless `may_be_unnamed`, the user must have named that file as a log.
    fn is_rotation_of_sibling(&self, file: usize, may_be_unnamed: bool) -> bool {
        let siblings = self
            .rotated_siblings
            .get_or_init(|| self.find_rotated_siblings());
        (siblings[file].iter()).any(|&sibling| may_be_unnamed || self.files[sibling].is_named)
    }

    /// For each file, the files of its scheme whose rotation it is by its name.
    fn find_rotated_siblings(&self) -> Vec<Vec<usize>> {
        let name = |file: usize| {
            let name = self.files[file].path.file_name();
            name.unwrap_or_default().as_encoded_bytes()
        };
        let index = NameIndex::new((0..self.files.len()).map(name));
        let mut siblings = vec![Vec::new(); self.files.len()];
        for sibling in 0..self.files.len() {
            for file in index.near(name(sibling)) {
                if self.scheme(sibling) == self.scheme(file)
                    && Nomination::of(name(sibling), name(file))
                        .is_some_and(|it| it.is_numbered_member())
                {
                    siblings[file].push(sibling);
                }
            }
        }
        siblings
    }
}
