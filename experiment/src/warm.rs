//! `problem.start` as the folder of an earlier run.
//!
//! What is taken from there is stored with the new run, as a file that `problem.start` may name too. So the new run
//! can be resumed and repeated whatever becomes of the earlier one.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use dissent_formats::{normalize_name, suggest};
use dissent_numerics::{Rescaling, vector};
use dissent_protocol::WarmStart;
use dissent_record::legend::{self, Weights};
use dissent_record::model::Start as Warm;
use dissent_record::{Checkpoint, Status, Summary, files};

use crate::data::Dataset;
use crate::error::{KeyError, Result};
use crate::problem::{self, Shape};
use crate::spec::{ProblemSpec, Start};
use crate::{Source, outline};

const KEY: &str = "problem.start";

/// The run that is to start.
struct Newcomer<'a> {
    shape: Shape,
    names: &'a [String],
    weights: Weights,
}

type Cause = Box<dyn std::error::Error>;

/// The file whose content decides the start.
pub(crate) fn input_file(path: &Path) -> PathBuf {
    if path.is_dir() { path.join(files::CHECKPOINT) } else { path.to_owned() }
}

/// Gives nothing for any other start. `spec` then names the file that a run stores.
pub(crate) fn read(
    spec: &mut ProblemSpec,
    shape: Shape,
    names: &[String],
    data: Option<&Dataset>,
    warnings: &mut Vec<String>,
) -> Result<Option<Warm>> {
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
    let newcomer = Newcomer { shape, names, weights: spec.weights_on(data) };
    let earlier = if path.is_dir() {
        spec.origin = Some(name);
        of_run(&path, warnings)
    } else {
        of_file(&path, &newcomer)
    };
    let warm = earlier.and_then(|earlier| earlier.fitted_to(&newcomer, &path, warnings));
    let warm = warm.map_err(|cause| KeyError::new(KEY, format_args!("names a run that will not do: {cause}")))?;
    shape.check_range(&warm.estimates, KEY)?;
    spec.start = Some(Start::Named(files::WARM_START.into()));
    Ok(Some(warm))
}

/// A start, with what its rows and its columns stand for.
struct Earlier {
    warm: Warm,
    names: Vec<String>,
    weights: Weights,
}

/// In a run's folder, the files beside it describe it. Elsewhere, as in a deployment, it is taken to be the newcomer's.
fn of_file(path: &Path, newcomer: &Newcomer) -> Result<Earlier, Cause> {
    let warm = Warm::read(path)?;
    Ok(match path.parent().filter(|folder| folder.join(files::PROVENANCE).is_file()) {
        Some(folder) => Earlier { warm, names: legend::read_agents(folder)?, weights: Weights::read(folder)? },
        None => Earlier { warm, names: newcomer.names.to_vec(), weights: newcomer.weights.clone() },
    })
}

fn of_run(folder: &Path, warnings: &mut Vec<String>) -> Result<Earlier, Cause> {
    let fault = |cause: &str| Cause::from(format!("{}: {cause}", folder.display()));
    let status = match Summary::read_if_any(folder)? {
        None => return Err(fault("holds no run of its own; name the --out of one, or one of a comparison's runs")),
        Some(summary) if summary.diverged => return Err(fault("has diverged; start from another run, or anew")),
        Some(summary) => summary.status,
    };
    let (mut earlier, mut keys) = outline::with_keys(&Source::of_run(&folder.join(files::EXPERIMENT))?)?;
    let checkpoint = Checkpoint::read(folder, &earlier.plan)?;
    let Checkpoint { progress, rescaling, .. } =
        checkpoint.ok_or_else(|| fault("has no checkpoint.bin; copy that file too, or resume the run"))?;
    let (agents, dimension) = (earlier.plan.graph.nodes(), earlier.plan.rules.dimension);
    if [progress.mixed.len(), progress.state.estimates().len()] != [agents * dimension; 2] {
        return Err(fault("its checkpoint is not that of its experiment.toml; restore that file"));
    }
    earlier.plan.rules.rescaling = rescaling;
    let ticks = progress.state.tick;
    if status != Status::Finished {
        warnings.push(format!("{} is {status}, so the start is its checkpoint of tick {ticks}", folder.display()));
    }
    let (first, ticks) = match keys.problem.warm_start().map(Warm::read).transpose()? {
        Some(own) if own.first.len() == agents * dimension => (own.first, ticks.saturating_add(own.ticks)),
        Some(_) => return Err(fault("its warm-start.csv is not that of its experiment.toml; restore that file")),
        // Such a draw may need the data or the user's code, and nothing that is not convex is judged by it.
        None if keys.problem.has_shared_start() => (progress.mixed.clone(), ticks),
        None => (problem::start(&mut keys.problem, Shape { agents, dimension, limit: f64::MAX }, None)?, ticks),
    };
    let corrections = WarmStart::corrections_of(&earlier.plan, &progress.state);
    let warm = Warm { dimension, ticks, estimates: progress.mixed, corrections, first };
    Ok(Earlier { warm, names: earlier.names, weights: Weights::read(folder)? })
}

impl Earlier {
    fn fitted_to(self, newcomer: &Newcomer, path: &Path, warnings: &mut Vec<String>) -> Result<Warm, Cause> {
        let Self { mut warm, names, weights } = self;
        let (path, dimension, needed) = (path.display(), warm.dimension, newcomer.shape.dimension);
        if let Some(standardizing) = weights.standardizing(dimension).filter(|_| weights != newcomer.weights) {
            convert(&mut warm, &standardizing, Rescaling::undo, Rescaling::undo_gradient);
        }
        let columns = match [weights.names(dimension), newcomer.weights.names(needed)] {
            // The bias alone is no match.
            [earlier, now] if earlier != now && earlier.len().min(now.len()) > 1 => matched(&earlier, &now, 2)
                .ok_or_else(|| {
                    format!("{path}: has no column of the same name as this run; rename them, or start anew")
                })?,
            _ if dimension == needed => (0..dimension).map(Some).collect(),
            _ => return Err(format!("{path}: has {dimension} weights, but this run has {needed}; start anew").into()),
        };
        let agents = warm.estimates.len() / dimension;
        let rows = matched(&names, newcomer.names, 1).filter(|_| names.len() == agents).unwrap_or_else(|| {
            let are_named = !names.is_empty() && !newcomer.names.is_empty() && names != newcomer.names;
            warnings.extend(are_named.then(|| format!("no agent has a name that {path} has, so they go by their ids")));
            (0..newcomer.shape.agents).map(|agent| (agent < agents).then_some(agent)).collect()
        });
        for (places, what, value) in [(&rows, "agent", "the mean estimate"), (&columns, "weight", "0")] {
            let new = places.iter().filter(|place| place.is_none()).count();
            warnings.extend((new > 0).then(|| format!("{new} {what}(s) are not in {path}, and start at {value}")));
        }

        let rearrange = |matrix: &[f64], usual: &[f64]| -> Vec<f64> {
            let row = |place: &Option<usize>| place.map_or(usual, |agent| &matrix[agent * dimension..][..dimension]);
            rows.iter().map(row).flat_map(|row| columns.iter().map(|place| place.map_or(0.0, |it| row[it]))).collect()
        };
        let mut warm = Warm {
            dimension: needed,
            ticks: warm.ticks,
            estimates: rearrange(&warm.estimates, &vector::mean(&warm.estimates, dimension)),
            corrections: rearrange(&warm.corrections, &vec![0.0; dimension]),
            first: rearrange(&warm.first, &warm.first[..dimension]),
        };
        if let Some(standardizing) = newcomer.weights.standardizing(needed).filter(|_| weights != newcomer.weights) {
            convert(&mut warm, &standardizing, Rescaling::apply, Rescaling::apply_to_gradient);
        }
        Ok(warm)
    }
}

type Conversion = fn(&Rescaling, &mut [f64]);

fn convert(warm: &mut Warm, rescaling: &Rescaling, points: Conversion, gradients: Conversion) {
    points(rescaling, &mut warm.estimates);
    gradients(rescaling, &mut warm.corrections);
}

/// For each name of `now`: its place in `earlier`, where only an exact match goes before one in any case. There are none
/// unless each earlier name is unique and at `least` so many match.
fn matched(earlier: &[String], now: &[String], least: usize) -> Option<Vec<Option<usize>>> {
    let places: HashMap<_, _> = earlier.iter().zip(0..).collect();
    let folded: HashMap<_, _> = earlier.iter().map(|name| normalize_name(name)).zip(0..).collect();
    let place = |name: &String| places.get(name).or_else(|| folded.get(&normalize_name(name))).copied();
    let found: Vec<_> = now.iter().map(place).collect();
    (places.len() == earlier.len() && found.iter().flatten().count() >= least).then_some(found)
}
