//! Reading a file on the blocking pool while its earlier blocks are searched.
//!
//! A few blocks go round between a job, which fills them, and the scan. The job ends rather than
//! wait for a block, so it never ties up a thread, and the scan starts another when it runs dry.

use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::Buf;
use tokio::sync::mpsc::{self, UnboundedReceiver, UnboundedSender};
use tokio::task::{JoinHandle, spawn_blocking};

use crate::adapter::{Block, Input};

/// One is searched and one is filled; the others ride out the time that a thread takes to wake.
const BLOCKS: usize = 4;
/// A small file should not pay for large blocks.
const FIRST_READ: usize = 64 * 1024;
/// Takes far longer to read than waking the scan does.
const LARGEST_READ: usize = 1024 * 1024;

#[derive(Debug, thiserror::Error)]
#[error("cannot read {}: {cause}", path.display())]
struct FileError {
    path: PathBuf,
    #[source]
    cause: io::Error,
}

/// The scan's side.
#[derive(Debug)]
pub(super) struct ReadAhead {
    path: PathBuf,
    /// The offset after the last block received.
    offset: u64,
    spent: UnboundedSender<Block>,
    /// Here while no job has it.
    reader: Option<Reader>,
    job: Option<Job>,
}

#[derive(Debug)]
struct Job {
    filled: UnboundedReceiver<Block>,
    handle: JoinHandle<(Reader, io::Result<Input>)>,
}

impl ReadAhead {
    pub(super) fn new(path: &Path, offset: u64) -> Self {
        let (spent, empty) = mpsc::unbounded_channel();
        // The scan starts with a block of its own.
        for _ in 1..BLOCKS {
            let _ = spent.send(Block::default());
        }
        let reader = Reader {
            file: Handle::Unopened(path.into(), offset),
            read_size: FIRST_READ,
            empty,
            spare: None,
        };
        Self {
            path: path.into(),
            offset,
            spent,
            reader: Some(reader),
            job: None,
        }
    }

    /// Exchanges a block that is used up for the file's next, or leaves it as it is.
    pub(super) fn poll_swap(
        &mut self,
        cx: &mut Context<'_>,
        block: &mut Block,
    ) -> Poll<io::Result<Input>> {
        let Some(job) = &mut self.job else {
            self.job = self.reader.take().map(Reader::spawn);
            return Poll::Ready(Ok(Input::Open));
        };
        if let Some(next) = ready!(job.filled.poll_recv(cx)) {
            self.offset += next.remaining() as u64;
            let _ = self.spent.send(std::mem::replace(block, next));
            return Poll::Ready(Ok(Input::Open));
        }
        let outcome = match ready!(Pin::new(&mut job.handle).poll(cx)) {
            Ok((reader, outcome)) => {
                (self.reader, self.job) = (Some(reader), None);
                outcome
            }
            // The runtime shut down, and took the open file with it.
            Err(lost) => {
                *self = Self::new(&self.path, self.offset);
                Err(lost.into())
            }
        };
        Poll::Ready(outcome.map_err(|cause| {
            let path = self.path.clone();
            io::Error::new(cause.kind(), FileError { path, cause })
        }))
    }
}

/// The job's side.
#[derive(Debug)]
struct Reader {
    file: Handle,
    read_size: usize,
    empty: UnboundedReceiver<Block>,
    /// A block that was taken from `empty` and not filled.
    spare: Option<Block>,
}

impl Reader {
    fn spawn(mut self) -> Job {
        let (to_scan, filled) = mpsc::unbounded_channel();
        let handle = spawn_blocking(move || {
            let outcome = self.fill_blocks(&to_scan);
            (self, outcome)
        });
        Job { filled, handle }
    }

    fn fill_blocks(&mut self, to_scan: &UnboundedSender<Block>) -> io::Result<Input> {
        let file = self.file.open()?;
        // Only the first read is one that the scan waits for. An end that a later one meets may
        // be out of date by the time the scan gets there.
        let mut at_end = Input::Ended;
        while let Some(block) = self.spare.take().or_else(|| self.empty.try_recv().ok()) {
            let len = self.spare.insert(block).fill(file, self.read_size)?;
            let Some(block) = self.spare.take_if(|_| len > 0) else {
                return Ok(at_end);
            };
            // After a short read, the next would find the end of a file, or wait on a pipe.
            if to_scan.send(block).is_err() || len < self.read_size {
                break;
            }
            self.read_size = (self.read_size * 2).min(LARGEST_READ);
            at_end = Input::Open;
        }
        Ok(Input::Open)
    }
}

#[derive(Debug)]
enum Handle {
    Unopened(PathBuf, u64),
    Open(File),
}

impl Handle {
    fn open(&mut self) -> io::Result<&mut File> {
        match self {
            Self::Open(file) => Ok(file),
            Self::Unopened(path, offset) => {
                let mut file = File::open(path)?;
                if *offset > 0 {
                    file.seek(SeekFrom::Start(*offset))?;
                }
                *self = Self::Open(file);
                self.open()
            }
        }
    }
}
