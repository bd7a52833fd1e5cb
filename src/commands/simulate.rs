use crate::args::{ExperimentArgs, FunctionArgs, OutArgs};
use crate::error::Result;
use crate::job::{Job, Venue};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    experiment: ExperimentArgs,
    #[command(flatten)]
    out: OutArgs,
    #[command(flatten)]
    function: FunctionArgs,
}

pub(super) fn execute(args: Args) -> Result {
    let experiment = args.experiment.load()?;
    let venue = Venue::simulator(&experiment, &args.function)?;
    Job::new(experiment, venue, &args.out)?.show(Some(&args.function))
}
