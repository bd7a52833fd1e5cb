//! `run` and `simulate`, which differ only in where the agents are.

use dissent_protocol::Registry;

use crate::cli::args::{CheckpointArgs, ExperimentArgs, FunctionArgs, OutArgs, SettingsArgs};
use crate::cli::foreground;
use crate::error::Result;
use crate::job::{self, Backend, Job};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    experiment: ExperimentArgs,
    #[command(flatten)]
    out: OutArgs,
    #[command(flatten)]
    how: SettingsArgs,
}

#[derive(clap::Args)]
pub(crate) struct SimulateArgs {
    #[command(flatten)]
    experiment: ExperimentArgs,
    #[command(flatten)]
    out: OutArgs,
    #[command(flatten)]
    function: FunctionArgs,
    #[command(flatten)]
    checkpoints: CheckpointArgs,
}

impl From<SimulateArgs> for Args {
    fn from(SimulateArgs { experiment, out, function, checkpoints }: SimulateArgs) -> Self {
        Self { experiment, out, how: SettingsArgs::without_timeouts(function, checkpoints) }
    }
}

pub(super) fn execute(Args { experiment, out, how }: Args, backend: Backend, registry: &Registry) -> Result {
    let experiment = job::load_with_warnings(experiment.draft(registry)?)?;
    foreground::run(Job::local(experiment, backend, out.output(), &how.settings(registry))?, &how.flags())
}
