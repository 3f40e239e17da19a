//! Throughput against chunk size, as a table and a chart.

use std::error::Error;
use std::path::Path;

use plotters::prelude::*;

use crate::cell::{Cell, chunk_name};
use crate::chunks;
use crate::lineup::Lineup;
use crate::support::{figure, print_header};

/// Told apart with any kind of colour blindness.
const COLOURS: [RGBColor; 5] = [
    RGBColor(213, 94, 0),
    RGBColor(120, 120, 120),
    RGBColor(0, 114, 178),
    RGBColor(204, 121, 167),
    RGBColor(0, 158, 115),
];

/// Chunks double from 1 byte to 256 KiB.
const LARGEST_POWER: usize = 18;

pub fn print_and_draw(lineup: &Lineup, path: &Path) -> Result<(), Box<dyn Error>> {
    let race = |power| lineup.race(chunks::Path::Feed, 1_usize << power);
    let cells: Vec<Cell> = (0..=LARGEST_POWER).map(race).collect();

    let title = format!("`feed` on {}, GB/s", cells[0].row);
    let names = cells[0].speeds().map(|(name, _)| name);
    print_header(&[&*title].into_iter().chain(names).collect::<Vec<_>>());
    for cell in &cells {
        let figures: Vec<String> = cell.speeds().map(|(_, speed)| figure(speed)).collect();
        println!(
            "| {} | {} |",
            chunk_name(cell.chunk_len),
            figures.join(" | ")
        );
    }
    draw(path, &cells)
}

fn draw(path: &Path, cells: &[Cell]) -> Result<(), Box<dyn Error>> {
    let area = SVGBackend::new(path, (760, 420)).into_drawing_area();
    area.fill(&WHITE)?;
    let speeds = cells.iter().flat_map(Cell::speeds);
    let top = speeds.map(|(_, speed)| speed).fold(0.0, f64::max);
    let mut chart = ChartBuilder::on(&area)
        .caption(cells[0].row.replace('`', "\""), ("sans-serif", 20))
        .margin(22)
        .x_label_area_size(44)
        .y_label_area_size(48)
        .build_cartesian_2d(0..LARGEST_POWER, 0.0..1.05 * top)?;
    (chart.configure_mesh())
        .light_line_style(TRANSPARENT)
        .label_style(("sans-serif", 15))
        .x_desc("chunk size")
        .y_desc("GB/s")
        .x_label_formatter(&|power| chunk_name(1 << power))
        .y_label_formatter(&|speed| format!("{speed:.0}"))
        .draw()?;
    for (index, (name, _)) in cells[0].speeds().enumerate() {
        let style = COLOURS[index].stroke_width(2);
        let line = cells
            .iter()
            .map(|cell| cell.speeds().nth(index).unwrap().1)
            .enumerate();
        (chart.draw_series(LineSeries::new(line, style))?)
            .label(name)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
    }
    (chart.configure_series_labels())
        .position(SeriesLabelPosition::UpperLeft)
        .label_font(("sans-serif", 16))
        .background_style(WHITE)
        .draw()?;
    Ok(area.present()?)
}
