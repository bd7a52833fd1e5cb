//! Writes a folder that runs an experiment on someone else's scheduler, under mutual TLS.

mod compose;
mod kubernetes;
mod slurm;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use dissent_experiment::data::path_of_agent;
use dissent_experiment::{Draft, Experiment};
use dissent_proto::net::is_issued_here;
use dissent_protocol::Registry;
use dissent_record::{RecordError, refuse_input};

use super::certs;
use crate::cli::args::ExperimentArgs;
use crate::cli::{Interpreter, console, hint};
use crate::error::{Error, Result};
use crate::job;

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

/// What every scheduler's files are made from.
struct Deployment {
    experiment: Experiment,
    /// Absolute.
    folder: PathBuf,
    image: String,
    name: String,
    /// Names and contents.
    input: Vec<(String, String)>,
    certificates: Vec<(String, String)>,
}

struct Output {
    files: Vec<File>,
    /// What to do next, in order.
    steps: Vec<String>,
}

struct File {
    name: String,
    content: String,
    is_secret: bool,
}

pub(super) fn execute(args: Args, registry: &Registry) -> Result {
    let out = args.out.unwrap_or_else(|| format!("dissent-{:?}", args.engine).to_lowercase().into());
    let unusable =
        |error| Error::Input(format!("{}: cannot use it as a folder: {error}; choose another --out", out.display()));
    let experiment = Draft::new(args.experiment.source(registry)?)?.only_read().load()?;
    job::log_warnings(&experiment);
    check_portable(&experiment)?;
    std::fs::create_dir_all(&out).map_err(unusable)?;
    let has_own_code = experiment.requirements().has_own_code();
    let deployment = Deployment {
        folder: out.canonicalize().map_err(unusable)?,
        image: args.image.unwrap_or_else(|| default_image(has_own_code)),
        name: args.name,
        input: experiment.stored_files()?,
        certificates: certs::issue(certs::DEFAULT_DAYS)?,
        experiment,
    };
    let Output { files, steps } = match args.engine {
        Scheduler::Compose => compose::output(&deployment),
        Scheduler::Kubernetes => kubernetes::output(&deployment)?,
        Scheduler::Slurm => slurm::output(&deployment).map_err(unusable)?,
    };
    for file in &files {
        check_replaceable(&out, file, &deployment.experiment)?;
    }
    if let Some(path) = files.iter().map(|file| out.join(&file.name)).find(|path| path.exists() && !args.force) {
        return Err(Error::Input(format!("{}: already exists; choose another --out, or pass --force", path.display())));
    }
    certs::keep_out_of_git(&out, files.iter().filter(|file| file.is_secret).map(|file| file.name.as_str()))?;
    for file in &files {
        certs::write_new(&out.join(&file.name), &file.content, file.is_secret)?;
    }
    let needs_image = has_own_code && !matches!(args.engine, Scheduler::Slurm);
    let build =
        needs_image.then(|| format!("build an image named {} whose entry point is this program", deployment.image));
    let steps = build.into_iter().chain([format!("cd {}", hint::quoted(&out))]).chain(steps);
    let lines = ["next"].into_iter().chain(std::iter::repeat("")).zip(steps);
    console::print_labelled(&[("folder", out.display().to_string())].into_iter().chain(lines).collect::<Vec<_>>())
}

/// The stock image would refuse an algorithm or an objective of the user's own.
fn default_image(has_own_code: bool) -> String {
    if has_own_code && Interpreter::current().is_some() {
        return "my-dissent".to_owned();
    }
    let program = std::env::current_exe().ok().filter(|_| has_own_code);
    program
        .as_deref()
        .and_then(Path::file_name)
        .map_or("dissent".to_owned(), |name| name.to_string_lossy().to_lowercase())
}

/// Only what an earlier deployment wrote may be replaced, and never an input.
fn check_replaceable(out: &Path, file: &File, experiment: &Experiment) -> Result {
    let path = out.join(&file.name);
    let read = |path: &Path| path.is_file().then(|| std::fs::read_to_string(path).ok()).flatten();
    if !path.exists() || read(&path).is_some_and(|stored| stored == file.content) {
        return Ok(());
    }
    refuse_input(&path, experiment.input_files())?;
    let is_signed = |name: &str| read(&out.join(name)).is_some_and(|text| text.contains(SIGNATURE));
    let is_ours = match file.name.split_once('/') {
        Some(("certs", _)) => is_issued_here(&path),
        Some(_) => [compose::FILE, slurm::FILE].into_iter().any(is_signed),
        None => is_signed(&file.name),
    };
    if is_ours { Ok(()) } else { Err(RecordError::not_ours(&path).into()) }
}

/// Containers find each data file by its name alone, and nothing here can start the user's own server.
fn check_portable(experiment: &Experiment) -> Result {
    let shares =
        experiment.agent_files().into_iter().flat_map(|(_, path)| [0, 1].map(|agent| path_of_agent(path, agent)));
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

impl Deployment {
    fn agents(&self) -> usize {
        self.experiment.plan.graph.nodes()
    }

    /// The scheduler's own file, with the experiment and the certificates beside it.
    fn files_with(&self, name: &str, content: String) -> Vec<File> {
        let within = |folder, (name, content): &(String, String)| File {
            name: format!("{folder}/{name}"),
            content: content.clone(),
            is_secret: certs::is_key(name),
        };
        let input = self.input.iter().map(|file| within("input", file));
        let certificates = self.certificates.iter().map(|file| within("certs", file));
        input.chain(certificates).chain([File { name: name.to_owned(), content, is_secret: false }]).collect()
    }

    /// `role` is `coordinator` or `agent`.
    fn certificates_of(&self, role: &str) -> impl Iterator<Item = &(String, String)> {
        self.certificates.iter().filter(move |(name, _)| name.starts_with(role) || name.starts_with("ca."))
    }

    /// Whoever deploys has every site's file, and so speaks for the sites.
    fn consent(&self) -> Option<String> {
        self.experiment.allows_disclosure().then(|| "--allow-disclosure".to_owned())
    }

    /// The arguments of the coordinator in a container.
    fn coordinator_args(&self) -> Vec<String> {
        let fixed = ["coordinator", "/input/experiment.toml", "--listen", "0.0.0.0:7600", "--tls", "/certs"];
        let moved =
            self.experiment.data_files().into_iter().map(|(key, path)| format!("--set={key}={}", mounted(path)));
        fixed.map(str::to_owned).into_iter().chain(moved).collect()
    }
}

/// Where a container finds a data file.
fn mounted(path: &Path) -> String {
    format!("/data/{}", path.file_name().unwrap_or(path.as_os_str()).display())
}

/// Replaces each `{{key}}` in one pass, so that a value is never taken for a key.
fn fill(template: &str, values: &[(&str, String)]) -> String {
    // A checkout may have given the template other line endings, which a shell would not take.
    let template = template.replace("\r\n", "\n");
    let mut parts = template.split("{{");
    let start = parts.next().unwrap_or_default().to_owned();
    parts.fold(start, |text, part| {
        let (key, rest) = part.split_once("}}").expect("a template closes its braces");
        text + &values.iter().find(|(name, _)| *name == key).expect("a template asks only for known keys").1 + rest
    })
}

/// Writes the value as JSON, which is valid YAML with every string quoted. `$` is escaped as `$$`, which Compose and
/// Kubernetes both read as a literal `$`.
fn yaml_value(value: &serde_json::Value) -> String {
    value.to_string().replace('$', "$$")
}

fn label(text: &str) -> Result<String, &'static str> {
    let is_allowed = |letter: char| letter.is_ascii_lowercase() || letter.is_ascii_digit() || letter == '-';
    let is_valid = text.len() <= 40
        && text.starts_with(|letter: char| letter.is_ascii_lowercase())
        && text.chars().all(is_allowed);
    is_valid.then(|| text.to_owned()).ok_or("use up to 40 small letters, digits and dashes, and begin with a letter")
}
