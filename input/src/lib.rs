//! Reads and validates experiment files, graphs and data sets.
//!
//! Start with a [`Source`], which is the text of an experiment plus any overrides, and pass it to [`Experiment::load`].
//! Use a [`Draft`] to inspect an experiment before its data is read, and a [`Design`] to list the runs of a comparison.
//! Every value that this crate returns has been validated, and every failure is an [`InputError`].

#![warn(missing_docs)]

pub mod data;
mod error;
mod experiment;
mod file;
#[cfg(test)]
mod fuzz;
mod graph_file;
mod keys;
mod text;

pub use error::InputError;
pub use experiment::{
    Assignment, Choice, Design, Draft, Experiment, Footprint, Naming, Needs, PerScheme, Problem, Schedule, Source,
    Stop, is_automatic,
};
#[doc(hidden)]
pub use experiment::{RegisteredFunction, Requirements};
pub use graph_file::Tidying;
