//! The rows that are raced, a table's worth in each file.

mod adversarial;
mod dense;
pub mod mixed;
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

/// The sections that `is_wanted` picks by title. The others' rows are not made, as that takes time.
pub fn all(is_wanted: impl Fn(&str) -> bool) -> Vec<Section> {
    const EVERY_LEN: &[usize] = &[TOKEN, SMALL_WRITE, TCP_SEGMENT, FILE_READ];
    let mut sections = Vec::new();
    let mut add = |title, chunk_lens, rows: fn() -> Vec<Row>| {
        if is_wanted(title) {
            sections.push(Section {
                title,
                chunk_lens,
                rows: rows(),
            });
        }
    };
    add("Mixed lists", &[TCP_SEGMENT], mixed::rows);
    add("Sets, realistic", EVERY_LEN, realistic::rows);
    add("Sets and folding", EVERY_LEN, sets::rows);
    add("Stop strings", &[TOKEN], dense::stop_strings);
    add("Dense", &[TCP_SEGMENT], dense::rows);
    add("Sets, adversarial", EVERY_LEN, adversarial::rows);
    add("One needle", EVERY_LEN, one_needle::rows);
    add("Unicode folding", &[FILE_READ], unicode::rows);
    sections
}

/// Two needles that are rare in the logs, where skipping decides the speed.
pub fn rare_in_logs() -> Vec<Row> {
    let mut rows = Rows::default();
    rows.input("logs", inputs::logs())
        .exact(&["OutOfMemoryError", "Failed password"]);
    rows.finish()
}
