//! The command line. Only this layer parses flags, prints, sets up logging and handles signals.

mod args;
mod commands;
mod console;
mod foreground;
mod hint;
mod signals;

use std::process::ExitCode;

use clap::Parser;
use dissent_model::Width;

use crate::error::Error;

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
    /// The widest vector instructions to use. No result depends on it
    #[arg(
        long,
        global = true,
        env = "DISSENT_SIMD",
        default_value = "avx512",
        hide_short_help = true,
        display_order = 101
    )]
    simd: Simd,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Simd {
    Portable,
    Avx2,
    Avx512,
}

/// Runs the whole `dissent` command on this process's arguments, and returns its exit code.
pub fn main() -> ExitCode {
    let Cli { command, log_format, simd } = Cli::parse();
    [Width::Portable, Width::Avx2, Width::Avx512][simd as usize].set_as_limit();
    console::start_logging(log_format);
    command.execute().map_or_else(report, |()| ExitCode::SUCCESS)
}

/// Prints the error, and returns its exit code.
fn report(error: Error) -> ExitCode {
    let code = match error {
        Error::Run(_) | Error::Diverged(_) => 1,
        Error::Input(_) => 2,
        // A signal is not an error to print, but a script must not take it for success.
        Error::Interrupted => return ExitCode::from(130),
    };
    console::error(&error.to_string());
    ExitCode::from(code)
}
