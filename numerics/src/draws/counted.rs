//! Draws that cost a few instructions each, for what is drawn at every message.

use rand::Rng;

use super::{Draws, Purpose, unit};

/// SplitMix64 (Steele, Lea and Flood, 2014), started from a word of a [`Draws`]. The count is all its state.
#[derive(Clone, Copy, Debug, Default)]
pub struct CountedDraws {
    key: u64,
    pub count: u64,
}

impl CountedDraws {
    /// Decides which messages from one agent to another are lost.
    pub fn of_losses(seed: u64, (from, to): (usize, usize)) -> Self {
        Self::keyed([seed, Purpose::Loss as u64, to as u64, from as u64])
    }

    /// Decides when an agent is away, within one stretch of ticks.
    pub fn of_absences(seed: u64, epoch: u64, agent: usize) -> Self {
        Self::keyed([seed, Purpose::Absence as u64, epoch, agent as u64])
    }

    fn keyed(words: [u64; 4]) -> Self {
        Self { key: Draws::keyed(words).0.next_u64(), count: 0 }
    }

    /// Uniform on the open interval (0, 1).
    #[inline(always)]
    pub fn unit(&mut self) -> f64 {
        self.count += 1;
        let mut word = self.key.wrapping_add(self.count.wrapping_mul(0x9e37_79b9_7f4a_7c15));
        word = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        unit(word ^ (word >> 31))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_key_0_gives_the_published_first_word() {
        assert_eq!(CountedDraws::default().unit(), unit(0xe220_a839_7b1d_cdaf));
    }
}
