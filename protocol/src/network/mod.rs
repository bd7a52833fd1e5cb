//! An imperfect network: delays, losses and absences, and the clocks that tell how long a run would take on it.
//!
//! Every time here is computed from the settings, in milliseconds. Nothing reads a real clock, and nothing sleeps.

mod link;
mod log;
mod presence;
mod settings;
mod state;
mod stored;

pub use link::Arrival;
pub(crate) use link::later;
pub use log::{NetworkLog, NetworkSample};
pub(crate) use presence::Presence;
pub use settings::{NetworkModel, OnLoss};
pub(crate) use state::NetworkState;
