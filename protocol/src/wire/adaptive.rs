//! `wire.quantize = "adaptive"`: an estimate is predicted from the history of its edge, and only the miss is sent.
//!
//! A message holds three coefficients of the prediction in a byte each, the spacing of the levels in two bytes, and then
//! each value's nearest level in an arithmetic code.

use dissent_numerics::vector::{add_scaled, difference, dot, pull};

use super::arithmetic::{Counts, Decoder, Encoder};

/// The levels are so many times the root mean square of the miss apart. Rounding then leaves at most about a twelfth of
/// the square of this, as a share of the squared miss.
pub(super) const SPACING: f64 = 1.35;
const TERMS: usize = 3;
/// A coefficient travels as a multiple of this.
const UNIT: f64 = 1.0 / 32.0;
const SWEEPS: usize = 20;
const HEADER: usize = TERMS + 2;
/// No level is above the square root of the dimension.
const MOST_LEVELS: u32 = 2048;
/// The spacing travels as the first 16 bits of an f64.
const DROPPED_BITS: u32 = 48;

/// What both ends of an edge remember of it, as seen by the sender of a message.
pub(crate) struct History<'a> {
    /// The two estimates, as they were last received.
    pub(crate) sender: &'a [f64],
    pub(crate) receiver: &'a [f64],
    /// How those differed from the ones before.
    pub(crate) sender_change: &'a [f64],
    pub(crate) receiver_change: &'a [f64],
}

impl History<'_> {
    /// Gives the message, and writes the estimate to `read` as the other end will read it.
    pub(crate) fn encode(&self, estimate: &[f64], read: &mut [f64]) -> Vec<u8> {
        let apart = difference(self.receiver, self.sender);
        let terms = [&apart, self.sender_change, self.receiver_change];
        let coefficients = fit(terms, &difference(estimate, self.sender));
        self.predict(coefficients, read);
        let miss = difference(estimate, read);
        let spacing = SPACING * (dot(&miss, &miss) / miss.len() as f64).sqrt();
        let spacing_code = (spacing.to_bits() >> DROPPED_BITS) as u16;
        let spacing = spacing_of(spacing_code);

        let header = coefficients.map(i8::cast_unsigned).into_iter().chain(spacing_code.to_le_bytes());
        let mut encoder = Encoder::new(header.collect());
        let mut levels = LevelModel::new(self);
        for (index, (read, miss)) in read.iter_mut().zip(miss).enumerate() {
            let level = if spacing > 0.0 { libm::round(miss / spacing) as i32 } else { 0 };
            let level = levels.code(index, level, |counts, is_yes| {
                encoder.write(counts, is_yes);
                is_yes
            });
            *read += spacing * f64::from(level);
        }
        encoder.finish()
    }

    /// Gives nothing unless the bytes are a whole message, of values within `limit`.
    pub(crate) fn decode(&self, bytes: &[u8], limit: f64) -> Option<Vec<f64>> {
        let (&[a, b, c, low, high], code) = bytes.split_first_chunk::<HEADER>()?;
        let spacing = spacing_of(u16::from_le_bytes([low, high]));
        let mut read = vec![0.0; self.sender.len()];
        self.predict([a, b, c].map(u8::cast_signed), &mut read);
        let mut decoder = Decoder::new(code);
        let mut levels = LevelModel::new(self);
        for (index, read) in read.iter_mut().enumerate() {
            *read += spacing * f64::from(levels.code(index, 0, |counts, _| decoder.read(counts)));
        }
        (decoder.is_at_end() && read.iter().all(|value| value.abs() <= limit)).then_some(read)
    }

    fn predict(&self, coefficients: [i8; TERMS], out: &mut [f64]) {
        let [towards, own, other] = coefficients.map(|coefficient| UNIT * f64::from(coefficient));
        out.copy_from_slice(self.sender);
        pull(out, towards, self.sender, self.receiver);
        add_scaled(out, own, self.sender_change);
        add_scaled(out, other, self.receiver_change);
    }
}

fn spacing_of(code: u16) -> f64 {
    f64::from_bits(u64::from(code) << DROPPED_BITS)
}

/// Least squares, one coefficient at a time, among those that can travel. No step makes the fit worse, so the miss is
/// never longer than the target, however alike the terms are.
fn fit(terms: [&[f64]; TERMS], target: &[f64]) -> [i8; TERMS] {
    let products = terms.map(|a| terms.map(|b| dot(a, b)));
    let aims = terms.map(|term| dot(term, target) / UNIT);
    let mut coefficients = [0i8; TERMS];
    for _ in 0..SWEEPS {
        for term in (0..TERMS).filter(|&term| products[term][term] > 0.0) {
            coefficients[term] = 0;
            let rest = aims[term] - dot(&products[term], &coefficients.map(f64::from));
            coefficients[term] = libm::round(rest / products[term][term]) as i8;
        }
    }
    coefficients
}

/// The odds of each level, learned within one message. A value tends to move as much as it did before, and as the values
/// before it do.
struct LevelModel {
    /// By value: how much it changed last time, beside the others.
    activities: Vec<u8>,
    /// The two levels before.
    recent: [i32; 2],
    /// By the activity, the size of the recent levels, and how many levels have been passed.
    sizes: [[[Counts; 3]; 3]; 4],
    /// By the sign of the level before.
    signs: [Counts; 3],
}

impl LevelModel {
    fn new(history: &History) -> Self {
        let sizes = || history.sender_change.iter().zip(history.receiver_change).map(|(a, b)| a.abs() + b.abs());
        let mean = sizes().sum::<f64>() / history.sender.len() as f64;
        let activity = |size: f64| [0.15, 0.6, 1.5].into_iter().filter(|share| size > share * mean).count() as u8;
        Self {
            activities: sizes().map(activity).collect(),
            recent: [0; 2],
            sizes: Default::default(),
            signs: Default::default(),
        }
    }

    /// Takes one level as a series of questions: is its size above 0, above 1 and so on, and is it negative?
    /// `decide` is told the answer for `level`, and gives the one that counts. So this both writes and reads.
    fn code(&mut self, index: usize, level: i32, mut decide: impl FnMut(&mut Counts, bool) -> bool) -> i32 {
        let [last, earlier] = self.recent;
        let nearby = (last.unsigned_abs() + earlier.unsigned_abs()).min(2);
        let odds = &mut self.sizes[usize::from(self.activities[index])][nearby as usize];
        let mut size = 0;
        while size < MOST_LEVELS && decide(&mut odds[size.min(2) as usize], level.unsigned_abs() > size) {
            size += 1;
        }
        let is_negative = size > 0 && decide(&mut self.signs[(last.signum() + 1) as usize], level < 0);
        let level = if is_negative { -size.cast_signed() } else { size.cast_signed() };
        self.recent = [level, last];
        level
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use dissent_numerics::vector::squared_distance;
    use dissent_numerics::{Draws, Purpose};

    fn history(vectors: &[Vec<f64>; 4]) -> History<'_> {
        let [sender, receiver, sender_change, receiver_change] = vectors;
        History { sender, receiver, sender_change, receiver_change }
    }

    #[test]
    fn both_ends_read_the_same_values_which_are_nearer_than_the_last_ones() {
        for (seed, dimension) in (0..).zip([1, 2, 3, 7, 1000]) {
            for scale in [1e-140, 1.0, 1e25] {
                let mut draws = Draws::new(seed, Purpose::Start, 0, 0);
                let mut draw = || (0..dimension).map(|_| scale * draws.normal().powi(3)).collect::<Vec<_>>();
                let vectors = [draw(), draw(), draw(), draw()];
                let estimate = draw();
                let mut read = vec![0.0; dimension];
                let bytes = history(&vectors).encode(&estimate, &mut read);
                assert!(squared_distance(&read, &estimate) < 0.4 * squared_distance(&vectors[0], &estimate));
                assert_eq!(history(&vectors).decode(&bytes, 1e30), Some(read));
                assert_eq!(history(&vectors).decode(&[&bytes[..], &[0]].concat(), 1e30), None);
                assert_eq!(history(&vectors).decode(&bytes[..HEADER - 1], 1e30), None);
            }
        }
    }

    #[test]
    fn normal_values_take_under_two_bits_each_and_a_foreseen_estimate_next_to_none() {
        let mut draws = Draws::new(1, Purpose::Start, 0, 0);
        let mut draw = || (0..4000).map(|_| f64::from(draws.normal() as f32)).collect::<Vec<_>>();
        let vectors = [draw(), draw(), draw(), draw()];
        let mut read = vec![0.0; 4000];
        assert!(history(&vectors).encode(&draw(), &mut read).len() < 1000);

        let midway: Vec<_> = vectors[0].iter().zip(&vectors[1]).map(|(a, b)| a.midpoint(*b)).collect();
        assert!(history(&vectors).encode(&midway, &mut read).len() < 20);
        assert_eq!(read, midway);
    }
}
