//! Compares a few of a needle's rarest bytes at every position, a register of positions at a time.
//!
//! Muła calls this "generic SIMD", and the memchr crate "packed pair". Here it takes two to six
//! bytes, and learns from false positives which ones.
//!
//! It is chosen for every single needle, and for a set whose needles all begin or all end alike.

mod choice;
mod filter;

pub(crate) use choice::RareBytes;
pub(crate) use filter::RareBytesFilter;
