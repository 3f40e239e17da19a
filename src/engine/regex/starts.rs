//! Turns a hit into the starts that its regexes must be tried at.

use core::ops::Range;

use regex_automata::util::look::LookSet;

use super::hits::{Hit, Owner, Role, Source};
use super::run::Run;
use super::state::State;
use super::tables::{Part, RegexTables};
use super::text::Text;
use super::thread::Span;
use super::walker::DfaLease;

/// How far the text after a factor is tested, before any start is tried.
const LOOKAHEAD: u64 = 128;

/// Whether a hit may be dropped because of the bytes after it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Lookahead {
    Free,
    Forbidden,
}

pub(super) struct StartFinder<'a, 't> {
    pub(super) tables: &'t RegexTables,
    pub(super) state: &'a mut State,
    pub(super) text: &'a Text<'a>,
    pub(super) dfas: &'a mut DfaLease<'t>,
    pub(super) lookahead: Lookahead,
}

impl StartFinder<'_, '_> {
    #[inline(always)]
    pub(super) fn take_hit(&mut self, hit: Hit) {
        match (hit.source, &self.tables.literals, &self.tables.windows) {
            (Source::Needle(needle), Some(literals), _) => {
                let len = literals.needles().get(needle as usize).len();
                for owner in literals.owners(needle as usize) {
                    self.take_literal(owner, hit.end - len as u64..hit.end);
                }
            }
            (Source::Bucket(bucket), _, Some(windows)) => {
                for regex in windows.regexes(bucket as usize, hit, *self.text) {
                    let len = self.tables.rules[regex as usize].placement.len;
                    self.name_starts(regex, len as u64, hit.end, hit.last_end);
                }
            }
            _ => unreachable!("a hit comes from an index that exists"),
        }
    }

    #[inline(always)]
    fn take_literal(&mut self, owner: &Owner, Range { start, end }: Range<u64>) {
        if start < self.state.floor || !owner.accepts_case(self.text, start..end) {
            return;
        }
        match owner.role {
            Role::Inner => {}
            Role::Prefix { before } if self.holds(start, before) == Some(false) => return,
            Role::Prefix { .. } => {}
            Role::Whole { before, after } => {
                let at_start = self.holds(start, before);
                if at_start == Some(false) {
                    return;
                }
                let at_end = self.holds(end, after);
                if at_end == Some(false) || start < self.state.match_ends.get(owner.regex) {
                    return;
                }
                // A plain string needs no DFA, unless it must wait for something.
                if at_start.and(at_end).is_some() && self.state.run_of(owner.regex).is_none() {
                    let run = Run::settled_at(owner.regex, Span { start, end });
                    return self.state.runs.push(run);
                }
            }
        }
        self.name_starts(owner.regex, end - start, end, end);
    }

    /// `None` if bytes to come will decide.
    #[inline(always)]
    fn holds(&self, at: u64, looks: LookSet) -> Option<bool> {
        self.text
            .looks_at(at, looks)
            .map(|holding| holding == looks)
    }

    /// Has a regex tried at each start from which its factor, of `len` bytes here, could end from
    /// `end` to `last_end`.
    ///
    /// A later hit never needs an earlier start than this one names: that start would be too far
    /// back, or behind the same byte that cannot come before the factor.
    #[inline]
    fn name_starts(&mut self, regex: u32, len: u64, end: u64, last_end: u64) {
        let placement = &self.tables.rules[regex as usize].placement;
        let run = self.state.run_of(regex);
        let lowest = (self.state.first_new_start(regex, run))
            .max(end.saturating_sub(placement.reach.max as u64));
        let until = (last_end + 1).saturating_sub(placement.reach.min as u64);
        if lowest >= until {
            return;
        }
        // One try at the rest of the regex can save one at each start.
        if placement.has_many_starts()
            && placement.term.is_some()
            && self.lookahead == Lookahead::Free
            && run.is_none()
            && last_end == end
            && self
                .dfas
                .with_part(regex, Part::Suffix, self.text, |suffix| {
                    suffix.fails_within(end - len, LOOKAHEAD)
                })
        {
            return;
        }
        let mut first = lowest.max(end.saturating_sub(placement.len as u64));
        while first > lowest && placement.before.contains(self.text.byte(first - 1)) {
            first -= 1;
        }
        match run {
            _ if first >= until => {}
            Some(run) => self.state.runs[run].add_starts(first..until),
            None => self.state.runs.push(Run::new(regex, first..until)),
        }
    }
}
