//! A run that starts where another has ended.
//!
//! Every exact method learns the same thing in a form of its own: each agent's gradient at the optimum. Without it,
//! agents that start in agreement are pulled apart at once. So that alone is carried, and it suits any scheme, step,
//! rescaling and graph.

use dissent_numerics::Graph;
use dissent_numerics::graph::Tree;
use dissent_numerics::vector::{add_scaled, mean};

use crate::channel::remembered_estimates;
use crate::state::Per;
use crate::store::AtRest;
use crate::{Plan, Rules, State};

/// By agent, in the user's units.
pub struct WarmStart<'a> {
    pub estimates: &'a [f64],
    pub corrections: &'a [f64],
}

impl WarmStart<'_> {
    /// Those that the agents of a run have learnt. They are 0 under a method that learns none.
    pub fn corrections_of(Plan { rules, graph, .. }: &Plan, state: &State) -> Vec<f64> {
        let dimension = rules.dimension;
        let mut corrections = vec![0.0; state.estimates().len()];
        for (name, _, at_rest) in carried(rules) {
            let values = state.get::<f64>(&name);
            match at_rest {
                AtRest::Correction => add_scaled(&mut corrections, 1.0, values),
                AtRest::StepOfCorrection => add_scaled(&mut corrections, 1.0 / rules.step_at(state.tick + 1), values),
                AtRest::Tracker => add_scaled(&mut corrections, -1.0, values),
                AtRest::Dual(penalty) => {
                    for ((agent, _), dual) in graph.arcs().zip(values.chunks_exact(dimension)) {
                        let span = agent * dimension..(agent + 1) * dimension;
                        add_scaled(&mut corrections[span.clone()], 1.0, dual);
                        add_scaled(
                            &mut corrections[span.clone()],
                            -parameter(rules, penalty),
                            &state.estimates()[span],
                        );
                    }
                }
                AtRest::Estimate => {}
            }
        }
        rules.rescaling.iter().for_each(|rescaling| rescaling.undo_gradient(&mut corrections));
        corrections
    }

    /// The state before tick 1 of agents that all know one start. What they remember of each other begins there.
    pub fn shared(plan: &Plan, estimates: &[f64]) -> State {
        let mut state = State::initial(plan.rules.as_held(estimates));
        let start = state.estimates()[..plan.rules.dimension].to_vec();
        for (name, per, _) in carried(&plan.rules).into_iter().filter(|(.., at_rest)| *at_rest == AtRest::Estimate) {
            state.add(&name, per, start.repeat(per.count(plan.graph.nodes(), plan.graph.slot_count())));
        }
        state
    }

    /// The state before tick 1.
    pub fn state(&self, Plan { rules, graph, .. }: &Plan) -> State {
        let estimates = rules.as_held(self.estimates);
        let mut corrections = self.corrections.to_vec();
        rules.rescaling.iter().for_each(|rescaling| rescaling.apply_to_gradient(&mut corrections));
        // A method keeps their sum, and would come to rest at a wrong point unless that is 0.
        let excess = mean(&corrections, rules.dimension);
        corrections.chunks_exact_mut(rules.dimension).for_each(|row| add_scaled(row, -1.0, &excess));

        let mut state = State::initial(estimates.clone());
        for (name, per, at_rest) in carried(rules) {
            let values = match at_rest {
                AtRest::Correction => corrections.clone(),
                AtRest::StepOfCorrection => corrections.iter().map(|value| rules.step_at(1) * value).collect(),
                AtRest::Tracker => continue,
                AtRest::Dual(penalty) => {
                    let mut duals = flows(graph, corrections.clone());
                    for ((agent, _), dual) in graph.arcs().zip(duals.chunks_exact_mut(rules.dimension)) {
                        add_scaled(
                            dual,
                            parameter(rules, penalty),
                            &estimates[agent * rules.dimension..][..dual.len()],
                        );
                    }
                    duals
                }
                AtRest::Estimate => {
                    mean(&estimates, rules.dimension).repeat(per.count(graph.nodes(), graph.slot_count()))
                }
            };
            state.add(&name, per, values);
        }
        state
    }
}

/// The fields of the state that are carried.
fn carried(rules: &Rules) -> Vec<(String, Per, AtRest)> {
    let (method, [per_agent, per_edge]) = (rules.method.spec(), rules.scheme.spec().kept());
    let parts =
        [("method", Per::Agent, &method.keeps[..]), ("scheme", Per::Agent, per_agent), ("scheme", Per::Edge, per_edge)];
    let mut fields = Vec::new();
    for (part, per, kept) in parts {
        fields.extend(kept.iter().filter_map(|kept| Some((format!("{part}.{}", kept.name), per, kept.at_rest?))));
    }
    // From a history of 0, the first compressed messages would blur all that is known.
    let histories = remembered_estimates(rules).iter();
    fields.extend(histories.map(|name| (name.to_string(), Per::Edge, AtRest::Estimate)));
    fields
}

fn parameter(rules: &Rules, name: &str) -> f64 {
    rules.parameters.get(name).copied().unwrap_or_default()
}

/// By slot: flows along a spanning tree, such that those out of each agent sum to its row of `supplies`.
fn flows(graph: &Graph, mut supplies: Vec<f64>) -> Vec<f64> {
    let dimension = supplies.len() / graph.nodes();
    let mut flows = vec![0.0; graph.slot_count() * dimension];
    let tree = Tree::spanning(graph);
    for child in tree.top_down().iter().rev().map(|&node| node as usize) {
        let Some(parent) = tree.parent(child).first().map(|&node| node as usize) else { continue };
        for value in 0..dimension {
            let flow = supplies[child * dimension + value];
            supplies[parent * dimension + value] += flow;
            flows[graph.slot(child, parent) * dimension + value] = flow;
            flows[graph.slot(parent, child) * dimension + value] = -flow;
        }
    }
    flows
}
