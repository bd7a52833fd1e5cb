//! The columns of `metrics.csv` that a part works out from its own state.

use dissent_numerics::Rescaling;
use dissent_numerics::vector::{add_scaled, norm};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    pub name: String,
    /// One that is not logged is only in the summary.
    pub is_logged: bool,
}

/// Takes the name of a column, whether it is logged, and the share of some agents in it.
pub(crate) type OnGauge<'a> = &'a mut dyn FnMut(&str, bool, Gauge);

/// The share of consecutive agents in one cell. It is summed by rising id, so that both engines get the same bytes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Gauge {
    Count(u64),
    Greatest(f64),
    /// The cell is the root of the sum.
    Squares(f64),
    /// Moves of the estimates. The cell is the length of their sum, and is empty if they have no values.
    Moves(Vec<f64>),
}

impl Gauge {
    /// Adds the next agent's share.
    pub(crate) fn include(&mut self, next: &Self) {
        match (self, next) {
            (Self::Count(count), Self::Count(more)) => *count = count.saturating_add(*more),
            (Self::Greatest(value), Self::Greatest(other)) => *value = value.max(*other),
            (Self::Squares(sum), Self::Squares(more)) => *sum += more,
            (Self::Moves(sum), Self::Moves(more)) => add_scaled(sum, 1.0, more),
            _ => {}
        }
    }

    /// Whether it could be a share in the same column as `other`.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Count(_), Self::Count(_)) => true,
            (Self::Greatest(value), Self::Greatest(_)) => value.is_finite(),
            (Self::Squares(sum), Self::Squares(_)) => *sum >= 0.0,
            (Self::Moves(sum), Self::Moves(other)) => sum.len() == other.len() && sum.iter().all(|it| it.is_finite()),
            _ => false,
        }
    }

    /// The cell, once all agents are included.
    pub fn value(&self, rescaling: Option<&Rescaling>) -> Option<f64> {
        match self {
            Self::Count(count) => Some(*count as f64),
            Self::Greatest(value) => Some(*value),
            Self::Squares(sum) => Some(sum.sqrt()),
            Self::Moves(sum) => {
                let mut sum = sum.clone();
                rescaling.iter().for_each(|rescaling| rescaling.undo_moves(&mut sum));
                (!sum.is_empty()).then(|| norm(&sum))
            }
        }
    }
}
