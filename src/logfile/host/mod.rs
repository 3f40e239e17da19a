//! The disk and the clock, as the log reader sees them.
//!
//! Everything above goes through [`Host`], so the simulation runs the same code as the real system.
//! What differs between Unix and Windows is in [`system`].

mod stat;
mod state_file;
mod system;
mod watch;

use std::ffi::OsString;
use std::fmt::Debug;
use std::io;
use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;
use std::vec::Vec;

pub(super) use stat::{FileStat, Identity, QUIET_PERIOD, SECOND, Timestamp};
pub(super) use system::System;
pub(super) use watch::Watch;

use super::stopper::Stopper;

/// Linux gives up after as many.
const LONGEST_LINK_CHAIN: usize = 40;

/// Whether the system's file names are the same in any letter case, as a rule.
pub(super) const IGNORES_CASE: bool = cfg!(any(windows, target_os = "macos"));

/// The auto traits that `Logs` has, and so must all that it holds.
pub(super) trait Shareable: Debug + Send + Sync + UnwindSafe + RefUnwindSafe {}

impl<T: Debug + Send + Sync + UnwindSafe + RefUnwindSafe> Shareable for T {}

pub(super) trait Host: Shareable {
    /// The time of day, to compare with the times of files.
    fn now(&self) -> Timestamp;

    /// The time since some fixed moment. It never goes back.
    fn uptime(&self) -> Duration;

    /// Sleeps until the time is up or `stopper` is woken.
    fn sleep(&self, time: Duration, stopper: &Stopper);

    /// Follows links.
    fn metadata(&self, path: &Path) -> io::Result<Metadata>;

    fn list(&self, folder: &Path) -> io::Result<Vec<Entry>>;

    /// `None` if the path is not a link.
    fn read_link(&self, path: &Path) -> Option<PathBuf>;

    fn canonicalize(&self, path: &Path) -> io::Result<PathBuf>;

    /// Opens a file for reading, and never blocks.
    fn open(&self, path: &Path) -> io::Result<Arc<dyn OpenFile>>;

    /// How many files the process may have open.
    fn open_file_limit(&self) -> usize;

    /// Locks a state file, and checks that it can be written. The path is not a link.
    fn lock_state(&self, path: &Path) -> io::Result<Arc<dyn StateFile>>;

    /// File notifications, which wake `stopper`.
    fn watch(&self, stopper: &Stopper) -> Watch;
}

pub(super) trait OpenFile: Shareable {
    fn metadata(&self) -> io::Result<Metadata>;

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize>;

    /// The next stored part of a sparse file within `range`. The rest is NULs.
    fn next_data(&self, range: Range<u64>) -> Range<u64> {
        range
    }
}

/// A state file, which is locked until this is dropped.
pub(super) trait StateFile: Shareable {
    /// The files that this makes, which are not logs whatever a glob says.
    fn own_paths(&self) -> Vec<PathBuf>;

    /// `None` if there is no file yet.
    fn read(&self) -> io::Result<Option<Vec<u8>>>;

    /// Replaces the file so that a crash leaves the old text or the new.
    fn replace(&self, text: &[u8]) -> io::Result<()>;

    /// Checks that there is permission and room for this text, and leaves the file as it is.
    fn try_writing(&self, text: &[u8]) -> io::Result<()>;
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Metadata {
    pub kind: Kind,
    pub device: u64,
    pub stat: FileStat,
    /// When the file was last written to, renamed or deleted.
    pub changed: Timestamp,
    /// Whether an open file has no name left.
    pub is_deleted: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    File,
    Folder,
    Link,
    Other,
}

/// Tells files apart at one moment, whatever their paths.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct FileId {
    device: u64,
    inode: u64,
}

impl Metadata {
    /// `None` if the file system has no inodes.
    pub fn id(&self) -> Option<FileId> {
        let id = FileId {
            device: self.device,
            inode: self.stat.inode,
        };
        (id.inode != 0).then_some(id)
    }
}

/// A name in a folder.
#[derive(Debug)]
pub(super) struct Entry {
    pub name: OsString,
    pub kind: Kind,
    /// 0 where a listing does not give it.
    pub inode: u64,
}

impl dyn Host + '_ {
    pub fn stat(&self, path: &Path) -> Option<FileStat> {
        self.metadata(path).ok().map(|metadata| metadata.stat)
    }

    /// Whether there is surely no file at the path.
    pub fn lacks(&self, path: &Path) -> bool {
        self.metadata(path).is_err_and(|error| is_absence(&error))
    }

    /// The *place* of a path: the same name in the canonical form of its folder. The name itself
    /// may be a link, or may not exist.
    pub fn place(&self, path: &Path) -> PathBuf {
        let path = std::path::absolute(path).unwrap_or_else(|_| path.into());
        let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else {
            return path;
        };
        match self.canonicalize(folder) {
            Ok(folder) => self.as_spelled_on_disk(folder.join(name)),
            Err(_) => path,
        }
    }

    /// Where letter case does not matter, one file must not have a place for each spelling.
    pub fn as_spelled_on_disk(&self, place: PathBuf) -> PathBuf {
        if IGNORES_CASE
            && let Ok(real) = self.canonicalize(&place)
            && real.as_os_str().eq_ignore_ascii_case(&place)
        {
            return real;
        }
        place
    }

    /// A place, and then the place of each link's target in turn. The last one may not exist.
    pub fn link_chain(&self, place: &Path) -> Vec<PathBuf> {
        let mut chain = std::vec![place.to_path_buf()];
        while let Some(link) = chain.last()
            && chain.len() <= LONGEST_LINK_CHAIN
            && let Some(target) = self.read_link(link)
        {
            chain.push(self.place(&link.with_file_name("").join(target)));
        }
        chain
    }
}

/// Whether the error only says that there is nothing at a path.
pub(super) fn is_absence(error: &io::Error) -> bool {
    // Windows calls a name with `*` or `?` invalid.
    matches!(
        error.kind(),
        io::ErrorKind::NotFound | io::ErrorKind::NotADirectory
    ) || (cfg!(windows) && error.kind() == io::ErrorKind::InvalidFilename)
}
