//! An imperfect network: what delays and loses messages, and the clocks that tell how long a run would take on it.
//!
//! Every time here is computed from the settings, in milliseconds. Nothing reads a real clock, and nothing sleeps.

mod link;
mod log;
mod settings;
mod state;
mod stored;

pub use link::Arrival;
pub use log::{NetworkLog, NetworkSample};
pub use settings::{NetworkModel, OnLoss};
pub(crate) use state::NetworkState;
