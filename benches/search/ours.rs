//! straddle as a contender, through its public API.

use straddle::codec::MatchCodec;
use straddle::{MatchKind, Pattern};
use tokio_util::codec::Decoder;

use crate::chunks::{Chunks, Path, Searcher, Tally};
use crate::row::{Case, Needles};

pub struct Straddle {
    pattern: Pattern,
    kind: MatchKind,
}

impl Straddle {
    pub fn new(needles: &Needles) -> Self {
        let builder = Pattern::builder()
            .ascii_case_insensitive(needles.case == Case::Folded)
            .unicode_case_insensitive(needles.case == Case::UnicodeFolded);
        Self {
            pattern: builder.build_any_of(&needles.list).unwrap(),
            kind: match needles.case {
                Case::Exact | Case::Folded => MatchKind::Overlapping,
                // The only peer, the regex crate, cannot report overlapping matches.
                Case::UnicodeFolded => MatchKind::LeftmostLongest,
            },
        }
    }

    /// Calls the codec as `FramedRead` does, with a copy in place of each read.
    #[inline(never)]
    fn decode(&self, chunks: Chunks) -> Tally {
        let (mut buffer, mut tally) = (chunks.read_buffer(), Tally::default());
        let mut codec = MatchCodec::new(self.pattern.matcher_with(self.kind));
        for chunk in chunks.input.chunks(chunks.len) {
            buffer.extend_from_slice(chunk);
            while let Some(found) = codec.decode(&mut buffer).unwrap() {
                tally.add(found.end(), found.needle());
            }
        }
        while let Some(found) = codec.decode_eof(&mut buffer).unwrap() {
            tally.add(found.end(), found.needle());
        }
        tally
    }

    #[inline(never)]
    fn feed(&self, chunks: Chunks) -> Tally {
        let (mut matcher, mut tally) = (self.pattern.matcher_with(self.kind), Tally::default());
        for chunk in chunks.input.chunks(chunks.len) {
            for found in matcher.feed(chunk) {
                tally.add(found.end(), found.needle());
            }
        }
        for found in matcher.finish() {
            tally.add(found.end(), found.needle());
        }
        tally
    }
}

impl Searcher for Straddle {
    fn search(&self, chunks: Chunks) -> Tally {
        match chunks.path {
            Path::Codec => self.decode(chunks),
            Path::Feed => self.feed(chunks),
        }
    }
}
