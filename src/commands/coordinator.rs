use dissent_proto::net::Role;

use crate::args::{self, ExperimentArgs, OutArgs, PatienceArgs, SecurityArgs};
use crate::failure::Outcome;
use crate::job::{Job, Venue};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    experiment: ExperimentArgs,
    /// Where agents dial in. Port 0 takes a free one
    #[arg(long, env = "DISSENT_LISTEN", default_value = "127.0.0.1:7600", value_name = "ADDR", value_parser = args::host_and_port)]
    listen: String,
    /// Lets in only agents that were given the same run id
    #[arg(long, env = "DISSENT_RUN_ID", value_name = "ID", value_parser = args::run_id)]
    run_id: Option<String>,
    #[command(flatten)]
    out: OutArgs,
    #[command(flatten)]
    security: SecurityArgs,
    #[command(flatten)]
    patience: PatienceArgs,
}

pub(super) fn execute(args: Args) -> Outcome {
    let (security, experiment) = (args.security.security(Role::Coordinator)?, args.experiment.load()?);
    let venue = Venue::remote(&experiment, &args.listen, security, args.run_id.is_some(), &args.patience)?;
    Job { run_id: args.run_id, ..Job::new(experiment, venue, &args.out)? }.show()
}
