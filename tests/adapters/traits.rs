//! Traits that users rely on, checked at compile time.

use std::error::Error;
use std::fmt::Debug;
use std::fs::File;

use bytes::Bytes;
use straddle::codec::{DelimiterCodec, Frame, MatchCodec};
use straddle::stream::{self, ReplaceParts, ReplaceReader, ReplaceWriter, SplitParts, Tap};
use straddle::{EndOfInput, Match, Piece, Replacer, ReplacerError, ScanParts, Splitter};

const fn portable<T: Debug + Send + Sync + Unpin + 'static>() {}
const fn cloneable<T: Clone>() {}
const fn error<T: Error + Send + Sync + 'static>() {}

type Values = (
    Splitter,
    Piece,
    Replacer,
    EndOfInput,
    MatchCodec,
    DelimiterCodec,
    Frame,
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
    error::<ReplacerError>();
};
