use crate::args::{ExperimentArgs, OutArgs, PatienceArgs};
use crate::failure::Outcome;
use crate::job::{Job, Venue};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    experiment: ExperimentArgs,
    #[command(flatten)]
    out: OutArgs,
    #[command(flatten)]
    patience: PatienceArgs,
}

pub(super) fn execute(args: Args) -> Outcome {
    let experiment = args.experiment.load()?;
    let venue = Venue::processes(&experiment, &args.patience)?;
    Job::new(experiment, venue, &args.out)?.show()
}
