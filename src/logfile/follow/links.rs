//! Links that move on from file to file, as from `app-0301.log` to `app-0302.log`.
//!
//! Such files are *peers*: their names differ only in their numbers.

use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::vec::Vec;
use std::{fs, vec};

use super::listing::Listing;
use crate::logfile::rotation::NameShape;
use crate::logfile::state::link_chain;

fn shape(name: &OsStr) -> NameShape {
    NameShape::of(name.as_encoded_bytes())
}

fn shape_of_file(path: &Path) -> NameShape {
    shape(path.file_name().unwrap_or_default())
}

/// Finds the peers of a link's target, without trying each name for each link.
#[derive(Debug, Default)]
pub struct PeerIndex {
    /// Where each log that is a link led when the logs were found.
    targets: HashMap<PathBuf, Vec<PathBuf>>,
    all_targets: HashSet<PathBuf>,
    folders: HashMap<PathBuf, FolderIndex>,
}

#[derive(Debug)]
struct FolderIndex {
    listing: Arc<Listing>,
    /// The files that are no log's target.
    by_shape: HashMap<NameShape, Vec<PathBuf>>,
}

impl PeerIndex {
    pub fn new<'p>(logs: impl Iterator<Item = &'p PathBuf>) -> Self {
        let links = logs.filter(|log| log.is_symlink());
        let targets: HashMap<_, _> = links.map(|log| (log.clone(), link_chain(log))).collect();
        Self {
            all_targets: targets.values().flatten().cloned().collect(),
            folders: HashMap::new(),
            targets,
        }
    }

    /// The files in a folder that are named like `target`, but for those of logs other than `log`.
    pub fn peers(
        &mut self,
        log: &Path,
        target: &Path,
        folder: &Path,
        listing: &Arc<Listing>,
    ) -> Vec<PathBuf> {
        if !(self.folders.get(folder)).is_some_and(|it| Arc::ptr_eq(&it.listing, listing)) {
            let mut by_shape: HashMap<_, Vec<_>> = HashMap::new();
            for path in listing.names.iter().map(|name| folder.join(name)) {
                if !self.all_targets.contains(&path) {
                    by_shape.entry(shape_of_file(&path)).or_default().push(path);
                }
            }
            let listing = listing.clone();
            (self.folders).insert(folder.into(), FolderIndex { listing, by_shape });
        }
        let wanted = shape_of_file(target);
        let free = self.folders[folder].by_shape.get(&wanted).into_iter();
        let own = (self.targets.get(log).into_iter().flatten())
            .filter(|path| path.parent() == Some(folder) && shape_of_file(path) == wanted);
        free.flatten().chain(own).cloned().collect()
    }
}

/// The folders through which a link may have passed on its way between two targets: all those like
/// `2026/03` if it went from there to `2026/05`. `None` if the paths differ in more than numbers.
pub fn folders_on_the_way(from: &Path, to: &Path) -> Option<Vec<PathBuf>> {
    if from.iter().map(shape).ne(to.iter().map(shape)) {
        return None;
    }
    let (mut folders, mut have_parted) = (vec![PathBuf::new()], false);
    for (one, other) in from.parent()?.iter().zip(to) {
        have_parted |= one != other;
        if !have_parted {
            folders[0].push(one);
            continue;
        }
        let entries = folders.iter().flat_map(fs::read_dir).flatten().flatten();
        let alike = entries.filter(|entry| shape(&entry.file_name()) == shape(one));
        folders = alike.map(|entry| entry.path()).collect();
    }
    Some(folders)
}
