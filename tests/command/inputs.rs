//! Encodings, compression and ranges.

use crate::files::{Folder, gzip, utf16};
use crate::support::{Ran, numbered, pipe, run, shell};

#[test]
fn text_is_printed_as_utf8_at_the_offsets_of_the_file() {
    let text = "no\r\nun café\r\n";
    let stored = utf16(text, u16::to_be_bytes);
    assert_eq!(pipe("-nb café", &stored).found(), "2:10:un café\r\n");
    assert_eq!(pipe("-ob café", gzip(&stored)).found(), "16:café\n");
    let latin = b"no\nun caf\xE9\n";
    assert_eq!(
        pipe("-b --encoding latin1 café", latin).found(),
        "3:un café\n"
    );
}

#[test]
fn a_search_that_may_miss_says_why() {
    let unmarked = &utf16("some text\n", u16::to_le_bytes)[2..];
    pipe("text", unmarked).said(1, &["(standard input): ", "UTF-16", "--encoding"]);
    pipe("café", b"caf\xE9\n").said(1, &["not UTF-8", "--encoding"]);
    let packed = gzip("E1\nE2\n");
    let ran = pipe("E", &packed[..packed.len() - 3]);
    assert_eq!(ran.said(2, &["cut off"]), "E1\nE2\n");
}

#[test]
#[ignore = "needs gzip, zstd, xz and bzip2"]
fn real_compressors_are_read() {
    let folder = Folder::new();
    folder.write("log", numbered(0..1000));
    let through = |tool| {
        let script =
            format!(r#"{tool} -c log >packed && {tool} -c log >>packed && "$0" E999 packed"#);
        Ran::of(&mut shell(&folder, &script))
    };
    for tool in ["gzip", "zstd", "xz", "bzip2"] {
        assert_eq!(through(tool).found(), "E999\nE999\n", "{tool}");
    }
}

#[test]
fn ranges_add_up_at_every_cut() {
    let folder = Folder::new();
    let text = "aaa\n\nb\naa aa\naa";
    folder.write("plain", text);
    folder.write("packed", gzip(text));
    for args in [
        "-nb aa plain",
        "-ob --overlapping aa plain",
        "-ob aa packed",
    ] {
        let whole = run(&folder, args).found();
        for cut in 0..=text.len() + 1 {
            let parts = [format!("..{cut}"), format!("{cut}..")]
                .map(|range| run(&folder, &format!("--range {range} {args}")).text());
            assert_eq!(parts.concat(), whole, "{args} at {cut}");
        }
    }
}
