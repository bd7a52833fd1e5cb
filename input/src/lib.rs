//! What users bring: experiment files, graphs and data sets. Everything handed out has been validated.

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
pub use experiment::{Assignment, Choice, Design, Draft, Experiment, Naming, Needs, Problem, Source};
pub use graph_file::Tidying;
