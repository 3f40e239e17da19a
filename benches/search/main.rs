//! straddle's search beside its peers: `cargo bench --bench search [-- OPTION... WORD...]`.
//!
//! It prints the tables that `benches/record` keeps, and draws the plots. `options.rs` has the usage.

mod baseline;
mod building;
mod cell;
mod chunk_size;
mod chunks;
mod hyperscan;
mod lineup;
mod memory;
mod options;
mod ours;
mod peers;
mod plot;
mod row;
mod sections;
#[path = "../support/mod.rs"]
mod support;
mod tables;

use std::error::Error;
use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use baseline::Baseline;
use cell::{Cell, chunk_name};
use chunks::{Chunks, Searcher};
use hyperscan::Hyperscan;
use lineup::Lineup;
use options::Options;
use ours::Straddle;
use sections::Section;
use support::race::gigabytes_per_second;
use support::{figure, is_selected};
use tables::Detail;

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}

fn run() -> Result<(), Box<dyn Error>> {
    let options = Options::from_command_line()?;
    let load = |file| Baseline::load(file).map_err(|error| about(file, error));
    let baseline = options.baseline.as_deref().map(load).transpose()?;

    println!("Input: {}.", support::inputs::source());
    let mut sections = sections::all(|title| options.has_section(title));
    for Section { title, rows, .. } in &mut sections {
        rows.retain(|row| is_selected(&format!("{title}: {}", row.name)));
    }
    if let Some(duration) = options.profile {
        sections
            .iter()
            .for_each(|section| profile(section, &options, duration));
        return Ok(());
    }

    let hyperscan = Hyperscan::load()
        .inspect_err(|error| println!("Hyperscan is not installed, and is left out: {error}"))
        .ok();
    let hyperscan = hyperscan.as_ref();
    let race = |section| race(section, &options, hyperscan);
    let cells: Vec<Cell> = sections.iter().flat_map(race).collect();
    if !cells.is_empty() {
        report(&cells, &options, baseline)?;
    }

    if options.picks_sections() {
        return Ok(());
    }
    if is_selected("Memory") {
        memory::print(&sections::rare_in_logs());
    }
    if is_selected("Chunk size") {
        let (title, rows) = ("Chunk size", sections::rare_in_logs());
        let lineup = Lineup::new(title, &rows[1], hyperscan, options.effort);
        let file = plot_file("chunk-size.svg");
        chunk_size::print_and_draw(&lineup, &file).map_err(|error| about(&file, error))?;
        println!("\nPlot: {}", file.display());
    }
    if is_selected("Building beside peers") {
        building::print_beside_peers(hyperscan);
    }
    if is_selected("Building mixed lists") {
        building::print_mixed(hyperscan);
    }
    if is_selected("Building from digests") {
        building::print_digests();
    }
    if is_selected("Building at scale") {
        building::print_at_scale();
    }
    Ok(())
}

/// Races each row of a section, and prints it at once.
fn race(section: &Section, options: &Options, hyperscan: Option<&Hyperscan>) -> Vec<Cell> {
    let mut all = Vec::new();
    for row in &section.rows {
        let lineup = Lineup::new(section.title, row, hyperscan, options.effort);
        let columns = options.columns(section.chunk_lens).into_iter();
        let cells: Vec<Cell> = columns.map(|(path, len)| lineup.race(path, len)).collect();
        if all.is_empty() {
            options.detail.print_header(&cells);
        }
        options.detail.print_row(&cells, lineup.bytes_per_match());
        all.extend(cells);
    }
    all
}

fn report(cells: &[Cell], options: &Options, baseline: Option<Baseline>) -> Result<(), String> {
    tables::print_summaries(cells);
    if options.detail == Detail::Ratios {
        tables::print_losses(cells);
    }
    if let Some(baseline) = baseline {
        baseline.print_comparison(cells);
    }
    if let Some(file) = &options.save {
        baseline::save(file, cells).map_err(|error| about(file, error.into()))?;
    }
    let file = plot_file("ratios.svg");
    plot::draw(&file, cells).map_err(|error| about(&file, error))?;
    println!("\nPlot: {}", file.display());
    Ok(())
}

/// Runs straddle alone, so that a profile shows little else.
fn profile(section: &Section, options: &Options, duration: Duration) {
    for row in &section.rows {
        let (straddle, input) = (Straddle::new(&row.needles), &*row.input);
        for (path, len) in options.columns(section.chunk_lens) {
            let (start, mut bytes) = (Instant::now(), 0);
            while start.elapsed() < duration {
                black_box(straddle.search(Chunks { input, len, path }));
                bytes += input.len();
            }
            let speed = figure(gigabytes_per_second(bytes, start.elapsed()));
            println!(
                "{}: {}, {}: {speed} GB/s",
                row.name,
                path.name(),
                chunk_name(len)
            );
        }
    }
}

fn plot_file(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
}

fn about(file: &Path, error: Box<dyn Error>) -> String {
    format!("{}: {error}", file.display())
}
