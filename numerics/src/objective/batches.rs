//! Which of its rows an agent takes for a step. It goes through them in an order that is drawn anew for each epoch.

use std::sync::{Arc, Mutex, PoisonError};

use serde::{Deserialize, Serialize};

use crate::{Draws, Purpose};

/// What the draws of a subgradient may depend on.
#[derive(Clone, Copy, Debug, Default)]
pub struct Occasion {
    /// The run's seed.
    pub seed: u64,
    /// The tick whose step needs the subgradient.
    pub tick: u64,
    /// Which step that is, from 1. It differs from the tick under `local_steps`.
    pub step: u64,
    /// The id of the agent in row 0.
    pub first_agent: usize,
}

impl Occasion {
    /// For a gradient that is no part of any run.
    pub(crate) fn apart(first_agent: usize) -> Self {
        Self { seed: 0, tick: 1, step: 1, first_agent }
    }

    /// A seed of the agent in `row` for this step alone. It has 31 bits, which any library's generator takes.
    pub fn seed_of(self, row: usize) -> u64 {
        Draws::new(self.seed, Purpose::Function, self.step, self.first_agent + row).below(1 << 31) as u64
    }
}

/// The batches of one agent. Its epochs follow each other with no gap, so every batch is full.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Batches {
    size: usize,
    rows: usize,
    #[serde(skip)]
    last: Arc<Mutex<Order>>,
}

#[derive(Debug, Default)]
struct Order {
    /// The seed, the epoch and the agent.
    key: Option<(u64, u64, usize)>,
    rows: Vec<usize>,
}

impl PartialEq for Batches {
    fn eq(&self, other: &Self) -> bool {
        (self.size, self.rows) == (other.size, other.rows)
    }
}

impl Batches {
    /// Batches of `size` out of so many rows. An agent that has no more than that takes them all, in their order.
    pub fn new(size: usize, rows: usize) -> Self {
        Self { size, rows, last: Arc::default() }
    }

    /// The same size, for an agent that has only now counted its rows.
    pub fn out_of(&self, rows: usize) -> Self {
        Self::new(self.size, rows)
    }

    /// The places of the rows that the agent in `row` takes, among its own.
    pub fn at(&self, occasion: Occasion, row: usize) -> Vec<usize> {
        if self.size >= self.rows {
            return (0..self.rows).collect();
        }
        let (agent, rows) = (occasion.first_agent + row, self.rows as u64);
        let first = occasion.step.saturating_sub(1).wrapping_mul(self.size as u64);
        let mut order = self.last.lock().unwrap_or_else(PoisonError::into_inner);
        let row_at = |place: u64| {
            let key = Some((occasion.seed, place / rows, agent));
            if order.key != key {
                *order = Order { key, rows: (0..self.rows).collect() };
                Draws::new(occasion.seed, Purpose::Epoch, place / rows, agent).shuffle(&mut order.rows);
            }
            order.rows[(place % rows) as usize]
        };
        (first..).take(self.size).map(row_at).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn batch(batches: &Batches, step: u64) -> Vec<usize> {
        batches.at(Occasion { seed: 3, step, ..Occasion::default() }, 0)
    }

    #[test]
    fn each_epoch_takes_every_row_once_in_an_order_of_its_own() {
        let batches = Batches::new(4, 10);
        let taken: Vec<_> = (1..=5).flat_map(|step| batch(&batches, step)).collect();
        assert_ne!(taken[..10], taken[10..]);
        for epoch in taken.chunks(10) {
            let mut rows = epoch.to_vec();
            rows.sort_unstable();
            assert_eq!(rows, Vec::from_iter(0..10));
        }
        assert_eq!(batch(&batches, 1), taken[..4], "a step that is taken again has the same rows");
        assert_eq!(batch(&Batches::new(4, 3), 7), [0, 1, 2]);
    }
}
