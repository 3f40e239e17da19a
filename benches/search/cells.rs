//! What is searched for, and in what.

use std::rc::Rc;

use crate::support::inputs;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Case {
    Exact,
    Folded,
}

#[derive(Clone)]
pub struct Needles {
    pub list: Vec<Vec<u8>>,
    pub case: Case,
}

pub struct Cell {
    pub name: String,
    pub input: Rc<[u8]>,
    pub needles: Needles,
}

/// Collects the cells of one input after another.
#[derive(Default)]
struct Cells {
    cells: Vec<Cell>,
    input_name: &'static str,
    input: Rc<[u8]>,
}

impl Cells {
    fn input(&mut self, name: &'static str, input: Vec<u8>) -> &mut Self {
        (self.input_name, self.input) = (name, input.into());
        self
    }

    fn set(&mut self, label: &str, list: Vec<Vec<u8>>, case: Case) -> &mut Self {
        let folded = if case == Case::Folded { ", folded" } else { "" };
        self.cells.push(Cell {
            name: format!("{}, {label}{folded}", self.input_name),
            input: self.input.clone(),
            needles: Needles { list, case },
        });
        self
    }

    fn named(&mut self, label: &str, needle: impl AsRef<[u8]>) -> &mut Self {
        self.set(label, vec![needle.as_ref().into()], Case::Exact)
    }

    fn texts(&mut self, needles: &[&str], case: Case) -> &mut Self {
        for &needle in needles {
            let label = needle.replace('\n', "\\n").replace('\r', "\\r");
            self.set(&format!("`{label}`"), vec![needle.into()], case);
        }
        self
    }

    fn exact(&mut self, needles: &[&str]) -> &mut Self {
        self.texts(needles, Case::Exact)
    }

    /// Needles cut from the input itself.
    fn excerpts(&mut self, lens: &[usize]) -> &mut Self {
        let input = self.input.clone();
        for &len in lens {
            self.named(
                &format!("{len} B of it"),
                &input[input.len() / 3 + 997 * len % 9973..][..len],
            );
        }
        self
    }
}

pub fn one_needle() -> Vec<Cell> {
    let mut cells = Cells::default();
    (cells.input("logs", inputs::logs()))
        .exact(&[
            "OutOfMemoryError",
            "Failed password",
            "INFO",
            " error ",
            "10.251.73.220",
        ])
        .exact(&["^", "\n", "\r\n\r\n"])
        .excerpts(&[64, 256]);
    (cells.input("English", inputs::english()))
        .exact(&["Sherlock Holmes", "the", "e", "the rest of the tea"])
        .excerpts(&[32, 128]);
    (cells.input("Russian", inputs::russian()))
        .exact(&["Шерлок Холмс", "что", "остановка"])
        .excerpts(&[100]);
    cells
        .input("Chinese", inputs::chinese())
        .exact(&["夏洛克", "的"])
        .excerpts(&[24]);
    cells
        .input("HTML", inputs::html())
        .exact(&["</a>", "<script", "<div class=\"missing\">"]);
    cells
        .input("JSON", inputs::json())
        .exact(&["\"id\":", "\"status\":\"failed\""]);
    (cells.input("executable", inputs::executable()))
        .named("4 NULs, `\\x7fELF`", b"\0\0\0\0\x7fELF")
        .named("`\\x01`, 7 NULs", b"\x01\0\0\0\0\0\0\0")
        .named("`\\x48\\x89\\xe5`", b"\x48\x89\xe5");
    cells
        .input("random bytes", inputs::random())
        .excerpts(&[1, 2, 16, 256]);
    cells
        .input("DNA", inputs::dna())
        .excerpts(&[4, 16, 64, 256]);
    cells
        .input("hex", inputs::hex())
        .exact(&["c0ffee", "d41d8cd98f00b204e9800998ecf8427e"]);
    hard(&mut cells);
    cells.cells
}

/// Inputs made to defeat filters, or to make verification quadratic.
fn hard(cells: &mut Cells) {
    let run = |text: &str, count| text.repeat(count);
    (cells.input("run of `z`", inputs::hard("repeated-rare-huge", "z")))
        .exact(&["abczdef"])
        .named("10 `z`", run("z", 10));
    cells
        .input("run of `qaz`", inputs::hard("defeat-simple-vector", "qaz"))
        .exact(&["qbz"]);
    (cells.input(
        "run of `qjaz`",
        inputs::hard("defeat-simple-vector-freq", "qjaz"),
    ))
    .named("`qj`, 49 `a`, `z`", format!("qj{}z", run("a", 49)));
    (cells.input(
        "run of `z`",
        inputs::hard("defeat-simple-vector-repeated", "z"),
    ))
    .named("135 `z`, `az`", run("z", 135) + "az")
    .named("30 `z`, `az`", run("z", 30) + "az");
    (cells.input("run of `a`", inputs::periodic("a")))
        .exact(&["a"])
        .named("32 `a`", run("a", 32));
    (cells.input("run of `abc`", inputs::periodic("abc")))
        .named("20 `abc`, `b`", run("abc", 20) + "b");
    let near_misses =
        "connection refused connection refuted connection defused correction refused ";
    cells
        .input("near misses", inputs::periodic(near_misses))
        .exact(&["connection refuses"]);
    let changing = [
        inputs::dna(),
        inputs::logs(),
        inputs::periodic("GATTACA"),
        inputs::english(),
    ];
    cells
        .input("DNA, logs, a run, English", changing.concat())
        .exact(&["GATTACAGATTACC"]);
}

pub fn sets_and_folding() -> Vec<Cell> {
    let mut cells = Cells::default();
    cells.input("logs", inputs::logs());
    for case in [Case::Exact, Case::Folded] {
        for count in [5, 50, 1000, 10_000] {
            cells.set(&format!("{count} tokens"), inputs::tokens(count), case);
            cells.set(&format!("{count} words"), inputs::words(count), case);
        }
    }
    let around = |before: &str, after: &str| -> Vec<Vec<u8>> {
        let wrap = |token: Vec<u8>| [before.as_bytes(), &token, after.as_bytes()].concat();
        inputs::tokens(1000).into_iter().map(wrap).collect()
    };
    cells
        .set(
            "1000 with one prefix",
            around("org.apache.hadoop.", ""),
            Case::Exact,
        )
        .set(
            "1000 with one suffix",
            around("", ".cse.cuhk.edu.hk"),
            Case::Exact,
        )
        .set(
            "1000 tokens and `ftp`",
            [inputs::tokens(1000), vec!["ftp".into()]].concat(),
            Case::Exact,
        )
        .set(
            "5 alert words",
            ["ERROR", "FATAL", "denied", "panic", "timeout"]
                .map(Vec::from)
                .into(),
            Case::Exact,
        )
        .set(
            "3 line ends",
            ["\r\n", "\n", "\r"].map(Vec::from).into(),
            Case::Exact,
        )
        .texts(
            &["OutOfMemoryError", "failed password", "info"],
            Case::Folded,
        );
    cells.input("English", inputs::english());
    for count in [5, 50, 1000, 10_000] {
        cells.set(&format!("{count} words"), inputs::words(count), Case::Exact);
    }
    cells.texts(&["sherlock holmes", "the"], Case::Folded);
    cells
        .input("HTML", inputs::html())
        .set("50 tokens", inputs::tokens(50), Case::Folded);
    cells.input("random bytes", inputs::random()).set(
        "1000 tokens",
        inputs::tokens(1000),
        Case::Exact,
    );
    cells.cells
}
