//! The columns of `metrics.csv` that only some runs have.

use std::io::{self, Write};

use dissent_analysis::Worst;
use dissent_protocol::{NetworkSample, Plan, State};
use serde::{Deserialize, Serialize};

/// The columns of `metrics.csv` that only some runs have. [`Metrics`](dissent_analysis::Metrics) lacks them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Extras {
    /// How many gradients the agents have evaluated. Most runs have no such column, since it follows from the tick.
    pub gradients: Option<u64>,
    /// The greatest gap at any agent's estimate, under `telemetry.worst_gap`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub worst_gap: Option<f64>,
    /// The least accuracy of any agent's estimate on the test set, under `telemetry.worst_test_accuracy`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub worst_test_accuracy: Option<f64>,
    /// The latest of the agents' modelled clocks, under `[network]`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub network_seconds: Option<f64>,
    /// How far dropped messages have moved the sum of the estimates.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub drift: Option<f64>,
    /// In a summary only: the tick of its measures, if the run has gone on since.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub measured_tick: Option<u64>,
}

/// A field of [`Extras`].
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ExtraColumn {
    Gradients,
    WorstGap,
    NetworkSeconds,
    Drift,
    WorstTestAccuracy,
}

impl ExtraColumn {
    /// In the order in which a file has them.
    pub(crate) const ALL: [Self; 5] =
        [Self::Gradients, Self::WorstGap, Self::NetworkSeconds, Self::Drift, Self::WorstTestAccuracy];

    /// Those that a run logs.
    pub(crate) fn of(plan: &Plan) -> Vec<Self> {
        let is_logged = |column: &Self| match column {
            Self::Gradients => plan.rules.has_local_solve() || plan.has_absences(),
            Self::WorstGap => plan.logs_worst_gap,
            Self::NetworkSeconds => plan.network.is_some(),
            Self::Drift => plan.drops_messages(),
            Self::WorstTestAccuracy => plan.logs_worst_test_accuracy,
        };
        Self::ALL.into_iter().filter(is_logged).collect()
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Gradients => "gradients",
            Self::WorstGap => "worst_gap",
            Self::NetworkSeconds => "network_seconds",
            Self::Drift => "drift",
            Self::WorstTestAccuracy => "worst_test_accuracy",
        }
    }
}

impl Extras {
    /// With only the worst agent's columns.
    pub fn of_worst(worst: Worst) -> Self {
        Self { worst_gap: worst.gap, worst_test_accuracy: worst.test_accuracy, ..Self::default() }
    }

    /// The worst agent's columns.
    pub fn worst(&self) -> Worst {
        Worst { gap: self.worst_gap, test_accuracy: self.worst_test_accuracy }
    }

    /// Those of a state's tick. Only the worst agent's cannot be told from the state.
    pub(crate) fn of_state(plan: &Plan, state: &State, worst: Worst) -> Self {
        let mut extras = Self { gradients: Some(state.gradient_count(&plan.rules)), ..Self::of_worst(worst) };
        if let Some(network) = &plan.network {
            extras.add_network(plan, state.tick, &network.sample_of(&plan.rules, state));
        }
        extras
    }

    /// Fills in what follows from the network's sample of a tick.
    #[doc(hidden)]
    pub fn add_network(&mut self, plan: &Plan, tick: u64, sample: &NetworkSample) {
        self.network_seconds = Some(sample.seconds());
        self.drift = sample.drift_norm(plan.rescaling.as_deref());
        if !plan.rules.has_local_solve() {
            let if_all_were_there = plan.rules.method.gradient_count(plan.graph.nodes(), tick);
            self.gradients = Some(if_all_were_there.saturating_sub(sample.ticks_away));
        }
    }

    /// Its value in a column, as text that reads back exactly.
    pub(crate) fn cell(&self, column: ExtraColumn) -> Option<String> {
        let real = |value: Option<f64>| value.map(|value| format!("{value:?}"));
        match column {
            ExtraColumn::Gradients => self.gradients.map(|count| count.to_string()),
            ExtraColumn::WorstGap => real(self.worst_gap),
            ExtraColumn::NetworkSeconds => real(self.network_seconds),
            ExtraColumn::Drift => real(self.drift),
            ExtraColumn::WorstTestAccuracy => real(self.worst_test_accuracy),
        }
    }

    /// Adds these columns to a row of CSV.
    pub(crate) fn write_cells(&self, out: &mut dyn Write, columns: &[ExtraColumn]) -> io::Result<()> {
        for &column in columns {
            write!(out, ",{}", self.cell(column).unwrap_or_default())?;
        }
        Ok(())
    }
}
