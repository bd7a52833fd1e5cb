use clap::ValueEnum;
use dissent_protocol::Registry;

use crate::cli::args::{self, ExperimentArgs, OutArgs, SettingsArgs};
use crate::cli::foreground;
use crate::comparison::{Comparison, Study};
use crate::error::Result;
use crate::job::{Backend, Settings};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    experiment: ExperimentArgs,
    /// With commas between. By default the paper's four, and the experiment's scheme if it is not one of those or metropolis
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    schemes: Vec<String>,
    /// How many seeds each scheme gets. By default 3
    #[arg(long, value_name = "N")]
    repeats: Option<u64>,
    /// Tries each value of a key, such as graph.kind=line,star. May be repeated
    #[arg(long = "sweep", value_name = "KEY=VALUES", value_parser = args::key_and_value)]
    sweeps: Vec<(String, String)>,
    /// Searches for each scheme's best step and parameters first, on seeds of its own
    #[arg(long)]
    tune: bool,
    /// Sets a key for one scheme and keeps it from being tuned, such as choco:wire.top=2. With no scheme, for all
    #[arg(long = "fix", value_name = "[SCHEME:]KEY=VALUE", value_parser = args::key_and_value)]
    fixed: Vec<(String, String)>,
    /// The value to reach. By default that of `stop`, or the worst final value among the runs that made progress
    #[arg(long, value_name = "VALUE")]
    target: Option<f64>,
    /// What the target is for. By default the metric of `stop`, or else on data the worst agent's gap, or the error, or the loss if no optimum is known
    #[arg(long, value_parser = dissent_experiment::Design::METRICS)]
    metric: Option<String>,
    #[arg(long, default_value = "simulate")]
    engine: EngineName,
    /// How many simulations run at once. By default one a core
    #[arg(long, value_name = "N")]
    jobs: Option<std::num::NonZero<usize>>,
    /// Keeps the runs of your own algorithm or function that --out holds. By default they are made again
    #[arg(long, conflicts_with = "force")]
    reuse: bool,
    #[command(flatten)]
    out: OutArgs,
    #[command(flatten)]
    how: SettingsArgs,
}

#[derive(Clone, Copy, ValueEnum)]
enum EngineName {
    /// In this process, on all cores
    Simulate,
    /// With one process an agent, one run at a time
    #[value(alias = "network")]
    Run,
}

pub(super) fn execute(args: Args, registry: &Registry) -> Result {
    let mut source = args.experiment.source(registry)?;
    let mut schemes = args.schemes;
    if schemes.is_empty() {
        schemes.extend(args.experiment.scheme().map(str::to_owned));
    }
    let flags = [
        ("compare.schemes", (!schemes.is_empty()).then(|| serde_json::json!(schemes).to_string())),
        ("compare.repeats", args.repeats.map(|repeats| repeats.to_string())),
        ("compare.target", args.target.map(|target| format!("{target:?}"))),
        ("compare.metric", args.metric),
        ("compare.tune", args.tune.then(|| true.to_string())),
    ];
    for (key, value) in flags {
        if let Some(value) = value {
            source.set(key, value);
        }
    }
    let backend = match args.engine {
        EngineName::Simulate => Backend::Simulator,
        EngineName::Run => Backend::Processes,
    };
    let settings = Settings { jobs: args.jobs, reuse: args.reuse, ..args.how.settings(registry) };
    let study = Study::new(source, &args.sweeps, &args.fixed, &settings)?;
    foreground::compare(Comparison::prepare(study, backend, args.out.output())?, &args.how.flags())
}
