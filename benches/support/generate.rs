//! Seeded imitations of real data, with about its byte frequencies.

use std::ops::Range;

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};

pub struct Generator(Xoshiro256PlusPlus);

impl Generator {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub fn fill(mut self, len: usize, mut piece: impl FnMut(&mut Self) -> Vec<u8>) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(len);
        while bytes.len() < len {
            bytes.extend(piece(&mut self));
        }
        bytes
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        items.shuffle(&mut self.0);
    }

    pub fn bytes(&mut self, len: usize) -> Vec<u8> {
        (0..len).map(|_| self.0.random()).collect()
    }

    pub fn letters(&mut self, alphabet: &[u8], len: usize) -> Vec<u8> {
        (0..len).map(|_| self.pick(alphabet)).collect()
    }

    pub fn hex(&mut self, len: usize) -> Vec<u8> {
        self.letters(b"0123456789abcdef", len)
    }

    pub fn token(&mut self, len: Range<usize>) -> String {
        let alphabet = b"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789";
        (0..self.number(len))
            .map(|_| char::from(self.pick(alphabet)))
            .collect()
    }

    pub fn number(&mut self, range: Range<usize>) -> usize {
        self.0.random_range(range)
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.0).unwrap()
    }

    /// An index below `len`, small ones far more often, as with words and letters.
    fn skewed(&mut self, len: usize) -> usize {
        (len as f64 + 1.0).powf(self.0.random()) as usize - 1
    }

    /// Words from a vocabulary that starts with `common` and goes on with made-up ones.
    fn prose(&mut self, words: Range<usize>, common: &str, letters: &str) -> String {
        let letters: Vec<char> = letters.chars().collect();
        let made_up = |rank: usize| {
            let mut from = Self::new(rank as u64);
            let len = from.number(3..11);
            (0..len)
                .map(|_| letters[from.skewed(letters.len())])
                .collect()
        };
        let words: Vec<String> = (0..self.number(words))
            .map(|_| self.skewed(50_000))
            .map(|rank| {
                common
                    .split(' ')
                    .nth(rank)
                    .map_or_else(|| made_up(rank), String::from)
            })
            .collect();
        words.join(" ")
    }

    fn english(&mut self, words: Range<usize>) -> String {
        let common = "the and to of a I in that it you was he is for with not error user";
        self.prose(words, common, "etaoinshrdlcumwfgypbvkjxqz")
    }
}

pub fn log_line(from: &mut Generator) -> Vec<u8> {
    let [hour, minute, second] = [24, 60, 60].map(|limit| from.number(0..limit));
    let level = from.pick(&["INFO", "INFO", "DEBUG", "WARN", "ERROR"]);
    let source = from.pick(&["sshd", "kernel", "dfs.DataNode$PacketResponder", "mod_jk"]);
    let event = match from.number(0..60) {
        0 => "Failed password for root".into(),
        _ => from.english(4..12),
    };
    let [process, host, port] = [32_768, 256, 65_536].map(|limit| from.number(0..limit));
    let time = format!("2015-10-18 {hour:02}:{minute:02}:{second:02}");
    format!("{time} {level} {source}[{process}]: {event} from 10.251.73.{host}:{port}\r\n").into()
}

pub fn english_line(from: &mut Generator) -> Vec<u8> {
    let name = if from.number(0..100) == 0 {
        ", said Sherlock Holmes"
    } else {
        ""
    };
    format!("{}{name}.\n", from.english(3..14)).into()
}

pub fn russian_line(from: &mut Generator) -> Vec<u8> {
    let line = from.prose(
        2..10,
        "я не что в и ты это на с он",
        "оеаинтсрвлкмдпуяыьгзбчйхжшюцщэф",
    );
    format!("{line}.\n").into()
}

pub fn chinese_line(from: &mut Generator) -> Vec<u8> {
    let character = |from: &mut Generator| {
        let rank = from.skewed(3000);
        let rare = char::from_u32(0x4E00 + (rank as u32 * 7919) % 0x5000).unwrap();
        "的我你是了不们这一他么在有个好"
            .chars()
            .nth(rank)
            .unwrap_or(rare)
    };
    let line: String = (0..from.number(4..20)).map(|_| character(from)).collect();
    format!("{line}\n").into()
}

pub fn html_element(from: &mut Generator) -> Vec<u8> {
    let class = from.pick(&[
        "row",
        "nav-item",
        "col-md-4",
        "card-body",
        "btn btn-primary",
    ]);
    let text = from.english(1..12);
    let inner = match from.number(0..200) {
        0 => format!("<script src=\"/static/{}.js\"></script>", from.token(8..9)),
        1..100 => format!(
            "<a href=\"https://example.org/{}\">{text}</a>",
            from.token(4..12)
        ),
        _ => format!("<p><span>{text}</span></p>"),
    };
    format!("    <div class=\"{class}\">\n      {inner}\n    </div>\n").into()
}

/// Markup, a style or a script.
pub fn web_page_part(from: &mut Generator) -> Vec<u8> {
    let [a, b, c] = [(); 3].map(|()| from.english(1..2));
    let (text, number) = (from.english(2..20), from.skewed(2000));
    let tag = from.pick(&["div", "span", "li", "p", "td", "h2", "label", "code"]);
    let property = from.pick(&["margin", "padding-left", "font-size", "width", "top"]);
    let method = from.pick(&["getElementById", "querySelector", "createElement"]);
    let part = match from.number(0..10) {
        0..3 => format!("<{tag} class=\"{a}-{b}\">{text}</{tag}>"),
        3 => format!("<a href=\"https://www.{a}.com/{b}/{c}.html\">{text}</a>"),
        4 => format!("<img src=\"/images/{a}_{number}.png\" alt=\"{b} {c}\">"),
        5 => format!("<input type=\"hidden\" name=\"{a}\" value=\"{number}\">"),
        6 => format!(".{a} > .{b} {{ {property}: {number}px; display: none; }}"),
        7 => format!("var {a} = document.{method}('{b}'); {a}.{c} = {number};"),
        8 => format!("function {a}({b}) {{ return this.{c}.length > {number}; }}"),
        _ => format!("if (typeof {a} !== \"undefined\") {{ window.{b}({c}, true); }}"),
    };
    format!("{:indent$}{part}\n", "", indent = 2 * from.number(0..5)).into()
}

pub fn http_request(from: &mut Generator) -> Vec<u8> {
    let [a, b, c, d, e] = [(); 5].map(|()| from.english(1..2));
    let method = from.pick(&["GET", "POST"]);
    let folder = from.pick(&["cgi-bin", "wp-content/plugins", "admin", "api/v1", "images"]);
    let ending = from.pick(&["php", "asp", "cgi", "exe", "js", "html"]);
    let field = from.pick(&["User-Agent", "Cookie", "Referer", "Content-Type", "Host"]);
    let value = from.token(4..16);
    format!("{method} /{folder}/{a}/{b}.{ending}?{c}={d} HTTP/1.1\r\n{field}: {e}/{value}\r\n")
        .into()
}

pub fn json_record(from: &mut Generator) -> Vec<u8> {
    let (id, user, text) = (
        from.number(0..1 << 30),
        from.token(6..12),
        from.english(2..9),
    );
    let status = if from.number(0..200) == 0 {
        "failed"
    } else {
        "finished"
    };
    let fields = format!(r#""id":{id},"user":"{user}","status":"{status}","text":"{text}""#);
    format!("{{{fields},\"tags\":[],\"parent\":null}}\n").into()
}

/// Padding, a table of small addresses, or machine code.
pub fn executable_section(from: &mut Generator) -> Vec<u8> {
    let opcodes: [&[u8]; 5] = [b"\x48\x89", b"\x48\x8B", b"\xE8", b"\x0F\x84", b"\xFF"];
    let entries = 0..from.number(4..200);
    match from.number(0..4) {
        0 => vec![0; 8 * entries.len()],
        1 => entries
            .flat_map(|_| (from.skewed(1 << 24) as u64).to_le_bytes())
            .collect(),
        _ => entries
            .flat_map(|_| {
                [
                    from.pick(&opcodes),
                    &(from.skewed(1 << 16) as u32).to_le_bytes(),
                ]
                .concat()
            })
            .collect(),
    }
}
