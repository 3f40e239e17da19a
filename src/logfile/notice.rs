//! Warnings: the search goes on, but the user should know.

use std::fmt;
use std::path::PathBuf;
use std::string::String;

/// Why matches may have been missed or repeated. It displays as a sentence for the user.
///
/// ```
/// use straddle::logfile::{Event, Notice, Search};
///
/// let mut notices = Vec::new();
/// Search::new(&straddle::Pattern::new("café")?).reader(&b"caf\xE9\n"[..], |event| {
///     if let Event::Notice(notice) = event {
///         notices.push(notice);
///     }
///     Ok(())
/// })?;
/// assert_eq!(notices, [Notice::NotUtf8]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Notice {
    /// The input looks like UTF-16 but has no byte-order mark, so it is searched as bytes.
    Utf16WithoutBom,
    /// The input is not UTF-8, and no needle with non-ASCII characters was seen to match.
    NotUtf8,
    /// A match has to reach the end of its line, but lines end in CRLF and it cannot end in a CR.
    CrlfLineEndings,
    /// The input is in a compressed format that is not unpacked, and its raw bytes are searched.
    #[non_exhaustive]
    Packed {
        /// The name of the format, such as `zstd`.
        format: &'static str,
    },
    /// A file that was being read is gone. Its last lines and whole rotations may have been missed,
    /// and lines that another file holds too may be repeated.
    Gap,
    /// A file is read although it may hold lines that have been reported before.
    #[non_exhaustive]
    Repeats {
        /// The file that was taken.
        taken: PathBuf,
    },
    /// The log does not exist at present. It is read once it does.
    Absent,
    /// Lines end in a CR alone, which does not end a line, so several are taken for one.
    CrLineEndings,
    /// The input is read as UTF-16, but a part of it looks like UTF-8.
    PartlyUtf8,
    /// The input is searched as bytes, but a part of it looks like UTF-16.
    PartlyUtf16,
    /// The file that was being read has gone where later rotations would not be found. It is read
    /// to its end. See [`Logs::rotated`](super::Logs::rotated).
    #[non_exhaustive]
    Moved {
        /// Where the file is, or last was if it is out of sight.
        to: PathBuf,
        /// Whether it has been deleted or has left the folder, and is read by its descriptor.
        is_out_of_sight: bool,
    },
    /// A new file repeats the start of the log, and is taken for a copy. If the log was emptied
    /// and the very same lines were written again, those are missed.
    #[non_exhaustive]
    Copied {
        /// The file that is not read.
        copy: PathBuf,
    },
    /// A file beside the log has come or grown, and is taken for another log. If the writer has
    /// moved on to it, or it is a copy from before a truncation, its lines are missed. Each such
    /// file is named once.
    #[non_exhaustive]
    Sibling {
        /// The file that is not read.
        sibling: PathBuf,
        /// A glob for the names of both files.
        glob: String,
    },
    /// A rotation is an archive that ends too soon, as it does while it is written. The log's newer
    /// lines wait until it is whole, or has been quiet for ten seconds.
    #[non_exhaustive]
    Delayed {
        /// The file that is waited for.
        archive: PathBuf,
    },
    /// A line that was taken to be over has gained text. That text is searched as a line of its own.
    SplitLine,
    /// The input is decoded as UTF-16, but starts as binary data or the other byte order does.
    #[non_exhaustive]
    WrongEncoding {
        /// The name of the encoding in which it is read.
        taken: &'static str,
        /// The name of the [`Encoding`](super::Encoding) that would suit it better.
        instead: &'static str,
    },
    /// A file within a tar file is compressed, and its stored bytes are searched.
    #[non_exhaustive]
    PackedMember {
        /// The first such file.
        name: PathBuf,
        /// The name of its format, such as `gzip`.
        format: &'static str,
    },
    /// The input is not UTF-8, and a regex has a part, such as `.`, that matches only characters.
    RegexNeedsUtf8,
    /// A line is longer than [`max_line_len`](super::Search::max_line_len), and than a regex's match
    /// may be. A longer match in it is missed, or cut short.
    LongLine,
}

impl Notice {
    /// Whether lines may be missing because of a rotation, or a log or a glob's matches are absent.
    pub fn is_possible_gap(&self) -> bool {
        matches!(
            self,
            Self::Gap
                | Self::Absent
                | Self::Moved { .. }
                | Self::Copied { .. }
                | Self::Sibling { .. }
        )
    }
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Utf16WithoutBom => f.write_str(
                "this looks like UTF-16 without a byte-order mark, so matches may be missed; \
                 try --encoding utf-16le or --encoding utf-16be",
            ),
            Self::NotUtf8 => f.write_str(
                "this is not UTF-8, so a needle with non-ASCII characters may be missed; \
                 name the code page with --encoding, such as --encoding windows-1252",
            ),
            Self::CrlfLineEndings => f.write_str(
                "lines here end in CRLF, and the CR is a part of the line, so whole lines (-x) and \
                 a regex's $ are missed; remove it, as with tr -d '\\r', or write \\r?$",
            ),
            Self::Packed { format } => write!(
                f,
                "this is compressed with {format}, and is searched without being unpacked"
            ),
            Self::Gap => f.write_str(
                "the file that was being read is truncated or gone, and no rotation holds it; \
                 there may be a gap, and lines may be repeated; if rotations go to another folder \
                 or name, give them with --rotated",
            ),
            Self::Repeats { taken } => write!(
                f,
                "reading {}, which may hold lines that were read before, so there may be repeats",
                taken.display()
            ),
            Self::Moved { is_out_of_sight: true, .. } => f.write_str(
                "the file that was being read has been deleted or moved away, and is read to its \
                 end; later ones may have been too, so there may be a gap; if rotations go to \
                 another folder, give them with --rotated",
            ),
            Self::Moved { to, .. } => write!(
                f,
                "the file that was being read has left the log's rotations ({}); later ones may \
                 have too, so there may be a gap; give them with --rotated",
                to.display()
            ),
            Self::Copied { copy } => write!(
                f,
                "{} repeats the start of the log, and is taken for a copy; if the log was emptied \
                 and the same lines were written again, there is a gap",
                copy.display()
            ),
            Self::Sibling { sibling, glob } => write!(
                f,
                "{} is taken for another log, and is not read; if it is a part of this one, there \
                 is a gap; to read both, give a quoted glob such as '{glob}'",
                sibling.display()
            ),
            Self::Delayed { archive } => write!(
                f,
                "{} is cut short or still being written; the newer lines wait until it is whole, \
                 or has been quiet for ten seconds",
                archive.display()
            ),
            Self::SplitLine => f.write_str(
                "a line that was taken to be over has gained text, which is searched as a line of \
                 its own",
            ),
            Self::RegexNeedsUtf8 => f.write_str(
                "this is not UTF-8, and a regex's . and classes match only whole characters, so \
                 matches may be missed; name the code page with --encoding, or start the regex \
                 with (?-u) to match bytes",
            ),
            Self::LongLine => f.write_str(
                "a line here is longer than a regex's match may be, so a match may be missed or cut \
                 short; raise --max-line-length",
            ),
            Self::Absent => f.write_str("no such file yet; it will be read when it appears"),
            Self::CrLineEndings => f.write_str(
                "lines here end in a CR alone, so several are taken for one line; \
                 convert them, as with tr '\\r' '\\n'",
            ),
            Self::WrongEncoding { taken, instead } => write!(
                f,
                "this is read as {taken}, but does not look like it, so matches may be missed; \
                 try --encoding {instead}"
            ),
            Self::PackedMember { name, format } => write!(
                f,
                "{} in this tar file is compressed with {format}, and no such member is unpacked, \
                 so matches may be missed; extract the files, and search those",
                name.display()
            ),
            Self::PartlyUtf8 => f.write_str(
                "this is read as UTF-16, but a part of it looks like UTF-8, where matches are \
                 missed; search that part with --encoding raw",
            ),
            Self::PartlyUtf16 => f.write_str(
                "a part of this looks like UTF-16, where matches are missed; \
                 search that part with --encoding utf-16le or --encoding utf-16be",
            ),
        }
    }
}
