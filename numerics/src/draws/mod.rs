//! Randomness as a pure function of (seed, purpose, tick, agent).

mod counted;
mod wakes;

pub use counted::CountedDraws;
use rand::rngs::ChaCha8Rng;
use rand::{Rng, SeedableRng};
pub use wakes::WakeDraws;

/// What a stream is for. The numbers are part of every stored result, so they never change.
#[derive(Clone, Copy, Debug)]
pub enum Purpose {
    /// Who wakes, and whom it calls.
    Wake = 1,
    /// Which edges are down.
    Drop = 2,
    /// An algorithm's own choices, such as whom Load-Balancing acks.
    Ack = 3,
    /// A random graph.
    Graph = 4,
    /// The functions of a problem that is drawn.
    Measurement = 5,
    /// The starting estimates.
    Start = 6,
    /// The rows of a mini-batch.
    Batch = 7,
    /// How rows are dealt out to agents.
    Partition = 8,
    /// Which rows are kept for testing.
    HoldOut = 9,
    /// The buckets and signs of a sketch.
    Sketch = 10,
    /// The rounding of the quantizer.
    Quantize = 11,
    /// Which messages are lost.
    Loss = 12,
    /// When an agent is away.
    Absence = 13,
    /// The order in which an agent goes through its rows in one epoch.
    Epoch = 14,
    /// The seed that a user's function is told.
    Function = 15,
}

/// One stream of draws. The distributions are written out here because a library may change its own.
pub struct Draws(ChaCha8Rng);

impl Draws {
    /// The stream of one agent at one tick. What all agents share is drawn as agent 0's.
    #[inline]
    pub fn new(seed: u64, purpose: Purpose, tick: u64, agent: usize) -> Self {
        Self::keyed([seed, purpose as u64, tick, agent as u64])
    }

    /// One of the streams that an algorithm has for its own choices. Stream 0 is that of [`Purpose::Ack`].
    #[inline]
    pub fn of_algorithm(seed: u64, stream: u32, tick: u64, agent: usize) -> Self {
        Self::keyed([seed, Purpose::Ack as u64 | u64::from(stream) << 32, tick, agent as u64])
    }

    /// The stream with which an agent quantizes its messages of one of an algorithm's own rounds.
    #[inline]
    pub fn of_compressor(seed: u64, round: usize, tick: u64, agent: usize) -> Self {
        Self::keyed([seed, Purpose::Quantize as u64 | (round as u64 + 1) << 32, tick, agent as u64])
    }

    /// All that the clock draws at a tick: a word for who wakes, and one for whom it calls.
    #[inline]
    pub fn wake_words(seed: u64, tick: u64) -> [u64; 2] {
        let mut draws = Self::new(seed, Purpose::Wake, tick, 0);
        [draws.0.next_u64(), draws.0.next_u64()]
    }

    #[inline]
    fn keyed(words: [u64; 4]) -> Self {
        let mut key = [0; 32];
        for (bytes, word) in key.chunks_exact_mut(8).zip(words) {
            bytes.copy_from_slice(&word.to_le_bytes());
        }
        Self(ChaCha8Rng::from_seed(key))
    }

    /// Uniform on `0..count`, with a bias below `count` / 2^64.
    #[inline]
    pub fn below(&mut self, count: usize) -> usize {
        below(self.0.next_u64(), count)
    }

    /// Uniform on the open interval (0, 1).
    #[inline]
    pub fn unit(&mut self) -> f64 {
        unit(self.0.next_u64())
    }

    /// Puts the items in a uniformly random order.
    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.below(last + 1));
        }
    }

    /// So many different numbers below `limit`, rising, by Floyd's method.
    pub fn subset(&mut self, count: usize, limit: usize) -> Vec<usize> {
        let mut chosen = std::collections::BTreeSet::new();
        for last in limit - count..limit {
            if !chosen.insert(self.below(last + 1)) {
                chosen.insert(last);
            }
        }
        chosen.into_iter().collect()
    }

    /// The running sums of a draw from the symmetric Dirichlet distribution. The last is exactly 1.
    pub fn dirichlet_cuts(&mut self, alpha: f64, parts: usize) -> Vec<f64> {
        let mut cuts: Vec<_> = (0..parts).map(|_| self.log_gamma(alpha)).collect();
        let most = cuts.iter().copied().fold(f64::MIN, f64::max);
        let mut total = 0.0;
        for cut in &mut cuts {
            total += libm::exp(*cut - most);
            *cut = total;
        }
        cuts.iter().map(|cut| cut / total).collect()
    }

    /// The logarithm of a Gamma(shape, 1) variate, by the method of Marsaglia and Tsang (2000).
    fn log_gamma(&mut self, shape: f64) -> f64 {
        let d = shape + 2.0 / 3.0;
        let boost = libm::log(self.unit()) / shape;
        loop {
            let x = self.normal();
            let root = 1.0 + x / (9.0 * d).sqrt();
            let v = root * root * root;
            if v > 0.0 && libm::log(self.unit()) < x * x / 2.0 + d - d * v + d * libm::log(v) {
                return libm::log(d * v) + boost;
            }
        }
    }

    /// Standard normal, by the Box-Muller transform.
    pub fn normal(&mut self) -> f64 {
        let radius = (-2.0 * libm::log(self.unit())).sqrt();
        radius * libm::cos(std::f64::consts::TAU * self.unit())
    }
}

/// [`Draws::below`], from one random word.
#[inline]
pub fn below(word: u64, count: usize) -> usize {
    ((u128::from(word) * count as u128) >> 64) as usize
}

/// [`Draws::unit`], from one random word.
#[inline]
pub fn unit(word: u64) -> f64 {
    ((word >> 12) as f64 + 0.5) / (1u64 << 52) as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Every stored result depends on these, so no upgrade of a library may move them.
    #[test]
    fn the_streams_are_pinned() {
        let mut draws = Draws::new(1, Purpose::Wake, 2, 3);
        assert_eq!(
            (draws.below(1000), draws.unit(), draws.normal()),
            (785, 0.761_228_558_609_148_4, 0.990_934_706_402_853_9)
        );
    }
}
