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
//! | `words.rs` | the Bloom filter of grams, and the loop that looks for them |
//! | `mixed.rs` | the filter for a few short needles among many long ones |
//! | `starts.rs`, `heads.rs` | its second and third tests |
//! | `batch.rs` | runs the second over many positions at once |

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
