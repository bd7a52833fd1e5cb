//! Newton's equations for the weights that are free to move.
//!
//! Conjugate gradients go first. Once they have cost as much as a factorization would, that takes over.

use super::cholesky;
use super::problem::Problem;
use super::terms::Terms;
use crate::data::Sparse;
use crate::vector::{add_scaled, dot};

const MOST_ITERATIONS: usize = 2000;
/// The part that the rows' diagonal has in the preconditioner, beside l2. The whole of it would scatter the many
/// eigenvalues that wide data has at l2.
const DIAGONAL_SHARE: f64 = 0.01;
/// This share of the diagonal is added before factoring, so that a direction with no curvature gets a long step.
const RIDGE: f64 = 1e-13;

pub(super) struct Face<'a> {
    problem: &'a Problem<'a>,
    terms: &'a Terms,
    damping: f64,
    /// Those with any curvature, and those with any free weight.
    rows: Vec<usize>,
    columns: Vec<usize>,
    /// The entries in both, unless they are all.
    part: Option<Sparse>,
    /// The indices of the weights of `columns`, each with whether it is free.
    weights: Vec<(usize, bool)>,
}

impl<'a> Face<'a> {
    pub(super) fn new(problem: &'a Problem<'a>, terms: &'a Terms, damping: f64, is_free: &[bool]) -> Self {
        let of = |index: usize| index * problem.outputs..(index + 1) * problem.outputs;
        let is_curved = |&row: &usize| terms.curvatures[of(row)].iter().any(|&curvature| curvature > 0.0);
        let mut rows: Vec<_> = (0..problem.rows.height()).filter(is_curved).collect();
        let columns: Vec<_> = (0..problem.rows.width).filter(|&column| is_free[of(column)].contains(&true)).collect();
        let is_most = columns.len() == problem.rows.width && 4 * rows.len() > 3 * problem.rows.height();
        if is_most {
            rows = (0..problem.rows.height()).collect();
        }
        let part = (!is_most).then(|| problem.rows.part(&rows, &columns));
        let weights = columns.iter().flat_map(|&column| of(column)).map(|index| (index, is_free[index])).collect();
        Self { problem, terms, damping, rows, columns, part, weights }
    }

    /// The d with H d = `gradient` in the free weights, to a residual of `goal`, and with 0 in the others.
    pub(super) fn solve(&self, gradient: &[f64], goal: f64) -> Vec<f64> {
        self.problem.meter.spend(self.problem.rows.work());
        let own: Vec<_> =
            self.weights.iter().map(|&(index, is_free)| if is_free { gradient[index] } else { 0.0 }).collect();
        let free = self.weights.iter().filter(|(_, is_free)| *is_free).count();
        let can_factor = free <= cholesky::LARGEST;
        let iterations = if can_factor { self.cost_of_factoring(free) } else { MOST_ITERATIONS };
        let solution = match self.by_conjugate_gradients(&own, goal, iterations) {
            Err(_) if can_factor => self.by_cholesky(&own),
            Ok(solution) | Err(solution) => solution,
        };
        let mut whole = vec![0.0; gradient.len()];
        for (&(index, _), value) in self.weights.iter().zip(solution) {
            whole[index] = value;
        }
        whole
    }

    fn matrix(&self) -> &Sparse {
        self.part.as_ref().unwrap_or(&self.problem.rows)
    }

    /// What l2 and the damping add to the diagonal.
    fn shift(&self, column: usize) -> f64 {
        self.problem.penalty.l2_of(column * self.problem.outputs) + self.damping * self.problem.mean_squares[column]
    }

    /// In iterations of conjugate gradients. Dense arithmetic is several times quicker than sparse.
    fn cost_of_factoring(&self, free: usize) -> usize {
        let outputs = self.problem.outputs;
        let forming: usize = self.matrix().rows().map(|row| (row.values.len() * outputs).min(free).pow(2) / 2).sum();
        (forming + free.pow(3) / 24) / (2 * self.matrix().work() * outputs).max(1)
    }

    /// Short of the goal, the error holds what has been reached.
    fn by_conjugate_gradients(&self, gradient: &[f64], goal: f64, iterations: usize) -> Result<Vec<f64>, Vec<f64>> {
        let outputs = self.problem.outputs;
        let by_weight = |of_place: &dyn Fn(usize) -> f64| -> Vec<f64> {
            let weights = self.weights.iter().enumerate();
            weights.map(|(at, &(_, is_free))| if is_free { of_place(at / outputs) } else { 0.0 }).collect()
        };
        // All outputs share it, so that no step shifts them together, which softmax would not notice.
        let mean_curvature = |&row: &usize| {
            (0..outputs).map(|output| self.terms.own_curvature(row * outputs + output)).sum::<f64>() / outputs as f64
        };
        let diagonal = self.matrix().sum_squares(self.rows.iter().map(mean_curvature));
        let shifts = by_weight(&|place| self.shift(self.columns[place]));
        let importances = by_weight(&|place| self.problem.importance(self.columns[place]));
        let inverses = by_weight(&|place| match self.shift(self.columns[place]) + DIAGONAL_SHARE * diagonal[place] {
            0.0 => 0.0,
            own => 1.0 / own,
        });

        let product = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).collect::<Vec<_>>();
        let mut solution = vec![0.0; gradient.len()];
        let mut residual = gradient.to_vec();
        let mut heading = product(&inverses, &residual);
        let mut size = dot(&residual, &heading);
        let mut changes = vec![0.0; outputs];
        for _ in 0..iterations {
            let mut image = product(&shifts, &heading);
            for (entries, &row) in self.matrix().rows().zip(&self.rows) {
                entries.dots(&heading, &mut changes);
                self.terms.bend(row, &mut changes);
                entries.add_each(&changes, &mut image);
            }
            self.problem.meter.spend(2 * self.matrix().work() * outputs);
            let length = size / dot(&heading, &image);
            if !(length > 0.0 && length.is_finite()) {
                break;
            }
            add_scaled(&mut solution, length, &heading);
            add_scaled(&mut residual, -length, &image);
            if dot(&product(&importances, &residual), &residual) <= goal {
                return Ok(solution);
            }
            let mut next = product(&inverses, &residual);
            let next_size = dot(&residual, &next);
            add_scaled(&mut next, next_size / size, &heading);
            heading = next;
            size = next_size;
        }
        Err(solution)
    }

    fn by_cholesky(&self, gradient: &[f64]) -> Vec<f64> {
        let outputs = self.problem.outputs;
        let free: Vec<_> = (0..self.weights.len()).filter(|&at| self.weights[at].1).collect();
        let mut unknowns = vec![None; self.weights.len()];
        for (unknown, &at) in free.iter().enumerate() {
            unknowns[at] = Some(unknown);
        }
        let mut lower = cholesky::triangle(free.iter().map(|&at| self.shift(self.columns[at / outputs])));
        let mut entries = Vec::new();
        for (values, &row) in self.matrix().rows().zip(&self.rows) {
            let curvatures = &self.terms.curvatures[row * outputs..][..outputs];
            for (output, &curvature) in curvatures.iter().enumerate() {
                let of_output = |(place, value): (usize, f64)| Some((unknowns[place * outputs + output]?, value));
                entries.clear();
                entries.extend(values.entries().filter_map(of_output));
                cholesky::add_outer(&mut lower, curvature, &entries, self.problem.meter);
            }
            if self.terms.coupling != 0.0 {
                entries.clear();
                for (place, value) in values.entries() {
                    let outputs = unknowns[place * outputs..].iter().zip(curvatures);
                    entries.extend(outputs.filter_map(|(&unknown, curvature)| Some((unknown?, curvature * value))));
                }
                cholesky::add_outer(&mut lower, -self.terms.coupling, &entries, self.problem.meter);
            }
        }
        for (unknown, row) in lower.iter_mut().enumerate() {
            row[unknown] *= 1.0 + RIDGE;
        }
        let found = cholesky::solve(lower, free.iter().map(|&at| gradient[at]).collect(), self.problem.meter);
        unknowns.iter().map(|unknown| unknown.map_or(0.0, |unknown| found[unknown])).collect()
    }
}
