//! How close a search comes to the speed of memory.

use std::hint::black_box;
use std::time::Duration;

use crate::chunks::{Chunks, FILE_READ, Path, Searcher};
use crate::ours::Straddle;
use crate::row::Row;
use crate::support::race::{gigabytes_per_second, race};
use crate::support::{figure, print_header};

const BUDGET: Duration = Duration::from_millis(300);

pub fn print(rows: &[Row]) {
    print_header(&[
        "`feed`, 64 KiB chunks, GB/s",
        "straddle",
        "Reading every byte",
        "Ratio",
        "Touching every cache line",
        "Ratio",
    ]);
    for row in rows {
        let (searcher, input) = (Straddle::new(&row.needles), &*row.input);
        let chunks = Chunks {
            input,
            len: FILE_READ,
            path: Path::Feed,
        };
        let search = || _ = black_box(searcher.search(chunks));
        let read = || read_every_byte(black_box(input));
        let touch = || _ = black_box(touch_every_line(black_box(input)));
        let times = race(
            &mut [Box::new(search), Box::new(read), Box::new(touch)],
            BUDGET,
        );
        let [search, read, touch] =
            [0, 1, 2].map(|index| gigabytes_per_second(input.len(), times[index]));
        let beside = |speed| format!("{} | {}", figure(speed), figure(search / speed));
        println!(
            "| {} | {} | {} | {} |",
            row.name,
            figure(search),
            beside(read),
            beside(touch)
        );
    }
}

/// Reads every byte with the widest loads that the CPU has, and compares none.
fn read_every_byte(input: &[u8]) {
    /// The loads are volatile: left to itself, the compiler picks slow gathers on AVX-512.
    #[inline(always)]
    fn read<Register: Copy>(input: &[u8]) {
        // SAFETY: the callers name registers, in which any bytes are valid.
        let (_, registers, _) = unsafe { input.align_to::<Register>() };
        for register in registers {
            // SAFETY: it is a reference.
            unsafe { std::ptr::read_volatile(register) };
        }
    }

    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{__m128i, __m256i, __m512i};

        #[target_feature(enable = "avx512f")]
        fn with_avx512(input: &[u8]) {
            read::<__m512i>(input)
        }
        #[target_feature(enable = "avx2")]
        fn with_avx2(input: &[u8]) {
            read::<__m256i>(input)
        }
        if is_x86_feature_detected!("avx512f") {
            // SAFETY: just detected.
            unsafe { with_avx512(input) }
        } else if is_x86_feature_detected!("avx2") {
            // SAFETY: just detected.
            unsafe { with_avx2(input) }
        } else {
            read::<__m128i>(input)
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    read::<u128>(input)
}

/// Reads one word of each cache line: the least that brings the input to the core.
#[inline(never)]
fn touch_every_line(input: &[u8]) -> u64 {
    let (groups, _) = input.as_chunks::<256>();
    let line =
        |group: &[u8; 256], at: usize| u64::from_ne_bytes(*group[at..].first_chunk().unwrap());
    let lines = |group| line(group, 0) ^ line(group, 64) ^ line(group, 128) ^ line(group, 192);
    groups.iter().fold(0, |sum, group| sum ^ lines(group))
}
