use dissent_input::Experiment;
use dissent_model::{Plan, Theory};
use serde_json::{Value, json};

use crate::args::ExperimentArgs;
use crate::console;
use crate::failure::Outcome;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    experiment: ExperimentArgs,
    /// Prints one JSON object
    #[arg(long)]
    json: bool,
}

pub(super) fn execute(args: Args) -> Outcome {
    let experiment = args.experiment.load()?;
    let mut facts = describe(&experiment);
    facts.retain(|(_, value)| !value.is_null());
    if args.json {
        facts.push(("warnings", json!(experiment.warnings)));
        return console::print(|out| writeln!(out, "{:#}", facts.into_iter().collect::<Value>()));
    }
    console::print_facts(&facts)
}

fn describe(experiment: &Experiment) -> Vec<(&'static str, Value)> {
    let Plan { rules, graph, .. } = &*experiment.plan;
    let (diameter, survey) = (graph.diameter(), experiment.survey.as_ref());
    let bounds = diameter.exact().is_none().then_some([diameter.at_least, diameter.at_most]);
    let theory = Theory::of(&experiment.plan);
    vec![
        ("scheme", json!(rules.scheme)),
        ("ticks", json!(experiment.ticks)),
        ("graph", json!(experiment.graph_kind())),
        ("nodes", json!(graph.nodes())),
        ("edges", json!(graph.edge_count())),
        ("max_degree", json!(graph.max_degree())),
        ("diameter", json!(diameter.exact())),
        ("diameter_between", json!(bounds)),
        ("problem", json!(experiment.problem_kind())),
        ("dimension", json!(rules.dimension)),
        ("rows", json!(survey.map(|survey| survey.rows))),
        ("test_rows", json!(experiment.test_set.as_ref().map(|test_set| test_set.labels.len()))),
        ("delta", json!(theory.map(|theory| theory.delta))),
        ("lambda", json!(theory.map(Theory::lambda))),
        ("one_minus_lambda", json!(theory.map(|theory| theory.margin))),
        ("K", json!(theory.map(Theory::k))),
    ]
}
