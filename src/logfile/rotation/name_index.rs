//! An inverted index of the names in a folder, by their tokens.

use std::boxed::Box;
use std::collections::HashMap;
use std::vec::Vec;

use super::tokens::{stem, tokens};

/// Finds the names that may be in a log's family, without trying each name on each log.
#[derive(Debug, Default)]
pub struct NameIndex(HashMap<Box<[u8]>, Vec<usize>>);

impl NameIndex {
    pub fn new<'n>(names: impl Iterator<Item = &'n [u8]>) -> Self {
        let mut index = Self::default();
        for (number, name) in names.enumerate() {
            for token in tokens(name) {
                let numbers = index.0.entry(token.into()).or_default();
                if numbers.last() != Some(&number) {
                    numbers.push(number);
                }
            }
        }
        index
    }

    /// The indices of some names, among them all that `Nomination::of` accepts for `log`.
    pub fn near(&self, log: &[u8]) -> impl Iterator<Item = usize> {
        let labelled: &[&[u8]] = if log == b"current" {
            &[b"@", b"previous"]
        } else {
            &[]
        };
        let labelled = labelled.iter().flat_map(|token| self.with(token));
        (self.with_rarest(tokens(stem(log))).iter().chain(labelled)).copied()
    }

    fn with(&self, token: &[u8]) -> &[usize] {
        self.0.get(token).map_or(&[], Vec::as_slice)
    }

    fn with_rarest(&self, tokens: Vec<&[u8]>) -> &[usize] {
        let lists = tokens.into_iter().map(|token| self.with(token));
        lists.min_by_key(|list| list.len()).unwrap_or_default()
    }
}
