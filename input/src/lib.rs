//! What users bring: experiment files, graphs and data sets. Everything handed out has been validated.

pub mod data;
mod error;
mod experiment;
mod file;

pub use error::InputError;
pub use experiment::{Assignment, Choice, Design, Draft, Experiment, Problem, Source};
