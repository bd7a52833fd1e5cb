//! The mathematics of dissent, with no I/O and no clock.
//!
//! An [`Algorithm`](algorithm::Algorithm) is written once, from one agent's point of view, and found by name in the
//! [`registry`]. The [`Simulator`] drives it for all agents at once, and a networked agent drives it for one. Both are
//! behind an [`Engine`], and since they share every line of arithmetic they give the same bytes.

#![warn(missing_docs)]

#[doc(hidden)]
pub mod agent_driver;
pub mod algorithm;
mod automatic;
mod cohort;
mod constraint;
mod convergence;
pub mod data;
pub mod dissent;
mod divergence;
mod draws;
mod driver;
mod engine;
mod fingerprint;
pub mod graph;
mod ledger;
mod logged_ticks;
mod mail;
mod metrics;
mod name;
mod network;
pub mod objective;
mod optimum;
mod panics;
mod parameters;
mod plan;
pub mod registry;
mod rescaling;
mod rules;
mod schedule;
mod schemes;
mod score;
mod simd;
mod simulator;
pub mod solve;
mod spectrum;
mod state;
mod step_size;
mod theory;
mod timetable;
pub mod vector;
mod window;
mod wire;

pub use automatic::Automatic;
#[doc(hidden)]
pub use cohort::Cohort;
pub use constraint::Constraint;
pub use convergence::{ConvergenceTest, Milestones, Nearness, Outlook};
pub use divergence::{DivergenceTest, Growth, LossFloor};
pub use draws::{Draws, Purpose};
#[doc(hidden)]
pub use driver::ask_oracle;
pub use engine::{Cause, Engine, RunError, TickError, Traffic};
#[doc(hidden)]
pub use fingerprint::{Behaviour, HiddenState, fingerprint};
pub use graph::Graph;
pub use ledger::{Message, MessageKind, Tally};
pub use logged_ticks::LoggedTicks;
pub use metrics::{Evaluator, Metrics, TestSet, Worst};
pub use name::Name;
#[doc(hidden)]
pub use network::Arrival;
pub use network::{NetworkLog, NetworkModel, NetworkSample, OnLoss};
pub use objective::{Objective, Occasion};
pub use optimum::Optimum;
#[doc(hidden)]
pub use panics::{catch_failure, fail};
pub use parameters::{Parameter, Parameters};
pub use plan::{Activation, Plan, Topology};
pub use rescaling::{Pooled, Rescale, Rescaling};
pub use rules::{Method, Rules, Scheme};
pub use score::Score;
pub use simd::Width;
pub use simulator::Simulator;
pub use state::State;
pub use step_size::StepSize;
pub use theory::Theory;
#[doc(hidden)]
pub use timetable::Timetable;
pub use window::{Advance, Excerpt, Sample, Totals, Window};
#[doc(hidden)]
pub use wire::{Form, Payload, Quantized};
pub use wire::{Precision, Wire};
// The names that these had in the first release.
#[doc(hidden)]
pub use {Activation as Cue, Evaluator as Yardstick, MessageKind as Act, RunError as Setback, TickError as Fault};

/// The most values that an estimate may have.
pub const MAX_DIMENSION: usize = 1 << 21;
