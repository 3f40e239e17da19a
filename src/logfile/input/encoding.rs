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
/// `windows-1252`, `shift_jis` or `utf-16le`. Hyphens and underscores do not matter, and Windows'
/// code pages go by their numbers too, such as `cp932`. Text in a named encoding is searched and
/// reported as UTF-8, at the offsets of the file. A byte-order mark overrides the name.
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
            label => charset_named(label),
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

/// Names that are usual on Windows, in Python or for iconv, and their labels in the standard.
const ALIASES: [(&str, &str); 16] = [
    ("cp874", "windows-874"),
    ("cp932", "shift_jis"),
    ("cp936", "gbk"),
    ("cp949", "euc-kr"),
    ("cp950", "big5"),
    ("cp1200", "utf-16le"),
    ("cp1201", "utf-16be"),
    ("cp65001", "utf-8"),
    ("iso2022jp", "iso-2022-jp"),
    ("iso885916", "iso-8859-16"),
    ("latin9", "iso-8859-15"),
    ("macroman", "macintosh"),
    ("ucs2be", "utf-16be"),
    ("ucs2le", "utf-16le"),
    ("utf8bom", "utf-8"),
    ("utf8sig", "utf-8"),
];

/// The encoding with this name in lower case, however the name is punctuated.
fn charset_named(name: &str) -> Option<Charset> {
    let labelled = |label: &str| encoding_rs::Encoding::for_label_no_replacement(label.as_bytes());
    let plain = name.replace(['-', '_', ' '], "");
    let number = ["windows", "win"]
        .iter()
        .find_map(|prefix| plain.strip_prefix(prefix));
    let plain = match number {
        Some(number) if number.parse::<u16>().is_ok() => format!("cp{number}"),
        _ => plain,
    };
    if let Some((_, label)) = ALIASES.iter().find(|(alias, _)| *alias == plain) {
        return labelled(label);
    }
    // Most labels in the standard have one hyphen or none.
    let hyphenated = |(index, _)| labelled(&format!("{}-{}", &plain[..index], &plain[index..]));
    labelled(name)
        .or_else(|| labelled(&plain))
        .or_else(|| plain.char_indices().find_map(hyphenated))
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
