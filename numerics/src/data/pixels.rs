//! Images, kept as bytes. Most of a digit is blank, so only the 4 by 4 tiles with some ink are stored.
//!
//! The gradient sums in f32, and predictions that are reported in f64.

use std::array::from_fn;
use std::ops::{Add, Mul};
use std::sync::Arc;

use super::{Loss, softmax};
use crate::simd::{fetch, prefetch, widest};

const SIDE: usize = 4;
const TILE: usize = SIDE * SIDE;
/// So many tiles are worked on in one turn of a loop.
const GROUP: usize = 4;
const OUTSIDE: u32 = u32::MAX;
const WHITE: f64 = 255.0;
/// So many rows are used both ways while they are in the nearest cache.
const BATCH: usize = 16;
/// After so many batches, the sums in f32 are emptied into those in f64.
const BATCHES_IN_F32: usize = 32;
/// A smaller slope adds nothing, and its products would be subnormal, which is slow.
const LEAST_SLOPE: f64 = 1e-30;

#[derive(Clone, Copy, Debug, PartialEq)]
struct Group {
    tiles: [[u8; TILE]; GROUP],
    /// Where in the image each tile lies. A blank tile that fills up a group gets a spare place, past the image.
    places: [u16; GROUP],
}

/// A number for each pixel of a tile.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Lanes<T>([T; TILE]);

/// Grey images of one size. A pixel's feature is its byte divided by 255.
#[derive(Clone, Debug, PartialEq)]
pub struct Pixels {
    pub(super) features: usize,
    width: usize,
    /// By place: which pixel each lane of the tile there holds.
    layout: Arc<[[u32; TILE]]>,
    /// Where each image's groups begin, and then where the last ends.
    starts: Vec<usize>,
    /// Every place in them is below the length of the layout.
    groups: Vec<Group>,
}

impl Pixels {
    /// The most pixels along either side of an image.
    pub const MAX_SIDE: usize = 1000;

    /// Each side is from 1 to [`MAX_SIDE`](Self::MAX_SIDE).
    pub fn new(height: usize, width: usize) -> Self {
        assert!([height, width].iter().all(|side| (1..=Self::MAX_SIDE).contains(side)));
        let corners = (0..height).step_by(SIDE).flat_map(|top| (0..width).step_by(SIDE).map(move |left| (top, left)));
        let pixel = |y, x| if y < height && x < width { (y * width + x) as u32 } else { OUTSIDE };
        let tiles = corners.map(|(top, left)| from_fn(|lane| pixel(top + lane / SIDE, left + lane % SIDE)));
        Self {
            features: height * width,
            width,
            layout: tiles.chain([[OUTSIDE; TILE]; GROUP]).collect(),
            starts: vec![0],
            groups: Vec::new(),
        }
    }

    /// Adds an image, given row by row.
    pub fn push(&mut self, image: &[u8]) {
        let tiles =
            self.layout.iter().map(|pixels| from_fn(|lane| image.get(pixels[lane] as usize).copied().unwrap_or(0)));
        let inked: Vec<_> = tiles.enumerate().filter(|(_, tile)| *tile != [0; TILE]).collect();
        for some in inked.chunks(GROUP) {
            let filled: [_; GROUP] =
                from_fn(|index| some.get(index).copied().unwrap_or((self.layout.len() - 1 - index, [0; TILE])));
            self.groups
                .push(Group { tiles: filled.map(|(_, tile)| tile), places: filled.map(|(place, _)| place as u16) });
        }
        self.starts.push(self.groups.len());
    }

    pub(super) fn stored_values(&self) -> usize {
        self.groups.len() * GROUP * TILE
    }

    pub(super) fn select(&self, rows: &[usize]) -> Self {
        let mut selected = Self { layout: self.layout.clone(), starts: vec![0], groups: Vec::new(), ..*self };
        for &row in rows {
            selected.groups.extend(self.row(row));
            selected.starts.push(selected.groups.len());
        }
        selected
    }

    #[inline(always)]
    fn row(&self, row: usize) -> &[Group] {
        &self.groups[self.starts[row]..self.starts[row + 1]]
    }

    pub(super) fn entries(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let mut image = vec![0; self.features];
        for (place, tile) in self.row(row).iter().flat_map(|group| group.places.into_iter().zip(group.tiles)) {
            self.scatter(place.into(), tile, &mut image);
        }
        let inked = image.into_iter().enumerate().filter(|&(_, shade)| shade > 0);
        inked.map(|(pixel, shade)| (pixel, f64::from(shade) / WHITE))
    }

    #[inline(always)]
    pub(super) fn for_each_entry(&self, row: usize, mut visit: impl FnMut(usize, f32)) {
        for group in self.row(row) {
            for (tile, place) in group.tiles.iter().zip(group.places) {
                let shades = tile.map(|shade| f32::from(shade) / WHITE as f32);
                for (&pixel, shade) in self.layout[usize::from(place)].iter().zip(shades) {
                    if pixel != OUTSIDE {
                        visit(pixel as usize, shade);
                    }
                }
            }
        }
    }

    pub(super) fn fetch(&self, row: usize) {
        self.row(row).iter().for_each(|group| fetch(group));
    }

    /// The height and the width of an image.
    pub fn sides(&self) -> [usize; 2] {
        [self.features / self.width, self.width]
    }

    fn scatter<T>(&self, place: usize, tile: [T; TILE], image: &mut [T]) {
        for (&pixel, value) in self.layout[place].iter().zip(tile).filter(|(pixel, _)| **pixel != OUTSIDE) {
            image[pixel as usize] = value;
        }
    }

    /// The weights of a point, for shades that go up to white.
    fn in_tiles<T>(&self, point: &[f64], convert: impl Fn(f64) -> T) -> Vec<Lanes<T>> {
        let weight = |pixel: u32| convert(point.get(pixel as usize).map_or(0.0, |weight| weight * (1.0 / WHITE)));
        self.layout.iter().map(|pixels| Lanes(from_fn(|lane| weight(pixels[lane])))).collect()
    }

    pub(super) fn predictions(&self, point: &[f64]) -> Vec<f64> {
        let weights = self.in_tiles(point, |weight| weight);
        let mut predictions = vec![0.0; self.starts.len() - 1];
        for (batch, predictions) in predictions.chunks_mut(BATCH).enumerate() {
            let products = widest(
                #[inline(always)]
                || self.products(batch * BATCH, predictions.len(), &weights),
            );
            for (prediction, product) in predictions.iter_mut().zip(products) {
                *prediction = product + point[self.features];
            }
        }
        predictions
    }

    pub(super) fn loss_gradient(&self, loss: Loss, labels: &[f64], point: &[f64], out: &mut [f64]) {
        let mut output = Output::new(self, point);
        widest(
            #[inline(always)]
            || {
                for (batch, some) in labels.chunks(BATCH).enumerate() {
                    let slopes = loss.slopes(output.predict(batch, some.len()), some);
                    output.add(batch, &slopes[..some.len()]);
                }
            },
        );
        output.write(out);
    }

    /// Each class takes a whole batch in turn, so that its weights and the rows stay in the nearest cache.
    pub(super) fn softmax_gradient(&self, labels: &[f64], point: &[f64], out: &mut [f64]) {
        let mut outputs: Vec<_> = point.chunks_exact(self.features + 1).map(|block| Output::new(self, block)).collect();
        let classes = outputs.len();
        let mut by_row = vec![0.0; BATCH * classes];
        widest(
            #[inline(always)]
            || {
                for (batch, some) in labels.chunks(BATCH).enumerate() {
                    for (class, output) in outputs.iter().enumerate() {
                        for (row, logit) in output.predict(batch, some.len()).into_iter().enumerate() {
                            by_row[row * classes + class] = logit;
                        }
                    }
                    for (logits, &label) in by_row.chunks_exact_mut(classes).zip(some) {
                        softmax::to_slopes(logits, label);
                    }
                    for (class, output) in outputs.iter_mut().enumerate() {
                        let slopes: [_; BATCH] = from_fn(|row| by_row[row * classes + class]);
                        output.add(batch, &slopes[..some.len()]);
                    }
                }
            },
        );
        for (output, block) in outputs.into_iter().zip(out.chunks_exact_mut(self.features + 1)) {
            output.write(block);
        }
    }

    /// Those of `count` rows with the weights.
    #[inline(always)]
    #[allow(unsafe_code, reason = "a check of each place would be a fifth of the loop's instructions")]
    fn products<T: Copy + Default + From<u8> + Add<Output = T> + Mul<Output = T>>(
        &self,
        first: usize,
        count: usize,
        weights: &[Lanes<T>],
    ) -> [T; BATCH] {
        assert_eq!(weights.len(), self.layout.len());
        let mut rows = [Lanes([T::default(); TILE]); BATCH];
        for (index, row) in rows[..count].iter_mut().enumerate() {
            let mut sums = row.0;
            for group in self.row(first + index) {
                prefetch(group);
                // SAFETY: every place is below the length of the layout, and so of `weights`.
                let [a, b, c, d] = group.places.map(|place| unsafe { &weights.get_unchecked(usize::from(place)).0 });
                for lane in 0..TILE {
                    let shade = |tile: usize| T::from(group.tiles[tile][lane]);
                    sums[lane] = sums[lane]
                        + ((a[lane] * shade(0) + b[lane] * shade(1)) + (c[lane] * shade(2) + d[lane] * shade(3)));
                }
            }
            row.0 = sums;
        }
        sum_lanes(&rows)
    }

    #[inline(always)]
    #[allow(unsafe_code, reason = "as in `products`")]
    fn add_row(&self, row: usize, factor: f32, sums: &mut [Lanes<f32>]) {
        assert_eq!(sums.len(), self.layout.len());
        for group in self.row(row) {
            for (tile, place) in group.tiles.into_iter().zip(group.places) {
                // SAFETY: every place is below the length of the layout, and so of `sums`.
                let sums = unsafe { &mut sums.get_unchecked_mut(usize::from(place)).0 };
                for lane in 0..TILE {
                    sums[lane] += factor * f32::from(tile[lane]);
                }
            }
        }
    }
}

/// The weights of one prediction, and their gradient so far.
struct Output<'a> {
    pixels: &'a Pixels,
    weights: Vec<Lanes<f32>>,
    bias: f64,
    recent: Vec<Lanes<f32>>,
    sums: Vec<[f64; TILE]>,
    bias_slope: f64,
}

impl<'a> Output<'a> {
    fn new(pixels: &'a Pixels, point: &[f64]) -> Self {
        Self {
            pixels,
            weights: pixels.in_tiles(point, |weight| weight as f32),
            bias: point[pixels.features],
            recent: vec![Lanes([0.0; TILE]); pixels.layout.len()],
            sums: vec![[0.0; TILE]; pixels.layout.len()],
            bias_slope: 0.0,
        }
    }

    #[inline(always)]
    fn predict(&self, batch: usize, rows: usize) -> [f64; BATCH] {
        self.pixels.products(batch * BATCH, rows, &self.weights).map(|product| f64::from(product) + self.bias)
    }

    #[inline(always)]
    fn add(&mut self, batch: usize, slopes: &[f64]) {
        for (index, &slope) in slopes.iter().enumerate() {
            self.bias_slope += slope;
            if slope.abs() > LEAST_SLOPE {
                self.pixels.add_row(batch * BATCH + index, slope as f32, &mut self.recent);
            }
        }
        let is_last = (batch + 1) * BATCH >= self.pixels.starts.len() - 1;
        if (batch + 1).is_multiple_of(BATCHES_IN_F32) || is_last {
            for (sums, recent) in self.sums.iter_mut().zip(&mut self.recent) {
                *sums = from_fn(|lane| sums[lane] + f64::from(std::mem::take(&mut recent.0[lane])));
            }
        }
    }

    fn write(self, out: &mut [f64]) {
        for (place, sums) in self.sums.into_iter().enumerate() {
            self.pixels.scatter(place, sums.map(|sum| sum * (1.0 / WHITE)), out);
        }
        out[self.pixels.features] = self.bias_slope;
    }
}

/// Inlined into a kernel, this would be vectorised across the rows with gathers, which are far slower.
#[inline(never)]
fn sum_lanes<T: Copy + Add<Output = T>>(rows: &[Lanes<T>; BATCH]) -> [T; BATCH] {
    from_fn(|row| {
        let sums = &rows[row].0;
        let [a, b, c, d] = from_fn(|lane| (sums[lane] + sums[lane + 8]) + (sums[lane + 4] + sums[lane + 12]));
        (a + c) + (b + d)
    })
}
