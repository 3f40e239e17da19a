//! A lazy DFA for anchored searches, over the NFA that regex-automata compiles.
//!
//! That crate's own lazy DFA cannot serve a stream. It gives up at a Unicode `\b` beside a letter
//! beyond ASCII, it shows a match one byte late, and its states mean nothing once their cache is
//! cleared or in use by another stream. Here an assertion is a step of its own, which looks at the
//! text, and a state can be [saved](Dfa::save) as the NFA states that it stands for.

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec;
use alloc::vec::Vec;
use std::collections::HashMap;

use regex_automata::nfa::thompson::State;
use regex_automata::util::look::LookSet;
use regex_automata::util::primitives::StateID;

use super::program::{NEVER, Program};
use super::text::Text;

/// A DFA that has grown to this many bytes drops its states, and builds them again as needed.
const MOST_BYTES: usize = if cfg!(any(test, fuzzing)) {
    2 << 10
} else {
    4 << 20
};

/// The DFAs of one thread of execution are dropped when they take this many bytes in all.
const MOST_BYTES_IN_ALL: usize = 8 * MOST_BYTES;

/// The start of a state's row of transitions, with flags in the top bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct StateId(u32);

impl StateId {
    /// A match ends here.
    const MATCH: u32 = 1 << 31;
    /// No byte leads on from here.
    const LAST: u32 = 1 << 30;
    /// Assertions must be decided before the next byte.
    const LOOK: u32 = 1 << 29;
    const FLAGS: u32 = Self::MATCH | Self::LAST | Self::LOOK;

    /// A transition that has not been worked out.
    const UNKNOWN: Self = Self(u32::MAX);

    #[inline(always)]
    fn has(self, flags: u32) -> bool {
        self.0 & flags != 0
    }

    #[inline(always)]
    fn row(self) -> usize {
        (self.0 & !Self::FLAGS) as usize
    }

    /// Whether a walk that stopped here waits for the text to decide an assertion.
    pub(super) fn is_at_assertion(self) -> bool {
        self.has(Self::LOOK)
    }
}

/// A state, in a form that every DFA of the same regex understands.
///
/// It lists NFA states in order of preference, as they are just after a byte. If no assertion
/// follows, they are replaced by the states that take the next byte, so that equal states meet.
pub(super) type SavedState = Arc<[StateID]>;

struct StateInfo {
    saved: SavedState,
    /// The fewest bytes up to a match that has not been seen yet.
    distance: u32,
    /// The assertions to be decided, and the state that follows for each outcome seen so far.
    looks: LookSet,
    outcomes: Vec<(LookSet, StateId)>,
}

/// Where a walk stopped, and the end of the last match on its way.
pub(super) struct Walk {
    pub(super) state: StateId,
    pub(super) at: u64,
    pub(super) match_end: Option<u64>,
    /// The fewest bytes from there to a further match, if there can be one.
    pub(super) distance: Option<u32>,
}

pub(super) struct Dfa {
    program: Arc<Program>,
    classes: [u8; 256],
    /// A row has two to the power of this many transitions.
    row_bits: u32,
    transitions: Vec<StateId>,
    states: Vec<StateInfo>,
    ids: HashMap<SavedState, StateId>,
    start: StateId,
    /// The memory that the states take.
    bytes: usize,
    /// A bit for each NFA state, for [`closure`](Self::closure).
    visited: Vec<u64>,
}

impl Dfa {
    fn new(program: Arc<Program>) -> Self {
        let classes = program.nfa.byte_classes();
        Self {
            classes: core::array::from_fn(|byte| classes.get(byte as u8)),
            row_bits: classes.stride2() as u32,
            transitions: Vec::new(),
            states: Vec::new(),
            ids: HashMap::new(),
            start: StateId::UNKNOWN,
            bytes: 0,
            visited: vec![0; program.distances.len().div_ceil(64)],
            program,
        }
    }

    #[inline(always)]
    pub(super) fn start(&mut self) -> StateId {
        if self.start == StateId::UNKNOWN {
            self.start = self.state_after(&[self.program.nfa.start_anchored()]);
        }
        self.start
    }

    /// Any walk may renumber the states, so one that must outlast a walk is saved.
    #[inline]
    pub(super) fn save(&self, state: StateId) -> &SavedState {
        &self.info(state).saved
    }

    /// The number of a saved state, which is most often still `hint`.
    #[inline]
    pub(super) fn load(&mut self, saved: &SavedState, hint: StateId) -> StateId {
        match self.states.get(hint.row() >> self.row_bits) {
            Some(info) if Arc::ptr_eq(&info.saved, saved) => hint,
            _ => self.state_after(saved),
        }
    }

    /// Goes on from `at` up to `to`. It stops early where no match can follow, and at an assertion
    /// that the text cannot decide yet.
    #[inline]
    pub(super) fn walk(
        &mut self,
        text: &Text<'_>,
        mut state: StateId,
        mut at: u64,
        to: u64,
    ) -> Walk {
        let mut match_end = None;
        loop {
            if state.has(StateId::LOOK) {
                match text.looks_at(at, self.info(state).looks) {
                    Some(holding) => state = self.decide(state, holding),
                    None => {
                        return Walk {
                            distance: self.distance_while_undecided(state, text, at),
                            state,
                            at,
                            match_end,
                        };
                    }
                }
            }
            if state.has(StateId::MATCH) {
                match_end = Some(at);
            }
            if state.has(StateId::LAST) || at >= to {
                break;
            }
            for &byte in text.piece(at, to) {
                let class = usize::from(self.classes[usize::from(byte)]);
                let next = self.transitions[state.row() + class];
                at += 1;
                if next.has(StateId::LAST | StateId::LOOK) {
                    state = match next {
                        StateId::UNKNOWN => self.add_transition(state, byte),
                        _ => next,
                    };
                    break;
                }
                state = next;
                if state.has(StateId::MATCH) {
                    match_end = Some(at);
                }
            }
        }
        Walk {
            distance: (!state.has(StateId::LAST)).then(|| self.info(state).distance),
            state,
            at,
            match_end,
        }
    }

    /// How many starts just after the first of `bytes` need no try of their own. That holds for a
    /// start whose first byte leads to the state that the try from the first has reached there, as
    /// within a word for `\w+`. Only known transitions are used, so it may count too few.
    #[inline]
    pub(super) fn equivalent_starts(&self, bytes: &[u8]) -> usize {
        if self.start.has(StateId::LOOK) {
            return 0;
        }
        let step = |state: StateId, byte: u8| {
            self.transitions[state.row() + usize::from(self.classes[usize::from(byte)])]
        };
        let mut state = self.start;
        let is_equivalent = |&&byte: &&u8| {
            state = step(state, byte);
            state == step(self.start, byte) && !state.has(StateId::FLAGS)
        };
        bytes
            .iter()
            .take_while(is_equivalent)
            .count()
            .saturating_sub(1)
    }

    #[inline(always)]
    fn info(&self, state: StateId) -> &StateInfo {
        &self.states[state.row() >> self.row_bits]
    }

    #[inline]
    fn decide(&mut self, state: StateId, holding: LookSet) -> StateId {
        let outcomes = &self.info(state).outcomes;
        match outcomes.iter().find(|(looks, _)| *looks == holding) {
            Some(&(_, next)) => next,
            None => self.add_outcome(state, holding),
        }
    }

    /// The distance to a match from assertions that the text cannot decide yet. It leaves out what
    /// is ruled out already: by an assertion that cannot hold, or by the next character's first byte.
    #[cold]
    fn distance_while_undecided(
        &mut self,
        state: StateId,
        text: &Text<'_>,
        at: u64,
    ) -> Option<u32> {
        let saved = self.save(state).clone();
        let possible = text.look_bounds(at, self.info(state).looks).possible;
        let (reached, _) = self.closure(&saved, possible);
        let program = &self.program;
        let is_open = |&id: &StateID| {
            at == text.end() || program.is_match(id) || program.step(id, text.byte(at)).is_some()
        };
        let open = reached.into_iter().filter(is_open);
        open.map(|id| program.distances[id]).min()
    }

    #[cold]
    fn add_outcome(&mut self, state: StateId, holding: LookSet) -> StateId {
        let saved = self.save(state).clone();
        let (reached, _) = self.closure(&saved, holding);
        let next = self.intern(&reached, LookSet::empty());
        (self.states[state.row() >> self.row_bits].outcomes).push((holding, next));
        next
    }

    #[cold]
    fn add_transition(&mut self, mut state: StateId, byte: u8) -> StateId {
        let saved = self.save(state).clone();
        if self.bytes > MOST_BYTES {
            self.transitions.clear();
            self.states.clear();
            self.ids.clear();
            self.start = StateId::UNKNOWN;
            self.bytes = 0;
            state = self.state_after(&saved);
        }
        let after: Vec<StateID> = saved
            .iter()
            .filter_map(|&id| self.program.step(id, byte))
            .collect();
        let next = self.state_after(&after);
        self.transitions[state.row() + usize::from(self.classes[usize::from(byte)])] = next;
        next
    }

    /// The state for these NFA states and all that they lead to without a byte.
    fn state_after(&mut self, seeds: &[StateID]) -> StateId {
        let (reached, looks) = self.closure(seeds, LookSet::full());
        if looks.is_empty() {
            self.intern(&reached, looks)
        } else {
            self.intern(seeds, looks)
        }
    }

    /// Follows the steps that take no byte, in order of preference, through the assertions that are
    /// `holding`. Returns the states that take a byte or match, and the assertions that it met.
    fn closure(&mut self, seeds: &[StateID], holding: LookSet) -> (Vec<StateID>, LookSet) {
        let mut stack: Vec<StateID> = seeds.iter().rev().copied().collect();
        let mut reached = Vec::new();
        let mut seen = Vec::new();
        let mut met = LookSet::empty();
        let mut has_matched = false;
        while let Some(id) = stack.pop() {
            let word = id.as_usize() / 64;
            let bit = 1 << (id.as_usize() % 64);
            if self.visited[word] & bit != 0 || self.program.distances[id] == NEVER {
                continue;
            }
            self.visited[word] |= bit;
            seen.push(word);
            match self.program.nfa.state(id) {
                State::Union { alternates } => stack.extend(alternates.iter().rev()),
                State::BinaryUnion { alt1, alt2 } => stack.extend([alt2, alt1]),
                State::Capture { next, .. } => stack.push(*next),
                State::Look { look, next } => {
                    met = met.insert(*look);
                    stack.extend(holding.contains(*look).then_some(next));
                }
                // A match beats every state after it. But if it came through an assertion, those
                // states may yet count, and so may the assertions among them.
                State::Match { .. } if met.is_empty() => {
                    reached.push(id);
                    break;
                }
                _ if has_matched => {}
                state => {
                    has_matched = matches!(state, State::Match { .. });
                    reached.push(id);
                }
            }
        }
        seen.into_iter().for_each(|word| self.visited[word] = 0);
        (reached, met)
    }

    fn intern(&mut self, nfa_states: &[StateID], looks: LookSet) -> StateId {
        if let Some(&id) = self.ids.get(nfa_states) {
            return id;
        }
        let is_match = |id: StateID| self.program.is_match(id);
        let ahead = (nfa_states.iter()).filter(|&&id| !looks.is_empty() || !is_match(id));
        let distance = ahead.map(|&id| self.program.distances[id]).min();

        let mut id = StateId(self.transitions.len() as u32);
        if !looks.is_empty() {
            id.0 |= StateId::LOOK;
        } else if nfa_states.last().is_some_and(|&last| is_match(last)) {
            id.0 |= StateId::MATCH;
        }
        if distance.is_none() {
            id.0 |= StateId::LAST;
        }
        let saved = SavedState::from(nfa_states);
        let row_len = 1 << self.row_bits;
        self.transitions
            .resize(id.row() + row_len, StateId::UNKNOWN);
        self.bytes += 4 * (row_len + nfa_states.len()) + 2 * size_of::<StateInfo>();
        self.ids.insert(saved.clone(), id);
        self.states.push(StateInfo {
            saved,
            distance: distance.unwrap_or(NEVER),
            looks,
            outcomes: Vec::new(),
        });
        id
    }
}

/// The DFAs that one thread of execution has built. They belong to the pattern, not to a stream,
/// so that an idle stream is small.
#[derive(Default)]
pub(super) struct Dfas {
    slots: Vec<Option<Box<Dfa>>>,
    bytes: usize,
}

impl Dfas {
    /// Lends `work` the DFA in a slot, which is first made from `program` if it is not there.
    #[inline(always)]
    pub(super) fn with<R>(
        &mut self,
        slot: usize,
        program: impl FnOnce() -> Arc<Program>,
        work: impl FnOnce(&mut Dfa) -> R,
    ) -> R {
        if self.bytes > MOST_BYTES_IN_ALL {
            *self = Self::default();
        }
        if self.slots.len() <= slot {
            self.slots.resize_with(slot + 1, || None);
        }
        let dfa = self.slots[slot].get_or_insert_with(|| Box::new(Dfa::new(program())));
        let other_bytes = self.bytes - dfa.bytes;
        let result = work(dfa);
        self.bytes = other_bytes + dfa.bytes;
        result
    }
}
