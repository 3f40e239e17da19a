//! Following as a `Stream`.

use std::collections::VecDeque;
use std::path::Path;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::{io, mem, thread};

use futures_core::{FusedStream, Stream};
use tokio::sync::{mpsc, oneshot};

use super::delivery::LogHandler;

use crate::logfile::error::Error;
use crate::logfile::event::Event;
use crate::logfile::stopper::Stopper;

/// How many bytes of hits are handed over at once, at most, besides the last hit.
const BATCH: usize = 64 * 1024;

/// Logs that are being followed: a `Stream` of [`Update`]s, from [`Logs::into_stream`](super::Logs::into_stream).
///
/// It works on any executor, as the files are read on a thread. That thread waits while the stream
/// is not polled, and the saved position passes a hit only once the stream is polled again after
/// yielding it. So a hit that was not taken, or whose handling crashed, comes again at the next run.
///
/// For a clean end, [stop](super::Logs::stopper) it and read on until it yields `None`: by then the
/// position is saved and the state file unlocked. Dropping it stops the thread too, but the last
/// hits taken may come again. An `Err` is the last item. `next()` is cancel safe.
///
/// ```
/// use futures::StreamExt;
/// use straddle::logfile::{Event, Logs, Search};
///
/// # futures::executor::block_on(async {
/// # let folder = tempfile::tempdir()?;
/// # let log = folder.path().join("app.log");
/// let search = Search::new(&straddle::Pattern::new("FATAL")?);
/// let mut updates = Logs::new(&search, [&log]).into_stream();
/// std::fs::write(&log, "FATAL: disk full\n")?;
///
/// while let Some(update) = updates.next().await {
///     if let Event::Hit(hit) = update?.event {
///         assert_eq!(hit.text(), b"FATAL: disk full");
///         break;
///     }
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(()) }).unwrap();
/// ```
#[derive(Debug)]
#[must_use = "streams do nothing unless polled"]
pub struct Follow {
    batches: mpsc::Receiver<UpdateBatch>,
    current: UpdateBatch,
    stopper: Stopper,
    has_ended: bool,
}

/// An item of [`Follow`], which has an example.
#[derive(Debug)]
#[non_exhaustive]
pub struct Update {
    /// The log's path, as it was given or as a glob found it.
    pub log: Arc<Path>,
    /// What happened. It is never `Progress` or `Flush`, which the stream deals with.
    pub event: Event<'static>,
}

#[derive(Debug, Default)]
struct UpdateBatch {
    items: VecDeque<Result<Update, Error>>,
    /// Tells the thread that all the items have been dealt with.
    receipt: Option<oneshot::Sender<()>>,
}

impl Follow {
    /// Calls `follow` on a new thread, with a handler that feeds the stream.
    pub(super) fn spawn(
        stopper: Stopper,
        follow: impl FnOnce(&mut LogHandler<'_>) -> Result<(), Error> + Send + 'static,
    ) -> Self {
        let (sender, batches) = mpsc::channel(1);
        let thread = thread::Builder::new().name("straddle-follow".into());
        let mut current = UpdateBatch::default();
        if let Err(error) = thread.spawn(move || BatchSender::run(follow, sender)) {
            current.items.push_back(Err(Error::input(error)));
        }
        Self {
            batches,
            current,
            stopper,
            has_ended: false,
        }
    }
}

impl Stream for Follow {
    type Item = Result<Update, Error>;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        loop {
            if let Some(item) = self.current.items.pop_front() {
                return Poll::Ready(Some(item));
            }
            if let Some(receipt) = self.current.receipt.take() {
                let _ = receipt.send(());
            }
            match ready!(self.batches.poll_recv(cx)) {
                Some(batch) => self.current = batch,
                None => {
                    self.has_ended = true;
                    return Poll::Ready(None);
                }
            }
        }
    }
}

impl FusedStream for Follow {
    fn is_terminated(&self) -> bool {
        self.has_ended
    }
}

impl Drop for Follow {
    fn drop(&mut self) {
        self.stopper.stop();
    }
}

/// The thread's end of the stream.
struct BatchSender {
    sender: mpsc::Sender<UpdateBatch>,
    items: VecDeque<Result<Update, Error>>,
    bytes: usize,
}

impl BatchSender {
    fn run(
        follow: impl FnOnce(&mut LogHandler<'_>) -> Result<(), Error>,
        sender: mpsc::Sender<UpdateBatch>,
    ) {
        let items = VecDeque::new();
        let mut batches = Self {
            sender,
            items,
            bytes: 0,
        };
        if let Err(error) = follow(&mut |log, event| batches.take(log, event)) {
            batches.items.push_back(Err(error));
            let _ = batches.deliver();
        }
    }

    fn take(&mut self, log: &Path, event: Event<'_>) -> io::Result<()> {
        let event = match event {
            Event::Progress { .. } => return Ok(()),
            Event::Flush => return self.deliver(),
            Event::Hit(hit) => {
                self.bytes += hit.text().len();
                Event::Hit(hit.into_owned())
            }
            Event::Context(hit) => {
                self.bytes += hit.text().len();
                Event::Context(hit.into_owned())
            }
            Event::Break => Event::Break,
            Event::Explained(explanation) => Event::Explained(explanation),
            Event::Notice(notice) => Event::Notice(notice),
            Event::Finished { lines } => Event::Finished { lines },
            Event::Failed(error) => Event::Failed(error),
        };
        let log = match self.items.back() {
            Some(Ok(last)) if last.log.as_os_str() == log.as_os_str() => last.log.clone(),
            _ => log.into(),
        };
        self.items.push_back(Ok(Update { log, event }));
        self.bytes += size_of::<Update>();
        if self.bytes < BATCH {
            Ok(())
        } else {
            self.deliver()
        }
    }

    fn deliver(&mut self) -> io::Result<()> {
        if self.items.is_empty() {
            return Ok(());
        }
        let (receipt, received) = oneshot::channel();
        let items = mem::take(&mut self.items);
        let receipt = Some(receipt);
        self.bytes = 0;
        // If the stream is gone, so is the receipt.
        let _ = self.sender.blocking_send(UpdateBatch { items, receipt });
        (received.blocking_recv()).map_err(|_| io::ErrorKind::BrokenPipe.into())
    }
}
