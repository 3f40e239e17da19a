//! Answers the planner's questions from the files themselves.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::io::{self, Read};
use std::ops::Range;
use std::vec::Vec;

use super::file::LogFile;
use crate::logfile::discover::{SeenFile, Survey, has_archive_ending};
use crate::logfile::event::Event;
use crate::logfile::host::{Host, Identity};
use crate::logfile::ledger::{FileCursor, HASHED_LEN, Ledger};
use crate::logfile::options::Search;
use crate::logfile::plan::{Contents, Remainder, Sample};

/// A file that is shorter may be the beginning of an archive, whatever it holds.
const LONGEST_SIGNATURE: u64 = 10;

pub struct DiskContents<'a> {
    host: &'a dyn Host,
    survey: &'a Survey,
    ledger: &'a Ledger,
    search: &'a Search,
    most_open: usize,
    /// The most recently opened last.
    open: Vec<(usize, LogFile)>,
    /// The files that have been open at any time.
    opened: HashSet<usize>,
    samples: HashMap<(usize, u64), Sample>,
    archives: HashMap<usize, bool>,
    /// Why files could not be read.
    pub errors: BTreeMap<usize, io::Error>,
    /// Whether a file has turned out not to be as the survey found it.
    pub is_outdated: bool,
}

/// Opens a file of a survey. `None` if it has been renamed, replaced or truncated since.
pub fn open_seen(
    host: &dyn Host,
    file: &SeenFile,
    cursor: Option<&FileCursor>,
    search: &Search,
) -> io::Result<Option<LogFile>> {
    let descriptor = match file.held.clone() {
        Some(held) => held,
        None => match host.open(&file.path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            opened => opened?,
        },
    };
    let stat = file.metadata.stat;
    if stat.identity(&descriptor.metadata()?.stat) == Identity::Different {
        return Ok(None);
    }
    LogFile::new(descriptor, stat, cursor, search)
}

impl<'a> DiskContents<'a> {
    /// At most `most_open` files are open at once, however large the survey is.
    pub fn new(
        host: &'a dyn Host,
        survey: &'a Survey,
        ledger: &'a Ledger,
        search: &'a Search,
        most_open: usize,
    ) -> Self {
        Self {
            host,
            survey,
            ledger,
            search,
            most_open,
            open: Vec::new(),
            opened: HashSet::new(),
            samples: HashMap::new(),
            archives: HashMap::new(),
            errors: BTreeMap::new(),
            is_outdated: false,
        }
    }

    /// `None` if the file cannot be read, or has changed since the survey.
    pub fn file(&mut self, index: usize) -> Option<&LogFile> {
        if let Some(at) = self.open.iter().position(|(open, _)| *open == index) {
            self.open[at..].rotate_left(1);
        } else if self.errors.contains_key(&index) {
            return None;
        } else {
            if self.open.len() >= self.most_open {
                self.open.remove(0);
            }
            let file = &self.survey.files[index];
            let key = self.ledger.on_inode(file.metadata.stat).last();
            let cursor = key.map(|key| self.ledger.cursor(key));
            let opened = open_seen(self.host, file, cursor, self.search);
            // The answers about a file must agree on whether it can be read.
            self.is_outdated |= opened.is_err() && self.opened.contains(&index);
            let opened = opened
                .map_err(|error| self.errors.insert(index, error))
                .ok()?;
            self.opened.insert(index);
            self.is_outdated |= opened.is_none();
            self.open.push((index, opened?));
        }
        self.open.last().map(|(_, file)| file)
    }

    /// Whether it is named as an archive, and too short or too private to tell by its content.
    fn seems_archive(&mut self, index: usize) -> bool {
        let file = &self.survey.files[index];
        self.search.unpack
            && has_archive_ending(&file.path)
            && (file.metadata.stat.size < LONGEST_SIGNATURE || self.file(index).is_none())
    }
}

impl Contents for DiskContents<'_> {
    fn sample(&mut self, index: usize, len: u64, holes: &[Range<u64>]) -> Option<Sample> {
        if let Some(&sample) = self.samples.get(&(index, len)).filter(|_| holes.is_empty()) {
            return Some(sample);
        }
        // An archive that has been unpacked to its end need not be again.
        if let Some(&whole) = self.samples.get(&(index, u64::MAX))
            && whole.fingerprint.len <= len
            && holes.is_empty()
            && self.is_archive(index)
        {
            return Some(whole);
        }
        let file = self.file(index)?;
        let is_archive = file.is_archive();
        let result = file
            .sample(len, holes)
            .and_then(|sample| Ok((sample, file.is_intact()?)));
        let mut sample = match result {
            Ok((sample, is_intact)) => {
                self.is_outdated |= !is_intact;
                sample
            }
            Err(error) => {
                self.open.pop();
                self.errors.insert(index, error);
                return None;
            }
        };
        if !is_archive && self.seems_archive(index) {
            sample.fingerprint = Default::default();
            sample.remainder = Remainder::CutShort;
        }
        if holes.is_empty() {
            self.samples.insert((index, len), sample);
            if is_archive && sample.remainder != Remainder::More {
                self.samples.insert((index, u64::MAX), sample);
            }
        }
        Some(sample)
    }

    fn is_archive(&mut self, index: usize) -> bool {
        if let Some(&is_archive) = self.archives.get(&index) {
            return is_archive;
        }
        let is_archive =
            self.file(index).is_some_and(LogFile::is_archive) || self.seems_archive(index);
        self.archives.insert(index, is_archive);
        is_archive
    }

    fn first_line_len(&mut self, index: usize) -> u64 {
        let head = self
            .file(index)
            .map(|it| it.content_at(0, HASHED_LEN as u64));
        let head = head.and_then(Result::ok).unwrap_or_default();
        memchr::memchr(b'\n', &head).unwrap_or(head.len()) as u64
    }

    fn has_hit(&mut self, index: usize, len: u64) -> bool {
        let search = self.search.clone().max_lines(1);
        let Some(Ok(reading)) = self.file(index).map(|file| file.read_from(0)) else {
            return true;
        };
        let mut has_hit = false;
        let result = search.reader(reading.take(len), |event| {
            has_hit |= matches!(event, Event::Finished { lines: 1.. });
            Ok(())
        });
        has_hit || result.is_err()
    }
}
