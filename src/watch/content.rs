//! What the server says of the folder. It reads files, so it must not run on the thread of the sockets.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use dissent_protocol::Registry;
use dissent_record::RecordError;
use dissent_record::live::{self, Watched};

use crate::job;

const REPORT_INTERVAL: Duration = Duration::from_millis(500);
/// A report is kept this many times as long as it took to draw, so that watching takes little from the run.
const REPORT_SHARE: u32 = 10;

pub(super) struct Content {
    registry: Registry,
    folder: PathBuf,
    report: Mutex<Option<Report>>,
}

struct Report {
    of: PathBuf,
    html: String,
    kept_until: Instant,
}

impl Content {
    pub(super) fn new(folder: PathBuf, registry: Registry) -> Self {
        Self { registry, folder, report: Mutex::default() }
    }

    pub(super) fn find(&self) -> Result<Option<Watched>, RecordError> {
        Watched::find(&self.folder)
    }

    pub(super) fn page(&self) -> String {
        live::page(&self.folder, &self.status(), &self.report())
    }

    pub(super) fn status(&self) -> String {
        let folder = self.folder.display();
        let waiting =
            format!("{folder} holds no run yet. One that begins in it, or in a folder just below it, will show here.");
        let status = self.find().and_then(|watched| watched.map_or(Ok(Watched::notice(&waiting)), |it| it.status()));
        status.unwrap_or_else(|error| Watched::notice(&error.to_string()))
    }

    pub(super) fn report(&self) -> String {
        let Ok(Some(watched)) = self.find() else { return String::new() };
        let mut kept = self.report.lock().unwrap_or_else(PoisonError::into_inner);
        let began = Instant::now();
        kept.take_if(|report| report.of != watched.path() || report.kept_until <= began);
        let draw = || {
            let html = live::report(&watched, &job::stored_plans(&self.registry))
                .unwrap_or_else(|error| Watched::notice(&error.to_string()));
            let kept_until = Instant::now() + REPORT_INTERVAL.max(began.elapsed() * REPORT_SHARE);
            Report { of: watched.path().to_owned(), html, kept_until }
        };
        kept.get_or_insert_with(draw).html.clone()
    }

    /// It is empty until there is a run.
    pub(super) fn prometheus(&self) -> Result<String, RecordError> {
        self.find()?.map_or(Ok(String::new()), |watched| watched.prometheus())
    }
}
