//! Decentralized optimization by gossip, with every bit accounted for.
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
//!
//! # Your own algorithm
//!
//! Implement [`Algorithm`](algorithm::Algorithm), add it to a [`Registry`], and call [`main_with`]. The program is then
//! the whole `dissent` command, with one more value of `scheme`. An objective is added in the same way, with
//! [`Registry::add_objective`].
//!
//! ```
//! use dissent::algorithm::{Agent, Algorithm, Clock, Inbox, Route, Spec};
//! use dissent::{Experiment, Registry, Run, Source};
//!
//! /// Everyone moves towards each neighbour by the same weight.
//! struct Laplacian;
//!
//! impl Algorithm for Laplacian {
//!     fn spec(&self) -> Spec {
//!         Spec::new("laplacian", Clock::Everyone).exchange(Route::All).parameter("weight", 0.0..0.5, Some(0.2))
//!     }
//!
//!     fn update(&self, me: &mut Agent, inbox: &Inbox) {
//!         for partner in inbox.partners() {
//!             me.mix(&partner, me.parameter("weight"));
//!         }
//!     }
//! }
//!
//! let mut registry = Registry::default();
//! registry.add_algorithm(Laplacian)?;
//!
//! // A program would now end with `dissent::main_with(&registry)`.
//! let mut source = Source::built_in().with_registry(&registry);
//! source.set("scheme", "laplacian");
//! source.set("ticks", 100);
//! # let folder = tempfile::tempdir()?;
//! let summary = Run::new(Experiment::load(source)?, folder.path()).execute()?;
//! assert_eq!(summary.bits, 100 * 56 * 32); // The ladder has 28 edges.
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(missing_docs)]

mod cli;
mod comparison;
mod error;
#[cfg(feature = "host")]
pub mod host;
mod job;
mod prediction;
mod run;
mod solution;
mod watch;

pub use cli::{main, main_with, serve_if_agent, serve_if_agent_with};
pub use dissent_analysis::Metrics;
pub use dissent_coordinator::StopSignal;
pub use dissent_experiment::{Experiment, InputError, KeyError, KeyFault, Place, Source};
pub use dissent_numerics::{Draws, Graph, data, objective, vector};
pub use dissent_proto::FunctionServer;
pub use dissent_protocol::{Precision, Registry, RunError, StepSize, algorithm, registry};
pub use dissent_record::{About, Placement, Status, Summary};
pub use error::{Error, Result};
pub use job::Backend;
pub use run::Run;
