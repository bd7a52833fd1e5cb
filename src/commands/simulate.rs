use crate::args::{ExperimentArgs, OutArgs};
use crate::failure::Outcome;
use crate::job::{Job, Venue};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    experiment: ExperimentArgs,
    #[command(flatten)]
    out: OutArgs,
}

pub(super) fn execute(args: Args) -> Outcome {
    Job::new(args.experiment.load()?, Venue::Simulator, &args.out)?.show()
}
