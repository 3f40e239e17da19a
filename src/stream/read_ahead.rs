//! Reading a file on the blocking pool while its earlier blocks are searched.
//!
//! A few blocks go round between a job, which fills them, and the scan. The job ends rather than
//! wait for a block, so it never ties up a thread, and the scan starts another when it needs more.

use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::Buf;
use tokio::sync::mpsc::{self, UnboundedReceiver, UnboundedSender};
use tokio::task::{JoinHandle, spawn_blocking};

use crate::adapter::{Input, ReadBuffer};

/// One is being searched and one filled. The other two keep either side busy while the other's
/// thread wakes up.
const BLOCKS: usize = 4;
/// A small file should not pay for large blocks.
const FIRST_READ: usize = 64 * 1024;
/// Reading this much takes far longer than waking the scan, so the wake-ups cost little.
const LARGEST_READ: usize = 1024 * 1024;

#[derive(Debug, thiserror::Error)]
#[error("cannot read {}: {cause}", path.display())]
struct FileError {
    path: PathBuf,
    #[source]
    cause: io::Error,
}

/// Starts the jobs, and receives the blocks that they fill.
#[derive(Debug)]
pub(super) struct ReadAhead {
    path: PathBuf,
    /// The offset after the last block received.
    offset: u64,
    spent: UnboundedSender<ReadBuffer>,
    /// `None` while a job has it.
    reader: Option<FileReader>,
    job: Option<ReadJob>,
}

#[derive(Debug)]
struct ReadJob {
    filled: UnboundedReceiver<ReadBuffer>,
    handle: JoinHandle<(FileReader, io::Result<Input>)>,
}

impl ReadAhead {
    pub(super) fn new(path: &Path, offset: u64) -> Self {
        let (spent, empty) = mpsc::unbounded_channel();
        // The scan starts with a block of its own.
        for _ in 1..BLOCKS {
            let _ = spent.send(ReadBuffer::default());
        }
        let reader = FileReader {
            file: LazyFile::Unopened(path.into(), offset),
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
        block: &mut ReadBuffer,
    ) -> Poll<io::Result<Input>> {
        let Some(job) = &mut self.job else {
            self.job = self.reader.take().map(FileReader::spawn);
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

/// The file and the empty blocks: what a job takes to its thread, and hands back when it ends.
#[derive(Debug)]
struct FileReader {
    file: LazyFile,
    read_size: usize,
    empty: UnboundedReceiver<ReadBuffer>,
    /// A block that was taken from `empty` and not filled.
    spare: Option<ReadBuffer>,
}

impl FileReader {
    fn spawn(mut self) -> ReadJob {
        let (to_scan, filled) = mpsc::unbounded_channel();
        let handle = spawn_blocking(move || {
            let outcome = self.fill_blocks(&to_scan);
            (self, outcome)
        });
        ReadJob { filled, handle }
    }

    fn fill_blocks(&mut self, to_scan: &UnboundedSender<ReadBuffer>) -> io::Result<Input> {
        let file = self.file.open()?;
        // Only a job's first read may report the end of the file, as the scan is waiting for that
        // one. After a later read, the file may grow before the scan gets that far.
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
enum LazyFile {
    Unopened(PathBuf, u64),
    Open(File),
}

impl LazyFile {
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
