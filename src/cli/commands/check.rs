use std::path::Path;

use dissent_analysis::Theory;
use dissent_experiment::data::path_of_agent;
use dissent_experiment::{Draft, Experiment};
use dissent_numerics::graph::Site;
use dissent_protocol::{Plan, Registry, Rules};
use dissent_record::{Cell, Table, describe_network};
use serde_json::{Value, json};

use crate::cli::args::{ExperimentArgs, FunctionArgs};
use crate::cli::console;
use crate::comparison;
use crate::error::Result;
use crate::job::{self, Settings};

const MOST_LISTED: usize = 200;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    experiment: ExperimentArgs,
    /// Prints one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    function: FunctionArgs,
}

pub(super) fn execute(args: Args, registry: &Registry) -> Result {
    let source = args.experiment.source(registry)?;
    let draft = Draft::new(source.clone())?.only_read();
    if draft.has_comparison() {
        comparison::validate(source)?;
    }
    let lacks_data = draft.lacks_data();
    let knows_length = !lacks_data || draft.has_ticks();
    let mut experiment = if lacks_data { draft.without_data() } else { draft }.load()?;
    Settings { function: args.function.server(), ..Settings::default() }.choose_step(&mut experiment)?;
    job::log_warnings(&experiment);
    let mut facts = describe(&experiment);
    if lacks_data {
        facts.retain(|(name, _)| *name != "dimension" && (knows_length || *name != "ticks"));
        facts.push(("data", json!("known only to the agents")));
    }
    facts.retain(|(_, value)| !value.is_null());
    let names = experiment.names();
    if args.json {
        facts.extend((!names.is_empty()).then(|| ("agents", json!(names))));
        facts.push(("warnings", json!(experiment.warnings)));
        return console::print(|out| writeln!(out, "{:#}", facts.into_iter().collect::<Value>()));
    }
    console::print_facts(&facts)?;
    if (0..names.len()).any(|agent| Site::among(names, agent).is_named()) {
        print_agents(&experiment)?;
    }
    Ok(())
}

/// Which node each agent is, and which file it has.
fn print_agents(experiment: &Experiment) -> Result {
    let (names, rows) = (experiment.names(), experiment.rows_by_agent());
    let row = |agent: usize| {
        let site = Site::among(names, agent);
        let own = experiment.data_path().and_then(|path| Some(path_of_agent(path, site)).filter(|own| own != path));
        let file = own.as_deref().and_then(Path::file_name).map(|name| Cell::Text(name.display().to_string()));
        vec![Cell::Id(agent as u32), site.name.into(), rows.get(agent).map(|&rows| rows as u64).into(), file.into()]
    };
    let table = Table::new(&["agent", "name", "rows", "file"], (0..names.len().min(MOST_LISTED)).map(row));
    console::print(|out| {
        writeln!(out)?;
        table.without_empty_columns().write_text(out)?;
        if names.len() > MOST_LISTED {
            writeln!(out, "and {} more, which --json lists", names.len() - MOST_LISTED)
        } else {
            Ok(())
        }
    })
}

fn describe(experiment: &Experiment) -> Vec<(&'static str, Value)> {
    let Plan { rules, graph, .. } = &*experiment.plan;
    let Rules { parameters, network, .. } = rules;
    let diameter = graph.diameter();
    let survey = experiment.survey();
    let tidying = experiment.naming.as_ref().map(|naming| naming.tidying);
    let positive = experiment.positive_labels();
    let bounds = diameter.exact().is_none().then_some([diameter.at_least, diameter.at_most]);
    let theory = Theory::of(&experiment.plan).filter(|_| experiment.is_convex());
    let objection =
        Theory::objection(&experiment.plan).or((!experiment.is_convex()).then_some("the problem is not convex"));
    let conditions = experiment.conditions;
    let step = match rules.scheme.spec() {
        _ if experiment.awaits_curvatures() => json!("chosen once the agents report the curvatures of their functions"),
        declared if declared.has_step_size() => json!(rules.step),
        _ => Value::Null,
    };
    vec![
        ("scheme", json!(rules.scheme)),
        ("options", json!(Some(experiment.plan.rules.options()).filter(|options| !options.is_empty()))),
        ("parameters", json!(Some(parameters).filter(|parameters| !parameters.is_empty()))),
        ("step", step),
        ("greatest_curvature", json!(conditions.map(|conditions| conditions.greatest_curvature))),
        ("least_curvature", json!(conditions.map(|conditions| conditions.least_curvature))),
        ("spectral_gap", json!(conditions.map(|conditions| conditions.spectral_gap))),
        ("rescale", json!(experiment.predictor().filter(|_| experiment.is_convex()).map(|_| experiment.rescale()))),
        ("setup_bits", json!(Some(experiment.setup_bits()).filter(|&bits| bits > 0))),
        ("ticks", if experiment.is_open_ended() { json!("auto") } else { json!(experiment.ticks) }),
        ("start", json!(experiment.warm_start())),
        ("chosen", json!(experiment.choices())),
        ("graph", json!(experiment.graph_kind())),
        ("nodes", json!(graph.nodes())),
        ("edges", json!(graph.listed_edge_count())),
        ("directed", json!(graph.is_directed().then_some(true))),
        ("max_degree", json!(graph.max_degree())),
        ("diameter", json!(diameter.exact())),
        ("diameter_between", json!(bounds)),
        ("directions_dropped", json!(tidying.map(|tidying| tidying.directions_dropped))),
        ("duplicates_merged", json!(tidying.map(|tidying| tidying.duplicates_merged))),
        ("self_loops_removed", json!(tidying.map(|tidying| tidying.self_loops_removed))),
        ("nodes_left_out", json!(tidying.map(|tidying| tidying.nodes_left_out).filter(|&nodes| nodes > 0))),
        ("network", json!(network.as_ref().map(describe_network))),
        ("problem", json!(experiment.problem_kind())),
        ("dimension", json!(rules.dimension)),
        ("rows", json!(survey.map(|survey| survey.rows))),
        ("rows_an_agent", json!(experiment.share_sizes())),
        ("test_rows", json!(experiment.evaluator().test_set.map(|test_set| test_set.count()))),
        ("label", json!(survey.and_then(|survey| survey.column(survey.features)))),
        ("positive", json!((!positive.is_empty()).then_some(positive))),
        ("classes", json!(Some(experiment.classes()).filter(|classes| !classes.is_empty()))),
        ("theorem", json!(objection.map(|why| format!("does not apply, since {why}")))),
        ("delta", json!(theory.map(|theory| theory.delta))),
        ("lambda", json!(theory.map(Theory::lambda))),
        ("one_minus_lambda", json!(theory.map(|theory| theory.margin))),
        ("K", json!(theory.map(Theory::k))),
    ]
}
