//! straddle's matcher beside its peers: `cargo bench --bench search [-- WORD...]`.
//!
//! Words pick the cells whose names hold all of them: `One`, `Sets`, `memory`, `building`, `chart`,
//! or parts of a row's name such as `logs INFO`.

mod building;
mod cells;
mod chart;
mod hyperscan;
mod lineup;
mod peers;
#[path = "../support/mod.rs"]
mod support;
mod tables;

use hyperscan::Hyperscan;

fn main() {
    println!("Input: {}.", support::inputs::source());
    let hyperscan = Hyperscan::load()
        .inspect_err(|error| println!("Hyperscan is not installed, and is left out: {error}"))
        .ok();
    let hyperscan = hyperscan.as_ref();

    let one_needle = cells::one_needle();
    let rare_in_logs = &one_needle[..2];
    tables::against_peers("One needle", &one_needle, hyperscan);
    tables::against_memory(rare_in_logs);
    tables::against_peers("Sets and folding", &cells::sets_and_folding(), hyperscan);
    building::print(hyperscan);
    chart::print_and_draw(&rare_in_logs[1], hyperscan);
}
