//! The tables for a set of needles.

use super::automaton::Automaton;
use super::leftmost::Leftmost;
use super::needles::{Needles, Timing};
use crate::skip::{Backend, SetFilter};

pub(crate) struct Set {
    pub(super) source: Needles,
    pub(crate) automaton: Automaton,
    pub(crate) leftmost: Leftmost,
    pub(crate) filter: SetFilter,
}

impl Set {
    pub(super) fn new(source: Needles, timing: Timing, backend: Backend) -> Self {
        let filter = SetFilter::new(source.iter().collect(), source.case(), backend);
        let automaton = Automaton::new(&source, timing);
        let leftmost = Leftmost::new(&automaton);
        Self {
            source,
            automaton,
            leftmost,
            filter,
        }
    }
}
