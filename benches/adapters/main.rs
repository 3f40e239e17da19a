//! The adapters beside their peers, taken in turns: `cargo bench --bench adapters [-- WORD...]`.
//!
//! A cell runs if its name holds every word. Each contender's answer is checked on every run.

#[path = "../support/mod.rs"]
mod support;

mod delimited;
mod framing;
mod replacing;
mod scanning;
mod table;

fn main() {
    println!(
        "Input: {}. Speeds are in GB/s, and each ratio is to the first peer in its row.",
        support::inputs::source()
    );
    framing::log_lines();
    framing::text_lines();
    framing::long_frames();
    delimited::lines();
    delimited::bodies();
    replacing::wrappers();
    replacing::blocking();
    replacing::nested();
    scanning::loopback();
    scanning::cached_file();
}
