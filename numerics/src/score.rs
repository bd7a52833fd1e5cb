//! What an evaluation of a function gives.

use std::ops::AddAssign;

/// A function's value at a point, and how many rows a classifier gets right there.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Score {
    /// The value of the function.
    pub value: f64,
    /// How many rows are classified rightly. It is 0 for any other kind of function.
    pub correct: u64,
}

impl Score {
    /// The sum of some scores, in their order.
    pub fn total(scores: Vec<Self>) -> Self {
        let mut total = Self::default();
        scores.into_iter().for_each(|score| total += score);
        total
    }
}

impl AddAssign for Score {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.value += other.value;
        self.correct += other.correct;
    }
}
