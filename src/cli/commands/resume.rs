use std::path::PathBuf;

use dissent_proto::net::Role;
use dissent_protocol::Registry;
use dissent_record::Folder;
use dissent_record::comparison::Manifest;

use crate::cli::args::{self, CheckpointArgs, FunctionArgs, SecurityArgs, TimeoutArgs};
use crate::cli::{foreground, hint};
use crate::comparison;
use crate::error::{Error, Result};
use crate::job::{ListenSettings, MovedData, StoredRun};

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
    timeouts: TimeoutArgs,
    #[command(flatten)]
    checkpoints: CheckpointArgs,
}

pub(super) fn execute(args: Args, registry: &Registry) -> Result {
    let Args { dir, ticks, listen, data, test, run_id, security, function, timeouts, checkpoints } = &args;
    let settings = checkpoints.applied_to(args::settings(function.server(), timeouts.timeouts(), registry));
    let mut resume_flags = [function.flags(), checkpoints.flags()].concat();
    let moved = MovedData { data: args::given(data), test: test.as_deref() };
    if let Some(manifest) = Manifest::read(dir)? {
        if ticks.is_some() || listen.is_some() {
            return Err(Error::Input(format!(
                "{}: is a comparison, but --ticks and --listen are for one run; leave them out",
                dir.display()
            )));
        }
        let folder = Folder::claim(dir)?;
        let options = comparison::Options { jobs: None, reuse: true, moved, settings: &settings };
        comparison::verify(folder.path(), &manifest, &options)?;
        resume_flags.extend(timeouts.flags());
        // Only the runs that have begun record where the data has moved to, so the others need these again.
        for (flag, path) in [("--data", moved.data), ("--test", moved.test)] {
            if let Some(path) = path {
                resume_flags.extend([flag.to_owned(), hint::as_argument(path)]);
            }
        }
        return foreground::compare(&folder, &manifest, &options, &resume_flags);
    }
    let stored = StoredRun::open(dir, *ticks, moved, registry)?;
    let job = match listen {
        Some(address) => {
            let listen = ListenSettings {
                address: address.clone(),
                security: security.security(Role::Coordinator)?,
                required_run_id: run_id.clone(),
            };
            stored.resume_remote(listen, &settings)?
        }
        None => stored.resume_local(None, &settings)?,
    };
    if let Some(address) = job.address() {
        if listen.is_some() {
            resume_flags.extend(args::listen_flags(address, security, run_id.as_deref()));
        }
        resume_flags.extend(timeouts.flags());
    }
    foreground::run(job, &resume_flags)
}
