use std::cell::Cell;

use proptest::collection::vec;
use proptest::proptest;
use straddle::kmp::{Machine, least_rotation, partial_match_table, prefix_function};

use crate::common::seeded;

fn starts<T: PartialEq + Clone>(needle: &[T], input: &[T]) -> Vec<u64> {
    let mut machine = Machine::new(needle.to_vec()).unwrap();
    input.iter().filter_map(|next| machine.push(next)).collect()
}

#[test]
fn known_tables() {
    assert_eq!(prefix_function(b"ababac"), [0, 0, 1, 2, 3, 0]);
    assert_eq!(prefix_function(b"ababaca"), [0, 0, 1, 2, 3, 0, 1]);
    assert_eq!(prefix_function(b"ababc"), [0, 0, 1, 2, 0]);
    assert_eq!(partial_match_table(b"ABCDABD"), [-1, 0, 0, 0, 0, 1, 2]);
    assert!(prefix_function(b"").is_empty() && partial_match_table(b"").is_empty());
}

#[test]
fn known_searches() {
    assert_eq!(starts(b"ABCDABD", b"ABC ABCDAB ABCDABCDABDE"), [15]);
    assert_eq!(starts(b"AAABC", b"AAAABCAAAABCBAAAABC"), [1, 7, 14]);
    assert_eq!(starts(b"ababaca", b"bacbabababacaca"), [6]);
    assert_eq!(starts(&[0.5, 0.5], &[0.5, 0.5, 0.5, f64::NAN]), [0, 1]);
}

#[test]
fn a_machine_tells_its_state_and_resets() {
    let mut machine = Machine::new(vec![1, 2, 3]).unwrap();
    assert_eq!([9, 1, 2].map(|next| machine.push(&next)), [None; 3]);
    assert_eq!((machine.offset(), machine.pending()), (3, 2));
    machine.reset();
    assert_eq!(
        [3, 1, 2, 3].map(|next| machine.push(&next)),
        [None, None, None, Some(1)]
    );
}

struct Counted<'c>(u8, &'c Cell<usize>);

impl PartialEq for Counted<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.1.update(|count| count + 1);
        self.0 == other.0
    }
}

/// Checks both bounds, and returns the comparisons of the search.
fn comparisons(needle: &[u8], input: &[u8]) -> usize {
    let count = Cell::new(0);
    let counted = |&byte| Counted(byte, &count);
    let mut machine = Machine::new(needle.iter().map(counted).collect()).unwrap();
    assert!(count.take() <= 2 * needle.len());
    for next in input.iter().map(counted) {
        machine.push(&next);
    }
    assert!(count.get() <= 2 * input.len());
    count.get()
}

#[test]
fn comparisons_on_best_and_worst_inputs() {
    let run = |len| vec![b'a'; len];
    assert_eq!(comparisons(b"bcd", &run(1000)), 1000);
    assert_eq!(comparisons(&run(100), &run(1000)), 1000);
    assert_eq!(comparisons(b"ab", &run(1000)), 1999);
    assert_eq!(
        comparisons(&[run(99), b"b".into()].concat(), &run(1000)),
        1901
    );
    assert_eq!(
        comparisons(&run(100), &[run(99), b"b".into()].concat().repeat(10)),
        1990
    );
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn the_prefix_function_is_its_definition(needle in vec(0..2u8, 0..30)) {
        let border = |end: usize| (0..end).rfind(|&len| needle[..len] == needle[end - len..end]);
        let naive: Vec<usize> = (1..=needle.len()).filter_map(border).collect();
        assert_eq!(prefix_function(&needle), naive);
    }

    #[test]
    fn the_machine_finds_every_occurrence(needle in vec(0..2u8, 1..7), input in vec(0..2u8, 0..80)) {
        let naive = (0..input.len()).filter(|&start| input[start..].starts_with(&needle));
        assert_eq!(starts(&needle, &input), naive.map(|start| start as u64).collect::<Vec<_>>());
        assert!(comparisons(&needle, &input) >= input.len());
    }

    #[test]
    fn the_least_rotation_has_the_lowest_index(unit in vec(0..3u8, 0..12), repeats in 1..4usize) {
        let items = unit.repeat(repeats);
        let naive = (0..items.len()).min_by_key(|&at| [&items[at..], &items[..at]].concat());
        assert_eq!(least_rotation(&items), naive.unwrap_or(0));
    }
}
