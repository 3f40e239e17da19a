//! The proxy examples, through hyper's client on loopback.

use std::net::SocketAddr;
use std::time::Duration;

use bytes::Bytes;
use futures::FutureExt;
use http_body_util::{BodyExt, Collected, Full};
use hyper::header::{CONTENT_ENCODING, CONTENT_LENGTH, HOST, TE, TRANSFER_ENCODING};
use hyper::http::request::Builder;
use hyper::{Request, Response, StatusCode};
use straddle::Pattern;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpListener;
use tokio::sync::watch;

#[allow(dead_code, reason = "the test takes the place of its `main`")]
#[path = "../../examples/blocking_proxy.rs"]
mod blocking;
#[allow(dead_code, reason = "the test takes the place of its `main`")]
#[path = "../../examples/rewrite_proxy.rs"]
mod example;

/// The response, or `None` if the connection was closed.
async fn exchange(
    address: SocketAddr,
    request: Builder,
    body: &'static str,
) -> Option<Response<Collected<Bytes>>> {
    let request = request.header(HOST, "test").header(TE, "trailers");
    let request = request.header(CONTENT_LENGTH, body.len());
    let whole = async {
        let response = example::send(request.body(Full::from(body)).unwrap(), address);
        let (head, body) = response.await.ok()?.into_parts();
        Some(Response::from_parts(head, body.collect().await.ok()?))
    };
    let timed = tokio::time::timeout(Duration::from_secs(60), whole);
    timed.await.expect("the exchange stalled")
}

/// What the origin got of a POST, if it answered.
async fn echoed(address: SocketAddr, body: &'static str) -> Option<Bytes> {
    let body = exchange(address, Request::post("/"), body)
        .await?
        .into_body();
    assert_eq!(body.trailers().unwrap()["x-status"], "done");
    Some(body.to_bytes())
}

#[tokio::test]
async fn a_body_whose_chunks_cut_the_needle_is_rewritten_and_loses_its_length() {
    let page = example::fetch(example::start().await.unwrap())
        .await
        .unwrap();
    let links =
        "<a href=\"https://www.example.org/a\">a</a> <a href=\"https://www.example.org\">b</a>\n";
    assert_eq!(page.body(), links);
    assert_eq!(page.headers().get(CONTENT_LENGTH), None);
    assert_eq!(page.headers()[TRANSFER_ENCODING], "chunked");
}

#[tokio::test]
async fn bodies_that_end_in_a_needles_start_arrive_whole_with_their_trailers() {
    let address = example::start().await.unwrap();
    for body in ["", "q=cats", "q=sk_live_5", "q=http://10.0"] {
        assert_eq!(echoed(address, body).await.unwrap(), body);
    }
    assert_eq!(echoed(address, "k=sk_live_51").await.unwrap(), "k=***");
}

#[tokio::test]
async fn a_compressed_body_is_refused_in_either_direction() {
    let address = example::start().await.unwrap();
    let packed = Request::post("/").header(CONTENT_ENCODING, "gzip");
    for (request, status) in [
        (packed, StatusCode::UNSUPPORTED_MEDIA_TYPE),
        (Request::get("/gzip"), StatusCode::BAD_GATEWAY),
    ] {
        assert_eq!(
            exchange(address, request, "").await.unwrap().status(),
            status
        );
    }
}

#[tokio::test]
async fn the_blocking_proxy_stalls_no_clean_request_and_takes_new_rules() {
    let server = example::start().await.unwrap().to_string();
    let (publisher, rules) = watch::channel(Pattern::new("sudo").unwrap());
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    tokio::spawn(blocking::serve(listener, server, rules));

    assert_eq!(echoed(address, "q=cats").await.unwrap(), "q=cats");
    assert_eq!(echoed(address, "q=sudo").await, None);
    publisher.send_replace(Pattern::new("cats").unwrap());
    assert_eq!(echoed(address, "q=sudo").await.unwrap(), "q=sudo");
    assert_eq!(echoed(address, "q=cats").await, None);
}

#[test]
fn a_signature_that_straddles_a_change_of_rules_is_never_forwarded_whole() {
    for first in ["sudo", "other"] {
        let (publisher, rules) = watch::channel(Pattern::new(first).unwrap());
        let (mut client, socket) = tokio::io::duplex(64);
        let mut forwarded = Vec::new();
        let mut relay = Box::pin(blocking::forward_clean(socket, &mut forwarded, rules));

        client.write_all(b"ls; su").now_or_never().unwrap().unwrap();
        assert!(relay.as_mut().now_or_never().is_none());
        publisher.send_replace(Pattern::any_of(["ls", "sudo"]).unwrap());
        drop(publisher);
        client.write_all(b"do").now_or_never().unwrap().unwrap();

        let error = relay.now_or_never().unwrap().unwrap_err();
        assert_eq!(error.to_string(), "signature 1");
        assert_eq!(forwarded, b"ls; su");
    }
}
