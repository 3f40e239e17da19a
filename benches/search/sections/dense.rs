//! Work in which little can be skipped: tokens, frequent matches and frequent near misses.

use std::collections::BTreeSet;

use super::adversarial::flawed_runs;
use crate::row::Case::Exact;
use crate::row::{Row, Rows};
use crate::support::generate::Generator;
use crate::support::inputs;

const LEN: usize = 512 << 10;

/// What a language model's output is searched for.
pub fn stop_strings() -> Vec<Row> {
    let stops = ["\n\nHuman:", "<|im_end|>", "</answer>", "\nObservation:"];
    let mut rows = Rows::default();
    rows.input("English", inputs::english())
        .listed("1 stop string", &stops[..1], Exact)
        .listed("4 stop strings", &stops, Exact);
    rows.finish()
}

pub fn rows() -> Vec<Row> {
    let mut rows = Rows::default();
    let book = inputs::english()[..LEN].to_vec();
    let words = book.split(|byte| !byte.is_ascii_alphabetic());
    let words: BTreeSet<&[u8]> = words.filter(|word| !word.is_empty()).collect();
    let words = words.into_iter().map(Vec::from).collect();
    rows.input("English", book)
        .named("a space", " ")
        .set("every word in it", words, Exact);
    rows.input("logs", inputs::logs())
        .listed("3 line ends", &["\r\n", "\n", "\r"], Exact);
    rows.input("run of NULs", vec![0; LEN])
        .named("4 NULs", [0; 4]);
    session_ids(&mut rows);
    rows.input("run of `a`", vec![b'a'; LEN])
        .set("8 flawed runs of 64 B", flawed_runs("a", 8, 64), Exact)
        .set("8 flawed runs of 2 KiB", flawed_runs("a", 8, 2048), Exact);
    rows.finish()
}

/// Ids that count up from one start, and ids that each differ from a needle in its last digits.
fn session_ids(rows: &mut Rows) {
    let mut from = Generator::new(11);
    let start = from.hex(26);
    let counted = (0..800).map(|_| [&start[..], &from.hex(6)].concat());
    let counted = counted.collect();
    let random = (0..800).map(|_| from.hex(32)).collect();
    let cases: [(&str, Vec<Vec<u8>>); 2] = [
        ("ids with one start", counted),
        ("ids that nearly match", random),
    ];
    for (name, ids) in cases {
        let needles: Vec<Vec<u8>> = (ids.iter())
            .map(|id| [&b"session="[..], id].concat())
            .collect();
        let input = Generator::new(12).fill(LEN, |from| {
            let mut field = needles[from.number(0..needles.len())].clone();
            if from.number(0..100) > 0 {
                field.splice(field.len() - 4.., from.hex(4));
            }
            let user = from.token(6..12);
            [b"GET /cart?", &field[..], b" user=", user.as_bytes(), b"\n"].concat()
        });
        rows.input(name, input)
            .set("800 ids after `session=`", needles, Exact);
    }
}
