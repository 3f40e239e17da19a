//! Runs searches and records what they say.

use std::io::{self, Read};
use std::path::Path;

use straddle::Pattern;
use straddle::logfile::{Error, Event, Logs, Notice, Search};

use crate::files::Folder;

/// A hit, in a form that a test can write down.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Seen {
    pub offset: u64,
    pub line: Option<u64>,
    pub text: Vec<u8>,
    pub is_cut: bool,
}

#[derive(Debug, Default)]
pub struct Record {
    pub hits: Vec<Seen>,
    pub notices: Vec<Notice>,
    pub failures: Vec<String>,
    pub lines: u64,
}

impl Record {
    pub fn take(&mut self, event: Event<'_>) -> io::Result<()> {
        match event {
            Event::Hit(hit) => self.hits.push(Seen {
                offset: hit.offset(),
                line: hit.line_number(),
                text: hit.text().into(),
                is_cut: hit.is_cut(),
            }),
            Event::Notice(notice) => self.notices.push(notice),
            Event::Failed(error) => self.failures.push(error.to_string()),
            Event::Finished { lines, .. } => self.lines += lines,
            _ => {}
        }
        Ok(())
    }

    /// Records a search. Its error counts as a failure.
    pub fn of(search: impl FnOnce(&mut Self) -> Result<(), Error>) -> Self {
        let mut record = Self::default();
        if let Err(error) = search(&mut record) {
            record.failures.push(error.to_string());
        }
        record
    }

    pub fn of_chunks(search: &Search, chunks: Vec<&[u8]>) -> Self {
        Self::of(|record| search.reader(chunked(chunks), |event| record.take(event)))
    }

    pub fn of_bytes(search: &Search, bytes: impl AsRef<[u8]>) -> Self {
        Self::of_chunks(search, vec![bytes.as_ref()])
    }

    pub fn of_range(search: &Search, path: &Path, range: impl std::ops::RangeBounds<u64>) -> Self {
        Self::of(|record| search.range(path, range, |event| record.take(event)))
    }

    /// One run over `app.log`, with `state.json`.
    pub fn of_run(search: &Search, folder: &Folder) -> Self {
        Self::of(|record| logs(search, folder)?.catch_up(|_, event| record.take(event)))
    }

    pub fn texts(&self) -> Vec<String> {
        self.hits
            .iter()
            .map(|hit| String::from_utf8_lossy(&hit.text).into())
            .collect()
    }

    /// The record of a search that had nothing to remark on.
    #[track_caller]
    pub fn clean(self) -> Self {
        assert_eq!((&self.notices, &self.failures), (&vec![], &vec![]));
        self
    }
}

pub fn logs(search: &Search, folder: &Folder) -> Result<Logs, Error> {
    Logs::new(search, [folder.path("app.log")]).checkpoint(folder.path("state.json"))
}

pub fn search(needle: &str) -> Search {
    Search::new(&Pattern::new(needle).unwrap())
}

/// Gives one chunk to each read.
pub fn chunked(chunks: Vec<&[u8]>) -> impl Read {
    Chunks(
        (chunks.into_iter().rev())
            .filter(|chunk| !chunk.is_empty())
            .collect(),
    )
}

/// The chunks, from the last to the first.
struct Chunks<'c>(Vec<&'c [u8]>);

impl Read for Chunks<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut chunk = self.0.pop().unwrap_or_default();
        let len = chunk.read(buffer)?;
        self.0.extend((!chunk.is_empty()).then_some(chunk));
        Ok(len)
    }
}
