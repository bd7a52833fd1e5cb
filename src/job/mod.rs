//! One run from its experiment to its folder, wherever its agents are.

mod description;
mod driver;
mod interval;
mod launcher;
mod pace;
mod replay;
mod signals;
mod venue;
mod verify;
mod view;

use std::path::PathBuf;
use std::time::Duration;

pub(crate) use description::{MovedData, store, stored_draft};
use dissent_coordinator::StopSignal;
use dissent_input::Experiment;
use dissent_model::{Metrics, Simulator};
use dissent_record::{About, Checkpoint, Contents, Folder, Placement, Recorder, Subject, Summary};
use driver::Driver;
use launcher::Launcher;
pub(crate) use launcher::open_file_limit;
pub(crate) use signals::alarm_on_signals;
pub(crate) use venue::{Invitation, Venue};
pub(crate) use verify::{changed_input, checkpoint_for};

use crate::args::{FunctionArgs, OutArgs};
use crate::error::Result;
use crate::hint::Hint;

/// How long an agent that is away at the very end has to come and hear that the run is over.
const LINGER: Duration = Duration::from_secs(5);

pub(crate) struct Job {
    pub(crate) experiment: Experiment,
    pub(crate) venue: Venue,
    pub(crate) folder: Folder,
    pub(crate) checkpoint: Option<Checkpoint>,
}

impl Job {
    pub(crate) fn new(experiment: Experiment, venue: Venue, out: &OutArgs) -> Result<Self> {
        let inputs = description::inputs_at_risk(&experiment, out.path())?;
        let folder = out.folder(Contents::Run, experiment.plan.rules.scheme.name(), &inputs)?;
        Ok(Self { experiment, venue, folder, checkpoint: None })
    }

    /// Runs in the foreground: with a progress bar, open to Ctrl-C, and with a summary at the end.
    /// `function` is what this process was told of an external function.
    pub(crate) fn show(self, function: Option<&FunctionArgs>) -> Result {
        let mut resume = Hint::on("resume", self.folder.path()).with(function.iter().flat_map(|args| args.flags()));
        if let Venue::Processes(hall, _) | Venue::Remote(hall) = &self.venue {
            resume = resume.with(&hall.flags);
        }
        let mut view = view::View::new(self.experiment.ticks);
        let (path, summary) = self.execute(&alarm_on_signals()?, &mut |metrics| view.update(metrics))?;
        drop(view);
        view::conclude(&path, &summary, &resume)
    }

    /// A run that fails or is interrupted still gives its summary.
    pub(crate) fn execute(self, alarm: &StopSignal, watch: &mut dyn FnMut(&Metrics)) -> Result<(PathBuf, Summary)> {
        let Self { experiment, venue, folder, checkpoint } = self;
        store(&experiment, &folder)?;
        let recorder = Recorder::open(folder, subject(&experiment, &venue)?, checkpoint.as_ref())?;
        let path = recorder.path().to_owned();
        let is_done = checkpoint
            .as_ref()
            .is_some_and(|checkpoint| checkpoint.is_finished() && checkpoint.progress.state.tick == experiment.ticks);
        let driver = Driver {
            experiment: &experiment,
            recorder,
            progress: checkpoint.map(|checkpoint| checkpoint.progress),
            is_done,
            alarm,
            watch,
        };
        let (hall, launcher) = match venue {
            Venue::Simulator(objective) => {
                return Ok((path, driver.drive(&mut Simulator::new(experiment.plan.clone(), objective))?));
            }
            Venue::Processes(hall, function) => {
                let agents = if is_done { 0 } else { experiment.plan.graph.nodes() };
                let launcher = Launcher::start(agents, &hall, experiment.data_path(), function.as_ref(), alarm);
                (hall, Some(launcher))
            }
            Venue::Remote(hall) => (hall, None),
        };
        let mut network = hall.lobby.conduct(&experiment);
        let summary = driver.drive(&mut network);
        match (view::setback(&summary), launcher) {
            (None, Some(launcher)) => launcher.finish(|| network.dismiss(None, Duration::ZERO)),
            (Some(_), Some(launcher)) => drop(launcher),
            (None, None) => network.dismiss(None, LINGER),
            (setback, None) => network.dismiss(setback, Duration::ZERO),
        }
        Ok((path, summary?))
    }
}

pub(crate) fn new_run_id() -> String {
    format!("{:012x}", rand::random::<u64>() >> 16)
}

fn subject(experiment: &Experiment, venue: &Venue) -> Result<Subject> {
    let (engine, hall) = match venue {
        Venue::Simulator(_) => (Placement::Simulate, None),
        Venue::Processes(hall, _) => (Placement::Run, Some(hall)),
        Venue::Remote(hall) => (Placement::Coordinator, Some(hall)),
    };
    let plan = experiment.plan.clone();
    let about = About {
        scheme: plan.rules.scheme,
        options: plan.rules.options(),
        nodes: plan.graph.nodes(),
        edges: plan.graph.edge_count(),
        dimension: plan.rules.dimension,
        planned_ticks: experiment.ticks,
        engine,
        run_id: hall.map_or_else(new_run_id, |hall| hall.run_id.clone()),
        address: hall.map(|hall| hall.address.to_string()),
        version: env!("CARGO_PKG_VERSION").to_owned(),
    };
    Ok(Subject { about, plan, experiment: experiment.to_toml()?, fingerprint: experiment.fingerprint() })
}
