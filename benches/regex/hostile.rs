//! Input that keeps a long partial match open. The time for each byte should not grow with `max_len`.

use straddle::Pattern;

use crate::chunks::{FILE_READ, Searcher};
use crate::support::race::Schedule;
use crate::support::{figure, is_selected, print_header};

const LEN: usize = 1 << 20;

pub fn run() {
    let rows: [(&str, &str, usize); 9] = [
        ("a.*b", "a", FILE_READ),
        ("a.*b", "a", 1),
        ("a.*b", "a ", FILE_READ),
        ("BEGIN(?s:.*?)END", "BEGIN and more ", 1),
        ("tok_[a-z_]+;", "tok_", 1),
        ("[a-z]+@host", "a", 1),
        (r"\w+ing\b", "singing", FILE_READ),
        ("[ab]*a[ab]{12}c", "aababbbaaaabbabbbbb", FILE_READ),
        // The regex crate is quadratic here too, and this row does grow.
        ("x+y|x", "x", FILE_READ),
    ];
    let name = |(regex, unit, len): (&str, &str, usize)| {
        format!("`{}` in `{unit}`, by {len} B", regex.replace('|', r"\|"))
    };
    let rows = rows.into_iter();
    let rows: Vec<_> = rows
        .filter(|&row| is_selected(&format!("hostile {}", name(row))))
        .collect();
    if rows.is_empty() {
        return;
    }
    println!("\nNanoseconds for each byte of a megabyte, by `max_len`.");
    print_header(&["hostile", "100", "10,000", "1,000,000"]);
    for row @ (regex, unit, len) in rows {
        let is_quadratic = regex.contains('|');
        let input: Vec<u8> = unit
            .bytes()
            .cycle()
            .take(if is_quadratic { LEN / 64 } else { LEN })
            .collect();
        print!("| {} |", name(row));
        for max_len in [100, 10_000, 1_000_000] {
            let pattern = Pattern::regex(regex, max_len).unwrap();
            let mut search = || {
                std::hint::black_box(pattern.search(crate::chunks(&input, len)));
            };
            let time = Schedule::with_budget(Default::default()).take_turn(&mut search);
            print!(
                " {} |",
                figure(time.as_secs_f64() * 1e9 / input.len() as f64)
            );
        }
        println!();
    }
}
