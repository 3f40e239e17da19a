//! Turns the flags and the needles into the library's [`Search`].

use straddle::logfile::{Boundary, Encoding, Report, Search};

use crate::args::{Args, Shape};
use crate::needles::GivenNeedles;

fn boundary(args: &Args) -> Boundary {
    if args.line_regexp {
        Boundary::Line
    } else if args.word_regexp {
        Boundary::Word
    } else {
        Boundary::Anywhere
    }
}

/// Whether it is plain without any input that no line can be selected.
pub fn selects_nothing(args: &Args, needles: &GivenNeedles) -> bool {
    let every_line_matches = needles.has_empty && boundary(args) == Boundary::Anywhere;
    let is_futile = if args.invert_match {
        every_line_matches
    } else {
        !needles.has_empty
    };
    args.max_count == Some(0) || (needles.pattern.is_none() && is_futile)
}

pub fn search(args: &Args, needles: &GivenNeedles) -> Result<Search, String> {
    let encoding = match args.encoding {
        Encoding::AUTO | Encoding::RAW if args.hex => Encoding::RAW,
        _ if args.hex => {
            return Err("--hex searches raw bytes, so it cannot go with --encoding".into());
        }
        encoding => encoding,
    };
    let shape = args.shape();
    let answers_at_once = args.stops_at_first() && !args.track.is_on();
    let report = match shape {
        Shape::Lines => Report::Lines,
        Shape::Matches if args.overlapping => Report::OverlappingMatches,
        Shape::Matches => Report::Matches,
        // A needle with a newline is in no line, so its matches are searched for. Overlapping ones
        // are reported as soon as they end, with no wait for a longer one.
        _ if needles.has_newline && (args.overlapping || answers_at_once) => {
            Report::OverlappingMatches
        }
        _ if needles.has_newline => Report::Matches,
        _ => Report::Count,
    };
    let limit = args.max_count.unwrap_or(u64::MAX);
    let mut search = (needles
        .pattern
        .as_ref()
        .map_or_else(Search::default, Search::new))
    .report(report)
    .encoding(encoding)
    .unpack(!args.no_unpack)
    .every_line(needles.has_empty)
    .invert(args.invert_match)
    .boundary(boundary(args))
    .line_numbers(args.line_number && shape.has_text())
    .max_lines(if args.stops_at_first() {
        limit.min(1)
    } else {
        limit
    })
    .max_line_len(args.max_line_len());
    if let Some(pattern) = &needles.unless {
        let boundary = if args.word_regexp {
            Boundary::Word
        } else {
            Boundary::Anywhere
        };
        search = search.unless(pattern, boundary);
    }
    if let Some((before, after)) = args.context() {
        search = search.context(before, after);
    }
    if let Some(pattern) = needles.record_start.as_ref().filter(|_| shape.has_text()) {
        search = search.record_start(pattern);
    }
    if let Some(threads) = args.threads {
        search = search.threads(threads);
    }
    Ok(search)
}
