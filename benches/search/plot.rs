//! Draws every cell's ratio to the fastest peer, to show where straddle wins and loses.

use std::error::Error;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::cell::{Cell, by_section, chunk_name};
use crate::chunks::Path;
use crate::support::{figure, geometric_mean};

type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), Box<dyn Error>>;

/// Told apart with any kind of colour blindness.
const WIN: RGBColor = RGBColor(0, 114, 178);
const LOSS: RGBColor = RGBColor(213, 94, 0);
const GRID: RGBColor = RGBColor(220, 220, 220);

/// The axis runs between these powers of two. A ratio beyond them is drawn at the edge.
const LOWEST_POWER: i32 = -3;
const HIGHEST_POWER: i32 = 4;

// The layout, in pixels.
const LABELS_WIDTH: i32 = 205;
const DOUBLING_WIDTH: i32 = 40;
const AXIS_WIDTH: i32 = (HIGHEST_POWER - LOWEST_POWER) * DOUBLING_WIDTH;
const PANEL_WIDTH: i32 = AXIS_WIDTH + 70;
const TOP: i32 = 90;
const BOTTOM: i32 = 30;
const LANE_HEIGHT: i32 = 22;
const SECTION_GAP: i32 = 14;

/// One line of dots in each panel: a section's cells at one chunk size.
struct Lane<'c> {
    cells: Vec<&'c Cell>,
    y: i32,
}

fn lanes(cells: &[Cell]) -> Vec<Lane<'_>> {
    let (mut lanes, mut y) = (Vec::new(), TOP);
    for section in by_section(cells) {
        let mut sorted: Vec<&Cell> = section.iter().collect();
        sorted.sort_by_key(|cell| cell.chunk_len);
        for cells in sorted.chunk_by(|a, b| a.chunk_len == b.chunk_len) {
            lanes.push(Lane {
                cells: cells.into(),
                y,
            });
            y += LANE_HEIGHT;
        }
        y += SECTION_GAP;
    }
    lanes
}

pub fn draw(file: &std::path::Path, cells: &[Cell]) -> Drawn {
    let lanes = lanes(cells);
    let bottom = lanes.last().map_or(TOP, |lane| lane.y) + LANE_HEIGHT / 2;
    let width = LABELS_WIDTH + 2 * PANEL_WIDTH;
    let canvas =
        SVGBackend::new(file, (width as u32, (bottom + BOTTOM) as u32)).into_drawing_area();
    canvas.fill(&WHITE)?;

    let title = "straddle's speed over the fastest peer's";
    write(&canvas, title, 22, (width / 2, 18), HPos::Center)?;
    let key = "A dot for each workload: blue wins, orange loses. The bar is the geometric mean.";
    write(&canvas, key, 15, (width / 2, 42), HPos::Center)?;
    for section in lanes.chunk_by(|a, b| a.cells[0].section == b.cells[0].section) {
        write(
            &canvas,
            section[0].cells[0].section,
            16,
            (8, section[0].y),
            HPos::Left,
        )?;
        for lane in section {
            let chunk = chunk_name(lane.cells[0].chunk_len);
            write(
                &canvas,
                &chunk,
                15,
                (LABELS_WIDTH - 12, lane.y),
                HPos::Right,
            )?;
        }
    }
    for (path, left) in Path::ALL
        .into_iter()
        .zip([LABELS_WIDTH, LABELS_WIDTH + PANEL_WIDTH])
    {
        let panel = Panel {
            canvas: &canvas,
            path,
            left,
        };
        panel.draw_axis(bottom)?;
        lanes.iter().try_for_each(|lane| panel.draw_lane(lane))?;
    }
    Ok(canvas.present()?)
}

fn write(canvas: &Canvas, text: &str, size: u32, at: (i32, i32), anchor: HPos) -> Drawn {
    let style = TextStyle::from(("sans-serif", size)).pos(Pos::new(anchor, VPos::Center));
    Ok(canvas.draw_text(text, &style, at)?)
}

/// The half of the plot that shows one path.
struct Panel<'c, 'f> {
    canvas: &'c Canvas<'f>,
    path: Path,
    left: i32,
}

impl Panel<'_, '_> {
    fn x(&self, ratio: f64) -> i32 {
        let doublings = ratio.log2() - f64::from(LOWEST_POWER);
        self.left + ((doublings * f64::from(DOUBLING_WIDTH)).round() as i32).clamp(0, AXIS_WIDTH)
    }

    fn draw_axis(&self, bottom: i32) -> Drawn {
        let title = match self.path {
            Path::Codec => "MatchCodec::decode",
            Path::Feed => "Matcher::feed",
        };
        let top = TOP - LANE_HEIGHT / 2;
        write(
            self.canvas,
            title,
            17,
            (self.left + AXIS_WIDTH / 2, top - 12),
            HPos::Center,
        )?;
        write(
            self.canvas,
            "mean",
            15,
            (self.left + AXIS_WIDTH + 12, top - 12),
            HPos::Left,
        )?;
        for power in LOWEST_POWER..=HIGHEST_POWER {
            let x = self.x(2f64.powi(power));
            let colour = if power == 0 { BLACK } else { GRID };
            self.canvas
                .draw(&PathElement::new([(x, top), (x, bottom)], colour))?;
            let label = match power {
                ..0 => format!("1/{}", 1 << -power),
                _ => format!("{}×", 1 << power),
            };
            write(self.canvas, &label, 15, (x, bottom + 14), HPos::Center)?;
        }
        Ok(())
    }

    fn draw_lane(&self, lane: &Lane) -> Drawn {
        let on_path = lane.cells.iter().filter(|cell| cell.path == self.path);
        let ratios: Vec<f64> = on_path.map(|cell| cell.ratio()).collect();
        if ratios.is_empty() {
            return Ok(());
        }
        // Dots are staggered so that equal ratios do not hide each other.
        for (&ratio, stagger) in ratios.iter().zip([0, -4, 4, -2, 2].iter().cycle()) {
            let colour = if ratio < 1.0 { LOSS } else { WIN };
            let centre = (self.x(ratio), lane.y + stagger);
            self.canvas
                .draw(&Circle::new(centre, 3, colour.mix(0.6).filled()))?;
        }
        let mean = geometric_mean(&ratios);
        let bar = [-9, 9].map(|rise| (self.x(mean), lane.y + rise));
        self.canvas
            .draw(&PathElement::new(bar, BLACK.stroke_width(3)))?;
        write(
            self.canvas,
            &figure(mean),
            15,
            (self.left + AXIS_WIDTH + 12, lane.y),
            HPos::Left,
        )
    }
}
