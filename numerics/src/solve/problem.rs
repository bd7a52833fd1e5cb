//! A fit, laid out for the methods that only multiply by its rows.

use std::cell::{Cell, OnceCell};

use super::envelope::Envelope;
use super::penalty::Penalty;
use super::progress::Meter;
use super::terms::Terms;
use crate::Constraint;
use crate::data::Sparse;
use crate::objective::{Fit, Risk};
use crate::vector::dot;

/// The duality gap that is aimed for, and the one that will do in the end.
pub(super) const GAP: f64 = 1e-11;
pub(super) const ENOUGH_GAP: f64 = 2e-10;
/// A method may make so many passes over the rows, or do so much work if that is more.
const MOST_PASSES: u64 = 100_000;
const LEAST_BUDGET: u64 = 10_000_000_000;

pub(super) struct Problem<'a> {
    /// Those of all shares, with the bias as the last column.
    pub(super) rows: Sparse,
    columns: OnceCell<Sparse>,
    pub(super) labels: Vec<f64>,
    /// Each row's part in the mean.
    pub(super) weight: f64,
    pub(super) risk: Risk,
    pub(super) outputs: usize,
    /// Its l2 includes the multiplier of a ball.
    pub(super) penalty: Penalty,
    /// Of each column.
    pub(super) mean_squares: Vec<f64>,
    /// The objective at the start, and the mean squared slope of the loss there.
    pub(super) scale: f64,
    pub(super) slope_scale: f64,
    pub(super) meter: &'a Meter<'a>,
    /// The work at which the method that is under way gives up.
    deadline: Cell<u64>,
}

/// Where a method starts, and where it ends.
#[derive(Clone)]
pub(super) struct Iterate {
    pub(super) point: Vec<f64>,
    /// For a loss with a kink: a subgradient on each row, which is its dual variable.
    pub(super) multipliers: Vec<f64>,
}

impl<'a> Problem<'a> {
    pub(super) fn new(fit: &Fit, constraint: Option<&Constraint>, meter: &'a Meter) -> Self {
        let mut rows = Sparse::new(fit.shares[0].features() + 1);
        for share in &fit.shares {
            share.for_each_row(|_, entries| rows.push(entries.iter().copied()));
        }
        let outputs = fit.risk.loss.outputs();
        let weight = fit.weight / fit.shares.len() as f64;
        let bounds = match constraint {
            Some(Constraint::Box { lower, upper }) => {
                Some(transpose(lower, outputs).into_iter().zip(transpose(upper, outputs)).collect())
            }
            Some(Constraint::Ball { .. }) | None => None,
        };
        let free_from = if fit.risk.penalizes_bias { usize::MAX } else { (rows.width - 1) * outputs };
        let mut problem = Self {
            mean_squares: rows.sum_squares(std::iter::repeat(weight)),
            rows,
            columns: OnceCell::new(),
            labels: fit.shares.iter().flat_map(|share| &share.labels).copied().collect(),
            weight,
            risk: fit.risk,
            outputs,
            penalty: Penalty { l1: fit.risk.l1, l2: fit.risk.l2, bounds, free_from, spared: fit.risk.l2 },
            scale: 0.0,
            slope_scale: 0.0,
            meter,
            deadline: Cell::new(u64::MAX),
        };
        let start = problem.start().point;
        let terms = problem.terms(&problem.predictions(&start));
        problem.scale = terms.value + problem.own_penalty(&start);
        problem.slope_scale = dot(&terms.slopes, &terms.slopes) / weight;
        problem
    }

    /// Whether the squares of the data can be held in f64.
    pub(super) fn is_finite(&self) -> bool {
        self.scale.is_finite() && self.mean_squares.iter().all(|square| (square * self.slope_scale).is_finite())
    }

    /// What a gap is a share of, where the objective has this value: 1, or the value if that is more.
    ///
    /// It is never more than the objective at the start, so that small labels are fitted as well as any.
    pub(super) fn unit(&self, value: f64) -> f64 {
        value.max(1.0).min(self.scale)
    }

    /// The point that is nearest to 0, which has the least penalty.
    pub(super) fn start(&self) -> Iterate {
        let point = (0..self.rows.width * self.outputs).map(|index| self.penalty.clamp(index, 0.0)).collect();
        Iterate { point, multipliers: vec![0.0; self.labels.len()] }
    }

    /// A point as the rest of the crate lays it out: all weights of one output, and then those of the next.
    pub(super) fn in_blocks(&self, point: &[f64]) -> Vec<f64> {
        transpose(point, self.rows.width)
    }

    pub(super) fn columns(&self) -> &Sparse {
        self.columns.get_or_init(|| self.rows.transposed())
    }

    /// The work of one pass over the rows.
    pub(super) fn pass(&self) -> usize {
        self.rows.work() * self.outputs
    }

    /// Gives the method that now begins its budget of work.
    pub(super) fn renew_budget(&self) {
        self.deadline.set(self.meter.work() + (MOST_PASSES * self.pass() as u64).max(LEAST_BUDGET));
    }

    pub(super) fn is_spent(&self) -> bool {
        self.meter.work() > self.deadline.get()
    }

    #[inline]
    pub(super) fn envelope(&self, row: usize) -> Envelope {
        Envelope::of(self.risk.loss, self.labels[row])
    }

    pub(super) fn predictions(&self, point: &[f64]) -> Vec<f64> {
        self.rows.times(point, self.outputs)
    }

    pub(super) fn terms(&self, predictions: &[f64]) -> Terms {
        Terms::of(self.risk.loss, self.weight, predictions, &self.labels)
    }

    /// The objective that was asked for, with no multiplier in it.
    fn value(&self, point: &[f64], predictions: &[f64]) -> f64 {
        self.terms(predictions).value + self.own_penalty(point)
    }

    /// The same value, at the start of a step that passes over the rows both ways. The meter is told of it.
    pub(super) fn begin_step(&self, point: &[f64], predictions: &[f64]) -> f64 {
        let value = self.value(point, predictions);
        self.meter.step(value);
        self.meter.spend(2 * self.pass());
        value
    }

    fn own_penalty(&self, point: &[f64]) -> f64 {
        Risk { penalizes_bias: true, ..self.risk }.penalty(&point[..self.penalty.free_from.min(point.len())])
    }

    pub(super) fn value_at(&self, point: &[f64]) -> f64 {
        self.value(point, &self.predictions(point))
    }

    /// What the square of a slope in a column's weight counts for. With it, a residual has no unit.
    #[inline]
    pub(super) fn importance(&self, column: usize) -> f64 {
        let size =
            self.mean_squares[column] * self.slope_scale + self.penalty.l2_of(column * self.outputs) * self.scale;
        if size > 0.0 { 1.0 / size } else { 0.0 }
    }
}

fn transpose(values: &[f64], height: usize) -> Vec<f64> {
    let width = values.len() / height;
    (0..values.len()).map(|index| values[index % height * width + index / height]).collect()
}
