//! What a file's metadata says about it.

use std::time::Duration;

use serde::{Deserialize, Serialize};

/// An unfinished last line, or an unfinished archive, is waited for until its file has not been
/// written to for this long.
pub const QUIET_PERIOD: Duration = Duration::from_secs(10);

/// Nanoseconds since 1970.
pub type Timestamp = u64;

pub const SECOND: u64 = 1_000_000_000;

/// Some file systems and compressors keep a time only to one or two seconds.
const COARSE_RESOLUTION: u64 = 2 * SECOND;

/// A file's metadata.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FileStat {
    /// 0 where the system has none.
    pub inode: u64,
    pub size: u64,
    pub modified: Timestamp,
    /// The birth time, which tells a file from a later one on its inode.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub created: Option<Timestamp>,
}

/// Whether two stats are of one file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Identity {
    Different,
    /// The inode is the same, but it may have been freed and used again.
    Probable,
    Certain,
}

impl FileStat {
    pub fn identity(&self, later: &Self) -> Identity {
        match (self.created, later.created) {
            _ if self.inode != later.inode => Identity::Different,
            (Some(before), Some(now)) if before != now => Identity::Different,
            _ if self.inode == 0 => Identity::Probable,
            (Some(_), Some(_)) => Identity::Certain,
            // NTFS counts the uses of a file's record in the top 16 bits of its index.
            _ if cfg!(windows) && self.inode >> 48 != 0 => Identity::Certain,
            // The later file was born before this one's last write, so it has not replaced it.
            (None, Some(now)) if now <= self.modified => Identity::Certain,
            _ => Identity::Probable,
        }
    }

    /// Whether both are beyond doubt of one file.
    pub fn is_surely(&self, later: &Self) -> bool {
        self == later || self.identity(later) == Identity::Certain
    }

    /// Whether the time is from before the file was made, so that it is that of its source.
    pub fn has_inherited_time(&self) -> bool {
        self.created.is_some_and(|created| self.modified < created)
    }

    pub fn is_unchanged_in(&self, later: &Self) -> bool {
        (self.size, self.modified) == (later.size, later.modified)
            && self.identity(later) != Identity::Different
    }

    /// Whether the time is in whole seconds, so that a change may not show in it.
    pub fn has_coarse_time(&self) -> bool {
        self.modified.is_multiple_of(SECOND)
    }

    /// The latest moment at which the last write may have been.
    pub fn latest_write(&self) -> Timestamp {
        if self.has_coarse_time() {
            return self.modified.saturating_add(COARSE_RESOLUTION);
        }
        self.modified
    }

    /// Whether this has the time of `source`, as most compressors leave it.
    pub fn has_time_of(&self, source: &Self) -> bool {
        // Some keep only seconds or microseconds.
        [1, 1000, SECOND]
            .into_iter()
            .any(|unit| self.modified == source.modified - source.modified % unit)
    }

    /// Whether it was written before `time`, by more than rounding or a small clock step explains.
    pub fn is_well_before(&self, time: Timestamp) -> bool {
        self.modified.saturating_add(COARSE_RESOLUTION) < time
    }

    /// How long until the file has been left alone for `period`, or `None` if it has been.
    ///
    /// A time far in the future says nothing, and must not be waited for.
    pub fn time_until_quiet(&self, period: Duration, now: Timestamp) -> Option<Duration> {
        let quiet_at = Duration::from_nanos(self.latest_write()) + period;
        let left = quiet_at.checked_sub(Duration::from_nanos(now))?;
        let is_plausible = self.modified < now.saturating_add(COARSE_RESOLUTION);
        (is_plausible && !left.is_zero()).then_some(left)
    }
}
