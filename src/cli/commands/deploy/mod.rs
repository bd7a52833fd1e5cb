//! Writes a folder that runs an experiment on someone else's scheduler, under mutual TLS.

mod schedulers;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use dissent_experiment::Experiment;
use dissent_experiment::data::path_of_agent;
use dissent_numerics::graph::Site;
use dissent_proto::net::is_issued_here;
use dissent_protocol::Registry;
use dissent_record::{RecordError, refuse_input};

use crate::cli::args::ExperimentArgs;
use crate::cli::files::{self, File};
use crate::cli::{Interpreter, console, hint};
use crate::error::{Error, Result};
use crate::job;

use schedulers::{COMPOSE_FILE, Deployment, SLURM_FILE, mounted};

/// Every template begins with this.
const SIGNATURE: &str = "# Written by `dissent deploy";

#[derive(clap::Args)]
pub(crate) struct Args {
    engine: Scheduler,
    #[command(flatten)]
    experiment: ExperimentArgs,
    /// The folder to write. By default dissent-compose, dissent-kubernetes or dissent-slurm
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replaces the files that an earlier deployment left in the folder
    #[arg(long)]
    force: bool,
    /// The image that holds this program. By default dissent, or this program's name if the experiment needs its code
    #[arg(long, env = "DISSENT_IMAGE")]
    image: Option<String>,
    /// Names the Slurm job, and begins the names of the Kubernetes objects
    #[arg(long, default_value = "dissent", value_parser = label)]
    name: String,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Scheduler {
    Compose,
    Kubernetes,
    Slurm,
}

pub(super) fn execute(args: Args, registry: &Registry) -> Result {
    let out = args.out.unwrap_or_else(|| format!("dissent-{:?}", args.engine).to_lowercase().into());
    let unusable = |error| Error::at(&out, format!("cannot use it as a folder: {error}; choose another --out"));
    let experiment = &job::load_with_warnings(args.experiment.draft(registry)?.only_read())?;
    check_portable(experiment)?;
    std::fs::create_dir_all(&out).map_err(unusable)?;
    let has_own_code = experiment.requirements().has_own_code();
    let image = &args.image.or_else(|| has_own_code.then(own_image)?).unwrap_or("dissent".to_owned());
    let deployment = Deployment {
        experiment,
        folder: out.canonicalize().map_err(unusable)?,
        image,
        name: args.name,
        input: experiment.stored_files()?,
        certificates: files::certificates(files::DEFAULT_DAYS)?,
    };
    let (files, steps) = match args.engine {
        Scheduler::Compose => deployment.compose(),
        Scheduler::Kubernetes => deployment.kubernetes()?,
        Scheduler::Slurm => deployment.slurm().map_err(unusable)?,
    };
    files.iter().try_for_each(|file| check_replaceable(&out, file, experiment))?;
    files::write(&out, &files, args.force, "")?;
    let needs_image = has_own_code && !matches!(args.engine, Scheduler::Slurm);
    let build = needs_image.then(|| format!("build an image named {image} whose entry point is this program"));
    let steps = build.into_iter().chain([format!("cd {}", hint::quoted(&out))]).chain(steps);
    let lines = ["next"].into_iter().chain(std::iter::repeat("")).zip(steps);
    console::print_labelled(&[("folder", out.display().to_string())].into_iter().chain(lines).collect::<Vec<_>>())
}

/// The stock image would refuse an algorithm or an objective of the user's own.
fn own_image() -> Option<String> {
    match Interpreter::current() {
        Some(_) => Some("my-dissent".to_owned()),
        None => Some(std::env::current_exe().ok()?.file_name()?.to_string_lossy().to_lowercase()),
    }
}

/// Only what an earlier deployment wrote may be replaced, and never an input.
fn check_replaceable(out: &Path, file: &File, experiment: &Experiment) -> Result {
    let path = out.join(&file.name);
    let read = |path: &Path| path.is_file().then(|| std::fs::read_to_string(path).ok()).flatten();
    if !path.exists() || read(&path).is_some_and(|stored| stored == file.content) {
        return Ok(());
    }
    refuse_input(&path, &experiment.input_files)?;
    let is_signed = |name: &str| read(&out.join(name)).is_some_and(|text| text.contains(SIGNATURE));
    let is_ours = match file.name.split_once('/') {
        Some(("certs", _)) => is_issued_here(&path),
        Some(_) => [COMPOSE_FILE, SLURM_FILE].into_iter().any(is_signed),
        None => is_signed(&file.name),
    };
    if is_ours { Ok(()) } else { Err(RecordError::not_ours(&path).into()) }
}

/// Containers find each data file by its name alone, and nothing here can start the user's own server.
fn check_portable(experiment: &Experiment) -> Result {
    let shares = experiment
        .agent_files()
        .into_iter()
        .flat_map(|(_, path)| [0, 1].map(|agent| path_of_agent(path, Site::among(experiment.names(), agent))));
    let paths: BTreeSet<_> =
        shares.chain(experiment.data_files().into_iter().map(|(_, path)| path.to_owned())).collect();
    if paths.iter().map(|path| mounted(path)).collect::<BTreeSet<_>>().len() < paths.len() {
        return Err(Error::Input(
            "two data files have the same name, in different folders; give each its own name".to_owned(),
        ));
    }
    if experiment.needs().function {
        tracing::warn!(
            "the problem is external: start its server beside each agent, and set DISSENT_FUNCTION for the agents"
        );
    }
    Ok(())
}

fn label(text: &str) -> Result<String, &'static str> {
    let is_allowed = |letter: char| letter.is_ascii_lowercase() || letter.is_ascii_digit() || letter == '-';
    let is_valid = text.len() <= 40
        && text.starts_with(|letter: char| letter.is_ascii_lowercase())
        && text.chars().all(is_allowed);
    is_valid.then(|| text.to_owned()).ok_or("use up to 40 small letters, digits and dashes, and begin with a letter")
}
