//! The `dissent` command.

mod args;
mod commands;
mod comparison;
mod console;
mod failure;
mod job;

use std::process::ExitCode;

use clap::Parser;

/// Distributed convex optimization by gossip, with every bit accounted for.
///
/// Start with `dissent run`: twenty agent processes on a ladder, with no files needed.
#[derive(Parser)]
#[command(version)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
    /// How logs are written to stderr. RUST_LOG sets their level
    #[arg(
        long,
        global = true,
        env = "DISSENT_LOG_FORMAT",
        default_value = "text",
        value_name = "FORMAT",
        display_order = 100
    )]
    log_format: console::LogFormat,
}

fn main() -> ExitCode {
    let Cli { command, log_format } = Cli::parse();
    console::start_logging(log_format);
    command.execute().map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
