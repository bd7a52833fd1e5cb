//! Leads the agents through a window.
//!
//! Each report holds an agent's whole state. So whatever goes wrong, the remedy is the same: hand everyone their
//! state from before the window, link them anew, and take the window again.

use std::sync::Arc;

use dissent_input::Assignment;
use dissent_model::agent_driver::{Directions, TreeLinks};
use dissent_model::algorithm::Algorithm;
use dissent_model::graph::Tree;
use dissent_model::objective::FunctionError;
use dissent_model::{Graph, NetworkLog, Plan, RunError, Score, State, TickError, Timetable, Window, ask_oracle};
use dissent_proto::v1::order::Body as Order;
use dissent_proto::v1::update::Body as Update;
use dissent_proto::{DueReport, RulesSupplement, checked_time, to_json, to_merged_json, v1};
use tokio::time::Instant;

use crate::membership::Membership;
use crate::outage::{AttemptError, Outage};

pub(crate) struct WindowRunner {
    pub(crate) membership: Membership,
    /// For each sample of the last window, where the agents count them.
    pub(crate) gradient_counts: Vec<u64>,
    /// That of the last window.
    pub(crate) network_log: NetworkLog,
    plan: Arc<Plan>,
    assignments: Vec<Assignment>,
    /// The tick after which everyone waits, linked.
    ready_at: Option<u64>,
}

impl WindowRunner {
    pub(crate) fn new(plan: Arc<Plan>, assignments: Vec<Assignment>, membership: Membership) -> Self {
        Self {
            membership,
            gradient_counts: Vec::new(),
            network_log: NetworkLog::default(),
            plan,
            assignments,
            ready_at: None,
        }
    }

    pub(crate) async fn advance(&mut self, from: &State, last: u64) -> Result<Window, RunError> {
        let mut outage = Outage::default();
        loop {
            self.restore(from, &mut outage).await?;
            match self.take_window(from.tick, last).await {
                Ok(window) => return Ok(window),
                Err(error) => self.recover(error, &mut outage).await?,
            }
        }
    }

    pub(crate) async fn evaluate(&mut self, at: &State, points: &[f64]) -> Result<Vec<Score>, RunError> {
        let mut outage = Outage::default();
        loop {
            self.restore(at, &mut outage).await?;
            match self.score(points).await {
                Ok(scores) => return Ok(scores),
                Err(error) => self.recover(error, &mut outage).await?,
            }
        }
    }

    async fn recover(&mut self, error: AttemptError, outage: &mut Outage) -> Result<(), RunError> {
        self.ready_at = None;
        let pause = outage.note_failure(error, Instant::now(), self.membership.settings.timeout)?;
        self.membership.pause(pause).await
    }

    async fn restore(&mut self, state: &State, outage: &mut Outage) -> Result<(), RunError> {
        while self.ready_at != Some(state.tick) {
            self.membership.gather(outage.down_since()).await?;
            match self.start(state).await {
                Ok(()) => outage.note_recovery(state.tick),
                Err(error) => self.recover(error, outage).await?,
            }
        }
        Ok(())
    }

    async fn start(&mut self, state: &State) -> Result<(), AttemptError> {
        let Plan { rules, graph, parameters, top, constraint, network, .. } = &*self.plan;
        let tree = rules.scheme.spec().is_some_and(|spec| spec.has_tree()).then(|| Tree::spanning(graph));
        self.membership.begin_epoch();
        let tokens: Vec<u128> = (0..graph.slot_count()).map(|_| rand::random()).collect();
        for (agent, received) in state.received(graph).into_iter().enumerate() {
            let neighbour = |&id: &u32| v1::Neighbour {
                id,
                degree: graph.degree(id as usize) as u32,
                address: self.membership.address(id as usize).to_owned(),
                token: tokens[graph.slot(agent.min(id as usize), agent.max(id as usize))].to_le_bytes().to_vec(),
            };
            let tree = tree.as_ref().map(|tree| TreeLinks::of(tree, agent)).unwrap_or_default();
            let supplement = RulesSupplement {
                agents: graph.nodes(),
                parameters: parameters.clone(),
                top: *top,
                rows_per_decade: self.plan.rows_per_decade,
                constraint: constraint.clone(),
                network: network.as_ref().map(|network| network.of_agent(graph, agent)),
                tree,
                directions: Directions::of(graph, agent),
            };
            let start = v1::Start {
                rules: to_merged_json(rules, &supplement),
                assignment: to_json(&self.assignments[agent]),
                state: Some(state.of_agent(graph, agent).into()),
                neighbours: graph.neighbours(agent).iter().map(neighbour).collect(),
                received_messages: received.messages,
                received_bits: received.bits,
            };
            self.membership.order(agent, Order::Start(start))?;
        }
        self.membership.collect(|_, update| matches!(update, Update::Listening(_)).then_some(Ok(()))).await?;
        self.membership.order_all(&Order::Dial(v1::Empty {}))?;
        self.membership.collect(|_, update| matches!(update, Update::Linked(_)).then_some(Ok(()))).await?;
        self.ready_at = Some(state.tick);
        Ok(())
    }

    async fn take_window(&mut self, after: u64, last: u64) -> Result<Window, AttemptError> {
        let plan = self.plan.clone();
        let Plan { rules, graph, .. } = &*plan;
        let (Some(spec), Some(algorithm)) = (rules.scheme.spec(), rules.scheme.algorithm()) else {
            return Err(RunError::Failed(format!("this program has no algorithm named `{}`", rules.scheme)).into());
        };
        for (agent, turns) in plan.turns(&spec, after + 1..=last).into_iter().enumerate() {
            let turns = turns.into_iter().map(Into::into).collect();
            self.membership.order(agent, Order::Window(v1::Window { last_tick: last, turns }))?;
        }
        if spec.has_oracle() {
            let mut timetable = Timetable::new(&plan, false);
            for tick in after + 1..=last {
                timetable.go_to(tick);
                self.act_as_oracle(&*algorithm, tick, timetable.graph()).await?;
            }
        }
        let read = |agent, update| match update {
            Update::Report(report) => {
                let counts = report.gradient_counts.clone();
                let network = plan.network.as_ref();
                let due = DueReport {
                    rules,
                    network,
                    logged_ticks: plan.logged_ticks(),
                    agent,
                    neighbours: graph.neighbours(agent),
                    ticks: after + 1..=last,
                };
                Some(due.check(report).map(|(part, log)| Ok((part, log, counts))))
            }
            Update::Fault(fault) => Some(Ok(Err(fault.of_agent(agent)))),
            _ => None,
        };
        let parts = self.membership.collect(read).await?;
        let errors = parts.iter().filter_map(|part| part.as_ref().err());
        if let Some(first) = errors.min_by_key(|error| error.precedence()) {
            return Err(RunError::from(first.clone()).into());
        }
        self.ready_at = Some(last);
        let (parts, logs, counts): (Vec<_>, Vec<_>, Vec<_>) = parts.into_iter().flatten().collect();
        self.network_log = NetworkLog::join(logs.into_iter());
        let total = |sample: usize| counts.iter().fold(0, |total: u64, counts| total.saturating_add(counts[sample]));
        self.gradient_counts = (0..counts[0].len()).map(total).collect();
        Ok(Window::join(parts.into_iter()))
    }

    async fn act_as_oracle(&mut self, algorithm: &dyn Algorithm, tick: u64, graph: &Graph) -> Result<(), AttemptError> {
        let form = self.plan.rules.form(self.plan.rules.probe());
        let checked = |values: v1::Values| Ok((checked_time(values.arrival_ms)?, values.into_payload(form)?));
        let read = |_, update| if let Update::Probe(values) = update { Some(checked(values)) } else { None };
        let probes = self.membership.collect(read).await?;
        let sent_at_ms = probes.iter().map(|(arrival_ms, _)| *arrival_ms).fold(0.0, f64::max);
        let probes: Vec<_> = probes.iter().flat_map(|(_, probe)| probe.values()).copied().collect();
        let edge = (graph.edge_count() > 0).then(|| ask_oracle(algorithm, graph, &probes)).transpose();
        let edge = edge.map_err(|cause| RunError::from(TickError { tick, agent: 0, cause }))?;
        // The pair hears first, since everyone will be waiting for it.
        let pair = edge.into_iter().flat_map(|(i, j)| [(i, Some(j as u32)), (j, Some(i as u32))]);
        let others = (0..graph.nodes()).filter(|&agent| edge.is_none_or(|(i, j)| agent != i && agent != j));
        for (agent, partner) in pair.chain(others.map(|agent| (agent, None))) {
            self.membership.order(agent, Order::Verdict(v1::Verdict { partner, sent_at_ms }))?;
        }
        Ok(())
    }

    async fn score(&mut self, points: &[f64]) -> Result<Vec<Score>, AttemptError> {
        let count = points.len() / self.plan.rules.dimension;
        self.membership.order_all(&Order::Evaluate(v1::Evaluate { points: points.to_vec() }))?;
        let read = |_, update| if let Update::Scores(scores) = update { Some(scores.checked(count)) } else { None };
        let mut totals = vec![Score::default(); count];
        for (agent, scores) in self.membership.collect(read).await?.into_iter().enumerate() {
            let scores = scores.map_err(|reason| RunError::Failed(FunctionError { agent, reason }.to_string()))?;
            for (total, score) in totals.iter_mut().zip(scores) {
                *total += score;
            }
        }
        Ok(totals)
    }
}
