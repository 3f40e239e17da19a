//! Real sockets, on loopback.

use std::io::{self, ErrorKind, Write};
use std::time::Duration;

use futures::stream::BoxStream;
use futures::{SinkExt, StreamExt, TryStreamExt};
use straddle::codec::{DelimiterCodec, MatchCodec};
use straddle::stream::{self, Tap};
use straddle::{Match, MatchKind, Matcher, Pattern};
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::timeout;
use tokio_util::codec::{Framed, FramedRead};
use tokio_util::io::ReaderStream;

use crate::chunkings::large_case;
use crate::common::naive::Found;

const PATIENCE: Duration = Duration::from_secs(30);

type Socket = Box<dyn AsyncRead + Send + Unpin>;
type Matches = BoxStream<'static, io::Result<Match>>;

const SCANS: [fn(Socket, Matcher) -> Matches; 3] = [
    |socket, matcher| FramedRead::new(socket, MatchCodec::new(matcher)).boxed(),
    |socket, matcher| stream::scan(socket, matcher).boxed(),
    |socket, matcher| stream::scan_chunks(ReaderStream::new(socket), matcher).boxed(),
];

async fn tcp_pair() -> (TcpStream, TcpStream) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let near = TcpStream::connect(listener.local_addr().unwrap())
        .await
        .unwrap();
    near.set_nodelay(true).unwrap();
    (near, listener.accept().await.unwrap().0)
}

/// A peer and its socket, of each kind that the system has.
async fn pairs() -> Vec<(Box<dyn AsyncWrite + Send + Unpin>, Socket)> {
    let tcp = tcp_pair().await;
    #[cfg(unix)]
    let unix = tokio::net::UnixStream::pair().unwrap();
    vec![
        (Box::new(tcp.0), Box::new(tcp.1)),
        #[cfg(unix)]
        (Box::new(unix.0), Box::new(unix.1)),
    ]
}

async fn next(matches: &mut Matches) -> Option<io::Result<Match>> {
    timeout(PATIENCE, matches.next()).await.unwrap()
}

fn needle() -> Matcher {
    Pattern::new("needle").unwrap().matcher()
}

#[tokio::test]
async fn a_match_comes_though_the_peer_goes_silent_and_waits_were_cancelled() {
    for scan in SCANS {
        for (mut peer, socket) in pairs().await {
            let mut matches = scan(socket, needle());
            for byte in b"a needle" {
                assert!(
                    timeout(Duration::from_millis(1), matches.next())
                        .await
                        .is_err()
                );
                peer.write_u8(*byte).await.unwrap();
            }
            assert_eq!(next(&mut matches).await.unwrap().unwrap().range(), 2..8);
            drop(peer);
            assert!(next(&mut matches).await.is_none());
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_long_stream_gives_the_naive_matches() {
    for (seed, scan) in (0..).zip(SCANS) {
        let (mut cases, naive, input) = large_case(seed, 300_000);
        let expected = naive.matches(&input, MatchKind::Overlapping);
        for (mut peer, socket) in pairs().await {
            let chunks = cases.chunks(&input);
            let send = async move {
                for chunk in chunks {
                    peer.write_all(chunk).await.unwrap();
                }
            };
            let matches = scan(socket, naive.pattern().matcher()).map_ok(Found::from);
            let found = tokio::spawn(matches.try_collect::<Vec<_>>());
            timeout(PATIENCE, send).await.unwrap();
            assert_eq!(found.await.unwrap().unwrap(), expected);
        }
    }
}

#[tokio::test]
async fn a_reset_is_an_item() {
    for scan in SCANS {
        let (mut peer, socket) = tcp_pair().await;
        let mut matches = scan(Box::new(socket), needle());
        peer.write_all(b"needle needle").await.unwrap();
        assert_eq!(next(&mut matches).await.unwrap().unwrap().start(), 0);
        peer.set_zero_linger().unwrap();
        drop(peer);
        assert_eq!(next(&mut matches).await.unwrap().unwrap().start(), 7);
        let error = next(&mut matches).await.unwrap().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::ConnectionReset);
    }
}

#[test]
fn a_blocking_scan_goes_on_after_a_timeout() {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let mut peer = std::net::TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    let mut scan = straddle::io::scan(listener.accept().unwrap().0, needle());

    peer.write_all(b"a nee").unwrap();
    scan.get_ref()
        .set_read_timeout(Some(Duration::from_millis(5)))
        .unwrap();
    assert!(scan.next().unwrap().is_err());

    peer.write_all(b"dle").unwrap();
    scan.get_ref().set_read_timeout(Some(PATIENCE)).unwrap();
    assert_eq!(scan.next().unwrap().unwrap().range(), 2..8);
}

#[tokio::test]
async fn frames_go_both_ways_through_a_tap() {
    let (near, far) = tcp_pair().await;
    let codec = DelimiterCodec::new(&Pattern::new("\r\n").unwrap(), 99);
    let mut starts = Vec::new();
    let tap = Tap::new(far, needle(), |found| starts.push(found.start()));
    let (mut client, mut server) = (Framed::new(near, codec.clone()), Framed::new(tap, codec));
    for request in ["hay", "a needle"] {
        client.send(request).await.unwrap();
        let frame = server.try_next().await.unwrap().unwrap();
        server.send(frame.into_result().unwrap()).await.unwrap();
        let reply = client.try_next().await.unwrap().unwrap();
        assert_eq!(reply.into_result().unwrap(), request);
    }
    assert_eq!(starts, [7]);
}
