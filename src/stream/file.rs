//! The matches in a file.

use std::io;
use std::path::Path;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use futures_core::Stream;

use super::budget::poll_scan;
use super::read_ahead::ReadAhead;
use crate::adapter::{ReadBuffer, Scanner};
use crate::{EndOfInput, Match, Matcher};

/// Streams the matches in a file, from the matcher's offset on.
///
/// The file is opened at the first poll. Tokio's blocking pool reads ahead of the search, by 4 MiB
/// at most, and a scan that is not polled keeps no thread. An offset past the file's end is the end
/// of input. From offset 0 the file need not be seekable.
///
/// A FIFO or a device may block for ever, so it is read on a thread of the scan's own, which does
/// not keep the runtime from shutting down. If the scan is dropped while that thread is blocked, the
/// thread ends when its open or read returns, and what that read brings is lost.
///
/// # Cancel safety
///
/// All state is in the scan, so cancelling `next()` loses nothing.
///
/// # Examples
///
/// ```
/// use futures::TryStreamExt;
/// use straddle::{Pattern, stream};
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("app.log");
/// std::fs::write(&path, "ok\nerror: disk\n")?;
///
/// let mut matches = stream::scan_file(&path, &Pattern::new("error")?);
/// assert_eq!(matches.try_next().await?.unwrap().start(), 3);
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// A failure to open is the first item, and a failure to read comes after the matches before it.
/// Either names the path and keeps its [`kind`](io::Error::kind). The next item is `None`, and the
/// matcher is not finished: a poll after that tries again.
///
/// # Panics
///
/// If it is polled outside a tokio runtime.
pub fn scan_file(path: impl AsRef<Path>, matcher: impl Into<Matcher>) -> ScanFile {
    let matcher = matcher.into();
    ScanFile {
        file: ReadAhead::new(path.as_ref(), matcher.offset()),
        scanner: Scanner::new(matcher),
        buffer: ReadBuffer::default(),
        just_failed: false,
    }
}

/// The stream that [`scan_file`] returns.
///
/// It is not fused: after `None`, the next poll reads again, from the same open file.
///
/// # Examples
///
/// Follow a file that grows in the middle of a match.
///
/// ```
/// use std::io::Write;
///
/// use futures::TryStreamExt;
/// use straddle::{EndOfInput, Pattern, stream};
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let mut log = tempfile::NamedTempFile::new()?;
/// let mut scan =
///     stream::scan_file(log.path(), &Pattern::new("error")?).end_of_input(EndOfInput::Pause);
///
/// log.write_all(b"err")?;
/// assert_eq!(scan.try_next().await?, None);
/// log.write_all(b"or")?;
/// assert_eq!(scan.try_next().await?.unwrap().range(), 0..5);
/// # Ok(())
/// # }
/// ```
#[derive(Debug)]
#[must_use = "streams do nothing unless polled"]
pub struct ScanFile {
    file: ReadAhead,
    scanner: Scanner,
    buffer: ReadBuffer,
    /// A missing file fails every time, so a loop that only logs errors needs a `None` to end.
    just_failed: bool,
}

impl ScanFile {
    /// Sets what the end of input does. The default is [`EndOfInput::Final`].
    pub fn end_of_input(mut self, end_of_input: EndOfInput) -> Self {
        self.scanner.end_of_input = end_of_input;
        self
    }

    /// The matcher. Its checkpoint resumes with exactly the items not yet yielded.
    pub fn matcher(&self) -> &Matcher {
        &self.scanner.matcher
    }

    /// Gives back the matcher. The bytes that it has not seen are the file's, from its offset on.
    pub fn into_matcher(self) -> Matcher {
        self.scanner.matcher
    }
}

impl Stream for ScanFile {
    type Item = io::Result<Match>;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let this = self.get_mut();
        if std::mem::take(&mut this.just_failed) {
            return Poll::Ready(None);
        }
        let refill =
            |cx: &mut Context<'_>, buffer: &mut ReadBuffer| this.file.poll_swap(cx, buffer);
        let item = ready!(poll_scan(cx, &mut this.scanner, &mut this.buffer, refill));
        this.just_failed = matches!(item, Some(Err(_)));
        Poll::Ready(item)
    }
}
