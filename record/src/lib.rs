//! Writes and reads run folders, and turns them into tables and reports.
//!
//! - To read a run, start with [`Summary::read`] for its results and [`bits::Query`] for its traffic.
//! - To write one, create a [`Folder`] and pass it to a [`Recorder`]. A [`Checkpoint`] lets it resume.
//! - To rank several runs, read a [`comparison::Manifest`]. [`report::write`] renders a run or a comparison as HTML.

mod agent_folder;
pub mod bits;
mod cadence;
mod checkpoint;
pub mod comparison;
mod error;
pub mod events;
pub mod files;
mod folder;
mod history;
mod html;
mod json;
pub mod legend;
mod links;
pub mod live;
mod log;
mod missing;
pub mod model;
mod network;
mod ownership;
mod plot;
mod prepare;
mod progress;
mod provenance;
mod recorder;
pub mod report;
mod results;
mod status;
mod summary;
mod table;
pub mod units;

pub use agent_folder::AgentFolder;
pub use checkpoint::Checkpoint;
use error::Result;
pub use error::{LogFault, RecordError};
pub use folder::Folder;
pub use history::Metric;
pub use links::Bottleneck;
pub use missing::Missing;
pub use network::describe_network;
pub use ownership::refuse_input;
pub use prepare::Contents;
pub use progress::{HeldOut, Progress};
pub use provenance::Provenance;
pub use recorder::{Recorder, Subject};
pub use results::Replay;
pub use status::Status;
pub use summary::{About, Placement, Summary};
pub use table::{Cell, Table};

/// The version of the run folder. Its checkpoint has a version of its own.
pub const FORMAT: u32 = 1;
