//! The failure table, and the step that both builds and uses it.

use alloc::vec::Vec;

/// A table entry. Byte needles are limited in size, so their tables take the narrower type.
pub(crate) trait Length: Copy {
    fn new(len: usize) -> Self;
    fn get(self) -> usize;
}

impl Length for usize {
    fn new(len: usize) -> Self {
        len
    }

    fn get(self) -> usize {
        self
    }
}

impl Length for u32 {
    fn new(len: usize) -> Self {
        len as u32
    }

    fn get(self) -> usize {
        self as usize
    }
}

/// The length of the partial match after `next` follows one of `matched < needle.len()` elements.
///
/// Every comparison but the last shortens the match, and a call lengthens it by at most one, so
/// n calls make at most 2n comparisons.
#[inline]
pub(crate) fn step<T: PartialEq, L: Length>(
    needle: &[T],
    borders: &[L],
    mut matched: usize,
    next: &T,
) -> usize {
    loop {
        if needle[matched] == *next {
            return matched + 1;
        }
        if matched == 0 {
            return 0;
        }
        matched = borders[matched - 1].get();
    }
}

/// The prefix function: the needle searched for in itself, from its second element on.
pub(crate) fn borders<T: PartialEq, L: Length>(needle: &[T]) -> Vec<L> {
    let mut table = Vec::with_capacity(needle.len());
    let mut matched = 0;
    for (index, next) in needle.iter().enumerate() {
        if index > 0 {
            matched = step(needle, &table, matched, next);
        }
        table.push(L::new(matched));
    }
    table
}

/// Returns the LPS, failure or π table.
///
/// Entry `i` is the length of the longest proper prefix of `needle[..=i]` that is also its suffix.
/// A needle of m elements takes at most 2m comparisons.
///
/// ```
/// assert_eq!(straddle::kmp::prefix_function(b"ababac"), [0, 0, 1, 2, 3, 0]);
/// ```
pub fn prefix_function<T: PartialEq>(needle: &[T]) -> Vec<usize> {
    borders(needle)
}

/// Returns the [prefix function](prefix_function) shifted right by one, with -1 first.
///
/// Entry `i` is the index to compare next after a mismatch at index `i`; -1 means to move on to
/// the next element of the input.
///
/// ```
/// assert_eq!(straddle::kmp::partial_match_table(b"ABCDABD"), [-1, 0, 0, 0, 0, 1, 2]);
/// ```
pub fn partial_match_table<T: PartialEq>(needle: &[T]) -> Vec<isize> {
    let lengths = prefix_function(needle).into_iter().map(|len| len as isize);
    [-1].into_iter().chain(lengths).take(needle.len()).collect()
}
