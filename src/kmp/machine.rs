//! The search, one element at a time.

use alloc::vec::Vec;

use super::table::{prefix_function, step};

/// Finds every occurrence of a needle, overlapping ones included, in elements pushed one by one.
///
/// It keeps no element of the input. A search of n elements makes at most 2n comparisons.
///
/// ```
/// use straddle::kmp::Machine;
///
/// let mut machine = Machine::new(vec!["retry", "retry", "fail"])?;
/// let events = ["ok", "retry", "retry", "retry", "fail"];
/// let starts: Vec<u64> = events.iter().filter_map(|event| machine.push(event)).collect();
/// assert_eq!(starts, [2]);
/// # Ok::<(), straddle::kmp::EmptyNeedleError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Machine<T> {
    needle: Vec<T>,
    borders: Vec<usize>,
    matched: usize,
    offset: u64,
}

impl<T: PartialEq> Machine<T> {
    /// Makes a machine whose first element has offset 0.
    ///
    /// # Errors
    ///
    /// If the needle is empty.
    pub fn new(needle: Vec<T>) -> Result<Self, EmptyNeedleError> {
        if needle.is_empty() {
            return Err(EmptyNeedleError);
        }
        let borders = prefix_function(&needle);
        Ok(Self {
            needle,
            borders,
            matched: 0,
            offset: 0,
        })
    }

    /// Takes the next element and returns the start of the match that it completes, if any.
    pub fn push(&mut self, next: &T) -> Option<u64> {
        self.matched = step(&self.needle, &self.borders, self.matched, next);
        self.offset += 1;
        if self.matched < self.needle.len() {
            return None;
        }
        self.matched = self.borders[self.matched - 1];
        Some(self.offset - self.needle.len() as u64)
    }

    /// The offset of the next element to be pushed.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// How many of the last elements may yet be part of a match.
    pub fn pending(&self) -> usize {
        self.matched
    }

    /// Forgets the partial match and goes back to offset 0.
    pub fn reset(&mut self) {
        self.matched = 0;
        self.offset = 0;
    }
}

/// The error of [`Machine::new`].
///
/// ```
/// assert!(straddle::kmp::Machine::<char>::new(Vec::new()).is_err());
/// ```
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the needle is empty; it needs at least 1 element")]
#[non_exhaustive]
pub struct EmptyNeedleError;
