//! Images, kept as bytes. Most of a digit is blank, so only blocks of eight pixels with some ink are stored.

use super::Loss;

const BLOCK: usize = 8;
const WHITE: f64 = 255.0;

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

    fn row(&self, row: usize) -> impl Iterator<Item = (usize, &[u8; BLOCK])> {
        let span = self.starts[row]..self.starts[row + 1];
        self.places[span.clone()].iter().map(|&place| usize::from(place)).zip(&self.blocks[span])
    }

    pub(super) fn entries(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let pixels = self.row(row).flat_map(|(place, block)| (place * BLOCK..).zip(block));
        pixels.filter(|(_, pixel)| **pixel > 0).map(|(column, &pixel)| (column, f64::from(pixel) / WHITE))
    }

    pub(super) fn predictions(&self, point: &[f64]) -> Vec<f64> {
        let mut weights = vec![[0.0; BLOCK]; self.width.div_ceil(BLOCK)];
        weights.as_flattened_mut()[..self.width].copy_from_slice(&point[..self.width]);
        let predict = |row| {
            let mut sums = [0.0; BLOCK];
            for (place, block) in self.row(row) {
                (0..BLOCK).for_each(|lane| sums[lane] += weights[place][lane] * f64::from(block[lane]));
            }
            sums.iter().sum::<f64>() / WHITE + point[self.width]
        };
        (0..self.starts.len() - 1).map(predict).collect()
    }

    pub(super) fn loss_gradient(&self, loss: Loss, labels: &[f64], point: &[f64], out: &mut [f64]) {
        let (mut sums, mut bias) = (vec![[0.0; BLOCK]; self.width.div_ceil(BLOCK)], 0.0);
        for (row, prediction) in self.predictions(point).into_iter().enumerate() {
            let slope = loss.slope(prediction, labels[row]);
            bias += slope;
            for (place, block) in self.row(row) {
                (0..BLOCK).for_each(|lane| sums[place][lane] += slope * f64::from(block[lane]));
            }
        }
        out.iter_mut().zip(sums.as_flattened()).for_each(|(out, sum)| *out = sum / WHITE);
        out[self.width] = bias;
    }
}
