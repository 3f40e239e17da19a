//! Prints a needle's table, then each comparison and shift of a Knuth-Morris-Pratt search.
//!
//! `cargo run --example trace [NEEDLE TEXT]`

use std::cell::RefCell;
use std::env;
use std::error::Error;

use straddle::kmp::{self, Machine};

/// A character that notes what it is compared with, so the trace is of the real machine.
struct Watched<'log> {
    character: char,
    index: usize,
    log: &'log RefCell<Vec<Comparison>>,
}

struct Comparison {
    needle_index: usize,
    equal: bool,
}

impl PartialEq for Watched<'_> {
    // The machine puts the needle's element on the left.
    fn eq(&self, other: &Self) -> bool {
        let (needle_index, equal) = (self.index, self.character == other.character);
        self.log.borrow_mut().push(Comparison {
            needle_index,
            equal,
        });
        equal
    }
}

fn print_row(name: &str, cells: impl IntoIterator<Item = impl ToString>) {
    let cells: Vec<String> = cells
        .into_iter()
        .map(|cell| format!("{:>3}", cell.to_string()))
        .collect();
    println!("{name:<16}{}", cells.concat());
}

fn main() -> Result<(), Box<dyn Error>> {
    let (needle, text) = match &env::args().skip(1).collect::<Vec<_>>()[..] {
        [] => ("ABCDABD".into(), "ABC ABCDAB ABCDABCDABDE".into()),
        [needle, text] => (needle.clone(), text.clone()),
        _ => return Err("give a needle and a text, or nothing".into()),
    };
    let characters: Vec<char> = needle.chars().collect();
    print_row("needle", &characters);
    print_row("prefix function", kmp::prefix_function(&characters));
    print_row("shifted table", kmp::partial_match_table(&characters));

    let log = &RefCell::default();
    let watch = |(index, character)| Watched {
        character,
        index,
        log,
    };
    let mut machine = Machine::new(needle.chars().enumerate().map(watch).collect())?;
    log.take();

    println!("\n{text}");
    let (mut alignment, mut comparisons) = (0, 0);
    for next in text.chars().enumerate().map(watch) {
        let found = machine.push(&next);
        for Comparison {
            needle_index,
            equal,
        } in log.take()
        {
            let start = next.index - needle_index;
            let shift = match start - alignment {
                0 => String::new(),
                distance => format!("shift by {distance}; "),
            };
            let (wanted, sign) = (characters[needle_index], if equal { "==" } else { "!=" });
            let picture = " ".repeat(start) + &needle;
            let width = text.chars().count() + characters.len();
            println!(
                "{picture:width$} {shift}text[{}] {:?} {sign} {wanted:?}",
                next.index, next.character
            );
            alignment = start;
            comparisons += 1;
        }
        if let Some(start) = found {
            println!("match at {start}");
        }
    }
    println!(
        "\n{comparisons} comparisons for {} characters",
        machine.offset()
    );
    Ok(())
}
