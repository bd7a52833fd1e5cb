use dissent_numerics::Parameter;
use dissent_protocol::algorithm::{Need, Spec};
use dissent_protocol::{Registry, Scheme};
use serde_json::{Value, json};

use crate::cli::console;
use crate::error::Result;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Prints a JSON list, with one object for each scheme
    #[arg(long)]
    json: bool,
}

pub(super) fn execute(args: Args, registry: &Registry) -> Result {
    let algorithms = registry.schemes().iter().map(Scheme::spec);
    if args.json {
        return console::print(|out| writeln!(out, "{:#}", algorithms.map(as_json).collect::<Value>()));
    }
    console::print(|out| {
        for (index, spec) in algorithms.enumerate() {
            let gap = if index == 0 { "" } else { "\n" };
            writeln!(out, "{gap}{}", format!("{:15} {}", spec.name(), spec.description()).trim_end())?;
            let parameters = spec.parameters().iter().map(|parameter| ("parameter", describe(parameter)));
            let lists = [("works with", combinations(spec).join(", ")), ("needs", needs(spec).join(", "))];
            for (label, text) in parameters.chain(lists).filter(|(_, text)| !text.is_empty()) {
                writeln!(out, "  {label:13} {text}")?;
            }
        }
        Ok(())
    })
}

fn as_json(spec: &Spec) -> Value {
    let parameter = |parameter: &Parameter| {
        json!({
            "name": parameter.name(),
            "range": parameter.allowed(),
            "default": parameter.default(),
            "tuned": parameter.tuning_start().is_some(),
        })
    };
    json!({
        "name": spec.name(),
        "description": spec.description(),
        "parameters": spec.parameters().iter().map(parameter).collect::<Value>(),
        "works_with": combinations(spec),
        "needs": needs(spec),
    })
}

fn describe(parameter: &Parameter) -> String {
    let default = parameter.default().map_or("required".to_owned(), |default| format!("{default:?} by default"));
    let tuned = if parameter.tuning_start().is_some() { ", or let compare --tune choose" } else { "" };
    format!("{}: {}; {default}{tuned}", parameter.name(), parameter.allowed())
}

fn combinations(spec: &Spec) -> Vec<&'static str> {
    those_that_hold([
        (spec.takes_tracking(), "method=tracking"),
        (spec.takes_tracking(), "method=corrected"),
        (!spec.has_own_step(), "method=momentum"),
        (!spec.has_own_step(), "method=quasi-global"),
        (!spec.has_own_step(), "method=adam"),
        (!spec.has_own_step(), "local_steps"),
        (spec.takes_sketches(), "wire.sketch"),
        (spec.takes_quantization(), "wire.quantize"),
        (spec.takes_quantization(), "wire.top"),
        (!spec.has_local_solve(), "problem.batch"),
        (!spec.has_own_step(), "constraints"),
        (spec.takes_directed_graphs(), "graph.directed"),
        (!spec.has_need(Need::FixedGraph), "varying graphs"),
        (spec.takes_drops(), "dropped messages"),
        (spec.takes_absences(), "absent agents"),
    ])
}

fn needs(spec: &Spec) -> Vec<&'static str> {
    those_that_hold([
        (spec.has_need(Need::SmoothFunctions), "smooth functions"),
        (spec.has_local_solve(), "a convex problem other than average"),
        (spec.has_need(Need::ConstantStep), "a constant step"),
        (spec.has_need(Need::FixedGraph), "a fixed graph"),
        (spec.has_oracle(), "the coordinator at every tick"),
    ])
}

fn those_that_hold(facts: impl IntoIterator<Item = (bool, &'static str)>) -> Vec<&'static str> {
    facts.into_iter().filter_map(|(holds, fact)| holds.then_some(fact)).collect()
}
