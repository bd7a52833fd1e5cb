//! A run, less its functions: those belong to the agents.

use std::borrow::Cow;
use std::sync::Arc;

use dissent_numerics::graph::Changes;
use dissent_numerics::{Constraint, Draws, Graph, Parameter, Parameters, Rescaling, draws};

use crate::algorithm::Clock;
use crate::{LoggedTicks, Method, NetworkModel, Rules};

/// Who may talk to whom, and when.
#[derive(Clone, Debug, PartialEq)]
pub struct Topology {
    /// Every edge that is ever up.
    pub graph: Graph,
    /// Which of them are up at each tick.
    pub changes: Changes,
    /// P_ij of Randomized Gossip, by slot, all above 0. With none, neighbours are equally likely.
    pub probabilities: Vec<f64>,
}

impl From<Graph> for Topology {
    fn from(graph: Graph) -> Self {
        Self { graph, changes: Changes::default(), probabilities: Vec::new() }
    }
}

/// All that decides a run, but for the agents' functions and their starting estimates.
#[derive(Clone, Debug)]
pub struct Plan {
    /// What every agent follows.
    pub rules: Rules,
    /// Every edge that is ever up.
    pub graph: Graph,
    /// Which of them are up at each tick.
    pub changes: Changes,
    /// The values of the algorithm's parameters, and of the method's. One that is left out has its default.
    pub parameters: Parameters,
    /// `wire.top`: how many values of a compressed vector travel. 0 turns it off.
    pub top: usize,
    /// The set that the method projects each estimate onto, after its step. The start must lie in it.
    pub constraint: Option<Constraint>,
    /// With one, the agents' state is rescaled. Samples and evaluations stay in the user's units.
    pub rescaling: Option<Arc<Rescaling>>,
    /// Whether the logged rows have the gap of the worst agent.
    pub logs_worst_gap: bool,
    /// Whether they have its accuracy on the test set.
    pub logs_worst_test_accuracy: bool,
    /// `telemetry.per_decade`: how many log-spaced rows are logged in each factor of ten. 0 turns them off.
    pub rows_per_decade: u32,
    /// `telemetry.earlier`, as in [`LoggedTicks::earlier`].
    pub earlier_rows: Vec<(u64, u64)>,
    /// Its delays, losses and absences. With none, the network is perfect and no time is modelled.
    pub network: Option<NetworkModel>,
    pub probabilities: Vec<f64>,
}

/// What sets a tick going.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activation {
    /// An agent wakes and calls one neighbour.
    Call {
        /// The agent that wakes.
        waker: usize,
        /// The neighbour that it calls.
        partner: usize,
    },
    /// An agent wakes and may talk to all its neighbours. Under any clock, it may have none.
    Poll {
        /// The agent that wakes.
        waker: usize,
    },
    /// Every agent has a part.
    Everyone,
}

impl Activation {
    /// Who wakes, and whom it calls. An agent that has no neighbour in `graph` sleeps on.
    #[inline(always)]
    pub(crate) fn waker_and_called(self, graph: &Graph) -> (Option<u32>, Option<u32>) {
        match self {
            Self::Call { waker, partner } => (Some(waker as u32), Some(partner as u32)),
            Self::Poll { waker } if graph.degree(waker) > 0 => (Some(waker as u32), None),
            Self::Poll { .. } | Self::Everyone => (None, None),
        }
    }
}

impl Plan {
    /// A plan in which the algorithm's parameters have their defaults.
    pub fn new(rules: Rules, Topology { graph, changes, probabilities }: Topology) -> Self {
        let parameters = Parameters::new();
        Self {
            rules,
            graph,
            changes,
            parameters,
            top: 0,
            constraint: None,
            rescaling: None,
            logs_worst_gap: false,
            logs_worst_test_accuracy: false,
            rows_per_decade: 0,
            earlier_rows: Vec::new(),
            network: None,
            probabilities,
        }
    }

    /// The algorithm's parameters that differ from their defaults.
    pub fn chosen_parameters(&self) -> impl Iterator<Item = (&String, &f64)> {
        let declared = self.rules.scheme.spec().map(|spec| spec.parameters().to_vec()).unwrap_or_default();
        self.parameters.iter().filter(move |&(name, &value)| {
            let is_default = |parameter: &Parameter| parameter.name() == name && parameter.default() == Some(value);
            let is_of_method = self.rules.corrects() && name == Method::GAIN;
            !is_of_method && !declared.iter().any(is_default)
        })
    }

    /// What is turned on that the paper does not have.
    pub fn options(&self) -> Vec<String> {
        (self.top > 0).then(|| format!("top {}", self.top)).into_iter().chain(self.rules.options()).collect()
    }

    /// Points in the user's units, as agents hold them.
    pub fn as_held(&self, points: &[f64]) -> Vec<f64> {
        let mut points = points.to_vec();
        self.rescaling.iter().for_each(|rescaling| rescaling.apply(&mut points));
        points
    }

    /// Points that agents hold, in the user's units.
    pub fn in_user_units(&self, points: &[f64]) -> Vec<f64> {
        let mut points = points.to_vec();
        self.rescaling.iter().for_each(|rescaling| rescaling.undo(&mut points));
        points
    }

    /// The ticks that get a row.
    pub fn logged_ticks(&self) -> LoggedTicks {
        LoggedTicks {
            every: self.rules.sample_every,
            per_decade: self.rows_per_decade,
            earlier: self.earlier_rows.clone(),
        }
    }

    /// Whether any agent is ever away.
    pub fn has_absences(&self) -> bool {
        self.network.as_ref().is_some_and(NetworkModel::has_absences)
    }

    /// Whether any message never arrives.
    pub fn drops_messages(&self) -> bool {
        self.network.as_ref().is_some_and(NetworkModel::drops)
    }

    /// The edges that are up at a tick, whether or not their agents are away.
    #[inline]
    pub fn graph_at(&self, tick: u64) -> Cow<'_, Graph> {
        self.changes.apply(&self.graph, tick)
    }

    /// Who wakes, where `graph` is that of the tick. It never depends on the estimates, so it is known far ahead.
    #[inline]
    pub fn activation(&self, clock: Clock, graph: &Graph, tick: u64) -> Activation {
        self.activation_by(clock, graph, || Draws::wake_words(self.rules.seed, tick))
    }

    #[inline(always)]
    pub(crate) fn activation_by(&self, clock: Clock, graph: &Graph, draw: impl FnOnce() -> [u64; 2]) -> Activation {
        if clock == Clock::Everyone {
            return Activation::Everyone;
        }
        let [who, whom] = draw();
        let waker = draws::below(who, graph.nodes());
        let neighbours = graph.neighbours(waker);
        if clock == Clock::OneAgent || neighbours.is_empty() {
            return Activation::Poll { waker };
        }
        let partner = match self.probabilities[..] {
            [] => neighbours[draws::below(whom, neighbours.len())],
            _ => self.weighted_partner(waker, neighbours, whom),
        };
        Activation::Call { waker, partner: partner as usize }
    }

    /// The probabilities of edges that are down are shared out among the rest.
    fn weighted_partner(&self, waker: usize, neighbours: &[u32], word: u64) -> u32 {
        let chance = |&neighbour: &u32| self.probabilities[self.graph.slot(waker, neighbour as usize)];
        let mut left = draws::unit(word) * neighbours.iter().map(chance).sum::<f64>();
        let passed = neighbours.iter().take_while(|neighbour| {
            left -= chance(neighbour);
            left >= 0.0
        });
        neighbours[passed.count().min(neighbours.len() - 1)]
    }
}
