//! Runs a regex's DFA over the text, from one start and within `max_len`.

use regex_automata::util::pool::PoolGuard;

use super::dfa::{Dfa, Dfas, Walk};
use super::tables::{Part, RegexTables};
use super::text::{Input, Text};
use crate::prefilter::ByteSet;

/// One regex's DFA and the text, with the bounds on a match.
pub(super) struct Walker<'a> {
    pub(super) text: &'a Text<'a>,
    pub(super) dfa: &'a mut Dfa,
    pub(super) first_bytes: &'a ByteSet,
    pub(super) max_len: u64,
    /// No match ends after this: the end of the input, once that is known.
    last_end: u64,
}

impl Walker<'_> {
    /// Whether the text from `start` on could still grow into a match.
    pub(super) fn is_alive(&mut self, start: u64) -> bool {
        let walk = self.walk_from(start, self.text.end());
        self.can_go_on(start, &walk)
    }

    /// Whether the text from `start` on rules out a match there within `len` bytes.
    #[inline]
    pub(super) fn fails_within(&mut self, start: u64, len: u64) -> bool {
        let walk = self.walk_from(start, self.text.end().min(start + len));
        walk.match_end.is_none() && self.next_end(&walk).is_none()
    }

    #[inline(always)]
    pub(super) fn walk_from(&mut self, start: u64, limit: u64) -> Walk {
        let first = self.dfa.start();
        (self.dfa).walk(self.text, first, start, limit.min(start + self.max_len))
    }

    #[inline(always)]
    pub(super) fn can_go_on(&self, start: u64, walk: &Walk) -> bool {
        self.next_end(walk)
            .is_some_and(|end| end <= start + self.max_len)
    }

    /// The earliest end of a further match.
    #[inline(always)]
    pub(super) fn next_end(&self, walk: &Walk) -> Option<u64> {
        Some(walk.at + u64::from(walk.distance?)).filter(|&end| end <= self.last_end)
    }
}

/// One call's use of a pattern's DFAs. They are taken from its pool only if a regex has to run.
pub(super) struct DfaLease<'t> {
    tables: &'t RegexTables,
    dfas: Option<PoolGuard<'t, Dfas, fn() -> Dfas>>,
}

impl<'t> DfaLease<'t> {
    #[inline(always)]
    pub(super) fn new(tables: &'t RegexTables) -> Self {
        Self { tables, dfas: None }
    }

    /// Lets `work` run a regex over the text.
    #[inline(always)]
    pub(super) fn with<R>(
        &mut self,
        regex: u32,
        text: &Text<'_>,
        work: impl FnOnce(&mut Walker<'_>) -> R,
    ) -> R {
        self.with_part(regex, Part::Whole, text, work)
    }

    #[inline]
    pub(super) fn with_part<R>(
        &mut self,
        regex: u32,
        part: Part,
        text: &Text<'_>,
        work: impl FnOnce(&mut Walker<'_>) -> R,
    ) -> R {
        let tables = self.tables;
        let regex = regex as usize;
        let dfas = self.dfas.get_or_insert_with(|| tables.dfas.get());
        let program = || tables.program(regex, part);
        dfas.with(2 * regex + part as usize, program, |dfa| {
            work(&mut Walker {
                text,
                dfa,
                first_bytes: &tables.rules[regex].first_bytes,
                max_len: tables.max_len() as u64,
                last_end: match text.input {
                    Input::MayGoOn => u64::MAX,
                    Input::Ended => text.end(),
                },
            })
        })
    }
}
