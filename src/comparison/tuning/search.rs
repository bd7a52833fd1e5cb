//! A pattern search on the grid. It knows nothing of what the values mean.

use std::collections::BTreeMap;

use super::grid::Axis;

/// In levels: factors of about 4.6, 2.2, 1.5 and 1.2.
const STRIDES: [i32; 4] = [8, 4, 2, 1];
/// A scan ends after so many points in a row that are no better than its best.
const PATIENCE: usize = 2;
/// How often the other axes are lowered, by two long strides, while no scan makes progress.
const RETREATS: i32 = 3;

/// How a trial went. Less is better.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(super) enum Outcome {
    /// From this tick on, the metric stayed at or below the aim. The value is that at this tick.
    Reached { tick: u64, value: f64 },
    /// It ended above the aim, with at most this value over the last tenth of its ticks.
    Progressed(f64),
    /// As that, but no lower than it began.
    Stalled(f64),
    /// It diverged or failed, or was cut short once it could no longer be the best.
    Lost,
}

/// A level on each axis.
type Point = Vec<i32>;

/// Runs the trial of a point. It may give up on one that cannot beat the given outcome.
pub(super) type Trial<'a> = dyn FnMut(&[i32], Outcome) -> Outcome + 'a;

pub(super) struct Search {
    pub(super) axes: Vec<Axis>,
    pub(super) best: Point,
    pub(super) outcome: Outcome,
    tried: BTreeMap<Point, Outcome>,
    is_coarse: bool,
}

impl Search {
    pub(super) fn new(axes: Vec<Axis>) -> Self {
        let best = axes.iter().map(|axis| axis.start).collect();
        Self { axes, best, outcome: Outcome::Lost, tried: BTreeMap::new(), is_coarse: false }
    }

    /// For costly trials, from a start that is near: it walks in factors of 2.2 alone.
    pub(super) fn coarse(axes: Vec<Axis>) -> Self {
        Self { is_coarse: true, ..Self::new(axes) }
    }

    pub(super) fn trials(&self) -> usize {
        self.tried.len()
    }

    /// Finds a point that no neighbour beats, at any stride.
    pub(super) fn run(&mut self, trial: &mut Trial) {
        if self.is_coarse {
            self.try_point(&self.best.clone(), trial);
        }
        for retreat in 0..=RETREATS {
            if self.has_progress() {
                break;
            }
            let lowered = |(index, axis): (usize, &Axis)| {
                if index == 0 { axis.start } else { axis.clamp(axis.start - 2 * STRIDES[0] * retreat) }
            };
            self.scan(self.axes.iter().enumerate().map(lowered).collect(), trial);
        }
        let strides = if self.is_coarse { &STRIDES[1..2] } else { &STRIDES };
        let mut earlier = Outcome::Lost;
        while self.outcome < std::mem::replace(&mut earlier, self.outcome) {
            for &stride in strides {
                self.descend(stride, trial);
            }
        }
    }

    fn has_progress(&self) -> bool {
        matches!(self.outcome, Outcome::Reached { .. } | Outcome::Progressed(_))
    }

    /// Goes down the first axis, through the values that diverge, until it is past the best.
    fn scan(&mut self, mut point: Point, trial: &mut Trial) {
        let mut misses = 0;
        while misses < PATIENCE && self.axes[0].levels.contains(&point[0]) {
            let is_better = self.try_point(&point, trial);
            misses = if is_better || !self.has_progress() { 0 } else { misses + 1 };
            point[0] -= STRIDES[0];
        }
    }

    /// Walks in each direction for as long as that helps, until none does.
    fn descend(&mut self, stride: i32, trial: &mut Trial) {
        let directions = directions(self.axes.len());
        let mut has_moved = true;
        while std::mem::take(&mut has_moved) {
            for direction in &directions {
                while self.try_point(&self.neighbour(direction, stride), trial) {
                    has_moved = true;
                }
            }
        }
    }

    fn neighbour(&self, direction: &[i32], stride: i32) -> Point {
        let moves = self.axes.iter().zip(&self.best).zip(direction);
        moves.map(|((axis, level), sign)| axis.clamp(level + sign * stride)).collect()
    }

    /// Gives whether it is the new best.
    fn try_point(&mut self, point: &Point, trial: &mut Trial) -> bool {
        let outcome = *self.tried.entry(point.clone()).or_insert_with(|| trial(point, self.outcome));
        let is_better = outcome < self.outcome;
        if is_better {
            self.best.clone_from(point);
            self.outcome = outcome;
        }
        is_better
    }
}

/// Along each axis, and along the diagonals of the first with each other, since the best step moves with the rest.
fn directions(axes: usize) -> Vec<Vec<i32>> {
    let mut directions = Vec::new();
    for axis in 0..axes {
        for first in if axis == 0 { &[0][..] } else { &[0, 1, -1] } {
            for sign in [1, -1] {
                let mut direction = vec![0; axes];
                direction[0] = first * sign;
                direction[axis] = sign;
                directions.push(direction);
            }
        }
    }
    directions
}

#[cfg(test)]
mod tests {
    use super::super::grid::value;
    use super::*;

    fn search(starts: &[f64], trial: &mut Trial) -> Search {
        let mut search = Search::new(starts.iter().map(|&start| Axis::new("", start, |_| true).unwrap()).collect());
        search.run(trial);
        search
    }

    #[test]
    fn it_ends_at_the_edge_of_stability_wherever_that_is() {
        for edge in [3.3e-9, 0.056, 1.0, 4700.0] {
            let found = search(&[100.0], &mut |point, _| match value(point[0]) {
                step if step > edge => Outcome::Lost,
                step => Outcome::Progressed(1.0 / step),
            });
            assert_eq!(value(found.best[0]), edge);
            assert!(found.trials() < 35, "{}", found.trials());
        }
    }

    #[test]
    fn it_follows_a_valley_along_which_two_keys_must_move_together() {
        let found = search(&[100.0, 10.0], &mut |point, _| {
            Outcome::Progressed(f64::from(10 * (point[0] - point[1] + 20).abs() + (point[1] - 41).abs()))
        });
        assert_eq!(found.best, [21, 41]);
    }

    #[test]
    fn it_lowers_another_key_where_no_step_helps() {
        let found = search(&[100.0, 1.0], &mut |point, _| match point[1] {
            ..=-30 => Outcome::Progressed(f64::from(point[0].abs() - point[1])),
            _ => Outcome::Lost,
        });
        assert_eq!(found.best, [0, -30]);
    }
}
