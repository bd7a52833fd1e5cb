//! Distributed convex optimization by gossip, with every bit accounted for.
//!
//! [`Run`] takes an [`Experiment`] to its end, and writes the same run folder as the `dissent` command does.
//! [`main`] is that whole command.
//!
//! ```
//! use dissent::{Experiment, Run, Source, Status};
//!
//! # let scratch = tempfile::tempdir()?;
//! # let folder = scratch.path().join("ladder");
//! let mut source = Source::built_in(); // or Source::read("experiment.toml".as_ref())?
//! source.set("scheme", "local-max");
//! source.set("ticks", 200);
//!
//! let summary = Run::new(Experiment::load(source)?, &folder)
//!     .on_window(|metrics| println!("tick {}: loss {}", metrics.tick, metrics.loss))
//!     .execute()?;
//! assert_eq!((summary.status, summary.ticks), (Status::Finished, 200));
//!
//! let longer = Run::extend(&folder, 400).execute()?;
//! assert!(longer.error < summary.error);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(missing_docs)]

mod cli;
mod comparison;
mod error;
mod job;
mod run;

pub use cli::{main, serve_if_agent};
pub use dissent_coordinator::StopSignal;
pub use dissent_input::{Experiment, InputError, Source};
pub use dissent_model::{Metrics, RunError};
pub use dissent_proto::FunctionServer;
pub use dissent_record::{About, Placement, Status, Summary};
pub use error::{Error, Result};
pub use job::Backend;
pub use run::Run;
