//! `body::replace`.

use std::io::{self, ErrorKind};
use std::time::Duration;

use bytes::{Buf, Bytes};
use futures::channel::mpsc;
use futures::{StreamExt, TryStreamExt};
use http_body_util::{BodyExt, Empty, Full, StreamBody};
use hyper::HeaderMap;
use hyper::body::{Body, Frame};
use hyper::header::ETAG;
use proptest::prelude::*;
use straddle::{Pattern, Replacer, body};
use tokio::time::Instant;

use crate::chunkings::large_case;
use crate::common::seeded;
use crate::oracle::{Input, RULES};
use crate::script::{Event, Script, data, impatiently, retry};

fn redactor() -> Replacer {
    Replacer::redact(&Pattern::new("secret").unwrap(), "*")
}

fn trailers() -> HeaderMap {
    HeaderMap::from_iter([(ETAG, "secret".parse().unwrap())])
}

/// The next frame, cancelled at every `Pending`.
fn next_frame<B: Body + Unpin>(body: &mut B) -> Result<Option<Frame<B::Data>>, B::Error> {
    impatiently(body, async |body| body.frame().await).transpose()
}

fn next_data<B: Body<Data = Bytes> + Unpin>(body: &mut B) -> Option<Bytes> {
    next_frame(body).ok()??.into_data().ok()
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_body_that_fails_and_is_cancelled_gives_the_naive_output_and_then_its_trailers(seed: u64) {
        let (mut cases, naive, input) = large_case(seed, 400);
        let rule = cases.pick(&RULES);
        let sent = cases.pick(&[true, false]).then(trailers);
        let last = futures::stream::iter(sent.clone().map(Frame::trailers).map(Ok));
        let frames = Script::failing(&mut cases, &input).map_ok(Frame::data).chain(last);
        let mut body = body::replace(StreamBody::new(frames), rule.replacer(&naive));

        let mut out = Vec::new();
        let mut received = None;
        let mut next = || match next_frame(&mut body) {
            Err(error) if error.kind() == ErrorKind::Interrupted => Err(ErrorKind::TimedOut.into()),
            outcome => outcome,
        };
        while let Some(frame) = retry(&mut next).unwrap() {
            prop_assert!(received.is_none());
            match frame.into_data() {
                Ok(data) => {
                    prop_assert!(!data.is_empty());
                    out.extend(data);
                }
                Err(frame) => received = frame.into_trailers().ok(),
            }
        }
        prop_assert_eq!(out, rule.rewrite(&naive, &input, Input::Ended));
        prop_assert_eq!(received, sent);
    }
}

#[test]
fn it_claims_no_size_and_no_end_while_it_holds_bytes() {
    assert!(body::replace(Empty::<Bytes>::new(), redactor()).is_end_stream());

    let scattered = Buf::chain(&b"a sec"[..], &b"ret, a sec"[..]);
    let mut body = body::replace(Full::new(scattered), redactor());
    assert_eq!(
        (body.size_hint().lower(), body.size_hint().upper()),
        (0, None)
    );
    assert_eq!(next_data(&mut body).unwrap(), "a *, a ");
    assert!(body.get_ref().is_end_stream() && !body.is_end_stream());
    assert_eq!(next_data(&mut body).unwrap(), "sec");
    assert!(body.is_end_stream());
}

#[test]
fn an_error_releases_nothing() {
    let script = Script::new([data("a sec"), Event::Fail(ErrorKind::ConnectionReset)]);
    let mut body = body::replace(StreamBody::new(script.map_ok(Frame::data)), redactor());
    assert_eq!(next_data(&mut body).unwrap(), "a ");
    assert_eq!(
        next_frame(&mut body).unwrap_err().kind(),
        ErrorKind::ConnectionReset
    );
}

#[tokio::test(start_paused = true)]
async fn an_idle_body_releases_and_goes_on() {
    const IDLE: Duration = Duration::from_millis(50);
    let (sender, frames) = mpsc::unbounded::<io::Result<Frame<Bytes>>>();
    let send = |frame| sender.unbounded_send(Ok(frame)).unwrap();
    let mut body = body::replace(StreamBody::new(frames), redactor()).release_after(IDLE);
    let mut next = async || body.frame().await.unwrap().unwrap();

    let start = Instant::now();
    send(Frame::data("sec".into()));
    assert_eq!(next().await.into_data().unwrap(), "sec");
    send(Frame::data("ret s".into()));
    send(Frame::trailers(trailers()));
    assert_eq!(next().await.into_data().unwrap(), "* ");
    assert_eq!(next().await.into_data().unwrap(), "s");
    assert_eq!(next().await.into_trailers().unwrap(), trailers());
    assert_eq!(start.elapsed(), IDLE);
}
