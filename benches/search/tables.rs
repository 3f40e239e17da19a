//! The tables of speed, in Markdown.

use crate::cell::{Cell, Peer, by_section, chunk_name, grouped, is_tiny};
use crate::chunks::Path;
use crate::support::{figure, geometric_mean, print_header};

/// The form of a section's table.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Detail {
    /// A line for each row, and one ratio in each cell: for the manual.
    Ratios,
    /// A line for each row and path, with every contender's speed: for tuning.
    Speeds,
}

impl Detail {
    /// Starts a table whose rows have cells like these.
    pub fn print_header(self, cells: &[Cell]) {
        let mut columns = vec![cells[0].section.to_string(), "Bytes per match".into()];
        let chunk = |cell: &Cell| chunk_name(cell.chunk_len);
        match self {
            Self::Ratios => {
                let column = |cell: &Cell| format!("{}, {}", cell.path.name(), chunk(cell));
                columns.extend(cells.iter().map(column));
            }
            Self::Speeds => {
                println!("\nThe ratio, then GB/s of each contender under its initial.");
                columns.push("Path".into());
                columns.extend(by_path(cells).take(1).flatten().map(chunk));
            }
        }
        print_header(&columns.iter().map(String::as_str).collect::<Vec<_>>());
    }

    pub fn print_row(self, cells: &[Cell], bytes_per_match: Option<f64>) {
        let density = match bytes_per_match {
            None => "no match".into(),
            Some(bytes @ ..10.0) => figure(bytes),
            Some(bytes) => grouped(bytes.round() as u64),
        };
        let start = format!("| {} | {density}", cells[0].row);
        match self {
            Self::Ratios => println!("{start} | {} |", joined(cells, marked_ratio)),
            Self::Speeds => {
                for cells in by_path(cells) {
                    let path = cells[0].path.name();
                    println!("{start} | {path} | {} |", joined(cells, ratio_and_speeds));
                }
            }
        }
    }
}

fn by_path(cells: &[Cell]) -> impl Iterator<Item = &[Cell]> {
    cells.chunk_by(|a, b| a.path == b.path)
}

fn joined(cells: &[Cell], show: fn(&Cell) -> String) -> String {
    cells.iter().map(show).collect::<Vec<_>>().join(" | ")
}

/// A loss is in bold.
fn marked_ratio(cell: &Cell) -> String {
    match cell.ratio() {
        ratio @ ..1.0 => format!("**{}**", figure(ratio)),
        ratio => figure(ratio),
    }
}

fn ratio_and_speeds(cell: &Cell) -> String {
    let show = |(name, speed): (&str, f64)| format!(" {}{}", &name[..1], figure(speed));
    marked_ratio(cell) + &cell.speeds().map(show).collect::<String>()
}

pub fn print_summaries(cells: &[Cell]) {
    print_summary(
        "Ratio to the fastest peer, chunks of 64 B and more",
        cells,
        |cell| (!is_tiny(cell.chunk_len)).then(|| cell.ratio()),
    );
    print_summary("Ratio to the fastest peer, tiny chunks", cells, |cell| {
        is_tiny(cell.chunk_len).then(|| cell.ratio())
    });
    print_summary("Ratio to Hyperscan, tiny chunks", cells, |cell| {
        cell.ratio_to(Peer::Hyperscan)
            .filter(|_| is_tiny(cell.chunk_len))
    });
}

/// A line for each section and path, over the cells that `ratio` gives a figure for.
pub fn print_summary(title: &str, cells: &[Cell], ratio: impl Fn(&Cell) -> Option<f64>) {
    if cells.iter().all(|cell| ratio(cell).is_none()) {
        return;
    }
    print_header(&[title, "Geometric mean", "Lowest", "Cells under 1", "Cells"]);
    for section in by_section(cells) {
        for path in Path::ALL {
            let on_path = section.iter().filter(|cell| cell.path == path);
            let ratios: Vec<f64> = on_path.filter_map(&ratio).collect();
            let Some(lowest) = ratios.iter().copied().reduce(f64::min) else {
                continue;
            };
            println!(
                "| {}: {} | {:.2} | {lowest:.2} | {} | {} |",
                section[0].section,
                path.name(),
                geometric_mean(&ratios),
                ratios.iter().filter(|&&ratio| ratio < 1.0).count(),
                ratios.len(),
            );
        }
    }
}

/// The cells in which a peer is faster, the worst first.
pub fn print_losses(cells: &[Cell]) {
    let is_lost = |cell: &&Cell| cell.ratio() < 1.0 && !is_tiny(cell.chunk_len);
    let mut lost: Vec<&Cell> = cells.iter().filter(is_lost).collect();
    if lost.is_empty() {
        return;
    }
    lost.sort_by(|a, b| a.ratio().total_cmp(&b.ratio()));
    print_header(&[
        "Where straddle loses, chunks of 64 B and more",
        "Path",
        "Chunks",
        "Ratio",
        "straddle, GB/s",
        "Peer, GB/s",
        "Peer",
    ]);
    for cell in lost {
        let fastest = cell.fastest_peer();
        println!(
            "| {} | {} | {} | {} | {} | {} | {} |",
            cell.row,
            cell.path.name(),
            chunk_name(cell.chunk_len),
            figure(cell.ratio()),
            figure(cell.speed),
            figure(fastest.speed),
            fastest.peer.name(),
        );
    }
}
