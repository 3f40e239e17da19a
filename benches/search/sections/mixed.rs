//! Lists of mixed lengths, over what a network scanner sees.

use crate::row::Case::{Exact, Folded};
use crate::row::{Row, Rows};
use crate::support::{inputs, signatures};

pub const COUNTS: [usize; 3] = [3000, 8000, 20_000];

/// The inputs and their names. Encrypted and compressed traffic looks like random bytes.
fn traffic() -> [(&'static str, Vec<u8>); 3] {
    [
        ("web pages", inputs::web_pages()),
        ("an executable", inputs::program_sample()),
        ("random bytes", inputs::random()),
    ]
}

/// A list for each of [`COUNTS`].
pub fn lists() -> [Vec<Vec<u8>>; 3] {
    let traffic = traffic();
    let inputs = traffic.each_ref().map(|(_, input)| &input[..]);
    COUNTS.map(|count| signatures::list(count, &inputs))
}

pub fn rows() -> Vec<Row> {
    let (mut rows, lists) = (Rows::default(), lists());
    for (name, input) in traffic() {
        rows.input(name, input);
        for (list, case) in lists
            .iter()
            .flat_map(|list| [(list, Exact), (list, Folded)])
        {
            rows.set(&format!("{} signatures", list.len()), list.clone(), case);
        }
    }
    rows.finish()
}
