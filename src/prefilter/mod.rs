//! Prefilters skip what cannot match. They name *candidates*: positions where a needle may start.
//!
//! A prefilter may name too many positions, but never too few: an engine verifies each candidate.
//! It knows nothing of streams, matches or match kinds.
//!
//! The filters are `rare_bytes/`, `shift_or`, `period`, `teddy`, `qgram` and `bloom`. Each opens with
//! its algorithm and when it is chosen. The other files are what they and the engines share. Vector
//! filters are written once, over the `Vector` trait in `simd/`. This is the crate's only `unsafe` code.
//!
//! # Adding a prefilter
//!
//! 1. Put it in a file of its own, named for its algorithm. It imports only from this folder. Vector
//!    code is one `Kernel`, which serves every back end.
//! 2. It takes a haystack and a range of positions, gives candidates, and loads nothing outside the
//!    haystack. A set's filter is sure of only eight bytes at each position. It must name a needle that
//!    the haystack's end cuts off, or a match that straddles two chunks is lost.
//! 3. Export it here. For sets, add it to the `Prefilter` enum in `engine/set/filters.rs`, and choose it
//!    in `strategy.rs`. The engine for one needle has only rare bytes, which it holds in `tables.rs`
//!    and calls in `strategy.rs` and `verify.rs`.
//! 4. Make `tests/common/cases.rs` draw needles that choose it. Give the benchmark a row where it gains
//!    at least a tenth, and one made to defeat it. Add it to the table in `docs/design.md`.

mod bloom;
mod candidate;
mod case;
#[cfg(feature = "regex")]
mod class_window;
mod compare;
mod false_positives;
mod frequency;
#[cfg(all(test, unix))]
pub(crate) mod guard;
mod period;
mod qgram;
mod queue;
mod rare_bytes;
mod shift_or;
mod simd;
mod stack_vec;
mod teddy;
mod width;
mod word;

pub(crate) use bloom::{BloomFilter, Precision};
pub(crate) use candidate::{
    BLOCK, Block, Blocks, Candidates, MOST_BLOCKS, REACH, ScanDemand, low_bits,
};
pub(crate) use case::Case;
#[cfg(feature = "regex")]
pub(crate) use class_window::{
    BUCKETS, ByteSet, ClassWindow, ClassWindowFilter, WINDOW, chance_of, window_chance,
};
pub(crate) use compare::{NeedleByte, PrefixVerifier, any_byte, common_prefix, fold_word};
pub(crate) use frequency::frequency;
pub(crate) use period::periodic_run;
pub(crate) use qgram::{Lookahead, MixedFilter, NeedleHead, QGramFilter};
pub(crate) use queue::CandidateQueue;
pub(crate) use rare_bytes::{RareBytes, RareBytesFilter};
pub(crate) use shift_or::{EdgeFilter, Lengths};
pub(crate) use simd::Backend;
pub(crate) use stack_vec::StackVec;
pub(crate) use teddy::{NeedleWindow, Teddy};
pub(crate) use width::FilterWidth;
pub(crate) use word::{WORD, WordHasher, find_in_word, first_bytes, is_run, pack, word_at};
