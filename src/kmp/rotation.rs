//! Booth's algorithm.

use alloc::vec;
use core::cmp::Ordering;

/// Returns the lowest index at which the lexicographically least rotation of `items` starts.
///
/// This is Booth's algorithm, in linear time. An empty slice gives 0.
///
/// ```
/// assert_eq!(straddle::kmp::least_rotation(b"bbaaccaadd"), 2);
/// ```
pub fn least_rotation<T: Ord>(items: &[T]) -> usize {
    let item = |index: usize| &items[index % items.len()];
    // The prefix function of the best rotation so far. A better one starts with a border of it,
    // so the entries that are still needed stay right.
    let mut borders = vec![0; 2 * items.len()];
    let mut best = 0;
    let mut matched = 0;
    for index in 1..borders.len() {
        matched = loop {
            match item(index).cmp(item(best + matched)) {
                Ordering::Equal => break matched + 1,
                Ordering::Less => best = index - matched,
                Ordering::Greater => {}
            }
            if matched == 0 {
                break 0;
            }
            matched = borders[matched - 1];
        };
        borders[index - best] = matched;
    }
    best
}
