//! Properties of a pattern's needles or regexes, worked out once.

use crate::Pattern;

#[derive(Clone, Copy, Debug, Default)]
pub(in crate::logfile) struct NeedleFacts {
    pub(in crate::logfile) longest: u64,
    pub(in crate::logfile) are_several: bool,
    pub(in crate::logfile) has_newline: bool,
    pub(in crate::logfile) has_final_cr: bool,
    pub(in crate::logfile) has_nul: bool,
    pub(in crate::logfile) has_non_ascii_text: bool,
    /// Whether a needle has a letter with case beyond ASCII.
    pub(in crate::logfile) has_non_ascii_case: bool,
}

impl NeedleFacts {
    pub(in crate::logfile) fn of(pattern: &Pattern) -> Self {
        let any = |test: fn(&[u8]) -> bool| pattern.needles().any(test);
        let common = Self {
            longest: pattern.max_needle_len() as u64,
            are_several: pattern.needles().any(|needle| needle != pattern.needle(0)),
            ..Self::default()
        };
        if pattern.is_regex() {
            return Self {
                has_nul: super::regexes::names_nul(pattern),
                ..common
            };
        }
        Self {
            has_newline: any(|needle| needle.contains(&b'\n')),
            has_final_cr: any(|needle| needle.ends_with(b"\r")),
            has_nul: any(|needle| needle.contains(&0)),
            has_non_ascii_text: any(|needle| !needle.is_ascii() && str::from_utf8(needle).is_ok()),
            has_non_ascii_case: any(|needle| {
                let has_case = |c: char| !c.is_ascii() && c.to_lowercase().ne(c.to_uppercase());
                !needle.is_ascii()
                    && str::from_utf8(needle).is_ok_and(|text| text.contains(has_case))
            }),
            ..common
        }
    }
}
