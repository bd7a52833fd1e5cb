//! Lets a container run as the owner of its files, whoever that is inside it.
//!
//! No id that is written in a Compose file suits every daemon: under rootless Docker the user's files belong to root,
//! and otherwise to the user's own id. So the container starts as root, and looks.

use std::path::PathBuf;

use crate::error::{Error, Result};

const VARIABLE: &str = "DISSENT_RUN_AS_OWNER_OF";

/// It changes only the calling thread and those that it starts, so it must come before any other thread.
pub(super) fn become_owner_if_asked() -> Result {
    let Some(path) = std::env::var_os(VARIABLE).filter(|path| !path.is_empty()).map(PathBuf::from) else {
        return Ok(());
    };
    let refusal =
        |error| Error::at(&path, format!("cannot run as its owner: {error}; correct {VARIABLE}, or unset it"));
    become_owner(&path).map_err(refusal)
}

#[cfg(target_os = "linux")]
fn become_owner(path: &std::path::Path) -> std::io::Result<()> {
    use std::os::unix::fs::MetadataExt;

    use rustix::thread::{Gid, Uid, set_thread_gid, set_thread_groups, set_thread_uid};

    let file = path.metadata()?;
    if rustix::process::geteuid().is_root() && file.uid() != 0 {
        set_thread_groups(&[])?;
        set_thread_gid(Gid::from_raw(file.gid()))?;
        set_thread_uid(Uid::from_raw(file.uid()))?;
    }
    Ok(())
}

#[cfg(not(target_os = "linux"))]
fn become_owner(_: &std::path::Path) -> std::io::Result<()> {
    Err(std::io::ErrorKind::Unsupported.into())
}
