//! Flags that several commands share.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use dissent_experiment::{Draft, Source};
use dissent_proto::FunctionServer;
use dissent_proto::net::{Patience, Role, Security};
use dissent_protocol::Registry;

use super::interpreter::Interpreter;
use super::{console, hint, signals};
use crate::error::Result;
use crate::job::{Listen, Output, Settings, Timeouts};

const DEFAULT_TIMEOUT: &str = "30";
const DEFAULT_PATIENCE: &str = "5";
const DEFAULT_WAIT: &str = "600";

#[derive(Args)]
pub(crate) struct ExperimentArgs {
    /// The experiment. With none, scalar estimation on a 20-node ladder
    #[arg(env = "DISSENT_EXPERIMENT", value_parser = path_or_nothing)]
    file: Option<PathBuf>,
    /// Sets a key of the experiment, such as graph.nodes=40. May be repeated
    #[arg(long = "set", value_name = "KEY=VALUE", value_parser = key_and_value)]
    settings: Vec<(String, String)>,
    #[arg(long, env = "DISSENT_SCHEME")]
    scheme: Option<String>,
    /// How many ticks to take. By default 2000, or on data or your own function as many as it takes ("auto")
    #[arg(long, env = "DISSENT_TICKS", value_name = "N", allow_negative_numbers = true)]
    ticks: Option<String>,
    /// Seeds the run's random draws, but not the graph, the data or the start
    #[arg(long, env = "DISSENT_SEED", value_name = "N", allow_negative_numbers = true)]
    seed: Option<String>,
    /// The graph: a file, or a kind such as ring, or a kind with its nodes such as ring:11
    #[arg(long, env = "DISSENT_GRAPH", value_name = "FILE|KIND")]
    graph: Option<String>,
    /// Where the data is, in place of data.path
    #[arg(long, env = "DISSENT_DATA", value_name = "PATH", value_parser = path_or_nothing)]
    data: Option<PathBuf>,
}

impl ExperimentArgs {
    pub(crate) fn source(&self, registry: &Registry) -> Result<Source> {
        let mut source =
            given(&self.file).map_or_else(|| Ok(Source::built_in()), Source::read)?.with_registry(registry);
        for (key, value) in &self.settings {
            source.set(key, value);
        }
        for (key, value) in [("scheme", &self.scheme), ("ticks", &self.ticks), ("seed", &self.seed)] {
            if let Some(value) = value.as_ref().filter(|value| !value.is_empty()) {
                source.set(key, value);
            }
        }
        if let Some(graph) = self.graph.as_deref().filter(|graph| !graph.is_empty()) {
            source.set_graph(graph);
        }
        if let Some(path) = given(&self.data) {
            source.set_path("data.path", path);
        }
        Ok(source)
    }

    pub(crate) fn scheme(&self) -> Option<&str> {
        self.scheme.as_deref().filter(|scheme| !scheme.is_empty())
    }

    pub(crate) fn draft(&self, registry: &Registry) -> Result<Draft> {
        Ok(Draft::new(self.source(registry)?)?)
    }
}

#[derive(Args, Default)]
pub(crate) struct FunctionArgs {
    /// The gRPC server of an external problem's functions, as HOST:PORT
    #[arg(long, env = "DISSENT_FUNCTION", value_name = "ADDR", value_parser = host_and_port)]
    function: Option<String>,
    /// Allows that server to be off loopback. The link to it is plaintext
    #[arg(long, env = "DISSENT_INSECURE_FUNCTION", value_parser = clap::builder::BoolishValueParser::new())]
    insecure_function: bool,
    /// Seconds that the server may show no sign of life, as when it is busy on its only thread. By default 600
    #[arg(long, env = "DISSENT_FUNCTION_TIMEOUT", value_name = "SECONDS", value_parser = seconds)]
    function_timeout: Option<Duration>,
}

impl FunctionArgs {
    /// This also puts the timeout in force.
    pub(crate) fn server(&self) -> Option<FunctionServer> {
        if let Some(limit) = self.function_timeout {
            FunctionServer::set_timeout(limit);
        }
        self.function.clone().map(|address| FunctionServer { address, may_be_remote: self.insecure_function })
    }

    /// As they would be typed again.
    pub(crate) fn flags(&self) -> Vec<String> {
        let Some(address) = &self.function else { return Vec::new() };
        let mut flags = vec!["--function".to_owned(), address.clone()];
        flags.extend(self.insecure_function.then(|| "--insecure-function".to_owned()));
        [flags, timed("--function-timeout", self.function_timeout)].concat()
    }
}

#[derive(Args)]
pub(crate) struct OutArgs {
    /// The folder to write. With none, a new one under runs/
    #[arg(long, env = "DISSENT_OUT", value_name = "DIR", value_parser = path_or_nothing)]
    out: Option<PathBuf>,
    /// Replaces the run that the folder already holds. Other files are never replaced
    #[arg(long)]
    force: bool,
}

impl OutArgs {
    pub(crate) fn output(&self) -> Output<'_> {
        Output { path: given(&self.out), overwrite: self.force }
    }
}

#[derive(Args)]
pub(crate) struct SecurityArgs {
    /// Uses mutual TLS, with the folder that `dissent certs` wrote
    #[arg(long, env = "DISSENT_TLS", value_name = "DIR")]
    tls: Option<PathBuf>,
    /// Allows plaintext off loopback. Anyone who reaches the ports can then read and join the run
    #[arg(long, env = "DISSENT_INSECURE", value_parser = clap::builder::BoolishValueParser::new())]
    insecure: bool,
}

impl SecurityArgs {
    pub(crate) fn listen(&self, address: &str, run_id: &Option<String>) -> Result<Listen> {
        let security = self.security(Role::Coordinator)?;
        Ok(Listen { address: address.to_owned(), security, required_run_id: run_id.clone() })
    }

    /// The flags with which `resume` would wait for the same remote agents.
    pub(crate) fn listen_flags(&self, address: SocketAddr, run_id: &Option<String>) -> Vec<String> {
        let mut flags = vec!["--listen".to_owned(), address.to_string()];
        match &self.tls {
            Some(folder) => flags.extend(["--tls".to_owned(), hint::as_argument(folder)]),
            None => flags.extend(self.insecure.then(|| "--insecure".to_owned())),
        }
        // An id may begin with a dash.
        flags.extend(run_id.iter().map(|id| format!("--run-id={id}")));
        flags
    }

    /// TLS wins over `--insecure`, so that a stray variable never turns it off.
    pub(crate) fn security(&self, role: Role) -> Result<Security> {
        Ok(match &self.tls {
            Some(folder) => Security::tls(folder, role)?,
            None if self.insecure => Security::Insecure,
            None => Security::Loopback,
        })
    }
}

#[derive(Args)]
pub(crate) struct TimeoutArgs {
    /// Seconds that a lost agent or a broken edge has to come back
    #[arg(long, env = "DISSENT_TIMEOUT", default_value = DEFAULT_TIMEOUT, value_name = "SECONDS", value_parser = seconds)]
    timeout: Duration,
    /// Seconds that agents have to arrive and read their data
    #[arg(long, env = "DISSENT_WAIT", default_value = DEFAULT_WAIT, value_name = "SECONDS", value_parser = seconds)]
    wait: Duration,
    /// Seconds that an agent may be silent before it counts as missing, from 1 up. A link that moves any bytes is not silent
    #[arg(long, env = "DISSENT_PATIENCE", default_value = DEFAULT_PATIENCE, value_name = "SECONDS", value_parser = patience)]
    patience: Duration,
}

impl TimeoutArgs {
    pub(crate) fn timeouts(&self) -> Timeouts {
        Timeouts { join: self.wait, reconnect: self.timeout, patience: self.patience }
    }

    /// Those that are not at their defaults, as they would be typed again.
    pub(crate) fn flags(&self) -> Vec<String> {
        let Timeouts { join, reconnect, patience } = Timeouts::default();
        let changed = |flag, given, default| timed(flag, Some(given).filter(|&given| given != default));
        let timeout = changed("--timeout", self.timeout, reconnect);
        [timeout, changed("--wait", self.wait, join), changed("--patience", self.patience, patience)].concat()
    }
}

#[derive(Args)]
pub(crate) struct CheckpointArgs {
    /// Seconds between checkpoints, for which agents send their whole states. By default 1, or more where that would take over 5% of the time
    #[arg(long, env = "DISSENT_CHECKPOINT", value_name = "SECONDS", value_parser = seconds)]
    checkpoint: Option<Duration>,
}

impl CheckpointArgs {
    pub(crate) fn flags(&self) -> Vec<String> {
        timed("--checkpoint", self.checkpoint)
    }
}

/// How a run is carried out.
#[derive(Args)]
pub(crate) struct SettingsArgs {
    #[command(flatten)]
    pub(crate) function: FunctionArgs,
    #[command(flatten)]
    pub(crate) timeouts: TimeoutArgs,
    #[command(flatten)]
    pub(crate) checkpoints: CheckpointArgs,
}

impl SettingsArgs {
    pub(crate) fn without_timeouts(function: FunctionArgs, checkpoints: CheckpointArgs) -> Self {
        let Timeouts { join, reconnect, patience } = Timeouts::default();
        Self { function, timeouts: TimeoutArgs { timeout: reconnect, wait: join, patience }, checkpoints }
    }

    /// A command's run stops on a signal, and its children use this process's log format.
    pub(crate) fn settings(&self, registry: &Registry) -> Settings {
        let interpreter = Interpreter::current();
        Settings {
            function: self.function.server(),
            timeouts: self.timeouts.timeouts(),
            checkpoint: self.checkpoints.checkpoint,
            agent_program: interpreter.map(|host| host.program.clone()),
            agent_arguments: interpreter.map(|host| host.arguments.clone()).unwrap_or_default(),
            json_logs: console::logs_json(),
            registry: registry.clone(),
            late_stop: Some(signals::stop_on_signals),
            ..Settings::default()
        }
    }

    /// As they would be typed again.
    pub(crate) fn flags(&self) -> Vec<String> {
        [self.function.flags(), self.timeouts.flags(), self.checkpoints.flags()].concat()
    }
}

fn timed(flag: &str, time: Option<Duration>) -> Vec<String> {
    time.iter().flat_map(|time| [flag.to_owned(), time.as_secs_f64().to_string()]).collect()
}

/// Compose passes a variable that is not set as an empty one, so empty means absent.
pub(crate) fn given(path: &Option<PathBuf>) -> Option<&Path> {
    path.as_deref().filter(|path| !path.as_os_str().is_empty())
}

pub(crate) fn path_or_nothing(text: &str) -> Result<PathBuf, std::convert::Infallible> {
    Ok(text.into())
}

pub(crate) fn key_and_value(text: &str) -> Result<(String, String), &'static str> {
    let (key, value) = text.split_once('=').ok_or("write it as KEY=VALUE, such as graph.nodes=40")?;
    Ok((key.to_owned(), value.to_owned()))
}

pub(crate) fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.strip_suffix('s').unwrap_or(text).parse().ok().filter(|seconds| (0.0..=1e8).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("give a number of seconds, from 0 to 1e8")
}

fn patience(text: &str) -> Result<Duration, &'static str> {
    seconds(text).ok().filter(|&patience| patience >= Patience::LEAST).ok_or("give a number of seconds, from 1 to 1e8")
}

pub(crate) fn host_and_port(text: &str) -> Result<String, &'static str> {
    let address = text.strip_prefix("http://").unwrap_or(text);
    match address.rsplit_once(':') {
        Some((host, port)) if !host.is_empty() && !host.contains(['/', ' ']) && port.parse::<u16>().is_ok() => {
            Ok(address.to_owned())
        }
        _ => Err("write it as HOST:PORT, such as node1:7600 or [::1]:7600"),
    }
}

pub(crate) fn run_id(text: &str) -> Result<String, &'static str> {
    let is_valid = (1..=64).contains(&text.len())
        && text.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_.".contains(letter));
    is_valid.then(|| text.to_owned()).ok_or("use 1 to 64 letters, digits, dots, dashes and underscores")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_command_and_the_library_have_the_same_default_timeouts() {
        let [timeout, wait, patience] =
            [DEFAULT_TIMEOUT, DEFAULT_WAIT, DEFAULT_PATIENCE].map(|text| seconds(text).unwrap());
        let args = TimeoutArgs { timeout, wait, patience };
        assert_eq!(args.timeouts(), Timeouts::default());
    }

    #[test]
    fn only_a_changed_timeout_is_repeated_as_a_flag() {
        let args = TimeoutArgs {
            timeout: Duration::from_millis(1500),
            wait: Duration::from_secs(600),
            patience: Patience::DEFAULT,
        };
        assert_eq!(args.flags(), ["--timeout", "1.5"]);
    }

    #[test]
    fn seconds_may_have_a_unit_and_must_be_in_range() {
        assert_eq!(seconds("0.25s"), Ok(Duration::from_millis(250)));
        for text in ["-1", "1e9", "NaN", "1m", ""] {
            assert!(seconds(text).is_err(), "{text}");
        }
    }

    #[test]
    fn an_address_needs_a_host_and_a_port() {
        assert_eq!(host_and_port("http://node1:7600").as_deref(), Ok("node1:7600"));
        assert_eq!(host_and_port("[::1]:0").as_deref(), Ok("[::1]:0"));
        for text in ["node1", ":7600", "node1:65536", "https://node1:7600"] {
            assert!(host_and_port(text).is_err(), "{text}");
        }
    }
}
