//! The names in folders. A folder of many logs is listed once, not once for each.

use std::boxed::Box;
use std::collections::HashMap;
use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::Duration;
use std::vec::Vec;

use super::tokens::{name_of, stem, tokens};
use crate::logfile::host::{Entry, FileStat, Host, is_absence};

/// A change this soon after another may leave a folder's time as it is.
pub const CLOCK_TICK: Duration = Duration::from_millis(20);

/// A folder of up to this many names is listed again whenever it may have changed.
pub const SMALL_FOLDER: usize = 512;

/// Listing a larger one that keeps changing takes about one part in this many of the time.
const LISTING_SHARE: u32 = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Freshness {
    /// Any listing from this pass will do.
    ThisPass,
    /// A large folder's listing may be a moment old.
    Recent,
    Exact,
}

/// Finds the names that may be in a log's family, without trying each name on each log.
#[derive(Debug, Default)]
pub struct NameIndex {
    by_token: HashMap<Box<[u8]>, Vec<usize>>,
    all: Vec<usize>,
}

impl NameIndex {
    pub fn new(names: impl Iterator<Item = impl AsRef<[u8]>>) -> Self {
        let mut index = Self::default();
        for (number, name) in names.enumerate() {
            index.all.push(number);
            for token in tokens(name.as_ref()) {
                match index.by_token.get_mut(token) {
                    Some(numbers) if numbers.last() == Some(&number) => {}
                    Some(numbers) => numbers.push(number),
                    None => _ = index.by_token.insert(token.into(), std::vec![number]),
                }
            }
        }
        index
    }

    /// The indices of some names, among them all that `Name::of` accepts for `log`.
    pub fn near(&self, log: &[u8]) -> impl Iterator<Item = usize> {
        let labels: &[&[u8]] = if log == b"current" {
            &[b"@", b"previous"]
        } else {
            &[]
        };
        let labelled = labels.iter().flat_map(|label| self.with_all(&[label]));
        let alike = self.with_all(&tokens(stem(log)));
        alike.iter().chain(labelled).copied()
    }

    /// The indices of some names, among them all that have each of these tokens.
    pub fn with_all(&self, tokens: &[&[u8]]) -> &[usize] {
        let with = |token: &&[u8]| self.by_token.get(*token).map_or(&[][..], Vec::as_slice);
        let rarest = tokens.iter().map(with).min_by_key(|list| list.len());
        rarest.unwrap_or(&self.all)
    }
}

#[derive(Debug)]
pub struct Listing {
    /// In the order of their names.
    pub entries: Vec<Entry>,
    /// The folder's, from before it was listed.
    pub stat: Option<FileStat>,
    /// False if the folder may be passed through, but not listed.
    pub is_complete: bool,
    /// Whether any later change is sure to show in the folder's stat.
    pub is_stat_enough: bool,
    index: Arc<OnceLock<NameIndex>>,
    by_inode: HashMap<u64, usize>,
    recent_until: Duration,
}

impl Listing {
    fn read(host: &dyn Host, folder: &Path, stat: Option<FileStat>) -> io::Result<Self> {
        let began = host.uptime();
        let now = host.now();
        let is_quiet = |stat: FileStat| stat.time_until_quiet(CLOCK_TICK, now).is_none();
        let listed = host.list(folder);
        let is_denied = |error: &io::Error| error.kind() == io::ErrorKind::PermissionDenied;
        let is_complete = !listed.as_ref().is_err_and(is_denied);
        let mut entries = match listed {
            Err(error) if is_absence(&error) || is_denied(&error) => Vec::new(),
            listed => listed?,
        };
        entries.sort_unstable_by(|one, other| one.name.cmp(&other.name));
        let mut recent_until = began;
        if entries.len() > SMALL_FOLDER {
            recent_until += (host.uptime() - began) * LISTING_SHARE;
        }
        let inodes = entries.iter().map(|entry| entry.inode);
        Ok(Self {
            by_inode: inodes.zip(0..).filter(|&(inode, _)| inode != 0).collect(),
            is_stat_enough: is_complete && stat.is_none_or(is_quiet),
            index: Arc::default(),
            entries,
            stat,
            is_complete,
            recent_until,
        })
    }

    fn names(&self) -> impl Iterator<Item = &OsString> {
        self.entries.iter().map(|entry| &entry.name)
    }

    pub fn index(&self) -> &NameIndex {
        self.index
            .get_or_init(|| NameIndex::new(self.names().map(name_of)))
    }

    pub fn with_inode(&self, inode: u64) -> Option<&Entry> {
        self.by_inode.get(&inode).map(|&at| &self.entries[at])
    }
}

#[derive(Debug, Default)]
pub struct Listings {
    of_this_pass: HashMap<PathBuf, Arc<Listing>>,
    earlier: HashMap<PathBuf, Arc<Listing>>,
}

impl Listings {
    /// Keeps the listings for as long as their folders prove unchanged.
    pub fn begin_pass(&mut self) {
        self.earlier.extend(self.of_this_pass.drain());
    }

    /// Forgets the folders that this pass has not needed.
    pub fn forget_earlier(&mut self) {
        self.earlier.clear();
    }

    /// A folder that does not exist has an empty listing.
    pub fn get(
        &mut self,
        host: &dyn Host,
        folder: &Path,
        freshness: Freshness,
    ) -> io::Result<Arc<Listing>> {
        let current = self.of_this_pass.get(folder);
        if let Some(listing) = current.filter(|_| freshness == Freshness::ThisPass) {
            return Ok(listing.clone());
        }
        let stat = host.stat(folder);
        let is_good = |listing: &&Arc<Listing>| {
            (listing.is_stat_enough && listing.stat == stat)
                || (freshness == Freshness::Recent && host.uptime() < listing.recent_until)
        };
        let last = current.or(self.earlier.get(folder));
        let listing = match last.filter(is_good) {
            Some(listing) => listing.clone(),
            None => {
                let mut listing = Listing::read(host, folder, stat)?;
                if let Some(last) = last.filter(|last| last.names().eq(listing.names())) {
                    listing.index = last.index.clone();
                }
                Arc::new(listing)
            }
        };
        self.of_this_pass.insert(folder.into(), listing.clone());
        Ok(listing)
    }
}
