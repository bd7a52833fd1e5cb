//! Numbers of any width, packed from the low bits of each byte up, with no gaps.

#[derive(Default)]
pub(super) struct BitWriter {
    bytes: Vec<u8>,
    pending: u128,
    filled: u32,
}

impl BitWriter {
    /// `code` must fit in `width` bits, which is at most 64.
    pub(super) fn write(&mut self, code: u64, width: u32) {
        self.pending |= u128::from(code) << self.filled;
        self.filled += width;
        while self.filled >= 8 {
            self.bytes.push(self.pending as u8);
            self.pending >>= 8;
            self.filled -= 8;
        }
    }

    pub(super) fn finish(mut self) -> Vec<u8> {
        self.bytes.extend((self.filled > 0).then_some(self.pending as u8));
        self.bytes
    }
}

pub(super) struct BitReader<'a> {
    bytes: std::slice::Iter<'a, u8>,
    pending: u128,
    filled: u32,
}

impl<'a> BitReader<'a> {
    /// Gives nothing unless there are just enough bytes for so many bits.
    pub(super) fn new(bytes: &'a [u8], bits: u64) -> Option<Self> {
        (bytes.len() as u64 == bits.div_ceil(8)).then(|| Self { bytes: bytes.iter(), pending: 0, filled: 0 })
    }

    pub(super) fn read(&mut self, width: u32) -> u64 {
        while self.filled < width {
            self.pending |= u128::from(self.bytes.next().copied().unwrap_or(0)) << self.filled;
            self.filled += 8;
        }
        let code = self.pending & ((1 << width) - 1);
        self.pending >>= width;
        self.filled -= width;
        code as u64
    }
}

/// ceil(log2 count): the width of an index among so many things.
pub(super) fn index_width(count: usize) -> u32 {
    count.next_power_of_two().ilog2()
}
