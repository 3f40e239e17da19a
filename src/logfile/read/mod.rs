//! Reads files: for a plan's questions, and to carry out one of its steps.
//!
//! | File | Job |
//! |---|---|
//! | [`mod@file`] | An open file, plain or compressed, as it was at one moment. |
//! | [`contents`] | Answers the planner's questions. |
//! | [`file_search`] | Searches a file from its cursor to its end. |
//! | [`ending`], [`holes`], [`encoding`] | Unfinished ends, NULs that are filled in, and UTF-16. |
//! | [`cut_line`] | A line that a rotation has cut in two. |
//! | [`last_lines`] | Where `tail` starts. |

mod contents;
mod cut_line;
mod encoding;
mod ending;
mod file;
mod file_search;
mod holes;
mod last_lines;

pub(super) use contents::{DiskContents, open_seen};
pub(super) use cut_line::{CutLine, Joining, ends_within_line, open_record};
pub(super) use encoding::note_byte_order;
pub(super) use ending::{BUFFER_UNIT, End, Ending};
pub(super) use file::LogFile;
pub(super) use file_search::{FileSearch, ReadOutcome, Tally, is_idle};
pub(super) use last_lines::cursor_at_last_lines;
