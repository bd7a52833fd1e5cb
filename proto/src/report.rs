//! An agent's report of a window, as it is written and as it is checked.

use std::mem::take;
use std::ops::RangeInclusive;

use dissent_protocol::agent_driver::Malformed;
use dissent_protocol::{LoggedTicks, Message, NetworkLog, NetworkModel, NetworkSample, Rules, Sample, State, Window};

use crate::Part;
use crate::convert::{checked_time, number_of, require, tallies};
use crate::v1::{self, Reporting};

/// What a report must be about.
#[doc(hidden)]
pub struct DueReport<'a> {
    pub rules: &'a Rules,
    pub network: Option<&'a NetworkModel>,
    pub logged_ticks: LoggedTicks,
    pub agent: usize,
    pub neighbours: &'a [u32],
    pub ticks: RangeInclusive<u64>,
}

impl From<Message> for v1::Sent {
    fn from(Message { tick, act, to, bits, .. }: Message) -> Self {
        Self { tick, kind: number_of(act), to, bits }
    }
}

impl From<Window> for v1::Report {
    fn from(window: Window) -> Self {
        let sample = |Sample { tick, bits, oracle_bits, mixed, before, averaged }| {
            let before = if before == mixed { Vec::new() } else { before };
            v1::Sample { tick, bits, oracle_bits, mixed, before, averaged }
        };
        Self {
            state: Some(window.state.into()),
            samples: window.samples.into_iter().map(sample).collect(),
            messages: window.messages.into_iter().map(Into::into).collect(),
            ..Self::default()
        }
    }
}

impl From<Part> for v1::Report {
    fn from(Part { window, network, gradient_counts, lost }: Part) -> Self {
        let (lost_messages, lost_bits) = lost.iter().map(|tally| (tally.messages, tally.bits)).unzip();
        Self { gradient_counts, lost_messages, lost_bits, ..window.into() }.with_network_log(network)
    }
}

impl v1::Report {
    /// Adds what the window has logged of an imperfect network.
    pub fn with_network_log(self, NetworkLog { samples, lost }: NetworkLog) -> Self {
        let sample = |NetworkSample { clock_ms, ticks_away, drift }| v1::NetworkSample { clock_ms, ticks_away, drift };
        Self {
            network_samples: samples.into_iter().map(sample).collect(),
            lost: lost.into_iter().map(Into::into).collect(),
            ..self
        }
    }

    /// One agent's part of the window that follows tick `after` and ends with `last`, on a perfect network.
    pub fn checked(
        self,
        rules: &Rules,
        agent: usize,
        neighbours: &[u32],
        after: u64,
        last: u64,
    ) -> Result<Window, Malformed> {
        let logged_ticks = LoggedTicks { every: rules.sample_every, per_decade: 0, earlier: Vec::new() };
        Ok(DueReport { rules, network: None, logged_ticks, agent, neighbours, ticks: after + 1..=last }
            .check(self, Reporting::Whole)?
            .window)
    }
}

impl DueReport<'_> {
    /// Gives the agent's part of the window.
    pub fn check(&self, mut report: v1::Report, reporting: Reporting) -> Result<Part, Malformed> {
        let last = *self.ticks.end();
        let logged = self.logged_ticks.after(self.ticks.start() - 1);
        match reporting {
            Reporting::Whole => {
                let state = self.whole_state(&mut report)?;
                self.part(state, report, logged.take_while(|&tick| tick < last).chain([last]))
            }
            Reporting::Brief => {
                let counts = report.state.take().unwrap_or_default().unchecked();
                let lost = tallies(take(&mut report.lost_messages), take(&mut report.lost_bits));
                let columns = self.neighbours.len() * self.rules.acts().len();
                let lost_columns = if self.network.is_some_and(NetworkModel::loses) { columns } else { 0 };
                require(counts.sent.len() == columns && lost.len() == lost_columns, "counts of the wrong shape")?;
                Ok(Part { lost, ..self.part(counts, report, logged.take_while(|&tick| tick <= last))? })
            }
            Reporting::Nothing => Ok(Part::default()),
        }
    }

    /// Gives a part with the state after the last tick.
    pub fn check_recalled(&self, mut report: v1::Report, with_sample: bool) -> Result<Part, Malformed> {
        let state = self.whole_state(&mut report)?;
        self.part(state, report, with_sample.then_some(*self.ticks.end()).into_iter())
    }

    fn whole_state(&self, report: &mut v1::Report) -> Result<State, Malformed> {
        report.state.take().unwrap_or_default().checked_under(self.rules, self.network, self.neighbours.len())
    }

    /// `sampled` are the ticks that must have a sample.
    fn part(&self, state: State, report: v1::Report, sampled: impl Iterator<Item = u64>) -> Result<Part, Malformed> {
        require(state.tick == *self.ticks.end(), "a report of the wrong ticks")?;
        require(report.samples.iter().map(|sample| sample.tick).eq(sampled), "a sample of the wrong tick")?;
        let counts = if self.rules.has_local_solve() { report.samples.len() } else { 0 };
        require(report.gradient_counts.len() == counts, "the wrong number of counts of gradients")?;
        let samples = self.samples(report.samples)?;
        let network = NetworkLog {
            samples: self.network_samples(report.network_samples, samples.len())?,
            lost: self.messages(report.lost)?,
        };
        let window = Window { state, samples, messages: self.messages(report.messages)? };
        Ok(Part { window, network, gradient_counts: report.gradient_counts, lost: Vec::new() })
    }

    fn samples(&self, reported: Vec<v1::Sample>) -> Result<Vec<Sample>, Malformed> {
        let rules = self.rules;
        let has_own_step = rules.has_own_step();
        let averaged_values = if rules.time_average { rules.dimension } else { 0 };
        let mut samples = Vec::new();
        for v1::Sample { tick, bits, oracle_bits, mixed, before, averaged } in reported {
            let before = if before.is_empty() { mixed.clone() } else { before };
            let parts = [(&mixed, rules.dimension), (&before, rules.dimension), (&averaged, averaged_values)];
            require(parts.iter().all(|(part, length)| is_vector(part, *length)), "a sample that is not an estimate")?;
            let before = if has_own_step { Vec::new() } else { before };
            samples.push(Sample { tick, bits, oracle_bits, mixed, before, averaged });
        }
        Ok(samples)
    }

    fn network_samples(&self, reported: Vec<v1::NetworkSample>, count: usize) -> Result<Vec<NetworkSample>, Malformed> {
        require(reported.len() == self.network.map_or(0, |_| count), "the wrong number of samples of the network")?;
        let drift_values = self.network.map_or(0, |network| network.drift_values(self.rules));
        let sample = |v1::NetworkSample { clock_ms, ticks_away, drift }| {
            require(is_vector(&drift, drift_values), "a drift of the wrong shape, or one that is not finite")?;
            Ok(NetworkSample { clock_ms: checked_time(clock_ms)?, ticks_away, drift })
        };
        reported.into_iter().map(sample).collect()
    }

    fn messages(&self, reported: Vec<v1::Sent>) -> Result<Vec<Message>, Malformed> {
        let kinds = self.rules.acts();
        let message = |v1::Sent { tick, kind, to, bits }| {
            let act = kinds.iter().copied().find(|&act| number_of(act) == kind);
            let possible = self.ticks.contains(&tick) && self.neighbours.binary_search(&to).is_ok();
            let act = act.filter(|_| possible).ok_or_else(|| Malformed::new("a log of an impossible message"))?;
            Ok(Message { tick, act, from: self.agent as u32, to, bits })
        };
        reported.into_iter().map(message).collect()
    }
}

fn is_vector(values: &[f64], length: usize) -> bool {
    values.len() == length && values.iter().all(|value| value.is_finite())
}
