//! Files as people save them.

use straddle::Pattern;
use straddle::logfile::{Encoding, Logs, Notice, Report, Search};

use crate::files::{Folder, gzip, utf16};
use crate::support::{Record, Seen, search};

/// U+0A0A and U+010A hold a newline's byte in UTF-16; in Shift JIS, 表 ends in a backslash.
const TEXT: &str = "naïve 😀 café\r\n\u{A0A}\u{10A}\n\nno\n表 café\\ café";

/// A text in an encoding, and how to store any part of it.
struct Saved {
    text: &'static str,
    needle: &'static str,
    label: &'static str,
    store: fn(&str) -> Vec<u8>,
}

fn saved() -> [Saved; 5] {
    let saved = |text, needle, label, store| Saved {
        text,
        needle,
        label,
        store,
    };
    [
        saved(TEXT, "café", "auto", |text| utf16(text, u16::to_le_bytes)),
        saved(TEXT, "café", "auto", |text| utf16(text, u16::to_be_bytes)),
        saved(TEXT, "😀 c", "utf-16be", |text| {
            utf16(text, u16::to_be_bytes)[2..].into()
        }),
        saved("€ café\nno\nçà café", "café", "cp1252", |text| {
            encoding_rs::WINDOWS_1252.encode(text).0.into()
        }),
        saved("表示\nｱ表\\x\n\\表\\", "\\", "shift_jis", |text| {
            encoding_rs::SHIFT_JIS.encode(text).0.into()
        }),
    ]
}

impl Saved {
    fn search(&self, report: Report) -> Search {
        search(self.needle)
            .report(report)
            .encoding(self.label.parse().unwrap())
    }

    /// The hits in the clean text, moved to where they are stored.
    fn expected(&self, search: &Search) -> Vec<Seen> {
        let mut hits = Record::of_bytes(&search.clone().encoding(Encoding::AUTO), self.text).hits;
        for hit in &mut hits {
            hit.offset = (self.store)(&self.text[..hit.offset as usize]).len() as u64;
        }
        assert!(!hits.is_empty());
        hits
    }
}

#[test]
fn decoded_text_matches_at_the_files_offsets_however_it_is_cut() {
    for saved in saved() {
        for report in [Report::Lines, Report::Matches, Report::OverlappingMatches] {
            let folder = Folder::new();
            let stored = (saved.store)(saved.text);
            let numbered = saved.search(report).line_numbers(true);
            let bytewise = Record::of_chunks(&numbered, stored.chunks(1).collect());
            assert_eq!(bytewise.clean().hits, saved.expected(&numbered));
            assert_eq!(
                Record::of_bytes(&numbered, gzip(&stored)).hits,
                saved.expected(&numbered)
            );

            let search = saved.search(report);
            let path = folder.write("log", &stored);
            for cut in 0..stored.len() as u64 + 2 {
                let mut hits = Record::of_range(&search, &path, ..cut).hits;
                hits.extend(Record::of_range(&search, &path, cut..).hits);
                assert_eq!(
                    hits,
                    saved.expected(&search),
                    "{} {report:?} at {cut}",
                    saved.label
                );
            }

            let mut logs = Logs::new(&numbered, [folder.path("app.log")]);
            let mut record = Record::default();
            for byte in (saved.store)(&format!("{}\n", saved.text)) {
                folder.append("app.log", [byte]);
                logs.catch_up(|_, event| record.take(event)).unwrap();
            }
            assert_eq!(record.clean().hits, saved.expected(&numbered));
        }
    }
}

#[test]
fn a_utf8_mark_and_nuls_are_kept_as_grep_keeps_them() {
    let record = Record::of_bytes(&search("a"), "\u{FEFF}a\r\n\0a\0").clean();
    assert_eq!(record.texts(), ["\u{FEFF}a\r", "\0a\0"]);
}

#[test]
fn raw_bytes_are_not_decoded() {
    let stored = utf16("ab\n", u16::to_le_bytes);
    let raw = search("a\0b")
        .encoding(Encoding::RAW)
        .report(Report::Matches);
    assert_eq!(Record::of_bytes(&raw, &stored).clean().hits[0].offset, 2);
    assert_eq!(Record::of_bytes(&raw, gzip(&stored)).lines, 1);
    let magic = Search::new(&Pattern::new(b"\x1F\x8B").unwrap()).unpack(false);
    assert_eq!(Record::of_bytes(&magic, gzip("")).lines, 1);
}

#[test]
fn gzip_has_any_number_of_members_and_may_be_padded() {
    let packed = [
        gzip("a nee"),
        gzip(""),
        gzip("dle\nb needle\n"),
        vec![0; 700],
    ]
    .concat();
    let record = Record::of_chunks(&search("needle"), packed.chunks(1).collect()).clean();
    assert_eq!(record.texts(), ["a needle", "b needle"]);
    assert_eq!(record.hits[1].offset, 9);
}

#[test]
fn damaged_gzip_gives_the_matches_so_far_and_then_an_error() {
    let text: String = (0..20_000)
        .map(|number| format!("needle {number}\n"))
        .collect();
    let packed = gzip(&text);
    for len in [3, 9, packed.len() / 2, packed.len() - 1] {
        let record = Record::of_bytes(&search("needle"), &packed[..len]);
        assert!(
            record.failures[0].contains("cut off"),
            "{:?}",
            record.failures
        );
        assert!(text.starts_with(&record.texts().join("\n")));
        assert!(len < 10 || record.hits.len() > 9000);
    }
    let record = Record::of_bytes(&search("needle"), [&packed[..], b"something else"].concat());
    assert_eq!(record.lines, 20_000);
    assert!(
        record.failures[0].contains("damaged"),
        "{:?}",
        record.failures
    );
}

#[test]
fn other_formats_are_named() {
    let formats: [(&[u8], &str); 8] = [
        (b"LZIP\x01x", "lzip"),
        (b"\x1F\x9D\x90x", "compress"),
        (b"P*M\x18x", "zstd"),
        (b"]\0\0\x80\0\xFF\xFF\xFF\xFFx", "lzma"),
        (b"BZh9\x17rE8P\x90x", "bzip2"),
        (b"\x28\xB5\x2F\xFDx", "zstd"),
        (b"\xFD7zXZ\0x", "xz"),
        (b"BZh91AY&SYx", "bzip2"),
    ];
    for (bytes, name) in formats {
        assert!(
            Record::of_chunks(&search("x"), bytes.chunks(1).collect()).failures[0].contains(name)
        );
        let raw = Record::of_bytes(&search("x").encoding(Encoding::RAW), bytes);
        assert!(raw.lines == 1 && raw.notices[0].to_string().contains(name));
    }
    assert!(Record::of_bytes(&search("x"), b"\xFF\xFE\0\0x\0\0\0").failures[0].contains("UTF-32"));
    assert_eq!(
        Record::of_bytes(&search("BZh"), "BZh9 is text")
            .clean()
            .lines,
        1
    );
}

#[test]
fn a_package_that_may_hold_text_is_searched_with_a_notice() {
    for (start, name) in [
        (&b"!<arch>\ndebian-binary"[..], "deb"),
        (b"Rar!\x1A\x07\x01\0", "rar"),
        (b"\xED\xAB\xEE\xDB", "rpm"),
        (b"MSCF\0\0\0\0", "cab"),
        (b"\x78\x9C", "zlib"),
        (b"]\0\0\x80\0\x10\x27\0\0\0\0\0\0\0", "lzma"),
    ] {
        let stored = [start, b" E\n"].concat();
        assert!(
            matches!(notices_of(&stored)[..], [Notice::Packed { format, .. }] if format == name)
        );
        let as_stored = Record::of_bytes(&search(" E").unpack(false), &stored);
        assert_eq!(as_stored.clean().lines, 1);
    }
}

/// The encoding that a notice advises, which is the same however the input is cut.
#[track_caller]
fn advice(label: &str, stored: &[u8]) -> Option<&'static str> {
    let search = search("E").encoding(label.parse().unwrap());
    let [whole, bytewise] = [usize::MAX, 1].map(|len| {
        let notices = Record::of_chunks(&search, stored.chunks(len).collect()).notices;
        notices.iter().find_map(|notice| match notice {
            Notice::WrongEncoding { instead, .. } => Some(*instead),
            _ => None,
        })
    });
    assert_eq!(whole, bytewise);
    whole
}

#[test]
fn binary_data_that_starts_like_utf16_is_noticed() {
    for start in [b"\xFF\xFE", b"\xFE\xFF"] {
        for rest in [&b"\x01\x02\0\0\0\0"[..], b"\x90\xC3\xDE\xDD\x17\x81"] {
            assert_eq!(advice("auto", &[start, rest].concat()), Some("raw"));
            assert_eq!(advice("raw", &[start, rest].concat()), None);
        }
    }
    let preallocated = [utf16("started\n", u16::to_le_bytes), vec![0; 900]].concat();
    assert_eq!(advice("auto", &preallocated), None);
}

#[test]
fn utf16_in_the_other_byte_order_is_noticed() {
    for text in [
        "FATAL",
        "Größe falsch",
        "ошибка\n",
        "系统错误\n",
        "😀😀 ──────\u{3000}\u{3000}\u{3000}\u{3000}一\n",
    ] {
        let little = &utf16(text, u16::to_le_bytes)[2..];
        let big = &utf16(text, u16::to_be_bytes)[2..];
        assert_eq!(advice("utf-16", big), Some("UTF-16BE"), "{text}");
        assert_eq!(advice("utf-16be", little), Some("UTF-16LE"), "{text}");
        assert_eq!(advice("UTF-16BE", big), None, "{text}");
        assert_eq!(advice("UTF-16LE", little), None, "{text}");
    }
}

#[test]
fn an_encoding_has_its_usual_names() {
    for (standard, names) in [
        ("windows-1252", "latin-1 Latin_1 cp-1252 win1252 ISO8859-1"),
        (
            "UTF-16LE",
            "utf16le UTF_16_LE utf-16-le utf16 UCS-2LE cp1200",
        ),
        ("UTF-16BE", "utf16be"),
        ("UTF-8", "utf8 utf_8 utf-8-sig cp65001"),
        ("Shift_JIS", "cp932 sjis shiftjis Windows-932 windows-31j"),
        ("GBK", "cp936 gb2312"),
        ("EUC-KR", "cp949 euckr"),
        ("Big5", "cp950"),
        ("EUC-JP", "euc_jp eucJP"),
        ("KOI8-R", "koi8r"),
        ("IBM866", "cp866"),
        ("ISO-8859-15", "latin-9 iso8859_15"),
        ("macintosh", "mac_roman"),
    ] {
        for name in names.split(' ') {
            assert_eq!(name.parse::<Encoding>().unwrap().to_string(), standard);
        }
    }
    for name in ["", "-", "utf", "utf-32", "cp437", "é"] {
        assert!(name.parse::<Encoding>().is_err(), "{name}");
    }
}

#[test]
fn gzip_within_gzip_is_noticed() {
    let record = Record::of_bytes(&search("needle"), gzip(gzip("hay\n")));
    assert!(matches!(
        record.notices[..],
        [Notice::Packed { format: "gzip", .. }]
    ));
}

#[test]
fn utf16_without_a_mark_is_noticed() {
    for text in [
        "some plain text\n",
        "Привет, это просто текст\nИ ещё одна строка\n",
    ] {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            for len in [1, 1000] {
                let stored = &utf16(text, order)[2..];
                let record = Record::of_chunks(&search("text"), stored.chunks(len).collect());
                assert_eq!(record.notices, [Notice::Utf16WithoutBom]);
            }
        }
    }
    Record::of_bytes(&search("text"), "\0\0\0\0\0\0\0\0text\0with\0NULs\0\n").clean();
}

#[test]
fn a_non_ascii_needle_in_other_text_is_noticed() {
    let both = Search::new(&Pattern::any_of(["café", "tea"]).unwrap());
    let notices = |search: &Search, bytes: &[u8]| {
        Record::of_chunks(search, bytes.chunks(1).collect()).notices
    };
    assert_eq!(notices(&both, b"tea\ncaf\xE9\n"), [Notice::NotUtf8]);
    assert_eq!(notices(&both, b"caf\xE9"), [Notice::NotUtf8]);
    assert_eq!(notices(&both, b"\xFF\ncaf\xC3\xA9\n"), []);
    assert_eq!(notices(&both, "thé 😀\n".as_bytes()), []);
    assert_eq!(notices(&search("tea"), b"caf\xE9\n"), []);
    let named = both.clone().encoding("utf-8".parse().unwrap());
    assert_eq!(notices(&named, b"caf\xE9\n"), [Notice::NotUtf8]);
    assert_eq!(notices(&both.encoding(Encoding::RAW), b"caf\xE9\n"), []);
}

#[test]
fn an_encoding_that_cannot_be_used_is_refused() {
    assert!(
        "klingon"
            .parse::<Encoding>()
            .unwrap_err()
            .to_string()
            .contains("klingon")
    );
    assert!(
        "iso-2022-jp"
            .parse::<Encoding>()
            .unwrap_err()
            .to_string()
            .contains("shift states")
    );
}

#[test]
fn offsets_stay_true_after_a_broken_sequence() {
    let pattern = Pattern::any_of(["0", "E", "\u{FFFD}", "丄"]).unwrap();
    let search = Search::new(&pattern).report(Report::Matches);
    let search = search.encoding("gb18030".parse().unwrap());
    for (stored, offsets) in [
        (&b"\x81\x30\x81 E"[..], &[0, 1, 2, 4][..]),
        (b"\x81\x30\x81\x41E", &[0, 1, 2, 4]),
        (b"\x81\x30E", &[0, 1, 2]),
        (b"\x81\x30\x81\x81\x41E", &[0, 1, 5]),
        (b"\x84\x31\xA5\x30E", &[0, 4]),
    ] {
        for len in 1..=stored.len() {
            let record = Record::of_chunks(&search, stored.chunks(len).collect());
            let found: Vec<_> = record.hits.iter().map(|hit| hit.offset).collect();
            assert_eq!(found, offsets, "{}", stored.escape_ascii());
        }
    }
}

/// The notices for an input, which are the same whole and in small pieces.
#[track_caller]
fn notices_of(stored: impl AsRef<[u8]>) -> Vec<Notice> {
    let [whole, in_pieces] = [usize::MAX, 3]
        .map(|len| Record::of_chunks(&search("E"), stored.as_ref().chunks(len).collect()).notices);
    assert_eq!(whole, in_pieces);
    whole
}

#[test]
fn lines_that_end_in_cr_alone_are_noticed() {
    let with_lf = "E one\nok\n".repeat(2000);
    let with_cr = "E one\rok\r".repeat(200);
    for text in [
        "E first\rE second\r",
        "E first\rE second",
        &("E one\n".repeat(100) + &"E two\r".repeat(20) + &"E three\n".repeat(100)),
        &with_cr,
        &format!("title\n{with_cr}\n"),
        &(with_lf + &with_cr),
    ] {
        assert_eq!(notices_of(text), [Notice::CrLineEndings]);
    }
    assert_eq!(
        notices_of(utf16(&with_cr, u16::to_le_bytes)),
        [Notice::CrLineEndings]
    );
    for text in [
        "E one\r\n".repeat(900),
        "E one\r\r\n".repeat(9),
        "ok\n1%\r50%\r99%\rdone\n".into(),
        "ok\n".repeat(50) + &"read 5%\r".repeat(20),
        format!("{:4095}\r\n", "E"),
    ] {
        assert_eq!(notices_of(text), []);
    }
}

#[test]
fn crlf_is_noticed_where_it_keeps_whole_lines_from_matching() {
    let notices = |needle, text: &str| {
        let search = search(needle).boundary(straddle::logfile::Boundary::Line);
        Record::of_chunks(&search, text.as_bytes().chunks(1).collect()).notices
    };
    assert_eq!(notices("E", "E\r\nok\r\n"), [Notice::CrlfLineEndings]);
    assert_eq!(notices("E\r", "E\r\nok\r\n"), []);
    assert_eq!(notices("E", "E\nok\r\n"), []);
}

#[test]
fn a_log_in_two_encodings_is_noticed() {
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        let wide = utf16("started\r\n", order);
        for narrow in [
            "E id=1 more\n",
            "FATAL\n",
            "E with no newline",
            "сбой диска\n",
        ] {
            assert_eq!(
                notices_of([&wide, narrow.as_bytes()].concat()),
                [Notice::PartlyUtf8]
            );
        }
        let between = [&wide, &b"E in the middle\n"[..], &wide[2..]].concat();
        assert_eq!(notices_of(between), [Notice::PartlyUtf8]);
        let appended = ["E one\n".repeat(5000).as_bytes(), &wide[2..]].concat();
        assert_eq!(notices_of(appended), [Notice::PartlyUtf16]);
        let foreign =
            "これはとてもいいとおもいます上の\n系统上线了，请马上检查\nਪੰਜਾਬੀ ਭਾਸ਼ਾ\nошибка\n";
        assert_eq!(notices_of(utf16(foreign, order)), []);
    }
}
