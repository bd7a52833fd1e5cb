use std::path::PathBuf;

use dissent_input::{Draft, Experiment, Source};
use dissent_record::comparison::Manifest;
use dissent_record::{Folder, Placement, Summary, files};

use crate::args::{self, FunctionArgs, PatienceArgs, SecurityArgs};
use crate::comparison;
use crate::failure::{Failure, Outcome};
use crate::job::{Invitation, Job, Venue};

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

pub(super) fn execute(args: Args) -> Outcome {
    if let Some(manifest) = Manifest::read(&args.dir)? {
        if args.ticks.is_some() || args.listen.is_some() || args::given(&args.data).is_some() {
            return Err(Failure::Input(format!(
                "{}: is a comparison, but --ticks, --listen and --data are for one run; leave them out",
                args.dir.display()
            )));
        }
        return comparison::complete(&Folder::claim(&args.dir)?, &manifest, None, &args.function, &args.patience);
    }
    let folder = Folder::open(&args.dir)?;
    let about = Summary::read_if_any(&args.dir)?.map(|summary| summary.about);
    let mut source = Source::read(&args.dir.join(files::EXPERIMENT))?;
    args.ticks.into_iter().for_each(|ticks| source.set("ticks", ticks));
    args::given(&args.data).into_iter().for_each(|path| source.move_data(path));
    let Args { listen, run_id, security, function, patience, .. } = &args;
    let (experiment, venue) = match listen {
        Some(listen) => {
            let former_id = about.map(|about| about.run_id);
            Invitation { listen, required_id: run_id.clone(), former_id, security, patience }
                .open(Draft::new(source)?)?
                .complete(&folder)?
        }
        None => {
            let (experiment, engine) = (Experiment::load(source)?, about.map(|about| about.engine));
            if engine == Some(Placement::Coordinator) {
                tracing::warn!(
                    "with no --listen the agents run on this machine, and so bytes and seconds are measured here"
                );
            }
            let venue = match engine {
                Some(Placement::Simulate) => Venue::simulator(&experiment, function)?,
                _ => Venue::processes(&experiment, function, patience)?,
            };
            (experiment, venue)
        }
    };
    let checkpoint = Job::checkpoint_for(&folder, &experiment)?;
    Job { experiment, venue, folder, checkpoint }.show()
}
