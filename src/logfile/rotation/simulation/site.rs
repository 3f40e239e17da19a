//! A writer and a rotator, which work one file operation at a time.

use std::collections::VecDeque;
use std::string::String;
use std::vec::Vec;
use std::{format, vec};

use super::disk::{FileNumber, FileSystem, Form, MILLISECOND, SECOND, SimulatedDisk};

pub const LOG: &str = "app.log";
const SIBLING: &str = "app-2.log";

/// SplitMix64.
pub struct Random(u64);

impl Random {
    pub fn below(&mut self, bound: u64) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        (mixed ^ mixed >> 31) % bound
    }

    pub fn one_in(&mut self, count: u64) -> bool {
        self.below(count) == 0
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u64) as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Naming {
    /// The newest is 1, and all are renamed at each rotation.
    Falling,
    FallingBeforeExtension,
    Rising,
    RisingBeforeExtension,
    Dated,
    DayFirst,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Method {
    Rename,
    /// The writer goes on in the renamed file for a while.
    RenameUnderWriter,
    /// It is renamed to a temporary name, and compressed from there to its final one.
    RenameToTemporary,
    CopyAndTruncate,
    /// The live file itself is compressed, and then deleted.
    CompressLive,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Compression {
    Never,
    AtOnce,
    Delayed,
}

/// What may lose lines, and then calls for a notice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hazard {
    None,
    /// Only a few rotations are kept.
    ShortRetention,
    /// Now and then the log is moved out of sight in place of a rotation.
    MovedAway,
    /// Now and then it is emptied with no copy.
    Truncated,
}

#[derive(Debug)]
pub struct Setup {
    naming: Naming,
    method: Method,
    compression: Compression,
    keeps_times: bool,
    header_len: usize,
    pub has_sibling: bool,
    system: FileSystem,
    pub hazard: Hazard,
}

impl Setup {
    pub fn copies_to_sibling_names(&self) -> bool {
        (self.method, self.naming) == (Method::CopyAndTruncate, Naming::RisingBeforeExtension)
    }
}

enum Operation {
    Rename(String, String),
    Remove(String),
    /// The writer makes a new live file, and leaves the old one.
    Reopen,
    WriteHeader,
    Truncate,
    /// Makes the second file. It gets the first one's content in the operations that follow.
    BeginCopy(String, String, Form),
    Copy {
        from: FileNumber,
        to: FileNumber,
    },
    PauseWriter,
}

pub struct Site {
    pub random: Random,
    pub setup: Setup,
    pub disk: SimulatedDisk,
    pub lines_written: u32,
    /// How many lines have been reported by runs that saved.
    pub lines_reported: u32,
    /// The number of the first line in the live file.
    first_live_line: u32,
    /// The file that the writer has open.
    writer: FileNumber,
    is_writer_paused: bool,
    is_at_rest: bool,
    rotations: u32,
    /// The names of the rotations without any ending, oldest first.
    kept: VecDeque<String>,
    pending: VecDeque<Operation>,
}

impl Site {
    pub fn new(seed: u64) -> Self {
        use {Compression::*, FileSystem::*, Hazard::*, Method::*, Naming::*};
        let mut random = Random(seed);
        let naming = random.pick(&[
            Falling,
            FallingBeforeExtension,
            Rising,
            RisingBeforeExtension,
            Dated,
            DayFirst,
        ]);
        let method = random.pick(&[
            Rename,
            RenameUnderWriter,
            RenameToTemporary,
            CopyAndTruncate,
            CompressLive,
        ]);
        let setup = Setup {
            compression: match method {
                RenameToTemporary | CompressLive => Never,
                _ => random.pick(&[Never, AtOnce, Delayed]),
            },
            keeps_times: random.one_in(2),
            header_len: random.pick(&[0, 0, 0, 0, 10, 10, 10, 4200]),
            has_sibling: naming != RisingBeforeExtension && random.one_in(8),
            system: random.pick(&[WithBirthTimes, WithoutBirthTimes, Coarse]),
            hazard: random.pick(&[None, None, None, None, ShortRetention, MovedAway, Truncated]),
            naming,
            method,
        };
        let mut disk = SimulatedDisk::new(setup.system, !random.one_in(4));
        let writer = disk.create(LOG, Form::Plain);
        disk.open.push(writer);
        let mut site = Self {
            random,
            setup,
            disk,
            writer,
            lines_written: 0,
            lines_reported: 0,
            first_live_line: 0,
            is_writer_paused: false,
            is_at_rest: false,
            rotations: 0,
            kept: VecDeque::new(),
            pending: VecDeque::from([Operation::WriteHeader]),
        };
        // Until there is a rotation, nothing shows how they are named or how many are kept.
        let needs_one = site.setup.hazard == ShortRetention
            || site.setup.has_sibling
            || (site.setup.system == Coarse && naming == Rising);
        for _ in 0..site.random.below(3).max(needs_one.into()) {
            site.finish_rotation();
            site.write_line();
            site.plan_rotation();
        }
        site.finish_rotation();
        site
    }

    /// Lets time pass, and has the writer or the rotator do one thing.
    pub fn step(&mut self) {
        if self.is_at_rest {
            return;
        }
        self.disk.now += match self.random.below(12) {
            0 if self.pending.is_empty() => 60 * SECOND,
            1 | 2 if self.is_compressing() || self.pending.is_empty() => 700 * MILLISECOND,
            _ => (1 + self.random.below(20)) * MILLISECOND,
        };
        match self.random.below(8) {
            0..=2 if !self.is_writer_paused => self.write_line(),
            3 if self.setup.has_sibling => self.write_sibling(),
            4 | 5 if self.pending.is_empty() => self.begin_rotation(),
            _ => self.operate(),
        }
    }

    /// Ends all writing, long enough ago that nothing is waited for.
    pub fn come_to_rest(&mut self) {
        self.finish_rotation();
        self.disk.now += 60 * SECOND;
        self.is_at_rest = true;
    }

    pub fn is_at_rest(&self) -> bool {
        self.is_at_rest
    }

    fn is_compressing(&self) -> bool {
        matches!(self.pending.front(), Some(&Operation::Copy { to, .. }) if self.disk.files[to].form != Form::Plain)
    }

    fn finish_rotation(&mut self) {
        while !self.pending.is_empty() {
            self.disk.now += MILLISECOND;
            self.operate();
        }
    }

    fn write_line(&mut self) {
        self.disk.now += MILLISECOND;
        self.disk
            .append(self.writer, format!("E{}\n", self.lines_written).as_bytes());
        self.lines_written += 1;
    }

    /// Its lines match too, and must never be taken for the log's.
    fn write_sibling(&mut self) {
        let file = self.disk.names.get(SIBLING).copied();
        let file = file.unwrap_or_else(|| self.disk.create(SIBLING, Form::Plain));
        self.disk.append(file, b"E999999\n");
    }

    fn begin_rotation(&mut self) {
        match self.setup.hazard {
            // Empty rotations cannot be told apart, so nothing would show that one has been deleted.
            Hazard::ShortRetention if self.lines_written == self.first_live_line => {}
            // The loss of a file that was never read from leaves no trace.
            _ if self.lines_reported <= self.first_live_line => self.plan_rotation(),
            Hazard::MovedAway if self.random.one_in(4) => {
                let away = Operation::Remove(LOG.into());
                self.pending.extend([
                    Operation::PauseWriter,
                    away,
                    Operation::Reopen,
                    Operation::WriteHeader,
                ]);
            }
            Hazard::Truncated if self.random.one_in(4) => {
                self.pending.extend([
                    Operation::PauseWriter,
                    Operation::Truncate,
                    Operation::WriteHeader,
                ]);
            }
            _ => self.plan_rotation(),
        }
    }

    fn name(&self, number: u32) -> String {
        let (day, month) = ((number + 25) % 31 + 1, (number + 25) / 31 + 3);
        match self.setup.naming {
            Naming::Falling | Naming::Rising => format!("app.log.{number}"),
            Naming::FallingBeforeExtension => format!("app.{number}.log"),
            Naming::RisingBeforeExtension => format!("app-{number}.log"),
            Naming::Dated => format!("app-2026-{month:02}-{day:02}.log"),
            Naming::DayFirst => format!("app.log-{day:02}-{month:02}-2026"),
        }
    }

    fn plan_rotation(&mut self) {
        use Operation::*;
        let with_endings = |name: &String| [name.clone(), format!("{name}.gz")];
        let compress = |from: &str, to: &str| {
            [
                BeginCopy(from.into(), format!("{to}.gz"), Form::UnfinishedArchive),
                Remove(from.into()),
            ]
        };
        let mut operations = Vec::new();
        if self.setup.hazard == Hazard::ShortRetention && self.kept.len() >= 3 {
            operations.extend(with_endings(&self.kept.pop_front().unwrap()).map(Remove));
        }
        if let (Compression::Delayed, Some(last)) = (self.setup.compression, self.kept.back()) {
            operations.extend(compress(last, last));
        }
        self.rotations += 1;
        let mut name = self.name(self.rotations);
        if matches!(
            self.setup.naming,
            Naming::Falling | Naming::FallingBeforeExtension
        ) {
            for index in 0..self.kept.len() {
                let next = self.name((self.kept.len() - index + 1) as u32);
                let (from, to) = (with_endings(&self.kept[index]), with_endings(&next));
                let is_plain = self.disk.names.contains_key(&from[0])
                    && self.setup.compression == Compression::Never;
                operations.push(Rename(
                    from[usize::from(!is_plain)].clone(),
                    to[usize::from(!is_plain)].clone(),
                ));
                self.kept[index] = next;
            }
            name = self.name(1);
        }
        let temporary = format!("{name}.{}.tmp", 7000 + self.rotations);
        let rename = |to: &String| Rename(LOG.into(), to.clone());
        operations.extend(match self.setup.method {
            Method::Rename => vec![PauseWriter, rename(&name), Reopen, WriteHeader],
            Method::RenameUnderWriter => vec![rename(&name), Reopen, WriteHeader],
            Method::RenameToTemporary => {
                let [begin, remove] = compress(&temporary, &name);
                vec![
                    PauseWriter,
                    rename(&temporary),
                    Reopen,
                    WriteHeader,
                    begin,
                    remove,
                ]
            }
            Method::CopyAndTruncate => vec![
                BeginCopy(LOG.into(), name.clone(), Form::Plain),
                Truncate,
                WriteHeader,
            ],
            Method::CompressLive => {
                let [begin, remove] = compress(LOG, &name);
                vec![PauseWriter, begin, remove, Reopen, WriteHeader]
            }
        });
        if self.setup.compression == Compression::AtOnce {
            operations.extend(compress(&name, &name));
        }
        self.kept.push_back(name);
        self.pending.extend(operations);
    }

    fn operate(&mut self) {
        let Some(operation) = self.pending.pop_front() else {
            return;
        };
        match operation {
            Operation::Rename(from, to) => self.disk.rename(&from, &to),
            Operation::Remove(name) => _ = self.disk.remove(&name),
            Operation::PauseWriter => self.is_writer_paused = true,
            Operation::Truncate => self.disk.truncate(self.writer),
            Operation::Reopen => {
                let old = self.disk.open.iter().position(|&file| file == self.writer);
                self.disk.open.remove(old.unwrap());
                self.writer = self.disk.create(LOG, Form::Plain);
                self.disk.open.push(self.writer);
                self.is_writer_paused = true;
            }
            Operation::WriteHeader => {
                self.first_live_line = self.lines_written;
                if let Some(len) = self.setup.header_len.checked_sub(1) {
                    self.disk
                        .append(self.writer, &[&vec![b'#'; len][..], b"\n"].concat());
                }
                self.is_writer_paused = false;
            }
            Operation::BeginCopy(from, to, form) => {
                let (from, to) = (self.disk.names[&from], self.disk.create(&to, form));
                self.pending.push_front(Operation::Copy { from, to });
            }
            Operation::Copy { from, to } => self.copy_some(from, to),
        }
    }

    fn copy_some(&mut self, from: FileNumber, to: FileNumber) {
        let rest = &self.disk.files[from].content[self.disk.files[to].content.len()..];
        let is_last = self.random.one_in(2);
        let len = if is_last {
            rest.len()
        } else {
            self.random.below(rest.len() as u64 + 1) as usize
        };
        let bytes = rest[..len].to_vec();
        self.disk.append(to, &bytes);
        if !is_last {
            self.pending.push_front(Operation::Copy { from, to });
        } else if self.disk.files[to].form == Form::Plain {
            // No reader could save what is written between the copy and the truncation.
            self.is_writer_paused = true;
        } else {
            self.disk.files[to].form = Form::Archive;
            if self.setup.keeps_times {
                self.disk.files[to].modified = self.disk.files[from].modified;
            }
        }
    }
}
