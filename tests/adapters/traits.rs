//! Traits that users rely on, checked at compile time.

use std::error::Error;
use std::fmt::Debug;
use std::fs::File;
use std::panic::{RefUnwindSafe, UnwindSafe};

use bytes::Bytes;
use straddle::codec::{DelimiterCodec, Frame, MatchCodec};
use straddle::stream::{self, ReplaceParts, ReplaceReader, ReplaceWriter, SplitParts, Tap};
use straddle::{
    EndOfInput, Excerpt, Excerpter, Match, Pattern, Piece, Replacer, ReplacerError, ScanParts,
    Splitter, TextPiece, TextSplitter, io,
};

const fn portable<T: Debug + Send + Sync + Unpin + 'static>() {}
const fn cloneable<T: Clone>() {}
const fn unwind_safe<T: UnwindSafe + RefUnwindSafe>() {}
const fn error<T: Error + Send + Sync + 'static>() {}

type Values = (
    Splitter,
    Piece,
    Replacer,
    EndOfInput,
    MatchCodec,
    DelimiterCodec,
    Frame,
    (Excerpter, Excerpt, TextSplitter, TextPiece),
);

const _: () = {
    portable::<Values>();
    cloneable::<Values>();
    portable::<(
        straddle::io::Scan<File>,
        stream::Scan<File>,
        stream::ScanFile,
    )>();
    portable::<(stream::ScanChunks<File, Bytes>, stream::Split<File>)>();
    portable::<(
        Tap<File, fn(Match)>,
        ReplaceReader<File>,
        ReplaceWriter<File>,
    )>();
    portable::<(ScanParts<File>, SplitParts<File>, ReplaceParts<File>)>();
    portable::<(
        io::Delimited<File>,
        io::Part<'static, File>,
        io::DelimitedParts<File>,
    )>();
    portable::<(io::ReplaceReader<File>, io::ReplaceWriter<File>)>();
    portable::<(
        stream::Delimited<File>,
        stream::Part<'static, File>,
        stream::Excerpts<File>,
    )>();
    portable::<(stream::Replace<File>, stream::SplitText<File>)>();
    unwind_safe::<(
        Values,
        stream::ScanFile,
        stream::Split<File>,
        ReplaceReader<File>,
    )>();
    unwind_safe::<stream::Replace<File>>();
    #[cfg(feature = "http")]
    portable::<straddle::body::Replace<File>>();
    error::<ReplacerError>();
};

#[test]
fn a_frame_can_be_awaited_in_a_spawned_task() {
    fn sendable(_: impl Future + Send) {}
    sendable(stream::Delimited::new(tokio::io::empty()).next_frame(&Pattern::new("a").unwrap(), 1));
}
