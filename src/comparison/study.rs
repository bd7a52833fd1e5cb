//! What the user asks to have compared, and how that is judged.

use std::collections::HashMap;
use std::sync::Mutex;

use dissent_experiment::{Design, Experiment, PerScheme, Source};
use dissent_record::Metric;

use crate::error::{Error, Result};
use crate::job::Settings;

/// Costs are read off logged rows, so a comparison logs more of them than a run does.
const ROWS: u64 = 1000;

/// What all the runs of a comparison share.
pub(crate) struct Study<'a> {
    pub(super) source: Source,
    pub(super) design: Design,
    pub(crate) per_scheme: PerScheme,
    pub(super) settings: &'a Settings,
    /// The metric that the design names.
    metric: Option<Metric>,
    /// The optima solved so far, by the text that identifies their problem.
    pub(super) optima: Mutex<HashMap<String, Vec<f64>>>,
}

type Keys = [(String, String)];

impl<'a> Study<'a> {
    /// `sweeps` and `fixed` are those of the flags.
    pub(crate) fn new(mut source: Source, sweeps: &Keys, fixed: &Keys, settings: &'a Settings) -> Result<Self> {
        let (design, per_scheme) = (Design::new(&source, sweeps)?, PerScheme::new(&source, fixed)?);
        source.prefer_rows(ROWS);
        let metric = design.metric.as_deref().and_then(Metric::named);
        if let Some(metric @ (Metric::WorstGap | Metric::WorstTestAccuracy)) = metric {
            source.set(&format!("telemetry.{}", metric.name()), true);
        }
        Ok(Self { source, design, per_scheme, settings, metric, optima: Mutex::default() })
    }

    pub(super) fn seed(&self, offset: u64) -> u64 {
        (self.design.first_seed + offset) & i64::MAX as u64
    }

    pub(super) fn leaves_metric_open(&self, experiment: &Experiment) -> bool {
        let Design { metric, target, .. } = &self.design;
        metric.is_none() && target.is_none() && experiment.is_solvable() && experiment.survey().is_some()
    }

    /// The metric of a loaded experiment, unless that is the error or, with no optimum, the loss. On data the distance
    /// between weights says little: it is in the units of the columns, and the optimum need not be unique. A target
    /// that is given with no metric is one for the error all the same.
    pub(super) fn metric_of(&self, experiment: &Experiment) -> Option<Metric> {
        let of_data = if experiment.plan.logs_worst_gap { Metric::WorstGap } else { Metric::Gap };
        let trains = !experiment.is_convex() && self.design.target.is_none() && has_test_accuracy(experiment);
        self.metric
            .or(trains.then_some(Metric::TestAccuracy))
            .or(self.leaves_metric_open(experiment).then_some(of_data))
    }

    /// A data problem is solved, so only a user's own functions can lack an optimum.
    pub(super) fn check_metric(&self, experiment: &Experiment) -> Result {
        match self.metric {
            Some(metric @ (Metric::Error | Metric::Gap)) if !experiment.is_convex() => Err(Error::Input(format!(
                "`compare.metric` is `{}`, but the problem is not convex; choose `loss` or `test_accuracy`",
                metric.name()
            ))),
            Some(metric @ (Metric::Error | Metric::Gap))
                if !experiment.is_solvable() && experiment.problem.optimum.is_none() =>
            {
                let remedy = "give `problem.optimum`, or choose `loss`";
                Err(Error::Input(format!("`compare.metric` is `{}`, which needs the optimum; {remedy}", metric.name())))
            }
            Some(Metric::TestAccuracy) if !has_test_accuracy(experiment) => {
                let cause = "which needs a problem that classifies, and a test set; give `data.test`";
                Err(Error::Input(format!("`compare.metric` is `test_accuracy`, {cause}")))
            }
            None if self.design.target.is_some() && !experiment.is_convex() => Err(Error::Input(
                "`compare.target` needs its `compare.metric` where the problem is not convex; name one, such as \
                 `test_accuracy` or `loss`"
                    .to_owned(),
            )),
            _ => Ok(()),
        }
    }
}

fn has_test_accuracy(experiment: &Experiment) -> bool {
    experiment.evaluator().test_set.is_some_and(|test_set| test_set.classifies)
}
