use dissent_input::Draft;
use dissent_record::Contents;

use crate::args::{self, ExperimentArgs, OutArgs, PatienceArgs, SecurityArgs};
use crate::error::Result;
use crate::job::{Invitation, Job};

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

pub(super) fn execute(args: Args) -> Result {
    let Args { experiment, listen, run_id, out, security, patience } = &args;
    let draft = Draft::new(experiment.source()?)?;
    let scheme = draft.scheme();
    let inputs = draft.input_files();
    let reception =
        Invitation { listen, required_id: run_id.clone(), former_id: None, security, patience }.open(draft)?;
    let folder = out.folder(Contents::Run, scheme.name(), &inputs)?;
    let (experiment, venue, ()) = reception.complete(&folder, |_| Ok(()))?;
    Job { experiment, venue, folder, checkpoint: None }.show(None)
}
