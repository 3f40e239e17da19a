//! Forged state files with valid checksums: each is refused and left as it was, or the search goes
//! on as a naive one does from the position that `docs/state-file.md` says it stands for.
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
    mode: Mode,
    live: Cursor,
    /// Their files are gone.
    rotated: Vec<Cursor>,
    log: &'a [u8],
    /// Written over the state file's text, at a position.
    damage: Option<(u16, &'a [u8])>,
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
}

#[derive(Arbitrary, Debug)]
struct Cursor {
    /// `offset`, `lines`, `reported` and `len`.
    numbers: [Number; 4],
    status: Status,
    hash_flips: u8,
    stamp: [u64; 3],
}

#[derive(Arbitrary, Clone, Copy, Debug)]
enum Number {
    Small(u8),
    Any(u64),
}

/// A hit's offset, line number and text.
type Hit = (u64, u64, Vec<u8>);

impl Cursor {
    fn numbers(&self) -> [u64; 4] {
        self.numbers.map(|number| match number {
            Number::Small(number) => number.into(),
            Number::Any(number) => number,
        })
    }

    fn is_possible(&self) -> bool {
        let [offset, lines, reported, len] = self.numbers();
        lines <= offset && offset <= len && reported <= len && len < 1 << 63
    }

    fn json(&self, log: &[u8]) -> String {
        let [offset, lines, reported, len] = self.numbers();
        let [inode, size, modified] = self.stamp;
        let read = &log[..log.len().min(len as usize)];
        let head = xxh64(&read[..read.len().min(4096)], 0) ^ u64::from(self.hash_flips);
        let tail = xxh64(&read[read.len().saturating_sub(4096)..], 0);
        let status = format!("{:?}", self.status).to_lowercase();
        [
            format!(
                r#"{{"offset":{offset},"lines":{lines},"reported":{reported},"status":"{status}""#
            ),
            format!(r#""read":{{"len":{len},"head":"{head:016x}","tail":"{tail:016x}"}}"#),
            format!(r#""stamp":{{"inode":{inode},"size":{size},"modified":{modified}}}}}"#),
        ]
        .join(",")
    }
}

impl Case<'_> {
    fn forge(&self, path: &Path, log: &[u8]) -> Vec<u8> {
        let needles = xxh64(&xxh64(NEEDLE, 0).to_be_bytes(), 0);
        let report = format!("{:?}", self.mode).to_lowercase();
        let search = format!(
            r#"{{"needles":"{needles:016x}","ignore_case":false,"report":"{report}","encoding":"auto","unpack":true}}"#
        );
        let rotated: Vec<_> = self.rotated.iter().map(|old| old.json(b"gone")).collect();
        let (live, rotated) = (self.live.json(log), rotated.join(","));
        let logs = format!(
            r#"[{{"path":{path:?},"files":{{"live":{live},"rotated":[{rotated}],"older":[]}}}}]"#
        );
        let checksum = xxh64(format!("[{search},{logs}]").as_bytes(), 0);
        format!(r#"{{"version":1,"search":{search},"logs":{logs},"checksum":"{checksum:016x}"}}"#)
            .into()
    }

    fn is_possible(&self) -> bool {
        let mut cursors = self.rotated.iter().chain([&self.live]);
        self.live.status != Status::Skipped && cursors.all(Cursor::is_possible)
    }

    fn fits(&self, log: &[u8]) -> bool {
        self.live.hash_flips == 0 && self.live.numbers()[3] <= log.len() as u64
    }

    fn expected(&self, log: &[u8]) -> Vec<Hit> {
        let [offset, lines, reported, len] = match self.fits(log) {
            true => self.live.numbers().map(|number| number as usize),
            false => [0; 4],
        };
        if len == log.len() && self.live.status != Status::Stopped {
            return Vec::new();
        }
        let (mut hits, mut start) = (Vec::new(), offset);
        for (line, number) in (log[offset..].split_inclusive(|&byte| byte == b'\n')).zip(1..) {
            let hit = |at: usize, text: &[u8]| (at as u64, lines as u64 + number, text.to_vec());
            let mut found = (0..line.len()).filter(|&at| line[at..].starts_with(NEEDLE));
            match (self.mode, line.strip_suffix(b"\n")) {
                (Mode::Lines, Some(text)) => hits.extend(found.next().map(|_| hit(start, text))),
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
