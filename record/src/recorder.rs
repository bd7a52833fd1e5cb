//! Keeps a run folder current, and resumable whenever the process dies.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use dissent_analysis::Metrics;
use dissent_protocol::state::AVERAGE;
use dissent_protocol::{Chain, Plan, RunError, Totals, Traffic, Window};

use crate::cadence::Cadence;
use crate::checkpoint::verified_logs;
use crate::log::{ByLog, Extent, Log};
use crate::ownership::Ownership;
use crate::results::Lines;
use crate::summary::digest;
use crate::table::has_header;
use crate::{About, Checkpoint, Folder, Placement, Progress, Result, Summary, files, links, results};

const SUMMARY_INTERVAL: Duration = Duration::from_millis(200);
const TOTALS_INTERVAL: Duration = Duration::from_secs(1);
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(1);

pub struct Subject {
    pub about: About,
    pub plan: Arc<Plan>,
    /// The experiment as TOML, with every default filled in.
    pub experiment: String,
    /// A hash of the graph and the data, which checkpoints store to detect changed inputs.
    pub fingerprint: String,
}

/// Writes a run's logs, checkpoints and summary as the run goes on.
///
/// Call [`open`](Self::open), then [`log`](Self::log) for each window, then [`close`](Self::close).
pub struct Recorder {
    folder: Folder,
    subject: Subject,
    lines: Lines,
    metrics: Log,
    timing: Log,
    /// Whether that has columns for the measured bytes.
    logs_bytes: bool,
    messages: Option<Log>,
    /// Up to the last tick that was logged.
    chain: Option<Chain>,
    /// The names that a user's files have taken.
    taken: Vec<&'static str>,
    /// Whether the logs agree with the last progress that was recorded.
    logs_match_progress: bool,
    ahead: Option<Ahead>,
    kept: Option<KeptResult>,
    summaries: Cadence,
    totals: Cadence,
    checkpoints: Cadence,
}

/// The result of a run that is being extended. It stays in the folder until the extension has one of its own.
struct KeptResult {
    tick: u64,
    digest: Option<String>,
}

/// How far the logs have gone past the last whole progress.
struct Ahead {
    totals: Totals,
    /// The last row since then, if there has been one.
    row: Option<Metrics>,
}

impl Recorder {
    /// Drops whatever was logged after `checkpoint`, or everything if there is none. Logs that have changed
    /// since are refused, and then nothing is written.
    pub fn open(folder: Folder, subject: Subject, checkpoint: Option<&Checkpoint>) -> Result<Self> {
        let logs = verified_logs(folder.path(), checkpoint)?;
        let progress = checkpoint.map(|checkpoint| &checkpoint.progress);

        let result =
            |summary: Summary| Some(KeptResult { tick: summary.result_tick(folder.path())?, digest: summary.digest });
        let kept = Summary::read_if_any(folder.path())?
            .and_then(result)
            .filter(|kept| kept.tick < subject.about.planned_ticks);

        subject.write_summary(&folder, None, progress, None, kept.as_ref())?;
        for name in [files::ESTIMATES, files::AVERAGES, files::HELD_OUT].into_iter().filter(|_| kept.is_none()) {
            folder.remove(name)?;
        }
        if let Some(checkpoint) = checkpoint {
            checkpoint.prepare_logs(&folder)?;
        }
        let last_logged = logs.metrics.last_tick;
        let lines = Lines::new(subject.plan.clone());
        let is_measured = subject.about.engine != Placement::Simulate;
        let timing_header = if is_measured { results::MEASURED_TIMING_HEADER } else { results::TIMING_HEADER };
        let ownership = Ownership::of(folder.path());
        let is_taken = |name: &&str| folder.path().join(name).symlink_metadata().is_ok() && !ownership.is_ours(name);
        let chain = checkpoint.map_or(Some(Chain::default()), |checkpoint| checkpoint.chain.clone());
        let mut recorder = Self {
            taken: files::YIELDING.into_iter().filter(is_taken).collect(),
            chain: chain.filter(|_| subject.plan.rules.logs_waits()),
            metrics: logs.metrics.open(&folder, &lines.columns.join(","))?,
            timing: logs.timing.open(&folder, timing_header)?,
            logs_bytes: has_header(&folder.path().join(files::TIMING), results::MEASURED_TIMING_HEADER),
            messages: lines.messages_header().map(|header| logs.messages.open(&folder, header)).transpose()?,
            lines,
            folder,
            subject,
            logs_match_progress: true,
            ahead: None,
            kept,
            summaries: Cadence::fixed(SUMMARY_INTERVAL).due_at_once(),
            totals: Cadence::about(TOTALS_INTERVAL),
            checkpoints: Cadence::about(CHECKPOINT_INTERVAL),
        };
        let lacks_row = |it: &&Progress| recorder.lines.is_logged(&it.metrics) && last_logged != Some(it.state.tick);
        if let Some(progress) = progress.filter(lacks_row) {
            recorder.log_row_of(progress)?;
        }
        Ok(recorder)
    }

    /// Sets the time between checkpoints. By default it is a second, or more if they would take over 5% of the time.
    pub fn checkpoint_every(&mut self, interval: Duration) {
        self.checkpoints = Cadence::fixed(interval);
    }

    /// Whether the next whole progress will be written to a checkpoint.
    pub fn is_checkpoint_due(&self) -> bool {
        self.checkpoints.is_due()
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// The files that it would write, if a user's did not have their names.
    pub fn forgone_files(&self) -> impl Iterator<Item = &str> {
        let is_due = |name: &&str| match *name {
            files::LINKS | files::AGENT_TIME => self.chain.is_some(),
            _ => self.subject.about.engine != Placement::Simulate,
        };
        self.taken.iter().copied().filter(is_due)
    }

    /// Logs a window, after which `progress` has the seconds and the traffic. [`catch_up`](Self::catch_up) or
    /// [`write_if_due`](Self::write_if_due) must follow.
    pub fn log(&mut self, rows: &[Metrics], window: Window, progress: &Progress) -> Result {
        self.logs_match_progress = false;
        let logged = rows.iter().filter(|row| self.lines.is_logged(row));
        self.log_rows(&self.lines.metrics(logged), window.totals.tick, progress)?;
        if let Some(log) = &mut self.messages {
            log.append(&self.lines.messages(&window.messages))?;
        }
        self.chain.iter_mut().for_each(|chain| chain.extend(&self.subject.plan, &window.waits));
        let row = rows.last().cloned().or(self.ahead.take().and_then(|ahead| ahead.row));
        self.ahead = Some(Ahead { totals: window.totals, row });
        Ok(())
    }

    /// Takes the whole progress of the last tick that was logged. Fetching it `began` then, which counts as part of
    /// the cost of a checkpoint.
    pub fn catch_up(&mut self, progress: &Progress, began: Instant) -> Result {
        self.logs_match_progress = false;
        self.ahead = None;
        if self.checkpoints.is_due() {
            self.checkpoint(progress, false)?;
            self.checkpoints.done(began);
        }
        self.write_if_due(progress)
    }

    /// `progress` is the last whole one, but for its seconds and its traffic.
    pub fn write_if_due(&mut self, progress: &Progress) -> Result {
        if self.totals.is_due() {
            self.write_totals(progress)?;
        }
        if self.summaries.is_due() {
            self.subject.write_summary(&self.folder, None, Some(progress), self.ahead.as_ref(), self.kept.as_ref())?;
            self.summaries.done(Instant::now());
        }
        self.logs_match_progress = true;
        Ok(())
    }

    /// Writes the last of the files. If one cannot be written, the summary says that the run failed.
    pub fn close(mut self, mut ending: Result<(), RunError>, progress: Option<&Progress>) -> Result<Summary> {
        if let Some(progress) = progress.filter(|_| self.logs_match_progress)
            && let Err(error) = self.write_results(progress, &ending)
        {
            ending = Err(RunError::Failed(error.to_string()));
        }
        self.folder.release_reserve();
        self.subject.write_summary(&self.folder, Some(&ending), progress, self.ahead.as_ref(), self.kept.as_ref())
    }

    fn write_results(&mut self, progress: &Progress, ending: &Result<(), RunError>) -> Result {
        // The last checkpoint then stands, and the estimates of the last tick are not known.
        if self.ahead.is_some() {
            return self.write_totals(progress);
        }
        self.checkpoint(progress, ending.is_ok())?;
        let has_result = matches!(ending, Ok(()) | Err(RunError::Interrupted | RunError::GaveUp(_)));
        let has_last_row = has_result || matches!(ending, Err(RunError::Diverged(_)));

        // This row comes after the checkpoint, because an interrupted run must end as if it had never had it.
        if has_last_row
            && !self.lines.is_logged(&progress.metrics)
            && progress.metrics.is_finite()
            && progress.scored_tick.is_none()
        {
            self.log_row_of(progress)?;
        }
        if !has_result || (self.kept.is_some() && ending == &Err(RunError::Interrupted)) {
            return Ok(());
        }
        let dimension = self.subject.plan.rules.dimension;
        let averages = self.subject.plan.rules.in_user_units(progress.state.get(AVERAGE));
        for (name, matrix) in [(files::ESTIMATES, &progress.mixed), (files::AVERAGES, &averages)] {
            if !matrix.is_empty() {
                self.folder.replace(name, |file| results::estimates(file, 0, matrix, dimension))?;
            }
        }
        if !progress.held_out.is_empty() {
            self.folder.replace(files::HELD_OUT, |file| results::held_out(&progress.held_out).write_csv(file))?;
        }
        self.kept = None;
        Ok(())
    }

    fn log_row_of(&mut self, progress: &Progress) -> Result {
        self.log_rows(&self.lines.metrics([&progress.metrics]), progress.state.tick, progress)
    }

    /// The clock is read once for all of them, at this tick.
    fn log_rows(&mut self, lines: &[u8], tick: u64, progress: &Progress) -> Result {
        if lines.is_empty() {
            return Ok(());
        }
        self.metrics.append(lines)?;
        let bytes = match progress.traffic.as_ref().map(Traffic::totals) {
            _ if !self.logs_bytes => String::new(),
            Some([peers, coordinator]) => format!(",{peers},{coordinator}"),
            None => ",,".to_owned(),
        };
        self.timing.append(format!("{tick},{:?}{bytes}\n", progress.seconds).as_bytes())
    }

    fn checkpoint(&mut self, progress: &Progress, is_finished: bool) -> Result {
        let Subject { experiment, fingerprint, plan, .. } = &self.subject;
        let messages = self.messages.as_ref().map_or(Ok(Extent::default()), Log::sync)?;
        let logs = ByLog { metrics: self.metrics.sync()?, timing: self.timing.sync()?, messages };
        let mut checkpoint = Checkpoint::new(experiment.clone(), fingerprint.clone(), logs, progress, is_finished);
        (checkpoint.rescaling, checkpoint.chain) = (plan.rules.rescaling.clone(), self.chain.clone());
        checkpoint.write(&self.folder)?;
        self.write_totals(progress)
    }

    fn write_totals(&mut self, progress: &Progress) -> Result {
        let began = Instant::now();
        let plan = &self.subject.plan;
        let totals = match &self.ahead {
            Some(ahead) => &ahead.totals,
            None => &Totals::of(&progress.state),
        };
        self.folder.replace(files::BITS, |file| results::bits(file, plan, totals))?;
        let is_free = |name| !self.taken.contains(&name);
        if let Some((chain, network)) = self.chain.as_ref().zip(plan.rules.network.as_ref())
            && is_free(files::LINKS)
            && is_free(files::AGENT_TIME)
        {
            let time = chain.critical_time(plan);
            self.folder.replace(files::LINKS, |file| links::write_arcs(file, (&plan.graph, network), totals, &time))?;
            self.folder.replace(files::AGENT_TIME, |file| links::write_agents(file, (&plan.graph, network), &time))?;
        }
        match &progress.traffic {
            Some(traffic) => self.folder.replace(files::TRAFFIC, |file| results::traffic(file, traffic))?,
            None => self.folder.remove(files::TRAFFIC)?,
        }
        match progress.traffic.as_ref().filter(|traffic| traffic.is_known_by_neighbour()) {
            _ if !is_free(files::LINK_TRAFFIC) => {}
            Some(traffic) => self.folder.replace(files::LINK_TRAFFIC, |file| results::link_traffic(file, traffic))?,
            None => self.folder.remove(files::LINK_TRAFFIC)?,
        }
        self.totals.done(began);
        Ok(())
    }
}

impl Subject {
    fn write_summary(
        &self,
        folder: &Folder,
        ending: Option<&Result<(), RunError>>,
        progress: Option<&Progress>,
        ahead: Option<&Ahead>,
        kept: Option<&KeptResult>,
    ) -> Result<Summary> {
        let metrics = ahead.and_then(|ahead| ahead.row.as_ref()).or(progress.map(|progress| &progress.metrics));
        let mut summary = Summary::new(&self.about, ending, progress, metrics);
        let is_of_progress = ahead.is_none_or(|ahead| ahead.row.is_none());
        let measured_tick = progress.filter(|_| is_of_progress).and_then(|it| it.scored_tick).unwrap_or(summary.ticks);
        match ahead {
            Some(Ahead { totals, .. }) => {
                summary.ticks = totals.tick;
                summary.bits = totals.bits();
                summary.oracle_bits = totals.oracle_bits;
            }
            None => summary.digest = progress.map(|progress| digest(&progress.mixed)),
        }
        if let Some(KeptResult { tick, digest }) = kept {
            (summary.estimates_tick, summary.digest) = (Some(*tick), digest.clone());
        }
        summary.measured_tick = Some(measured_tick).filter(|&tick| tick != summary.ticks);
        folder.replace_json(files::SUMMARY, &summary)?;
        Ok(summary)
    }
}
