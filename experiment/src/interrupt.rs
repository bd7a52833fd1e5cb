//! Lets a host cut the solver short.

use std::fmt;
use std::sync::Arc;

/// Tells whether the user no longer wants the result.
#[derive(Clone, Default)]
pub(super) struct Interrupt(pub(super) Option<Arc<dyn Fn() -> bool + Send + Sync>>);

impl Interrupt {
    pub(super) fn is_raised(&self) -> bool {
        self.0.as_ref().is_some_and(|is_raised| is_raised())
    }
}

impl fmt::Debug for Interrupt {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_tuple("Interrupt").field(&self.is_raised()).finish()
    }
}
