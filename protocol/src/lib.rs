//! What agents do in a tick, with no I/O and no clock.
//!
//! A [`Scheme`] says who talks, a [`Method`] how an agent steps, and the channel what a message costs and what becomes
//! of it. The [`Simulator`] drives them for all agents at once, and an [`AgentDriver`](agent_driver::AgentDriver) for
//! one. Since they share every line of arithmetic, they give the same bytes.

pub mod agent_driver;
pub mod algorithm;
mod chain;
mod channel;
mod cohort;
pub mod dissent;
mod driver;
mod engine;
mod error;
mod fingerprint;
mod gauge;
mod logged_ticks;
mod mail;
mod methods;
mod network;
mod plan;
mod presence;
pub mod registry;
mod rules;
mod scheme;
mod schemes;
mod simulator;
pub mod state;
mod step_size;
mod store;
mod threads;
mod timetable;
mod warm;
mod window;
mod wire;

pub use chain::{Chain, CriticalTime, Holdup};
pub use channel::{Arrival, LastProbe, Message, Tally, Totals, Wait, Waits};
pub use cohort::Declarations;
pub use driver::ask_oracle;
pub use engine::{Engine, Traffic};
pub use error::{Cause, Malformed, RunError, TickError};
pub use fingerprint::{Behaviour, HiddenState, fingerprint};
pub use gauge::{Column, Gauge};
pub use logged_ticks::LoggedTicks;
pub use methods::{Method, MethodSpec};
pub use network::{NetworkModel, OnLoss, Quality};
pub use plan::{Plan, Topology, WorstTests};
pub use registry::Registry;
pub use rules::Rules;
pub use scheme::Scheme;
pub use simulator::Simulator;
pub use state::State;
pub use step_size::{Decay, StepSchedule, StepSize};
pub use timetable::Timetable;
pub use warm::WarmStart;
pub use window::{OnSample, Sample, Window};
pub use wire::{Code, Precision, Wire};
