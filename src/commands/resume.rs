use std::path::PathBuf;

use dissent_input::{Experiment, Source};
use dissent_proto::net::Role;
use dissent_record::comparison::Manifest;
use dissent_record::{Folder, Placement, Summary, files};

use crate::args::{self, PatienceArgs, SecurityArgs};
use crate::comparison;
use crate::failure::{Failure, Outcome};
use crate::job::{Job, Venue};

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
        return comparison::complete(&Folder::claim(&args.dir)?, &manifest, None, &args.patience);
    }
    let folder = Folder::open(&args.dir)?;
    let about = Summary::read_if_any(&args.dir)?.map(|summary| summary.about);
    let mut source = Source::read(&args.dir.join(files::EXPERIMENT))?;
    args.ticks.into_iter().for_each(|ticks| source.set("ticks", ticks));
    args::given(&args.data).into_iter().for_each(|path| source.move_data(path));
    let experiment = Experiment::load(source)?;
    let checkpoint = Job::checkpoint_for(&folder, &experiment)?;

    let venue = match (&args.listen, about.as_ref().map(|about| about.engine)) {
        (Some(listen), _) => Venue::remote(
            &experiment,
            listen,
            args.security.security(Role::Coordinator)?,
            args.run_id.is_some(),
            &args.patience,
        )?,
        (None, Some(Placement::Simulate)) => Venue::Simulator,
        (None, engine) => {
            if engine == Some(Placement::Coordinator) {
                tracing::warn!(
                    "with no --listen the agents run on this machine, and so bytes and seconds are measured here"
                );
            }
            Venue::processes(&experiment, &args.patience)?
        }
    };
    let run_id = args.run_id.or(about.map(|about| about.run_id));
    Job { experiment, venue, folder, run_id, checkpoint }.show()
}
