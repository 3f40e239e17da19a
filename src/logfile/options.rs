//! What to search for, and what to report.

use std::num::NonZero;
use std::string::String;
use std::sync::{Arc, OnceLock};

use super::error::Error;
use super::input::{Encoding, Format, Head};
pub use super::matching::Boundary;
use super::matching::{LinePattern, NeedleFacts};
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

/// How many lines around a selected one are reported.
#[derive(Clone, Copy, Debug, Default)]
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
    pub(super) unless: Option<Unless>,
    context: Option<ContextLines>,
    record_start: Option<Pattern>,
    /// Prepared at the first search, and anew after an option has changed that they depend on.
    patterns: Arc<OnceLock<Result<Patterns, String>>>,
    pub(super) line_numbers: bool,
    pub(super) unpack: bool,
    pub(super) max_lines: u64,
    pub(super) max_line_len: usize,
    pub(super) threads: Option<NonZero<usize>>,
}

/// The pattern that keeps a line from being selected.
#[derive(Clone, Debug)]
pub(super) struct Unless {
    pub(super) pattern: Pattern,
    pub(super) boundary: Boundary,
}

/// The patterns of a search, ready for its lines.
#[derive(Debug)]
pub(super) struct Patterns {
    pub(super) wanted: LinePattern,
    pub(super) unless: Option<LinePattern>,
    pub(super) record_start: Option<LinePattern>,
}

impl Patterns {
    pub(super) fn iter(&self) -> impl Iterator<Item = &LinePattern> {
        let others = self.unless.iter().chain(&self.record_start);
        std::iter::once(&self.wanted).chain(others)
    }

    pub(super) fn has_regex_that_needs_utf8(&self) -> bool {
        (self.iter().flat_map(|it| &it.regexes)).any(|regexes| regexes.needs_utf8)
    }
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
            unless: None,
            context: None,
            record_start: None,
            patterns: Arc::default(),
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
    ///
    /// If the needles are regexes, no match crosses a line's end, and `^` and `$` are the line's.
    /// A regex that can match the empty string needs
    /// [`ignore_empty`](crate::PatternBuilder::ignore_empty). As in grep, an empty match then
    /// selects its line, and is not reported as a match.
    ///
    /// ```
    /// use straddle::logfile::{Event, Search};
    ///
    /// let pattern = straddle::Pattern::regex(r"^GET .* 5\d\d$", 1 << 20)?;
    /// let mut offsets = Vec::new();
    /// Search::new(&pattern).reader(&b"GET / 200\nGET /pay 503\n"[..], |event| {
    ///     if let Event::Hit(hit) = event {
    ///         offsets.push(hit.offset());
    ///     }
    ///     Ok(())
    /// })?;
    /// assert_eq!(offsets, [10]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn new(pattern: &Pattern) -> Self {
        Self {
            pattern: Some(pattern.clone()),
            needles: NeedleFacts::of(pattern),
            ..Self::default()
        }
    }

    /// Chooses what is reported. The default is [`Report::Lines`].
    pub fn report(self, report: Report) -> Self {
        Self { report, ..self }.unprepared()
    }

    /// Chooses how bytes are read as text. The default is [`Encoding::AUTO`].
    pub fn encoding(self, encoding: Encoding) -> Self {
        Self { encoding, ..self }
    }

    /// Adds an empty needle, which matches every line as it does in grep. Within a
    /// [boundary](Self::boundary) it matches an empty line, or between two characters that are not
    /// of a word. It is never reported as a match.
    pub fn every_line(self, every_line: bool) -> Self {
        Self { every_line, ..self }.unprepared()
    }

    /// Selects the lines that have no match, as `grep -v` does.
    pub fn invert(self, invert: bool) -> Self {
        Self { invert, ..self }
    }

    /// Counts only matches that are whole words or whole lines. The default is
    /// [`Boundary::Anywhere`].
    pub fn boundary(self, boundary: Boundary) -> Self {
        Self { boundary, ..self }.unprepared()
    }

    /// Selects no line in which `pattern` has a match within `boundary`, whether or not the search
    /// is [inverted](Self::invert). Such a line can still be context.
    ///
    /// Nothing of a line is then reported before its newline.
    ///
    /// ```
    /// use straddle::Pattern;
    /// use straddle::logfile::{Boundary, Event, Search};
    ///
    /// let known = Pattern::any_of(["favicon", "health check"])?;
    /// let search = Search::new(&Pattern::new("ERROR")?).unless(&known, Boundary::Anywhere);
    /// let mut lines = Vec::new();
    /// search.reader(&b"ERROR no favicon\nERROR no disk\n"[..], |event| {
    ///     if let Event::Hit(hit) = event {
    ///         lines.push(hit.text().to_vec());
    ///     }
    ///     Ok(())
    /// })?;
    /// assert_eq!(lines, [b"ERROR no disk"]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn unless(self, pattern: &Pattern, boundary: Boundary) -> Self {
        let pattern = pattern.clone();
        let unless = Some(Unless { pattern, boundary });
        Self { unless, ..self }.unprepared()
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

    /// Reports the other lines of a selected line's record as its [context](Self::context).
    ///
    /// A record is a line in which `pattern` matches, and the lines up to the next such. The lines
    /// before the first are a record too. Context that is asked for by number comes as well.
    ///
    /// ```
    /// use straddle::Pattern;
    /// use straddle::logfile::{Event, Search};
    ///
    /// let time = Pattern::regex(r"^\d\d:\d\d ", 6)?;
    /// let search = Search::new(&Pattern::new("Timeout")?).record_start(&time);
    /// let log = b"10:00 ok\n10:01 failed\nTimeout\n  at pay()\n10:02 ok\n";
    /// let mut shown = Vec::new();
    /// search.reader(&log[..], |event| {
    ///     if let Event::Hit(line) | Event::Context(line) = event {
    ///         shown.push(line.text().to_vec());
    ///     }
    ///     Ok(())
    /// })?;
    /// assert_eq!(shown.join(&b'|'), b"10:01 failed|Timeout|  at pay()");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn record_start(self, pattern: &Pattern) -> Self {
        Self {
            record_start: Some(pattern.clone()),
            context: self.context.or(Some(ContextLines::default())),
            ..self
        }
        .unprepared()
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
        .unprepared()
    }

    /// Searches a large file on this many threads. The default is one for each core.
    ///
    /// No more than 16 are used. Hits come in the same order, and on the calling thread.
    pub fn threads(self, threads: NonZero<usize>) -> Self {
        let threads = Some(threads);
        Self { threads, ..self }
    }

    fn unprepared(self) -> Self {
        let patterns = Arc::default();
        Self { patterns, ..self }
    }

    fn prepare(&self) -> Result<Patterns, String> {
        let mut wanted = LinePattern::new(
            self.pattern.as_ref(),
            self.needles,
            self.boundary,
            self.max_line_len,
        )?;
        if self.every_line {
            wanted.add_empty_needle();
        }
        let other = |pattern: &Pattern, boundary| {
            let facts = NeedleFacts::of(pattern);
            if facts.has_newline {
                return Err(
                    "a needle that excludes lines (--not) or starts records holds a \
                            newline, so no line can hold it"
                        .into(),
                );
            }
            LinePattern::new(Some(pattern), facts, boundary, self.max_line_len)
        };
        let unless = (self.unless.as_ref()).map(|it| other(&it.pattern, it.boundary));
        let record_start = (self.record_start.as_ref())
            .filter(|_| self.has_records())
            .map(|pattern| other(pattern, Boundary::Anywhere));
        Ok(Patterns {
            wanted,
            unless: unless.transpose()?,
            record_start: record_start.transpose()?,
        })
    }

    pub(super) fn patterns(&self) -> Result<&Patterns, Error> {
        let patterns = self.patterns.get_or_init(|| self.prepare());
        patterns.as_ref().map_err(Error::options)
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        self.patterns()?;
        if !self.needles.has_newline || !self.resumes_at_lines() {
            return Ok(());
        }
        let reason = if self.report.is_of_lines() {
            "a needle holds a newline, so no line can hold it; report matches (-o) instead"
        } else {
            "a needle holds a newline, so it cannot go with options that work on lines \
             (-v, -w, -x, --not and context)"
        };
        Err(Error::options(reason))
    }

    /// Whether the search needs each line from its start. Plain matches can be found from anywhere.
    pub(super) fn resumes_at_lines(&self) -> bool {
        self.report.is_of_lines()
            || self.invert
            || self.boundary != Boundary::Anywhere
            || self.context.is_some()
            || self.unless.is_some()
            || self.is_regex()
    }

    pub(super) fn is_regex(&self) -> bool {
        self.pattern.as_ref().is_some_and(Pattern::is_regex)
    }

    /// Whether records are reported.
    pub(super) fn has_records(&self) -> bool {
        self.record_start.is_some() && self.context_lines().is_some()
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
