//! The bytes that a search can see: those held from earlier chunks, and then the chunk.
//!
//! A *position* counts bytes since the cursor last started afresh. Unlike an offset it never wraps.

use alloc::vec::Vec;

use regex_automata::util::look::{Look, LookMatcher, LookSet};

/// An assertion looks at one character to each side, which is at most this many bytes.
pub(super) const CONTEXT: usize = 4;

/// A copy of a fixed size is quicker than one of just the bytes that are needed.
const SHORT_TAIL: usize = 32;

/// What may follow a position: one of each kind that some assertion tells apart. The first
/// [`BEYOND_ASCII`] are what a character that has only begun may turn out to be.
const NEXT_CHARACTERS: [&[u8]; 7] = [
    "é".as_bytes(),
    "×".as_bytes(),
    b"\xFF",
    b"a",
    b"\n",
    b"\r",
    b"",
];
const BEYOND_ASCII: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Input {
    MayGoOn,
    Ended,
}

/// The assertions that hold at a position whatever follows, and those that may.
pub(super) struct LookBounds {
    certain: LookSet,
    pub(super) possible: LookSet,
}

#[derive(Clone, Copy)]
pub(super) struct Text<'a> {
    pub(super) held: &'a [u8],
    pub(super) chunk: &'a [u8],
    /// The position of the chunk's first byte.
    pub(super) chunk_start: u64,
    pub(super) input: Input,
}

impl<'a> Text<'a> {
    #[inline(always)]
    pub(super) fn start(&self) -> u64 {
        self.chunk_start - self.held.len() as u64
    }

    #[inline(always)]
    pub(super) fn end(&self) -> u64 {
        self.chunk_start + self.chunk.len() as u64
    }

    #[inline(always)]
    pub(super) fn byte(&self, at: u64) -> u8 {
        match at.checked_sub(self.chunk_start) {
            Some(index) => self.chunk[index as usize],
            None => self.held[(at - self.start()) as usize],
        }
    }

    /// The bytes from `from` up to `to` or to the chunk's start, whichever comes first.
    #[inline(always)]
    pub(super) fn piece(&self, from: u64, to: u64) -> &'a [u8] {
        if from >= self.chunk_start {
            return &self.chunk
                [(from - self.chunk_start) as usize..(to - self.chunk_start) as usize];
        }
        let start = self.start();
        &self.held[(from - start) as usize..(to.min(self.chunk_start) - start) as usize]
    }

    /// The `N` bytes before `end`, with zeros for any that are no longer held.
    #[inline(always)]
    pub(super) fn bytes_before<const N: usize>(&self, end: u64) -> [u8; N] {
        let side = match end.checked_sub(self.chunk_start) {
            Some(0) => self.held,
            Some(len) => &self.chunk[..len as usize],
            None => &[],
        };
        match side.last_chunk() {
            Some(&bytes) => bytes,
            None => core::array::from_fn(|index| match end.checked_sub((N - index) as u64) {
                Some(at) if at >= self.start() => self.byte(at),
                _ => 0,
            }),
        }
    }

    /// Which of the `wanted` assertions hold at a position. `None` if bytes to come will decide.
    #[inline]
    pub(super) fn looks_at(&self, at: u64, wanted: LookSet) -> Option<LookSet> {
        if wanted.is_empty() {
            return Some(wanted);
        }
        if at >= self.chunk_start + CONTEXT as u64 && at + CONTEXT as u64 <= self.end() {
            return Some(holding(
                wanted,
                self.chunk,
                (at - self.chunk_start) as usize,
            ));
        }
        let bounds = self.look_bounds(at, wanted);
        (bounds.certain == bounds.possible).then_some(bounds.certain)
    }

    pub(super) fn look_bounds(&self, at: u64, wanted: LookSet) -> LookBounds {
        let from = at.saturating_sub(CONTEXT as u64).max(self.start());
        let to = self.end().min(at + CONTEXT as u64);
        let mut window = [0; 2 * CONTEXT];
        for (byte, position) in window.iter_mut().zip(from..to) {
            *byte = self.byte(position);
        }
        let index = (at - from) as usize;
        let len = (to - from) as usize;
        let so_far = holding(wanted, &window[..len], index);
        let mut bounds = LookBounds {
            certain: so_far,
            possible: so_far,
        };
        if self.input == Input::Ended {
            return bounds;
        }
        let is_cut_short = || {
            str::from_utf8(&window[index..len])
                .is_err_and(|error| error.valid_up_to() == 0 && error.error_len().is_none())
        };
        let possible: &[&[u8]] = if at == to {
            &NEXT_CHARACTERS
        } else if wanted.contains_word_unicode() && is_cut_short() {
            &NEXT_CHARACTERS[..BEYOND_ASCII]
        } else {
            return bounds;
        };
        for next in possible {
            window[index..][..next.len()].copy_from_slice(next);
            let outcome = holding(wanted, &window[..index + next.len()], index);
            bounds.certain = bounds.certain.intersect(outcome);
            bounds.possible = bounds.possible.union(outcome);
        }
        bounds
    }
}

#[inline]
fn holding(wanted: LookSet, haystack: &[u8], at: usize) -> LookSet {
    let matcher = LookMatcher::new();
    let holds = |&look: &Look| matcher.matches(look, haystack, at);
    (wanted.iter().filter(holds)).fold(LookSet::empty(), LookSet::insert)
}

/// The stream's last bytes.
#[derive(Clone, Default)]
pub(super) struct Held(Vec<u8>);

impl Held {
    #[inline(always)]
    pub(super) fn bytes(&self) -> &[u8] {
        &self.0
    }

    /// These bytes, and then a chunk that begins at `chunk_start`.
    #[inline(always)]
    pub(super) fn with<'a>(&'a self, chunk: &'a [u8], chunk_start: u64, input: Input) -> Text<'a> {
        Text {
            held: &self.0,
            chunk,
            chunk_start,
            input,
        }
    }

    /// Adds the bytes that were consumed, and keeps at least the last `needed` of all.
    #[inline(always)]
    pub(super) fn push(&mut self, consumed: &[u8], needed: usize) {
        match consumed.last_chunk::<SHORT_TAIL>() {
            Some(tail) if needed <= SHORT_TAIL && self.0.len() == SHORT_TAIL => {
                self.0.copy_from_slice(tail);
            }
            _ => self.push_any(consumed, needed.max(SHORT_TAIL)),
        }
    }

    /// Stale bytes and spare room come to at most about an eighth of the needed bytes. So an idle
    /// stream is small, and each byte is still moved only a bounded number of times.
    fn push_any(&mut self, consumed: &[u8], needed: usize) {
        let slack = needed / 16 + 2 * SHORT_TAIL;
        let consumed = &consumed[consumed.len().saturating_sub(needed)..];
        let stale = (self.0.len() + consumed.len()).saturating_sub(needed);
        if stale > slack || consumed.len() == needed {
            self.0.drain(..stale);
        }
        if self.0.len() + consumed.len() > self.0.capacity() {
            self.0.reserve_exact(consumed.len() + slack);
        }
        self.0.extend_from_slice(consumed);
        if self.0.capacity() > needed + 2 * slack {
            self.0.shrink_to(needed + slack);
        }
    }

    pub(super) fn replace(&mut self, bytes: &[u8]) {
        self.0.clear();
        self.0.shrink_to(bytes.len() + 8 * SHORT_TAIL);
        self.0.extend_from_slice(bytes);
    }
}
