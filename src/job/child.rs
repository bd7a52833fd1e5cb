//! Keeps a program that cannot serve as an agent from starting copies of itself.
//!
//! A copy that ignored its `agent` arguments would start the run again, and with it more copies. So the parent starts
//! none unless it has declared that it serves agents, and a process that was started as an agent starts no run.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::{Error, Result};

/// Set for every agent process that a run starts. Unlike an argument, it survives a wrapper script.
pub(super) const CHILD_VARIABLE: &str = "DISSENT_CHILD_AGENT";
const REMEDY: &str = "call `dissent::serve_if_agent()` at the top of `main`";

static SERVES_AGENTS: AtomicBool = AtomicBool::new(false);

/// Records that the current executable, if started with `agent` arguments, acts as an agent.
pub(crate) fn declare_serves_agents() {
    SERVES_AGENTS.store(true, Ordering::Relaxed);
}

/// Whether a run started this process as one of its agents.
pub(crate) fn is_child() -> bool {
    std::env::var_os(CHILD_VARIABLE).is_some()
}

pub(crate) fn refuse_in_child() -> Result {
    if is_child() {
        let cause = "this process was started as an agent, but began a run of its own";
        return Err(Error::Input(format!("{cause}; {REMEDY}")));
    }
    Ok(())
}

pub(super) fn check_serves_agents() -> Result {
    if !SERVES_AGENTS.load(Ordering::Relaxed) {
        return Err(Error::Input(format!(
            "agent processes are copies of this program, which does not serve as an agent; {REMEDY}, or name a \
             `dissent` binary with `Run::agent_program`"
        )));
    }
    Ok(())
}
