//! Codecs for tokio-util's [`FramedRead`](tokio_util::codec::FramedRead) and
//! [`Framed`](tokio_util::codec::Framed).
//!
//! [`MatchCodec`] reports where matches are and discards the bytes. [`DelimiterCodec`] gives the
//! bytes between them.
//!
//! # Fairness
//!
//! A decoder cannot yield to the runtime, so fairness is the reader's. Tokio's sockets and files
//! yield by themselves. On a reader that is always ready, such as a slice, a loop over the frames
//! holds its thread until the input ends; the adapters in [`stream`](crate::stream) do not.

mod cursor;
mod delimiter;
mod encoder;
mod frame;
mod matches;

pub use self::delimiter::DelimiterCodec;
pub use self::frame::Frame;
pub use self::matches::MatchCodec;
#[doc(no_inline)]
pub use crate::EndOfInput;
