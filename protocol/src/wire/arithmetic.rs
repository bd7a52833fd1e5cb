//! A binary arithmetic code, in whole numbers. A decision that was likely takes a small fraction of a bit.

/// How often a kind of decision has gone each way, from which the next is predicted.
#[derive(Clone, Copy, Default)]
pub(super) struct Counts([u32; 2]);

/// The codes that begin with the bytes so far, by their next four bytes.
struct Interval {
    low: u32,
    high: u32,
}

impl Interval {
    const WHOLE: Self = Self { low: 0, high: u32::MAX };

    /// The last code that stands for a no. Each count has a half added, so that nothing is impossible.
    fn split(&self, Counts([noes, yeses]): Counts) -> u32 {
        let part = u64::from(self.high - self.low) * u64::from(2 * noes + 1) / u64::from(2 * (noes + yeses) + 2);
        self.low + part as u32
    }

    fn narrow(&mut self, counts: &mut Counts, is_yes: bool) {
        let split = self.split(*counts);
        if is_yes {
            self.low = split + 1;
        } else {
            self.high = split;
        }
        counts.0[usize::from(is_yes)] += 1;
    }

    /// Takes out the first byte, if all the codes share it.
    fn settled_byte(&mut self) -> Option<u8> {
        let first = self.low >> 24;
        (first == self.high >> 24).then(|| {
            self.low <<= 8;
            self.high = self.high << 8 | 0xff;
            first as u8
        })
    }
}

pub(super) struct Encoder {
    interval: Interval,
    bytes: Vec<u8>,
}

impl Encoder {
    /// The code is appended to `bytes`.
    pub(super) fn new(bytes: Vec<u8>) -> Self {
        Self { interval: Interval::WHOLE, bytes }
    }

    pub(super) fn write(&mut self, counts: &mut Counts, is_yes: bool) {
        self.interval.narrow(counts, is_yes);
        self.bytes.extend(std::iter::from_fn(|| self.interval.settled_byte()));
    }

    /// One more byte, followed by the zeros that a decoder assumes, lies within the interval.
    pub(super) fn finish(mut self) -> Vec<u8> {
        self.bytes.push((self.interval.low >> 24) as u8 + 1);
        self.bytes
    }
}

pub(super) struct Decoder<'a> {
    interval: Interval,
    code: u32,
    bytes: &'a [u8],
    /// How many bytes have been taken in, with the zeros past the end.
    taken: usize,
}

impl<'a> Decoder<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        let mut decoder = Self { interval: Interval::WHOLE, code: 0, bytes, taken: 0 };
        for _ in 0..4 {
            decoder.take_byte();
        }
        decoder
    }

    pub(super) fn read(&mut self, counts: &mut Counts) -> bool {
        let is_yes = self.code > self.interval.split(*counts);
        self.interval.narrow(counts, is_yes);
        while self.interval.settled_byte().is_some() {
            self.take_byte();
        }
        is_yes
    }

    /// Whether an encoder would have written just so many bytes for the decisions that have been read.
    pub(super) fn is_at_end(&self) -> bool {
        self.taken == self.bytes.len() + 3
    }

    fn take_byte(&mut self) {
        self.code = self.code << 8 | u32::from(self.bytes.get(self.taken).copied().unwrap_or(0));
        self.taken += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use dissent_numerics::{Draws, Purpose};

    #[test]
    fn decisions_come_back_and_take_little_more_than_their_entropy() {
        for (seed, chance) in (0..).zip([0.5, 0.1, 0.001, 0.0, 1.0]) {
            let mut draws = Draws::new(seed, Purpose::Start, 0, 0);
            let decisions: Vec<_> = (0..20_000).map(|_| draws.unit() < chance).collect();
            let mut encoder = Encoder::new(Vec::new());
            let mut counts = Counts::default();
            for &decision in &decisions {
                encoder.write(&mut counts, decision);
            }
            let bytes = encoder.finish();
            let bits_of = |count: u32| f64::from(count) * (20_000.0 / f64::from(count.max(1))).log2();
            assert!(8.0 * (bytes.len() as f64) < counts.0.map(bits_of).iter().sum::<f64>() + 24.0, "{chance}");

            let mut decoder = Decoder::new(&bytes);
            let mut counts = Counts::default();
            assert!(decisions.iter().all(|&decision| decoder.read(&mut counts) == decision));
            assert!(decoder.is_at_end());
        }
    }
}
