//! A row of a table: what is searched for, and in what.

use std::collections::HashSet;
use std::rc::Rc;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Case {
    Exact,
    /// ASCII letters match in either case.
    Folded,
    UnicodeFolded,
}

pub struct Needles {
    pub list: Vec<Vec<u8>>,
    pub case: Case,
}

impl Needles {
    pub fn exact(list: Vec<Vec<u8>>) -> Self {
        Self {
            list,
            case: Case::Exact,
        }
    }
}

pub struct Row {
    pub name: String,
    pub input: Rc<[u8]>,
    pub needles: Needles,
}

/// Collects the rows of one input after another.
#[derive(Default)]
pub struct Rows {
    rows: Vec<Row>,
    input_name: &'static str,
    input: Rc<[u8]>,
}

impl Rows {
    pub fn input(&mut self, name: &'static str, input: Vec<u8>) -> &mut Self {
        self.input_name = name;
        self.input = input.into();
        self
    }

    pub fn set(&mut self, label: &str, mut list: Vec<Vec<u8>>, case: Case) -> &mut Self {
        // straddle reports equal needles once, and its peers report each.
        let mut seen = HashSet::new();
        list.retain(|needle| {
            seen.insert(match case {
                Case::Exact => needle.clone(),
                _ => needle.to_ascii_lowercase(),
            })
        });
        let folded = if case == Case::Exact { "" } else { ", folded" };
        self.rows.push(Row {
            name: format!("{}, {label}{folded}", self.input_name),
            input: self.input.clone(),
            needles: Needles { list, case },
        });
        self
    }

    pub fn listed(&mut self, label: &str, needles: &[&str], case: Case) -> &mut Self {
        self.set(
            label,
            needles.iter().map(|&needle| needle.into()).collect(),
            case,
        )
    }

    pub fn named(&mut self, label: &str, needle: impl AsRef<[u8]>) -> &mut Self {
        self.set(label, vec![needle.as_ref().into()], Case::Exact)
    }

    /// A row for each needle.
    pub fn texts(&mut self, needles: &[&str], case: Case) -> &mut Self {
        for &needle in needles {
            let label = needle.replace('\n', "\\n").replace('\r', "\\r");
            self.set(&format!("`{label}`"), vec![needle.into()], case);
        }
        self
    }

    pub fn exact(&mut self, needles: &[&str]) -> &mut Self {
        self.texts(needles, Case::Exact)
    }

    /// Needles cut from the input itself.
    pub fn excerpts(&mut self, lens: &[usize]) -> &mut Self {
        let input = self.input.clone();
        for &len in lens {
            self.named(
                &format!("{len} B of it"),
                &input[input.len() / 3 + 997 * len % 9973..][..len],
            );
        }
        self
    }

    pub fn finish(self) -> Vec<Row> {
        self.rows
    }
}
