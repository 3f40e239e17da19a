//! Aho-Corasick: KMP's failure function on a trie.

use alloc::vec;
use alloc::vec::Vec;

use super::classes::Classes;
use super::needles::{Needles, Timing};
use super::trie::{ROOT, State, Trie};

/// Room for full rows of transitions. The shortest prefixes get them, as the search is nearly
/// always there; more would not stay in the cache.
const DENSE_BYTES: usize = 1 << 20;

pub(crate) struct Automaton {
    classes: Classes,
    pub(super) trie: Trie,
    nodes: Vec<Node>,
    /// Entry 0 stands for none.
    outputs: Vec<Output>,
    /// A row for each state below `dense_states`, of `1 << row_shift` entries.
    dense: Vec<State>,
    dense_states: State,
    row_shift: u32,
}

#[derive(Clone, Copy, Default)]
struct Node {
    depth: u32,
    /// The longest proper suffix that is a state.
    fail: State,
    /// The longest needle that is a suffix.
    output: u32,
}

/// A needle that ends at a state. States share these in chains, which keeps memory linear.
#[derive(Clone, Copy, Default)]
pub(crate) struct Output {
    pub(crate) needle: u32,
    pub(crate) len: u32,
    /// The next shorter one.
    next: u32,
}

impl Automaton {
    pub(super) fn new(needles: &Needles, timing: Timing) -> Self {
        let classes = Classes::new(needles.bytes(), needles.case());
        let (trie, terminals) = Trie::new(needles, &classes);
        let row_len = classes.count().next_power_of_two();
        let dense_states = match timing {
            Timing::Amortised => trie.len().min(DENSE_BYTES / size_of::<State>() / row_len),
            Timing::RealTime => trie.len(),
        };
        let mut automaton = Self {
            nodes: vec![Node::default(); trie.len()],
            outputs: vec![Output::default()],
            dense: vec![ROOT; dense_states * row_len],
            dense_states: dense_states as State,
            row_shift: row_len.ilog2(),
            classes,
            trie,
        };
        // In this order, everything shorter than a state is complete before the state needs it.
        let mut terminals = terminals.into_iter().peekable();
        for state in 0..automaton.nodes.len() as State {
            let needle = terminals.next_if(|terminal| terminal.state == state);
            automaton.link_outputs(state, needle.map(|terminal| terminal.needle));
            automaton.link_children(state);
            if state < automaton.dense_states {
                automaton.fill_row(state);
            }
        }
        automaton
    }

    fn link_outputs(&mut self, state: State, needle: Option<u32>) {
        let node = self.node(state);
        let mut output = self.node(node.fail).output;
        if let Some(needle) = needle {
            self.outputs.push(Output {
                needle,
                len: node.depth,
                next: output,
            });
            output = self.outputs.len() as u32 - 1;
        }
        self.nodes[state as usize].output = output;
    }

    fn link_children(&mut self, state: State) {
        let parent = self.node(state);
        for child in self.trie.children(state) {
            let fail = match state {
                ROOT => ROOT,
                _ => self.step(parent.fail, self.trie.label(child)),
            };
            self.nodes[child as usize] = Node {
                depth: parent.depth + 1,
                fail,
                output: 0,
            };
        }
    }

    fn fill_row(&mut self, state: State) {
        let (row, fail_row) = (self.row(state), self.row(self.node(state).fail));
        self.dense
            .copy_within(fail_row..fail_row + self.classes.count(), row);
        for child in self.trie.children(state) {
            self.dense[row + usize::from(self.trie.label(child))] = child;
        }
    }

    #[inline(always)]
    fn row(&self, state: State) -> usize {
        (state as usize) << self.row_shift
    }

    #[inline(always)]
    fn node(&self, state: State) -> Node {
        self.nodes[state as usize]
    }

    #[inline(always)]
    pub(crate) fn class(&self, byte: u8) -> u8 {
        self.classes.of(byte)
    }

    /// The longest state that is a suffix of `state` followed by a byte of `class`.
    #[inline(always)]
    pub(crate) fn step(&self, state: State, class: u8) -> State {
        self.step_keeping(state, class, 0).unwrap_or(ROOT)
    }

    /// The longest state that is a suffix of `bytes`.
    #[inline(always)]
    pub(crate) fn state_after(&self, bytes: &[u8]) -> State {
        bytes
            .iter()
            .fold(ROOT, |state, &byte| self.step(state, self.class(byte)))
    }

    /// As [`step`](Self::step), unless the result would lose any of the last `keep` bytes of
    /// `state`. Giving up that early keeps a leftmost-longest search linear.
    #[inline(always)]
    pub(crate) fn step_keeping(&self, mut state: State, class: u8, keep: usize) -> Option<State> {
        while state >= self.dense_states {
            if let Some(child) = self.trie.child(state, class) {
                return Some(child);
            }
            state = self.node(state).fail;
            if keep > 0 && self.depth(state) < keep {
                return None;
            }
        }
        let next = self.dense[self.row(state) + usize::from(class)];
        (keep == 0 || self.depth(next) > keep).then_some(next)
    }

    #[inline(always)]
    pub(crate) fn depth(&self, state: State) -> usize {
        self.node(state).depth as usize
    }

    /// Whether no needle goes on from here.
    #[inline(always)]
    pub(crate) fn is_leaf(&self, state: State) -> bool {
        self.trie.children(state).is_empty()
    }

    /// The longest suffix that is a proper prefix of a needle.
    #[inline(always)]
    pub(crate) fn unfinished(&self, mut state: State) -> State {
        while self.is_leaf(state) {
            state = self.node(state).fail;
        }
        state
    }

    #[inline(always)]
    pub(crate) fn has_outputs(&self, state: State) -> bool {
        self.node(state).output != 0
    }

    /// The needles that end at a state, the longest first.
    #[inline(always)]
    pub(crate) fn outputs(&self, state: State) -> impl Iterator<Item = Output> {
        let mut index = self.node(state).output;
        core::iter::from_fn(move || {
            let output = (index != 0).then(|| self.outputs[index as usize])?;
            index = output.next;
            Some(output)
        })
    }

    /// The lowest needle that has this state as a prefix.
    pub(crate) fn witness(&self, state: State) -> u32 {
        self.trie.witness(state)
    }
}
