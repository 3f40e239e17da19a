//! A log's writer and its rotator, which work one file operation at a time.

use std::collections::{BTreeSet, VecDeque};
use std::string::String;
use std::vec::Vec;
use std::{format, vec};

use super::disk::{Disk, FileNumber, Form, MILLISECOND};
use super::setup::{Compression, Hazard, Method, Naming, Random, Setup, Source};

/// A line of a log: the first letter of the log's name, and the line's number.
pub type Line = (u8, u32);

pub fn lines_in(text: &[u8]) -> impl Iterator<Item = Line> {
    text.split(|&byte| byte == b'\n').filter_map(|line| {
        let (&log, digits) = line.strip_prefix(b"E")?.split_first()?;
        Some((log, str::from_utf8(digits).ok()?.parse().ok()?))
    })
}

#[derive(Debug)]
enum Operation {
    Rename(String, String),
    Remove(String),
    /// Removes a file that has no copy.
    Destroy(String),
    /// The writer makes a file of this name, and leaves the old one.
    Reopen(String),
    WriteHeader,
    Truncate,
    /// Truncates a file that has no copy.
    Wipe,
    /// Makes the second file. It gets the first one's content in the operations that follow.
    BeginCopy(String, String, Form),
    Copy {
        from: FileNumber,
        to: FileNumber,
    },
    PauseWriter,
}

#[derive(Debug)]
pub struct Writer {
    pub log: &'static str,
    setup: Setup,
    pub lines_written: u32,
    /// How many lines have been reported by runs that saved.
    pub lines_reported: u32,
    /// The lines that a hazard has taken off the disk.
    pub destroyed: BTreeSet<Line>,
    /// Whether it has left a file without writing a line to it.
    pub has_left_empty_file: bool,
    /// The number of the first line in the live file.
    first_live_line: u32,
    live_name: String,
    file: FileNumber,
    is_paused: bool,
    rotations: u32,
    /// The names of the rotations without any ending, oldest first.
    kept: VecDeque<String>,
    pending: VecDeque<Operation>,
}

impl Writer {
    pub fn new(log: &'static str, setup: Setup, disk: &mut Disk) -> Self {
        let live_name = match setup.method {
            Method::MoveOn => setup.name(log, 0),
            _ => format!("{log}.log"),
        };
        let mut writer = Self {
            file: disk.create(&live_name, Form::Plain),
            lines_written: 0,
            lines_reported: 0,
            destroyed: BTreeSet::new(),
            has_left_empty_file: false,
            first_live_line: 0,
            is_paused: true,
            rotations: 0,
            kept: VecDeque::new(),
            pending: VecDeque::from([Operation::WriteHeader]),
            log,
            setup,
            live_name,
        };
        writer.open_live(disk);
        writer
    }

    pub fn link_name(&self) -> String {
        format!("{}-now", self.log)
    }

    fn open_live(&mut self, disk: &mut Disk) {
        disk.files[self.file].descriptors += 1;
        if matches!(self.setup.source, Source::MovingLink | Source::PathAndLink) {
            disk.link(&self.link_name(), &self.live_name);
        }
    }

    pub fn is_rotating(&self) -> bool {
        !self.pending.is_empty()
    }

    pub fn is_compressing(&self, disk: &Disk) -> bool {
        matches!(self.pending.front(), Some(&Operation::Copy { to, .. }) if disk.files[to].form == Form::Gzip)
    }

    pub fn write_line(&mut self, disk: &mut Disk) {
        if !self.is_paused {
            disk.now += MILLISECOND;
            let line = format!("E{}{}\n", &self.log[..1], self.lines_written);
            disk.append(self.file, line.as_bytes());
            self.lines_written += 1;
        }
    }

    pub fn begin_rotation(&mut self, disk: &Disk, random: &mut Random) {
        use Operation::*;

        let live = self.live_name.clone();
        match self.setup.hazard {
            // Empty rotations cannot be told apart, so nothing would show that one was deleted.
            Hazard::ShortRetention if self.lines_written == self.first_live_line => {}
            // The loss of a file that was never read from leaves no trace.
            _ if self.lines_reported <= self.first_live_line => self.plan_rotation(disk),
            Hazard::MovedAway if random.one_in(4) => {
                (self.pending).extend([
                    PauseWriter,
                    Destroy(live.clone()),
                    Reopen(live),
                    WriteHeader,
                ]);
            }
            Hazard::Truncated if random.one_in(4) => {
                self.pending.extend([PauseWriter, Wipe, WriteHeader])
            }
            _ => self.plan_rotation(disk),
        }
    }

    pub fn plan_rotation(&mut self, disk: &Disk) {
        use Operation::*;

        let with_endings = |name: &String| [name.clone(), format!("{name}.gz")];
        let compress = |from: &str, to: &str| {
            [
                BeginCopy(from.into(), format!("{to}.gz"), Form::Gzip),
                Remove(from.into()),
            ]
        };
        let setup = self.setup;
        let live = self.live_name.clone();
        let mut operations = Vec::new();
        if setup.hazard == Hazard::ShortRetention && self.kept.len() >= 3 {
            operations.extend(with_endings(&self.kept.pop_front().unwrap()).map(Destroy));
        }
        if let (Compression::Delayed, Some(last)) = (setup.compression, self.kept.back()) {
            operations.extend(compress(last, last));
        }
        self.rotations += 1;
        let mut name = setup.name(self.log, self.rotations);
        if matches!(
            setup.naming,
            Naming::Falling | Naming::FallingBeforeExtension
        ) {
            for index in 0..self.kept.len() {
                let next = setup.name(self.log, (self.kept.len() - index + 1) as u32);
                let is_plain = disk.names.contains_key(&self.kept[index])
                    && setup.compression == Compression::Never;
                let ending = if is_plain { "" } else { ".gz" };
                let from = std::mem::replace(&mut self.kept[index], next.clone());
                operations.push(Rename(from + ending, next + ending));
            }
            name = setup.name(self.log, 1);
        }
        let temporary = format!("{name}.{}.tmp", 7000 + self.rotations);
        let rename = |to: &String| Rename(live.clone(), to.clone());
        let reopen = Reopen(live.clone());
        operations.extend(match setup.method {
            Method::Rename => vec![PauseWriter, rename(&name), reopen, WriteHeader],
            Method::RenameUnderWriter => vec![rename(&name), reopen, WriteHeader],
            Method::RenameToTemporary => {
                let [begin, remove] = compress(&temporary, &name);
                vec![
                    PauseWriter,
                    rename(&temporary),
                    reopen,
                    WriteHeader,
                    begin,
                    remove,
                ]
            }
            Method::CopyAndTruncate => {
                vec![
                    BeginCopy(live.clone(), name.clone(), Form::Plain),
                    Truncate,
                    WriteHeader,
                ]
            }
            Method::CompressLive => {
                let [begin, remove] = compress(&live, &name);
                vec![PauseWriter, begin, remove, reopen, WriteHeader]
            }
            Method::MoveOn => vec![
                Reopen(std::mem::replace(&mut name, live.clone())),
                WriteHeader,
            ],
        });
        if setup.compression == Compression::AtOnce {
            operations.extend(compress(&name, &name));
        }
        self.kept.push_back(name);
        self.pending.extend(operations);
    }

    pub fn operate(&mut self, disk: &mut Disk, random: &mut Random) {
        match self.pending.pop_front() {
            None => {}
            Some(Operation::Rename(from, to)) => disk.rename(&from, &to),
            Some(Operation::Remove(name)) => _ = disk.remove(&name),
            Some(Operation::Destroy(name)) => {
                if let Some(file) = disk.remove(&name) {
                    self.destroyed.extend(lines_in(&disk.files[file].text));
                }
            }
            Some(Operation::PauseWriter) => self.is_paused = true,
            Some(Operation::Truncate) => disk.truncate(self.file),
            Some(Operation::Wipe) => {
                self.destroyed.extend(lines_in(&disk.files[self.file].text));
                disk.truncate(self.file);
            }
            Some(Operation::Reopen(name)) => {
                self.has_left_empty_file |= self.lines_written == self.first_live_line;
                disk.files[self.file].descriptors -= 1;
                self.file = disk.create(&name, Form::Plain);
                self.live_name = name;
                self.is_paused = true;
                self.open_live(disk);
            }
            Some(Operation::WriteHeader) => {
                self.first_live_line = self.lines_written;
                if let Some(len) = self.setup.header_len.checked_sub(1) {
                    disk.append(self.file, &[&vec![b'#'; len][..], b"\n"].concat());
                }
                self.is_paused = false;
            }
            Some(Operation::BeginCopy(from, to, form)) => {
                let from = disk.names[&from];
                let to = disk.create(&to, form);
                self.pending.push_front(Operation::Copy { from, to });
            }
            Some(Operation::Copy { from, to }) => self.copy_some(from, to, disk, random),
        }
    }

    fn copy_some(
        &mut self,
        from: FileNumber,
        to: FileNumber,
        disk: &mut Disk,
        random: &mut Random,
    ) {
        let mut rest = disk.files[from].text[disk.files[to].text.len()..].to_vec();
        if random.one_in(2) {
            // A copier does not stall without writing anything.
            rest.truncate(1 + random.below(rest.len() as u64 + 1) as usize);
            if !rest.is_empty() {
                disk.append(to, &rest);
                return self.pending.push_front(Operation::Copy { from, to });
            }
        }
        disk.append(to, &rest);
        if disk.files[to].form == Form::Plain {
            // No reader could save what is written between the copy and the truncation.
            self.is_paused = true;
            return;
        }
        disk.finish_archive(to);
        if self.setup.keeps_times {
            disk.files[to].modified = disk.files[from].modified;
        }
    }
}
