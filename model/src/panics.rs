//! A user's code may panic. That fails the run with a message, in both engines alike.

use std::any::Any;

/// What a caught panic said.
pub(crate) fn message(payload: &(dyn Any + Send)) -> &str {
    let formatted = payload.downcast_ref::<String>().map(String::as_str);
    formatted.or_else(|| payload.downcast_ref::<&str>().copied()).unwrap_or("no message")
}
