//! Vectors, seeded draws, graphs, data in memory, objectives and their optima. It knows nothing of agents talking.

mod constraint;
pub mod data;
pub mod draws;
pub mod graph;
mod memory;
pub mod mlp;
mod name;
pub mod objective;
mod optimum;
pub mod panics;
mod parameters;
mod rescaling;
mod score;
pub mod simd;
pub mod solve;
pub mod spectrum;
pub mod vector;

pub use constraint::Constraint;
pub use draws::{Draws, Purpose};
pub use graph::Graph;
pub use memory::HugePages;
pub use name::Name;
pub use objective::{Objective, Occasion};
pub use optimum::Optimum;
pub use panics::{catch_failure, fail};
pub use parameters::{Parameter, ParameterError, Parameters};
pub use rescaling::{Pooled, Rescale, Rescaling};
pub use score::Score;
pub use simd::Width;

/// The most values that an estimate may have.
pub const MAX_DIMENSION: usize = 1 << 25;
/// The most columns that a table may have.
pub const MAX_COLUMNS: usize = 1 << 21;
