//! Distributed convex optimization by gossip, with every bit accounted for.

#![warn(missing_docs)]

mod cli;
mod comparison;
mod error;
mod job;

pub use cli::main;
pub use error::{Error, Result};
pub use job::Backend;
