//! A reverse proxy on hyper that masks a secret in each request's body, and rewrites the links in
//! each response's. Both stream, and keep their trailers.
//!
//! `cargo run --features http --example rewrite_proxy` starts an origin server and the proxy on
//! loopback, and fetches a page through them. With `-- serve` it prints the proxy's address and
//! serves until it is stopped.

use std::error::Error;
use std::net::SocketAddr;
use std::time::Duration;

use bytes::Bytes;
use futures::StreamExt;
use http_body_util::combinators::BoxBody;
use http_body_util::{BodyExt, Empty, Full, StreamBody};
use hyper::body::{Body, Frame, Incoming};
use hyper::header::{
    ACCEPT_ENCODING, CONTENT_ENCODING, CONTENT_LENGTH, ETAG, HOST, HeaderName, HeaderValue, RANGE,
    TRAILER, TRANSFER_ENCODING,
};
use hyper::{HeaderMap, Method, Request, Response, StatusCode};
use hyper::{client, server, service::service_fn};
use hyper_util::rt::TokioIo;
use straddle::{Pattern, Replacer, body};
use tokio::net::{TcpListener, TcpStream};

type BoxError = Box<dyn Error + Send + Sync>;
type Reply = Result<Response<BoxBody<Bytes, hyper::Error>>, BoxError>;

#[derive(Clone)]
struct Rules {
    request: Replacer,
    response: Replacer,
}

async fn proxy(request: Request<Incoming>, origin: SocketAddr, rules: Rules) -> Reply {
    let (mut head, sent) = request.into_parts();
    if is_encoded(&head.headers) {
        let reason = "a compressed request cannot be searched\n";
        return text(StatusCode::UNSUPPORTED_MEDIA_TYPE, reason);
    }
    // Ask for the response whole and plain: a range may cut a needle in two.
    head.headers.remove(RANGE);
    (head.headers).insert(ACCEPT_ENCODING, HeaderValue::from_static("identity"));
    // The new length is not known until the body ends, so it is sent in chunks.
    if head.headers.remove(CONTENT_LENGTH).is_some() {
        (head.headers).insert(TRANSFER_ENCODING, HeaderValue::from_static("chunked"));
    }
    let request = Request::from_parts(head, body::replace(sent, rules.request));

    let (mut head, received) = send(request, origin).await?.into_parts();
    if is_encoded(&head.headers) {
        let reason = "the origin's response is compressed, and cannot be searched\n";
        return text(StatusCode::BAD_GATEWAY, reason);
    }
    head.headers.remove(CONTENT_LENGTH);
    head.headers.remove(ETAG);
    let rewritten = body::replace(received, rules.response);
    Ok(Response::from_parts(head, rewritten.boxed()))
}

/// Whether a body has a coding that hyper does not undo, in which no needle could be found.
fn is_encoded(headers: &HeaderMap) -> bool {
    let has_other_than = |name: HeaderName, plain: &[u8]| {
        (headers.get_all(name).iter()).any(|value| !value.as_bytes().eq_ignore_ascii_case(plain))
    };
    has_other_than(CONTENT_ENCODING, b"identity") || has_other_than(TRANSFER_ENCODING, b"chunked")
}

fn text(status: StatusCode, text: &'static str) -> Reply {
    let body = Full::from(text).map_err(|never| match never {});
    Ok(Response::builder().status(status).body(body.boxed())?)
}

/// Echoes a POST, with a trailer. Any other request gets a page with a `Content-Length`, in pieces
/// that cut through its links. That at `/gzip` claims to be compressed, whatever was asked for.
async fn origin(request: Request<Incoming>) -> Reply {
    if request.method() == Method::POST {
        let name = HeaderName::from_static("x-status");
        let trailers = HeaderMap::from_iter([(name.clone(), HeaderValue::from_static("done"))]);
        let echo = (request.into_body()).with_trailers(std::future::ready(Some(Ok(trailers))));
        let response = Response::builder()
            .header(TRAILER, name)
            .header(TRANSFER_ENCODING, "chunked");
        return Ok(response.body(echo.boxed())?);
    }
    let pieces = [
        "<a href=\"http://10.0",
        ".0.7:8080/a\">a</a> <a href=\"h",
        "ttp://10.0.0.7:8080\">b</a>\n",
    ];
    let frames = futures::stream::iter(pieces).then(async |piece| {
        tokio::time::sleep(Duration::from_millis(20)).await;
        Ok(Frame::data(Bytes::from(piece)))
    });
    let mut response = Response::builder().header(CONTENT_LENGTH, pieces.concat().len());
    if request.uri() == "/gzip" {
        response = response.header(CONTENT_ENCODING, "gzip");
    }
    Ok(response.body(BodyExt::boxed(StreamBody::new(frames)))?)
}

/// Starts the origin and the proxy, and returns the proxy's address.
pub async fn start() -> Result<SocketAddr, BoxError> {
    let internal = Pattern::new("http://10.0.0.7:8080")?;
    let rules = Rules {
        request: Replacer::redact(&Pattern::new("sk_live_51")?, "***"),
        response: Replacer::new(&internal, "https://www.example.org"),
    };
    let upstream = listen(origin).await?;
    listen(move |request| proxy(request, upstream, rules.clone())).await
}

/// Fetches the page with hyper's client.
pub async fn fetch(address: SocketAddr) -> Result<Response<Bytes>, BoxError> {
    let request = Request::get("/").header(HOST, address.to_string());
    let response = send(request.body(Empty::new())?, address).await?;
    let (head, body) = response.into_parts();
    Ok(Response::from_parts(head, body.collect().await?.to_bytes()))
}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let address = start().await?;
    if std::env::args().nth(1).as_deref() == Some("serve") {
        println!("{address}");
        std::future::pending::<()>().await;
    }
    let page = fetch(address).await?;
    print!("{:#?}\n{}", page.headers(), str::from_utf8(page.body())?);
    Ok(())
}

/// Sends a request on a connection of its own.
pub async fn send(
    request: Request<impl Body<Data = Bytes, Error: Into<BoxError>> + Send + 'static>,
    address: SocketAddr,
) -> Result<Response<Incoming>, BoxError> {
    let socket = TokioIo::new(TcpStream::connect(address).await?);
    let (mut sender, connection) = client::conn::http1::handshake(socket).await?;
    tokio::spawn(connection);
    Ok(sender.send_request(request).await?)
}

/// Serves `handle` on a free port of loopback.
async fn listen<F: Future<Output = Reply> + Send + 'static>(
    handle: impl Fn(Request<Incoming>) -> F + Clone + Send + 'static,
) -> Result<SocketAddr, BoxError> {
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let address = listener.local_addr()?;
    tokio::spawn(async move {
        while let Ok((socket, _)) = listener.accept().await {
            let socket = TokioIo::new(socket);
            let service = service_fn(handle.clone());
            tokio::spawn(server::conn::http1::Builder::new().serve_connection(socket, service));
        }
    });
    Ok(address)
}
