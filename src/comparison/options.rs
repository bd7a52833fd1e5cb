//! The flags of a comparison that change no result.

use std::num::NonZero;

use crate::job::{MovedData, Settings};

/// How the runs are carried out.
pub(crate) struct Options<'a> {
    /// How many simulations run at once. By default one per core.
    pub(crate) jobs: Option<NonZero<usize>>,
    pub(crate) moved: MovedData<'a>,
    pub(crate) settings: &'a Settings,
}

impl Options<'_> {
    pub(super) fn threads(&self) -> usize {
        self.jobs.or(std::thread::available_parallelism().ok()).map_or(1, NonZero::get)
    }
}
