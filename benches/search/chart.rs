//! Throughput against chunk size, as a table and a chart.

use std::error::Error;
use std::path::Path;

use plotters::prelude::*;

use crate::cells::Cell;
use crate::hyperscan::Hyperscan;
use crate::lineup::{Lineup, Speed};
use crate::support::{figure, is_selected, print_header};

/// Told apart with any kind of colour blindness.
const COLOURS: [RGBColor; 5] = [
    RGBColor(213, 94, 0),
    RGBColor(120, 120, 120),
    RGBColor(0, 114, 178),
    RGBColor(204, 121, 167),
    RGBColor(0, 158, 115),
];

/// One row of the table. The chunk size is a power of two.
struct Point {
    power: i32,
    speeds: Vec<Speed>,
}

pub fn print_and_draw(cell: &Cell, hyperscan: Option<&Hyperscan>) {
    if !is_selected("chart") {
        return;
    }
    let lineup = Lineup::new(cell, hyperscan);
    let point = |power| Point {
        power,
        speeds: lineup.race(1 << power),
    };
    let points: Vec<Point> = (0..=18).map(point).collect();

    let names = points[0].speeds.iter().map(|entry| entry.contender.name());
    print_header(&[&*cell.name].into_iter().chain(names).collect::<Vec<_>>());
    for Point { power, speeds } in &points {
        let figures: Vec<String> = speeds.iter().map(|entry| figure(entry.speed)).collect();
        println!("| {} | {} |", size(power), figures.join(" | "));
    }
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("chunk-size.svg");
    draw(&path, &cell.name.replace('`', "\""), &points).unwrap();
    println!("\nChart: {}", path.display());
}

fn size(power: &i32) -> String {
    match power {
        ..10 => format!("{} B", 1 << power),
        _ => format!("{} KiB", 1 << (power - 10)),
    }
}

fn draw(path: &Path, title: &str, points: &[Point]) -> Result<(), Box<dyn Error>> {
    let area = SVGBackend::new(path, (760, 420)).into_drawing_area();
    area.fill(&WHITE)?;
    let speeds = points.iter().flat_map(|point| &point.speeds);
    let top = speeds.map(|entry| entry.speed).fold(0.0, f64::max);
    let mut chart = ChartBuilder::on(&area)
        .caption(title, ("sans-serif", 20))
        .margin(22)
        .x_label_area_size(44)
        .y_label_area_size(48)
        .build_cartesian_2d(0..points[points.len() - 1].power, 0.0..1.05 * top)?;
    (chart.configure_mesh())
        .max_light_lines(0)
        .label_style(("sans-serif", 15))
        .x_desc("chunk size")
        .y_desc("GB/s")
        .x_label_formatter(&size)
        .y_label_formatter(&|speed| format!("{speed:.0}"))
        .draw()?;
    for (index, entry) in points[0].speeds.iter().enumerate() {
        let style = COLOURS[index].stroke_width(2);
        let line = points
            .iter()
            .map(|point| (point.power, point.speeds[index].speed));
        (chart.draw_series(LineSeries::new(line, style))?)
            .label(entry.contender.name())
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
    }
    (chart.configure_series_labels())
        .position(SeriesLabelPosition::UpperLeft)
        .label_font(("sans-serif", 16))
        .background_style(WHITE)
        .draw()?;
    Ok(area.present()?)
}
