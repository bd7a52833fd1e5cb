//! The mathematics of dissent, with no I/O and no clock.
//!
//! An [`Algorithm`](algorithm::Algorithm) is written once, from one agent's point of view, and found by name in the
//! [`registry`]. The [`Simulator`] drives it for all agents at once, and a networked agent drives it for one. Both are
//! behind an [`Engine`], and since they share every line of arithmetic they give the same bytes.

pub mod agent_driver;
pub mod algorithm;
mod cohort;
pub mod dissent;
mod driver;
mod engine;
mod fingerprint;
mod ledger;
mod logged_ticks;
mod mail;
mod network;
mod plan;
pub mod registry;
mod rules;
mod schedule;
mod schemes;
mod simulator;
mod state;
mod step_size;
mod timetable;
mod window;
pub mod wire;

pub use cohort::Cohort;
pub use driver::ask_oracle;
pub use engine::{Cause, Engine, RunError, TickError, Traffic};
pub use fingerprint::{Behaviour, HiddenState, fingerprint};
pub use ledger::{Message, MessageKind, Tally};
pub use logged_ticks::LoggedTicks;
pub use network::Arrival;
pub use network::{NetworkLog, NetworkModel, NetworkSample, OnLoss};
pub use plan::{Activation, Plan, Topology};
pub use rules::{Method, Rules, Scheme};
pub use simulator::Simulator;
pub use state::State;
pub use step_size::StepSize;
pub use timetable::Timetable;
pub use window::{Advance, Excerpt, Sample, Totals, Window};
pub use wire::{Form, Payload, Quantized};
pub use wire::{Precision, Wire};
