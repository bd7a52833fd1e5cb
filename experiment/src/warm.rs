//! `problem.start` as the folder of an earlier run.
//!
//! What is taken from there is stored with the new run, as a file that `problem.start` may name too. So the new run
//! can be resumed and repeated whatever becomes of the earlier one.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use dissent_formats::suggest;
use dissent_numerics::{Rescaling, vector};
use dissent_protocol::WarmStart;
use dissent_record::legend::Weights;
use dissent_record::model::Start as Warm;
use dissent_record::{Checkpoint, Summary, files};

use crate::error::{KeyError, Result};
use crate::problem::{self, Shape};
use crate::spec::{ProblemSpec, Start};
use crate::{Source, outline};

const KEY: &str = "problem.start";

/// The run that is to start.
pub(crate) struct Newcomer<'a> {
    pub(crate) shape: Shape,
    pub(crate) names: &'a [String],
    pub(crate) weights: Weights,
}

type Cause = Box<dyn std::error::Error>;

/// The file whose content decides the start.
pub(crate) fn input_file(path: &Path) -> PathBuf {
    if path.is_dir() { path.join(files::CHECKPOINT) } else { path.to_owned() }
}

/// Gives nothing for any other start. `spec` then names the file that a run stores.
pub(crate) fn read(spec: &mut ProblemSpec, newcomer: &Newcomer, warnings: &mut Vec<String>) -> Result<Option<Warm>> {
    let Some(path) = spec.warm_start().map(Path::to_owned) else {
        spec.origin = None;
        return Ok(None);
    };
    let name = path.file_name().unwrap_or_default().display().to_string();
    if !path.exists() {
        let cause = format_args!(
            "is `{name}`, but {} does not exist; name the folder of an earlier run, or else a word: {}",
            path.display(),
            suggest(&name, &Start::WORDS)
        );
        return Err(KeyError::new(KEY, cause));
    }
    let Shape { agents, dimension, .. } = newcomer.shape;
    let warm = if path.is_dir() {
        spec.origin = Some(name);
        of_run(&path, newcomer, warnings)
    } else {
        Warm::read(&path, agents, dimension).map_err(Cause::from)
    };
    let warm = warm.map_err(|cause| KeyError::new(KEY, format_args!("names a run that will not do: {cause}")))?;
    newcomer.shape.check_range(&warm.estimates, KEY)?;
    spec.start = Some(Start::Named(files::WARM_START.into()));
    Ok(Some(warm))
}

fn of_run(folder: &Path, newcomer: &Newcomer, warnings: &mut Vec<String>) -> Result<Warm, Cause> {
    let fault = |cause: &str| Cause::from(format!("{}: {cause}", folder.display()));
    match Summary::read_if_any(folder)? {
        None => return Err(fault("holds no run; name the --out of one, or one of a comparison's runs")),
        Some(summary) if summary.diverged => return Err(fault("has diverged; start from another run, or anew")),
        Some(_) => {}
    }
    let (mut earlier, mut keys) = outline::with_keys(&Source::of_run(&folder.join(files::EXPERIMENT))?)?;
    let checkpoint = Checkpoint::read(folder, &earlier.plan)?;
    let Checkpoint { progress, rescaling, .. } =
        checkpoint.ok_or_else(|| fault("has no checkpoint.bin; copy that file too, or resume the run"))?;
    let (agents, dimension) = (earlier.plan.graph.nodes(), earlier.plan.rules.dimension);
    if [progress.mixed.len(), progress.state.estimates().len()] != [agents * dimension; 2] {
        return Err(fault("its checkpoint is not that of its experiment.toml; restore that file"));
    }
    earlier.plan.rules.rescaling = rescaling;
    let first = match keys.problem.warm_start() {
        Some(path) => Warm::read(path, agents, dimension)?.first,
        None => problem::start(&mut keys.problem, Shape { agents, dimension, limit: f64::MAX }, false)?,
    };
    let corrections = WarmStart::corrections_of(&earlier.plan, &progress.state);
    let mut warm = Warm { estimates: progress.mixed, corrections, first };

    let weights = Weights::read(folder)?;
    if let Some(standardizing) = weights.standardizing(dimension).filter(|_| weights != newcomer.weights) {
        convert(&mut warm, &standardizing, Rescaling::undo, Rescaling::undo_gradient);
    }
    let columns = matched(&weights.names(dimension), &newcomer.weights.names(newcomer.shape.dimension), 2);
    let columns =
        columns.or_else(|| (dimension == newcomer.shape.dimension).then(|| (0..dimension).map(Some).collect()));
    let columns = columns.ok_or_else(|| {
        let needed = newcomer.shape.dimension;
        fault(&format!("has {dimension} weights, but this run has {needed}, and no names match them; start anew"))
    })?;
    let by_id = || (0..newcomer.shape.agents).map(|agent| (agent < agents).then_some(agent)).collect();
    let rows = matched(&earlier.names, newcomer.names, 1).unwrap_or_else(by_id);
    for (places, what, value) in [(&rows, "agent", "the mean estimate"), (&columns, "weight", "0")] {
        let new = places.iter().filter(|place| place.is_none()).count();
        warnings.extend(
            (new > 0).then(|| format!("{new} {what}(s) are not in {}, and start at {value}", folder.display())),
        );
    }

    let rearrange = |matrix: &[f64], usual: &[f64]| -> Vec<f64> {
        let row = |place: &Option<usize>| place.map_or(usual, |agent| &matrix[agent * dimension..][..dimension]);
        rows.iter().map(row).flat_map(|row| columns.iter().map(|place| place.map_or(0.0, |it| row[it]))).collect()
    };
    let mut warm = Warm {
        estimates: rearrange(&warm.estimates, &vector::mean(&warm.estimates, dimension)),
        corrections: rearrange(&warm.corrections, &vec![0.0; dimension]),
        first: rearrange(&warm.first, &warm.first[..dimension]),
    };
    let standardizing = newcomer.weights.standardizing(newcomer.shape.dimension);
    if let Some(standardizing) = standardizing.filter(|_| weights != newcomer.weights) {
        convert(&mut warm, &standardizing, Rescaling::apply, Rescaling::apply_to_gradient);
    }
    Ok(warm)
}

type Conversion = fn(&Rescaling, &mut [f64]);

fn convert(warm: &mut Warm, rescaling: &Rescaling, points: Conversion, gradients: Conversion) {
    points(rescaling, &mut warm.estimates);
    gradients(rescaling, &mut warm.corrections);
}

/// For each name of `now`: its place in `earlier`. There are none unless each is unique and at `least` so many match.
fn matched(earlier: &[String], now: &[String], least: usize) -> Option<Vec<Option<usize>>> {
    let places: HashMap<_, _> = earlier.iter().zip(0..).collect();
    let found: Vec<_> = now.iter().map(|name| places.get(name).copied()).collect();
    (places.len() == earlier.len() && found.iter().flatten().count() >= least).then_some(found)
}
