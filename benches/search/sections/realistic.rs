//! Needles like those that users bring: frequent matches, words, and lists with structure.

use crate::row::Case::{Exact, Folded};
use crate::row::{Row, Rows};
use crate::support::{inputs, lists};

pub fn rows() -> Vec<Row> {
    let mut rows = Rows::default();
    logs(&mut rows);

    let tags = ["<div", "</div>", "<a ", "<span", "<p>"];
    rows.input("HTML", inputs::html())
        .listed("5 common tags", &tags, Folded);

    let keys = ["\"user\":", "\"password\":", "\"token\":", "\"email\":"];
    rows.input("JSON", inputs::json())
        .listed("4 keys", &keys, Exact);

    let stop_strings = [
        "\n\nHuman:",
        "<|im_end|>",
        "</answer>",
        "\nObservation:",
        "```",
    ];
    let english = inputs::english();
    let words = lists::common_words(&english);
    rows.input("English", english)
        .listed("5 stop strings", &stop_strings, Exact)
        .set("30 of its words", words[..30].into(), Exact)
        .set("300 of its words", words[..300].into(), Folded);

    let russian = inputs::russian();
    let words = lists::common_words(&russian);
    rows.input("Russian", russian)
        .set("30 of its words", words[..30].into(), Exact)
        .set("300 of its words", words[..300].into(), Exact);

    rows.input("hex", inputs::hex())
        .set("1,000 MD5 digests", lists::digests(1000, 32), Exact);
    rows.finish()
}

fn logs(rows: &mut Rows) {
    let one_ending = lists::host_names(2000, &[".internal.example.com"]);
    let common_endings = lists::host_names(2000, &[".com", ".com", ".net", ".org", ".co.uk"]);
    let urls = lists::urls(500, "https://api.example.com/v2/");
    let neighbours = lists::addresses_in(1000, &["10.251", "10.250", "10.11", "10.10", "183.62"]);
    rows.input("logs", inputs::logs())
        .named("a newline", "\n")
        .listed("4 log levels", &["DEBUG", "INFO", "WARN", "ERROR"], Exact)
        .listed("3 two-byte line endings", &["\r\n", "\n\n", "\r\r"], Exact)
        .set("20 API keys", lists::api_keys(20), Exact)
        .set("2,000 host names that share an ending", one_ending, Exact)
        .set("2,000 domain names", common_endings, Folded)
        .set("500 URLs that share a start", urls, Exact)
        .set("1,000 IPv4 addresses", lists::addresses(1000), Exact)
        .set("1,000 IPv4 addresses in its networks", neighbours, Exact)
        .set("200 request ids", lists::request_ids(200), Exact)
        .set("1,000 SHA-256 digests", lists::digests(1000, 64), Exact);
}
