//! Case folding, as far as it can be done one byte at a time.

/// Whether ASCII letters of different case are equal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Case {
    #[default]
    Exact,
    FoldAscii,
}

impl Case {
    /// The form in which needles are stored and bytes compared.
    #[inline]
    pub(crate) fn fold(self, byte: u8) -> u8 {
        match self {
            Self::Exact => byte,
            Self::FoldAscii => byte.to_ascii_lowercase(),
        }
    }

    /// Both spellings of a byte, which are the same unless it is a folded letter.
    pub(crate) fn spellings(self, byte: u8) -> [u8; 2] {
        match self {
            Self::Exact => [byte; 2],
            Self::FoldAscii => [byte.to_ascii_lowercase(), byte.to_ascii_uppercase()],
        }
    }

    /// The bits of a byte that a filter compares. Ignoring the case bit of every byte lets a few
    /// non-letters through, and takes one instruction.
    #[inline]
    pub(crate) fn significant_bits(self) -> u8 {
        match self {
            Self::Exact => 0xFF,
            Self::FoldAscii => !0x20,
        }
    }

    /// [`significant_bits`](Self::significant_bits) for each byte of a word.
    pub(crate) fn significant_word(self) -> u64 {
        u64::from_ne_bytes([self.significant_bits(); 8])
    }
}
