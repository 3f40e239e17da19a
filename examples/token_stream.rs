//! Shows a language model's reply as its tokens come. What lies between `<think>` and `</think>` is
//! hidden, and the reply ends at a stop string, however the tokens cut them.
//!
//! Run it with `cargo run --example token_stream`.

use std::io::{self, Write};
use std::pin::pin;
use std::time::Duration;

use futures::{Stream, StreamExt, TryStreamExt};
use straddle::{Pattern, TextPiece, TextSplitter, stream};

const OPEN: &str = "<think>";
const CLOSE: &str = "</think>";
const STOP: &str = "\nUser:";

#[tokio::main]
async fn main() -> io::Result<()> {
    let splitter = TextSplitter::new(&Pattern::any_of([OPEN, CLOSE, STOP])?)?;
    let mut pieces = pin!(stream::split_text(model(), splitter));

    let mut is_hidden = false;
    while let Some(piece) = pieces.try_next().await? {
        match piece {
            TextPiece::Text(_) if is_hidden => {}
            TextPiece::Text(text) => {
                print!("{text}");
                io::stdout().flush()?;
            }
            TextPiece::Match(_, marker) if marker == STOP => break,
            TextPiece::Match(_, tag) => is_hidden = tag == OPEN,
        }
    }
    println!();
    Ok(())
}

/// Stands in for a model's API.
fn model() -> impl Stream<Item = io::Result<String>> {
    let reply = "<th|ink>They| ask about 2| and 3.</|think|>Bien| sûr|: 2 <| 3.|\n|Us|er|: and| 4?";
    futures::stream::iter(reply.split('|')).then(async |token| {
        tokio::time::sleep(Duration::from_millis(40)).await;
        Ok(token.to_owned())
    })
}
