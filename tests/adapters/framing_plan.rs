//! Naive framing for a codec whose delimiter and limit change. The fuzzers use this too.

use bytes::BytesMut;
use straddle::codec::DelimiterCodec;
use tokio_util::codec::Decoder;

use crate::common::naive::Naive;
use crate::oracle::{Cut, Input, certain};

/// What is set straight after an item.
#[derive(Clone, Debug)]
pub struct Change {
    pub delimiter: Option<Naive>,
    pub max_len: usize,
}

/// A codec that starts with `delimiter`, or for lines, and makes one change after each item.
#[derive(Clone, Debug)]
pub struct Plan {
    pub delimiter: Option<Naive>,
    pub max_len: usize,
    pub changes: Vec<Change>,
}

impl Plan {
    /// Each frame ends at the delimiter under which it began, however long it is.
    pub fn expected(&self, bytes: &[u8], input: Input) -> Vec<Cut> {
        let lines = Naive::new(["\n", "\r"]);
        let (mut delimiter, mut max_len) = (self.delimiter.as_ref(), self.max_len);
        let (mut cuts, mut start) = (Vec::new(), 0);
        for change in self.changes.iter().cycle() {
            let ahead = certain(delimiter.unwrap_or(&lines), &bytes[start..], input);
            let found = ahead.matches.first().map(|found| found.shifted(start));
            let data = &bytes[start..found.map_or(start + ahead.end, |found| found.start)];
            cuts.extend(match found {
                _ if data.len() > max_len => Some(Cut::TooLong(start)),
                Some(found) => Some(Cut::Complete(data.into(), found)),
                None if input == Input::Open || data.is_empty() => None,
                None => Some(Cut::Unterminated(data.into(), start)),
            });
            let Some(found) = found else { break };
            let is_crlf = delimiter.is_none() && bytes[found.start..].starts_with(b"\r\n");
            start = found.end + usize::from(is_crlf);
            delimiter = change.delimiter.as_ref().or(delimiter);
            max_len = change.max_len;
        }
        cuts
    }

    pub fn check<'a>(&self, chunkings: impl IntoIterator<Item = Vec<&'a [u8]>>) {
        let pattern = |delimiter: &Option<Naive>| delimiter.as_ref().map(Naive::pattern);
        let patterns: Vec<_> = self
            .changes
            .iter()
            .map(|change| pattern(&change.delimiter))
            .collect();
        let first = match pattern(&self.delimiter) {
            Some(delimiter) => DelimiterCodec::new(&delimiter, self.max_len),
            None => DelimiterCodec::lines(self.max_len),
        };
        for chunks in chunkings {
            let (mut codec, mut changes) =
                (first.clone(), self.changes.iter().zip(&patterns).cycle());
            let (mut seen, mut buffer, mut cuts) = (Vec::new(), BytesMut::new(), Vec::<Cut>::new());
            let reads = chunks.iter().map(|&chunk| (chunk, Input::Open));
            for (chunk, input) in reads.chain([(&[][..], Input::Ended)]) {
                seen.extend_from_slice(chunk);
                buffer.extend_from_slice(chunk);
                while let Some(frame) = match input {
                    Input::Open => codec.decode(&mut buffer).unwrap(),
                    Input::Ended => codec.decode_eof(&mut buffer).unwrap(),
                } {
                    cuts.push(frame.into());
                    let (change, pattern) = changes.next().unwrap();
                    pattern
                        .iter()
                        .for_each(|pattern| codec.set_delimiter(pattern));
                    codec.set_max_len(change.max_len);
                }
                assert_eq!(cuts, self.expected(&seen, input), "{chunks:?}");
            }
            assert!(buffer.is_empty());
        }
    }
}
