//! `ReplaceReader` and `ReplaceWriter`, from memory to memory.

use std::time::Duration;

use aho_corasick::AhoCorasick;
use straddle::stream::{ReplaceReader, ReplaceWriter};
use straddle::{Pattern, Replacer};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::support::{inputs, is_selected};
use crate::table::{Contender, Table, on_runtime};

const MASK: &str = "***";
/// The size of aho-corasick's reads.
const WRITE_SIZE: usize = 64 << 10;

pub fn wrappers() {
    let columns = &[
        "ReplaceReader",
        "ReplaceWriter",
        "redacting ReplaceWriter",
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
                Box::new(|| {
                    d.clear();
                    peer.try_stream_replace_all(job.input, &mut *d, &masks)
                        .unwrap();
                    assert_eq!(d.len(), job.expected.len());
                }),
            ],
        );
        // Comparing takes as long as replacing, so the timed runs check only the length.
        assert!(outputs.iter().all(|output| output == job.expected));
    }
}

#[derive(Clone, Copy)]
struct Job<'a> {
    input: &'a [u8],
    expected: &'a [u8],
}

impl<'a> Job<'a> {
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
