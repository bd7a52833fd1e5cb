//! The mathematics of dissent, with no I/O and no clock.
//!
//! A [`Cohort`] holds some agents and applies the [`Rules`] to them. The [`Simulator`] has one cohort of
//! everybody, and a networked agent has a cohort of one. Both are an [`Engine`], and since they share every
//! line of arithmetic they give the same bytes.

mod cohort;
pub mod data;
pub mod dissent;
mod divergence;
mod draws;
mod engine;
pub mod graph;
mod ledger;
mod metrics;
pub mod objective;
mod plan;
mod rules;
mod simd;
mod simulator;
pub mod solve;
mod state;
mod theory;
pub mod vector;
mod wire;

pub use cohort::Cohort;
pub use divergence::{DivergenceTest, Growth, LossFloor};
pub use draws::{Draws, Purpose};
pub use engine::{Cause, Engine, RunError, Sample, TickError, Traffic, Window};
pub use graph::Graph;
pub use ledger::{Message, MessageKind, Tally};
pub use metrics::{Evaluator, Metrics, Optimum};
pub use objective::{Objective, Occasion, Score};
pub use plan::{Activation, Plan, Topology};
pub use rules::{Method, Rules, Scheme, StepSize};
pub use simd::Width;
pub use simulator::Simulator;
pub use state::State;
pub use theory::Theory;
pub use wire::{Form, Payload, Precision, Quantized, Wire};

/// The most values that an estimate may have.
pub const MAX_DIMENSION: usize = 1 << 21;

// The names that these had in the first release.
#[doc(hidden)]
pub use {Activation as Cue, Evaluator as Yardstick, MessageKind as Act, RunError as Setback, TickError as Fault};
