//! The result of one race: a row, on one path, at one chunk size.

use crate::chunks::{Path, SMALL_WRITE};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Peer {
    Textbook,
    Memmem,
    AhoCorasick,
    Hyperscan,
    Regex,
}

impl Peer {
    pub fn name(self) -> &'static str {
        match self {
            Self::Textbook => "textbook KMP",
            Self::Memmem => "memmem + carry",
            Self::AhoCorasick => "aho-corasick",
            Self::Hyperscan => "Hyperscan",
            Self::Regex => "regex",
        }
    }
}

#[derive(Clone, Copy)]
pub struct PeerSpeed {
    pub peer: Peer,
    pub speed: f64,
}

/// Speeds are in GB/s.
pub struct Cell {
    pub section: &'static str,
    pub row: String,
    pub path: Path,
    pub chunk_len: usize,
    pub speed: f64,
    pub peers: Vec<PeerSpeed>,
}

impl Cell {
    pub fn fastest_peer(&self) -> PeerSpeed {
        let fastest = self.peers.iter().max_by(|a, b| a.speed.total_cmp(&b.speed));
        *fastest.unwrap()
    }

    /// straddle's speed over the fastest peer's.
    pub fn ratio(&self) -> f64 {
        self.speed / self.fastest_peer().speed
    }

    pub fn ratio_to(&self, peer: Peer) -> Option<f64> {
        let entry = self.peers.iter().find(|entry| entry.peer == peer)?;
        Some(self.speed / entry.speed)
    }

    /// Each contender's name and speed, straddle first.
    pub fn speeds(&self) -> impl Iterator<Item = (&'static str, f64)> {
        let peers = self
            .peers
            .iter()
            .map(|entry| (entry.peer.name(), entry.speed));
        [("straddle", self.speed)].into_iter().chain(peers)
    }
}

/// Whether chunks are so short that the cost of each call decides the speed. Such cells are
/// summed up apart from the others.
pub fn is_tiny(chunk_len: usize) -> bool {
    chunk_len < SMALL_WRITE
}

pub fn chunk_name(len: usize) -> String {
    match len % 1024 {
        0 => format!("{} KiB", len / 1024),
        _ => format!("{} B", grouped(len as u64)),
    }
}

/// A count with commas between its thousands.
pub fn grouped(count: u64) -> String {
    match count {
        ..1000 => count.to_string(),
        _ => format!("{},{:03}", grouped(count / 1000), count % 1000),
    }
}

/// The cells of each section, in the order that they were measured.
pub fn by_section(cells: &[Cell]) -> impl Iterator<Item = &[Cell]> {
    cells.chunk_by(|a, b| a.section == b.section)
}
