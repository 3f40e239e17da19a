//! What to search for, and what to report.

use std::num::NonZero;

use super::error::Error;
use super::input::{Encoding, Format, Head};
use super::notice::Notice;
use crate::Pattern;

/// What a [`Search`] reports as a [`Hit`](super::Hit).
///
/// ```
/// use straddle::logfile::{Event, Report, Search};
///
/// let search = Search::new(&straddle::Pattern::new("aa")?).report(Report::OverlappingMatches);
/// let mut offsets = Vec::new();
/// search.reader(&b"aaaa"[..], |event| {
///     if let Event::Hit(hit) = event {
///         offsets.push(hit.offset());
///     }
///     Ok(())
/// })?;
/// assert_eq!(offsets, [0, 1, 2]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Report {
    /// Each line that holds a needle. No needle may hold a newline.
    #[default]
    Lines,
    /// No hits, only the number of such lines in [`Event::Finished`](super::Event::Finished).
    Count,
    /// The leftmost-longest matches, as `grep -F -o` has them.
    Matches,
    /// Every occurrence of every needle, by end and then by start.
    OverlappingMatches,
}

impl Report {
    pub(super) fn is_of_lines(self) -> bool {
        matches!(self, Self::Lines | Self::Count)
    }

    pub(super) fn overlaps(self) -> bool {
        self == Self::OverlappingMatches
    }
}

/// What a match must be enclosed by, to count.
///
/// ```
/// use straddle::logfile::{Boundary, Event, Search};
///
/// let search = Search::new(&straddle::Pattern::new("10.0.0.1")?).boundary(Boundary::Word);
/// let mut lines = Vec::new();
/// search.reader(&b"from 10.0.0.15\nfrom 10.0.0.1:80\n"[..], |event| {
///     if let Event::Hit(hit) = event {
///         lines.push(hit.text().to_vec());
///     }
///     Ok(())
/// })?;
/// assert_eq!(lines, [b"from 10.0.0.1:80"]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Boundary {
    /// Every match counts.
    #[default]
    Anywhere,
    /// No letter, digit or underscore is next to the match, as with `grep -w`. Letters and digits
    /// may be of any script, in UTF-8.
    ///
    /// Where the matches of several needles are listed, one may also start at the end of the one
    /// before it, as in grep: `a-b` has the matches `a` and `-b`.
    Word,
    /// The match is its whole line, as with `grep -x`. The CR of a CRLF is a part of the line, and
    /// [`Notice::CrlfLineEndings`] says when that keeps every line from matching.
    Line,
}

/// How many lines around a selected one are reported.
#[derive(Clone, Copy, Debug)]
pub(super) struct ContextLines {
    pub(super) before: u64,
    pub(super) after: u64,
}

/// A pattern and the options for searching files and readers with it.
///
/// A search unpacks archives, decodes UTF-16, and takes bounded memory on any input. The default has no
/// needles and finds nothing, like `grep -f /dev/null`. See the [module](super) for an example.
#[derive(Clone, Debug)]
#[must_use]
pub struct Search {
    pub(super) pattern: Option<Pattern>,
    pub(super) needles: NeedleFacts,
    pub(super) report: Report,
    pub(super) encoding: Encoding,
    pub(super) every_line: bool,
    pub(super) invert: bool,
    pub(super) boundary: Boundary,
    context: Option<ContextLines>,
    pub(super) line_numbers: bool,
    pub(super) unpack: bool,
    pub(super) max_lines: u64,
    pub(super) max_line_len: usize,
    pub(super) threads: Option<NonZero<usize>>,
}

/// What is worth knowing about the needles, worked out once.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct NeedleFacts {
    pub(super) longest: u64,
    pub(super) are_several: bool,
    pub(super) has_newline: bool,
    pub(super) has_final_cr: bool,
    pub(super) has_nul: bool,
    pub(super) has_non_ascii_text: bool,
    /// Whether a needle has a letter with case beyond ASCII.
    pub(super) has_non_ascii_case: bool,
}

impl Default for Search {
    fn default() -> Self {
        Self {
            pattern: None,
            needles: NeedleFacts::default(),
            report: Report::default(),
            encoding: Encoding::AUTO,
            every_line: false,
            invert: false,
            boundary: Boundary::Anywhere,
            context: None,
            line_numbers: false,
            unpack: true,
            max_lines: u64::MAX,
            max_line_len: 1 << 20,
            threads: None,
        }
    }
}

impl Search {
    /// Searches for the lines that hold a needle of `pattern`.
    pub fn new(pattern: &Pattern) -> Self {
        let any = |test: fn(&[u8]) -> bool| pattern.needles().any(test);
        let needles = NeedleFacts {
            longest: pattern.max_needle_len() as u64,
            are_several: pattern.needles().any(|needle| needle != pattern.needle(0)),
            has_newline: any(|needle| needle.contains(&b'\n')),
            has_final_cr: any(|needle| needle.ends_with(b"\r")),
            has_nul: any(|needle| needle.contains(&0)),
            has_non_ascii_text: any(|needle| !needle.is_ascii() && str::from_utf8(needle).is_ok()),
            has_non_ascii_case: any(|needle| {
                let has_case = |c: char| !c.is_ascii() && c.to_lowercase().ne(c.to_uppercase());
                !needle.is_ascii()
                    && str::from_utf8(needle).is_ok_and(|text| text.contains(has_case))
            }),
        };
        Self {
            pattern: Some(pattern.clone()),
            needles,
            ..Self::default()
        }
    }

    /// Chooses what is reported. The default is [`Report::Lines`].
    pub fn report(self, report: Report) -> Self {
        Self { report, ..self }
    }

    /// Chooses how bytes are read as text. The default is [`Encoding::AUTO`].
    pub fn encoding(self, encoding: Encoding) -> Self {
        Self { encoding, ..self }
    }

    /// Adds an empty needle, which matches every line as it does in grep. Within a
    /// [boundary](Self::boundary) it matches an empty line, or between two characters that are not
    /// of a word. It is never reported as a match.
    pub fn every_line(self, every_line: bool) -> Self {
        Self { every_line, ..self }
    }

    /// Selects the lines that have no match, as `grep -v` does.
    pub fn invert(self, invert: bool) -> Self {
        Self { invert, ..self }
    }

    /// Counts only matches that are whole words or whole lines. The default is
    /// [`Boundary::Anywhere`].
    pub fn boundary(self, boundary: Boundary) -> Self {
        Self { boundary, ..self }
    }

    /// Reports this many lines before and after each selected line as
    /// [`Event::Context`](super::Event::Context), and a [`Break`](super::Event::Break) between
    /// groups of lines. With 0 and 0 there are only the breaks. A count ignores it.
    ///
    /// Lines that wait to become context go to a temporary file when they pass 1 MiB.
    ///
    /// ```
    /// use straddle::logfile::{Event, Search};
    ///
    /// let search = Search::new(&straddle::Pattern::new("FATAL")?).context(1, 0);
    /// let mut shown = Vec::new();
    /// search.reader(&b"a\nb\nFATAL\nc\nd\nFATAL\n"[..], |event| {
    ///     match event {
    ///         Event::Hit(line) | Event::Context(line) => shown.push(line.text().to_vec()),
    ///         Event::Break => shown.push(b"--".to_vec()),
    ///         _ => {}
    ///     }
    ///     Ok(())
    /// })?;
    /// assert_eq!(shown.join(&b' '), b"b FATAL -- d FATAL");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn context(self, before: u64, after: u64) -> Self {
        let context = Some(ContextLines { before, after });
        Self { context, ..self }
    }

    /// Gives each hit its [line number](super::Hit::line_number).
    pub fn line_numbers(self, line_numbers: bool) -> Self {
        Self {
            line_numbers,
            ..self
        }
    }

    /// Whether input that starts like gzip, zstd, xz or bzip2 is unpacked. It is by default, but
    /// with [`Encoding::RAW`] only gzip is.
    ///
    /// An archive that needs a window of more than 128 MiB is an error.
    pub fn unpack(self, unpack: bool) -> Self {
        Self { unpack, ..self }
    }

    /// Stops the search of each input after this many selected lines, and the context after them.
    ///
    /// A [count](Report::Count) stops at the last match, without waiting for the end of its line.
    pub fn max_lines(self, max_lines: u64) -> Self {
        Self { max_lines, ..self }
    }

    /// [Cuts](super::Hit::is_cut) a line longer than this many bytes. The default is 1 MiB.
    ///
    /// A search keeps up to about three times this much of a line in memory.
    pub fn max_line_len(self, max_line_len: usize) -> Self {
        Self {
            max_line_len,
            ..self
        }
    }

    /// Searches a large file on this many threads. The default is one for each core.
    ///
    /// No more than 16 are used. Hits come in the same order, and on the calling thread.
    pub fn threads(self, threads: NonZero<usize>) -> Self {
        let threads = Some(threads);
        Self { threads, ..self }
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        if !self.needles.has_newline || !self.resumes_at_lines() {
            return Ok(());
        }
        Err(Error::options(match self.report.is_of_lines() {
            true => "a needle holds a newline, so no line can hold it; report matches (-o) instead",
            false => {
                "a needle holds a newline, so it cannot go with options that work on lines \
                 (-v, -w, -x and context)"
            }
        }))
    }

    /// Whether the search needs each line from its start. Plain matches can be found from anywhere.
    pub(super) fn resumes_at_lines(&self) -> bool {
        self.report.is_of_lines()
            || self.invert
            || self.boundary != Boundary::Anywhere
            || self.context.is_some()
    }

    /// The context that is reported.
    pub(super) fn context_lines(&self) -> Option<ContextLines> {
        self.context.filter(|_| self.report != Report::Count)
    }

    /// The format from which an input that starts with `head` is unpacked, if any.
    pub(super) fn format_to_unpack(&self, head: &Head) -> Option<Format> {
        let is_raw = self.encoding == Encoding::RAW;
        (head.format()).filter(|&format| self.unpack && (format == Format::Gzip || !is_raw))
    }

    /// Why a search of text that starts with `head` may miss.
    pub(super) fn notice_for(&self, head: &Head) -> Option<Notice> {
        match head.format_name() {
            // The search fails, and its error names the format.
            Some(_) if head.is_refused() && self.encoding != Encoding::RAW => None,
            // The stored bytes were asked for.
            Some(_) if !head.is_refused() && !self.unpack => None,
            Some(format) => Some(Notice::Packed { format }),
            None => head.encoding_notice(self.encoding),
        }
    }
}
