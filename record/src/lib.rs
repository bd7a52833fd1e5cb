//! The run folder: writing it, reading it, and showing what is in it.

pub mod bits;
mod checkpoint;
pub mod comparison;
mod error;
pub mod files;
mod folder;
mod history;
mod json;
pub mod legend;
mod log;
mod ownership;
mod plot;
mod prepare;
mod progress;
mod provenance;
mod recorder;
mod replay;
pub mod report;
mod results;
mod summary;
mod table;
pub mod units;

pub use checkpoint::Checkpoint;
pub use error::RecordError;
pub use folder::Folder;
pub use history::Metric;
pub use ownership::refuse_input;
pub use prepare::Contents;
pub use progress::Progress;
pub use provenance::Provenance;
pub use recorder::{Recorder, Subject};
pub use replay::Replay;
pub use summary::{About, Placement, Status, Summary};
pub use table::{Cell, Table};

/// The version of the run folder. Its checkpoint has a version of its own.
pub const FORMAT: u32 = 1;
