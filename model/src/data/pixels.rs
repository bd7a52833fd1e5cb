//! Images, kept as bytes. Most of a digit is blank, so only blocks of pixels with some ink are stored.
//!
//! The gradient sums in f32, and predictions that are reported in f64.

use std::ops::{AddAssign, Mul, Range};

use super::Loss;
use crate::simd::widest;

const BLOCK: usize = 16;
const WHITE: f64 = 255.0;
/// So many rows are used both ways while they are in the nearest cache.
const BATCH: usize = 16;
/// After so many batches, the sums in f32 are emptied into those in f64.
const BATCHES_IN_F32: usize = 32;
/// A smaller slope adds nothing, and its products would be subnormal, which is slow.
const LEAST_SLOPE: f64 = 1e-30;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Lanes<T>([T; BLOCK]);

#[derive(Clone, Debug, PartialEq)]
pub struct Pixels {
    pub(super) width: usize,
    /// Where each row's blocks begin, and then where the last ends.
    starts: Vec<usize>,
    /// Which block of its row each stored block is.
    places: Vec<u16>,
    blocks: Vec<[u8; BLOCK]>,
}

impl Pixels {
    pub const MAX_WIDTH: usize = BLOCK << 16;

    pub fn new(width: usize) -> Self {
        assert!(width <= Self::MAX_WIDTH);
        Self { width, starts: vec![0], places: Vec::new(), blocks: Vec::new() }
    }

    pub fn push(&mut self, image: &[u8]) {
        for (place, pixels) in image.chunks(BLOCK).enumerate() {
            let mut block = [0; BLOCK];
            block[..pixels.len()].copy_from_slice(pixels);
            if block != [0; BLOCK] {
                self.places.push(place as u16);
                self.blocks.push(block);
            }
        }
        self.starts.push(self.blocks.len());
    }

    pub(super) fn stored_values(&self) -> usize {
        self.blocks.len() * BLOCK
    }

    pub(super) fn select(&self, rows: &[usize]) -> Self {
        let mut selected = Self::new(self.width);
        for &row in rows {
            selected.places.extend(&self.places[self.span(row)]);
            selected.blocks.extend(&self.blocks[self.span(row)]);
            selected.starts.push(selected.blocks.len());
        }
        selected
    }

    #[inline(always)]
    fn span(&self, row: usize) -> Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    #[inline(always)]
    fn row(&self, row: usize) -> impl Iterator<Item = (usize, &[u8; BLOCK])> {
        self.places[self.span(row)].iter().map(|&place| usize::from(place)).zip(&self.blocks[self.span(row)])
    }

    pub(super) fn entries(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let pixels = self.row(row).flat_map(|(place, block)| (place * BLOCK..).zip(block));
        pixels.filter(|(_, pixel)| **pixel > 0).map(|(column, &pixel)| (column, f64::from(pixel) / WHITE))
    }

    fn in_blocks<T: Copy + Default>(&self, point: &[f64], convert: impl Fn(f64) -> T) -> Vec<Lanes<T>> {
        let block = |weights: &[f64]| {
            Lanes(std::array::from_fn(|lane| weights.get(lane).map_or(T::default(), |&weight| convert(weight))))
        };
        point[..self.width].chunks(BLOCK).map(block).collect()
    }

    #[inline(always)]
    fn dot<T: Copy + Default + From<u8> + Mul<Output = T> + AddAssign>(&self, row: usize, weights: &[Lanes<T>]) -> T {
        let mut sums = [T::default(); BLOCK];
        for (place, block) in self.row(row) {
            let weights = &weights[place].0;
            for lane in 0..BLOCK {
                sums[lane] += weights[lane] * T::from(block[lane]);
            }
        }
        let mut sums = std::hint::black_box(sums);
        for half in [8, 4, 2, 1] {
            for lane in 0..half {
                let other = sums[lane + half];
                sums[lane] += other;
            }
        }
        sums[0]
    }

    pub(super) fn predictions(&self, point: &[f64]) -> Vec<f64> {
        let (weights, mut predictions) = (self.in_blocks(point, |weight| weight), vec![0.0; self.starts.len() - 1]);
        widest(
            #[inline(always)]
            || {
                for (row, prediction) in predictions.iter_mut().enumerate() {
                    *prediction = self.dot(row, &weights) / WHITE + point[self.width];
                }
            },
        );
        predictions
    }

    pub(super) fn loss_gradient(&self, loss: Loss, labels: &[f64], point: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        let weights = self.in_blocks(point, |weight| (weight / WHITE) as f32);
        let mut sums = vec![Lanes([0.0f32; BLOCK]); weights.len()];
        for (batch, labels) in labels.chunks(BATCH).enumerate() {
            let (first, mut slopes) = (batch * BATCH, [0.0; BATCH]);
            widest(
                #[inline(always)]
                || {
                    for (index, slope) in slopes[..labels.len()].iter_mut().enumerate() {
                        *slope = f64::from(self.dot(first + index, &weights)) + point[self.width];
                    }
                    for (slope, &label) in slopes.iter_mut().zip(labels) {
                        *slope = loss.slope(*slope, label);
                    }
                    for (index, &slope) in slopes.iter().enumerate().filter(|(_, slope)| slope.abs() > LEAST_SLOPE) {
                        self.add_row(first + index, slope as f32, &mut sums);
                    }
                },
            );
            out[self.width] += slopes.iter().sum::<f64>();
            if (batch + 1) % BATCHES_IN_F32 == 0 || first + BATCH >= self.starts.len() - 1 {
                let sums = sums.iter_mut().flat_map(|lanes| &mut lanes.0);
                out[..self.width].iter_mut().zip(sums).for_each(|(out, sum)| *out += f64::from(std::mem::take(sum)));
            }
        }
        out[..self.width].iter_mut().for_each(|sum| *sum /= WHITE);
    }

    #[inline(always)]
    fn add_row(&self, row: usize, factor: f32, sums: &mut [Lanes<f32>]) {
        for (place, &block) in self.row(row) {
            let sums = &mut sums[place].0;
            for lane in 0..BLOCK {
                sums[lane] += factor * f32::from(block[lane]);
            }
        }
    }
}
