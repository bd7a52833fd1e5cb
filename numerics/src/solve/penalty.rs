//! What the objective asks of each weight alone: the two penalties, and its bounds.

use crate::data::sign;

#[derive(Clone)]
pub(super) struct Penalty {
    pub(super) l1: f64,
    pub(super) l2: f64,
    /// The lower and the upper bound of each weight.
    pub(super) bounds: Option<Vec<(f64, f64)>>,
    /// The weights from this index on are biases that have no l1, and `spared` less of l2.
    pub(super) free_from: usize,
    pub(super) spared: f64,
}

impl Penalty {
    #[inline]
    pub(super) fn l1_of(&self, index: usize) -> f64 {
        if index < self.free_from { self.l1 } else { 0.0 }
    }

    #[inline]
    pub(super) fn l2_of(&self, index: usize) -> f64 {
        if index < self.free_from { self.l2 } else { self.l2 - self.spared }
    }

    /// Whether there is nothing for a weight to rest on: no kink at 0, and no bound.
    pub(super) fn is_smooth(&self) -> bool {
        self.l1 == 0.0 && self.bounds.is_none()
    }

    #[inline]
    pub(super) fn range(&self, index: usize) -> (f64, f64) {
        self.bounds.as_ref().map_or((f64::NEG_INFINITY, f64::INFINITY), |bounds| bounds[index])
    }

    #[inline]
    pub(super) fn clamp(&self, index: usize, weight: f64) -> f64 {
        let (lower, upper) = self.range(index);
        weight.clamp(lower, upper)
    }

    /// The range about a weight in which the penalty is smooth, unless it rests on the kink or on a bound.
    pub(super) fn smooth_range(&self, index: usize, weight: f64) -> Option<(f64, f64)> {
        let (lower, upper) = match self.range(index) {
            range if self.l1_of(index) == 0.0 => range,
            (lower, upper) if weight > 0.0 => (lower.max(0.0), upper),
            (lower, upper) => (lower, upper.min(0.0)),
        };
        (lower < weight && weight < upper).then_some((lower, upper))
    }

    /// The weight that minimizes the penalty + `curvature` w² / 2 - `pull` w.
    #[inline]
    pub(super) fn minimizer(&self, index: usize, pull: f64, curvature: f64) -> f64 {
        self.clamp(index, self.shrink(index, pull) / (curvature + self.l2_of(index)))
    }

    /// The least subgradient of the penalty plus a function with this slope. At the minimum it is 0.
    #[inline]
    pub(super) fn residual(&self, index: usize, weight: f64, slope: f64) -> f64 {
        let whole = if weight == 0.0 {
            self.shrink(index, slope)
        } else {
            slope + self.l2_of(index) * weight + self.l1_of(index) * sign(weight)
        };
        let (lower, upper) = self.range(index);
        if (weight <= lower && whole > 0.0) || (weight >= upper && whole < 0.0) { 0.0 } else { whole }
    }

    #[inline]
    fn shrink(&self, index: usize, value: f64) -> f64 {
        value - value.clamp(-self.l1_of(index), self.l1_of(index))
    }
}
