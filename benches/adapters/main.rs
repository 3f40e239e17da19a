//! The adapters beside their peers, taken in turns: `cargo bench --bench adapters [-- WORD...]`.
//!
//! A cell runs if its name holds every word. Each contender's answer is checked on every run.

#[path = "../support/mod.rs"]
mod support;

mod framing;
mod replacing;
mod scanning;
mod table;

fn main() {
    println!("Input: {}. Speeds are in GB/s.", support::inputs::source());
    framing::log_lines();
    framing::long_frames();
    replacing::wrappers();
    scanning::loopback();
    scanning::cached_file();
}
