//! Input for the benchmarks: real files if `STRADDLE_CORPUS` names a folder, else from a seed.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::{env, fs};

use super::generate::{self, Generator};

/// The size of a generated input: more than a second-level cache, as the real logs are.
const SIZE: usize = 2 << 20;

/// Says where the input comes from.
pub fn source() -> &'static str {
    match corpus() {
        Some(_) => "real files from STRADDLE_CORPUS, and generated input",
        None => "all generated; set STRADDLE_CORPUS to a folder for real files",
    }
}

fn corpus() -> Option<PathBuf> {
    env::var_os("STRADDLE_CORPUS").map(PathBuf::from)
}

fn read(path: &Path) -> Vec<u8> {
    fs::read(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

fn file_or(name: &str, generate: impl FnOnce() -> Vec<u8>) -> Vec<u8> {
    corpus().map_or_else(generate, |folder| read(&folder.join(name)))
}

fn generated(piece: impl FnMut(&mut Generator) -> Vec<u8>) -> Vec<u8> {
    Generator::new(1).fill(SIZE, piece)
}

/// The files `logs/*.log`, end to end.
pub fn logs() -> Vec<u8> {
    let Some(folder) = corpus().map(|corpus| corpus.join("logs")) else {
        return generated(generate::log_line);
    };
    let entries = fs::read_dir(&folder).unwrap_or_else(|e| panic!("{}: {e}", folder.display()));
    let mut paths: Vec<PathBuf> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "log"));
    paths.sort();
    paths.iter().flat_map(|path| read(path)).collect()
}

pub fn english() -> Vec<u8> {
    let made = || generated(generate::english_line);
    [
        file_or("text/sherlock.txt", made),
        file_or("text/subtitles-en.txt", Vec::new),
    ]
    .concat()
}

pub fn russian() -> Vec<u8> {
    file_or("text/subtitles-ru.txt", || {
        generated(generate::russian_line)
    })
}

pub fn chinese() -> Vec<u8> {
    file_or("text/subtitles-zh.txt", || {
        generated(generate::chinese_line)
    })
}

pub fn hex() -> Vec<u8> {
    let line = |from: &mut Generator| [from.hex(32), b"\n".into()].concat();
    file_or("hard/md5-huge.txt", || generated(line))
}

/// The file `hard/{name}.txt`, or `unit` over and over.
pub fn hard(name: &str, unit: &str) -> Vec<u8> {
    file_or(&format!("hard/{name}.txt"), || periodic(unit))
}

pub fn periodic(unit: &str) -> Vec<u8> {
    generated(|_| unit.into())
}

pub fn random() -> Vec<u8> {
    generated(|from| from.bytes(64))
}

pub fn dna() -> Vec<u8> {
    generated(|from| from.letters(b"ACGT", 64))
}

pub fn html() -> Vec<u8> {
    generated(generate::html_element)
}

pub fn web_pages() -> Vec<u8> {
    generated(generate::web_page_part)
}

/// A real executable, which is the same wherever one release of Rust is installed: Cargo.
pub fn program() -> Vec<u8> {
    read(Path::new(env!("CARGO")))
}

/// Pieces from all over [`program`]: its code, its strings and its tables.
pub fn program_sample() -> Vec<u8> {
    const PIECES: usize = 128;
    let whole = program();
    let parts = whole.chunks_exact(whole.len() / PIECES);
    let pieces = parts.map(|part| &part[..part.len().min(SIZE / PIECES)]);
    pieces.collect::<Vec<_>>().concat()
}

pub fn json() -> Vec<u8> {
    generated(generate::json_record)
}

pub fn executable() -> Vec<u8> {
    generated(generate::executable_section)
}

/// Random letters and digits, 8 to 24 of them in each.
pub fn tokens(count: usize) -> Vec<Vec<u8>> {
    let mut from = Generator::new(2);
    (0..count).map(|_| from.token(8..25).into()).collect()
}

/// Distinct words of five letters or more from the English text and the logs, in random order.
pub fn words(count: usize) -> Vec<Vec<u8>> {
    static WORDS: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
        let text = [english(), logs()].concat().to_ascii_lowercase();
        let words = text.split(|byte| !byte.is_ascii_alphabetic());
        let distinct: HashSet<&[u8]> = words.filter(|word| word.len() >= 5).collect();
        let mut words: Vec<Vec<u8>> = distinct.into_iter().map(Vec::from).collect();
        words.sort();
        Generator::new(3).shuffle(&mut words);
        words
    });
    assert!(WORDS.len() >= count, "only {} distinct words", WORDS.len());
    WORDS[..count].to_vec()
}
