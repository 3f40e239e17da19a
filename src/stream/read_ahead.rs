//! Reading a file on the blocking pool while its earlier blocks are searched.
//!
//! A few blocks go round between a job, which fills them, and the scan. The job ends rather than
//! wait for a block, so it never ties up a thread, and the scan starts another when it needs more.
//!
//! A runtime that shuts down waits for its blocking pool. So the jobs of a file that may block for
//! ever, such as a FIFO with no writer, run on a detached thread instead.

use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::mpsc::Sender;
use std::task::{Context, Poll, ready};
use std::thread;

use bytes::Buf;
use tokio::sync::mpsc::{self, UnboundedReceiver, UnboundedSender};
use tokio::task::spawn_blocking;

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
    reader: Option<BlockReader>,
    /// What the running job reports, if there is one.
    reports: Option<UnboundedReceiver<JobReport>>,
    /// Takes the jobs of a file that may block for ever. Dropping it ends the thread.
    own_thread: Option<Sender<ReadJob>>,
}

#[derive(Debug)]
enum JobReport {
    Filled(ReadBuffer),
    /// A job's last report.
    Done(BlockReader, io::Result<Input>),
}

struct ReadJob {
    reader: BlockReader,
    to_scan: UnboundedSender<JobReport>,
}

impl ReadJob {
    fn run(mut self) {
        let outcome = self.reader.fill_blocks(&self.to_scan);
        // Sending fails only if the scan is dropped.
        let _ = self.to_scan.send(JobReport::Done(self.reader, outcome));
    }
}

impl ReadAhead {
    pub(super) fn new(path: &Path, offset: u64) -> Self {
        let (spent, empty) = mpsc::unbounded_channel();
        // The scan starts with a block of its own.
        for _ in 1..BLOCKS {
            let _ = spent.send(ReadBuffer::default());
        }
        let reader = BlockReader {
            file: LazyFile::Unopened(path.into(), offset),
            kind: None,
            read_size: FIRST_READ,
            empty,
            spare: None,
        };
        Self {
            path: path.into(),
            offset,
            spent,
            reader: Some(reader),
            reports: None,
            own_thread: None,
        }
    }

    /// Exchanges a block that is used up for the file's next, or leaves it as it is.
    pub(super) fn poll_swap(
        &mut self,
        cx: &mut Context<'_>,
        block: &mut ReadBuffer,
    ) -> Poll<io::Result<Input>> {
        let outcome = match &mut self.reports {
            None => self.start_job().map(|()| Input::Open),
            Some(reports) => match ready!(reports.poll_recv(cx)) {
                Some(JobReport::Filled(next)) => {
                    self.offset += next.remaining() as u64;
                    let _ = self.spent.send(std::mem::replace(block, next));
                    Ok(Input::Open)
                }
                Some(JobReport::Done(reader, outcome)) => {
                    self.reader = Some(reader);
                    self.reports = None;
                    outcome
                }
                // The runtime dropped the job, and the open file with it.
                None => {
                    *self = Self::new(&self.path, self.offset);
                    Err(io::Error::other("the runtime has shut down"))
                }
            },
        };
        Poll::Ready(outcome.map_err(|cause| {
            let path = self.path.clone();
            io::Error::new(cause.kind(), FileError { path, cause })
        }))
    }

    fn start_job(&mut self) -> io::Result<()> {
        let kind = self.reader.as_ref().and_then(|reader| reader.kind);
        if kind == Some(FileKind::MayBlock) && self.own_thread.is_none() {
            let (sender, jobs) = std::sync::mpsc::channel();
            let builder = thread::Builder::new().name("straddle-scan-file".into());
            builder.spawn(move || jobs.into_iter().for_each(ReadJob::run))?;
            self.own_thread = Some(sender);
        }
        let (to_scan, reports) = mpsc::unbounded_channel();
        let reader = self.reader.take().expect("no job is running");
        let job = ReadJob { reader, to_scan };
        self.reports = Some(reports);
        match &self.own_thread {
            Some(thread) => drop(thread.send(job)),
            None => drop(spawn_blocking(|| job.run())),
        }
        Ok(())
    }
}

/// The file and the empty blocks: what a job takes to its thread, and hands back when it ends.
#[derive(Debug)]
struct BlockReader {
    file: LazyFile,
    /// Found out by the first job, before anything that could block.
    kind: Option<FileKind>,
    read_size: usize,
    empty: UnboundedReceiver<ReadBuffer>,
    /// A block that was taken from `empty` and not filled.
    spare: Option<ReadBuffer>,
}

impl BlockReader {
    fn fill_blocks(&mut self, to_scan: &UnboundedSender<JobReport>) -> io::Result<Input> {
        if self.kind.is_none()
            && let LazyFile::Unopened(path, _) = &self.file
            && *self.kind.insert(FileKind::of(path)?) == FileKind::MayBlock
        {
            // This job is on the blocking pool. The next will not be.
            return Ok(Input::Open);
        }
        let file = self.file.open()?;
        // Only a job's first read may report the end of the file, as the scan is waiting for that
        // one. After a later read, the file may grow before the scan gets that far.
        let mut at_end = Input::Ended;
        while !to_scan.is_closed()
            && let Some(block) = self.spare.take().or_else(|| self.empty.try_recv().ok())
        {
            let len = self.spare.insert(block).fill(file, self.read_size)?;
            let Some(block) = self.spare.take_if(|_| len > 0) else {
                return Ok(at_end);
            };
            let _ = to_scan.send(JobReport::Filled(block));
            // After a short read, the next would find the end of a file, or wait on a pipe.
            if len < self.read_size {
                break;
            }
            self.read_size = (self.read_size * 2).min(LARGEST_READ);
            at_end = Input::Open;
        }
        Ok(Input::Open)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum FileKind {
    OnDisk,
    /// A FIFO, a socket or a device.
    MayBlock,
}

impl FileKind {
    fn of(path: &Path) -> io::Result<Self> {
        let metadata = fs::metadata(path)?;
        if metadata.is_file() || metadata.is_dir() {
            Ok(Self::OnDisk)
        } else {
            Ok(Self::MayBlock)
        }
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
