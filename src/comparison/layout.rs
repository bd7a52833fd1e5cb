//! Turns a design into run folders, each with its experiment. All of it is validated before anything is written.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use dissent_input::{Choice, Design, Draft, Experiment, InputError, Source};
use dissent_model::Scheme;
use dissent_record::comparison::{Entry, Manifest, slug};
use dissent_record::{Contents, Folder, Metric, Placement, files};

use super::reuse;
use crate::args::{FunctionArgs, OutArgs};
use crate::failure::{Failure, Outcome};
use crate::job;

/// Costs are read off logged rows, so a comparison logs more of them than a run does.
const ROWS: u64 = 1000;

/// One scheme in one case and variant.
struct Lane<'a> {
    case: &'a Choice,
    variant: &'a Choice,
    scheme: Scheme,
    /// The repeats' folders are this, and then their numbers.
    stem: String,
}

struct Planner {
    source: Source,
    /// By question.
    optima: HashMap<String, Vec<f64>>,
    warned: BTreeSet<String>,
}

/// Runs that the folder already holds are kept, if they are those that would be made.
pub(crate) fn prepare(
    mut source: Source,
    design: &Design,
    engine: Placement,
    out: &OutArgs,
    function: &FunctionArgs,
) -> Outcome<(Folder, Manifest)> {
    source.prefer_rows(ROWS);
    let unknown = || Failure::Input("`compare.metric` must be error, gap, loss or variance".to_owned());
    let metric = design.metric.as_ref().map(|name| Metric::named(name).ok_or_else(unknown)).transpose()?;
    let mut planner = Planner { source, optima: HashMap::new(), warned: BTreeSet::new() };
    let lanes = planner.lanes(design)?;
    let earlier = out.path().map(Manifest::read).transpose()?.flatten();
    let kept = out.path().filter(|_| earlier.is_some() && !out.force);
    if let Some(path) = kept.filter(|_| earlier.as_ref().is_some_and(|earlier| earlier.engine != engine)) {
        return Err(other_comparison(path, "it used the other engine"));
    }
    let manifest =
        Manifest::new(engine, metric, design.target, lanes.iter().flat_map(|lane| lane.entries(design)).collect());
    let is_kept = |run: &Path| kept.is_some() && run.join(files::EXPERIMENT).exists();
    let may_replace = out.force || kept.is_some();
    let mut inputs = BTreeSet::new();
    planner.for_each_run(&lanes, design, |run, experiment| {
        function.server_for(experiment)?;
        inputs.extend(experiment.input_files().iter().cloned());
        let Some(path) = kept.filter(|path| is_kept(&path.join(&run.folder))) else { return Ok(()) };
        match reuse::difference(&path.join(&run.folder), experiment, engine, function)? {
            Some(how) => Err(other_comparison(path, &format!("in {}, {how}", run.folder.display()))),
            None => Ok(()),
        }
    })?;
    let inputs: Vec<_> = inputs.into_iter().collect();
    let discarded: Vec<_> = earlier.iter().filter(|_| out.force).flat_map(|earlier| &earlier.runs).collect();
    if let Some(path) = out.path() {
        for run in manifest.runs.iter().chain(discarded.iter().copied()).map(|run| path.join(&run.folder)) {
            if !is_kept(&run) {
                Folder::replaced_files(Contents::Run, &run, may_replace, &inputs)?;
            }
        }
    }

    let folder = match kept {
        Some(path) => Folder::claim(path)?,
        None => out.folder(Contents::Comparison, "compare", &inputs)?,
    };
    folder.check_replaceable(files::COMPARISON)?;
    for run in discarded {
        Folder::create(&folder.path().join(&run.folder), true)?.discard();
    }
    manifest.write(&folder)?;
    planner.for_each_run(&lanes, design, |run, experiment| {
        let path = folder.path().join(&run.folder);
        let run_folder = if is_kept(&path) { Folder::open(&path)? } else { Folder::create(&path, may_replace)? };
        // A run that is kept learns where its data is now.
        job::store(experiment, &run_folder)
    })?;
    Ok((folder, manifest))
}

fn other_comparison(path: &Path, how: &str) -> Failure {
    let remedy = "choose another --out, or pass --force to replace it";
    Failure::Input(format!("{}: holds another comparison: {how}; {remedy}", path.display()))
}

impl Planner {
    /// A scheme is left out of a variant that applies only to other schemes of the comparison.
    fn lanes<'a>(&self, design: &'a Design) -> Outcome<Vec<Lane<'a>>> {
        let schemes = if design.schemes.is_empty() { &Scheme::PAPER[..] } else { &design.schemes };
        let (mut lanes, mut stems) = (Vec::new(), BTreeSet::new());
        for case in &design.cases {
            for (&scheme, variant) in
                schemes.iter().flat_map(|scheme| design.variants.iter().map(move |variant| (scheme, variant)))
            {
                let name = Path::new(&slug(&case.label))
                    .join(slug(&format!("{scheme} {}", variant.label)))
                    .display()
                    .to_string();
                let stem = if stems.insert(name.clone()) { name } else { format!("{name}_{}", lanes.len()) };
                let lane = Lane { case, variant, scheme, stem };
                match self.draft(&lane) {
                    Err(error)
                        if schemes
                            .iter()
                            .any(|&scheme| self.draft(&Lane { scheme, stem: String::new(), ..lane }).is_ok()) =>
                    {
                        tracing::info!("left out: {error}");
                    }
                    draft => lanes.push(draft.map(|_| lane)?),
                }
            }
        }
        Ok(lanes)
    }

    fn draft(&self, lane: &Lane) -> Result<Draft, InputError> {
        let mut source = self.source.clone();
        lane.settings().for_each(|(key, value)| source.set(key, value));
        source.set("scheme", lane.scheme);
        Draft::new(source)
    }

    fn for_each_run(
        &mut self,
        lanes: &[Lane],
        design: &Design,
        mut visit: impl FnMut(&Entry, &Experiment) -> Outcome,
    ) -> Outcome {
        for lane in lanes {
            let draft = self.draft(lane)?;
            let question = draft.question();
            let mut experiment = match self.optima.get(&question) {
                Some(optimum) => draft.with_optimum(optimum.clone()).load()?,
                None => draft.solved().load()?,
            };
            if let Some(optimum) = &experiment.problem.optimum {
                self.optima.insert(question, optimum.point.clone());
            }
            experiment
                .warnings
                .iter()
                .filter(|&warning| self.warned.insert(warning.clone()))
                .for_each(|warning| tracing::warn!("{warning}"));
            for run in lane.entries(design) {
                experiment.reseed(run.seed);
                visit(&run, &experiment)?;
            }
        }
        Ok(())
    }
}

impl Lane<'_> {
    fn settings(&self) -> impl Iterator<Item = &(String, String)> {
        self.case.settings.iter().chain(&self.variant.settings)
    }

    fn entries(&self, design: &Design) -> impl Iterator<Item = Entry> {
        (1..=design.repeats).map(move |repeat| Entry {
            folder: PathBuf::from(format!("{}-{repeat}", self.stem)),
            case: self.case.label.clone(),
            scheme: self.scheme,
            variant: self.variant.label.clone(),
            repeat,
            seed: (design.first_seed + repeat - 1) & i64::MAX as u64,
            settings: self.settings().cloned().collect(),
        })
    }
}
