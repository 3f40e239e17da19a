//! A matcher's state as bytes. `docs/formats.md` describes the format.

use alloc::vec::Vec;

use bytes::{Buf, BufMut};
use xxhash_rust::xxh64::xxh64;

use crate::engine::{HeldText, MatchKind, Partial, Snapshot};

const MAGIC: &[u8] = b"STRD";
const NEEDLES_VERSION: u8 = 1;
const REGEXES_VERSION: u8 = 2;

/// The spelling is stored in the top two bits of the length, which no needle reaches.
const SPELLING_SHIFT: u32 = 30;

/// The state of a [`Matcher`](crate::Matcher), to be stored and resumed later.
///
/// It is the same on every CPU, and every later release reads it. With the `serde` feature it
/// serializes as its [bytes](Self::to_bytes).
///
/// For needles it holds no bytes of the stream or of the needles. **For regexes it holds the
/// stream's [pending](crate::Matcher::pending) bytes** and the four before them, which may be the
/// start of a secret: store it as you would the stream.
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
    pub(super) snapshot: Snapshot,
    pub(super) fingerprint: u64,
}

impl Checkpoint {
    /// The offset at which the stream must go on.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// Encodes the checkpoint, with a version and a checksum. For needles it takes 42 bytes.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = MAGIC.to_vec();
        bytes.put_u8(match self.snapshot {
            Snapshot::Needles(_) => NEEDLES_VERSION,
            Snapshot::Regexes(_) => REGEXES_VERSION,
        });
        bytes.put_u8(match self.kind {
            MatchKind::Overlapping => 0,
            MatchKind::NonOverlapping => 1,
            MatchKind::LeftmostLongest => 2,
        });
        bytes.put_u64_le(self.offset);
        match &self.snapshot {
            Snapshot::Needles(partial) => write_partial(partial, &mut bytes),
            Snapshot::Regexes(text) => write_held_text(text, &mut bytes),
        }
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
        Self::decode(bytes).map_err(CheckpointError)
    }

    fn decode(bytes: &[u8]) -> Result<Self, CheckpointFault> {
        use CheckpointFault::{Damaged, Impossible, Malformed, NotACheckpoint, UnknownVersion};

        if !bytes.starts_with(MAGIC) {
            return Err(NotACheckpoint);
        }
        // Every version ends in this checksum, so damage is never mistaken for a newer format.
        let (body, &checksum) = bytes.split_last_chunk().ok_or(Damaged)?;
        if xxh64(body, 0).to_le_bytes() != checksum {
            return Err(Damaged);
        }
        let &version = body.get(MAGIC.len()).ok_or(Damaged)?;
        let read_snapshot = match version {
            NEEDLES_VERSION => read_partial,
            REGEXES_VERSION => read_held_text,
            _ => return Err(UnknownVersion(version)),
        };
        let fields = &body[MAGIC.len() + 1..];
        let (&kind, fields) = fields.split_first().ok_or(Damaged)?;
        let (&offset, fields) = fields.split_first_chunk().ok_or(Damaged)?;
        let (fields, &fingerprint) = fields.split_last_chunk().ok_or(Damaged)?;
        Ok(Self {
            offset: u64::from_le_bytes(offset),
            snapshot: read_snapshot(fields).ok_or(Malformed(version))?,
            kind: match kind {
                0 => MatchKind::Overlapping,
                1 => MatchKind::NonOverlapping,
                2 => MatchKind::LeftmostLongest,
                _ => return Err(Impossible),
            },
            fingerprint: u64::from_le_bytes(fingerprint),
        })
    }
}

fn write_partial(partial: &Partial, bytes: &mut Vec<u8>) {
    bytes.put_u32_le(partial.needle as u32);
    bytes.put_u32_le(partial.len as u32 | u32::from(partial.spelling) << SPELLING_SHIFT);
    bytes.put_u32_le(partial.unreported as u32);
}

fn read_partial(mut fields: &[u8]) -> Option<Snapshot> {
    let needle = fields.try_get_u32_le().ok()?;
    let len = fields.try_get_u32_le().ok()?;
    let unreported = fields.try_get_u32_le().ok()?;
    fields.is_empty().then_some(Snapshot::Needles(Partial {
        needle: needle as usize,
        len: (len % (1 << SPELLING_SHIFT)) as usize,
        spelling: (len >> SPELLING_SHIFT) as u8,
        unreported: unreported as usize,
    }))
}

fn write_held_text(text: &HeldText, bytes: &mut Vec<u8>) {
    bytes.put_u8(text.context.len() as u8);
    bytes.put_u64_le(text.pending.len() as u64);
    bytes.put_slice(&text.context);
    bytes.put_slice(&text.pending);
    for &(regex, end) in &text.match_ends {
        bytes.put_u32_le(regex);
        bytes.put_u64_le(end);
    }
}

fn read_held_text(mut fields: &[u8]) -> Option<Snapshot> {
    let context_len = fields.try_get_u8().ok()?;
    let pending_len = fields.try_get_u64_le().ok()?;
    let context = fields.split_off(..usize::from(context_len))?;
    let pending = fields.split_off(..usize::try_from(pending_len).ok()?)?;
    let mut match_ends = Vec::new();
    while !fields.is_empty() {
        match_ends.push((fields.try_get_u32_le().ok()?, fields.try_get_u64_le().ok()?));
    }
    Some(Snapshot::Regexes(HeldText {
        context: context.to_vec(),
        pending: pending.to_vec(),
        match_ends,
    }))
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
            CheckpointFault::Damaged
            | CheckpointFault::Malformed(_)
            | CheckpointFault::Impossible => CheckpointErrorKind::Damaged,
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
    #[error("the checkpoint is damaged: its length is wrong for format version {0}")]
    Malformed(u8),
    #[error("the checkpoint has format version {0}; this release reads versions 1 and 2")]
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
