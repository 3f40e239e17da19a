//! The rows that are raced, a table's worth in each file.

mod adversarial;
mod one_needle;
mod realistic;
mod sets;
mod unicode;

use crate::chunks::{FILE_READ, SMALL_WRITE, TCP_SEGMENT, TOKEN};
use crate::row::{Row, Rows};
use crate::support::inputs;

pub struct Section {
    pub title: &'static str,
    pub chunk_lens: &'static [usize],
    pub rows: Vec<Row>,
}

pub fn all() -> Vec<Section> {
    let section = |title, rows| Section {
        title,
        chunk_lens: &[TOKEN, SMALL_WRITE, TCP_SEGMENT, FILE_READ],
        rows,
    };
    vec![
        section("Sets, realistic", realistic::rows()),
        section("Sets and folding", sets::rows()),
        section("Sets, adversarial", adversarial::rows()),
        section("One needle", one_needle::rows()),
        Section {
            title: "Unicode folding",
            chunk_lens: &[FILE_READ],
            rows: unicode::rows(),
        },
    ]
}

/// Two needles that are rare in the logs, where skipping decides the speed.
pub fn rare_in_logs() -> Vec<Row> {
    let mut rows = Rows::default();
    rows.input("logs", inputs::logs())
        .exact(&["OutOfMemoryError", "Failed password"]);
    rows.finish()
}
