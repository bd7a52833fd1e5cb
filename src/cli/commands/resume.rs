use std::path::PathBuf;

use dissent_protocol::Registry;
use dissent_record::comparison::Manifest;

use crate::cli::args::{self, SecurityArgs, SettingsArgs};
use crate::cli::{foreground, hint};
use crate::comparison::Comparison;
use crate::error::{Error, Result};
use crate::job::{Job, Settings};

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
    how: SettingsArgs,
}

pub(super) fn execute(args: Args, registry: &Registry) -> Result {
    let Args { dir, ticks, listen, data, test, run_id, security, how } = args;
    let moved_data = args::given(&data).map(PathBuf::from);
    let settings = Settings { moved_data, moved_test: test, ..how.settings(registry) };
    let mut flags = [how.function.flags(), how.checkpoints.flags()].concat();
    if let Some(manifest) = Manifest::read(&dir)? {
        if ticks.is_some() || listen.is_some() {
            return Err(Error::at(&dir, "is a comparison, but --ticks and --listen are for one run; leave them out"));
        }
        flags.extend(how.timeouts.flags());
        // Only the runs that have begun record where the data has moved to, so the others need these again.
        for (flag, path) in [("--data", &settings.moved_data), ("--test", &settings.moved_test)] {
            flags.extend(path.iter().flat_map(|path| [flag.to_owned(), hint::as_argument(path)]));
        }
        return foreground::compare(Comparison::resume(&dir, manifest, &settings)?, &flags);
    }
    let job = match &listen {
        Some(address) => Job::resume_remote(&dir, ticks, security.listen(address, &run_id)?, &settings)?,
        None => Job::resume(&dir, ticks, None, &settings)?,
    };
    if let Some(address) = job.address() {
        flags.extend(listen.iter().flat_map(|_| security.listen_flags(address, &run_id)));
        flags.extend(how.timeouts.flags());
    }
    foreground::run(job, &flags)
}
