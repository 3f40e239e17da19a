//! What the rewriting readers and writers share: a replacer with a bounded output buffer.

use std::fmt;
use std::vec::Vec;

use bytes::Bytes;

use super::search::STRIDE;
use crate::Replacer;

/// A rewriting reader or writer taken apart.
///
/// The rest of the rewritten stream is `output`, then what `replacer` makes of `unread` and of all
/// later input. `Debug` shows none of the bytes.
///
/// # Examples
///
/// ```
/// use straddle::{Pattern, Replacer, stream::ReplaceWriter};
/// use tokio::io::AsyncWriteExt;
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let mut writer = ReplaceWriter::new(Vec::new(), Replacer::new(&Pattern::new("cat")?, "dog"));
/// writer.write_all(b"a ca").await?;
///
/// let mut parts = writer.into_parts();
/// parts.inner.extend(parts.output);
/// parts.replacer.push(b"t", &mut parts.inner);
/// assert_eq!(parts.inner, b"a dog");
/// # Ok(())
/// # }
/// ```
#[non_exhaustive]
pub struct ReplaceParts<T> {
    /// The reader or writer.
    pub inner: T,
    /// The replacer, with the bytes that it holds back.
    pub replacer: Replacer,
    /// What is rewritten but not yet delivered.
    pub output: Bytes,
    /// What was read from `inner` but not yet given to `replacer`. A writer has none.
    pub unread: Bytes,
}

impl<T> fmt::Debug for ReplaceParts<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReplaceParts")
            .field("replacer", &self.replacer)
            .finish_non_exhaustive()
    }
}

/// A replacer, and its output until that is delivered.
pub(crate) struct Rewriter {
    pub(crate) replacer: Replacer,
    /// How much input makes about a stride of output at most, were it all matches. It is counted
    /// from a match, so a long replacement does not slow the search between matches.
    step: usize,
    output: Vec<u8>,
    delivered: usize,
}

impl Rewriter {
    pub(crate) fn new(replacer: Replacer) -> Self {
        Self {
            step: (STRIDE / replacer.max_growth()).max(1),
            replacer,
            output: Vec::new(),
            delivered: 0,
        }
    }

    /// Rewrites the front of `input`, and returns how much that was. Time and output are bounded,
    /// however long the input and the replacements are.
    pub(crate) fn push(&mut self, input: &[u8]) -> usize {
        let (input, mut taken) = (&input[..input.len().min(STRIDE)], 0);
        while taken < input.len() && self.output.len() < STRIDE {
            let rest = &input[taken..];
            taken += (self.replacer).push_front_of(rest, self.step, &mut self.output);
        }
        taken
    }

    pub(crate) fn finish(&mut self) {
        self.replacer.finish(&mut self.output);
    }

    pub(crate) fn undelivered(&self) -> &[u8] {
        &self.output[self.delivered..]
    }

    pub(crate) fn deliver(&mut self, len: usize) {
        self.delivered += len;
        if self.delivered >= self.output.len() {
            self.output.clear();
            self.delivered = 0;
        }
    }

    pub(crate) fn into_parts<T>(self, inner: T, unread: Bytes) -> ReplaceParts<T> {
        ReplaceParts {
            inner,
            output: Bytes::copy_from_slice(self.undelivered()),
            replacer: self.replacer,
            unread,
        }
    }
}
