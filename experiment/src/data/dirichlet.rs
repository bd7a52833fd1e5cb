//! `partition = "dirichlet"`: each class is split among the agents in proportions from Dirichlet(alpha, ..., alpha).

use dissent_numerics::Draws;

use super::reading::Reading;
use crate::InputError;

const MAX_CLASSES: usize = 1000;
/// A continuous label is cut into so many ranges, which then serve as its classes.
const RANGES: usize = 10;
/// A number that fewer rows share, on average, is a measurement and not a class.
const SMALLEST_CLASS: usize = 10;

/// The rows of each class, in ascending order of label.
pub(super) struct Classes {
    rows: Vec<Vec<usize>>,
    /// Whether what is rounded away in one class is made up in the next. Small classes need that: rounded alone,
    /// each single row would go to the agent in the middle.
    pub(super) carries_remainders: bool,
}

impl Classes {
    pub(super) fn new(
        by_label: Vec<Vec<usize>>,
        classifies: bool,
        agents: usize,
        file: &Reading,
    ) -> Result<Self, InputError> {
        let labels = by_label.len();
        let rows: usize = by_label.iter().map(Vec::len).sum();
        if !classifies && (labels > MAX_CLASSES || (labels > RANGES && rows < SMALLEST_CLASS * labels)) {
            let mut ranges = vec![Vec::new(); RANGES];
            let mut below = 0;
            for class in by_label {
                let range = below * RANGES / rows;
                below += class.len();
                ranges[range].extend(class);
            }
            return Ok(Self { rows: ranges, carries_remainders: true });
        }
        let limit = format_args!("the partition `dirichlet` takes up to {MAX_CLASSES}; use `sorted`");
        file.require(labels <= MAX_CLASSES, format_args!("has {labels} different labels, but {limit}"))?;
        let in_small_classes: usize = by_label.iter().map(Vec::len).filter(|&size| size < agents).sum();
        Ok(Self { rows: by_label, carries_remainders: labels > 2 && 2 * in_small_classes > rows })
    }

    pub(super) fn split(self, agents: usize, alpha: f64, mut draws: Draws) -> Vec<Vec<usize>> {
        let mut shares = vec![Vec::new(); agents];
        // Per agent: the rounding error of its cut point, in rows, carried over to the next class.
        let mut remainders = vec![0.0; agents];
        for mut rows in self.rows {
            draws.shuffle(&mut rows);
            let mut start = 0;
            for (agent, cut) in draws.dirichlet_cuts(alpha, agents).into_iter().enumerate() {
                let exact = cut * rows.len() as f64 + remainders[agent];
                let end = (exact.round() as usize).clamp(start, rows.len());
                if self.carries_remainders {
                    remainders[agent] = exact - end as f64;
                }
                shares[agent].extend(&rows[start..end]);
                start = end;
            }
        }
        shares
    }
}
