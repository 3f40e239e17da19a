//! Parses the values of flags.

use std::ffi::OsString;
use std::num::IntErrorKind;
use std::ops::Range;

/// A number of lines. As in grep, none is too large.
pub fn lines(text: &str) -> Result<u64, &'static str> {
    match text.trim_start().parse::<u64>() {
        Ok(number) => Ok(number),
        Err(error) if *error.kind() == IntErrorKind::PosOverflow => Ok(u64::MAX),
        Err(_) => Err("a number of lines is needed, such as 3"),
    }
}

/// A limit on lines. As in grep, a negative one is no limit.
pub fn limit(text: &str) -> Result<u64, &'static str> {
    match text.strip_prefix('-') {
        Some(digits) => lines(digits).map(|number| if number == 0 { 0 } else { u64::MAX }),
        None => lines(text),
    }
}

/// A number of bytes, with K, M, G or T for a power of 1024.
pub fn size(text: &str) -> Result<u64, String> {
    let digits = text
        .find(|c: char| !c.is_ascii_digit())
        .unwrap_or(text.len());
    let (number, unit) = text.split_at(digits);
    let shift = match unit.to_ascii_uppercase().trim_end_matches("IB") {
        "" => Some(0),
        "K" => Some(10),
        "M" => Some(20),
        "G" => Some(30),
        "T" => Some(40),
        _ => None,
    };
    let bytes = number.parse::<u64>().ok().zip(shift);
    (bytes.and_then(|(number, shift)| number.checked_mul(1 << shift)))
        .ok_or_else(|| format!("{text:?} is not a number of bytes below 2^64, such as 4096 or 64K"))
}

/// Offsets as `START..END`, of which either may be left out.
pub fn range(text: &str) -> Result<Range<u64>, String> {
    let (start, end) = (text.split_once("..")).ok_or("a range is START..END, such as 0..1G")?;
    let bound = |text: &str, open| {
        if text.is_empty() {
            Ok(open)
        } else {
            size(text)
        }
    };
    let range = bound(start, 0)?..bound(end, u64::MAX)?;
    if range.end < range.start {
        return Err("the range ends before it starts".into());
    }
    Ok(range)
}

/// A line of shell. An empty one, as from a variable that is not set, would swallow all output.
pub fn command(line: OsString) -> Result<OsString, &'static str> {
    if line.as_encoded_bytes().trim_ascii().is_empty() {
        return Err("a command is needed");
    }
    Ok(line)
}
