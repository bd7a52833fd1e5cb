//! `dissent._engine`: the engine for Python, and Python's algorithms and functions for the engine.
//!
//! The doc comments of what is exported are its docstrings. `dissent/_engine.pyi` has its types.

mod algorithm;
mod command;
mod errors;
mod function;
mod log;
mod prediction;
mod process;
mod reading;
mod registry;
mod tables;
mod task;
mod vectors;

/// The compiled part of dissent.
#[pyo3::pymodule]
mod _engine {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        algorithm::{
            Agent, Clock, Conditions, Crossed, Draws, Field, Inbox, Memory, Need, Neighbour, Outbox, Partner, Received,
            Route, Size, Spec, StepSize,
        },
        command::main,
        errors::{Mistake, Stopped},
        log::Log,
        prediction::{classes, predict},
        process::prepare_to_exit,
        reading::{check_summary, figures, standings, write_report},
        registry::Registry,
        tables::{write_csv, write_libsvm},
        task::{Source, Task, new_folder},
    };

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        module.add("BUILT_IN_OBJECTIVES", dissent::registry::BUILT_IN_OBJECTIVES)?;
        module.add("VERSION", env!("CARGO_PKG_VERSION"))
    }
}
