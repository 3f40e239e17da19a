//! The causes that the errors give to programs.

use straddle::{Checkpoint, CheckpointErrorKind, Matcher, Pattern, PatternErrorKind, TextSplitter};

#[test]
fn a_pattern_error_gives_its_kind_and_its_needle() {
    let binary = Pattern::any_of([&b"a"[..], b"b", b"\xFF"]).unwrap();
    let real_time = Pattern::builder().real_time(true);
    let cases = [
        (
            Pattern::any_of(["a", ""]).err(),
            PatternErrorKind::EmptyNeedle,
            Some(1),
        ),
        (
            Pattern::any_of([""; 0]).err(),
            PatternErrorKind::EmptySet,
            None,
        ),
        (
            real_time.build([0; 1 << 17]).err(),
            PatternErrorKind::TooLarge,
            None,
        ),
        (
            TextSplitter::new(&binary).err(),
            PatternErrorKind::NotUtf8,
            Some(2),
        ),
    ];
    for (error, kind, needle) in cases {
        let error = error.unwrap();
        assert_eq!((error.kind(), error.needle()), (kind, needle));
    }
}

#[test]
fn a_checkpoint_error_gives_its_kind() {
    let checkpoint = Pattern::new("a").unwrap().matcher().checkpoint();
    let bytes = checkpoint.to_bytes();
    let kind = |bytes: &[u8]| Checkpoint::from_bytes(bytes).unwrap_err().kind();
    assert_eq!(
        kind(b"some other file"),
        CheckpointErrorKind::NotACheckpoint
    );
    assert_eq!(
        kind(&bytes[..bytes.len() - 1]),
        CheckpointErrorKind::Damaged
    );

    let error = Matcher::resume(&Pattern::new("b").unwrap(), &checkpoint).unwrap_err();
    assert_eq!(error.kind(), CheckpointErrorKind::OtherPattern);
}
