//! What agents tell the coordinator of their ticks: how it is checked, and put together.

use std::ops::RangeInclusive;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Declarations, Malformed, Plan, Sample, State, Wait, Window};

/// One agent's part of a window, or that of all.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Report {
    pub window: Window,
    pub samples: Vec<Sample<'static>>,
}

/// The state after the last tick of a window, and the sample of that tick if it is wanted.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Snapshot {
    pub state: State,
    pub sample: Option<Sample<'static>>,
}

/// Most agents have no partner in most ticks, so X(t - 1) travels only if it differs from W(t).
pub(super) fn owned(mut sample: Sample) -> Sample<'static> {
    if sample.before == sample.mixed {
        sample.before = Default::default();
    }
    sample.into_owned()
}

impl Report {
    /// Puts together the [checked](ReportCheck) parts of all agents, which come by rising id.
    pub fn join(parts: impl IntoIterator<Item = Self>) -> Self {
        let append = |mut whole: Self, Self { window, samples }| {
            let totals = &mut whole.window.totals;
            totals.sent.extend(window.totals.sent);
            totals.lost.extend(window.totals.lost);
            totals.oracle_bits = totals.oracle_bits.saturating_add(window.totals.oracle_bits);
            whole.window.messages.extend(window.messages);
            whole.window.waits.extend(window.waits);
            whole.samples.iter_mut().zip(&samples).for_each(|(sample, part)| sample.append(part));
            whole
        };
        let mut whole = parts.into_iter().reduce(append).unwrap_or_default();
        whole.window.messages.sort_unstable();
        whole
    }
}

impl Snapshot {
    /// As [`Report::join`].
    pub fn join(parts: impl IntoIterator<Item = Self>) -> Self {
        let append = |mut whole: Self, part: Self| {
            whole.state.append(&part.state);
            whole.sample.iter_mut().zip(&part.sample).for_each(|(sample, part)| sample.append(part));
            whole
        };
        parts.into_iter().reduce(append).unwrap_or_default()
    }
}

/// Holds what an agent has sent to the plan and to the parts' declarations.
pub struct ReportCheck {
    plan: Arc<Plan>,
    declarations: Declarations,
    kinds: usize,
}

impl ReportCheck {
    pub fn new(plan: Arc<Plan>) -> Self {
        Self { declarations: Declarations::of(&plan.rules), kinds: plan.rules.kinds().len(), plan }
    }

    pub fn report(&self, agent: usize, mut report: Report, ticks: RangeInclusive<u64>) -> Result<Report, Malformed> {
        let Plan { rules, graph, .. } = &*self.plan;
        let Window { totals, messages, waits, .. } = &report.window;
        let accounts = graph.degree(agent) * self.kinds;
        let lost_accounts = if rules.loses_messages() { accounts } else { 0 };
        Malformed::unless(
            (totals.sent.len(), totals.lost.len()) == (accounts, lost_accounts),
            "counts of the wrong shape",
        )?;
        Malformed::unless(totals.tick == *ticks.end(), "a report of the wrong ticks")?;
        let are_possible = messages.iter().all(|message| {
            let is_on_edge =
                message.from as usize == agent && graph.neighbours(agent).binary_search(&message.to).is_ok();
            is_on_edge && ticks.contains(&message.tick) && usize::from(message.kind) < self.kinds
        });
        Malformed::unless(are_possible, "a log of an impossible message")?;
        let is_possible = |wait: &Wait| match wait.is_through_oracle {
            true => (wait.from as usize) < graph.nodes(),
            false => graph.neighbours(agent).binary_search(&wait.from).is_ok(),
        };
        let are_possible = waits.len() == usize::from(rules.logs_waits())
            && waits.iter().all(|own| own.clock_ms.is_finite() && own.list.iter().all(is_possible));
        Malformed::unless(are_possible, "a log of an impossible wait")?;
        let logged = rules.logged_ticks.after(ticks.start() - 1).take_while(|tick| ticks.contains(tick));
        self.samples(&mut report.samples, logged)?;
        Ok(report)
    }

    pub fn snapshot(
        &self,
        agent: usize,
        mut snapshot: Snapshot,
        tick: u64,
        with_sample: bool,
    ) -> Result<Snapshot, Malformed> {
        let fits =
            snapshot.state.tick == tick && self.declarations.admit(&snapshot.state, 1, self.plan.graph.degree(agent));
        Malformed::unless(fits, "a state of the wrong shape, or one that is not finite")?;
        self.samples(snapshot.sample.as_mut_slice(), with_sample.then_some(tick))?;
        Ok(snapshot)
    }

    /// Also fills in what [`owned`] has left out.
    fn samples(&self, samples: &mut [Sample], due: impl IntoIterator<Item = u64>) -> Result<(), Malformed> {
        let rules = &self.plan.rules;
        Malformed::unless(samples.iter().map(|sample| sample.tick).eq(due), "a sample of the wrong tick")?;
        for Sample { mixed, before, averaged, gauges, .. } in samples {
            if before.is_empty() && !rules.has_own_step() {
                before.clone_from(mixed);
            }
            for (vector, is_due) in [(mixed, true), (before, !rules.has_own_step()), (averaged, rules.time_average)] {
                let fits = vector.len() == if is_due { rules.dimension } else { 0 };
                Malformed::unless(fits && vector.iter().all(|it| it.is_finite()), "a sample that is not an estimate")?;
            }
            let declared = &self.declarations.gauges;
            let fit =
                gauges.len() == declared.len() && gauges.iter().zip(declared).all(|(it, other)| it.is_like(other));
            Malformed::unless(fit, "a measure of the wrong shape, or one that is not finite")?;
        }
        Ok(())
    }
}
