//! `Excerpter` and `stream::excerpts`.

use std::io::ErrorKind;
use std::iter::from_fn;

use bytes::Bytes;
use futures::StreamExt;
use proptest::prelude::*;
use straddle::{EndOfInput, Excerpt, Excerpter, MatchKind, Pattern, stream};

use crate::chunkings::{every, large_case, small_case};
use crate::common::cases::Cases;
use crate::common::naive::{Found, Naive};
use crate::common::seeded;
use crate::oracle::{Input, certain};
use crate::script::{Event, Script, data, impatiently, retry};

#[derive(Clone, Copy, Debug)]
struct Shape {
    kind: MatchKind,
    before: usize,
    after: usize,
}

impl Shape {
    fn pick(cases: &mut Cases) -> Self {
        let lens = [0, 0, 1, 2, 5, 90, usize::MAX];
        Self {
            kind: cases.pick(&[
                MatchKind::Overlapping,
                MatchKind::NonOverlapping,
                MatchKind::LeftmostLongest,
            ]),
            before: cases.pick(&lens),
            after: cases.pick(&lens),
        }
    }

    fn excerpter(self, pattern: &Pattern) -> Excerpter {
        Excerpter::new(pattern.matcher_with(self.kind), self.before, self.after)
    }

    /// Every excerpt that is certain and whole.
    fn expected(self, naive: &Naive, bytes: &[u8], input: Input) -> Vec<Written> {
        let matches = match self.kind {
            MatchKind::LeftmostLongest => certain(naive, bytes, input).matches,
            kind => naive.matches(bytes, kind),
        };
        let is_whole =
            |found: &Found| input == Input::Ended || self.after <= bytes.len() - found.end;
        let excerpt = |found: Found| {
            let before = &bytes[found.start.saturating_sub(self.before)..found.start];
            let after = &bytes[found.end..found.end.saturating_add(self.after).min(bytes.len())];
            (
                found,
                [before, &bytes[found.start..found.end], after].map(Vec::from),
            )
        };
        matches.into_iter().filter(is_whole).map(excerpt).collect()
    }
}

/// An excerpt that a test can write down.
type Written = (Found, [Vec<u8>; 3]);

fn written(excerpt: &Excerpt) -> Written {
    let parts = [excerpt.before(), excerpt.matched(), excerpt.after()];
    (excerpt.found().into(), parts.map(Vec::from))
}

fn shown(excerpt: Excerpt) -> String {
    String::from_utf8(written(&excerpt).1.join(&b'|')).unwrap()
}

fn all_shown(excerpter: &mut Excerpter) -> Vec<String> {
    from_fn(|| excerpter.next_excerpt()).map(shown).collect()
}

fn check(naive: &Naive, pattern: &Pattern, shape: Shape, chunks: &[&[u8]]) {
    let mut excerpter = shape.excerpter(pattern);
    let mut seen = Vec::new();
    let mut kept = Vec::new();
    let mut expect = |excerpter: &mut Excerpter, seen: &[u8], input| {
        kept.extend(from_fn(|| excerpter.next_excerpt()));
        let expected = shape.expected(naive, seen, input);
        assert_eq!(
            kept.iter().map(written).collect::<Vec<_>>(),
            expected,
            "{shape:?}"
        );
    };
    for chunk in chunks {
        seen.extend_from_slice(chunk);
        excerpter.push(chunk.to_vec());
        expect(&mut excerpter, &seen, Input::Open);
    }
    excerpter.finish();
    expect(&mut excerpter, &seen, Input::Ended);
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn every_chunking_gives_the_naive_excerpts_on_time(seed: u64) {
        let (mut cases, naive, input) = small_case(seed);
        let pattern = naive.pattern();
        let shape = Shape::pick(&mut cases);
        every(&input).for_each(|chunks| check(&naive, &pattern, shape, &chunks));
    }

    #[test]
    fn long_inputs_give_the_naive_excerpts_on_time(seed: u64) {
        let (mut cases, naive, input) = large_case(seed, 250);
        check(&naive, &naive.pattern(), Shape::pick(&mut cases), &cases.chunks(&input));
    }

    #[test]
    fn excerpts_are_right_however_many_of_the_last_are_held(seed: u64) {
        let (mut cases, naive, _) = small_case(seed);
        let input: Vec<u8> = (0..300).map(|_| cases.pick(b"aab")).collect();
        let shape = Shape::pick(&mut cases);
        let most_held = cases.pick(&[1, 2, 5, 20]);
        let mut excerpter = shape.excerpter(&naive.pattern());
        let mut held = vec![];
        let mut taken = vec![];
        for chunk in input.chunks(cases.pick(&[1, 3, 20])) {
            excerpter.push(chunk.to_vec());
            held.extend(from_fn(|| excerpter.next_excerpt()));
            let dropped = held.drain(..held.len().saturating_sub(most_held));
            taken.extend(dropped.map(|excerpt| written(&excerpt)));
        }
        taken.extend(held.iter().map(written));
        prop_assert_eq!(taken, shape.expected(&naive, &input, Input::Open));
    }

    #[test]
    fn several_streams_may_be_pushed_before_the_excerpts_are_taken(seed: u64) {
        let (mut cases, naive, input) = large_case(seed, 600);
        let shape = Shape::pick(&mut cases);
        let mut excerpter = shape.excerpter(&naive.pattern());
        let mut taken = vec![];
        let mut expected = vec![];
        for (index, stream) in input.chunks(200).enumerate() {
            for chunk in cases.chunks(stream) {
                excerpter.push(chunk.to_vec());
                let some = from_fn(|| excerpter.next_excerpt()).take(cases.pick(&[0, 0, 1, 3]));
                taken.extend(some.map(|excerpt| written(&excerpt)));
            }
            excerpter.finish();
            let of_stream = shape.expected(&naive, stream, Input::Ended).into_iter();
            expected.extend(of_stream.map(|(found, parts)| (found.shifted(200 * index), parts)));
        }
        taken.extend(from_fn(|| excerpter.next_excerpt()).map(|excerpt| written(&excerpt)));
        prop_assert_eq!(taken, expected);
    }

    #[test]
    fn a_stream_that_fails_and_is_cancelled_gives_the_naive_excerpts(seed: u64) {
        let (mut cases, naive, input) = large_case(seed, 800);
        let shape = Shape::pick(&mut cases);
        let script = Script::failing(&mut cases, &input);
        let mut excerpts = stream::excerpts(script, shape.excerpter(&naive.pattern()));
        let mut next = || impatiently(&mut excerpts, async |all| all.next().await).transpose();
        let taken: Vec<_> = from_fn(|| retry(&mut next).unwrap()).map(|each| written(&each)).collect();
        prop_assert_eq!(taken, shape.expected(&naive, &input, Input::Ended));
    }
}

fn needle() -> Pattern {
    Pattern::new("needle").unwrap()
}

#[test]
fn neither_the_excerpter_nor_an_excerpt_keeps_a_chunk() {
    let mut excerpter = Excerpter::new(&needle(), 4, 4);
    let mut kept = Vec::new();
    for text in ["a needle, a nee", "dle", ".", "no match here"] {
        let chunk = Bytes::from(text.as_bytes().to_vec());
        excerpter.push(chunk.clone());
        kept.extend(from_fn(|| excerpter.next_excerpt()));
        assert!(chunk.is_unique());
    }
    assert_eq!(kept.len(), 2);
}

#[test]
fn offsets_start_at_the_matchers_and_may_wrap() {
    let mut excerpter = Excerpter::new(needle().matcher().starting_at(u64::MAX - 4), 9, 1);
    excerpter.push("a needle!");
    let excerpt = excerpter.next_excerpt().unwrap();
    assert_eq!(excerpt.found().end(), 3);
    assert_eq!(shown(excerpt), "a |needle|!");
}

#[test]
fn a_matcher_that_is_within_a_match_gives_the_bytes_that_were_pushed() {
    let mut matcher = needle().matcher();
    assert_eq!(matcher.feed(b"a nee").count(), 0);
    let mut excerpter = Excerpter::new(matcher, 2, 2);
    excerpter.push("dle, needle..");
    assert_eq!(all_shown(&mut excerpter), ["|dle|, ", ", |needle|.."]);

    let pattern = Pattern::any_of(["a", "abcd"]).unwrap();
    let mut matcher = pattern.matcher_with(MatchKind::LeftmostLongest);
    assert_eq!(matcher.feed(b"abc").count(), 0);
    let mut excerpter = Excerpter::new(matcher, 1, 1);
    excerpter.push("xa.");
    assert_eq!(all_shown(&mut excerpter), ["||", "x|a|."]);
}

/// Copying the context for each match would take hours.
#[test]
fn dense_matches_with_a_huge_context_take_linear_time() {
    const CONTEXT: usize = 1 << 19;
    for chunk_len in [1, 1 << 16] {
        let mut excerpter = Excerpter::new(&Pattern::new("a").unwrap(), CONTEXT, CONTEXT);
        let chunk = Bytes::from(vec![b'a'; chunk_len]);
        let mut count = 0;
        for _ in 0..3 * CONTEXT / chunk_len {
            excerpter.push(chunk.clone());
            count += from_fn(|| excerpter.next_excerpt()).count();
        }
        assert_eq!(count, 2 * CONTEXT);
    }
}

#[test]
fn only_a_final_end_cuts_an_excerpt_short() {
    let ends = [
        (EndOfInput::Final, "|needle|.", ""),
        (EndOfInput::Pause, "", "|needle|.!"),
    ];
    for (end, first, second) in ends {
        let script = Script::new([data("needle."), Event::End, data("!?")]);
        let mut all = stream::excerpts(script, Excerpter::new(&needle(), 2, 2)).end_of_input(end);
        for expected in [first, second] {
            let items = from_fn(|| impatiently(&mut all, async |all| all.next().await));
            assert_eq!(
                items.map(|item| shown(item.unwrap())).collect::<String>(),
                expected
            );
        }
    }
}

#[test]
fn the_last_excerpt_can_be_had_after_an_error() {
    let script = Script::new([
        data("needle..needle."),
        Event::Fail(ErrorKind::ConnectionReset),
    ]);
    let mut all = stream::excerpts(script, Excerpter::new(&needle(), 1, 2));
    let mut next = || impatiently(&mut all, async |all| all.next().await).unwrap();
    assert_eq!(shown(next().unwrap()), "|needle|..");
    assert_eq!(next().unwrap_err().kind(), ErrorKind::ConnectionReset);

    let mut excerpter = all.into_parts().excerpter;
    excerpter.finish();
    assert_eq!(all_shown(&mut excerpter), [".|needle|."]);
}
