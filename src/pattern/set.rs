//! The tables for a set of needles.

use super::automaton::Automaton;
use super::leftmost::Leftmost;
use super::needles::{Needles, Timing};
use super::shortcuts::Shortcuts;
use crate::prefilter::{Backend, SetFilter};

pub(crate) struct Set {
    pub(super) source: Needles,
    pub(crate) automaton: Automaton,
    pub(crate) leftmost: Leftmost,
    pub(crate) shortcuts: Shortcuts,
    pub(crate) filter: SetFilter,
    /// How many steps from the root are taken without a look at where they lead. No match is that
    /// short, and a false candidate costs no more than a chunk's end does.
    pub(crate) blind_steps: usize,
}

impl Set {
    pub(super) fn new(source: Needles, timing: Timing, backend: Backend) -> Self {
        let filter = SetFilter::new(source.iter().collect(), source.case(), backend);
        let automaton = Automaton::new(&source, timing);
        let leftmost = Leftmost::new(&automaton);
        Self {
            shortcuts: Shortcuts::new(&source, &automaton),
            blind_steps: source.shortest().min(filter.reach()) - 1,
            source,
            automaton,
            leftmost,
            filter,
        }
    }
}
