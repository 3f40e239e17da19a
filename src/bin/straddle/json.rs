//! Output as JSON, one object to a line. `docs/command.md` describes it.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use straddle::logfile::Hit;

use crate::needles::Numbering;
use crate::text::LineKind;

pub fn hit(name: &[u8], hit: &Hit<'_>, kind: LineKind, numbering: &Numbering, out: &mut Vec<u8>) {
    begin(name, out);
    if let Some(line) = hit.line_number() {
        number("line", line, out);
    }
    number("offset", hit.offset(), out);
    if let Some(needle) = hit.needle() {
        number("needle", numbering.index_as_given(needle) as u64, out);
    }
    out.push(b',');
    bytes("text", hit.text(), out);
    if hit.is_cut() {
        out.extend_from_slice(br#","cut":true"#);
    }
    if kind == LineKind::Context {
        out.extend_from_slice(br#","context":true"#);
    }
    end(out);
}

pub fn count(name: &[u8], lines: u64, out: &mut Vec<u8>) {
    begin(name, out);
    number("count", lines, out);
    end(out);
}

pub fn name(name: &[u8], out: &mut Vec<u8>) {
    begin(name, out);
    end(out);
}

fn begin(name: &[u8], out: &mut Vec<u8>) {
    out.push(b'{');
    bytes("path", name, out);
}

fn end(out: &mut Vec<u8>) {
    out.extend_from_slice(b"}\n");
}

fn number(key: &str, value: u64, out: &mut Vec<u8>) {
    for part in [",\"", key, "\":", itoa::Buffer::new().format(value)] {
        out.extend_from_slice(part.as_bytes());
    }
}

/// Bytes that are not UTF-8 become U+FFFD, and a second member then has the exact ones.
fn bytes(key: &str, value: &[u8], out: &mut Vec<u8>) {
    string(key, "", &String::from_utf8_lossy(value), out);
    if str::from_utf8(value).is_err() {
        out.push(b',');
        string(key, "_base64", &STANDARD.encode(value), out);
    }
}

fn string(key: &str, suffix: &str, value: &str, out: &mut Vec<u8>) {
    for part in ["\"", key, suffix, "\":"] {
        out.extend_from_slice(part.as_bytes());
    }
    let start = out.len();
    serde_json::to_writer(&mut *out, value).expect("a string can always be written to memory");
    // JSON lets DEL and the C1 controls stand, but a terminal may act on them.
    if !value.bytes().any(|byte| matches!(byte, 0x7F | 0xC2)) {
        return;
    }
    for c in String::from_utf8_lossy(&out.split_off(start)).chars() {
        if c.is_control() {
            out.extend_from_slice(format!("\\u{:04x}", u32::from(c)).as_bytes());
        } else {
            out.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes());
        }
    }
}
