//! For tests: memory between two unreadable pages, so that a stray load crashes.

/// Which unreadable page a chunk touches.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Side {
    Before,
    After,
}

pub(crate) struct Guarded {
    mapping: *mut u8,
}

/// The size of each guard and of the room between them: a multiple of every page size.
const PART: usize = 64 * 1024;

impl Guarded {
    pub(crate) fn new() -> Self {
        use libc::{MAP_ANONYMOUS, MAP_FAILED, MAP_PRIVATE, PROT_NONE, PROT_READ, PROT_WRITE};
        let flags = MAP_PRIVATE | MAP_ANONYMOUS;
        // SAFETY: the mapping is new, and only its middle part is opened.
        unsafe {
            let mapping = libc::mmap(core::ptr::null_mut(), 3 * PART, PROT_NONE, flags, -1, 0);
            assert_ne!(mapping, MAP_FAILED);
            assert_eq!(
                libc::mprotect(mapping.byte_add(PART), PART, PROT_READ | PROT_WRITE),
                0
            );
            Self {
                mapping: mapping.cast(),
            }
        }
    }

    /// A copy of `bytes` with an unreadable page right at one side.
    pub(crate) fn place(&mut self, bytes: &[u8], side: Side) -> &[u8] {
        // SAFETY: the middle part is readable, writable, and borrowed along with `self`.
        let room = unsafe { core::slice::from_raw_parts_mut(self.mapping.add(PART), PART) };
        let place = match side {
            Side::Before => &mut room[..bytes.len()],
            Side::After => &mut room[PART - bytes.len()..],
        };
        place.copy_from_slice(bytes);
        place
    }
}

impl Drop for Guarded {
    fn drop(&mut self) {
        // SAFETY: `new` made this mapping, and nothing borrows it any more.
        unsafe { libc::munmap(self.mapping.cast(), 3 * PART) };
    }
}
