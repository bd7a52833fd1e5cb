//! One attempt at a window.

use dissent_numerics::Graph;
use dissent_proto::v1::order::Body as Order;
use dissent_proto::v1::update::Body as Update;
use dissent_proto::{pack, v1};
use dissent_protocol::agent_driver::{Packet, Report, Turn};
use dissent_protocol::{LastProbe, RunError, TickError, Timetable, ask_oracle};

use super::WindowRunner;
use crate::outage::AttemptError;

impl WindowRunner {
    /// Everyone must be waiting after the tick `after`. The report of a repeat is empty.
    pub(super) async fn take_window(&mut self, after: u64, last: u64, is_repeat: bool) -> Result<Report, AttemptError> {
        let plan = self.plan.clone();
        for (agent, turns) in Turn::all_of(&plan, after + 1..=last).iter().enumerate() {
            self.membership
                .order(agent, Order::Window(v1::Window { last_tick: last, turns: pack(turns), is_repeat }))?;
        }
        if plan.rules.scheme.spec().has_oracle() {
            let mut timetable = Timetable::new(&plan, false);
            for tick in after + 1..=last {
                timetable.go_to(tick);
                self.act_as_oracle(tick, timetable.graph()).await?;
            }
        }
        let check = |agent, outcome: Result<Report, TickError>| match outcome {
            Ok(_) if is_repeat => Ok(Ok(Report::default())),
            Ok(report) => self.check.report(agent, report, after + 1..=last).map(Ok),
            Err(error) => Ok(Err(TickError { agent, ..error })),
        };
        let outcomes = self.membership.answers(check).await?;
        if let Some(first) = TickError::earliest(outcomes.iter().filter_map(|it| it.as_ref().err().cloned())) {
            return Err(RunError::from(first).into());
        }
        self.ready_at = Some(last);
        self.newcomers = Some(self.membership.newcomers());
        self.longest_window = self.longest_window.max(last - after);
        Ok(Report::join(outcomes.into_iter().flatten()))
    }

    async fn act_as_oracle(&mut self, tick: u64, graph: &Graph) -> Result<(), AttemptError> {
        let rules = &self.plan.rules;
        let read = |_, update| {
            if let Update::Probe(note) = update { Some(Packet::from(note).into_probe(rules)) } else { None }
        };
        let (probes, arrivals): (Vec<_>, Vec<_>) = self.membership.collect(read).await?.into_iter().unzip();
        let last_probe = LastProbe::among((0..).zip(arrivals).map(|(from, arrival)| LastProbe { from, arrival }));
        let edge = ask_oracle(rules.scheme.algorithm(), graph, &probes.concat());
        let edge = edge.map_err(|cause| RunError::from(TickError { tick, agent: 0, cause }))?;
        // The pair hears first, since everyone will be waiting for it.
        let pair = edge.into_iter().flat_map(|(i, j)| [(i, Some(j)), (j, Some(i))]);
        let others = (0..graph.nodes() as u32).filter(|&agent| edge.is_none_or(|(i, j)| agent != i && agent != j));
        for (agent, partner) in pair.chain(others.map(|agent| (agent, None))) {
            self.membership.order(agent as usize, Order::Verdict(v1::Verdict::new(partner, last_probe)))?;
        }
        Ok(())
    }
}
