use crate::args::{ExperimentArgs, FunctionArgs, OutArgs, PatienceArgs};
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
    #[command(flatten)]
    patience: PatienceArgs,
}

pub(super) fn execute(args: Args) -> Result {
    let experiment = args.experiment.load()?;
    let venue = Venue::processes(&experiment, &args.function, &args.patience)?;
    Job::new(experiment, venue, &args.out)?.show(Some(&args.function))
}
