//! One needle, matched exactly, in every kind of input.

use crate::row::{Row, Rows};
use crate::support::inputs;

pub fn rows() -> Vec<Row> {
    let mut rows = Rows::default();
    (rows.input("logs", inputs::logs()))
        .exact(&[
            "OutOfMemoryError",
            "Failed password",
            "INFO",
            " error ",
            "10.251.73.220",
        ])
        .exact(&["^", "\n", "\r\n\r\n"])
        .excerpts(&[64, 256]);
    (rows.input("English", inputs::english()))
        .exact(&["Sherlock Holmes", "the", "e", "the rest of the tea"])
        .excerpts(&[32, 128]);
    (rows.input("Russian", inputs::russian()))
        .exact(&["Шерлок Холмс", "что", "остановка"])
        .excerpts(&[100]);
    rows.input("Chinese", inputs::chinese())
        .exact(&["夏洛克", "的"])
        .excerpts(&[24]);
    rows.input("HTML", inputs::html())
        .exact(&["</a>", "<script", "<div class=\"missing\">"]);
    rows.input("JSON", inputs::json())
        .exact(&["\"id\":", "\"status\":\"failed\""]);
    (rows.input("executable", inputs::executable()))
        .named("4 NULs, `\\x7fELF`", b"\0\0\0\0\x7fELF")
        .named("`\\x01`, 7 NULs", b"\x01\0\0\0\0\0\0\0")
        .named("`\\x48\\x89\\xe5`", b"\x48\x89\xe5");
    rows.input("random bytes", inputs::random())
        .excerpts(&[1, 2, 16, 256]);
    rows.input("DNA", inputs::dna()).excerpts(&[4, 16, 64, 256]);
    rows.input("hex", inputs::hex())
        .exact(&["c0ffee", "d41d8cd98f00b204e9800998ecf8427e"]);
    hard(&mut rows);
    rows.finish()
}

/// Inputs made to defeat filters, or to make verification quadratic.
fn hard(rows: &mut Rows) {
    let run = |text: &str, count| text.repeat(count);
    (rows.input("run of `z`", inputs::hard("repeated-rare-huge", "z")))
        .exact(&["abczdef"])
        .named("10 `z`", run("z", 10));
    rows.input("run of `qaz`", inputs::hard("defeat-simple-vector", "qaz"))
        .exact(&["qbz"]);
    (rows.input(
        "run of `qjaz`",
        inputs::hard("defeat-simple-vector-freq", "qjaz"),
    ))
    .named("`qj`, 49 `a`, `z`", format!("qj{}z", run("a", 49)));
    (rows.input(
        "run of `z`",
        inputs::hard("defeat-simple-vector-repeated", "z"),
    ))
    .named("135 `z`, `az`", run("z", 135) + "az")
    .named("30 `z`, `az`", run("z", 30) + "az");
    (rows.input("run of `a`", inputs::periodic("a")))
        .exact(&["a"])
        .named("32 `a`", run("a", 32));
    (rows.input("run of `abc`", inputs::periodic("abc")))
        .named("20 `abc`, `b`", run("abc", 20) + "b");
    let near_misses =
        "connection refused connection refuted connection defused correction refused ";
    rows.input("near misses", inputs::periodic(near_misses))
        .exact(&["connection refuses"]);
    let changing = [
        inputs::dna(),
        inputs::logs(),
        inputs::periodic("GATTACA"),
        inputs::english(),
    ];
    rows.input("DNA, logs, a run, English", changing.concat())
        .exact(&["GATTACAGATTACC"]);
}
