//! A reverse proxy on hyper that rewrites the links in each response's body as it streams.
//!
//! `cargo run --example rewrite_proxy` starts an origin server and the proxy on loopback, and fetches
//! a page through them. With `-- serve` it prints the proxy's address and serves until it is stopped.

use std::error::Error;
use std::net::SocketAddr;
use std::time::Duration;

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt};
use http_body_util::combinators::BoxBody;
use http_body_util::{BodyExt, Empty, StreamBody};
use hyper::body::{Body, Frame, Incoming};
use hyper::header::{ACCEPT_ENCODING, CONTENT_LENGTH, ETAG, HOST, RANGE};
use hyper::{Request, Response, client, server, service::service_fn};
use hyper_util::rt::TokioIo;
use straddle::{Pattern, Replacer, stream};
use tokio::net::{TcpListener, TcpStream};

type BoxError = Box<dyn Error + Send + Sync>;
type Reply = Result<Response<BoxBody<Bytes, hyper::Error>>, BoxError>;

async fn proxy(mut request: Request<Incoming>, origin: SocketAddr, replacer: Replacer) -> Reply {
    // No needle can be found in a compressed body, and a range may cut one in two.
    request.headers_mut().remove(ACCEPT_ENCODING);
    request.headers_mut().remove(RANGE);
    let (mut head, body) = send(request, origin).await?.into_parts();

    // The length is not known until the body ends, so hyper sends it in chunks.
    head.headers.remove(CONTENT_LENGTH);
    head.headers.remove(ETAG);
    let chunks = stream::replace(body.into_data_stream(), replacer);
    let body = BodyExt::boxed(StreamBody::new(chunks.map_ok(Frame::data)));
    Ok(Response::from_parts(head, body))
}

/// Sends a page with a `Content-Length`, in pieces that cut through its links.
async fn origin(_: Request<Incoming>) -> Reply {
    let pieces = [
        "<a href=\"http://10.0",
        ".0.7:8080/a\">a</a> <a href=\"h",
        "ttp://10.0.0.7:8080\">b</a>\n",
    ];
    let frames = futures::stream::iter(pieces).then(async |piece| {
        tokio::time::sleep(Duration::from_millis(20)).await;
        Ok(Frame::data(Bytes::from(piece)))
    });
    let response = Response::builder().header(CONTENT_LENGTH, pieces.concat().len());
    Ok(response.body(BodyExt::boxed(StreamBody::new(frames)))?)
}

/// Starts the origin and the proxy, and returns the proxy's address.
pub async fn start() -> Result<SocketAddr, BoxError> {
    let replacer = Replacer::new(
        &Pattern::new("http://10.0.0.7:8080")?,
        "https://www.example.org",
    );
    let upstream = listen(origin).await?;
    listen(move |request| proxy(request, upstream, replacer.clone())).await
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

async fn send(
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
            let (socket, service) = (TokioIo::new(socket), service_fn(handle.clone()));
            tokio::spawn(server::conn::http1::Builder::new().serve_connection(socket, service));
        }
    });
    Ok(address)
}
