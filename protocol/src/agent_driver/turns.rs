//! What the lockstep clock tells each agent about the ticks of a window.

use std::ops::RangeInclusive;

use dissent_numerics::graph::Tree;
use dissent_numerics::{Draws, Graph};
use serde::{Deserialize, Serialize};

use crate::algorithm::Clock;
use crate::{Plan, Timetable};

/// The edges of one agent.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Neighbourhood {
    /// By rising id.
    pub neighbours: Vec<u32>,
    pub(super) degrees: Vec<u32>,
    /// Its place in a spanning tree, if the algorithm needs one.
    pub(super) parent: Option<u32>,
    pub(super) children: Vec<u32>,
    /// On a directed graph: the ids that it hears from, and those that it sends to.
    pub(super) directions: Option<[Vec<u32>; 2]>,
}

impl Neighbourhood {
    pub fn of(graph: &Graph, tree: Option<&Tree>, agent: usize) -> Self {
        let neighbours = graph.neighbours(agent).to_vec();
        Self {
            degrees: neighbours.iter().map(|&other| graph.degree(other as usize) as u32).collect(),
            neighbours,
            parent: tree.and_then(|tree| tree.parent(agent).first().copied()),
            children: tree.map(|tree| tree.children(agent).to_vec()).unwrap_or_default(),
            directions: graph.is_directed().then(|| [graph.senders(agent).to_vec(), graph.receivers(agent).to_vec()]),
        }
    }
}

/// One tick, as one agent is told it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Turn {
    pub(super) tick: u64,
    pub(super) waker: Option<u32>,
    /// Whom the waker calls, under [`Clock::OneEdge`].
    pub(super) called: Option<u32>,
    /// The agent's edges in this tick, if the graph varies.
    pub(super) neighbourhood: Option<Box<Neighbourhood>>,
}

impl Turn {
    /// By agent: what it must be told to take these ticks.
    pub fn all_of(plan: &Plan, ticks: RangeInclusive<u64>) -> Vec<Vec<Self>> {
        let spec = plan.rules.scheme.spec();
        let mut turns = vec![Vec::new(); plan.graph.nodes()];
        let varies = plan.changes.any() || plan.rules.has_absences();
        if spec.clock() == Clock::Everyone && !varies {
            return turns;
        }
        let concerns_all = spec.clock() == Clock::Everyone || (varies && spec.has_own_step());
        let mut timetable = Timetable::new(plan, spec.has_tree());
        for tick in ticks {
            timetable.go_to(tick);
            let graph = timetable.graph();
            let tree = spec.has_tree().then(|| timetable.tree());
            let (waker, called) =
                plan.waker_and_called(spec.clock(), graph, || Draws::wake_words(plan.rules.seed, tick));
            let concerned: Vec<_> = match (waker, called) {
                _ if concerns_all => (0..graph.nodes() as u32).collect(),
                (Some(waker), Some(called)) => vec![waker, called],
                (Some(waker), None) => [&[waker], graph.neighbours(waker as usize)].concat(),
                (None, _) => Vec::new(),
            };
            for agent in concerned {
                let neighbourhood = varies.then(|| Box::new(Neighbourhood::of(graph, tree, agent as usize)));
                turns[agent as usize].push(Self { tick, waker, called, neighbourhood });
            }
        }
        turns
    }
}
