//! Starts one child process per agent, and leaves none behind.
//!
//! Each child holds a pipe from this process. It reads the run's secret from there, where no other user can see it, and
//! exits when the pipe closes. That works even after SIGKILL.

use std::io::{self, Write};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use dissent_coordinator::StopSignal;
use dissent_numerics::Width;
use dissent_numerics::graph::Site;
use dissent_proto::FunctionServer;
use dissent_protocol::RunError;

use super::agents::Server;
use super::background::Background;
use super::child::CHILD_VARIABLE;
use super::settings::Settings;

const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// A poll asks after every child, so many children are polled less often.
const POLL_PER_CHILD: Duration = Duration::from_micros(500);
const EXIT_TIMEOUT: Duration = Duration::from_secs(1);

/// Dropping it kills the children. Their watcher can be told how long they have to exit by themselves.
pub(super) struct Launcher(Background<Duration>);

impl Launcher {
    /// A child that cannot start, or that exits early, raises `stop`.
    pub(super) fn start(agents: usize, server: &Server, files: &Files, settings: &Settings, stop: StopSignal) -> Self {
        let mut children = Vec::new();
        for agent in (0..agents).take_while(|_| stop.check().is_ok()) {
            match spawn(agent, server, files, settings) {
                Ok(child) => children.push(child),
                Err(error) => {
                    let remedy = match &settings.agent_program {
                        Some(program) => format!("check that {} can be run", program.display()),
                        None => "see ulimit -u".to_owned(),
                    };
                    stop.raise(RunError::Failed(format!(
                        "cannot start {}: {error}; {remedy}",
                        Site::among(&server.names, agent)
                    )));
                }
            }
        }
        let names = server.names.clone();
        Self(Background::start(move |shutdown| watch(children, &names, &shutdown, &stop)))
    }

    /// Lets the children exit by themselves, which `dismiss` tells them to do.
    pub(super) fn finish(self, dismiss: impl FnOnce()) {
        self.0.tell(EXIT_TIMEOUT);
        dismiss();
    }
}

/// Each flag that names a file, with its path.
type Files<'a> = [(&'static str, &'a Path)];

fn spawn(agent: usize, server: &Server, files: &Files, settings: &Settings) -> io::Result<Child> {
    let program = settings.agent_program.clone().map_or_else(std::env::current_exe, Ok)?;
    let mut command = Command::new(program);
    // Variables that are meant for agents on other hosts must not reach these.
    for (name, _) in std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("DISSENT_")) {
        command.env_remove(name);
    }
    command.args(&settings.agent_arguments);
    command.args(["agent", "--id", &agent.to_string(), "--child", "--coordinator", &server.address.to_string()]);
    for (flag, path) in files {
        command.arg(flag).arg(path);
    }
    if let Some(FunctionServer { address, may_be_remote }) = &settings.function {
        command.args(["--function", address]).args(may_be_remote.then_some("--insecure-function"));
        command.env("DISSENT_FUNCTION_TIMEOUT", FunctionServer::timeout().as_secs_f64().to_string());
    }
    command.args(["--simd", &format!("{:?}", Width::current()).to_lowercase()]);
    if settings.json_logs {
        command.args(["--log-format", "json"]);
    }
    command.env(CHILD_VARIABLE, "1");
    if std::env::var_os("RUST_LOG").is_none() {
        command.env("RUST_LOG", "error");
    }
    // In a group of its own, a child does not get the terminal's Ctrl-C, which is for the coordinator.
    let child = command.stdin(Stdio::piped()).stdout(Stdio::null()).process_group(0).spawn()?;
    // A child that has died already is reported as that.
    let _ = child.stdin.as_ref().zip(server.secret.as_ref()).map(|(mut pipe, secret)| writeln!(pipe, "{secret}"));
    Ok(child)
}

fn watch(mut children: Vec<Child>, names: &[String], shutdown: &mpsc::Receiver<Duration>, stop: &StopSignal) {
    let interval = POLL_INTERVAL.max(POLL_PER_CHILD * children.len() as u32);
    let timeout = loop {
        let exit = children.iter_mut().enumerate().find_map(|(agent, child)| Some((agent, child.try_wait().ok()??)));
        // Checking for a shutdown after the poll keeps an exit that was asked for from being reported as a death.
        match (shutdown.recv_timeout(if exit.is_some() { Duration::ZERO } else { interval }), exit) {
            (Ok(timeout), _) => break timeout,
            (Err(RecvTimeoutError::Disconnected), _) => break Duration::ZERO,
            (_, Some((agent, status))) => {
                stop.raise(RunError::Failed(format!("{} died ({status})", Site::among(names, agent))));
                break shutdown.recv().unwrap_or_default();
            }
            _ => {}
        }
    };
    let deadline = Instant::now() + timeout;
    for child in &mut children {
        while Instant::now() < deadline && matches!(child.try_wait(), Ok(None)) {
            std::thread::sleep(Duration::from_millis(1));
        }
        let _ = child.kill();
    }
    for child in &mut children {
        let _ = child.wait();
    }
}
