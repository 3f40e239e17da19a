use std::iter;

use straddle::{Pattern, PatternError, kmp};

/// The message of a refusal that needed no more than `most_bytes` of memory.
fn refusal(most_bytes: u64, mut build: impl FnMut() -> Result<Pattern, PatternError>) -> String {
    let mut message = String::new();
    let memory = allocation_counter::measure(|| message = build().unwrap_err().to_string());
    assert!(memory.bytes_max <= most_bytes, "{} bytes", memory.bytes_max);
    message
}

#[test]
fn nothing_to_find_is_refused() {
    assert!(refusal(1024, || Pattern::new("")).contains("is empty"));
    assert!(refusal(1024, || Pattern::any_of(["a", "b", ""])).contains("index 2 is empty"));
    assert!(refusal(1024, || Pattern::any_of([""; 0])).contains("set of needles is empty"));
    assert!(
        kmp::Machine::<u8>::new(Vec::new())
            .unwrap_err()
            .to_string()
            .contains("is empty")
    );
}

#[test]
fn more_than_64_mib_is_refused_before_it_is_copied() {
    let needle = vec![0; (64 << 20) + 1];
    assert!(refusal(1024, || Pattern::new(&needle)).contains("64 MiB"));
    let endless = || iter::repeat(&needle[..1 << 20]);
    assert!(refusal(100 << 20, || Pattern::any_of(endless())).contains("64 MiB"));
}

#[test]
fn exactly_64_mib_is_accepted() {
    let needle = vec![7; 64 << 20];
    let mut matcher = Pattern::new(&needle).unwrap().matcher();
    assert_eq!(matcher.feed(&needle).count(), 1);
}

#[test]
fn real_time_takes_exactly_64_kib() {
    let builder = Pattern::builder().real_time(true);
    let needle: Vec<u8> = (0..64 << 10)
        .map(|index: u32| (index % 251) as u8)
        .collect();
    assert_eq!(
        builder.build(&needle).unwrap().find(&needle).unwrap().end(),
        64 << 10
    );
    assert!(builder.build_any_of(needle.chunks(1024)).is_ok());
    let message = refusal(1 << 20, || builder.build_any_of([&needle[..], b"x"]));
    assert!(message.contains("real_time") && message.contains("64 KiB"));
}

#[cfg(feature = "std")]
#[test]
fn a_refusal_converts_to_invalid_input() {
    let refusal = Pattern::new("").unwrap_err();
    let error = std::io::Error::from(refusal.clone());
    assert_eq!(error.kind(), std::io::ErrorKind::InvalidInput);
    assert_eq!(error.downcast::<PatternError>().unwrap(), refusal);
}
