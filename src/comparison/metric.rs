//! Which metric a comparison ranks by.

use dissent_experiment::{Design, Experiment};
use dissent_record::Metric;

use crate::error::{Error, Result};

pub(super) fn named_metric(design: &Design) -> Option<Metric> {
    design.metric.as_deref().and_then(Metric::named)
}

pub(super) fn leaves_metric_open(design: &Design, experiment: &Experiment) -> bool {
    design.metric.is_none() && design.target.is_none() && experiment.is_solvable() && experiment.survey().is_some()
}

/// The metric of a loaded experiment, unless that is the error or, with no optimum, the loss. On data the distance
/// between weights says little: it is in the units of the columns, and the optimum need not be unique. A target
/// that is given with no metric is one for the error all the same.
pub(super) fn metric_of(design: &Design, experiment: &Experiment) -> Option<Metric> {
    let of_data = if experiment.plan.logs_worst_gap { Metric::WorstGap } else { Metric::Gap };
    named_metric(design).or(leaves_metric_open(design, experiment).then_some(of_data))
}

/// A data problem is solved, so only a user's own functions can lack an optimum.
pub(super) fn check_metric(design: &Design, experiment: &Experiment) -> Result {
    match named_metric(design) {
        Some(metric @ (Metric::Error | Metric::Gap))
            if !experiment.is_solvable() && experiment.problem.optimum.is_none() =>
        {
            let remedy = "give `problem.optimum`, or choose `loss`";
            Err(Error::Input(format!("`compare.metric` is `{}`, which needs the optimum; {remedy}", metric.name())))
        }
        Some(Metric::TestAccuracy) if experiment.evaluator().test_set.is_none_or(|(loss, _)| !loss.classifies()) => {
            let cause = "which needs a problem that classifies, and a test set; give `data.test`";
            Err(Error::Input(format!("`compare.metric` is `test_accuracy`, {cause}")))
        }
        _ => Ok(()),
    }
}
