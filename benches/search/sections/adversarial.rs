//! Sets and inputs made to defeat filters, or to make verification quadratic.

use crate::row::Case::Exact;
use crate::row::{Row, Rows};
use crate::support::generate::Generator;
use crate::support::inputs;

/// Four of the largest chunks. Every contender is slow here, so more would only take time.
const LEN: usize = 256 << 10;

pub fn rows() -> Vec<Row> {
    let mut rows = Rows::default();
    periodic(&mut rows);
    shared_pieces(&mut rows);
    long_partial_matches(&mut rows);
    nested(&mut rows);
    changing(&mut rows);
    rows.finish()
}

fn run(unit: &str) -> Vec<u8> {
    unit.repeat(LEN / unit.len()).into()
}

/// Runs of `unit`, each with the other of `a` and `b` at a place of its own. Any short window is
/// flawless in most of them, so in a run every position is a candidate and every comparison long.
pub fn flawed_runs(unit: &str, count: usize, len: usize) -> Vec<Vec<u8>> {
    let flawed = |index| {
        let mut needle: Vec<u8> = unit.bytes().cycle().take(len).collect();
        needle[len / 4 + index * (len / 2) / count] ^= b'a' ^ b'b';
        needle
    };
    (0..count).map(flawed).collect()
}

/// If time is linear, the longer needles are no slower than the shorter.
fn periodic(rows: &mut Rows) {
    rows.input("run of `a`", run("a"))
        .set("8 flawed runs of 64 B", flawed_runs("a", 8, 64), Exact)
        .set("8 flawed runs of 2 KiB", flawed_runs("a", 8, 2048), Exact);
    rows.input("run of `ab`", run("ab")).set(
        "100 flawed runs of 256 B",
        flawed_runs("ab", 100, 256),
        Exact,
    );
}

/// The needles end to end, all but one in a hundred with one byte changed.
fn near_misses(needles: &[Vec<u8>]) -> Vec<u8> {
    Generator::new(6).fill(LEN, |from| {
        let mut piece = needles[from.number(0..needles.len())].clone();
        if from.number(0..100) > 0 {
            let at = from.number(0..piece.len());
            piece[at] ^= 1;
        }
        piece
    })
}

fn shared_pieces(rows: &mut Rows) {
    for (shared, start, ending) in [
        ("last 8", "", ".example"),
        ("last 16", "", ".cdn.example.org"),
        ("first 8", "https://", ""),
        ("first 16", "/var/lib/images/", ""),
    ] {
        let wrap = |token: Vec<u8>| [start.as_bytes(), &token, ending.as_bytes()].concat();
        let needles: Vec<Vec<u8>> = inputs::tokens(1000).into_iter().map(wrap).collect();
        rows.input("near misses", near_misses(&needles)).set(
            &format!("1,000 that share their {shared} B"),
            needles,
            Exact,
        );
    }
}

/// Nearly every chunk starts and ends deep inside a partial match.
fn long_partial_matches(rows: &mut Rows) {
    let mut from = Generator::new(7);
    let needles: Vec<Vec<u8>> = (0..20).map(|_| from.token(2048..2049).into()).collect();
    let prefixes = from.fill(LEN, |from| {
        needles[from.number(0..needles.len())][..from.number(1024..2048)].into()
    });
    rows.input("their prefixes", prefixes)
        .set("20 needles of 2 KiB", needles, Exact);
}

/// Several matches end on one byte.
fn nested(rows: &mut Rows) {
    let runs = (1..=4).map(|len| vec![b'a'; len]).collect();
    rows.input("run of `a`", run("a"))
        .set("1 to 4 `a`, nested", runs, Exact);

    let phrase = b" and that the ";
    let parts = (2..=phrase.len()).flat_map(|len| phrase.windows(len));
    rows.input("English", inputs::english()[..LEN].into()).set(
        "every part of a phrase, nested",
        parts.map(Vec::from).collect(),
        Exact,
    );
}

/// A search must give its filter up in the hard stretches, and take it up again after them.
fn changing(rows: &mut Rows) {
    let tokens = inputs::tokens(20);
    let (logs, english) = (inputs::logs(), inputs::english());
    let hard = [
        run("a"),
        near_misses(&tokens),
        tokens.concat().repeat(100),
        run("a"),
    ];
    let stream = (hard
        .iter()
        .zip(logs.chunks(LEN / 2))
        .zip(english.chunks(LEN / 2)))
    .flat_map(|((hard, logs), english)| [logs, &hard[..16 << 10], english].concat())
    .collect();
    let needles = [tokens, flawed_runs("a", 8, 64)].concat();
    rows.input("text with hard stretches", stream).set(
        "20 tokens and 8 flawed runs",
        needles,
        Exact,
    );
}
