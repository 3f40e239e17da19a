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
#[ignore = "needs lz4, lzip, lzop, ncompress, xz and zip"]
fn what_other_real_compressors_write_is_named() {
    let folder = Folder::new();
    folder.write("log", numbered(0..1000));
    for (packer, name) in [
        ("lz4 -c log", "lz4"),
        ("lz4 -l -c log", "lz4"),
        ("lzip -c log", "lzip"),
        ("lzop -c log", "lzop"),
        ("compress -c log", "compress"),
        ("compress -b 12 -c log", "compress"),
        ("xz --format=lzma -0 -c log", "lzma"),
        ("xz --format=lzma -9 -c log", "lzma"),
        ("zip -q - log", "zip"),
    ] {
        let script = format!(r#"{packer} >packed && "$0" E999 packed"#);
        Ran::of(&mut shell(&folder, &script)).refused(&[&format!("compressed with {name}")]);
    }
    for format in ["gnu", "pax", "ustar"] {
        for packing in ["", "--gzip"] {
            let script = format!(
                r#"gzip -fk log && tar --format={format} {packing} -cf bundle log log.gz &&
                   "$0" -c E999 bundle"#
            );
            let ran = Ran::of(&mut shell(&folder, &script));
            assert_eq!(ran.said(0, &["log.gz in this tar file"]), "1\n");
        }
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

#[test]
#[ignore = "needs gzip, zstd, xz and bzip2"]
fn a_broken_archive_gives_the_lines_that_its_own_program_gets_out() {
    let folder = Folder::new();
    let log = numbered(0..200_000);
    folder.write("log", &log);
    let intact = |text: &[u8]| {
        let same = (text.iter().zip(log.bytes())).take_while(|&(&one, other)| one == other);
        same.filter(|&(_, byte)| byte == b'\n').count()
    };
    for tool in ["gzip", "zstd", "xz", "bzip2 -1"] {
        let whole = Ran::of(&mut shell(&folder, &format!("{tool} <log"))).stdout;
        for at in [2, 3, 5].map(|part| whole.len() - whole.len() / part) {
            let damaged = [&whole[..at], &[0xFF; 50], &whole[at + 50..]].concat();
            for packed in [&whole[..at], &damaged] {
                folder.write("packed", packed);
                let theirs = Ran::of(&mut shell(&folder, &format!("{tool} -d <packed")));
                let ours = run(&folder, "E packed");
                let our_lines = intact(&ours.stdout);
                let their_lines = intact(&theirs.stdout);
                let slack = match tool {
                    // A damaged block, of up to 128 KiB, is decoded whole or not at all.
                    "zstd" if packed == damaged => (128 << 10) / "E99999\n".len(),
                    // The last stored byte or two before a cut are not decoded.
                    "xz" if packed != damaged => 2 * log.lines().count() / whole.len() * 10,
                    _ => 0,
                };
                assert!(
                    our_lines + slack >= their_lines,
                    "{tool}: {our_lines} < {their_lines}"
                );
                ours.said(2, &["packed: "]);
            }
        }
    }
}

#[test]
fn hex_in_what_starts_as_gzip_names_the_other_way() {
    let folder = Folder::new();
    let image = [&gzip("kernel\n")[..], &[0; 64], b"hsqs"].concat();
    folder.write("image", &image);
    run(&folder, "--hex 68737173 image").said(2, &["--no-unpack"]);
    pipe("--hex -c 1f8b08", gzip("kernel\n")).said(1, &["--no-unpack"]);
    let found = run(&folder, "--hex -ob --no-unpack 68737173 image").found();
    assert_eq!(found, format!("{}:hsqs\n", image.len() - 4));
}
