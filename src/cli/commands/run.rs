use dissent_protocol::Registry;

use crate::cli::args::{self, CheckpointArgs, ExperimentArgs, FunctionArgs, OutArgs, TimeoutArgs};
use crate::cli::foreground;
use crate::error::Result;
use crate::job::{Backend, Job};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    experiment: ExperimentArgs,
    #[command(flatten)]
    out: OutArgs,
    #[command(flatten)]
    function: FunctionArgs,
    #[command(flatten)]
    timeouts: TimeoutArgs,
    #[command(flatten)]
    checkpoints: CheckpointArgs,
}

pub(super) fn execute(args: Args, registry: &Registry) -> Result {
    let experiment = args.experiment.load(registry)?;
    let settings =
        args.checkpoints.applied_to(args::settings(args.function.server(), args.timeouts.timeouts(), registry));
    let job = Job::local(experiment, Backend::Processes, args.out.output(), &settings)?;
    foreground::run(job, &[args.function.flags(), args.timeouts.flags(), args.checkpoints.flags()].concat())
}
