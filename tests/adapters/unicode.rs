//! The adapters under Unicode case folding, with cuts and switches inside characters.

use std::iter::from_fn;

use futures::executor::block_on_stream;
use proptest::prelude::*;
use straddle::codec::DelimiterCodec;
use straddle::{Excerpter, MatchKind, Pattern, Replacer, TextPiece, TextSplitter, io};
use tokio_util::codec::FramedRead;

use crate::common::cases::Cases;
use crate::common::naive::{Found, Naive};
use crate::common::seeded;
use crate::oracle::Cut;
use crate::script::{Script, data};

/// The cases of a letter. Those of `р` differ in their first byte, and `ё` shares one with `р`.
const LETTERS: [&[char]; 6] = [
    &['р', 'Р'],
    &['р', 'Р'],
    &['ё', 'Ё'],
    &['σ', 'ς', 'Σ'],
    &['a', 'A'],
    &['𐐨', '𐐀'],
];

/// Needles and a text in any case, and the same in lower case for the naive search.
struct Case {
    cases: Cases,
    needles: Vec<String>,
    text: String,
    naive: Naive,
    folded: String,
}

impl Case {
    fn new(seed: u64) -> Self {
        let mut cases = Cases::new(seed);
        let count = cases.pick(&[1, 2, 4]);
        let mut word = |lens: &[usize]| -> (String, String) {
            let letters: Vec<_> = (0..cases.pick(lens))
                .map(|_| cases.pick(&LETTERS))
                .collect();
            (letters.iter().map(|each| (cases.pick(each), each[0]))).unzip()
        };
        let (needles, lower): (Vec<_>, Vec<_>) = (0..count).map(|_| word(&[1, 2, 2, 3])).unzip();
        let (text, folded) = word(&[40]);
        let naive = Naive::new(lower);
        Self {
            cases,
            needles,
            text,
            naive,
            folded,
        }
    }

    fn matches(&self, kind: MatchKind) -> Vec<Found> {
        self.naive.matches(self.folded.as_bytes(), kind)
    }

    fn script(&mut self) -> Script {
        let len = self.cases.pick(&[1, 3, 7, 999]);
        Script::new(self.text.as_bytes().chunks(len).map(data))
    }

    fn redacted(&self) -> String {
        let mut occurrences = self.matches(MatchKind::Overlapping);
        occurrences.sort_by_key(|found| found.start);
        let (mut out, mut at) = (String::new(), 0);
        for found in occurrences {
            if found.start >= at {
                out = out + &self.text[at..found.start] + "*";
            }
            at = at.max(found.end);
        }
        out + &self.text[at..]
    }
}

fn folding(needles: &[String]) -> Pattern {
    let builder = Pattern::builder().unicode_case_insensitive(true);
    builder.build_any_of(needles).unwrap()
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_switch_at_any_byte_or_at_every_byte_lets_no_secret_through(seed: u64) {
        let case = Case::new(seed);
        let more = [&case.needles[..], &["ррЯ".to_owned()]].concat();
        let redactors = [&case.needles, &more].map(|needles| Replacer::redact(&folding(needles), "*"));
        let (text, expected) = (case.text.as_bytes(), case.redacted());
        let halves = (0..text.len()).map(|at| vec![&text[..at], &text[at..]]);
        for chunks in halves.chain([text.chunks(1).collect()]) {
            let (mut replacer, mut out) = (redactors[0].clone(), Vec::new());
            for (chunk, next) in chunks.into_iter().zip(redactors.iter().rev().cycle()) {
                replacer.push(chunk, &mut out);
                replacer.switch_to(next.clone(), &mut out);
            }
            replacer.finish(&mut out);
            prop_assert_eq!(str::from_utf8(&out), Ok(&expected[..]));
        }
    }

    #[test]
    fn text_is_split_between_characters_and_keeps_its_case(seed: u64) {
        let mut case = Case::new(seed);
        let mut splitter = TextSplitter::new(&folding(&case.needles)).unwrap();
        let (letters, mut pieces): (Vec<char>, _) = (case.text.chars().collect(), Vec::new());
        for token in letters.chunks(case.cases.pick(&[1, 2, 99])) {
            splitter.push(String::from_iter(token));
            pieces.extend(from_fn(|| splitter.next_piece()));
        }
        splitter.finish();
        let (mut joined, mut matches) = (String::new(), Vec::<Found>::new());
        for piece in pieces.into_iter().chain(from_fn(|| splitter.next_piece())) {
            let (TextPiece::Text(text) | TextPiece::Match(_, text)) = &piece;
            joined += text;
            if let TextPiece::Match(found, _) = piece {
                matches.push(found.into());
            }
        }
        prop_assert_eq!(matches, case.matches(MatchKind::LeftmostLongest));
        prop_assert_eq!(joined, case.text);
    }

    #[test]
    fn frames_replacements_and_excerpts_are_the_naive_ones(seed: u64) {
        let mut case = Case::new(seed);
        let (pattern, text) = (folding(&case.needles), case.text.clone());
        let (mut frames, mut marked, mut at) = (Vec::new(), String::new(), 0);
        for found in case.matches(MatchKind::LeftmostLongest) {
            frames.push(Cut::Complete(text[at..found.start].into(), found));
            marked += &format!("{}[{}]", &text[at..found.start], &text[found.start..found.end]);
            at = found.end;
        }

        let mut reader = io::Delimited::new(case.script());
        let read = from_fn(|| reader.next_frame(&pattern, 999).ok().flatten());
        let read: Vec<_> = read.map(|(data, found)| Cut::Complete(data.into(), found.into())).collect();
        prop_assert_eq!(&read, &frames);

        frames.extend((at < text.len()).then(|| Cut::Unterminated(text[at..].into(), at)));
        let decoded = block_on_stream(FramedRead::new(case.script(), DelimiterCodec::new(&pattern, 999)));
        prop_assert_eq!(decoded.map(|frame| frame.unwrap().into()).collect::<Vec<Cut>>(), frames);

        let marker = Replacer::with(&pattern, |_, matched, out| out.extend([b"[", matched, b"]"].concat()));
        let replaced = std::io::read_to_string(io::ReplaceReader::new(case.script(), marker));
        prop_assert_eq!(replaced.unwrap(), marked + &text[at..]);

        let excerpts = straddle::stream::excerpts(case.script(), Excerpter::new(&pattern, 1, 0));
        let excerpts = block_on_stream(excerpts).map(Result::unwrap);
        let around = |found: Found| text.as_bytes()[found.start.saturating_sub(1)..found.end].to_vec();
        let expected = case.matches(MatchKind::Overlapping).into_iter().map(around);
        prop_assert!(excerpts.map(|each| [each.before(), each.matched()].concat()).eq(expected));
    }
}
