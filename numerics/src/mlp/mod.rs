//! A ReLU network under the softmax loss. A point holds, layer by layer, each unit's incoming weights and then its bias.

mod pass;
mod product;

use std::ops::Range;

use pass::{MOST_ROWS, Pass};
use serde::{Deserialize, Serialize};

use crate::data::{Examples, score_of_row, to_probabilities};
use crate::vector::{add_scaled, dot};
use crate::{Draws, MAX_DIMENSION, Purpose, Score};

/// A smaller slope adds nothing, and its products could be subnormal, which is slow.
const LEAST_SLOPE: f64 = 1e-20;

/// The shape of a network.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<usize>", into = "Vec<usize>")]
pub struct Mlp {
    /// The features, the units of each hidden layer, and the classes.
    widths: Vec<usize>,
}

#[derive(Debug, thiserror::Error)]
#[error("each layer needs a unit, and all together may have at most {MAX_DIMENSION} weights")]
pub struct ShapeError;

impl TryFrom<Vec<usize>> for Mlp {
    type Error = ShapeError;

    fn try_from(widths: Vec<usize>) -> Result<Self, ShapeError> {
        let weights = widths.windows(2).map(|pair| pair[0].saturating_add(1).saturating_mul(pair[1]));
        let fits = (1..=MAX_DIMENSION).contains(&weights.fold(0, usize::saturating_add));
        if fits && !widths.contains(&0) { Ok(Self { widths }) } else { Err(ShapeError) }
    }
}

impl From<Mlp> for Vec<usize> {
    fn from(mlp: Mlp) -> Self {
        mlp.widths
    }
}

#[derive(Clone, Copy)]
struct Layer {
    start: usize,
    units: usize,
    /// Its inputs, and the bias.
    terms: usize,
}

impl Layer {
    fn span(self) -> Range<usize> {
        self.start..self.start + self.units * self.terms
    }
}

impl Mlp {
    pub fn features(&self) -> usize {
        self.widths[0]
    }

    pub fn classes(&self) -> usize {
        self.widths[self.widths.len() - 1]
    }

    pub fn dimension(&self) -> usize {
        self.layers().map(|layer| layer.span().len()).sum()
    }

    fn layers(&self) -> impl Iterator<Item = Layer> {
        self.widths.windows(2).scan(0, |start, pair| {
            let layer = Layer { start: *start, units: pair[1], terms: pair[0] + 1 };
            *start = layer.span().end;
            Some(layer)
        })
    }

    /// Where each unit's incoming weights lie.
    fn weights(&self) -> impl Iterator<Item = Range<usize>> {
        self.layers()
            .flat_map(|layer| layer.span().step_by(layer.terms).map(move |start| start..start + layer.terms - 1))
    }

    /// Uniform weights with a variance of 2 over their number (He et al., 2015), and biases of 0. All are f32.
    pub fn draw(&self, seed: u64) -> Vec<f64> {
        let mut draws = Draws::new(seed, Purpose::Start, 0, 0);
        let mut point = vec![0.0; self.dimension()];
        for span in self.weights() {
            let bound = (6.0 / span.len() as f64).sqrt();
            point[span].fill_with(|| f64::from((bound * (2.0 * draws.unit() - 1.0)) as f32));
        }
        point
    }

    pub(crate) fn squared_weights(&self, point: &[f64]) -> f64 {
        self.weights().map(|span| dot(&point[span.clone()], &point[span])).sum()
    }

    /// Adds a multiple of the weights of `point`, and nothing to the biases.
    pub(crate) fn add_weights(&self, out: &mut [f64], factor: f64, point: &[f64]) {
        self.weights().for_each(|span| add_scaled(&mut out[span.clone()], factor, &point[span]));
    }

    /// Sets `out` to `scale` times the gradient of the summed loss of some rows.
    pub fn gradient(&self, point: &[f64], (examples, picks): (&Examples, &[usize]), scale: f64, out: &mut [f64]) {
        let to_slopes = |row: usize, logits: &mut [f64]| {
            to_probabilities(logits);
            logits[examples.labels[row] as usize] -= 1.0;
            logits.iter_mut().filter(|slope| slope.abs() < LEAST_SLOPE).for_each(|slope| *slope = 0.0);
        };
        if picks.is_empty() {
            out.fill(0.0);
        }
        examples.fetch(&picks[..picks.len().min(MOST_ROWS)]);
        let mut pass = Pass::new(self, point);
        for (index, picks) in picks.chunks(MOST_ROWS).enumerate() {
            pass.forward(examples, picks);
            match index {
                0 => pass.backward((examples, picks), to_slopes, out, |out, slope| *out = scale * slope),
                _ => pass.backward((examples, picks), to_slopes, out, |out, slope| *out += scale * slope),
            }
        }
    }

    /// Shows the logits of each row in turn.
    pub fn for_each_output(&self, point: &[f64], examples: &Examples, mut visit: impl FnMut(usize, &mut [f64])) {
        let mut pass = Pass::new(self, point);
        let mut logits = vec![0.0; self.classes()];
        for picks in Vec::from_iter(0..examples.labels.len()).chunks(MOST_ROWS) {
            pass.forward(examples, picks);
            for (row, &pick) in picks.iter().enumerate() {
                pass.read_logits(row, &mut logits);
                visit(pick, &mut logits);
            }
        }
    }

    /// The summed loss, and how many rows it gets right.
    pub fn score(&self, point: &[f64], examples: &Examples) -> Score {
        let mut score = Score::default();
        self.for_each_output(point, examples, |row, logits| score += score_of_row(logits, examples.labels[row]));
        score
    }
}
