//! Saves a run's cells as tab-separated values, and compares a later run with them.

use std::collections::HashMap;
use std::error::Error;
use std::path::Path;
use std::{fs, io};

use crate::cell::{Cell, chunk_name, is_tiny};
use crate::support::{figure, print_header};
use crate::tables::print_summary;

const HEADER: &str = "section\trow\tpath\tchunk\tpeer\tpeer GB/s\tstraddle GB/s\tratio\n";

/// A smaller fall than this is usually noise.
const NOTABLE_FALL: f64 = 0.9;

/// The columns that name a cell.
fn key(cell: &Cell) -> String {
    let (path, chunk_len) = (cell.path.name(), cell.chunk_len);
    format!("{}\t{}\t{path}\t{chunk_len}", cell.section, cell.row)
}

pub fn save(path: &Path, cells: &[Cell]) -> io::Result<()> {
    let line = |cell: &Cell| {
        let fastest = cell.fastest_peer();
        let figures = format!(
            "{:.4}\t{:.4}\t{:.4}",
            fastest.speed,
            cell.speed,
            cell.ratio()
        );
        format!("{}\t{}\t{figures}\n", key(cell), fastest.peer.name())
    };
    fs::write(
        path,
        HEADER.to_string() + &cells.iter().map(line).collect::<String>(),
    )
}

struct Saved {
    speed: f64,
    ratio: f64,
}

pub struct Baseline(HashMap<String, Saved>);

impl Baseline {
    pub fn load(path: &Path) -> Result<Self, Box<dyn Error>> {
        let text = fs::read_to_string(path)?;
        let lines = text.strip_prefix(HEADER).ok_or("not a file from --save")?;
        let mut cells = HashMap::new();
        for line in lines.lines() {
            let [ratio, speed, _, _, key] = line.rsplitn(5, '\t').collect::<Vec<_>>()[..] else {
                return Err(format!("too few columns in `{line}`").into());
            };
            let (speed, ratio) = (speed.parse()?, ratio.parse()?);
            cells.insert(key.into(), Saved { speed, ratio });
        }
        Ok(Self(cells))
    }

    /// Compares ratios to the peers, since the machine's own speed differs between runs.
    pub fn print_comparison(&self, cells: &[Cell]) {
        let change = |cell: &Cell| Some(cell.ratio() / self.0.get(&key(cell))?.ratio);
        print_summary(
            "Ratio over the baseline's, chunks of 64 B and more",
            cells,
            |cell| change(cell).filter(|_| !is_tiny(cell.chunk_len)),
        );
        print_summary("Ratio over the baseline's, tiny chunks", cells, |cell| {
            change(cell).filter(|_| is_tiny(cell.chunk_len))
        });
        print_header(&[
            "Cells that fell by over a tenth",
            "Path",
            "Chunks",
            "Ratio before",
            "Ratio now",
            "GB/s before",
            "GB/s now",
        ]);
        for cell in cells {
            if let Some(saved) = self.0.get(&key(cell))
                && cell.ratio() < NOTABLE_FALL * saved.ratio
            {
                let figures = [saved.ratio, cell.ratio(), saved.speed, cell.speed].map(figure);
                let (path, chunk) = (cell.path.name(), chunk_name(cell.chunk_len));
                println!(
                    "| {} | {path} | {chunk} | {} |",
                    cell.row,
                    figures.join(" | ")
                );
            }
        }
    }
}
