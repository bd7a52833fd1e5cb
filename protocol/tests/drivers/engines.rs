//! The two engines, with queues in place of sockets.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use dissent_numerics::graph::Tree;
use dissent_numerics::objective::Estimation;
use dissent_protocol::agent_driver::{Action, AgentDriver, Neighbourhood, Packet, Report, ReportCheck, Snapshot, Turn};
use dissent_protocol::*;

use crate::support::{Taken, take};

pub(crate) fn problem(plan: &Plan) -> (Estimation, State) {
    let draw = |seed| Estimation::draw(seed, plan.graph.nodes(), &vec![1.0; plan.rules.dimension]);
    (draw(1), State::initial(draw(2).measurements))
}

pub(crate) fn simulate(plan: &Plan, from: &State, last: u64) -> Result<Taken, RunError> {
    take(plan, problem(plan).0, from, last)
}

fn agent_driver(plan: &Plan, from: &State, agent: usize) -> AgentDriver {
    let Plan { rules, graph, .. } = plan;
    let (all, _) = problem(plan);
    let own = Estimation {
        measurements: all.measurements[agent * rules.dimension..][..rules.dimension].to_vec(),
        precisions: vec![all.precisions[agent]],
    };
    let neighbourhood = Neighbourhood::of(graph, Some(&Tree::spanning(graph)), agent);
    let state = from.of_agent(graph, agent);
    AgentDriver::new(agent as u32, plan.rules_of(agent), &neighbourhood, Arc::new(own), &state).unwrap()
}

/// Answers the agents, which have all asked.
fn act_as_oracle(plan: &Plan, drivers: &mut [AgentDriver]) {
    let mut probes = Vec::new();
    let mut arrivals = Vec::new();
    for (from, driver) in (0..).zip(drivers.iter_mut()) {
        let Action::AskOracle(probe) = driver.next_action().unwrap() else { unreachable!("all have asked") };
        let (values, arrival) = probe.into_probe(&plan.rules).unwrap();
        probes.extend(values);
        arrivals.push(LastProbe { from, arrival });
    }
    let mut timetable = Timetable::new(plan, false);
    timetable.go_to(drivers[0].tick());
    let edge = ask_oracle(plan.rules.scheme.algorithm(), timetable.graph(), &probes).unwrap();
    for (agent, driver) in (0..).zip(drivers) {
        let partner = edge.filter(|&(i, j)| agent == i || agent == j).map(|(i, j)| i + j - agent);
        driver.hear_oracle(partner, LastProbe::among(arrivals.iter().copied())).unwrap();
    }
}

/// Runs one driver per agent over queues, each as far as it can get before the next has its turn.
pub(crate) fn network(plan: &Plan, from: &State, last: u64) -> Result<Taken, RunError> {
    let graph = &plan.graph;
    let mut drivers = Vec::new();
    for (agent, turns) in Turn::all_of(plan, from.tick + 1..=last).into_iter().enumerate() {
        drivers.push(agent_driver(plan, from, agent));
        drivers[agent].begin(last, turns).unwrap();
    }
    let mut queues = BTreeMap::<_, VecDeque<Packet>>::new();
    let mut reports = BTreeMap::new();
    while reports.len() < graph.nodes() {
        let mut has_moved = false;
        let mut asking = 0;
        for (agent, driver) in drivers.iter_mut().enumerate() {
            let neighbour = |slot: usize| graph.neighbours(agent)[slot] as usize;
            while !reports.contains_key(&agent) {
                match driver.next_action().unwrap() {
                    Action::Send(slot, packet) => queues.entry((agent, neighbour(slot))).or_default().push_back(packet),
                    Action::Receive(slot) => match queues.entry((neighbour(slot), agent)).or_default().pop_front() {
                        Some(packet) => driver.deliver(packet).unwrap(),
                        None => break,
                    },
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
    if let Some(first) = TickError::earliest(reports.values().filter_map(|report| report.clone().err())) {
        return Err(first.into());
    }
    let check = ReportCheck::new(Arc::new(plan.clone()));
    let report =
        |(agent, report): (_, Result<_, _>)| check.report(agent, report.unwrap(), from.tick + 1..=last).unwrap();
    let Report { window, mut samples } = Report::join(reports.into_iter().map(report));
    let snapshot =
        |(agent, driver): (_, &mut AgentDriver)| check.snapshot(agent, driver.snapshot(), last, true).unwrap();
    let Snapshot { state, sample } = Snapshot::join(drivers.iter_mut().enumerate().map(snapshot));
    samples.extend(sample.filter(|_| !plan.rules.logged_ticks.contains(last)));
    let Window { messages, totals, waits, .. } = window;
    Ok(Taken { state, samples, messages, kinds: plan.rules.kinds(), totals, waits })
}

/// The seconds on the chain of waits after some windows: by slot for each of three holdups, and then by agent for each of
/// the others.
pub(crate) fn critical_seconds(plan: &Plan, windows: &[&[Waits]]) -> Vec<f64> {
    use Holdup::*;
    let mut chain = Chain::default();
    windows.iter().for_each(|waits| chain.extend(plan, waits));
    let time = chain.critical_time(plan);
    let of_links = [Delay, Bandwidth, Loss].map(|holdup| (holdup, plan.graph.slot_count()));
    let of_agents = [Compute, OracleDelay, OracleBandwidth].map(|holdup| (holdup, plan.graph.nodes()));
    let places = [of_links, of_agents].concat().into_iter().flat_map(|(it, count)| (0..count).map(move |at| (it, at)));
    places.map(|(holdup, place)| time.seconds(&[holdup], place)).collect()
}

/// The network starts anew half way, from the state alone.
#[track_caller]
pub(crate) fn assert_engines_agree(plan: &Plan) {
    let (_, start) = problem(plan);
    let half = network(plan, &start, 21).unwrap();
    let rest = network(plan, &half.state, 42).unwrap();
    let whole = simulate(plan, &start, 42).unwrap();
    assert!(whole.totals.bits() > 0);
    assert_eq!(Totals::of(&whole.state), whole.totals);
    let (in_halves, in_one) =
        (critical_seconds(plan, &[&half.waits, &rest.waits]), critical_seconds(plan, &[&whole.waits]));
    assert_eq!(in_halves, in_one, "{:?}", plan.rules);
    let (samples, messages) = ([half.samples, rest.samples].concat(), [half.messages, rest.messages].concat());
    assert_eq!(Taken { samples, messages, waits: whole.waits.clone(), ..rest }, whole, "{:?}", plan.rules);
}
