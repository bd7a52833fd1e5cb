//! Distributed convex optimization by gossip, with every bit accounted for.

#![warn(missing_docs)]

mod args;
mod cli;
mod commands;
mod comparison;
mod console;
mod error;
mod hint;
mod job;

pub use cli::main;
pub use error::{Error, Result};
