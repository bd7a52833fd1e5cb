//! The optimum that one machine with all the functions finds, and what it scores.

use dissent_experiment::Experiment;
use dissent_protocol::Simulator;
use serde_json::{Value, json};

use crate::error::{Error, Result};

/// The metrics that a run would report if every agent's estimate were the optimum.
pub(crate) fn describe(experiment: &Experiment) -> Result<Vec<(&'static str, Value)>> {
    let kind = experiment.problem_kind();
    let Some((optimum, objective)) = experiment.problem.optimum.as_ref().zip(experiment.problem.objective()) else {
        return Err(Error::Input(if !experiment.is_convex() {
            format!("the problem `{kind}` is not convex, so it has no optimum to solve for; train it with `simulate`")
        } else if experiment.is_solvable() || experiment.needs().function {
            "only the agents know their functions in this experiment, so it has no centralized solution".to_owned()
        } else {
            format!("the solver does not know the objective `{kind}`; give `problem.optimum` yourself")
        }));
    };
    let mut engine = Simulator::new(experiment.plan.clone(), objective);
    let row = experiment.evaluator().first_row(&optimum.point, &mut engine)?;
    Ok(vec![
        ("problem", json!(kind)),
        ("dimension", json!(optimum.point.len())),
        ("loss", json!(row.loss)),
        ("accuracy", json!(row.accuracy)),
        ("test_accuracy", json!(row.test_accuracy)),
        ("test_loss", json!(row.test_loss)),
        ("optimum", json!(optimum.point)),
        ("optimal_up_to", json!(optimum.other_end)),
        ("classes", json!(Some(experiment.classes()).filter(|classes| !classes.is_empty()))),
        ("constraint", json!(experiment.plan.rules.constraint)),
    ])
}
