//! The count sketch. The squared distance between two sketches is, in expectation, that between their vectors.

use dissent_numerics::{Draws, Purpose};

/// The buckets and signs of one tick. Every agent draws the same.
#[derive(Default)]
pub(crate) struct Sketcher {
    tick: u64,
    /// By value: twice its bucket, plus 1 if it counts as negative.
    places: Vec<u32>,
}

impl Sketcher {
    /// Writes values that are rounded to f32.
    pub(crate) fn sketch(&mut self, seed: u64, tick: u64, values: &[f64], sketch: &mut [f64]) {
        if self.tick != tick || self.places.is_empty() {
            let mut draws = Draws::new(seed, Purpose::Sketch, tick, 0);
            *self = Self { tick, places: values.iter().map(|_| draws.below(2 * sketch.len()) as u32).collect() };
        }
        sketch.fill(0.0);
        for (&place, value) in self.places.iter().zip(values) {
            sketch[place as usize / 2] += [1.0, -1.0][place as usize % 2] * value;
        }
        for sum in &mut *sketch {
            *sum = f64::from(*sum as f32);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use dissent_numerics::vector::squared_distance;

    #[test]
    fn the_sketched_distance_is_unbiased() {
        let mut draws = Draws::new(1, Purpose::Start, 0, 0);
        let [a, b]: [Vec<_>; 2] = [1.0, 0.0].map(|mean| (0..50).map(|_| mean + draws.normal()).collect());
        let mut sketcher = Sketcher::default();
        let mut sketches = [[0.0; 4]; 2];
        let mut sum = 0.0;
        for tick in 1..=40_000 {
            for (values, sketch) in [&a, &b].iter().zip(&mut sketches) {
                sketcher.sketch(7, tick, values, sketch);
            }
            sum += squared_distance(&sketches[0], &sketches[1]);
        }
        // The relative deviation of one draw is below sqrt(2 / 4), so this is four of the mean's.
        assert!((sum / 40_000.0 / squared_distance(&a, &b) - 1.0).abs() < 0.014);
    }
}
