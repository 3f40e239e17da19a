//! The search for a set: the automaton runs wherever the filter cannot rule out a match.
//!
//! Neither ever moves back, so time is linear.

use alloc::sync::Arc;
use alloc::vec::Vec;

use super::checkpoint::Partial;
use super::finder::{Finder, Habits};
use super::report::Report;
use super::{Match, MatchKind};
use crate::pattern::{Engine, Output, ROOT, Set, State};

#[derive(Clone)]
pub(super) struct SetCursor {
    set: Arc<Set>,
    machine: Machine,
    habits: Habits,
}

#[derive(Clone)]
struct Machine {
    kind: MatchKind,
    state: State,
    /// Matches that are certain but not reported, the next one last. No byte is consumed while
    /// there are any.
    ready: Vec<Match>,
    /// The state in which `ready` was found.
    origin: State,
}

impl SetCursor {
    pub(super) fn new(set: Arc<Set>, kind: MatchKind) -> Self {
        let machine = Machine {
            kind,
            state: ROOT,
            ready: Vec::new(),
            origin: ROOT,
        };
        Self {
            set,
            machine,
            habits: Habits::new(),
        }
    }

    pub(super) fn engine(&self) -> Engine {
        Engine::Set(self.set.clone())
    }

    pub(super) fn kind(&self) -> MatchKind {
        self.machine.kind
    }

    pub(super) fn pending(&self, offset: u64) -> usize {
        let automaton = &self.set.automaton;
        automaton
            .depth(automaton.unfinished(self.machine.state))
            .max(self.unreported(offset))
    }

    fn unreported(&self, offset: u64) -> usize {
        self.machine
            .ready
            .last()
            .map_or(0, |next| offset.wrapping_sub(next.start()) as usize)
    }

    pub(super) fn partial(&self, offset: u64) -> Partial {
        let automaton = &self.set.automaton;
        let unreported = self.unreported(offset);
        let state = match unreported {
            0 => automaton.unfinished(self.machine.state),
            _ => self.machine.origin,
        };
        let needle = automaton.witness(state) as usize;
        Partial {
            needle,
            len: automaton.depth(state),
            unreported,
        }
    }

    /// Brings a fresh cursor to the state that [`partial`](Self::partial) described.
    pub(super) fn restore(&mut self, prefix: &[u8], unreported: usize, offset: u64) {
        let automaton = &self.set.automaton;
        let origin = (prefix.iter()).fold(ROOT, |state, &byte| {
            automaton.step(state, automaton.class(byte))
        });
        let mut ready = Vec::new();
        if self.machine.kind == MatchKind::Overlapping {
            let outputs = automaton
                .outputs(origin)
                .filter(|o| o.len as usize <= unreported);
            ready.extend(outputs.map(|output| ending_at(offset, output)));
            self.machine.state = origin;
        } else {
            // These kinds start afresh after a match, so searching the bytes again is enough.
            let len = if unreported == 0 {
                prefix.len()
            } else {
                unreported
            };
            let mut rest = &prefix[prefix.len() - len..];
            loop {
                let (rest_offset, mut found) = (offset.wrapping_sub(rest.len() as u64), None);
                let mut at = 0;
                self.machine.release(&mut found);
                if found.is_none() {
                    self.machine.run(
                        &self.set,
                        rest,
                        rest_offset,
                        &mut at,
                        usize::MAX / 2,
                        &mut found,
                    );
                }
                rest = &rest[at..];
                let Some(found) = found else { break };
                ready.push(found);
            }
        }
        ready.reverse();
        self.machine.ready = ready;
        self.machine.origin = origin;
    }

    pub(super) fn forget(&mut self) {
        self.machine.state = ROOT;
        self.machine.ready.clear();
    }

    /// The next match to report, given that the input ends at `offset`.
    pub(super) fn next_held(&mut self, offset: u64) -> Option<Match> {
        let machine = &mut self.machine;
        if machine.ready.is_empty() && machine.kind == MatchKind::LeftmostLongest {
            machine.settle(&self.set, offset);
        }
        machine.ready.pop()
    }

    /// Searches a chunk that starts at `offset` until `report` is full. Returns the bytes consumed.
    #[inline(never)]
    pub(super) fn search<R: Report>(&mut self, chunk: &[u8], offset: u64, report: &mut R) -> usize {
        let Self {
            set,
            machine,
            habits,
        } = self;
        let set = &**set;
        let mut finder = Finder::new(
            &set.filter,
            chunk,
            offset,
            if R::BATCHED { 4096 } else { 256 },
        );
        // Whoever can look at the state after a match must not see that the filter looked ahead.
        let lead = if R::BATCHED { 0 } else { set.filter.lead() };
        let mut at = 0;
        machine.release(report);
        while at < chunk.len() && !report.is_full() {
            // A partial match from an earlier chunk is beyond the filter's sight.
            let mut until = 0;
            if let Some(start) = at.checked_sub(set.automaton.depth(machine.state)) {
                let stretch = finder.next(habits, start, at);
                if stretch.from >= at + lead {
                    at = stretch.from - lead;
                    machine.state = ROOT;
                }
                until = stretch.until;
            }
            machine.run(set, chunk, offset, &mut at, until, report);
        }
        habits.advanced(offset, at);
        at
    }
}

impl Machine {
    /// Moves `at` on until the partial match starts at `until` or later, the chunk ends, or the
    /// report is full.
    #[inline(always)]
    fn run(
        &mut self,
        set: &Set,
        chunk: &[u8],
        offset: u64,
        at: &mut usize,
        until: usize,
        report: &mut impl Report,
    ) {
        let automaton = &set.automaton;
        let offset_of = |at: usize| offset.wrapping_add(at as u64);
        let mut state = self.state;
        if self.kind == MatchKind::LeftmostLongest {
            while let Some(&byte) = chunk.get(*at) {
                let next =
                    automaton.step_keeping(state, automaton.class(byte), set.leftmost.held(state));
                if let Some(next) = next {
                    state = next;
                    *at += 1;
                }
                if next.is_none() || automaton.is_leaf(state) {
                    self.state = state;
                    self.settle(set, offset_of(*at));
                    state = self.state;
                    self.release(report);
                    if report.is_full() {
                        break;
                    }
                }
                if *at >= until + automaton.depth(state) {
                    break;
                }
            }
        } else {
            while let Some(&byte) = chunk.get(*at) {
                state = automaton.step(state, automaton.class(byte));
                *at += 1;
                if automaton.has_outputs(state) {
                    state = self.report_outputs(set, state, offset_of(*at), report);
                    if report.is_full() {
                        break;
                    }
                }
                if *at >= until + automaton.depth(state) {
                    break;
                }
            }
        }
        self.state = state;
    }

    /// Reports the needles that end at `state`, and returns the state to go on from.
    #[inline(always)]
    fn report_outputs(
        &mut self,
        set: &Set,
        state: State,
        end: u64,
        report: &mut impl Report,
    ) -> State {
        let mut matches = set
            .automaton
            .outputs(state)
            .map(|output| ending_at(end, output));
        while let Some(found) = matches.next() {
            report.push(found);
            if self.kind == MatchKind::NonOverlapping {
                return ROOT;
            }
            if report.is_full() {
                self.ready.extend(matches);
                self.ready.reverse();
                self.origin = state;
                break;
            }
        }
        state
    }

    /// Makes the held matches ready, as the partial match that ends at `end` goes no further.
    #[inline(always)]
    fn settle(&mut self, set: &Set, end: u64) {
        let start = end.wrapping_sub(set.automaton.depth(self.state) as u64);
        for inner in set.leftmost.matches(self.state) {
            self.ready
                .push(Match::new(start, inner.len, inner.needle).shifted(inner.end.into()));
        }
        self.origin = self.state;
        self.state = set.leftmost.rest(self.state);
    }

    #[inline(always)]
    fn release(&mut self, report: &mut impl Report) {
        while !report.is_full()
            && let Some(found) = self.ready.pop()
        {
            report.push(found);
        }
    }
}

#[inline(always)]
fn ending_at(end: u64, output: Output) -> Match {
    Match::new(end, output.len, output.needle)
}
