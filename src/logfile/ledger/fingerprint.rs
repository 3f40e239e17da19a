//! Recognises a file by its content.

use std::format;
use std::ops::Range;
use std::string::String;
use std::vec::Vec;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh64::xxh64;

/// How many bytes each hash of a fingerprint covers, at most. State files depend on it.
pub const HASHED_LEN: usize = 4096;

/// An XXH64 hash, stored as 16 hexadecimal digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Hash(u64);

impl Hash {
    pub fn of(bytes: &[u8]) -> Self {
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

/// Stands for the first `len` bytes of a file, unpacked. A file that starts with them *fits* it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FileFingerprint {
    pub len: u64,
    pub head: Hash,
    pub tail: Hash,
}

impl Default for FileFingerprint {
    fn default() -> Self {
        Fingerprinter::default().fingerprint(&[])
    }
}

/// Keeps the first and last bytes that are read, so a fingerprint is of the very bytes searched.
#[derive(Clone, Debug, Default)]
pub struct Fingerprinter {
    pub len: u64,
    pub head: Vec<u8>,
    pub tail: Vec<u8>,
}

impl Fingerprinter {
    pub fn update(&mut self, bytes: &[u8]) {
        self.len += bytes.len() as u64;
        let room = HASHED_LEN - self.head.len();
        self.head.extend_from_slice(&bytes[..bytes.len().min(room)]);
        let new = &bytes[bytes.len().saturating_sub(HASHED_LEN)..];
        let excess = (self.tail.len() + new.len()).saturating_sub(HASHED_LEN);
        self.tail.drain(..excess);
        self.tail.extend_from_slice(new);
    }

    /// The bytes in `holes` count as NULs, so a writer that fills them in changes nothing.
    pub fn fingerprint(&self, holes: &[Range<u64>]) -> FileFingerprint {
        let hash = |bytes: &[u8], start: u64| {
            if holes.is_empty() {
                return Hash::of(bytes);
            }
            let mut bytes = bytes.to_vec();
            let len = bytes.len() as u64;
            let index = |offset: u64| offset.saturating_sub(start).min(len) as usize;
            for hole in holes {
                bytes[index(hole.start)..index(hole.end)].fill(0);
            }
            Hash::of(&bytes)
        };
        FileFingerprint {
            len: self.len,
            head: hash(&self.head, 0),
            tail: hash(&self.tail, self.len - self.tail.len() as u64),
        }
    }
}
