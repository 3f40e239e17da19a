//! What a search tells its caller.

use std::borrow::Cow;
use std::io;
use std::num::NonZero;

use super::error::Error;
use super::notice::Notice;
use super::plan::Explanation;

/// One thing that a search tells its handler. See the [module](super) for an example.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A selected line, or a match.
    Hit(Hit<'a>),
    /// Something may have been missed or repeated. Show it to the user.
    Notice(Notice),
    /// How far the search has come in a file, counted in bytes as they are stored.
    #[non_exhaustive]
    Progress {
        /// The bytes read so far.
        done: u64,
        /// The bytes that there are to read.
        total: u64,
    },
    /// The search is about to wait for input or to save its position. A handler that buffers hits
    /// must deliver them now, or fail. A wildcard arm that returns `Ok` for this event says that
    /// every hit so far is delivered, and the saved position then passes them.
    Flush,
    /// The search of one input is over.
    #[non_exhaustive]
    Finished {
        /// How many lines were selected.
        lines: u64,
    },
    /// One of several [`Logs`](super::Logs), or a rotation of it, cannot be read, or their state
    /// cannot be saved for now. The search goes on.
    Failed(Error),
    /// A line near a selected one, if [`context`](super::Search::context) is asked for, or in its
    /// [record](super::Search::record_start). When an inverted search reports matches, it is a
    /// match in such a line.
    Context(Hit<'a>),
    /// Lines were left out between the last group of lines and the next, where grep prints `--`.
    /// It comes only if context is asked for.
    Break,
    /// What a file was taken for, if [`explain`](super::Logs::explain) is on.
    Explained(Explanation),
}

/// A line or a match, as [`Report`](super::Report) chooses.
///
/// ```
/// use straddle::logfile::{Event, Search};
///
/// let search = Search::new(&straddle::Pattern::new("full")?).line_numbers(true);
/// let mut hits = Vec::new();
/// search.reader(&b"ok\ndisk full\n"[..], |event| {
///     if let Event::Hit(hit) = event {
///         hits.push(hit.into_owned());
///     }
///     Ok(())
/// })?;
/// assert_eq!(hits[0].text(), b"disk full");
/// assert_eq!((hits[0].offset(), hits[0].line_number()), (3, Some(2)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Hit<'a> {
    pub(super) text: Cow<'a, [u8]>,
    pub(super) offset: u64,
    pub(super) line_number: Option<u64>,
    pub(super) extent: Extent,
    pub(super) needle: Option<NeedleIndex>,
}

/// The index of a needle, kept so that an `Option` of it makes a hit no larger.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct NeedleIndex(NonZero<u32>);

impl NeedleIndex {
    #[inline]
    pub(super) fn new(index: usize) -> Self {
        Self(NonZero::<u32>::MIN.saturating_add(index as u32))
    }

    #[inline]
    pub(super) fn get(self) -> usize {
        self.0.get() as usize - 1
    }
}

/// Whether a hit's text is all of its line or match.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Extent {
    Whole,
    Cut,
}

impl Hit<'_> {
    /// The match, or the line without its `\n`. Text in another encoding comes as UTF-8.
    #[inline]
    pub fn text(&self) -> &[u8] {
        &self.text
    }

    /// Where the line or the match starts in its file; for an archive, in the unpacked data.
    #[inline]
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// The number of the line, from 1, if [`line_numbers`](super::Search::line_numbers) is on.
    #[inline]
    pub fn line_number(&self) -> Option<u64> {
        self.line_number
    }

    /// The [index of the needle](crate::Match::needle) that has matched. For a line it is that of
    /// the leftmost-longest match, or if the line is cut, of the match that it is cut around. It is
    /// `None` for a line without a match.
    #[inline]
    pub fn needle(&self) -> Option<usize> {
        self.needle.map(NeedleIndex::get)
    }

    /// Whether the line is longer than [`max_line_len`](super::Search::max_line_len), so that
    /// [`text`](Self::text) is only the part around its first match, or its beginning if it has none.
    #[inline]
    pub fn is_cut(&self) -> bool {
        self.extent == Extent::Cut
    }

    /// Copies the text, so that the hit can be kept.
    pub fn into_owned(self) -> Hit<'static> {
        Hit {
            text: Cow::Owned(self.text.into_owned()),
            ..self
        }
    }
}

/// The caller's handler.
pub(super) struct Handler<'h>(pub(super) &'h mut dyn FnMut(Event<'_>) -> io::Result<()>);

impl Handler<'_> {
    #[inline]
    pub(super) fn send(&mut self, event: Event<'_>) -> Result<(), Error> {
        (self.0)(event).map_err(Error::output)
    }

    pub(super) fn notify(&mut self, notice: Option<Notice>) -> Result<(), Error> {
        notice.map_or(Ok(()), |notice| self.send(Event::Notice(notice)))
    }
}
