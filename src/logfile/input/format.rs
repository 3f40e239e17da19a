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

/// The first bytes of a compressed format.
pub(super) struct Signature {
    /// `?` stands for any byte.
    bytes: &'static [u8],
    pub(super) name: &'static str,
    /// `None` if the format is only recognised, so that it is not searched as text by mistake.
    pub(super) format: Option<Format>,
}

pub(super) const SIGNATURES: [Signature; 12] = [
    Signature::supported(b"\x1F\x8B\x08", Format::Gzip),
    Signature::supported(b"\x28\xB5\x2F\xFD", Format::Zstd),
    // A skippable frame, which pzstd begins with.
    Signature::supported(b"P*M\x18", Format::Zstd),
    Signature::supported(b"\xFD7zXZ\0", Format::Xz),
    Signature::supported(b"BZh?1AY&SY", Format::Bzip2),
    // A bzip2 stream that holds nothing.
    Signature::supported(b"BZh?\x17rE8P\x90", Format::Bzip2),
    Signature::unsupported(b"]\0\0??\xFF\xFF\xFF\xFF", "lzma"),
    Signature::unsupported(b"\x04\x22\x4D\x18", "lz4"),
    Signature::unsupported(b"LZIP\x01", "lzip"),
    Signature::unsupported(b"\x1F\x9D\x90", "compress (.Z)"),
    Signature::unsupported(b"PK\x03\x04", "zip"),
    Signature::unsupported(b"7z\xBC\xAF\x27\x1C", "7z"),
];

impl Signature {
    const fn supported(bytes: &'static [u8], format: Format) -> Self {
        Self {
            format: Some(format),
            ..Self::unsupported(bytes, format.name())
        }
    }

    const fn unsupported(bytes: &'static [u8], name: &'static str) -> Self {
        let format = None;
        Self {
            bytes,
            name,
            format,
        }
    }

    /// The signature that `head` starts with.
    pub(super) fn of(head: &[u8]) -> Option<&'static Self> {
        (SIGNATURES.iter()).find(|known| head.len() >= known.bytes.len() && known.agrees_with(head))
    }

    /// Whether `head` is a part of this signature, which more bytes could complete.
    pub(super) fn continues(&self, head: &[u8]) -> bool {
        head.len() < self.bytes.len() && self.agrees_with(head)
    }

    fn agrees_with(&self, head: &[u8]) -> bool {
        (head.iter().zip(self.bytes)).all(|(&byte, &wanted)| byte == wanted || wanted == b'?')
    }
}
