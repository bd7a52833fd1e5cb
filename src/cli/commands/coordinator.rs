use dissent_protocol::Registry;

use crate::cli::args::{self, CheckpointArgs, ExperimentArgs, OutArgs, SecurityArgs, SettingsArgs, TimeoutArgs};
use crate::cli::foreground;
use crate::error::Result;
use crate::job::{Job, Output};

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
    /// Goes on with the run in --out, if there is one. After an interrupt, agents then wait for the next coordinator
    #[arg(long, requires = "out", conflicts_with = "force")]
    resume: bool,
    #[command(flatten)]
    security: SecurityArgs,
    #[command(flatten)]
    timeouts: TimeoutArgs,
    #[command(flatten)]
    checkpoints: CheckpointArgs,
}

pub(super) fn execute(args: Args, registry: &Registry) -> Result {
    let Args { experiment, listen, run_id, out, resume, security, timeouts, checkpoints } = args;
    let draft = experiment.draft(registry)?;
    let listen = security.listen(&listen, &run_id)?;
    let how = SettingsArgs { function: Default::default(), timeouts, checkpoints };
    let settings = how.settings(registry);
    let job = match out.output() {
        Output { path: Some(folder), .. } if resume => Job::remote_or_resumed(draft, listen, folder, &settings)?,
        out => Job::remote(draft, listen, out, &settings)?,
    };
    let address = job.address().expect("a job with remote agents listens");
    foreground::run(job, &[security.listen_flags(address, &run_id), how.flags()].concat())
}
