//! Rows of equal width, one after another.

#[derive(Default)]
pub(crate) struct Matrix {
    pub(crate) width: usize,
    pub(crate) values: Vec<f64>,
}

impl Matrix {
    pub(crate) fn new(rows: usize, width: usize) -> Self {
        Self { width, values: vec![0.0; rows * width] }
    }

    #[inline(always)]
    pub(crate) fn row(&self, row: u32) -> &[f64] {
        &self.values[row as usize * self.width..][..self.width]
    }

    #[inline(always)]
    pub(crate) fn row_mut(&mut self, row: u32) -> &mut [f64] {
        &mut self.values[row as usize * self.width..][..self.width]
    }

    pub(super) fn insert_row(&mut self, row: usize) -> &mut [f64] {
        let start = row * self.width;
        self.values.resize(self.values.len() + self.width, 0.0);
        self.values[start..].rotate_right(self.width);
        self.row_mut(row as u32)
    }
}
