//! The proxy example, through hyper's client on loopback.

use hyper::header::{CONTENT_LENGTH, TRANSFER_ENCODING};

#[allow(dead_code, reason = "the test takes the place of its `main`")]
#[path = "../../examples/rewrite_proxy.rs"]
mod example;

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
