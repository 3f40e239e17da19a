//! The tables of speed.

use std::hint::black_box;

use straddle::MatchKind;

use crate::cells::Cell;
use crate::hyperscan::Hyperscan;
use crate::lineup::{BUDGET, Contender, Lineup, Speed};
use crate::peers;
use crate::support::race::{gigabytes_per_second, race};
use crate::support::{figure, geometric_mean, is_selected, print_header};

/// A small write, a TCP segment, and a file's read buffer.
const CHUNKS: [Chunk; 3] = [
    Chunk {
        name: "64 B",
        len: 64,
    },
    Chunk {
        name: "1,460 B",
        len: 1460,
    },
    Chunk {
        name: "64 KiB",
        len: 64 << 10,
    },
];

struct Chunk {
    name: &'static str,
    len: usize,
}

/// Prints a row for each cell, with straddle's ratio to the fastest peer at each chunk size.
pub fn against_peers(title: &str, cells: &[Cell], hyperscan: Option<&Hyperscan>) {
    let cells: Vec<&Cell> = (cells.iter())
        .filter(|cell| is_selected(&format!("{title}: {}", cell.name)))
        .collect();
    let mut ratios = CHUNKS.map(|_| Vec::new());
    let mut last_columns = Vec::new();
    for cell in &cells {
        let lineup = Lineup::new(cell, hyperscan);
        let mut row = format!("| {} | {} |", cell.name, lineup.overlapping.count);
        for (chunk, ratios) in CHUNKS.iter().zip(&mut ratios) {
            let speeds = lineup.race(chunk.len);
            let columns: Vec<Contender> = speeds.iter().map(|speed| speed.contender).collect();
            if columns != last_columns {
                print_columns(title, &columns);
                last_columns = columns;
            }
            ratios.push(ratio_to_fastest_peer(&speeds));
            let figures: Vec<String> = speeds.iter().map(|entry| figure(entry.speed)).collect();
            row += &format!(
                " {} | **{}** |",
                figures.join(" / "),
                figure(ratios[ratios.len() - 1])
            );
        }
        println!("{row}");
    }
    if !cells.is_empty() {
        print_header(&[
            &format!("{title}: ratio to the fastest peer"),
            "Geometric mean",
            "Lowest",
            "Under 1",
        ]);
        for (chunk, ratios) in CHUNKS.iter().zip(&ratios) {
            print_summary(chunk.name, ratios);
        }
        print_summary("All", &ratios.concat());
    }
}

fn ratio_to_fastest_peer(speeds: &[Speed]) -> f64 {
    speeds[0].speed
        / speeds[1..]
            .iter()
            .map(|peer| peer.speed)
            .fold(0.0, f64::max)
}

fn print_columns(title: &str, contenders: &[Contender]) {
    let names: Vec<&str> = contenders
        .iter()
        .map(|contender| contender.name())
        .collect();
    println!(
        "\nGB/s of {}, then straddle's ratio to the fastest peer.",
        names.join(" / ")
    );
    let chunks = CHUNKS.iter().flat_map(|chunk| [chunk.name, "Ratio"]);
    print_header(
        &[title, "Matches"]
            .into_iter()
            .chain(chunks)
            .collect::<Vec<_>>(),
    );
}

fn print_summary(name: &str, ratios: &[f64]) {
    let lowest = ratios.iter().copied().fold(f64::MAX, f64::min);
    let lost = ratios.iter().filter(|&&ratio| ratio < 1.0).count();
    let mean = geometric_mean(ratios);
    println!(
        "| {name} | {mean:.2} | {lowest:.2} | {lost} of {} |",
        ratios.len()
    );
}

/// Prints how close a search comes to the speed of memory.
pub fn against_memory(cells: &[Cell]) {
    if !is_selected("memory") {
        return;
    }
    print_header(&[
        "64 KiB chunks, GB/s",
        "straddle",
        "Reading every byte",
        "Ratio",
        "Touching every cache line",
        "Ratio",
    ]);
    for cell in cells {
        let (pattern, input) = (peers::pattern(&cell.needles), &*cell.input);
        let search = || {
            _ = black_box(peers::straddle(
                &pattern,
                MatchKind::Overlapping,
                input,
                64 << 10,
            ))
        };
        let read = || peers::read_every_byte(black_box(input));
        let touch = || _ = black_box(peers::touch_every_line(black_box(input)));
        let times = race(
            &mut [Box::new(search), Box::new(read), Box::new(touch)],
            10 * BUDGET,
        );
        let [search, read, touch] =
            [0, 1, 2].map(|index| gigabytes_per_second(input.len(), times[index]));
        let beside = |speed| format!("{} | **{}**", figure(speed), figure(search / speed));
        println!(
            "| {} | {} | {} | {} |",
            cell.name,
            figure(search),
            beside(read),
            beside(touch)
        );
    }
}
