//! What an evaluation of a function gives.

use std::ops::AddAssign;

/// A function's value at a point, and how many rows a classifier gets right there.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Score {
    pub value: f64,
    pub correct: u64,
}

impl AddAssign for Score {
    fn add_assign(&mut self, other: Self) {
        self.value += other.value;
        self.correct += other.correct;
    }
}
