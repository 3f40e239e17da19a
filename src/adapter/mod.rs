//! What the blocking, codec and stream adapters share. The logic here never waits for I/O.

mod delimiter_search;
mod end_of_input;
mod frame_buffer;
mod frame_error;
mod framer;
mod read_buffer;
mod read_size;
mod rewriter;
mod scanner;
mod searches;
mod step;

pub use end_of_input::EndOfInput;
pub use framer::DelimitedParts;
pub(crate) use framer::{Framer, PartState};
pub(crate) use read_buffer::{BLOCKING_READ_SIZE, ReadBuffer, read_uninterrupted};
pub use rewriter::ReplaceParts;
pub(crate) use rewriter::{ReadRewriter, Rewriter};
pub use scanner::ScanParts;
pub(crate) use scanner::Scanner;
pub(crate) use step::{Input, StepOutcome};
#[cfg(feature = "tokio")]
pub(crate) use {
    delimiter_search::DelimiterSearch, frame_error::FrameError, read_size::ReadSize, step::step_len,
};
