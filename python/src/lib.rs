//! `dissent._engine`: the engine for Python, and Python's algorithms and functions for the engine.
//!
//! The doc comments of what is exported are its docstrings. `dissent/_engine.pyi` has its types.

mod algorithm;
mod command;
mod errors;
mod function;
mod log;
mod model;
mod process;
mod reading;
mod registry;
mod tables;
mod task;
mod vectors;

#[global_allocator]
static ALLOCATOR: dissent_numerics::HugePages = dissent_numerics::HugePages;

/// The compiled part of dissent.
#[pyo3::pymodule]
mod _engine {
    #[pymodule_export]
    use crate::{
        algorithm::{
            agent::{Agent, Draws, Memory},
            conditions::{Conditions, StepSize},
            messages::{Crossed, Inbox, Outbox, Partner, Received},
            neighbour::Neighbour,
            spec::{Clock, Field, Need, Route, Size, Spec},
        },
        command::main,
        errors::{Mistake, Stopped},
        log::Log,
        process::prepare_to_exit,
        reading::{
            bits, bottleneck, check_summary, classes, estimates, figures, inputs, predict, standings, write_report,
        },
        registry::Registry,
        tables::write_table,
        task::{Source, Task, new_folder},
    };

    #[pymodule_export]
    const BUILT_IN_OBJECTIVES: &[&str] = &dissent::registry::BUILT_IN_OBJECTIVES;
    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
