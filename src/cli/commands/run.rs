use crate::cli::args::{self, ExperimentArgs, FunctionArgs, OutArgs, TimeoutArgs};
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
}

pub(super) fn execute(args: Args) -> Result {
    let experiment = args.experiment.load()?;
    let settings = args::settings(args.function.server(), args.timeouts.timeouts());
    let job = Job::local(experiment, Backend::Processes, args.out.output(), &settings)?;
    foreground::run(job, &[args.function.flags(), args.timeouts.flags()].concat())
}
