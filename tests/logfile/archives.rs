//! Each compressed format: whole, in several members, padded, cut short and damaged.

use std::io::{Read, Write};

use rand::RngExt;

use crate::common::cases::Cases;
use crate::files::{Folder, gzip};
use crate::support::{Record, search};

fn zstd(text: &[u8]) -> Vec<u8> {
    let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
    encoder.include_checksum(true).unwrap();
    encoder.write_all(text).unwrap();
    encoder.finish().unwrap()
}

fn bzip2(text: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    let mut encoder = bzip2::read::BzEncoder::new(text, bzip2::Compression::fast());
    encoder.read_to_end(&mut packed).unwrap();
    packed
}

/// An xz stream whose one block is stored as it is, with this code for the size of its dictionary.
fn xz_with(dictionary: u8, text: &[u8]) -> Vec<u8> {
    let crc = |bytes: &[u8]| {
        let mut crc = flate2::Crc::new();
        crc.update(bytes);
        crc.sum().to_le_bytes()
    };
    let checked = |bytes: &[u8]| [bytes, &crc(bytes)].concat();
    let padded = |mut bytes: Vec<u8>| {
        bytes.resize(bytes.len().next_multiple_of(4), 0);
        bytes
    };
    let mut block = checked(&[2, 0, 0x21, 1, dictionary, 0, 0, 0]);
    for chunk in text.chunks(1 << 16) {
        block.push(1);
        block.extend((chunk.len() as u16).wrapping_sub(1).to_be_bytes());
        block.extend(chunk);
    }
    block.push(0);
    let mut index = vec![0, 1];
    for mut number in [block.len() + 4, text.len()] {
        while number >= 0x80 {
            index.push(number as u8 | 0x80);
            number >>= 7;
        }
        index.push(number as u8);
    }
    let flags = [0, 1];
    let index = checked(&padded(index));
    let footer = [&(index.len() as u32 / 4 - 1).to_le_bytes()[..], &flags].concat();
    let header = [b"\xFD7zXZ\0", &checked(&flags)[..]].concat();
    let end = [&crc(text)[..], &index, &crc(&footer), &footer, b"YZ"].concat();
    [header, padded(block), end].concat()
}

type Pack = fn(&[u8]) -> Vec<u8>;

const FORMATS: [(&str, Pack); 4] = [
    ("gzip", |text| gzip(text)),
    ("zstd", zstd),
    ("xz", |text| xz_with(16, text)),
    ("bzip2", bzip2),
];

fn lines(count: usize) -> String {
    (0..count).map(|n| format!("E{n:06} text\n")).collect()
}

fn found(packed: &[u8]) -> Record {
    Record::of_bytes(&search("E"), packed)
}

#[test]
fn members_and_padding_are_read_under_any_chunking() {
    for (name, pack) in FORMATS {
        for padding in [&b""[..], b"\n", b"\r\n", &[0; 509], &[0xFF; 9]] {
            let members = [b"E1\nE".as_slice(), b"", b"2\nE3"].map(pack);
            let packed = [&members.join(padding), padding].concat();
            for len in [1, 7, packed.len()] {
                let record = Record::of_chunks(&search("E"), packed.chunks(len).collect());
                assert_eq!(record.clean().texts(), ["E1", "E2", "E3"], "{name}");
            }
        }
    }
}

#[test]
fn skippable_frames_of_zstd_are_skipped() {
    let skipped = |kind: u8| [&[kind][..], b"*M\x18\x03\0\0\0E0\n"].concat();
    for kind in 0x50..=0x5F {
        let packed = [skipped(kind), zstd(b"E1\n"), skipped(0x5E)].concat();
        assert_eq!(found(&packed).clean().texts(), ["E1"]);
    }
}

#[test]
fn a_flushed_stream_is_searched_before_it_ends() {
    struct Quiet;
    impl Read for Quiet {
        fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
            Err(std::io::Error::other("it waits for more"))
        }
    }

    let text = lines(100);
    let mut zstd = zstd::Encoder::new(Vec::new(), 3).unwrap();
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    for encoder in [&mut zstd as &mut dyn Write, &mut gzip] {
        encoder.write_all(text.as_bytes()).unwrap();
        encoder.flush().unwrap();
    }
    for packed in [zstd.get_ref(), gzip.get_ref()] {
        let search = search("E000099").max_lines(1);
        let record = Record::of(|it| search.reader(packed.chain(Quiet), |event| it.take(event)));
        assert_eq!(record.clean().lines, 1);
    }
}

#[test]
fn zstd_that_cannot_be_unpacked_says_why() {
    // This frame states a length of 20 bytes, and holds 10.
    let short = found(b"\x28\xB5\x2F\xFD\x20\x14\x51\0\0E one two\n");
    assert!(short.failures[0].contains("damaged"));
    // This one names dictionary 7.
    let message = &found(b"\x28\xB5\x2F\xFD\x21\x07\x02\x11\0\0E\n").failures[0];
    assert!(message.contains("dictionary") && !message.contains("damaged"));
}

/// A tar file, as far as it is looked at: names, sizes and the mark of a header.
fn tar(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut tar = Vec::new();
    for (name, content) in members {
        let mut header = [0; 512];
        header[..name.len()].copy_from_slice(name.as_bytes());
        header[124..135].copy_from_slice(format!("{:011o}", content.len()).as_bytes());
        header[257..262].copy_from_slice(b"ustar");
        tar.extend(header);
        tar.extend(*content);
        tar.resize(tar.len().next_multiple_of(512), 0);
    }
    tar.extend([0; 1024]);
    tar
}

#[test]
fn a_packed_member_of_a_tar_file_is_named() {
    let folder = Folder::new();
    let packed = gzip("hay\n");
    let notices = |stored: &[u8]| {
        let search = search("E");
        let of_file = Record::of_range(&search, &folder.write("bundle", stored), ..).notices;
        for len in [1, 700, usize::MAX] {
            let record = Record::of_chunks(&search, stored.chunks(len).collect());
            assert_eq!(record.notices, of_file);
        }
        assert_eq!(found(&gzip(stored)).notices, of_file);
        of_file.iter().map(ToString::to_string).collect::<Vec<_>>()
    };
    for len in [0, 1, 511, 512, 513, 1024, 9000] {
        let text = &lines(1000).into_bytes()[..len];
        let plain = tar(&[("a", text), ("b", text)]);
        assert_eq!(notices(&plain), [""; 0]);
        let bundle = tar(&[("a", text), ("logs/b.gz", &packed), ("c.gz", &packed)]);
        let nested = tar(&[("a", text), ("inner.tar", &bundle)]);
        for stored in [&bundle, &nested, &[plain, bundle.clone()].concat()] {
            let [notice] = &notices(stored)[..] else {
                panic!("{len}");
            };
            assert!(notice.starts_with("logs/b.gz ") && notice.contains("gzip"));
        }
    }
    // Within a member, a signature means nothing.
    let binary = [&[b'x'; 512][..], &packed].concat();
    assert_eq!(notices(&tar(&[("a", &binary)])), [""; 0]);
}

#[test]
fn an_archive_that_is_cut_short_gives_its_lines_and_says_so() {
    let text = lines(40_000);
    for (name, pack) in FORMATS {
        let packed = pack(text.as_bytes());
        for (len, fewest) in [
            (11, 0),
            (packed.len() * 3 / 4, 15_000),
            (packed.len() - 1, 39_000),
        ] {
            let record = found(&packed[..len]);
            let message = format!("the {name} data is cut off");
            assert!(
                record.failures[0].contains(&message),
                "{:?}",
                record.failures
            );
            assert!(record.hits.len() >= fewest, "{name}: {}", record.hits.len());
            assert!(text.starts_with(&record.texts().join("\n")), "{name}");
        }
    }
}

#[test]
fn xz_that_is_cut_anywhere_gives_only_its_own_text() {
    // The fixture is this text through `xz`.
    let text: String = (0..300).map(|n| format!("line {}\n", n * n)).collect();
    let compressed = include_bytes!("../fixtures/squares.xz");
    let unpacked = |packed: &[u8]| {
        let record = Record::of_bytes(&search("x").every_line(true), packed);
        assert!(
            record.failures[0].contains("cut off"),
            "{:?}",
            record.failures
        );
        record.texts().join("\n")
    };
    for packed in [&compressed[..], &xz_with(0, &text.as_bytes()[..100])] {
        for len in 6..packed.len() {
            assert!(text.starts_with(&unpacked(&packed[..len])), "{len}");
        }
    }
    // `xz -d` gets as many whole lines from these bytes.
    assert_eq!(unpacked(&compressed[..300]).matches('\n').count(), 100);
}

#[test]
fn every_line_before_damage_is_searched() {
    let text = lines(5000);
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.flush().unwrap();
    // In both formats, these bits start a block of a type that does not exist.
    let bad_block = [0x06; 100];
    let mut frame = b"\x28\xB5\x2F\xFD\0\x58".to_vec();
    frame.extend(&(text.len() << 3).to_le_bytes()[..3]);
    frame.extend(text.as_bytes());
    let mut damaged = vec![
        [encoder.get_ref(), &bad_block[..]].concat(),
        [&frame, &bad_block[..]].concat(),
    ];
    for (_, pack) in FORMATS {
        let mut packed = pack(text.as_bytes());
        damaged.push([&packed, &b"something else"[..]].concat());
        let checksum = packed.len() - 3;
        packed[checksum] ^= 1;
        damaged.push(packed);
    }
    for packed in damaged {
        let record = found(&packed);
        assert!(
            record.failures[0].contains("damaged"),
            "{:?}",
            record.failures
        );
        assert_eq!(record.lines, 5000, "{:?}", record.failures);
    }
}

#[test]
fn damage_anywhere_is_an_error_or_harmless() {
    let text = lines(200);
    let mut cases = Cases::new(1);
    for (name, pack) in FORMATS {
        let whole = pack(text.as_bytes());
        for _ in 0..300 {
            let mut packed = whole.clone();
            let at = cases.rng.random_range(10..packed.len());
            packed[at] ^= cases.rng.random_range(1..=255);
            let record = found(&packed);
            let is_whole = record.texts().join("\n") + "\n" == text;
            assert!(is_whole || !record.failures.is_empty(), "{name} at {at}");
        }
    }
}

#[test]
fn a_window_beyond_the_limit_is_refused() {
    let zstd = |power: u8| {
        [
            b"\x28\xB5\x2F\xFD\0",
            &[(power - 10) << 3][..],
            b"\x11\0\0E\n",
        ]
        .concat()
    };
    let xz = |power: u8| xz_with((power - 12) * 2, b"E\n");
    for pack in [zstd, xz] {
        assert_eq!(found(&pack(27)).clean().texts(), ["E"]);
        assert!(found(&pack(28)).failures[0].contains("128 MiB"));
    }
}
