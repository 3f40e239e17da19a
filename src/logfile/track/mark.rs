//! Knows a file again: by its content, and as a shortcut by its metadata.

use std::format;
use std::fs::Metadata;
use std::string::String;
use std::time::{Duration, SystemTime};
use std::vec::Vec;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh64::xxh64;

/// How many bytes each of a mark's hashes covers, at most. State files depend on it.
pub(super) const SAMPLE_LEN: usize = 4096;

/// An XXH64 hash, stored as 16 hexadecimal digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub(super) struct Hash(u64);

impl Hash {
    pub(super) fn of(bytes: &[u8]) -> Self {
        Self(xxh64(bytes, 0))
    }
}

impl From<Hash> for String {
    fn from(hash: Hash) -> Self {
        format!("{:016x}", hash.0)
    }
}

impl TryFrom<String> for Hash {
    type Error = std::num::ParseIntError;

    fn try_from(digits: String) -> Result<Self, Self::Error> {
        u64::from_str_radix(&digits, 16).map(Self)
    }
}

/// The first `len` bytes of a file. Any file that starts with them *fits* the mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Mark {
    pub(super) len: u64,
    pub(super) head: Hash,
    pub(super) tail: Hash,
}

impl Default for Mark {
    fn default() -> Self {
        Witness::default().mark()
    }
}

/// Sees a file's bytes as they are read, so that a mark is of the very bytes that were searched.
#[derive(Default)]
pub(super) struct Witness {
    pub(super) len: u64,
    pub(super) head: Vec<u8>,
    pub(super) tail: Vec<u8>,
}

impl Witness {
    pub(super) fn see(&mut self, bytes: &[u8]) {
        self.len += bytes.len() as u64;
        self.head
            .extend(bytes.iter().take(SAMPLE_LEN - self.head.len()));
        let new = &bytes[bytes.len().saturating_sub(SAMPLE_LEN)..];
        self.tail
            .drain(..(self.tail.len() + new.len()).saturating_sub(SAMPLE_LEN));
        self.tail.extend_from_slice(new);
    }

    pub(super) fn mark(&self) -> Mark {
        Mark {
            len: self.len,
            head: Hash::of(&self.head),
            tail: Hash::of(&self.tail),
        }
    }
}

/// A file's metadata. A file with the stamp that it had before has not changed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Stamp {
    /// 0 where the system has none.
    pub(super) inode: u64,
    pub(super) size: u64,
    /// Nanoseconds since 1970.
    pub(super) modified: u64,
}

impl Stamp {
    pub(super) fn of(metadata: &Metadata) -> Self {
        let modified = metadata.modified().ok();
        let modified = modified.and_then(|time| time.duration_since(SystemTime::UNIX_EPOCH).ok());
        Self {
            #[cfg(unix)]
            inode: std::os::unix::fs::MetadataExt::ino(metadata),
            #[cfg(not(unix))]
            inode: 0,
            size: metadata.len(),
            modified: modified.map_or(0, |time| time.as_nanos() as u64),
        }
    }

    pub(super) fn has_inode_of(&self, other: &Self) -> bool {
        self.inode != 0 && self.inode == other.inode
    }

    /// Whether the file was written to within `time`. A date in the future does not count.
    pub(super) fn is_fresher_than(&self, time: Duration) -> bool {
        let modified = SystemTime::UNIX_EPOCH + Duration::from_nanos(self.modified);
        modified.elapsed().is_ok_and(|age| age < time)
    }
}
