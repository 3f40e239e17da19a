//! The names in folders. A folder of many logs is listed once, not once for each.

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::vec::Vec;
use std::{format, fs, io};

use super::file::{now, stat_at};
use crate::logfile::rotation::{FileStat, NameIndex};

/// A change this soon after another may leave a folder's time as it is.
pub const CLOCK_TICK: Duration = Duration::from_millis(20);

/// A folder of up to this many names is listed again whenever it may have changed.
const SMALL_FOLDER: usize = 512;

/// Listing a larger one that keeps changing takes about one part in this many of the time.
pub const LISTING_SHARE: u32 = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Freshness {
    /// A large folder's listing may be a moment old.
    Recent,
    Exact,
}

#[derive(Debug)]
pub struct Listing {
    pub names: Vec<OsString>,
    pub index: NameIndex,
    by_inode: HashMap<u64, usize>,
    /// The folder's, from before it was listed.
    pub stat: Option<FileStat>,
    /// False if the folder may be passed through, but not listed.
    pub is_complete: bool,
    /// Whether any later change is sure to show in the folder's stat.
    is_stat_enough: bool,
    recent_until: Instant,
}

impl Listing {
    fn read(folder: &Path, stat: Option<FileStat>) -> io::Result<Self> {
        use io::ErrorKind::{NotADirectory, NotFound, PermissionDenied};
        let began = Instant::now();
        let is_stat_enough = stat.is_none_or(|stat| {
            stat.modified <= now() && stat.time_until_quiet(CLOCK_TICK, now()).is_none()
        });
        let (mut names, mut by_inode, mut is_complete) = (Vec::new(), HashMap::new(), true);
        match fs::read_dir(folder) {
            Ok(entries) => {
                for entry in entries {
                    let entry = entry?;
                    #[cfg(unix)]
                    by_inode.insert(std::os::unix::fs::DirEntryExt::ino(&entry), names.len());
                    names.push(entry.file_name());
                }
            }
            Err(error) if matches!(error.kind(), NotFound | NotADirectory) => {}
            Err(error) if error.kind() == PermissionDenied => is_complete = false,
            Err(error) => return Err(error),
        }
        let index = NameIndex::new(names.iter().map(|name| name.as_encoded_bytes()));
        let share = if names.len() > SMALL_FOLDER {
            LISTING_SHARE
        } else {
            0
        };
        Ok(Self {
            names,
            index,
            by_inode,
            stat,
            is_complete,
            is_stat_enough: is_stat_enough && is_complete,
            recent_until: began + began.elapsed() * share,
        })
    }

    pub fn name_of_inode(&self, inode: u64) -> Option<&OsStr> {
        self.by_inode.get(&inode).map(|&at| &*self.names[at])
    }
}

#[derive(Debug, Default)]
pub struct Listings(HashMap<PathBuf, Arc<Listing>>);

impl Listings {
    pub fn get(&mut self, folder: &Path, freshness: Freshness) -> io::Result<Arc<Listing>> {
        let stat = stat_at(folder);
        if let Some(listing) = self.0.get(folder)
            && ((listing.is_stat_enough && listing.stat == stat)
                || (freshness == Freshness::Recent && Instant::now() < listing.recent_until))
        {
            return Ok(listing.clone());
        }
        let listing = Arc::new(Listing::read(folder, stat)?);
        self.0.insert(folder.into(), listing.clone());
        Ok(listing)
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }
}

/// The rotations of a log whose folder cannot be listed, as far as they are simply counted.
pub fn guess_rotations(log: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    // Some rotators count from 0, and one number is free while the files are renamed in turn.
    let mut misses = 0;
    for number in 0.. {
        let paths = ["", ".gz", ".zst", ".xz", ".bz2"].map(|ending| {
            let mut path = log.as_os_str().to_os_string();
            path.push(format!(".{number}{ending}"));
            PathBuf::from(path)
        });
        let before = found.len();
        found.extend(paths.into_iter().filter(|path| path.exists()));
        misses = if found.len() > before { 0 } else { misses + 1 };
        if misses > 2 {
            break;
        }
    }
    found
}
