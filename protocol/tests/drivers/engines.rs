//! The two engines, with queues in place of sockets.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use dissent_numerics::graph::Tree;
use dissent_numerics::objective::Estimation;
use dissent_numerics::*;
use dissent_protocol::agent_driver::{Action, AgentDriver, Directions, Outgoing, Setup, TreeLinks};
use dissent_protocol::*;

pub(crate) fn problem(plan: &Plan) -> (Estimation, State) {
    let draw = |seed| Estimation::draw(seed, plan.graph.nodes(), &vec![1.0; plan.rules.dimension]);
    (draw(1), State::initial(&plan.rules, draw(2).measurements, plan.graph.slot_count()))
}

pub(crate) fn simulate(plan: &Plan, from: &State, last: u64) -> Result<Window, RunError> {
    Ok(simulate_with_log(plan, from, last)?.0)
}

pub(crate) fn simulate_with_log(plan: &Plan, from: &State, last: u64) -> Result<(Window, NetworkLog), RunError> {
    let mut simulator = Simulator::new(Arc::new(plan.clone()), Arc::new(problem(plan).0));
    Ok((simulator.advance(from, last)?, simulator.network_log()))
}

fn agent_driver(plan: &Plan, from: &State, agent: usize) -> AgentDriver {
    let Plan { rules, graph, parameters, .. } = plan;
    let neighbours = graph.neighbours(agent).to_vec();
    let setup = Setup {
        rows_per_decade: plan.rows_per_decade,
        earlier_rows: plan.earlier_rows.clone(),
        id: agent as u32,
        agents: graph.nodes(),
        parameters: parameters.clone(),
        top: plan.top,
        constraint: plan.constraint.clone(),
        rescaling: plan.rescaling.clone(),
        network: plan.network.as_ref().map(|network| network.of_agent(graph, agent)),
        degrees: neighbours.iter().map(|&other| graph.degree(other as usize) as u32).collect(),
        neighbours,
        tree: TreeLinks::of(&Tree::spanning(graph), agent),
        directions: Directions::of(graph, agent),
    };
    let (all, _) = problem(plan);
    let own = Estimation {
        measurements: all.measurements[agent * rules.dimension..][..rules.dimension].to_vec(),
        precisions: vec![all.precisions[agent]],
    };
    AgentDriver::new(rules.clone(), setup, Arc::new(own), from.of_agent(graph, agent)).unwrap()
}

pub(crate) fn network(plan: &Plan, from: &State, last: u64) -> Result<Window, RunError> {
    Ok(network_with_log(plan, from, last)?.0)
}

/// Answers the agents, which have all asked.
fn act_as_oracle(plan: &Plan, drivers: &mut [AgentDriver]) {
    let mut probes = Vec::new();
    let mut sent_at_ms = 0.0;
    for driver in drivers.iter_mut() {
        let Action::AskOracle(probe, arrival) = driver.next_action().unwrap() else { unreachable!("all have asked") };
        probes.extend_from_slice(probe.values());
        sent_at_ms = arrival.at_ms.max(sent_at_ms);
    }
    let mut timetable = Timetable::new(plan, false);
    timetable.go_to(drivers[0].cohort().tick());
    let edge = ask_oracle(&*plan.rules.scheme.algorithm().unwrap(), timetable.graph(), &probes).ok();
    for (agent, driver) in drivers.iter_mut().enumerate() {
        let partner = edge.filter(|&(i, j)| agent == i || agent == j).map(|(i, j)| (i + j - agent) as u32);
        driver.hear_oracle(partner, sent_at_ms).unwrap();
    }
}

/// Runs one driver per agent over queues, each as far as it can get before the next has its turn.
fn network_with_log(plan: &Plan, from: &State, last: u64) -> Result<(Window, NetworkLog), RunError> {
    let graph = &plan.graph;
    let mut drivers = Vec::new();
    for (agent, turns) in plan.turns(&plan.rules.scheme.spec().unwrap(), from.tick + 1..=last).into_iter().enumerate() {
        drivers.push(agent_driver(plan, from, agent));
        drivers[agent].begin(last, turns).unwrap();
    }
    let mut queues = BTreeMap::<_, VecDeque<Outgoing>>::new();
    let mut reports = BTreeMap::new();
    while reports.len() < graph.nodes() {
        let mut has_moved = false;
        let mut asking = 0;
        for (agent, driver) in drivers.iter_mut().enumerate() {
            let neighbour = |slot: usize| graph.neighbours(agent)[slot] as usize;
            while !reports.contains_key(&agent) {
                match driver.next_action().unwrap() {
                    Action::Send(sent) => queues.entry((agent, neighbour(sent.slot))).or_default().push_back(sent),
                    Action::Receive(due) => {
                        let Some(sent) = queues.entry((neighbour(due.slot), agent)).or_default().pop_front() else {
                            break;
                        };
                        assert!(sent.tick == due.tick && sent.message.iter().all(|(kind, _)| *kind == due.kind));
                        driver.deliver(sent.message.map(|(_, packet)| packet), sent.arrival).unwrap();
                    }
                    Action::AskOracle(..) => {
                        asking += 1;
                        break;
                    }
                    Action::Report(report) => drop(reports.insert(agent, report)),
                }
                has_moved = true;
            }
        }
        if asking == graph.nodes() {
            act_as_oracle(plan, &mut drivers);
        } else {
            assert!(has_moved, "the agents wait for each other");
        }
    }
    assert!(queues.values().all(VecDeque::is_empty), "a message was never read");
    match reports.values().filter_map(|report| report.as_ref().err()).min_by_key(|error| error.precedence()) {
        Some(first) => Err(first.clone().into()),
        None => {
            let log = NetworkLog::join(drivers.iter().map(|driver| driver.cohort().network_log()));
            Ok((Window::join(reports.into_values().flatten()), log))
        }
    }
}

/// The network starts anew half way, from the state alone.
#[track_caller]
pub(crate) fn assert_engines_agree(plan: &Plan) {
    let (_, start) = problem(plan);
    let (half, first_log) = network_with_log(plan, &start, 21).unwrap();
    let (rest, second_log) = network_with_log(plan, &half.state, 42).unwrap();
    let (whole, log) = simulate_with_log(plan, &start, 42).unwrap();
    assert_eq!([first_log.samples, second_log.samples].concat(), log.samples, "{:?}", plan.rules);
    assert_eq!([first_log.lost, second_log.lost].concat(), log.lost, "{:?}", plan.rules);
    assert!(whole.state.total_sent().bits > 0);
    assert_eq!(rest.state, whole.state, "{:?}", plan.rules);
    assert_eq!([half.samples, rest.samples].concat(), whole.samples, "{:?}", plan.rules);
    assert_eq!([half.messages, rest.messages].concat(), whole.messages, "{:?}", plan.rules);
}
