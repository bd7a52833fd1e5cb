//! The defaults of a run on batches, and of one that is not convex. docs/training.md has the rules.

use dissent_protocol::algorithm::Need;
use dissent_protocol::{Method, Rules};

use crate::chosen::Chosen;
use crate::data::Labelling;
use crate::error::{Result, require, within};
use crate::spec::{MAX_TICKS, Scale, ScheduleKind, Spec, Ticks, USUAL_TICKS};

const USUAL_BATCH: usize = 32;
const USUAL_EPOCHS: f64 = 20.0;
/// That of plain descent on a classifier, at the top of its cosine.
const CLASSIFIERS_STEP: f64 = 0.4;
/// That of any other network. The slope of its loss may have no bound.
const OTHERS_STEP: f64 = 0.02;
/// That of the exact methods, which keep theirs constant and bear less.
const EXACT_STEP: f64 = 0.03;
/// That of a method whose steps have a length of their own. It is PyTorch's for Adam.
const NORMALIZED_STEP: f64 = 1e-3;
/// A gradient costs about so many passes forwards.
const PASSES_OF_A_GRADIENT: f64 = 3.0;
/// The work that goes on measuring the mean model, and on testing every agent's, as shares of that of training.
const MEASURING: [f64; 2] = [0.4, 0.2];
const FEWEST_ROWS: u64 = 4;

/// How many rows all agents have together.
#[derive(Clone, Copy)]
pub(super) struct Rows {
    pub(super) trained: usize,
    pub(super) tested: usize,
    pub(super) agents: usize,
}

/// Settles what needs no data.
pub(super) fn choose(spec: &mut Spec, chosen: &mut Chosen) -> Result {
    within("local_steps", spec.local_steps.unwrap_or(1), 1..=Rules::MOST_LOCAL_STEPS)?;
    spec.local_steps.take_if(|steps| *steps == 1);
    if let Some(epochs) = spec.epochs {
        require(epochs > 0.0 && epochs.is_finite(), "epochs", format_args!("must be above 0, not {epochs}"))?;
        let cause = "counts passes over rows, but this problem has none; give `ticks`, or for your own function \
                     `problem.rows`";
        require(spec.has_rows(), "epochs", cause)?;
    }
    if spec.problem.is_convex() {
        return Ok(());
    }
    if spec.has_rows() && spec.problem.takes_batches() && spec.problem.batch.is_none() {
        spec.problem.batch = Some(USUAL_BATCH);
        chosen.note("problem.batch", USUAL_BATCH);
    }
    let method = *spec.method.get_or_insert(Method::Subgradient);
    let is_exact = method.spec().is_exact || spec.scheme.spec().has_need(Need::ConstantStep);
    let step = &mut spec.step;
    if !matches!(step.scale, Some(Scale::Number(_))) {
        let usual = if spec.problem.labelling() == Labelling::Numbers { OTHERS_STEP } else { CLASSIFIERS_STEP };
        let plain = if is_exact { usual.min(EXACT_STEP) } else { usual };
        // A parameter that is out of range is refused later, by its own name.
        let reach = method.reach(&spec.parameters).map(|reach| if reach >= 1.0 { reach.min(1e9) } else { 1.0 });
        let scale = reach.map_or(NORMALIZED_STEP, |reach| (plain / reach * 1e12).round() / 1e12);
        step.scale = Some(Scale::Number(scale));
        chosen.note("step.scale", scale);
        let has_shape =
            step.power.is_some() || step.schedule.is_some() || step.milestones.is_some() || step.factor.is_some();
        if !has_shape && !is_exact {
            step.schedule = Some(ScheduleKind::Cosine);
            chosen.note_beside_the_step("step.schedule", "cosine");
        }
    }
    step.power.get_or_insert(0.0);
    Ok(())
}

/// Gives a run that is measured in epochs its ticks. `rows` is `None` where there are none, or they are left out.
pub(super) fn settle_length(spec: &mut Spec, rows: Option<Rows>, chosen: &mut Chosen) -> Result {
    if spec.ticks.is_some() {
        return Ok(());
    }
    let ticks_of =
        |epochs: f64| rows.map_or(0.0, |rows| (epochs * rows.trained as f64 / spec.rows_a_tick(rows)).ceil());
    let ticks = match spec.epochs.filter(|_| rows.is_some()) {
        Some(epochs) => ticks_of(epochs).max(1.0),
        None => ticks_of(USUAL_EPOCHS).max(USUAL_TICKS as f64),
    };
    require(ticks <= MAX_TICKS as f64, "epochs", format_args!("gives more than {MAX_TICKS} ticks; lower it"))?;
    spec.ticks = Some(Ticks::Count(ticks as u64));
    if rows.is_some() {
        chosen.note("ticks", ticks);
    }
    Ok(())
}

/// About how many rows a run logs, if `most` is what a cheap one would. It turns on the tests of the worst agent.
///
/// Every figure is of all the rows that it is about, so it is the number of figures that keeps their cost down.
pub(super) fn settle_telemetry(spec: &mut Spec, rows: Option<Rows>, most: u64, chosen: &mut Chosen) -> u64 {
    let Some(rows) = rows.filter(|_| !spec.problem.is_convex()) else { return most };
    let ticks = spec.ticks();
    let training = PASSES_OF_A_GRADIENT * ticks as f64 * spec.rows_a_tick(rows);
    let costs = [rows.trained + rows.tested, rows.agents * rows.tested];
    let [of_mean, of_worst] = [0, 1].map(|index| (MEASURING[index] * training / costs[index] as f64) as u64);
    let count = of_mean.max(FEWEST_ROWS).min(most);

    let (classifies, telemetry) = (spec.problem.counts_correct(), &mut spec.telemetry);
    if telemetry.every.is_none() && telemetry.per_decade.is_none() {
        chosen.note("telemetry.every", *telemetry.every.insert(ticks.div_ceil(count)));
    }
    if rows.tested > 0 && telemetry.worst_test_accuracy.is_none() && telemetry.worst_test_loss.is_none() {
        (telemetry.worst_test_accuracy, telemetry.worst_test_loss) = (classifies.then_some(true), Some(true));
        let every = ticks.div_ceil(of_worst.max(1)).next_multiple_of(telemetry.every.unwrap_or(ticks));
        if telemetry.worst_every.is_none() && Some(every) != telemetry.every {
            chosen.note("telemetry.worst_every", *telemetry.worst_every.insert(every));
        }
    }
    count
}

impl Spec {
    fn has_rows(&self) -> bool {
        self.data.is_some() || self.problem.rows.is_some()
    }

    /// How many rows all agents go through in a tick, as if their shares were equal.
    fn rows_a_tick(&self, rows: Rows) -> f64 {
        let batches =
            self.problem.batch.map_or(rows.trained, |batch| batch.saturating_mul(rows.agents).min(rows.trained));
        batches as f64 * self.local_steps.unwrap_or(1) as f64
    }
}
