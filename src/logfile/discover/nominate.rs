//! Collects the paths whose names, or inodes, suggest that they are one log's.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::vec::Vec;
use std::{format, vec};

use super::listing::{Listing, SMALL_FOLDER};
use super::look::{Hints, Looker, Nominee, WATCHED_FILES};
use super::names::{Likeness, Name, fits_pattern, fixed_tokens, pattern_of_target, series_shape};
use super::tokens::{ARCHIVE_ENDINGS, name_of, tokens};
use crate::logfile::error::Error;
use crate::logfile::host::Identity;
use crate::logfile::ledger::{Lineage, StoredName};

/// A lost file is looked for in at most this many files of unrelated names.
const MOST_STRAYS: usize = 64;

/// The paths that have been nominated so far.
#[derive(Default)]
pub(super) struct Nominees {
    /// Bytes compare much faster than paths do.
    pub by_path: BTreeMap<OsString, Nominee>,
    pub folders: BTreeMap<PathBuf, Arc<Listing>>,
}

impl Nominees {
    /// Of several nominations of a path, the strongest counts.
    pub(super) fn add(&mut self, path: PathBuf, name: Name) -> &mut Nominee {
        let likeness = name.likeness;
        self.add_with(path, likeness, |_| name)
    }

    pub(super) fn add_as(&mut self, path: PathBuf, likeness: Likeness) -> &mut Nominee {
        self.add_with(path, likeness, |path| Name::new(&name_of(path), likeness))
    }

    fn add_with(
        &mut self,
        path: PathBuf,
        likeness: Likeness,
        name: impl FnOnce(&OsString) -> Name,
    ) -> &mut Nominee {
        let entry = self.by_path.entry(path.into());
        let nominee = entry.or_insert_with_key(|path| Nominee {
            name: name(path),
            is_newly_in_view: false,
        });
        nominee.name.likeness = nominee.name.likeness.min(likeness);
        nominee
    }

    fn has(&self, path: &Path) -> bool {
        self.by_path.contains_key(path.as_os_str())
    }
}

pub(super) fn folder_of(place: &Path) -> &Path {
    place.parent().unwrap_or(place)
}

/// As `Path::join`, with one allocation.
fn joined(folder: &Path, name: &OsStr) -> PathBuf {
    let mut path = PathBuf::with_capacity(folder.as_os_str().len() + 1 + name.len());
    path.push(folder);
    path.push(name);
    path
}

impl Looker<'_> {
    pub(super) fn list(
        &mut self,
        folder: &Path,
        nominees: &mut Nominees,
    ) -> Result<Arc<Listing>, Error> {
        if let Some(listing) = nominees.folders.get(folder) {
            return Ok(listing.clone());
        }
        let listing = self.listings.get(self.host, folder, self.freshness);
        let listing = listing.map_err(|error| Error::input(error).at(folder))?;
        nominees.folders.insert(folder.into(), listing.clone());
        Ok(listing)
    }

    /// The paths in the folder of `place` that may be named after it. Those of logs are among them
    /// even while their files are between two names.
    pub(super) fn paths_near(&self, place: &Path, listing: &Listing) -> Vec<PathBuf> {
        if !listing.is_complete {
            return self.guess_rotations(place);
        }
        let name = name_of(place);
        let listed = listing.index().near(&name);
        let mut names: Vec<&OsStr> = listed.map(|at| &*listing.entries[at].name).collect();
        let logs = self.roster.logs_near(place).into_iter();
        names.extend(logs.filter_map(|at| self.roster.logs[at].place.file_name()));
        names.sort_unstable();
        names.dedup();
        let folder = folder_of(place);
        let others = names.into_iter().filter(|it| name_of(it) != name);
        others.map(|name| joined(folder, name)).collect()
    }

    /// The rotations of a log whose folder cannot be listed, as far as they are simply counted.
    fn guess_rotations(&self, log: &Path) -> Vec<PathBuf> {
        let mut found = Vec::new();
        // Some rotators count from 0, and one number is free while the files are renamed in turn.
        let mut last_found = 0;
        let mut number = 0;
        while number <= last_found + 2 {
            let mut plain = log.as_os_str().to_os_string();
            plain.push(format!(".{number}"));
            let packed = ARCHIVE_ENDINGS.map(|ending| {
                let mut path = plain.clone();
                path.push(format!(".{ending}"));
                path
            });
            for path in [plain].into_iter().chain(packed).map(PathBuf::from) {
                if self.host.stat(&path).is_some() {
                    found.push(path);
                    last_found = number;
                }
            }
            number += 1;
        }
        found
    }

    pub(super) fn nominate_beside(
        &mut self,
        place: &Path,
        nominees: &mut Nominees,
    ) -> Result<(), Error> {
        let listing = self.list(folder_of(place), nominees)?;
        for path in self.paths_near(place, &listing) {
            if let Some(name) = Name::of(&name_of(place), &name_of(&path)) {
                nominees.add(path, name);
            }
        }
        Ok(())
    }

    /// Nominates the names that evidence has taught, and returns the patterns of those. `places`
    /// is the `chain` and then the targets that the log's links have left.
    pub(super) fn nominate_by_patterns(
        &mut self,
        chain: &[PathBuf],
        places: &[&PathBuf],
        lineage: &Lineage,
        hints: &Hints,
        nominees: &mut Nominees,
    ) -> Result<Vec<StoredName>, Error> {
        let mut patterns = [&lineage.patterns[..], &hints.patterns].concat();
        let mut folders: BTreeSet<PathBuf> = places.iter().map(|it| folder_of(it).into()).collect();
        let target = &chain[chain.len() - 1];
        let mut upcoming = None;
        if chain.len() > 1 {
            upcoming = Some(StoredName(pattern_of_target(&name_of(target))));
        }
        for &former in &places[chain.len()..] {
            nominees.add_as(former.clone(), Likeness::Unrelated);
            let pattern = StoredName(pattern_of_target(&name_of(former)));
            // Until a link is seen to move on among such names, they may be other logs'.
            if fits_pattern(&pattern.0, &name_of(target)) {
                folders.extend(self.folders_between(folder_of(former), folder_of(target)));
                if !patterns.contains(&pattern) {
                    patterns.push(pattern);
                }
            }
        }
        let taught = patterns.iter().map(|it| (it, Likeness::Certain));
        for (pattern, likeness) in taught.chain(upcoming.iter().map(|it| (it, Likeness::Unlikely)))
        {
            for folder in &folders {
                let listing = self.list(folder, nominees)?;
                let fixed = fixed_tokens(&pattern.0);
                let listed = listing.index().with_all(&fixed).iter();
                let mut names: Vec<&OsStr> = listed
                    .map(|&at| listing.entries[at].name.as_ref())
                    .collect();
                if let Some((logs, index)) = self.roster.by_folder.get(folder) {
                    let logs = index
                        .with_all(&fixed)
                        .iter()
                        .map(|&at| &self.roster.logs[logs[at]]);
                    names.extend(logs.filter_map(|log| log.place.file_name()));
                }
                names.sort_unstable();
                names.dedup();
                for name in names {
                    if !fits_pattern(&pattern.0, &name_of(name)) {
                        continue;
                    }
                    let path = joined(folder, name);
                    if !self.roster.targets.contains(&path) || places.contains(&&path) {
                        let is_new = !nominees.has(&path);
                        let is_new = is_new && hints.patterns.contains(pattern);
                        nominees.add_as(path, likeness).is_newly_in_view |= is_new;
                    }
                }
            }
        }
        Ok(patterns)
    }

    /// The folders through which a link may have passed: all those like `2026/03` if it went from
    /// there to `2026/05`.
    fn folders_between(&self, from: &Path, to: &Path) -> Vec<PathBuf> {
        let shape = |part: &OsStr| series_shape(&name_of(part));
        if from.iter().map(shape).ne(to.iter().map(shape)) {
            return Vec::new();
        }
        let shared = from.iter().zip(to).take_while(|(a, b)| a == b).count();
        let mut folders = vec![PathBuf::from_iter(from.iter().take(shared))];
        for part in from.iter().skip(shared) {
            for above in std::mem::take(&mut folders) {
                let entries = self.host.list(&above).unwrap_or_default();
                let alike = entries.iter().filter(|it| shape(&it.name) == shape(part));
                folders.extend(alike.map(|entry| above.join(&entry.name)));
            }
        }
        folders
    }

    /// Nominates the log's newest files under whatever names they have in the listed folders.
    pub(super) fn nominate_by_inode(
        &self,
        chain: &[PathBuf],
        lineage: &Lineage,
        nominees: &mut Nominees,
    ) {
        let mut found = Vec::new();
        for &key in lineage.files.iter().rev().take(WATCHED_FILES) {
            let stat = self.ledger.cursor(key).stat;
            let is_same = |now| stat.identity(&now) != Identity::Different;
            for (folder, listing) in &nominees.folders {
                let path = (listing.with_inode(stat.inode)).map(|it| folder.join(&it.name));
                let path = path.filter(|it| !chain.contains(it) && !nominees.has(it));
                found.extend(path.filter(|path| self.host.stat(path).is_some_and(is_same)));
            }
        }
        for path in found {
            nominees.add_as(path, Likeness::Unrelated);
        }
    }

    /// Nominates the files beside the log that were written since it was last seen.
    pub(super) fn nominate_strays(
        &mut self,
        place: &Path,
        lineage: &Lineage,
        nominees: &mut Nominees,
    ) -> Result<(), Error> {
        let listing = self.list(folder_of(place), nominees)?;
        let name = name_of(place);
        // In a large folder, only the names that have the log's first word are tried.
        let mut words = tokens(&name);
        words.truncate(usize::from(listing.entries.len() > SMALL_FOLDER));
        let mut strays = Vec::new();
        for &at in listing.index().with_all(&words) {
            let path = place.with_file_name(&listing.entries[at].name);
            if !self.roster.by_place.contains_key(&path)
                && !nominees.has(&path)
                && let Some(stat) = self.host.stat(&path)
                && stat.latest_write() >= lineage.written
            {
                strays.push((stat.modified, path));
            }
        }
        strays.sort_unstable();
        for (_, path) in strays.into_iter().take(MOST_STRAYS) {
            nominees.add_as(path, Likeness::Unrelated);
        }
        Ok(())
    }
}
