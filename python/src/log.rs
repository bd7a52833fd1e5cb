//! What the engine logs during one piece of work, kept apart from the work of other threads.

use std::sync::{Arc, Mutex, PoisonError};

use pyo3::prelude::*;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::format::{DefaultFields, FormatFields, Writer};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

#[pyclass(frozen)]
#[derive(Clone, Default)]
pub(crate) struct Log(Arc<Mutex<Vec<(bool, String)>>>);

#[pymethods]
impl Log {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    /// For each event since the last call: whether it is a warning, and its text.
    fn take(&self) -> Vec<(bool, String)> {
        std::mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Log {
    pub(crate) fn during<T>(&self, work: impl FnOnce() -> T) -> T {
        let levels = [("dissent", Level::INFO), ("h2", Level::ERROR), ("rustls", Level::ERROR)];
        let wanted = Targets::new().with_default(Level::WARN).with_targets(levels);
        tracing::subscriber::with_default(tracing_subscriber::registry().with(self.clone()).with(wanted), work)
    }
}

impl<S: Subscriber> Layer<S> for Log {
    fn on_event(&self, event: &Event, _: Context<S>) {
        let mut text = String::new();
        let _ = DefaultFields::new().format_fields(Writer::new(&mut text), event);
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push((*event.metadata().level() != Level::INFO, text));
    }
}
