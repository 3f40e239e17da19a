//! Q-gram filters with sampling: Bloom filters of short pieces of the needles, the *grams*.
//!
//! If the needles are long enough, a gram of the haystack lies inside a needle that starts at any of
//! several positions, so one lookup serves them all. That number of positions is the *stride*. Where
//! a gram is found, a second Bloom filter checks each of those positions against the needles' first
//! bytes. The idea goes back to Wu and Manber (1994), and Hyperscan's FDR strides in the same way.
//!
//! They are chosen for sets that are too large for Teddy, and on CPUs without a shuffle.
//!
//! | File | Job |
//! |---|---|
//! | `uniform.rs` | the filter for needles of about one length, which stops at each gram that it finds |
//! | `mixed.rs` | the filter for a few short needles among many long ones |
//! | `batch.rs` | its tests, which take many positions at once |
//! | `words.rs`, `heads.rs` | the Bloom filters that those look things up in |

mod batch;
mod heads;
mod mixed;
mod starts;
mod uniform;
mod words;

pub(crate) use batch::Lookahead;
pub(crate) use mixed::MixedFilter;
pub(crate) use uniform::QGramFilter;
pub(crate) use words::NeedleHead;
