//! How a comparison is carried out.

use std::num::NonZero;

use dissent_experiment::Footprint;
use dissent_protocol::Plan;

use crate::job::{MovedData, Settings};

/// How the runs are carried out.
pub(crate) struct Options<'a> {
    /// How many simulations run at once. By default one per core.
    pub(crate) jobs: Option<NonZero<usize>>,
    /// Whether stored runs of the user's own code are kept. Only the user can know that the code is the same.
    pub(crate) reuse: bool,
    pub(crate) moved: MovedData<'a>,
    pub(crate) settings: &'a Settings,
}

impl Options<'_> {
    /// How many simulations of this plan run at once.
    pub(super) fn threads_for(&self, plan: &Plan) -> usize {
        let wanted = self.jobs.or(std::thread::available_parallelism().ok()).map_or(1, NonZero::get);
        wanted.min(Footprint::of(&plan.rules, &plan.graph).simulations_that_fit())
    }
}
