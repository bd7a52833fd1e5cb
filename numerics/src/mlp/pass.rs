//! Takes some rows forwards through a network, and their slopes back.
//!
//! A layer's inputs are held with the rows side by side, and end with a 1 for the bias. So all three products of a
//! layer run along vectors that lie in order, and the weights are never transposed.

use std::cell::RefCell;

use super::Mlp;
use super::product::{LANES, Left, multiply};
use crate::data::Examples;
use crate::simd::{fetch, widest};

/// So many rows go through together.
pub(super) const MOST_ROWS: usize = 2 * LANES;

thread_local! {
    static SPARE: RefCell<Buffers> = RefCell::default();
}

#[derive(Default)]
struct Buffers {
    weights: Vec<f32>,
    /// By layer, and then the logits. Each is by unit and then by row.
    inputs: Vec<Aligned>,
    /// One layer's inputs by row and then by unit.
    by_row: Aligned,
    /// The slopes of the loss in one layer's outputs, and in those of the layer before.
    slopes: [Aligned; 2],
}

/// Values that begin on a cache line, since a load across two takes twice as long.
#[derive(Default)]
struct Aligned(Vec<f32>);

impl Aligned {
    const LINE: usize = 64;

    fn zeroed(&mut self, count: usize) -> &mut [f32] {
        self.0.clear();
        self.0.resize(count + Self::LINE / size_of::<f32>(), 0.0);
        let start = self.start();
        &mut self.0[start..][..count]
    }

    fn start(&self) -> usize {
        self.0.as_ptr().addr().wrapping_neg() % Self::LINE / size_of::<f32>()
    }

    fn values(&self) -> &[f32] {
        &self.0[self.start()..]
    }
}

/// A network with its weights in f32.
pub(super) struct Pass<'a> {
    mlp: &'a Mlp,
    buffers: Buffers,
    /// How many rows went through last, and that rounded up to whole vectors.
    rows: usize,
    width: usize,
}

impl Drop for Pass<'_> {
    fn drop(&mut self) {
        SPARE.set(std::mem::take(&mut self.buffers));
    }
}

impl<'a> Pass<'a> {
    pub(super) fn new(mlp: &'a Mlp, point: &[f64]) -> Self {
        let mut buffers = SPARE.take();
        buffers.inputs.resize_with(mlp.widths.len(), Aligned::default);
        buffers.weights.resize(point.len(), 0.0);
        widest(
            #[inline(always)]
            || {
                for (weight, &value) in buffers.weights.iter_mut().zip(point) {
                    *weight = value as f32;
                }
            },
        );
        Self { mlp, buffers, rows: 0, width: 0 }
    }

    /// Takes from 1 to [`MOST_ROWS`] rows.
    pub(super) fn forward(&mut self, examples: &Examples, picks: &[usize]) {
        let width = picks.len().next_multiple_of(LANES);
        (self.rows, self.width) = (picks.len(), width);
        let Buffers { weights, inputs, .. } = &mut self.buffers;
        let features = with_bias(&mut inputs[0], self.mlp.widths[0], width);
        for (row, &pick) in picks.iter().enumerate() {
            examples.for_each_entry(pick, |column, value| features[column * width + row] = value);
        }
        for (index, layer) in self.mlp.layers().enumerate() {
            let (earlier, later) = inputs.split_at_mut(index + 1);
            let floor = if later.len() == 1 { f32::NEG_INFINITY } else { 0.0 };
            let outputs = with_bias(&mut later[0], layer.units, width);
            let left = Left {
                values: &weights[layer.span()],
                rows: layer.units,
                terms: layer.terms,
                strides: [layer.terms, 1],
            };
            multiply(
                left,
                earlier[index].values(),
                width,
                #[inline(always)]
                |unit, first, sums| {
                    for (output, &sum) in outputs[unit * width + first..][..sums.len()].iter_mut().zip(sums) {
                        *output = if sum < floor { floor } else { sum };
                    }
                },
            );
        }
    }

    /// Those of one of the rows that went forward.
    pub(super) fn read_logits(&self, row: usize, logits: &mut [f64]) {
        let outputs = self.buffers.inputs[self.mlp.widths.len() - 1].values();
        for (class, logit) in logits.iter_mut().enumerate() {
            *logit = outputs[class * self.width + row].into();
        }
    }

    /// Takes back the rows that went forward. `to_slopes` turns one row's logits into the slopes of its loss, and
    /// `write` takes each value of the gradient to its place in `out`.
    pub(super) fn backward(
        &mut self,
        (examples, picks): (&Examples, &[usize]),
        to_slopes: impl Fn(usize, &mut [f64]),
        out: &mut [f64],
        write: impl Fn(&mut f64, f64),
    ) {
        let (rows, width) = (self.rows, self.width);
        let mut logits = vec![0.0; self.mlp.classes()];
        let mut slopes = std::mem::take(&mut self.buffers.slopes[0]);
        let last = slopes.zeroed(logits.len() * width);
        for (row, &pick) in picks.iter().enumerate() {
            self.read_logits(row, &mut logits);
            to_slopes(pick, &mut logits);
            logits.iter().enumerate().for_each(|(class, &slope)| last[class * width + row] = slope as f32);
        }
        let Buffers { weights, inputs, by_row, slopes: [kept, earlier] } = &mut self.buffers;
        for (index, layer) in self.mlp.layers().enumerate().collect::<Vec<_>>().into_iter().rev() {
            let (input, terms) = (inputs[index].values(), layer.terms);
            let length = terms.next_multiple_of(LANES);
            let transposed = by_row.zeroed(rows * length);
            for (row, values) in transposed.chunks_exact_mut(length).enumerate() {
                values[terms - 1] = 1.0;
                if index == 0 {
                    examples.for_each_entry(picks[row], |column, value| values[column] = value);
                } else {
                    values[..terms].iter_mut().enumerate().for_each(|(unit, value)| *value = input[unit * width + row]);
                }
            }
            let gradient = &mut out[layer.span()];
            multiply(
                Left { values: slopes.values(), rows: layer.units, terms: rows, strides: [width, 1] },
                transposed,
                length,
                #[inline(always)]
                |unit, first, sums| {
                    let rest = gradient[unit * terms..][..terms].get_mut(first..).unwrap_or_default();
                    // The processor does not guess rows that are written side by side.
                    (0..sums.len()).step_by(8).for_each(|place| fetch(rest.as_ptr().wrapping_add(2 * LANES + place)));
                    match rest.get_mut(..sums.len()) {
                        Some(whole) => whole.iter_mut().zip(sums).for_each(|(out, &sum)| write(out, sum.into())),
                        None => rest.iter_mut().zip(sums).for_each(|(out, &sum)| write(out, sum.into())),
                    }
                },
            );
            if index > 0 {
                let passed = earlier.zeroed((terms - 1) * width);
                multiply(
                    Left { values: &weights[layer.span()], rows: terms - 1, terms: layer.units, strides: [1, terms] },
                    slopes.values(),
                    width,
                    #[inline(always)]
                    |unit, first, sums| {
                        let span = unit * width + first..unit * width + first + sums.len();
                        for ((slope, &output), &sum) in passed[span.clone()].iter_mut().zip(&input[span]).zip(sums) {
                            *slope = if output > 0.0 { sum } else { 0.0 };
                        }
                    },
                );
                std::mem::swap(&mut slopes, earlier);
            }
        }
        *kept = slopes;
    }
}

/// Zeros for so many units, behind which stands the input of the bias.
fn with_bias(buffer: &mut Aligned, units: usize, width: usize) -> &mut [f32] {
    let (values, bias) = buffer.zeroed((units + 1) * width).split_at_mut(units * width);
    bias.fill(1.0);
    values
}
