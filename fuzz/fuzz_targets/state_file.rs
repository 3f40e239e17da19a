//! Forged state files of each format, with valid checksums: each is refused and left as it was, or
//! the search goes on as a naive one does from the position that `docs/state-file.md` describes.
//!
//! It works on real files, so it is fastest with `TMPDIR` on a memory file system.
#![no_main]

use std::fs;
use std::path::Path;

use arbitrary::Arbitrary;
use straddle::Pattern;
use straddle::logfile::{Error, ErrorKind, Event, Logs, Notice, Report, Search};
use xxhash_rust::xxh64::xxh64;

const NEEDLE: &[u8] = b"aba";

#[derive(Arbitrary, Debug)]
struct Case<'a> {
    format: Format,
    mode: Mode,
    live: Cursor,
    /// Their files are gone.
    rotated: Vec<Cursor>,
    /// In format 3 this replaces the lineage that has each of the cursors once.
    lineage: Option<Lineage>,
    log: &'a [u8],
    /// Written over the state file's text, at a position.
    damage: Option<(u16, &'a [u8])>,
}

#[derive(Arbitrary, Clone, Copy, Debug, PartialEq)]
enum Format {
    One = 1,
    Two = 2,
    Three = 3,
}

#[derive(Arbitrary, Clone, Copy, Debug)]
enum Mode {
    Lines,
    Overlapping,
}

#[derive(Arbitrary, Clone, Copy, Debug, PartialEq)]
enum Status {
    Stopped,
    Waiting,
    Done,
    Skipped,
    /// Format 3 has `copy` in its place.
    Foreign,
}

#[derive(Arbitrary, Debug)]
struct Cursor {
    /// `offset`, `lines`, `reported` and `len`.
    numbers: [Number; 4],
    status: Status,
    hash_flips: u8,
    stamp: [u64; 3],
    /// Formats 2 and 3 may leave the count of lines out.
    has_lines: bool,
    rare: Option<RareMembers>,
}

/// The other members of formats 2 and 3. The naive search does not model them, so with these a search
/// must only end without a fault, and leave a state that the next one accepts.
#[derive(Arbitrary, Debug)]
struct RareMembers {
    /// `owed`, `held_lines` and `held_bytes`.
    carry: [Number; 3],
    holes: Vec<[Number; 2]>,
    /// `mid_line`, `archive` and `missing`.
    flags: [bool; 3],
}

/// Keys that may be repeated, or have no cursor. The live cursor's is 0.
#[derive(Arbitrary, Clone, Debug)]
struct Lineage {
    files: Vec<u8>,
    live: Option<u8>,
    others: Vec<u8>,
    written: u64,
}

#[derive(Arbitrary, Clone, Copy, Debug)]
enum Number {
    Small(u8),
    Any(u64),
}

/// A hit's offset, line number and text.
type Hit = (u64, u64, Vec<u8>);

impl Number {
    fn get(self) -> u64 {
        match self {
            Self::Small(number) => number.into(),
            Self::Any(number) => number,
        }
    }
}

impl Cursor {
    fn numbers(&self) -> [u64; 4] {
        self.numbers.map(Number::get)
    }

    fn lines(&self, format: Format) -> Option<u64> {
        (self.has_lines || format == Format::One).then_some(self.numbers()[1])
    }

    fn rare(&self, format: Format) -> Option<&RareMembers> {
        self.rare.as_ref().filter(|_| format != Format::One)
    }

    fn is_possible(&self, format: Format) -> bool {
        let ([offset, _, reported, len], lines) = (self.numbers(), self.lines(format));
        let are_possible = |rare: &RareMembers| {
            let [_, held_lines, held_bytes] = rare.carry.map(Number::get);
            let mut holes = rare.holes.iter().map(|hole| hole.map(Number::get));
            held_lines <= held_bytes.min(lines.unwrap_or(u64::MAX))
                && held_bytes <= offset
                && holes.all(|[start, end]| start < end && end <= len)
        };
        lines.unwrap_or(0) <= offset
            && offset.max(reported) <= len
            && len < 1 << 63
            && self.rare(format).is_none_or(are_possible)
    }

    fn json(&self, format: Format, log: &[u8]) -> String {
        let [offset, lines, reported, len] = self.numbers();
        let [inode, size, modified] = self.stamp;
        let mut read = log[..log.len().min(len as usize)].to_vec();
        let holes = self
            .rare(format)
            .iter()
            .flat_map(|rare| &rare.holes)
            .map(|hole| hole.map(Number::get))
            .collect::<Vec<_>>();
        for (at, byte) in (0..).zip(&mut read) {
            if holes.iter().any(|&[start, end]| (start..end).contains(&at)) {
                *byte = 0;
            }
        }
        let head = xxh64(&read[..read.len().min(4096)], 0) ^ u64::from(self.hash_flips);
        let tail = xxh64(&read[read.len().saturating_sub(4096)..], 0);
        let mut status = format!(r#""{:?}""#, self.status).to_lowercase();
        if format == Format::Three {
            status = status.replace("foreign", "copy");
        }
        let read = format!(r#"{{"len":{len},"head":"{head:016x}","tail":"{tail:016x}"}}"#);
        let stat = format!(r#"{{"inode":{inode},"size":{size},"modified":{modified}}}"#);
        if format == Format::One {
            let numbers = format!(r#""offset":{offset},"lines":{lines},"reported":{reported}"#);
            return format!(r#"{{{numbers},"status":{status},"read":{read},"stamp":{stat}}}"#);
        }
        let nonzero = |number: u64| (number > 0).then(|| number.to_string());
        let flag = |at: usize| self.rare.as_ref()?.flags[at].then(|| "true".into());
        let carry = self.rare.as_ref().map(|rare| {
            let [owed, lines, bytes] = rare.carry.map(Number::get);
            let held = format!(r#""held_lines":{lines},"held_bytes":{bytes}"#);
            format!(r#"{{"owed":{owed},{held},"last_group":"apart"}}"#)
        });
        let holes: Vec<_> = (holes.iter())
            .map(|[start, end]| format!(r#"{{"start":{start},"end":{end}}}"#))
            .collect();
        let members = [
            ("status", Some(status)),
            ("offset", nonzero(offset)),
            ("lines", self.lines(format).map(|lines| lines.to_string())),
            ("reported", nonzero(reported)),
            ("carry", carry),
            ("mid_line", flag(0)),
            ("read", Some(read)),
            (
                "holes",
                (!holes.is_empty()).then(|| format!("[{}]", holes.join(","))),
            ),
            ("stat", Some(stat)),
            ("archive", flag(1)),
            ("missing", flag(2)),
        ];
        let members = members.map(|(name, value)| Some(format!(r#""{name}":{}"#, value?)));
        format!(
            "{{{}}}",
            Vec::from_iter(members.into_iter().flatten()).join(",")
        )
    }
}

impl Case<'_> {
    fn forge(&self, path: &Path, log: &[u8]) -> Vec<u8> {
        let needles = xxh64(&xxh64(NEEDLE, 0).to_be_bytes(), 0);
        let report = format!("{:?}", self.mode).to_lowercase();
        let search = format!(
            r#"{{"needles":"{needles:016x}","ignore_case":false,"report":"{report}","encoding":"auto","unpack":true}}"#
        );
        let rotated: Vec<_> = (self.rotated.iter())
            .map(|old| old.json(self.format, b"gone"))
            .collect();
        let rest = match self.format {
            Format::One => format!(r#","rotated":[{}],"older":[]"#, rotated.join(",")),
            Format::Three => return self.forge_format_3(path, log, &search, rotated),
            Format::Two if rotated.is_empty() => String::new(),
            Format::Two => format!(r#","rotated":[{}]"#, rotated.join(",")),
        };
        let (version, live) = (self.format as u8, self.live.json(self.format, log));
        let logs = format!(r#"[{{"path":{path:?},"files":{{"live":{live}{rest}}}}}]"#);
        let checksum = xxh64(format!("[{search},{logs}]").as_bytes(), 0);
        let members = format!(r#""version":{version},"search":{search},"logs":{logs}"#);
        format!(r#"{{{members},"checksum":"{checksum:016x}"}}"#).into()
    }

    fn forge_format_3(
        &self,
        path: &Path,
        log: &[u8],
        search: &str,
        rotated: Vec<String>,
    ) -> Vec<u8> {
        let live = self.live.json(self.format, log);
        let cursors = [live].into_iter().chain(rotated).enumerate();
        let cursors: Vec<_> = cursors.map(|(key, it)| format!("[{key},{it}]")).collect();
        let lineage = match self.odd_lineage() {
            Some(Lineage {
                files,
                live,
                others,
                written,
            }) => {
                let live = live.map_or("null".into(), |key| key.to_string());
                format!(
                    r#""files":{files:?},"live":{live},"others":{others:?},"written":{written}"#
                )
            }
            None => format!(
                r#""files":{:?},"live":0"#,
                Vec::from_iter((0..cursors.len()).rev())
            ),
        };
        let start = format!(r#""version":3,"search":{search},"looked_at":1"#);
        let logs = format!(r#""logs":[[{path:?},{{{lineage}}}]]"#);
        let summed = format!(r#"{{{start},{logs},"files":[{}],"#, cursors.join(","));
        let checksum = xxh64(summed.as_bytes(), 0);
        format!(r#"{summed}"checksum":"{checksum:016x}"}}"#).into()
    }

    fn odd_lineage(&self) -> Option<&Lineage> {
        self.lineage
            .as_ref()
            .filter(|_| self.format == Format::Three)
    }

    fn is_possible(&self) -> bool {
        let cursors: Vec<_> = [&self.live].into_iter().chain(&self.rotated).collect();
        let is_read = |key: u8| {
            !matches!(
                cursors[usize::from(key)].status,
                Status::Skipped | Status::Foreign
            )
        };
        let is_sound = |it: &Lineage| {
            let mut keys = it.files.iter().chain(&it.others);
            keys.all(|&key| usize::from(key) < cursors.len())
                && it
                    .live
                    .is_none_or(|key| it.files.contains(&key) && is_read(key))
        };
        self.odd_lineage().map_or(is_read(0), is_sound)
            && cursors.iter().all(|cursor| cursor.is_possible(self.format))
    }

    fn fits(&self, log: &[u8]) -> bool {
        self.live.hash_flips == 0 && self.live.numbers()[3] <= log.len() as u64
    }

    fn expected(&self, log: &[u8]) -> Vec<Hit> {
        let [offset, mut lines, reported, len] = match self.fits(log) {
            true => self.live.numbers().map(|number| number as usize),
            false => [0; 4],
        };
        if self.live.lines(self.format).is_none() {
            lines = log[..offset].iter().filter(|&&byte| byte == b'\n').count();
        }
        if len == log.len() && self.live.status != Status::Stopped {
            return Vec::new();
        }
        let (mut hits, mut start) = (Vec::new(), offset);
        for (line, number) in (log[offset..].split_inclusive(|&byte| byte == b'\n')).zip(1..) {
            let hit = |at: usize, text: &[u8]| (at as u64, lines as u64 + number, text.to_vec());
            let mut found = (0..line.len()).filter(|&at| line[at..].starts_with(NEEDLE));
            match (self.mode, line.strip_suffix(b"\n")) {
                (Mode::Lines, Some(text)) => {
                    // A line has been reported if its first match has.
                    let is_new = found
                        .next()
                        .is_some_and(|at| start + at + NEEDLE.len() > reported);
                    hits.extend(is_new.then(|| hit(start, text)));
                }
                (Mode::Lines, None) => {}
                (Mode::Overlapping, _) => {
                    let new = found.filter(|at| start + at + NEEDLE.len() > reported);
                    hits.extend(new.map(|at| hit(start + at, NEEDLE)));
                }
            }
            start += line.len();
        }
        hits
    }
}

fn run(mode: Mode, log: &Path, state: &Path) -> Result<(Vec<Hit>, Vec<Notice>), Error> {
    let report = match mode {
        Mode::Lines => Report::Lines,
        Mode::Overlapping => Report::OverlappingMatches,
    };
    let search = Search::new(&Pattern::new(NEEDLE).unwrap());
    let search = search.report(report).line_numbers(true);
    let (mut hits, mut notices) = (Vec::new(), Vec::new());
    let mut logs = Logs::new(&search, [log]).checkpoint(state)?;
    logs.catch_up(|_, event| {
        match event {
            Event::Hit(hit) => {
                hits.push((hit.offset(), hit.line_number().unwrap(), hit.text().into()))
            }
            Event::Notice(notice) => notices.push(notice),
            Event::Failed(error) => panic!("{error}"),
            _ => {}
        }
        Ok(())
    })?;
    Ok((hits, notices))
}

libfuzzer_sys::fuzz_target!(|case: Case| {
    let folder = tempfile::tempdir().unwrap();
    let [path, state] = ["app.log", "state"].map(|name| folder.path().join(name));
    let letters = case
        .log
        .iter()
        .map(|byte| b"aaabbb.\n"[usize::from(byte % 8)]);
    let log: Vec<u8> = [b'#'].into_iter().chain(letters).collect();
    let forged = case.forge(&path, &log);
    let mut text = forged.clone();
    if let Some((at, bytes)) = case.damage {
        let at = usize::from(at) % text.len();
        text.splice(at..text.len().min(at + bytes.len()), bytes.iter().copied());
    }
    fs::write(&path, &log).unwrap();
    fs::write(&state, &text).unwrap();

    match run(case.mode, &path, &state) {
        Err(error) => {
            assert!(text != forged || !case.is_possible(), "{error}");
            assert_eq!(error.kind(), ErrorKind::State);
            assert_eq!(fs::read(&state).unwrap(), text);
        }
        Ok(_) if case.live.rare(case.format).is_some() || case.odd_lineage().is_some() => {
            assert!(case.is_possible());
            run(case.mode, &path, &state).unwrap();
        }
        // Damage that is accepted has changed no value.
        Ok((hits, notices)) => {
            assert!(case.is_possible());
            assert_eq!(hits, case.expected(&log));
            assert!(
                case.fits(&log) || case.live.numbers()[3] == 0 || notices.contains(&Notice::Gap)
            );
            assert_eq!(run(case.mode, &path, &state).unwrap(), (vec![], vec![]));
        }
    }
});
