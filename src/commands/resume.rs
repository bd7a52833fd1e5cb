use std::path::PathBuf;

use dissent_record::comparison::Manifest;
use dissent_record::{Folder, Placement, Summary};

use crate::args::{self, FunctionArgs, PatienceArgs, SecurityArgs};
use crate::comparison;
use crate::error::{Error, Result};
use crate::job::{self, Invitation, Job, MovedData, Venue};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The folder of a run or of a comparison
    dir: PathBuf,
    /// Goes on to this tick in all, which can extend a finished run
    #[arg(long, value_name = "N")]
    ticks: Option<u64>,
    /// Waits here for agents that run elsewhere. With none, they run on this machine
    #[arg(long, env = "DISSENT_LISTEN", value_name = "ADDR", value_parser = args::host_and_port)]
    listen: Option<String>,
    /// Where the data is now, if it has moved
    #[arg(long, env = "DISSENT_DATA", value_name = "PATH", value_parser = args::path_or_nothing)]
    data: Option<PathBuf>,
    /// Where the file of data.test is now, if it has moved
    #[arg(long, value_name = "PATH")]
    test: Option<PathBuf>,
    /// Lets in only agents that were given this run id. By default the run keeps the one it had
    #[arg(long, env = "DISSENT_RUN_ID", value_name = "ID", value_parser = args::run_id)]
    run_id: Option<String>,
    #[command(flatten)]
    security: SecurityArgs,
    #[command(flatten)]
    function: FunctionArgs,
    #[command(flatten)]
    patience: PatienceArgs,
}

pub(super) fn execute(args: Args) -> Result {
    let Args { dir, ticks, listen, data, test, run_id, security, function, patience } = &args;
    let moved = MovedData { data: args::given(data), test: test.as_deref() };
    if let Some(manifest) = Manifest::read(dir)? {
        if ticks.is_some() || listen.is_some() {
            return Err(Error::Input(format!(
                "{}: is a comparison, but --ticks and --listen are for one run; leave them out",
                dir.display()
            )));
        }
        let folder = Folder::claim(dir)?;
        let options = comparison::Options { jobs: None, moved, function, patience };
        comparison::verify(folder.path(), &manifest, &options)?;
        return comparison::complete(&folder, &manifest, &options);
    }
    let folder = Folder::open(dir)?;
    let about = Summary::read_if_any(dir)?.map(|summary| summary.about);
    let draft = job::stored_draft(dir, *ticks, moved)?;
    let verify = |experiment: &mut _| job::checkpoint_for(&folder, experiment, function);
    let (experiment, venue, checkpoint) = match listen {
        Some(listen) => {
            let former_id = about.map(|about| about.run_id);
            let invitation = Invitation { listen, required_id: run_id.clone(), former_id, security, patience };
            invitation.open(draft)?.complete(&folder, verify)?
        }
        None => {
            let mut experiment = draft.load()?;
            let engine = about.map(|about| about.engine);
            if engine == Some(Placement::Coordinator) {
                tracing::warn!(
                    "with no --listen the agents run on this machine, and so bytes and seconds are measured here"
                );
            }
            let venue = match engine {
                Some(Placement::Simulate) => Venue::simulator(&experiment, function)?,
                _ => Venue::processes(&experiment, function, patience)?,
            };
            let checkpoint = verify(&mut experiment)?;
            (experiment, venue, checkpoint)
        }
    };
    Job { experiment, venue, folder, checkpoint }.show(Some(function))
}
