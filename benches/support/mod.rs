//! What the benchmarks share.
#![allow(dead_code, reason = "each benchmark uses its own part")]

pub mod generate;
pub mod inputs;
pub mod lists;
pub mod race;
pub mod signatures;

/// Whether a cell was asked for: its name must hold every word given on the command line.
pub fn is_selected(name: &str) -> bool {
    std::env::args()
        .skip(1)
        .all(|word| word.starts_with("--") || name.contains(&word))
}

pub fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

/// Starts a Markdown table whose first column is text and whose others are figures.
pub fn print_header(columns: &[&str]) {
    println!("\n| {} |", columns.join(" | "));
    println!("|---{}|", "|--:".repeat(columns.len() - 1));
}

/// A speed or a ratio, to about the precision that it can be measured.
pub fn figure(value: f64) -> String {
    match value {
        10.0.. => format!("{value:.0}"),
        2.0.. => format!("{value:.1}"),
        0.02.. => format!("{value:.2}"),
        _ => format!("{value:.3}"),
    }
}
