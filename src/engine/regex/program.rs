//! One regex, compiled to an NFA by regex-automata.

use alloc::collections::VecDeque;
use alloc::vec;
use alloc::vec::Vec;

use regex_automata::nfa::thompson::{self, NFA, State, WhichCaptures};
use regex_automata::util::primitives::StateID;
use regex_syntax::hir::Hir;

/// The distance of a state that leads to no match.
pub(super) const NEVER: u32 = u32::MAX;

pub(super) struct Program {
    pub(super) nfa: NFA,
    /// For each NFA state, the fewest bytes from it to a match, if every assertion holds.
    pub(super) distances: Vec<u32>,
}

impl Program {
    pub(super) fn new(hir: &Hir) -> Self {
        let config = thompson::Config::new()
            .utf8(false)
            .which_captures(WhichCaptures::None);
        let nfa = (thompson::Compiler::new()
            .configure(config)
            .build_from_hir(hir))
        .expect("the size was checked when the pattern was built");
        let distances = distances_to_match(&nfa);
        Self { nfa, distances }
    }

    pub(super) fn is_match(&self, id: StateID) -> bool {
        matches!(self.nfa.state(id), State::Match { .. })
    }

    /// Where a byte leads from a state, if the state takes it.
    pub(super) fn step(&self, id: StateID, byte: u8) -> Option<StateID> {
        match self.nfa.state(id) {
            State::ByteRange { trans } => trans.matches_byte(byte).then_some(trans.next),
            State::Sparse(sparse) => sparse.matches_byte(byte),
            State::Dense(dense) => dense.matches_byte(byte),
            _ => None,
        }
    }
}

/// A breadth-first search back from the match state, in which only a step over a byte counts.
fn distances_to_match(nfa: &NFA) -> Vec<u32> {
    let mut sources: Vec<Vec<usize>> = vec![Vec::new(); nfa.states().len()];
    let mut queue = VecDeque::new();
    for (index, state) in nfa.states().iter().enumerate() {
        let mut add = |next: StateID| {
            if sources[next].last() != Some(&index) {
                sources[next].push(index);
            }
        };
        match state {
            State::ByteRange { trans } => add(trans.next),
            State::Sparse(sparse) => sparse.transitions.iter().for_each(|one| add(one.next)),
            State::Dense(dense) => (0..=u8::MAX)
                .flat_map(|b| dense.matches_byte(b))
                .for_each(add),
            State::Look { next, .. } | State::Capture { next, .. } => add(*next),
            State::Union { alternates } => alternates.iter().copied().for_each(add),
            State::BinaryUnion { alt1, alt2 } => [*alt1, *alt2].into_iter().for_each(add),
            State::Match { .. } => queue.push_back((index, 0)),
            State::Fail => {}
        }
    }
    let mut distances = vec![NEVER; sources.len()];
    while let Some((index, distance)) = queue.pop_front() {
        if distances[index] != NEVER {
            continue;
        }
        distances[index] = distance;
        for &source in &sources[index] {
            if nfa.states()[source].is_epsilon() {
                queue.push_front((source, distance));
            } else {
                queue.push_back((source, distance + 1));
            }
        }
    }
    distances
}
