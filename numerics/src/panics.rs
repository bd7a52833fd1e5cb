//! A user's code may panic, or give up. That fails the run with a message, in both engines alike.

use std::any::Any;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// A call that the code's own declaration does not allow, or its own reason to stop. The text begins with a verb, such
/// as "sent".
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Mistake(String);

impl Mistake {
    #[cold]
    pub fn undeclared<'a>(name: &str, declarer: &str, declared: impl Iterator<Item = &'a String>) -> ! {
        let declared: Vec<_> = declared.map(|name| format!("`{name}`")).collect();
        let others = if declared.is_empty() { String::new() } else { format!(" (it has {})", declared.join(", ")) };
        Self::raise(format_args!("asked for `{name}`, which {declarer} has not declared{others}"))
    }

    /// Leaves the user's code as a panic would, but prints nothing. The driver catches it, and fails the run.
    #[cold]
    pub fn raise(what: fmt::Arguments) -> ! {
        resume_unwind(Box::new(Self(what.to_string())))
    }
}

/// Fails the run from within an algorithm or a function. `what` completes a sentence that begins with "it". Any lines
/// after its first are details, such as a traceback.
pub fn fail(what: &str) -> ! {
    Mistake::raise(format_args!("{what}"))
}

/// Gives the result of `call`, or else what it did wrong, in words that follow "it".
pub fn catch_failure<T>(call: impl FnOnce() -> T) -> Result<T, Mistake> {
    catch_unwind(AssertUnwindSafe(call)).map_err(|payload| Mistake(describe(&*payload)))
}

/// What the code did, in words that follow "it".
pub fn describe(payload: &(dyn Any + Send)) -> String {
    if let Some(Mistake(what)) = payload.downcast_ref() {
        return what.clone();
    }
    let formatted = payload.downcast_ref::<String>().map(String::as_str);
    format!("panicked: {}", formatted.or_else(|| payload.downcast_ref::<&str>().copied()).unwrap_or("no message"))
}
