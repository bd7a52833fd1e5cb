//! What is worked out about a run: its step beforehand, its metrics on the way, and whether it has arrived or diverged.

mod automatic;
mod convergence;
mod divergence;
mod evaluator;
mod metrics;
mod theory;

pub use automatic::Automatic;
pub use convergence::{ConvergenceTest, Milestones, Nearness, Outlook};
pub use divergence::{DivergenceTest, Growth, LossFloor};
pub use evaluator::{Evaluator, Reading, TestRows, TestSet};
pub use metrics::{Metrics, RUN_LABELS};
pub use theory::Theory;
