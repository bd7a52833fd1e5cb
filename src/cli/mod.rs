//! The command line. Only this layer parses flags, prints, sets up logging and handles signals.

mod args;
mod commands;
mod console;
mod files;
mod foreground;
mod hint;
mod interpreter;
mod signals;
mod user;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser};
use dissent_numerics::Width;
use dissent_protocol::Registry;

use crate::error::Error;
use crate::job;

#[cfg_attr(not(feature = "host"), allow(unreachable_pub))]
pub use interpreter::Interpreter;

/// Decentralized optimization by gossip, with every bit accounted for.
///
/// Start with `dissent run`: twenty agent processes on a ladder, with no files needed.
#[derive(Parser)]
#[command(version, after_help = Interpreter::current().map(|host| host.help.as_str()))]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
    /// How logs are written to stderr. RUST_LOG sets their level
    #[arg(long, env = "DISSENT_LOG_FORMAT", default_value = "text", value_name = "FORMAT")]
    #[arg(global = true, display_order = 100)]
    log_format: console::LogFormat,
    /// The widest vector instructions to use. No result depends on it
    #[arg(long, env = "DISSENT_SIMD", default_value = "avx512")]
    #[arg(global = true, display_order = 101, hide_short_help = true)]
    simd: Simd,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Simd {
    Portable,
    Avx2,
    Avx512,
}

/// Runs the whole `dissent` command on this process's arguments, and returns its exit code.
///
/// Unlike [`Run`](crate::Run), it takes over the process: it sets up logging, handles signals and prints, and it exits
/// at once on `--help` or a wrong flag. It also serves the agent processes that `dissent run` starts.
pub fn main() -> ExitCode {
    main_with(&Registry::default())
}

/// As [`main`], with the algorithms and objectives that have been added to `registry`.
pub fn main_with(registry: &Registry) -> ExitCode {
    ExitCode::from(execute(std::env::args_os(), registry))
}

/// If a run started this process as one of its agents, acts as that agent and exits. Otherwise returns at once.
///
/// [`Backend::Processes`](crate::Backend::Processes) starts each agent as a copy of the current program. So a program
/// with its own `main` calls this at the top: whatever comes before it runs in every agent too. Without the call, the
/// run is refused and no process starts. An agent that fails says why on the stderr that it inherits.
///
/// ```standalone_crate
/// use dissent::{Backend, Experiment, Run, Source};
///
/// fn main() -> Result<(), Box<dyn std::error::Error>> {
///     dissent::serve_if_agent();
///
///     let mut source = Source::built_in();
///     source.set("graph.nodes", 4);
///     source.set("ticks", 100);
///     let folder = tempfile::tempdir()?;
///     let summary = Run::new(Experiment::load(source)?, folder.path()).backend(Backend::Processes).execute()?;
///     assert!(summary.coordinator_bytes > Some(0));
///     Ok(())
/// }
/// ```
#[allow(clippy::needless_doctest_main, reason = "the example is about where in `main` the call goes")]
pub fn serve_if_agent() {
    serve_if_agent_with(&Registry::default());
}

/// As [`serve_if_agent`], for a program that has algorithms or objectives of its own.
pub fn serve_if_agent_with(registry: &Registry) {
    if job::is_child() && std::env::args_os().nth(1).is_some_and(|command| command == "agent") {
        std::process::exit(execute(std::env::args_os(), registry).into());
    }
    job::declare_serves_agents();
}

/// The whole command line. Its help on `--scheme` lists the program's own algorithms too.
fn describe(registry: &Registry) -> clap::Command {
    let names: Vec<_> = registry.schemes().iter().map(ToString::to_string).collect();
    let with_names =
        |arg: clap::Arg| if arg.get_id() == "scheme" { arg.help(format!("One of {}", names.join(", "))) } else { arg };
    Cli::command().mut_subcommands(|command| command.mut_args(with_names))
}

/// Returns the exit code.
pub(crate) fn execute(arguments: impl Iterator<Item = OsString>, registry: &Registry) -> u8 {
    job::declare_serves_agents();
    let matches = describe(registry).get_matches_from(arguments);
    let Cli { command, log_format, simd } = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let width = match simd {
        Simd::Portable => Width::Portable,
        Simd::Avx2 => Width::Avx2,
        Simd::Avx512 => Width::Avx512,
    };
    width.set_as_limit();
    console::start_logging(log_format);
    let Err(error) = user::become_owner_if_asked().and_then(|()| command.execute(registry, describe)) else { return 0 };
    let code = match error {
        Error::Run(_) | Error::Diverged(_) => 1,
        Error::Input(_) => 2,
        // A signal is not an error to print, but a script must not take it for success.
        Error::Interrupted => return 130,
    };
    console::error(&error.to_string());
    code
}
