//! Case folding beyond ASCII.

use crate::row::Case::UnicodeFolded;
use crate::row::{Row, Rows};
use crate::support::{inputs, lists};

pub fn rows() -> Vec<Row> {
    let mut rows = Rows::default();
    let russian = inputs::russian();
    let words = lists::common_words(&russian);
    rows.input("Russian", russian)
        .texts(&["ошибка", "спасибо", "что", "Шерлок Холмс"], UnicodeFolded);
    for count in [3, 10, 30, 300, 1000] {
        rows.set(
            &format!("{count} of its words"),
            words[..count].into(),
            UnicodeFolded,
        );
    }

    let logs = inputs::logs();
    let translated = String::from_utf8_lossy(&logs).replace("Failed password", "Échec d'accès");
    rows.input("logs", logs).texts(
        &["échec de connexion", "Größe überschritten"],
        UnicodeFolded,
    );
    rows.input("logs with French", translated.into())
        .texts(&["échec d'accès"], UnicodeFolded);
    rows.finish()
}
