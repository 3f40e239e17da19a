//! What every contender is given, and what it gives back.

use std::hint::black_box;

use bytes::BytesMut;

/// About the length of a language model's token.
pub const TOKEN: usize = 4;
pub const SMALL_WRITE: usize = 64;
pub const TCP_SEGMENT: usize = 1460;
pub const FILE_READ: usize = 64 << 10;

/// The way that chunks reach a search.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Path {
    /// Each chunk is copied into a read buffer, as `FramedRead` has it for a codec.
    Codec,
    /// Each chunk is searched where it lies.
    Feed,
}

impl Path {
    pub const ALL: [Self; 2] = [Self::Codec, Self::Feed];

    pub fn name(self) -> &'static str {
        match self {
            Self::Codec => "codec",
            Self::Feed => "feed",
        }
    }
}

#[derive(Clone, Copy)]
pub struct Chunks<'i> {
    pub input: &'i [u8],
    pub len: usize,
    pub path: Path,
}

impl Chunks<'_> {
    /// A buffer that holds any chunk, and is no smaller than `FramedRead`'s.
    pub fn read_buffer(self) -> BytesMut {
        // On some CPUs a long copy is ten times slower if both sides have nearly the same place in
        // their pages. The extra kibibyte puts a second buffer at another place.
        let allocate = || BytesMut::with_capacity(self.len.max(8 << 10) + 1024);
        let first = allocate();
        match first
            .as_ptr()
            .addr()
            .wrapping_sub(self.input.as_ptr().addr())
            % 4096
        {
            256..3840 => first,
            _ => allocate(),
        }
    }

    /// Gives a peer each chunk, at the same cost in copying as straddle has on this path.
    #[inline(always)]
    pub fn for_each(self, mut search: impl FnMut(&[u8])) {
        if self.path == Path::Feed {
            for chunk in self.input.chunks(self.len) {
                search(chunk);
            }
            return;
        }
        let mut buffer = self.read_buffer();
        // Once the buffer has escaped, the compiler cannot leave out the copies.
        black_box(buffer.as_mut_ptr());
        for chunk in self.input.chunks(self.len) {
            buffer.extend_from_slice(chunk);
            search(&buffer);
            buffer.clear();
        }
    }
}

/// A contender, with its needles compiled so that no building is timed.
pub trait Searcher {
    /// Searches one stream, and delivers each match's end and needle.
    fn search(&self, chunks: Chunks) -> Tally;
}

/// Sums up a search's matches, to compare answers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub count: u64,
    sum_of_ends: u64,
    sum_of_needles: usize,
}

impl Tally {
    #[inline(always)]
    pub fn add(&mut self, end: u64, needle: usize) {
        self.count += 1;
        // The shift keeps the compiler from summing a run of matches in one step.
        self.sum_of_ends += end ^ end >> 3;
        self.sum_of_needles += needle;
    }

    /// For a comparison with a peer that cannot tell which needle matched.
    pub fn without_needles(self) -> Self {
        Self {
            sum_of_needles: 0,
            ..self
        }
    }
}
