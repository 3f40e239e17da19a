//! The table of compressed formats, each known by its first bytes.

/// A format that can be unpacked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::logfile) enum Format {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
}

impl Format {
    pub(in crate::logfile) const fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Xz => "xz",
            Self::Bzip2 => "bzip2",
        }
    }
}

/// What is done with an input in a known format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Treatment {
    Unpack(Format),
    /// An error, as a search of the stored bytes would be sure to miss.
    Refuse,
    /// The stored bytes are searched, with a notice. This is for packages that hold plain text
    /// too, and for signatures so short that other data may start with them.
    Warn,
}

/// The first bytes of a compressed format.
pub(super) struct Signature {
    bytes: Bytes,
    pub(super) name: &'static str,
    pub(super) treatment: Treatment,
}

/// Byte strings in which each byte lies between those at the same index in `lowest` and `highest`.
struct Bytes {
    lowest: &'static [u8],
    highest: &'static [u8],
}

const SIGNATURES: &[Signature] = &[
    // RFC 1952, section 2.3.1: two fixed bytes, and the only method.
    unpack(Format::Gzip, exactly(b"\x1F\x8B\x08")),
    // RFC 8878, section 3.1: a frame, or any of the sixteen kinds of skippable frame.
    unpack(Format::Zstd, exactly(b"\x28\xB5\x2F\xFD")),
    unpack(
        Format::Zstd,
        between(b"\x50\x2A\x4D\x18", b"\x5F\x2A\x4D\x18"),
    ),
    unpack(Format::Xz, exactly(b"\xFD7zXZ\0")),
    // The size of the blocks, and then the first block, or the end of an empty stream.
    unpack(Format::Bzip2, between(b"BZh11AY&SY", b"BZh91AY&SY")),
    unpack(
        Format::Bzip2,
        between(b"BZh1\x17rE8P\x90", b"BZh9\x17rE8P\x90"),
    ),
    refuse(
        "zstd before 0.8",
        between(b"\x22\xB5\x2F\xFD", b"\x27\xB5\x2F\xFD"),
    ),
    // lzma has no signature. These are its usual properties, the dictionary's size and the text's
    // length, which is either unknown or taken to be below 4 GiB.
    refuse(
        "lzma",
        between(
            b"]\0\0\0\0\xFF\xFF\xFF\xFF",
            b"]\0\0\xFF\xFF\xFF\xFF\xFF\xFF",
        ),
    ),
    warn(
        "lzma",
        between(
            b"]\0\0\x01\0\0\0\0\0\0\0\0\0\0",
            b"]\0\0\xFF\0\xFF\xFF\xFF\xFF\0\0\0\0\0",
        ),
    ),
    warn(
        "lzma",
        between(
            b"]\0\0\0\x01\0\0\0\0\0\0\0\0\0",
            b"]\0\0\xFF\x60\xFF\xFF\xFF\xFF\0\0\0\0\0",
        ),
    ),
    // A frame, and a legacy frame as `lz4 -l` writes it.
    refuse("lz4", exactly(b"\x04\x22\x4D\x18")),
    refuse("lz4", exactly(b"\x02\x21\x4C\x18")),
    refuse("lzip", between(b"LZIP\0", b"LZIP\x01")),
    refuse("lzop", exactly(b"\x89LZO\0\r\n\x1A\n")),
    refuse("snappy", exactly(b"\xFF\x06\0\0sNaPpY")),
    // Codes of up to 9 to 16 bits, with and without the block mode.
    refuse("compress (.Z)", between(b"\x1F\x9D\x89", b"\x1F\x9D\x90")),
    refuse("compress (.Z)", between(b"\x1F\x9D\x09", b"\x1F\x9D\x10")),
    // A member's header, alone or after the mark of a split archive.
    refuse("zip", exactly(b"PK\x03\x04")),
    refuse("zip", exactly(b"PK\x07\x08PK\x03\x04")),
    refuse("7z", exactly(b"7z\xBC\xAF\x27\x1C")),
    // RFC 1950, section 2.2, at the default level and above. The lower levels start as text may.
    warn("zlib", exactly(b"\x78\x9C")),
    warn("zlib", exactly(b"\x78\xDA")),
    warn("rar", between(b"Rar!\x1A\x07\0", b"Rar!\x1A\x07\x01")),
    warn("cab", exactly(b"MSCF\0\0\0\0")),
    warn("deb", exactly(b"!<arch>\ndebian-b")),
    warn("rpm", exactly(b"\xED\xAB\xEE\xDB")),
];

const fn between(lowest: &'static [u8], highest: &'static [u8]) -> Bytes {
    assert!(lowest.len() == highest.len());
    Bytes { lowest, highest }
}

const fn exactly(bytes: &'static [u8]) -> Bytes {
    between(bytes, bytes)
}

const fn unpack(format: Format, bytes: Bytes) -> Signature {
    Signature::new(format.name(), bytes, Treatment::Unpack(format))
}

const fn refuse(name: &'static str, bytes: Bytes) -> Signature {
    Signature::new(name, bytes, Treatment::Refuse)
}

const fn warn(name: &'static str, bytes: Bytes) -> Signature {
    Signature::new(name, bytes, Treatment::Warn)
}

impl Signature {
    const fn new(name: &'static str, bytes: Bytes, treatment: Treatment) -> Self {
        Self {
            bytes,
            name,
            treatment,
        }
    }

    /// The signature that `head` starts with.
    pub(super) fn of(head: &[u8]) -> Option<&'static Self> {
        SIGNATURES
            .iter()
            .find(|known| head.len() >= known.bytes.lowest.len() && known.agrees_with(head))
    }

    /// Whether more bytes could make `head` a signature that keeps it from being searched as it is.
    pub(super) fn may_complete(head: &[u8]) -> bool {
        SIGNATURES.iter().any(|known| {
            known.treatment != Treatment::Warn
                && head.len() < known.bytes.lowest.len()
                && known.agrees_with(head)
        })
    }

    fn agrees_with(&self, head: &[u8]) -> bool {
        let bounds = self.bytes.lowest.iter().zip(self.bytes.highest);
        bounds
            .zip(head)
            .all(|((lowest, highest), byte)| (lowest..=highest).contains(&byte))
    }
}
