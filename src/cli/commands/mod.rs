//! The subcommands.

mod agent;
mod bits;
mod certs;
mod check;
mod compare;
mod completions;
mod coordinator;
mod deploy;
mod fetch;
mod predict;
mod report;
mod resume;
mod run;
mod schemes;
mod solve;
mod watch;

use dissent_protocol::Registry;

use crate::error::Result;
use crate::job::Backend;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Runs an experiment on this machine, with one process an agent
    Run(run::Args),
    /// Runs an experiment in one process, with the same results
    Simulate(run::SimulateArgs),
    /// Validates an experiment and describes it
    Check(check::Args),
    /// Lists the algorithms, with their parameters and what each can be combined with
    Schemes(schemes::Args),
    /// Runs several schemes with repeats, and says which gets there first
    Compare(compare::Args),
    /// Turns a run or a comparison into an HTML page and SVG figures
    Report(report::Args),
    /// Serves a live page of a run or a comparison, and metrics for Prometheus
    Watch(watch::Args),
    /// Finds the optimum that one machine with all the functions would
    Solve(solve::Args),
    /// Applies the model of a run to new rows, and prints CSV
    Predict(predict::Args),
    /// Shows who sent how many bits to whom
    Bits(bits::Args),
    /// Goes on with a run or a comparison from where it stopped
    Resume(resume::Args),
    /// Waits for agents that run elsewhere, and then leads them
    Coordinator(coordinator::Args),
    /// Takes part in a coordinator's run as one node
    Agent(agent::Args),
    /// Writes the files that run an experiment on Compose, Kubernetes or Slurm
    Deploy(deploy::Args),
    /// Makes the certificates for mutual TLS
    Certs(certs::Args),
    /// Downloads a public data set
    Fetch(fetch::Args),
    /// Prints a script with which a shell completes the commands and flags
    Completions(completions::Args),
}

impl Command {
    /// `describe` gives the whole command line, of which this is a part.
    pub(crate) fn execute(self, registry: &Registry, describe: fn(&Registry) -> clap::Command) -> Result {
        match self {
            Self::Run(args) => run::execute(args, Backend::Processes, registry),
            Self::Simulate(args) => run::execute(args.into(), Backend::Simulator, registry),
            Self::Check(args) => check::execute(args, registry),
            Self::Schemes(args) => schemes::execute(args, registry),
            Self::Compare(args) => compare::execute(args, registry),
            Self::Report(args) => report::execute(args, registry),
            Self::Watch(args) => watch::execute(args, registry),
            Self::Solve(args) => solve::execute(args, registry),
            Self::Predict(args) => predict::execute(args),
            Self::Bits(args) => bits::execute(args),
            Self::Resume(args) => resume::execute(args, registry),
            Self::Coordinator(args) => coordinator::execute(args, registry),
            Self::Agent(args) => agent::execute(args, registry),
            Self::Deploy(args) => deploy::execute(args, registry),
            Self::Certs(args) => certs::execute(args),
            Self::Fetch(args) => fetch::execute(args),
            Self::Completions(args) => completions::execute(args, describe(registry)),
        }
    }
}
