use std::path::{Path, PathBuf};
use std::time::Duration;

use dissent_agent::{AgentError, Node, Settings};
use dissent_proto::net::Role;
use dissent_protocol::Registry;
use dissent_record::AgentFolder;

use crate::cli::args::{self, FunctionArgs, SecurityArgs};
use crate::cli::hint::Hint;
use crate::cli::{console, signals};
use crate::error::{Error, Result};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The coordinator, as HOST:PORT
    #[arg(long, env = "DISSENT_COORDINATOR", value_name = "ADDR", value_parser = args::host_and_port)]
    coordinator: String,
    /// Which node to be: its id from 0, or its name in the graph's file. With none, a vacant one
    #[arg(long, env = "DISSENT_ID", value_name = "N|NAME", value_parser = node)]
    id: Option<Node>,
    /// It is one of N like processes, which share the graph's nodes: each runs several, or leaves if it is not needed
    #[arg(long, value_name = "N", conflicts_with_all = ["id", "listen", "out"], value_parser = clap::value_parser!(u32).range(1..))]
    replicas: Option<u32>,
    /// Where to listen for neighbours. By default, a free port on the address that reaches the coordinator
    #[arg(long, env = "DISSENT_LISTEN", value_name = "ADDR", value_parser = args::host_and_port)]
    listen: Option<String>,
    /// What neighbours should dial, as HOST or HOST:PORT, if that differs from where the agent listens
    #[arg(long, env = "DISSENT_ADVERTISE", value_name = "ADDR")]
    advertise: Option<String>,
    /// This host's copy of the data, or the agent's own file. {id} and {name} are filled in. It opens nothing else
    #[arg(long, env = "DISSENT_DATA", value_name = "PATH", value_parser = args::path_or_nothing)]
    data: Option<PathBuf>,
    /// The agent's own test file, where data.test holds {id} or {name}
    #[arg(long, env = "DISSENT_TEST", value_name = "PATH", value_parser = args::path_or_nothing)]
    test: Option<PathBuf>,
    /// A folder for the agent's own estimate at the end, and for what `predict` needs
    #[arg(long, env = "DISSENT_AGENT_OUT", value_name = "DIR", value_parser = args::path_or_nothing)]
    out: Option<PathBuf>,
    /// Replaces the model that the folder already holds
    #[arg(long, requires = "out")]
    force: bool,
    /// Joins only the run with this id
    #[arg(long, env = "DISSENT_RUN_ID", value_name = "ID", value_parser = args::run_id)]
    run_id: Option<String>,
    /// Seconds to keep dialling a coordinator that does not answer
    #[arg(long, env = "DISSENT_WAIT", default_value = "600", value_name = "SECONDS", value_parser = args::seconds)]
    wait: Duration,
    #[command(flatten)]
    security: SecurityArgs,
    #[command(flatten)]
    function: FunctionArgs,
    /// Takes part even if the sums that leave this site give away one of its rows
    #[arg(long, env = "DISSENT_ALLOW_DISCLOSURE", value_parser = clap::builder::BoolishValueParser::new())]
    allow_disclosure: bool,
    /// Reads the run's secret from stdin, and exits when stdin closes, as it does when the parent dies
    #[arg(long, hide = true)]
    child: bool,
}

fn node(text: &str) -> Result<Node, &'static str> {
    match text.trim() {
        "" => Err("give a number from 0, or a node's name"),
        name => Ok(name.parse().map_or_else(|_| Node::Name(name.to_owned()), Node::Id)),
    }
}

pub(super) fn execute(args: Args, registry: &Registry) -> Result {
    let mut secret = String::new();
    if args.child {
        secret = std::io::stdin().lines().next().and_then(Result::ok).unwrap_or_default();
        std::thread::spawn(|| {
            let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
            std::process::exit(1);
        });
    }
    signals::exit_on_signals()?;
    let security = args.security.security(Role::Agent)?;
    let out = args::given(&args.out);
    let folder = out.map(|path| AgentFolder::claim(path, args.force)).transpose()?;
    let outcome = dissent_agent::run(Settings {
        coordinator: args.coordinator,
        node: args.id,
        replicas: args.replicas,
        listen: args.listen,
        advertise: args.advertise,
        data: args::given(&args.data).map(Path::to_owned),
        test: args::given(&args.test).map(Path::to_owned),
        keeps_model: folder.is_some(),
        function: args.function.server(),
        run_id: args.run_id,
        secret,
        // Its parent has all the rows, and has judged them.
        allows_disclosure: args.allow_disclosure || args.child,
        security,
        wait: args.wait,
        open_files: crate::job::raise_open_file_limit(),
        registry: registry.clone(),
    });
    let outcome = match outcome {
        Err(news @ AgentError::NotNeeded) => {
            tracing::info!("{news}");
            return Ok(());
        }
        outcome => outcome?,
    };
    let Some((folder, path)) = folder.zip(out) else { return Ok(()) };
    if outcome.estimate.is_empty() {
        return Err(Error::Run("the coordinator sent no estimate; start it from the same program".to_owned()));
    }
    folder.write(outcome.id as usize, &outcome.estimate, outcome.predictor.as_deref())?;
    let next = outcome.predictor.map(|_| ("next", Hint::on("predict", path).with(["--data", "FILE"]).to_string()));
    console::print_labelled(&[("folder", path.display().to_string())].into_iter().chain(next).collect::<Vec<_>>())
}
