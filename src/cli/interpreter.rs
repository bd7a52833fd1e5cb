//! How this command is started again when an interpreter runs it, so that the executable alone will not do.

#![cfg_attr(not(feature = "host"), allow(unreachable_pub))]

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::OnceLock;

static CURRENT: OnceLock<Interpreter> = OnceLock::new();

/// An interpreter that acts as the `dissent` command.
pub struct Interpreter {
    /// Its executable.
    pub program: PathBuf,
    /// What comes between that and a subcommand.
    pub arguments: Vec<OsString>,
    /// The words before a subcommand, as the user would type them.
    pub typed: Vec<String>,
    /// The help on the flags that it takes for itself.
    pub help: String,
}

impl Interpreter {
    #[cfg(feature = "host")]
    pub(crate) fn declare(self) {
        CURRENT.get_or_init(|| self);
    }

    pub(crate) fn current() -> Option<&'static Self> {
        CURRENT.get()
    }
}
