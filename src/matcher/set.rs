//! The search for a set: the automaton runs wherever the filter cannot rule out a match.
//!
//! Neither ever moves back, so time is linear.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::iter;

use super::checkpoint::Partial;
use super::finder::{Chunk, Finder, Habits};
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
        let origin = automaton.state_after(prefix);
        let mut ready = Vec::new();
        if self.machine.kind == MatchKind::Overlapping {
            let outputs = automaton
                .outputs(origin)
                .filter(|output| output.len as usize <= unreported);
            ready.extend(outputs.map(|output| ending_at(offset, output)));
            self.machine.state = origin;
        } else {
            // These kinds start afresh after a match, so searching the bytes again is enough.
            let bytes = match unreported {
                0 => prefix,
                _ => &prefix[prefix.len() - unreported..],
            };
            let offset = offset.wrapping_sub(bytes.len() as u64);
            let mut at = 0;
            ready.extend(iter::from_fn(|| {
                let mut found = None;
                self.machine.release(&mut found);
                if found.is_none() {
                    self.machine.run(
                        &self.set,
                        Chunk { bytes, offset },
                        &mut at,
                        bytes.len() + 1,
                        &mut found,
                    );
                }
                found
            }));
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
    pub(super) fn search<R: Report>(&mut self, bytes: &[u8], offset: u64, report: &mut R) -> usize {
        let (set, machine, habits) = (&*self.set, &mut self.machine, &mut self.habits);
        let chunk = Chunk { bytes, offset };
        let mut finder = Finder::new::<R>(&set.filter, chunk);
        // Whoever can look at the state after a match must not see that the filter looked ahead.
        let lead = if R::BATCHED { 0 } else { set.filter.lead() };
        let mut at = 0;
        machine.release(report);
        while at < bytes.len() && !report.is_full() {
            // A partial match from an earlier chunk is beyond the filter's sight.
            let mut until = 0;
            if let Some(start) = at.checked_sub(set.automaton.depth(machine.state)) {
                let stretch = finder.next(habits, start, at);
                until = stretch.until;
                if stretch.from >= at + lead {
                    at = stretch.from - lead;
                    if let Some(shortcut) = set.shortcuts.find(&bytes[at..]) {
                        at += shortcut.len;
                        habits.skipped(shortcut.len);
                        machine.state =
                            machine.arrive(set, shortcut.state, chunk.offset_of(at), report);
                        if report.is_full() || at >= until + set.automaton.depth(machine.state) {
                            continue;
                        }
                    } else {
                        let blind = &bytes[at..bytes.len().min(at + set.blind_steps)];
                        machine.state = set.automaton.state_after(blind);
                        at += blind.len();
                    }
                }
            }
            machine.run(set, chunk, &mut at, until, report);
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
        chunk: Chunk<'_>,
        at: &mut usize,
        until: usize,
        report: &mut impl Report,
    ) {
        let automaton = &set.automaton;
        let mut state = self.state;
        while let Some(&byte) = chunk.bytes.get(*at) {
            let class = automaton.class(byte);
            let next = match self.kind {
                MatchKind::LeftmostLongest => {
                    automaton.step_keeping(state, class, set.leftmost.held(state))
                }
                _ => Some(automaton.step(state, class)),
            };
            *at += usize::from(next.is_some());
            state = match next {
                Some(next) => self.arrive(set, next, chunk.offset_of(*at), report),
                None => self.report_held(set, state, chunk.offset_of(*at), report),
            };
            if report.is_full() || *at >= until + automaton.depth(state) {
                break;
            }
        }
        self.state = state;
    }

    /// Reports what is certain on reaching `state`, and returns the state to go on from.
    #[inline(always)]
    fn arrive(&mut self, set: &Set, state: State, end: u64, report: &mut impl Report) -> State {
        if !set.automaton.has_outputs(state) {
            state
        } else if self.kind != MatchKind::LeftmostLongest {
            self.report_outputs(set, state, end, report)
        } else if set.automaton.is_leaf(state) {
            self.report_held(set, state, end, report)
        } else {
            state
        }
    }

    /// Reports the matches held in `state`, which goes no further, and returns the state after them.
    #[inline(always)]
    fn report_held(
        &mut self,
        set: &Set,
        state: State,
        end: u64,
        report: &mut impl Report,
    ) -> State {
        self.state = state;
        self.settle(set, end);
        self.release(report);
        self.state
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
        set.automaton.unfinished(state)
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
