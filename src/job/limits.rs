//! How many agents this machine can serve.

use crate::error::{Error, Result};

/// Far more than one machine runs usefully, and few enough that a mistyped number does not freeze it.
const MAX_CHILDREN: usize = 4096;
/// Its socket and its pipe.
const FILES_PER_CHILD: u64 = 2;
/// Its socket.
const FILES_PER_REMOTE_AGENT: u64 = 1;
const SPARE_FILES: u64 = 32;

/// Raises the limit on open files as far as it goes, and returns it. Children inherit it.
pub(crate) fn raise_open_file_limit() -> u64 {
    rlimit::increase_nofile_limit(u64::MAX).unwrap_or(u64::MAX)
}

pub(super) fn check_children(agents: usize) -> Result {
    if agents > MAX_CHILDREN {
        let remedy = "use `dissent simulate`, or `dissent coordinator` with agents on several hosts";
        return Err(Error::Input(format!("{agents} processes are above the limit of {MAX_CHILDREN}; {remedy}")));
    }
    check_open_files(agents, FILES_PER_CHILD, raise_open_file_limit())
}

pub(super) fn check_remote_agents(agents: usize) -> Result {
    check_open_files(agents, FILES_PER_REMOTE_AGENT, raise_open_file_limit())
}

fn check_open_files(agents: usize, files_per_agent: u64, allowed: u64) -> Result {
    let needed = files_per_agent * agents as u64 + SPARE_FILES;
    if needed > allowed {
        let remedy = "raise the hard limit (ulimit -Hn), or use `dissent simulate`";
        return Err(Error::Input(format!(
            "{agents} agents need {needed} open files, but the limit is {allowed}; {remedy}"
        )));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn children_need_two_files_each_and_32_to_spare() {
        assert_eq!(check_open_files(100, FILES_PER_CHILD, 232), Ok(()));
        let message = check_open_files(100, FILES_PER_CHILD, 231).unwrap_err().to_string();
        assert!(message.starts_with("100 agents need 232 open files, but the limit is 231"), "{message}");
    }
}
