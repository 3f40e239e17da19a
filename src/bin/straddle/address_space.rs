//! How much memory a limit such as `ulimit -v` has left.
//!
//! An allocation that fails ends the process, so work that can wait checks before it starts a thread.

/// What a new thread may take before it does any work: its stack, and the arena that glibc's
/// allocator reserves for it.
pub const PER_THREAD: u64 = (2 + 64) << 20;

/// What the search of one input may come to need: for reading, and for a long line and its printout.
pub const PER_SEARCH: u64 = 4 << 20;

/// The bytes that can still be mapped, or `None` if there is no limit.
#[cfg(target_os = "linux")]
pub fn left() -> Option<u64> {
    use rustix::process::{Resource, getrlimit};

    let limit = getrlimit(Resource::As).current?;
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let size = status
        .lines()
        .find_map(|line| line.strip_prefix("VmSize:"))?;
    let kibibytes: u64 = size.trim_end_matches("kB").trim().parse().ok()?;
    Some(limit.saturating_sub(kibibytes << 10))
}

#[cfg(not(target_os = "linux"))]
pub fn left() -> Option<u64> {
    None
}
