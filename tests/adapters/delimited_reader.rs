//! One interface to `stream::Delimited` and `io::Delimited`, so that a test can drive both.

use std::io::{self, Read};

use bytes::Bytes;
use straddle::{Match, MatchKind, Pattern, stream};
use tokio::io::AsyncReadExt;

use crate::script::{Script, impatiently};

pub type Blocking = straddle::io::Delimited<Script>;
pub type Async = stream::Delimited<Script>;

/// One read of a part: its bytes, and the part's delimiter afterwards.
pub type PartRead = (Vec<u8>, Option<Match>);

/// The calls of either reader. The async ones are cancelled at every `Pending`.
pub trait Reader {
    fn open(script: Script) -> Self;
    fn script(&self) -> &Script;
    fn position(&self) -> usize;
    fn set_kind(&mut self, kind: MatchKind);
    fn frame(&mut self, pattern: &Pattern, max_len: usize) -> io::Result<Option<(Bytes, Match)>>;
    fn part(&mut self, pattern: &Pattern, most: usize) -> io::Result<PartRead>;
    fn plain(&mut self, most: usize) -> io::Result<Vec<u8>>;
    fn rest(self) -> Vec<u8>;
}

fn filled(most: usize, read: impl FnOnce(&mut [u8]) -> io::Result<usize>) -> io::Result<Vec<u8>> {
    let mut buffer = vec![0; most];
    let len = read(&mut buffer)?;
    buffer.truncate(len);
    Ok(buffer)
}

impl Reader for Blocking {
    fn open(script: Script) -> Self {
        Self::new(script)
    }
    fn script(&self) -> &Script {
        self.get_ref()
    }
    fn position(&self) -> usize {
        self.offset() as usize
    }
    fn set_kind(&mut self, kind: MatchKind) {
        self.set_match_kind(kind);
    }
    fn frame(&mut self, pattern: &Pattern, max_len: usize) -> io::Result<Option<(Bytes, Match)>> {
        self.next_frame(pattern, max_len)
    }
    fn part(&mut self, pattern: &Pattern, most: usize) -> io::Result<PartRead> {
        let mut part = self.until(pattern);
        Ok((filled(most, |buf| part.read(buf))?, part.delimiter()))
    }
    fn plain(&mut self, most: usize) -> io::Result<Vec<u8>> {
        filled(most, |buf| self.read(buf))
    }
    fn rest(self) -> Vec<u8> {
        let parts = self.into_parts();
        [parts.unread.into(), parts.inner.rest()].concat()
    }
}

impl Reader for Async {
    fn open(script: Script) -> Self {
        Self::new(script)
    }
    fn script(&self) -> &Script {
        self.get_ref()
    }
    fn position(&self) -> usize {
        self.offset() as usize
    }
    fn set_kind(&mut self, kind: MatchKind) {
        self.set_match_kind(kind);
    }
    fn frame(&mut self, pattern: &Pattern, max_len: usize) -> io::Result<Option<(Bytes, Match)>> {
        impatiently(self, async |reader| {
            reader.next_frame(pattern, max_len).await
        })
    }
    fn part(&mut self, pattern: &Pattern, most: usize) -> io::Result<PartRead> {
        let mut part = self.until(pattern);
        let read = |buf: &mut [u8]| impatiently(&mut part, async |part| part.read(buf).await);
        Ok((filled(most, read)?, part.delimiter()))
    }
    fn plain(&mut self, most: usize) -> io::Result<Vec<u8>> {
        filled(most, |buf| {
            impatiently(self, async |reader| reader.read(buf).await)
        })
    }
    fn rest(self) -> Vec<u8> {
        let parts = self.into_parts();
        [parts.unread.to_vec(), parts.inner.rest()].concat()
    }
}
