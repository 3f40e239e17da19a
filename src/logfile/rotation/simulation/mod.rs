//! Seeded histories of a writer, a rotator, runs, crashes and a clock, which take turns at each
//! file operation.
//!
//! The output must be the written lines, once and in order, unless a notice says otherwise. And
//! ordinary rotation must give no notice.

mod disk;
mod reader;
mod site;

use std::vec::Vec;

use reader::Reader;
use site::{Hazard, Site};

use crate::logfile::notice::Notice;

/// Returns whether there was a notice.
fn check_history(seed: u64) -> bool {
    let mut site = Site::new(seed);
    let mut reader = Reader::new(&mut site);
    for _ in 0..10 {
        for _ in 0..site.random.below(16) {
            site.step();
        }
        reader.run(&mut site);
    }
    site.come_to_rest();
    reader.run(&mut site);

    // Lines that were in a rotation by the first run are left alone.
    let first = reader
        .output
        .first()
        .map_or(reader.first_owed, |&line| line.min(reader.first_owed));
    let expected: Vec<_> = (first..site.lines_written).collect();
    let notices = &reader.notices;
    let is_sibling = |notice: &Notice| matches!(notice, Notice::Sibling { .. });
    let is_right = match site.setup.hazard {
        // Until a rotation has been read, nothing tells a copy named `app-1.log` from another log.
        Hazard::None if notices.iter().any(is_sibling) => {
            site.setup.has_sibling && notices.iter().all(is_sibling) && reader.output == expected
                || site.setup.copies_to_sibling_names()
        }
        Hazard::None => notices.is_empty() && reader.output == expected,
        _ if notices.is_empty() => reader.output == expected,
        _ if notices
            .iter()
            .all(|notice| matches!(notice, Notice::Repeats { .. })) =>
        {
            expected.iter().all(|line| reader.output.contains(line))
        }
        _ => true,
    };
    assert!(
        is_right,
        "seed {seed}: {:?}\nwrote {expected:?}\n read {:?}\n{notices:?}\n{}",
        site.setup,
        reader.output,
        site.disk.journal()
    );
    !notices.is_empty()
}

#[test]
fn each_line_comes_once_and_in_order_or_a_notice_says_otherwise() {
    let with_notices = (0..5_000).filter(|&seed| check_history(seed)).count();
    // The hazards do happen.
    assert!(with_notices > 200, "{with_notices}");
}

#[test]
#[ignore = "takes minutes"]
fn a_million_histories() {
    (0..1_000_000).for_each(|seed| _ = check_history(seed));
}
