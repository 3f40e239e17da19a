//! The names of text encodings.

use std::fmt;
use std::format;
use std::str::FromStr;

use encoding_rs::{UTF_16BE, UTF_16LE};

use crate::logfile::error::Error;

pub(in crate::logfile) type Charset = &'static encoding_rs::Encoding;

/// How the input's bytes are read as text.
///
/// It parses from `auto`, `raw`, or a label of the WHATWG Encoding Standard, such as
/// `windows-1252`, `shift_jis` or `utf-16le`. Text in a named encoding is searched and reported as
/// UTF-8, at the offsets of the file. A byte-order mark overrides the name.
///
/// ```
/// use straddle::logfile::Encoding;
///
/// let latin: Encoding = "latin1".parse()?;
/// assert_eq!(latin.to_string(), "windows-1252");
/// assert_eq!("raw".parse::<Encoding>()?, Encoding::RAW);
/// # Ok::<(), straddle::logfile::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Encoding(pub(in crate::logfile) Choice);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(in crate::logfile) enum Choice {
    #[default]
    Auto,
    Raw,
    Named(Charset),
}

impl Encoding {
    /// UTF-16 if the input starts with its byte-order mark, else the bytes as they are. The default.
    pub const AUTO: Self = Self(Choice::Auto);

    /// The bytes as they are, whatever they start with.
    pub const RAW: Self = Self(Choice::Raw);
}

impl FromStr for Encoding {
    type Err = Error;

    fn from_str(label: &str) -> Result<Self, Error> {
        let charset = match label.to_ascii_lowercase().as_str() {
            "auto" => return Ok(Self::AUTO),
            "raw" => return Ok(Self::RAW),
            label => encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()),
        };
        match charset {
            Some(charset) if charset.is_ascii_compatible() || is_utf16(charset) => {
                Ok(Self(Choice::Named(charset)))
            }
            Some(charset) => Err(Error::options(format!(
                "{} has shift states, so it cannot be read from the middle; convert it to UTF-8",
                charset.name()
            ))),
            None => Err(Error::options(format!(
                "unknown encoding {label:?}; use auto, raw, or a name such as windows-1252, \
                 shift_jis or utf-16le"
            ))),
        }
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.0 {
            Choice::Auto => "auto",
            Choice::Raw => "raw",
            Choice::Named(charset) => charset.name(),
        })
    }
}

pub(in crate::logfile) fn is_utf16(charset: Charset) -> bool {
    charset == UTF_16LE || charset == UTF_16BE
}
