//! Rows of equal width, one after another.

#[derive(Default)]
pub(crate) struct Matrix {
    pub(crate) width: usize,
    pub(crate) values: Vec<f64>,
}

/// A matrix to read.
#[derive(Clone, Copy)]
pub(crate) struct Rows<'a> {
    pub(crate) width: usize,
    pub(crate) values: &'a [f64],
}

impl<'a> Rows<'a> {
    #[inline(always)]
    pub(crate) fn row(self, row: u32) -> &'a [f64] {
        &self.values[row as usize * self.width..][..self.width]
    }
}

impl Matrix {
    pub(crate) fn new(rows: usize, width: usize) -> Self {
        Self { width, values: vec![0.0; rows * width] }
    }

    /// `width` must be its own. The caller passes it so that the compiler may know it.
    #[inline(always)]
    pub(crate) fn rows(&self, width: usize) -> Rows<'_> {
        debug_assert_eq!(width, self.width);
        Rows { width, values: &self.values }
    }

    #[inline(always)]
    pub(crate) fn all_rows(&self) -> Rows<'_> {
        self.rows(self.width)
    }

    #[inline(always)]
    pub(crate) fn row(&self, row: u32) -> &[f64] {
        self.all_rows().row(row)
    }

    #[inline(always)]
    pub(crate) fn row_mut(&mut self, row: u32) -> &mut [f64] {
        &mut self.values[row as usize * self.width..][..self.width]
    }

    /// Makes room for a row among the first `used`. It holds old values.
    #[inline(always)]
    pub(crate) fn insert_row(&mut self, row: usize, used: usize) -> &mut [f64] {
        let end = used * self.width;
        if self.values.len() < end + self.width {
            self.values.resize(end + self.width, 0.0);
        }
        if row < used {
            self.values.copy_within(row * self.width..end, (row + 1) * self.width);
        }
        self.row_mut(row as u32)
    }
}
