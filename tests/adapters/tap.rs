//! `Tap`.

use std::cell::RefCell;
use std::io::{ErrorKind, IoSlice};

use futures::FutureExt;
use proptest::prelude::*;
use straddle::stream::Tap;
use straddle::{EndOfInput, MatchKind, Pattern};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::chunkings::large_case;
use crate::common::check::KINDS;
use crate::common::naive::Found;
use crate::common::seeded;
use crate::script::{Event, Script, Sink, data, impatiently};

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn bytes_pass_unchanged_and_the_naive_matches_are_reported(seed: u64) {
        let (mut cases, naive, input) = large_case(seed, 1500);
        let (kind, script) = (cases.pick(&KINDS), Script::halting(&mut cases, &input));
        let (mut found, mut passed) = (Vec::new(), vec![0; input.len()]);
        let matcher = naive.pattern().matcher_with(kind);
        let mut tap = Tap::new(script, matcher, |each| found.push(Found::from(each)));
        // `read_exact` reads into a buffer that is already partly filled.
        futures::executor::block_on(tap.read_exact(&mut passed)).unwrap();
        prop_assert_eq!(impatiently(&mut tap, async |tap| tap.read(&mut [0]).await).unwrap(), 0);
        prop_assert_eq!(found, naive.matches(&input, kind));
        prop_assert_eq!(passed, input);
    }
}

#[test]
fn only_a_final_end_releases_a_held_match() {
    let pattern = Pattern::any_of(["stop", "stopped"]).unwrap();
    for (end, released) in [(EndOfInput::Final, 1), (EndOfInput::Pause, 0)] {
        let script = Script::new([data("stop"), Event::Fail(ErrorKind::TimedOut), data("p")]);
        let (matcher, found) = (
            pattern.matcher_with(MatchKind::LeftmostLongest),
            RefCell::new(0),
        );
        let mut tap = Tap::new(script, matcher, |_| *found.borrow_mut() += 1).end_of_input(end);
        let mut read = |room| tap.read(&mut vec![0; room]).now_or_never().unwrap().ok();
        assert_eq!(
            [read(9), read(9), read(0), read(9)],
            [Some(4), None, Some(0), Some(1)]
        );
        assert_eq!(*found.borrow(), 0);
        assert_eq!(read(9), Some(0));
        assert_eq!(*found.borrow(), released);
    }
}

#[test]
fn matches_that_a_checkpoint_owes_need_no_bytes() {
    let mut matcher = Pattern::any_of(["she", "he"]).unwrap().matcher();
    matcher.next_match(&mut &b"she"[..]).unwrap();
    let mut starts = Vec::new();
    let mut tap = Tap::new(Script::new([Event::Pending]), matcher, |found| {
        starts.push(found.start())
    });
    assert!(tap.read(&mut [0]).now_or_never().is_none());
    assert_eq!(starts, [1]);
}

#[tokio::test]
async fn writes_pass_through_unsearched() {
    let pattern = Pattern::new("a").unwrap();
    let mut tap = Tap::new(Sink::default(), &pattern, |found| panic!("{found:?}"));
    tap.write_all(b"ab").await.unwrap();
    assert_eq!(tap.write_vectored(&[IoSlice::new(b"ca")]).await.unwrap(), 2);
    tap.flush().await.unwrap();
    tap.shutdown().await.unwrap();

    let parts = tap.into_parts();
    assert_eq!(
        (&parts.inner.written[..], parts.inner.flushed),
        (&b"abca"[..], 4)
    );
    assert!(parts.inner.is_shut_down);
    assert_eq!(parts.matcher.offset(), 0);
}
