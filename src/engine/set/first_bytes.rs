//! Shortcuts for small sets, by the bytes that their needles begin with.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::automaton::{Automaton, State, StateId};
use crate::prefilter::{any_byte, frequency};

/// In 1,000 bytes. With more, a branch on their absence would be mispredicted too often.
const MOST_FREQUENT: usize = 50;

fn first_bytes(automaton: &Automaton) -> impl Iterator<Item = u8> {
    (0..=u8::MAX).filter(|&byte| automaton.step(StateId::ROOT, byte) != StateId::ROOT)
}

/// The first bytes of a set in which they are rare, as with stop strings. A few bytes of input then
/// seldom hold one, and looking them up is quicker than steps, which wait for each other.
pub(super) struct RareFirstBytes(Box<[bool; 256]>);

impl RareFirstBytes {
    pub(super) fn new(automaton: &Automaton) -> Option<Self> {
        let mut is_first = Box::new([false; 256]);
        let mut frequencies = 0;
        for byte in first_bytes(automaton) {
            is_first[usize::from(byte)] = true;
            frequencies += usize::from(frequency(byte));
        }
        (frequencies <= MOST_FREQUENT).then_some(Self(is_first))
    }

    #[inline(always)]
    pub(super) fn are_absent_from(&self, bytes: &[u8]) -> bool {
        !any_byte(bytes, |byte| self.0[usize::from(byte)])
    }
}

/// The first bytes of a set that has up to three, each of which is a needle by itself, as with line
/// ends. `memchr` finds its matches, and none needs verifying.
#[derive(Clone, Copy)]
pub(super) struct Separators([u8; 3]);

impl Separators {
    pub(super) fn new(automaton: &Automaton) -> Option<Self> {
        let bytes: Vec<u8> = first_bytes(automaton).collect();
        let is_needle = |&byte: &u8| {
            let state = automaton.step(StateId::ROOT, byte);
            matches!(state.decode(), State::Match(_))
        };
        match bytes[..] {
            _ if !bytes.iter().all(is_needle) => None,
            [only] => Some(Self([only; 3])),
            [first, second] => Some(Self([first, second, second])),
            [first, second, third] => Some(Self([first, second, third])),
            _ => None,
        }
    }

    #[inline(always)]
    pub(super) fn find(self, bytes: &[u8]) -> Option<usize> {
        let Self([first, second, third]) = self;
        if second == third {
            memchr::memchr2(first, second, bytes)
        } else {
            memchr::memchr3(first, second, third, bytes)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn separators_are_needles_that_all_the_others_begin_with() {
        let find = |needles: &[&str]| {
            let (automaton, _) = Automaton::of(needles, usize::MAX);
            Separators::new(&automaton).map(|separators| separators.find(b"ab;c\r\n"))
        };
        assert_eq!(find(&["\r\n", "\n", "\r"]), Some(Some(4)));
        assert_eq!(find(&["\n", ",", ";"]), Some(Some(2)));
        assert_eq!(find(&["\r\n", "\n"]), None);
        assert_eq!(find(&["\n", ",", ";", ":"]), None);
    }
}
