//! A matcher's state as bytes. `docs/formats.md` describes the format.

use alloc::vec::Vec;

use bytes::{Buf, BufMut};
use xxhash_rust::xxh64::xxh64;

use crate::engine::{MatchKind, Partial};

const MAGIC: &[u8] = b"STRD";
const VERSION: u8 = 1;
const LEN: usize = 42;

/// The spelling is stored in the top two bits of the length, which no needle reaches.
const SPELLING_SHIFT: u32 = 30;

/// The state of a [`Matcher`](crate::Matcher), to be stored and resumed later.
///
/// It holds no bytes of the stream or of the needles, and is the same on every CPU. Every later
/// release reads it. With the `serde` feature it serializes as its [bytes](Self::to_bytes).
///
/// ```
/// use straddle::{Checkpoint, Matcher, Pattern};
///
/// let pattern = Pattern::new("needle")?;
/// let mut matcher = pattern.matcher();
/// assert_eq!(matcher.feed(b"hay nee").count(), 0);
/// let saved = matcher.checkpoint().to_bytes();
///
/// let mut matcher = Matcher::resume(&pattern, &Checkpoint::from_bytes(&saved)?)?;
/// assert_eq!(matcher.feed(b"dle").next().unwrap().start(), 4);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Checkpoint {
    pub(super) offset: u64,
    pub(super) kind: MatchKind,
    pub(super) partial: Partial,
    pub(super) fingerprint: u64,
}

impl Checkpoint {
    /// The offset at which the stream must go on.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// Encodes the checkpoint in a few dozen bytes, with a version and a checksum.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(LEN);
        bytes.put_slice(MAGIC);
        bytes.put_u8(VERSION);
        bytes.put_u8(match self.kind {
            MatchKind::Overlapping => 0,
            MatchKind::NonOverlapping => 1,
            MatchKind::LeftmostLongest => 2,
        });
        bytes.put_u64_le(self.offset);
        bytes.put_u32_le(self.partial.needle as u32);
        bytes.put_u32_le(
            self.partial.len as u32 | u32::from(self.partial.spelling) << SPELLING_SHIFT,
        );
        bytes.put_u32_le(self.partial.unreported as u32);
        bytes.put_u64_le(self.fingerprint);
        bytes.put_u64_le(xxh64(&bytes, 0));
        bytes
    }

    /// Decodes what [`to_bytes`](Self::to_bytes) wrote.
    ///
    /// # Errors
    ///
    /// If the bytes are not a checkpoint, are damaged or cut short, or come from a newer release.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, CheckpointError> {
        if !bytes.starts_with(MAGIC) {
            return Err(CheckpointError(CheckpointFault::NotACheckpoint));
        }
        // Every version ends in this checksum, so damage is never mistaken for a newer format.
        let (mut fields, version) = match bytes.split_last_chunk() {
            Some((body, &checksum)) if xxh64(body, 0).to_le_bytes() == checksum => {
                let (&version, fields) = body[MAGIC.len().min(body.len())..]
                    .split_first()
                    .ok_or(CheckpointError(CheckpointFault::Damaged))?;
                (fields, version)
            }
            _ => return Err(CheckpointError(CheckpointFault::Damaged)),
        };
        if version != VERSION {
            return Err(CheckpointError(CheckpointFault::UnknownVersion(version)));
        }
        if bytes.len() != LEN {
            return Err(CheckpointError(CheckpointFault::Damaged));
        }
        let kind = match fields.get_u8() {
            0 => MatchKind::Overlapping,
            1 => MatchKind::NonOverlapping,
            2 => MatchKind::LeftmostLongest,
            _ => return Err(CheckpointError(CheckpointFault::Impossible)),
        };
        let offset = fields.get_u64_le();
        let [needle, len, unreported] = [(); 3].map(|()| fields.get_u32_le() as usize);
        let partial = Partial {
            needle,
            len: len % (1 << SPELLING_SHIFT),
            spelling: (len >> SPELLING_SHIFT) as u8,
            unreported,
        };
        Ok(Self {
            offset,
            kind,
            partial,
            fingerprint: fields.get_u64_le(),
        })
    }
}

/// A checkpoint cannot be read, or does not fit the pattern. The message names the cause.
///
/// ```
/// use straddle::{CheckpointErrorKind, Matcher, Pattern};
///
/// let checkpoint = Pattern::new("old")?.matcher().checkpoint();
/// let error = Matcher::resume(&Pattern::new("new")?, &checkpoint).unwrap_err();
/// assert_eq!(error.kind(), CheckpointErrorKind::OtherPattern);
/// # Ok::<(), straddle::PatternError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error(transparent)]
pub struct CheckpointError(pub(super) CheckpointFault);

impl CheckpointError {
    /// The cause, for a program to act on.
    pub fn kind(&self) -> CheckpointErrorKind {
        match self.0 {
            CheckpointFault::NotACheckpoint => CheckpointErrorKind::NotACheckpoint,
            CheckpointFault::Damaged | CheckpointFault::Impossible => CheckpointErrorKind::Damaged,
            CheckpointFault::UnknownVersion(_) => CheckpointErrorKind::UnknownVersion,
            CheckpointFault::OtherPattern => CheckpointErrorKind::OtherPattern,
        }
    }
}

/// The cause of a [`CheckpointError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CheckpointErrorKind {
    /// The bytes do not begin as a checkpoint does.
    NotACheckpoint,
    /// The checkpoint was cut short or changed, or describes a state that no search can be in.
    Damaged,
    /// A newer release wrote the checkpoint.
    UnknownVersion,
    /// The checkpoint is sound, but was taken with another pattern.
    OtherPattern,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum CheckpointFault {
    #[error("the bytes are not a checkpoint")]
    NotACheckpoint,
    #[error("the checkpoint is damaged: its checksum or length is wrong")]
    Damaged,
    #[error("the checkpoint has format version {0}; this release reads version {VERSION}")]
    UnknownVersion(u8),
    #[error("the checkpoint was taken with another pattern")]
    OtherPattern,
    #[error("the checkpoint describes an impossible state")]
    Impossible,
}

#[cfg(feature = "serde")]
mod with_serde {
    use alloc::vec::Vec;
    use core::fmt;

    use serde::de::{Deserialize, Deserializer, Error, SeqAccess, Visitor};
    use serde::ser::{Serialize, Serializer};

    use super::Checkpoint;

    impl Serialize for Checkpoint {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            serializer.serialize_bytes(&self.to_bytes())
        }
    }

    impl<'de> Deserialize<'de> for Checkpoint {
        fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
            deserializer.deserialize_bytes(Bytes)
        }
    }

    struct Bytes;

    impl<'de> Visitor<'de> for Bytes {
        type Value = Checkpoint;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("the bytes of a checkpoint")
        }

        fn visit_bytes<E: Error>(self, bytes: &[u8]) -> Result<Checkpoint, E> {
            Checkpoint::from_bytes(bytes).map_err(E::custom)
        }

        // Formats without a type for bytes, such as JSON, write a list of numbers.
        fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Checkpoint, A::Error> {
            let mut bytes = Vec::new();
            while let Some(byte) = list.next_element()? {
                bytes.push(byte);
            }
            self.visit_bytes(&bytes)
        }
    }
}
