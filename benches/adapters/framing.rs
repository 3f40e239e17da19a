//! `DelimiterCodec` under `FramedRead`.

use std::fmt::Debug;
use std::io;
use std::time::Duration;

use bytes::{Buf, Bytes, BytesMut};
use futures::StreamExt;
use memchr::memmem;
use straddle::Pattern;
use straddle::codec::{DelimiterCodec, Frame};
use tokio_util::codec::{AnyDelimiterCodec, Decoder, FramedRead, LinesCodec};

use crate::support::race::race;
use crate::support::{figure, inputs, is_selected, print_header};
use crate::table::{Contender, Reads, Table, on_runtime};

const BUDGET: Duration = Duration::from_millis(250);
const MAX_LEN: usize = 1 << 20;

/// The decoder that people write by hand. It has no limit, and knows only `\n`.
#[derive(Clone, Default)]
struct MemchrLines {
    searched: usize,
}

impl Decoder for MemchrLines {
    type Item = Bytes;
    type Error = io::Error;

    fn decode(&mut self, buffer: &mut BytesMut) -> io::Result<Option<Bytes>> {
        let Some(at) = memchr::memchr(b'\n', &buffer[self.searched..]) else {
            self.searched = buffer.len();
            return Ok(None);
        };
        let line = buffer.split_to(std::mem::take(&mut self.searched) + at);
        buffer.advance(1);
        Ok(Some(line.freeze()))
    }
}

/// How many frames an input has, and how many bytes are in them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Tally {
    frames: usize,
    bytes: usize,
}

impl Tally {
    fn add(self, len: usize) -> Self {
        Self {
            frames: self.frames + 1,
            bytes: self.bytes + len,
        }
    }
}

/// Frames `input` from reads of `most` bytes.
fn framer<'a, D: Decoder<Error: Debug> + Clone + 'a>(
    (input, most): (&'a [u8], usize),
    codec: D,
    len: impl Fn(D::Item) -> usize + 'a,
    expected: Tally,
) -> Contender<'a> {
    on_runtime(async move || {
        let mut frames = FramedRead::new(Reads { rest: input, most }, codec.clone());
        let mut tally = Tally::default();
        while let Some(frame) = frames.next().await {
            tally = tally.add(len(frame.unwrap()));
        }
        assert_eq!(tally, expected);
    })
}

/// It is inlined, as the peers' closures are.
#[inline(always)]
fn frame_len(frame: Frame) -> usize {
    frame.into_result().unwrap().len()
}

/// What `DelimiterCodec::lines` replaces: the same decoder, which also drops a CR before the LF.
#[derive(Clone, Default)]
struct MemchrTextLines(MemchrLines);

impl Decoder for MemchrTextLines {
    type Item = Bytes;
    type Error = io::Error;

    fn decode(&mut self, buffer: &mut BytesMut) -> io::Result<Option<Bytes>> {
        let mut line = self.0.decode(buffer)?;
        if let Some(line) = line.as_mut().filter(|line| line.ends_with(b"\r")) {
            line.truncate(line.len() - 1);
        }
        Ok(line)
    }
}

pub fn text_lines() {
    let columns = &[
        "DelimiterCodec::lines",
        "memchr decoder",
        "the same, dropping CR",
    ];
    let mut table = Table::new(columns, 1, BUDGET);
    let logs = String::from_utf8_lossy(&inputs::logs()).into_owned();
    let words = logs.split_whitespace().take(1 << 20).collect();
    let texts: [(_, Vec<_>); 2] = [
        ("log lines", logs.lines().collect()),
        ("short lines", words),
    ];
    for (text, lines) in texts {
        let bare = (lines.iter().map(|line| line.len())).fold(Tally::default(), Tally::add);
        for (ending_name, ending) in [("LF", "\n"), ("CRLF", "\r\n")] {
            let input = lines.join(ending) + ending;
            let with_cr = Tally {
                bytes: input.len() - bare.frames,
                ..bare
            };
            for most in [1460, 8 << 10] {
                let name = format!("`lines` on {text}, {ending_name}, {most} B reads");
                if !is_selected(&name) {
                    continue;
                }
                let reads = (input.as_bytes(), most);
                let mut contenders = [
                    framer(reads, DelimiterCodec::lines(MAX_LEN), frame_len, bare),
                    framer(reads, MemchrLines::default(), |line| line.len(), with_cr),
                    framer(reads, MemchrTextLines::default(), |line| line.len(), bare),
                ];
                table.row(&name, input.len(), &mut contenders);
            }
        }
    }
    table.summarize();
}

/// Every codec cuts the same lines. The peers can only do so at `\n`.
pub fn log_lines() {
    let columns = &[
        "DelimiterCodec",
        "AnyDelimiterCodec",
        "LinesCodec",
        "memchr decoder",
    ];
    let mut table = Table::new(columns, 1, BUDGET);
    let logs = String::from_utf8_lossy(&inputs::logs()).into_owned();
    let logs: String = logs.lines().flat_map(|line| [line, "\r\n"]).collect();
    let bare = logs
        .lines()
        .map(str::len)
        .fold(Tally::default(), Tally::add);
    let with_cr = Tally {
        bytes: bare.bytes + bare.frames,
        ..bare
    };

    let on = |needles: &[&str]| {
        let codec = DelimiterCodec::new(&Pattern::any_of(needles).unwrap(), MAX_LEN);
        (format!("on {needles:?}"), codec)
    };
    let cells = [
        (on(&["\n"]), with_cr),
        (on(&["\r\n"]), bare),
        (on(&["\r\n", "\n"]), bare),
        (
            ("with `lines`".into(), DelimiterCodec::lines(MAX_LEN)),
            bare,
        ),
    ];
    for ((how, ours), expected) in cells {
        let name = format!("framing log lines {how}, 8 KiB reads");
        if !is_selected(&name) {
            continue;
        }
        let reads = (logs.as_bytes(), 8 << 10);
        let any = AnyDelimiterCodec::new_with_max_length(b"\n".into(), b"\n".into(), MAX_LEN);
        let lines = LinesCodec::new_with_max_length(MAX_LEN);
        let mut contenders = [
            framer(reads, ours, frame_len, expected),
            framer(reads, any, |line| line.len(), with_cr),
            framer(reads, lines, |line| line.len(), bare),
            framer(reads, MemchrLines::default(), |line| line.len(), with_cr),
        ];
        table.row(&name, logs.len(), &mut contenders);
    }
}

/// Ten times the frame should take about ten times as long.
pub fn long_frames() {
    const DELIMITER: &str = "\r\n--boundary";
    let cells = [1, 1460].map(|most| (format!("one long frame, {most} B reads"), most));
    let cells: Vec<_> = cells
        .into_iter()
        .filter(|(name, _)| is_selected(name))
        .collect();
    if !cells.is_empty() {
        print_header(&["Cell", "0.8 MiB, ms", "8 MiB, ms", "Ratio"]);
    }
    let inputs = [(8 << 20) / 10, 8 << 20].map(|len| {
        let near_misses = DELIMITER[..DELIMITER.len() - 1].bytes().cycle();
        near_misses
            .take(len)
            .chain(DELIMITER.bytes())
            .collect::<Vec<u8>>()
    });
    let codec = DelimiterCodec::new(&Pattern::new(DELIMITER).unwrap(), 8 << 20);
    for (name, most) in cells {
        let mut contenders = inputs.each_ref().map(|input| {
            let len = memmem::find(input, DELIMITER.as_bytes()).unwrap();
            framer(
                (input, most),
                codec.clone(),
                frame_len,
                Tally::default().add(len),
            )
        });
        let times = race(&mut contenders, BUDGET);
        let [short, long] = [0, 1].map(|index| times[index].as_secs_f64() * 1e3);
        let [short, long, ratio] = [short, long, long / short].map(figure);
        println!("| {name} | {short} | {long} | {ratio} |");
    }
}
