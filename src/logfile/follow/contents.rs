//! Answers the planner's questions from the files themselves.

use std::collections::HashMap;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

use super::disk::View;
use super::file::{LogFile, open, stat};
use crate::logfile::error::Error;
use crate::logfile::event::Event;
use crate::logfile::options::Search;
use crate::logfile::rotation::{
    Contents, FileCursor, FileStat, Identity, Remainder, Sample, without_archive_ending,
};

/// At most this many files are open at once, besides the live one, however large a family is.
const MOST_OPEN: usize = 8;

/// A file that is shorter may be the beginning of an archive, whatever it holds.
const LONGEST_SIGNATURE: u64 = 10;

/// Samples of archives, which take long to get. They last while a plan is tried again and again.
pub type SampleCache = HashMap<(FileStat, u64), Sample>;

pub struct DiskContents<'a> {
    view: &'a View,
    search: &'a Search,
    live_cursor: Option<&'a FileCursor>,
    cache: &'a mut SampleCache,
    open: HashMap<usize, LogFile>,
    samples: HashMap<(usize, u64), Sample>,
    archives: HashMap<usize, bool>,
    errors: HashMap<usize, io::Error>,
    /// Whether a file has turned out not to be as the survey found it.
    pub is_outdated: bool,
}

impl<'a> DiskContents<'a> {
    pub fn new(
        view: &'a View,
        search: &'a Search,
        live_cursor: Option<&'a FileCursor>,
        cache: &'a mut SampleCache,
    ) -> Self {
        Self {
            view,
            search,
            live_cursor,
            cache,
            open: HashMap::new(),
            samples: HashMap::new(),
            archives: HashMap::new(),
            errors: HashMap::new(),
            is_outdated: false,
        }
    }

    /// `None` if the file cannot be read, or has changed since the survey.
    pub fn file(&mut self, index: usize) -> Option<&LogFile> {
        if !self.open.contains_key(&index) && !self.errors.contains_key(&index) {
            let live = self.view.survey.live();
            if self.open.len() > MOST_OPEN {
                self.open.retain(|&other, _| Some(other) == live);
            }
            let cursor = self.live_cursor.filter(|_| Some(index) == live);
            match open_surveyed(self.view, index, cursor, self.search) {
                Ok(Some(file)) => drop(self.open.insert(index, file)),
                Ok(None) => self.is_outdated = true,
                Err(error) => drop(self.errors.insert(index, error)),
            }
        }
        self.open.get(&index)
    }

    /// Why the file cannot be read, if that has been found.
    pub fn take_error(&mut self, index: usize) -> Option<Error> {
        let path = &self.view.survey.files[index].path;
        (self.errors.remove(&index)).map(|error| Error::input(error).at(path))
    }

    /// The files that could not be read for a temporary reason, such as a lack of descriptors or
    /// a stale handle. A plan that was made without them may be wrong.
    pub fn unexpectedly_failed(&self) -> impl Iterator<Item = usize> {
        use io::ErrorKind::{InvalidInput, PermissionDenied};
        let errors = self.errors.iter();
        (errors.filter(|(_, error)| !matches!(error.kind(), PermissionDenied | InvalidInput)))
            .map(|(&index, _)| index)
    }

    /// Whether it is named as an archive, and too short or too private to tell by its content.
    fn seems_archive(&mut self, index: usize) -> bool {
        let file = &self.view.survey.files[index];
        let name = file.path.as_os_str().as_encoded_bytes();
        self.search.unpack
            && without_archive_ending(name) != name
            && (file.stat.size < LONGEST_SIGNATURE || self.file(index).is_none())
    }
}

/// Opens a file of a survey. `None` if it has been renamed, replaced or truncated since.
pub fn open_surveyed(
    view: &View,
    index: usize,
    cursor: Option<&FileCursor>,
    search: &Search,
) -> io::Result<Option<LogFile>> {
    let file = &view.survey.files[index];
    let descriptor = match view.descriptors[index].clone() {
        Some(held) => held,
        None => match open(&file.path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            opened => Arc::new(opened?),
        },
    };
    match file.stat.identity(&stat(&descriptor.metadata()?)) {
        Identity::Different => Ok(None),
        _ => LogFile::new(descriptor, file.stat, cursor, search),
    }
}

impl Contents for DiskContents<'_> {
    fn sample(&mut self, index: usize, len: u64, holes: &[Range<u64>]) -> Option<Sample> {
        let key = (self.view.survey.files[index].stat, len);
        if let Some(&sample) = self
            .samples
            .get(&(index, len))
            .or(self.cache.get(&key))
            .filter(|_| holes.is_empty())
        {
            return Some(sample);
        }
        let file = self.file(index)?;
        let is_archive = file.is_archive();
        match file.sample(len, holes) {
            Ok(_) if !is_archive && self.seems_archive(index) => Some(Sample {
                fingerprint: Default::default(),
                remainder: Remainder::CutShort,
            }),
            Ok(sample) => {
                if holes.is_empty() {
                    self.samples.insert((index, len), sample);
                    self.cache.extend(is_archive.then_some((key, sample)));
                }
                Some(sample)
            }
            Err(error) => {
                self.open.remove(&index);
                self.errors.insert(index, error);
                None
            }
        }
    }

    fn is_archive(&mut self, index: usize) -> bool {
        if !self.archives.contains_key(&index) {
            let is_archive = self.file(index).is_some_and(LogFile::is_archive);
            let is_archive = is_archive || self.seems_archive(index);
            self.archives.insert(index, is_archive);
        }
        self.archives[&index]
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
