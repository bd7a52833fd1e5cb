//! One attempt at a window, or at an evaluation.

use dissent_numerics::Graph;
use dissent_proto::v1::order::Body as Order;
use dissent_proto::v1::update::Body as Update;
use dissent_proto::v1::{self, Reporting};
use dissent_proto::{DueReport, Malformed, Part, checked_time};
use dissent_protocol::algorithm::Algorithm;
use dissent_protocol::{Plan, RunError, TickError, Timetable, ask_oracle};

use super::WindowRunner;
use crate::outage::AttemptError;

pub(super) fn due_report(plan: &Plan, agent: usize, after: u64, last: u64) -> DueReport<'_> {
    DueReport {
        rules: &plan.rules,
        network: plan.network.as_ref(),
        logged_ticks: plan.logged_ticks(),
        agent,
        neighbours: plan.graph.neighbours(agent),
        ticks: after + 1..=last,
    }
}

impl WindowRunner {
    /// Everyone must be waiting after the tick `after`.
    pub(super) async fn take_window(
        &mut self,
        after: u64,
        last: u64,
        reporting: Reporting,
    ) -> Result<Part, AttemptError> {
        let plan = self.plan.clone();
        let scheme = plan.rules.scheme;
        let (Some(spec), Some(algorithm)) = (scheme.spec(), scheme.algorithm()) else {
            return Err(RunError::Failed(format!("this program has no algorithm named `{scheme}`")).into());
        };
        for (agent, turns) in plan.turns(&spec, after + 1..=last).into_iter().enumerate() {
            let turns = turns.into_iter().map(Into::into).collect();
            let window = v1::Window { last_tick: last, turns, reporting: reporting.into() };
            self.membership.order(agent, Order::Window(window))?;
        }
        if spec.has_oracle() {
            let mut timetable = Timetable::new(&plan, false);
            for tick in after + 1..=last {
                timetable.go_to(tick);
                self.act_as_oracle(&*algorithm, tick, timetable.graph()).await?;
            }
        }
        let parts = self.collect_reports(after, last, reporting).await?;
        self.ready_at = Some(last);
        self.newcomers = Some(self.membership.newcomers());
        self.longest_window = self.longest_window.max(last - after);
        Ok(Part::join(parts))
    }

    async fn collect_reports(
        &mut self,
        after: u64,
        last: u64,
        reporting: Reporting,
    ) -> Result<Vec<Part>, AttemptError> {
        let plan = &*self.plan;
        let holders: Vec<_> = (0..self.held.len()).map(|agent| self.membership.holds_state(agent)).collect();
        let read = |agent, update| match update {
            Update::Report(report) => {
                let due = due_report(plan, agent, after, last);
                Some(due.check(report, if holders[agent] { reporting } else { Reporting::Whole }).map(Ok))
            }
            Update::Fault(fault) => Some(Ok(Err(fault.of_agent(agent)))),
            _ => None,
        };
        let answers = self.membership.collect(read).await?;
        let errors = answers.iter().filter_map(|answer| answer.as_ref().err());
        if let Some(first) = errors.min_by_key(|error| error.precedence()) {
            return Err(RunError::from(first.clone()).into());
        }
        let mut parts = Vec::new();
        for (agent, mut part) in answers.into_iter().flatten().enumerate() {
            if !holders[agent] && reporting != Reporting::Whole {
                part = self.held[agent].hold(after, part, (&plan.rules, plan.network.as_ref()), &plan.logged_ticks());
            }
            parts.extend((reporting != Reporting::Nothing).then_some(part));
        }
        Ok(parts)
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

    /// What each agent answers, as `checked` reads it.
    pub(super) async fn ask<T>(
        &mut self,
        order: &v1::Evaluate,
        checked: impl Fn(v1::Scores) -> Result<T, Malformed>,
    ) -> Result<Vec<T>, AttemptError> {
        self.membership.order_all(&Order::Evaluate(order.clone()))?;
        let read = |_, update| if let Update::Scores(scores) = update { Some(checked(scores)) } else { None };
        self.membership.collect(read).await
    }
}
