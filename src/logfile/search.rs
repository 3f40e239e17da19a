//! What to search for, and what to report.

use std::num::NonZero;

use super::{Encoding, Error};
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

/// A pattern and the options for searching files and readers with it.
///
/// A search unpacks gzip, decodes UTF-16, and takes bounded memory on any input. The default has no
/// needles and finds nothing, like `grep -f /dev/null`. See the [module](super) for an example.
#[derive(Clone, Debug)]
#[must_use]
pub struct Search {
    pub(super) pattern: Option<Pattern>,
    pub(super) needles: Traits,
    pub(super) report: Report,
    pub(super) encoding: Encoding,
    pub(super) every_line: bool,
    pub(super) line_numbers: bool,
    pub(super) unpack: bool,
    pub(super) max_lines: u64,
    pub(super) max_line_len: usize,
    pub(super) threads: Option<NonZero<usize>>,
}

/// What is worth knowing about the needles, worked out once.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Traits {
    pub(super) longest: u64,
    pub(super) has_newline: bool,
    pub(super) has_nul: bool,
    pub(super) has_non_ascii_text: bool,
}

impl Default for Search {
    fn default() -> Self {
        Self {
            pattern: None,
            needles: Traits::default(),
            report: Report::default(),
            encoding: Encoding::AUTO,
            every_line: false,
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
        let needles = Traits {
            longest: pattern.max_needle_len() as u64,
            has_newline: any(|needle| needle.contains(&b'\n')),
            has_nul: any(|needle| needle.contains(&0)),
            has_non_ascii_text: any(|needle| !needle.is_ascii() && str::from_utf8(needle).is_ok()),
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

    /// Lets every line match, as an empty needle does in grep. It adds no matches.
    pub fn every_line(self, every_line: bool) -> Self {
        Self { every_line, ..self }
    }

    /// Gives each hit its [line number](super::Hit::line_number).
    pub fn line_numbers(self, line_numbers: bool) -> Self {
        Self {
            line_numbers,
            ..self
        }
    }

    /// Whether input that starts like gzip is unpacked. It is by default.
    pub fn unpack(self, unpack: bool) -> Self {
        Self { unpack, ..self }
    }

    /// Stops the search of each input after this many matching lines.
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
        match self.needles.has_newline && self.report.is_of_lines() {
            true => Err(Error::options(
                "a needle holds a newline, so no line can hold it; report matches (-o) instead",
            )),
            false => Ok(()),
        }
    }
}
