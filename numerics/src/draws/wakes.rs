//! The clock's draws, for many ticks at once.
//!
//! A tick needs only the first two words of its stream, yet making that stream is a third of a scalar tick. Here the
//! ChaCha8 blocks of consecutive ticks are computed side by side, in vector registers.

use super::Purpose;
use crate::simd::widest;

const TICKS: usize = 16;
/// "expand 32-byte k"
const CONSTANTS: [u32; 4] = [0x6170_7865, 0x3320_646e, 0x7962_2d32, 0x6b20_6574];

/// The start of each tick's stream of [`Purpose::Wake`].
pub struct WakeDraws {
    seed: u64,
    /// The tick of `words[_][0]`, once there is one.
    first_tick: Option<u64>,
    words: [[u32; TICKS]; 4],
}

impl WakeDraws {
    pub fn new(seed: u64) -> Self {
        Self { seed, first_tick: None, words: [[0; TICKS]; 4] }
    }

    #[inline]
    pub fn at(&mut self, tick: u64) -> [u64; 2] {
        let lane = tick as usize % TICKS;
        let first_tick = tick - lane as u64;
        if self.first_tick != Some(first_tick) {
            self.refill(first_tick);
        }
        let pair = |word: usize| u64::from(self.words[word][lane]) | u64::from(self.words[word + 1][lane]) << 32;
        [pair(0), pair(2)]
    }

    #[allow(clippy::needless_range_loop, reason = "a lane is a column of `words`")]
    fn refill(&mut self, first_tick: u64) {
        let Self { seed, words, .. } = self;
        widest(
            #[inline(always)]
            || {
                for lane in 0..TICKS {
                    let block = block_start([*seed, Purpose::Wake as u64, first_tick + lane as u64, 0]);
                    for word in 0..4 {
                        words[word][lane] = block[word];
                    }
                }
            },
        );
        self.first_tick = Some(first_tick);
    }
}

/// The first four words of the first block under a key.
#[inline(always)]
fn block_start(key: [u64; 4]) -> [u32; 4] {
    let mut state = [0; 16];
    for word in 0..4 {
        state[word] = CONSTANTS[word];
        state[4 + 2 * word] = key[word] as u32;
        state[5 + 2 * word] = (key[word] >> 32) as u32;
    }
    // With no loop here, the compiler vectorises the one over ticks.
    double_round(&mut state);
    double_round(&mut state);
    double_round(&mut state);
    double_round(&mut state);
    std::array::from_fn(|word| state[word].wrapping_add(CONSTANTS[word]))
}

#[inline(always)]
fn double_round(state: &mut [u32; 16]) {
    quarter_round(state, [0, 4, 8, 12]);
    quarter_round(state, [1, 5, 9, 13]);
    quarter_round(state, [2, 6, 10, 14]);
    quarter_round(state, [3, 7, 11, 15]);
    quarter_round(state, [0, 5, 10, 15]);
    quarter_round(state, [1, 6, 11, 12]);
    quarter_round(state, [2, 7, 8, 13]);
    quarter_round(state, [3, 4, 9, 14]);
}

#[inline(always)]
fn quarter_round(state: &mut [u32; 16], [a, b, c, d]: [usize; 4]) {
    for (sum, term, mixed, shift) in [(a, b, d, 16), (c, d, b, 12), (a, b, d, 8), (c, d, b, 7)] {
        state[sum] = state[sum].wrapping_add(state[term]);
        state[mixed] = (state[mixed] ^ state[sum]).rotate_left(shift);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Draws;

    #[test]
    fn they_are_the_first_words_of_each_ticks_own_stream() {
        for seed in [0, 1, 0x1234_5678_9abc_def0, u64::MAX] {
            let mut draws = WakeDraws::new(seed);
            for tick in (0..40).chain([7, (1 << 32) - 1, 1 << 32, u64::MAX]) {
                assert_eq!(draws.at(tick), Draws::wake_words(seed, tick), "{seed} {tick}");
            }
        }
    }
}
