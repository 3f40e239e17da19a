//! A folder to which numbered lines are written, each of which must be reported once and in order.

use straddle::logfile::Logs;

use crate::files::Folder;
use crate::support::{Record, search};

pub struct Site {
    pub folder: Folder,
    written: usize,
    reported: usize,
}

impl Site {
    pub fn new() -> Self {
        Self {
            folder: Folder::new(),
            written: 0,
            reported: 0,
        }
    }

    pub fn write(&mut self, name: &str) {
        self.folder.append(name, format!("E{}\n", self.written));
        self.written += 1;
    }

    /// One run with the state file. A name with a `*` is a glob.
    pub fn run(&self, names: &[&str]) -> Record {
        let (globs, paths): (Vec<&str>, Vec<&str>) =
            names.iter().partition(|name| name.contains('*'));
        let mut logs = Logs::new(
            &search("E"),
            paths.iter().map(|name| self.folder.path(name)),
        );
        for glob in globs {
            logs = logs.glob(self.folder.path(glob).to_str().unwrap()).unwrap();
        }
        let mut logs = logs.checkpoint(self.folder.path("state.json")).unwrap();
        Record::of(|record| logs.catch_up(|_, event| record.take(event)))
    }

    /// The lines that were written since the last call.
    pub fn take_new_lines(&mut self) -> Vec<String> {
        let first = std::mem::replace(&mut self.reported, self.written);
        (first..self.written)
            .map(|number| format!("E{number}"))
            .collect()
    }

    #[track_caller]
    pub fn check(&mut self, record: &Record) {
        assert_eq!(record.texts(), self.take_new_lines());
    }

    #[track_caller]
    pub fn expect_new_lines(&mut self, names: &[&str]) {
        self.check(&self.run(names).clean());
    }
}
