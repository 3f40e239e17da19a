//! The rewriting readers and writers, from memory to memory.

use std::io::Write;
use std::time::Duration;

use aho_corasick::{AhoCorasick, AhoCorasickKind};
use straddle::stream::{ReplaceReader, ReplaceWriter};
use straddle::{Pattern, Replacer, io};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::support::{inputs, is_selected};
use crate::table::{Contender, Table, on_runtime};

const MASK: &str = "***";
/// The size of aho-corasick's reads.
const WRITE_SIZE: usize = 64 << 10;

pub fn wrappers() {
    let columns = &[
        "stream::ReplaceReader",
        "stream::ReplaceWriter",
        "the same, redacting",
        "aho-corasick",
    ];
    let mut table = Table::new(columns, 3, Duration::from_millis(150));
    let logs = inputs::logs();
    let rare = || vec![b"Failed password".to_vec()];
    // No two occurrences overlap, so every kind of match gives the same output.
    let long = MASK.repeat(10_000);
    let cells = [
        ("a rare needle", rare(), MASK),
        ("5 rare needles", [rare(), inputs::tokens(4)].concat(), MASK),
        (
            "50 rare needles",
            [rare(), inputs::tokens(49)].concat(),
            MASK,
        ),
        ("a frequent needle", vec![b"INFO".to_vec()], MASK),
        (
            "an absent needle by 30 kB",
            vec![b"</head>".to_vec()],
            &long,
        ),
    ];
    for (name, needles, mask) in cells {
        let name = format!("replacing {name} in logs");
        if !is_selected(&name) {
            continue;
        }
        let (pattern, peer) = (
            Pattern::any_of(&needles).unwrap(),
            AhoCorasick::new(&needles).unwrap(),
        );
        let masks = vec![mask; needles.len()];
        let job = Job {
            input: &logs,
            expected: &peer.replace_all_bytes(&logs, &masks),
        };
        let mut outputs = [(); 4].map(|()| Vec::new());
        let [a, b, c, d] = &mut outputs;
        table.row(
            &name,
            logs.len(),
            &mut [
                job.reader(Replacer::new(&pattern, mask), a),
                job.writer(Replacer::new(&pattern, mask), b),
                job.writer(Replacer::redact(&pattern, mask), c),
                job.peer(&peer, &masks, d),
            ],
        );
        // Comparing takes as long as replacing, so the timed runs check only the length.
        assert!(outputs.iter().all(|output| output == job.expected));
    }
}

/// Logs in which one line in fifty leaks one of the secrets.
fn leaky_logs(secrets: &[Vec<u8>]) -> Vec<u8> {
    let (mut logs, mut leaks) = (Vec::new(), secrets.iter().cycle());
    for (number, line) in inputs::logs()
        .split_inclusive(|&byte| byte == b'\n')
        .enumerate()
    {
        if number % 50 == 0 {
            logs.extend([b"token=", &leaks.next().unwrap()[..], b" "].concat());
        }
        logs.extend(line);
    }
    logs
}

pub fn blocking() {
    let columns = &["io::ReplaceReader", "io::ReplaceWriter", "aho-corasick"];
    let mut table = Table::new(columns, 2, Duration::from_millis(150));
    for count in [1, 10, 1000] {
        let name = format!(
            "redacting logs, {count} secret{}",
            if count == 1 { "" } else { "s" }
        );
        if !is_selected(&name) {
            continue;
        }
        let (secrets, masks) = (inputs::tokens(count), vec![MASK; count]);
        let redactor = Replacer::redact(&Pattern::any_of(&secrets).unwrap(), MASK);
        // A DFA is its fastest automaton, and it would not choose one for a thousand needles.
        let peer = AhoCorasick::builder()
            .kind(Some(AhoCorasickKind::DFA))
            .build(&secrets)
            .unwrap();
        let logs = leaky_logs(&secrets);
        let job = Job {
            input: &logs,
            expected: &peer.replace_all_bytes(&logs, &masks),
        };
        let mut outputs = [(); 3].map(|()| Vec::new());
        let [a, b, c] = &mut outputs;
        table.row(
            &name,
            logs.len(),
            &mut [
                job.blocking_reader(redactor.clone(), a),
                job.blocking_writer(redactor, b),
                job.peer(&peer, &masks, c),
            ],
        );
        assert!(outputs.iter().all(|output| output == job.expected));
    }
    table.summarize();
}

/// Needles that end in one another, in a run of their byte. More of them should cost no more.
pub fn nested() {
    let mut table = Table::new(
        &["1,000 needles", "2 needles"],
        1,
        Duration::from_millis(150),
    );
    let name = "redacting a run with nested needles";
    if !is_selected(name) {
        return;
    }
    let run = &vec![b'a'; 1 << 18];
    let mut contenders = [1000, 2].map(|count| -> Contender<'_> {
        let pattern = Pattern::any_of((1..=count).map(|len| "a".repeat(len))).unwrap();
        Box::new(move || {
            let (mut redactor, mut out) = (Replacer::redact(&pattern, MASK), Vec::new());
            redactor.push(run, &mut out);
            redactor.finish(&mut out);
            assert_eq!(out, MASK.as_bytes());
        })
    });
    table.row(name, run.len(), &mut contenders);
}

#[derive(Clone, Copy)]
struct Job<'a> {
    input: &'a [u8],
    expected: &'a [u8],
}

impl<'a> Job<'a> {
    fn peer(self, peer: &'a AhoCorasick, masks: &'a [&str], out: &'a mut Vec<u8>) -> Contender<'a> {
        Box::new(move || {
            out.clear();
            peer.try_stream_replace_all(self.input, &mut *out, masks)
                .unwrap();
            assert_eq!(out.len(), self.expected.len());
        })
    }

    fn blocking_reader(self, replacer: Replacer, out: &'a mut Vec<u8>) -> Contender<'a> {
        Box::new(move || {
            out.clear();
            let mut reader = io::ReplaceReader::new(self.input, replacer.clone());
            let len = std::io::Read::read_to_end(&mut reader, out).unwrap();
            assert_eq!(len, self.expected.len());
        })
    }

    fn blocking_writer(self, replacer: Replacer, out: &'a mut Vec<u8>) -> Contender<'a> {
        Box::new(move || {
            out.clear();
            let mut writer = io::ReplaceWriter::new(&mut *out, replacer.clone());
            for chunk in self.input.chunks(WRITE_SIZE) {
                writer.write_all(chunk).unwrap();
            }
            assert_eq!(writer.finish().unwrap().len(), self.expected.len());
        })
    }

    fn reader(self, replacer: Replacer, out: &'a mut Vec<u8>) -> Contender<'a> {
        on_runtime(async move || {
            out.clear();
            let mut reader = ReplaceReader::new(self.input, replacer.clone());
            assert_eq!(reader.read_to_end(out).await.unwrap(), self.expected.len());
        })
    }

    fn writer(self, replacer: Replacer, out: &'a mut Vec<u8>) -> Contender<'a> {
        on_runtime(async move || {
            out.clear();
            let mut writer = ReplaceWriter::new(&mut *out, replacer.clone());
            for chunk in self.input.chunks(WRITE_SIZE) {
                writer.write_all(chunk).await.unwrap();
            }
            writer.shutdown().await.unwrap();
            assert_eq!(out.len(), self.expected.len());
        })
    }
}
