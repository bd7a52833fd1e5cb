//! Starts one child process an agent, and leaves none behind.
//!
//! Each child holds a pipe from this process, and exits when it closes. That works even after SIGKILL.

use std::io;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use dissent_coordinator::StopSignal;
use dissent_model::{Graph, RunError, Width};
use dissent_proto::FunctionServer;

use super::venue::Hall;
use crate::console;
use crate::error::{Error, Result};

/// Its socket and its pipe.
pub(super) const FILES_FOR_A_CHILD: u64 = 2;
const SPARE_FILES: u64 = 32;
/// Far more than one machine runs usefully, and few enough that a slip of the finger does not freeze it.
const MOST_CHILDREN: usize = 4096;
const LOOK_INTERVAL: Duration = Duration::from_millis(50);
const EXIT_PATIENCE: Duration = Duration::from_secs(1);

/// Raises the limit on open files as far as it goes. Children inherit it.
pub(crate) fn open_file_limit() -> u64 {
    rlimit::increase_nofile_limit(u64::MAX).unwrap_or(u64::MAX)
}

/// Dropping it kills the children.
pub(super) struct Launcher {
    /// Tells the watcher how long the children have to exit by themselves.
    stop: mpsc::Sender<Duration>,
    watcher: Option<JoinHandle<()>>,
}

impl Launcher {
    pub(super) fn check_limits(graph: &Graph, files_for_an_agent: u64) -> Result {
        let agents = graph.nodes();
        if files_for_an_agent == FILES_FOR_A_CHILD && agents > MOST_CHILDREN {
            let remedy = "use `dissent simulate`, or `dissent coordinator` with agents on several hosts";
            return Err(Error::Input(format!("{agents} processes are above the limit of {MOST_CHILDREN}; {remedy}")));
        }
        let (needed, allowed) = (files_for_an_agent * agents as u64 + SPARE_FILES, open_file_limit());
        if needed > allowed {
            let remedy = "raise the hard limit (ulimit -Hn), or use `dissent simulate`";
            return Err(Error::Input(format!(
                "{agents} agents need {needed} open files, but the limit is {allowed}; {remedy}"
            )));
        }
        Ok(())
    }

    /// A child that cannot start, or that exits early, raises the alarm.
    pub(super) fn start(
        agents: usize,
        hall: &Hall,
        data: Option<&Path>,
        function: Option<&FunctionServer>,
        alarm: &StopSignal,
    ) -> Self {
        let mut children = Vec::new();
        for agent in (0..agents).take_while(|_| alarm.check().is_ok()) {
            match spawn(agent, hall, data, function) {
                Ok(child) => children.push(child),
                Err(error) => {
                    alarm.raise(RunError::Failed(format!("cannot start agent {agent}: {error}; see ulimit -u")))
                }
            }
        }
        let ((stop, stopped), alarm) = (mpsc::channel(), alarm.clone());
        Self { stop, watcher: Some(std::thread::spawn(move || watch(children, &stopped, &alarm))) }
    }

    /// Lets the children exit by themselves, which `dismiss` tells them to do.
    pub(super) fn finish(self, dismiss: impl FnOnce()) {
        let _ = self.stop.send(EXIT_PATIENCE);
        dismiss();
    }
}

impl Drop for Launcher {
    fn drop(&mut self) {
        let _ = self.stop.send(Duration::ZERO);
        let _ = self.watcher.take().map(JoinHandle::join);
    }
}

fn spawn(agent: usize, hall: &Hall, data: Option<&Path>, function: Option<&FunctionServer>) -> io::Result<Child> {
    let mut command = Command::new(std::env::current_exe()?);
    command.args(["agent", "--id", &agent.to_string(), "--child"]);
    command.args(["--coordinator", &hall.address.to_string(), "--run-id", &hall.run_id]);
    if let Some(path) = data {
        command.arg("--data").arg(path);
    }
    if let Some(FunctionServer { address, may_be_remote }) = function {
        command.args(["--function", address]).args(may_be_remote.then_some("--insecure-function"));
    }
    command.args(["--simd", &format!("{:?}", Width::current()).to_lowercase()]);
    if console::logs_json() {
        command.args(["--log-format", "json"]);
    }
    // Variables that are meant for agents on other hosts must not reach these.
    for (name, _) in std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("DISSENT_")) {
        command.env_remove(name);
    }
    if std::env::var_os("RUST_LOG").is_none() {
        command.env("RUST_LOG", "error");
    }
    // In a group of its own, a child does not get the terminal's Ctrl-C, which is for the coordinator.
    command.stdin(Stdio::piped()).stdout(Stdio::null()).process_group(0).spawn()
}

fn watch(mut children: Vec<Child>, stopped: &mpsc::Receiver<Duration>, alarm: &StopSignal) {
    let patience = loop {
        let exit = children.iter_mut().enumerate().find_map(|(agent, child)| Some((agent, child.try_wait().ok()??)));
        // Asking again after the look tells a death from an exit that was ordered in between.
        match (stopped.recv_timeout(if exit.is_some() { Duration::ZERO } else { LOOK_INTERVAL }), exit) {
            (Ok(patience), _) => break patience,
            (Err(RecvTimeoutError::Disconnected), _) => break Duration::ZERO,
            (_, Some((agent, status))) => {
                alarm.raise(RunError::Failed(format!("agent {agent} died ({status})")));
                break stopped.recv().unwrap_or_default();
            }
            _ => {}
        }
    };
    let deadline = Instant::now() + patience;
    for child in &mut children {
        while Instant::now() < deadline && matches!(child.try_wait(), Ok(None)) {
            std::thread::sleep(Duration::from_millis(1));
        }
        let _ = child.kill();
    }
    children.iter_mut().for_each(|child| _ = child.wait());
}
