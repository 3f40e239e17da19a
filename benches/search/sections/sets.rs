//! Sets from 5 to 10,000 needles, and ASCII case folding.

use crate::row::{Case, Row, Rows};
use crate::support::inputs;

pub fn rows() -> Vec<Row> {
    let mut rows = Rows::default();
    rows.input("logs", inputs::logs());
    for case in [Case::Exact, Case::Folded] {
        for count in [5, 50, 1000, 10_000] {
            rows.set(&format!("{count} tokens"), inputs::tokens(count), case);
            rows.set(&format!("{count} words"), inputs::words(count), case);
        }
    }
    let around = |before: &str, after: &str| -> Vec<Vec<u8>> {
        let wrap = |token: Vec<u8>| [before.as_bytes(), &token, after.as_bytes()].concat();
        inputs::tokens(1000).into_iter().map(wrap).collect()
    };
    rows.set(
        "1000 with one prefix",
        around("org.apache.hadoop.", ""),
        Case::Exact,
    )
    .set(
        "1000 with one suffix",
        around("", ".cse.cuhk.edu.hk"),
        Case::Exact,
    )
    .set(
        "1000 tokens and `ftp`",
        [inputs::tokens(1000), vec!["ftp".into()]].concat(),
        Case::Exact,
    )
    .set(
        "5 alert words",
        ["ERROR", "FATAL", "denied", "panic", "timeout"]
            .map(Vec::from)
            .into(),
        Case::Exact,
    )
    .set(
        "3 line ends",
        ["\r\n", "\n", "\r"].map(Vec::from).into(),
        Case::Exact,
    )
    .texts(
        &["OutOfMemoryError", "failed password", "info"],
        Case::Folded,
    );
    rows.input("English", inputs::english());
    for count in [5, 50, 1000, 10_000] {
        rows.set(&format!("{count} words"), inputs::words(count), Case::Exact);
    }
    rows.texts(&["sherlock holmes", "the"], Case::Folded);
    rows.input("HTML", inputs::html())
        .set("50 tokens", inputs::tokens(50), Case::Folded);
    rows.input("random bytes", inputs::random()).set(
        "1000 tokens",
        inputs::tokens(1000),
        Case::Exact,
    );
    rows.finish()
}
