//! One run from its experiment to its folder, wherever its agents are.

mod driver;
mod launcher;
mod pace;
mod replay;
mod signals;
mod venue;
mod view;

use std::path::PathBuf;
use std::time::Duration;

use dissent_coordinator::Alarm;
use dissent_input::Experiment;
use dissent_model::{Metrics, Plan, Simulator};
use dissent_record::{About, Checkpoint, Folder, Placement, Recorder, Subject, Summary, legend};
use driver::Driver;
use launcher::Launcher;
pub(crate) use launcher::open_file_limit;
pub(crate) use signals::alarm_on_signals;
pub(crate) use venue::{Invitation, Venue};

use crate::args::OutArgs;
use crate::failure::{Failure, Outcome};

/// How long an agent that is away at the very end has to come and hear that the run is over.
const LINGER: Duration = Duration::from_secs(5);

pub(crate) struct Job {
    pub(crate) experiment: Experiment,
    pub(crate) venue: Venue,
    pub(crate) folder: Folder,
    pub(crate) checkpoint: Option<Checkpoint>,
}

impl Job {
    pub(crate) fn new(experiment: Experiment, venue: Venue, out: &OutArgs) -> Outcome<Self> {
        let folder = out.folder(experiment.plan.rules.scheme.name())?;
        Ok(Self { experiment, venue, folder, checkpoint: None })
    }

    /// The folder's checkpoint, if it has one. To go on from that of another experiment would mix two runs.
    pub(crate) fn checkpoint_for(folder: &Folder, experiment: &Experiment) -> Outcome<Option<Checkpoint>> {
        let Some(mut checkpoint) = Checkpoint::read(folder)? else { return Ok(None) };
        let (Plan { rules, graph, .. }, state) = (&*experiment.plan, &checkpoint.progress.state);
        let objection = if let Some(key) = experiment.first_change_since(&checkpoint.experiment) {
            format!("`{key}` has changed since its checkpoint; change it back, or start a new run")
        } else if checkpoint.fingerprint != experiment.fingerprint()
            || !state.fits(rules, graph.nodes(), graph.slot_count())
        {
            "its graph or its data has changed since its checkpoint; restore the files, or start a new run".to_owned()
        } else if state.tick > experiment.ticks {
            format!("it has already taken {} ticks; ask for at least that many", state.tick)
        } else {
            if !checkpoint.has_checksums() {
                match replay::replay(experiment, state.tick)? {
                    Some(replay) => checkpoint.take_checksums_from(&replay),
                    None => tracing::warn!(
                        "{}: its checkpoint has no checksums, so only the lengths of its logs are verified",
                        folder.path().display()
                    ),
                }
            }
            checkpoint.verify_logs(folder)?;
            return Ok(Some(checkpoint));
        };
        Err(Failure::Input(format!("{}: cannot go on: {objection}", folder.path().display())))
    }

    /// Runs in the foreground: with a progress bar, open to Ctrl-C, and with a summary at the end.
    pub(crate) fn show(self) -> Outcome {
        let mut view = view::View::new(self.experiment.ticks);
        let (path, summary) = self.execute(&alarm_on_signals()?, &mut |metrics| view.update(metrics))?;
        drop(view);
        view::conclude(&path, &summary)
    }

    /// A run that fails or is interrupted still gives its summary.
    pub(crate) fn execute(self, alarm: &Alarm, watch: &mut dyn FnMut(&Metrics)) -> Outcome<(PathBuf, Summary)> {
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

/// Writes the files from which the run can be made again. The one that makes the folder a run comes last.
pub(crate) fn store(experiment: &Experiment, folder: &Folder) -> Outcome {
    if let Some(naming) = &experiment.naming {
        legend::write_agents(folder, &naming.names)?;
    }
    if let Some(survey) =
        experiment.survey().filter(|survey| survey.column(0).is_some() || !experiment.scalings().is_empty())
    {
        legend::write_features(
            folder,
            (0..survey.features).map(|feature| survey.column(feature)),
            experiment.scalings(),
        )?;
    }
    for (name, content) in &experiment.stored_files()? {
        folder.replace_durably(name, |file| file.write_all(content.as_bytes()))?;
    }
    Ok(())
}

pub(crate) fn new_run_id() -> String {
    format!("{:012x}", rand::random::<u64>() >> 16)
}

fn subject(experiment: &Experiment, venue: &Venue) -> Outcome<Subject> {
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
