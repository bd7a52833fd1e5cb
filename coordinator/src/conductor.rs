//! Leads the agents through a window.
//!
//! Each report holds an agent's whole state. So whatever goes wrong, the remedy is the same: hand everyone their
//! state from before the window, link them anew, and take the window again.

use std::sync::Arc;

use dissent_input::Assignment;
use dissent_model::objective::FunctionError;
use dissent_model::{Plan, RunError, Scheme, Score, State, Window, dissent};
use dissent_proto::v1::order::Body as Order;
use dissent_proto::v1::update::Body as Update;
use dissent_proto::{to_json, v1};

use crate::outage::{Halt, Outage};
use crate::roster::Roster;
use crate::schedule;

pub(crate) struct Conductor {
    pub(crate) roster: Roster,
    plan: Arc<Plan>,
    assignments: Vec<Assignment>,
    /// The tick after which everyone waits, linked.
    standing: Option<u64>,
}

impl Conductor {
    pub(crate) fn new(plan: Arc<Plan>, assignments: Vec<Assignment>, roster: Roster) -> Self {
        Self { roster, plan, assignments, standing: None }
    }

    pub(crate) async fn advance(&mut self, from: &State, last: u64) -> Result<Window, RunError> {
        let mut outage = Outage::default();
        loop {
            self.stand_at(from, &mut outage).await?;
            match self.take_window(from.tick, last).await {
                Ok(window) => return Ok(window),
                Err(halt) => self.recover(halt, &mut outage).await?,
            }
        }
    }

    pub(crate) async fn evaluate(&mut self, at: &State, points: &[f64]) -> Result<Vec<Score>, RunError> {
        let mut outage = Outage::default();
        loop {
            self.stand_at(at, &mut outage).await?;
            match self.score(points).await {
                Ok(scores) => return Ok(scores),
                Err(halt) => self.recover(halt, &mut outage).await?,
            }
        }
    }

    async fn recover(&mut self, halt: Halt, outage: &mut Outage) -> Result<(), RunError> {
        self.standing = None;
        let pause = outage.suffer(halt, self.roster.settings.timeout)?;
        self.roster.pause(pause).await
    }

    async fn stand_at(&mut self, state: &State, outage: &mut Outage) -> Result<(), RunError> {
        while self.standing != Some(state.tick) {
            self.roster.gather(outage.down_since()).await?;
            match self.start(state).await {
                Ok(()) => outage.mended(state.tick),
                Err(halt) => self.recover(halt, outage).await?,
            }
        }
        Ok(())
    }

    async fn start(&mut self, state: &State) -> Result<(), Halt> {
        let Plan { rules, graph, .. } = &*self.plan;
        self.roster.begin_epoch();
        let tokens: Vec<u128> = (0..graph.slot_count()).map(|_| rand::random()).collect();
        for (agent, received) in state.received(graph).into_iter().enumerate() {
            let neighbour = |&id: &u32| v1::Neighbour {
                id,
                degree: graph.degree(id as usize) as u32,
                address: self.roster.address(id as usize).to_owned(),
                token: tokens[graph.slot(agent.min(id as usize), agent.max(id as usize))].to_le_bytes().to_vec(),
            };
            let start = v1::Start {
                rules: to_json(rules),
                assignment: to_json(&self.assignments[agent]),
                state: Some(state.of_agent(graph, agent).into()),
                neighbours: graph.neighbours(agent).iter().map(neighbour).collect(),
                received_messages: received.messages,
                received_bits: received.bits,
            };
            self.roster.order(agent, Order::Start(start))?;
        }
        self.roster.collect(|_, update| matches!(update, Update::Listening(_)).then_some(Ok(()))).await?;
        self.roster.order_all(&Order::Dial(v1::Empty {}))?;
        self.roster.collect(|_, update| matches!(update, Update::Linked(_)).then_some(Ok(()))).await?;
        self.standing = Some(state.tick);
        Ok(())
    }

    async fn take_window(&mut self, after: u64, last: u64) -> Result<Window, Halt> {
        let plan = self.plan.clone();
        let Plan { rules, graph, .. } = &*plan;
        for (agent, turns) in schedule::turns(&plan, after + 1..=last).into_iter().enumerate() {
            self.roster.order(agent, Order::Window(v1::Window { last_tick: last, turns }))?;
        }
        if rules.scheme == Scheme::GlobalMax {
            for tick in after + 1..=last {
                self.act_as_oracle(tick).await?;
            }
        }
        let read = |agent, update| match update {
            Update::Report(report) => Some(report.checked(rules, agent, graph.neighbours(agent), after, last).map(Ok)),
            Update::Fault(fault) => Some(Ok(Err(fault.of_agent(agent)))),
            _ => None,
        };
        let parts = self.roster.collect(read).await?;
        if let Some(first) = parts.iter().filter_map(|part| part.as_ref().err()).min() {
            return Err(first.clone().into());
        }
        self.standing = Some(last);
        Ok(Window::join(parts.into_iter().flatten()))
    }

    async fn act_as_oracle(&mut self, tick: u64) -> Result<(), Halt> {
        let form = self.plan.rules.form(self.plan.rules.probe());
        let read = |_, update| if let Update::Probe(values) = update { Some(values.into_payload(form)) } else { None };
        let probes = self.roster.collect(read).await?;
        let probes: Vec<_> = probes.iter().flat_map(|probe| probe.values()).copied().collect();
        let (i, j) = dissent::max_edge(&self.plan.graph_at(tick), &probes);
        // The pair hears first, since everyone will be waiting for it.
        let others = (0..self.plan.graph.nodes()).filter(|agent| ![i, j].contains(agent)).map(|agent| (agent, None));
        for (agent, partner) in [(i, Some(j as u32)), (j, Some(i as u32))].into_iter().chain(others) {
            self.roster.order(agent, Order::Verdict(v1::Verdict { partner }))?;
        }
        Ok(())
    }

    async fn score(&mut self, points: &[f64]) -> Result<Vec<Score>, Halt> {
        let count = points.len() / self.plan.rules.dimension;
        self.roster.order_all(&Order::Evaluate(v1::Evaluate { points: points.to_vec() }))?;
        let read = |_, update| if let Update::Scores(scores) = update { Some(scores.checked(count)) } else { None };
        let mut totals = vec![Score::default(); count];
        for (agent, scores) in self.roster.collect(read).await?.into_iter().enumerate() {
            let scores = scores.map_err(|reason| RunError::Failed(FunctionError { agent, reason }.to_string()))?;
            totals.iter_mut().zip(scores).for_each(|(total, score)| *total += score);
        }
        Ok(totals)
    }
}
