//! Finds where a run of periodic input ends, by comparing the input with itself one period back.
//!
//! Both engines use it where their machine would only cycle through the same states.

use core::ops::Range;

use super::simd::{Backend, Kernel, LaneTest, Vector, VectorScan};

/// How many bytes from `at` on each equal the one `period` before, where `period <= at`.
pub(crate) fn periodic_run(backend: Backend, haystack: &[u8], at: usize, period: usize) -> usize {
    let start = at - period;
    backend.run(Differ { period }, haystack, start..haystack.len() - period) - start
}

/// Its candidates are the bytes that differ from the one `period` after them.
struct Differ {
    period: usize,
}

impl Kernel for Differ {
    type Output = usize;

    #[inline(always)]
    fn run<V: Vector>(self, vector: V, haystack: &[u8], positions: Range<usize>) -> usize {
        let offsets = [self.period, 0];
        VectorScan::new(vector, self, haystack, offsets, positions).first()
    }
}

impl<V: Vector> LaneTest<V, 2> for Differ {
    #[inline(always)]
    fn apply(&self, vector: V, [later, earlier]: [V::Bytes; 2]) -> V::Bytes {
        vector.not(vector.xor(later, earlier))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stops_at_the_first_byte_out_of_step() {
        for backend in Backend::available() {
            for flaw in 3..400 {
                let mut haystack = b"abc".repeat(140);
                assert_eq!(periodic_run(backend, &haystack, 3, 3), 417);
                haystack[flaw] = b'!';
                assert_eq!(periodic_run(backend, &haystack, 3, 3), flaw - 3);
            }
        }
    }
}
