//! The part of the network that one agent sees: a star, with itself as the hub.

use dissent_numerics::graph::Tree;
use dissent_numerics::{Constraint, Graph, Parameters};
use serde::{Deserialize, Serialize};

use super::Malformed;
use crate::NetworkModel;
use crate::algorithm::Clock;
use crate::mail::Scene;

/// What an agent is told once, beside the rules and its state.
#[derive(Clone, Debug, Default)]
pub struct Setup {
    /// Its own id.
    pub id: u32,
    /// How many agents the run has.
    pub agents: usize,
    /// Those of the algorithm.
    pub parameters: Parameters,
    /// `wire.top`
    pub top: usize,
    /// `telemetry.per_decade`
    pub rows_per_decade: u32,
    /// `telemetry.earlier`
    pub earlier_rows: Vec<(u64, u64)>,
    /// The set that its estimate is held to.
    pub constraint: Option<Constraint>,
    /// That of its state.
    pub rescaling: Option<std::sync::Arc<dissent_numerics::Rescaling>>,
    /// Its own part of the network's model.
    pub network: Option<NetworkModel>,
    /// The ids of its neighbours, rising.
    pub neighbours: Vec<u32>,
    /// Their degrees.
    pub degrees: Vec<u32>,
    /// Its place in the spanning tree of the whole graph, if the algorithm needs one.
    pub tree: TreeLinks,
    /// Empty unless the graph is directed.
    pub directions: Option<Directions>,
}

/// Which way an agent's edges point.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Directions {
    /// The ids that it hears from.
    pub senders: Vec<u32>,
    /// The ids that it sends to.
    pub receivers: Vec<u32>,
}

impl Directions {
    /// Those of one agent, if the graph is directed.
    pub fn of(graph: &Graph, agent: usize) -> Option<Self> {
        let listed = || Self { senders: graph.senders(agent).to_vec(), receivers: graph.receivers(agent).to_vec() };
        graph.is_directed().then(listed)
    }
}

/// An agent's place in a spanning tree.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TreeLinks {
    /// Empty at the root.
    pub parent: Option<u32>,
    /// By rising id.
    pub children: Vec<u32>,
}

impl TreeLinks {
    /// The links of one agent.
    pub fn of(tree: &Tree, agent: usize) -> Self {
        Self { parent: tree.parent(agent).first().copied(), children: tree.children(agent).to_vec() }
    }
}

/// What the clock tells an agent about one tick.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Turn {
    /// The tick that it is about.
    pub tick: u64,
    /// Who wakes. It means nothing under [`Clock::Everyone`].
    pub waker: u32,
    /// Whom the waker calls, under [`Clock::OneEdge`].
    pub called: Option<u32>,
    /// Where the graph varies: the agent's neighbours in this tick. Otherwise it is empty.
    pub neighbours: Vec<u32>,
    /// Whether it has no neighbour in this tick.
    pub is_alone: bool,
    /// The degrees of its neighbours in this tick.
    pub degrees: Vec<u32>,
    /// Where the graph varies: the agent's place in the spanning tree of this tick.
    pub tree: TreeLinks,
    /// Where a directed graph varies: which way the agent's edges point in this tick. It may have none.
    pub directions: Option<Directions>,
}

impl Turn {
    /// The waker of a tick in which nobody wakes.
    pub(crate) const NOBODY: u32 = u32::MAX;
}

/// Nodes are the agent and its neighbours, by rising id.
pub(super) struct Surroundings {
    pub(super) own: u32,
    pub(super) whole: Graph,
    ids: Vec<u32>,
    usual: Edges,
    /// Those of this tick, if the graph varies.
    current: Option<Edges>,
    waker: Option<u32>,
    called: Option<u32>,
}

struct Edges {
    graph: Graph,
    degrees: Vec<u32>,
    tree: Tree,
}

impl Surroundings {
    pub(super) fn new(setup: &Setup) -> Result<Self, Malformed> {
        let own = setup.neighbours.partition_point(|&id| id < setup.id);
        let mut ids = setup.neighbours.clone();
        ids.insert(own, setup.id);
        if ids.len() < 2 || !ids.is_sorted_by(|a, b| a < b) {
            return Err(Malformed::new("neighbours that are missing or out of order"));
        }
        let own = own as u32;
        let usual = Edges::new(&ids, own, &setup.neighbours, &setup.degrees, &setup.tree, &setup.directions)?;
        Ok(Self { own, whole: usual.graph.clone(), ids, usual, current: None, waker: None, called: None })
    }

    /// Sets the edges and the waker of a tick.
    pub(super) fn enter(&mut self, clock: Clock, turn: Option<&Turn>) -> Result<(), Malformed> {
        self.current = None;
        self.waker = None;
        self.called = None;
        let Some(turn) = turn else { return Ok(()) };
        let Turn { neighbours, degrees, tree, directions, .. } = turn;
        if turn.is_alone || !neighbours.is_empty() || directions.is_some() {
            self.current = Some(Edges::new(&self.ids, self.own, neighbours, degrees, tree, directions)?);
        }
        let id = self.ids[self.own as usize];
        match (clock, turn.called) {
            (Clock::OneEdge, Some(called)) if turn.waker == id => {
                self.waker = Some(self.own);
                self.called = Some(self.neighbour(called)?);
            }
            (Clock::OneEdge, Some(called)) if called == id => {
                self.waker = Some(self.neighbour(turn.waker)?);
                self.called = Some(self.own);
            }
            (Clock::OneAgent, _) if turn.waker == id => self.waker = Some(self.own),
            (Clock::OneAgent, _) => self.waker = self.neighbour(turn.waker).ok(),
            _ => {}
        }
        Ok(())
    }

    pub(super) fn scene(&self) -> Scene<'_> {
        let Edges { graph, degrees, tree } = self.edges();
        Scene { whole: &self.whole, graph, tree, waker: self.waker, called: self.called, ids: &self.ids, degrees }
    }

    fn edges(&self) -> &Edges {
        self.current.as_ref().unwrap_or(&self.usual)
    }

    pub(super) fn is_waker(&self) -> bool {
        self.waker == Some(self.own)
    }

    /// The slots over which the agent wakes others in this tick, or is woken.
    pub(super) fn contacts(&self) -> impl Iterator<Item = usize> {
        let nodes = match &self.called {
            _ if !self.is_waker() => self.waker.as_slice(),
            None => self.edges().graph.neighbours(self.own as usize),
            called => called.as_slice(),
        };
        nodes.iter().map(|&node| self.slot(node))
    }

    pub(super) fn degree(&self) -> usize {
        self.ids.len() - 1
    }

    pub(super) fn slot(&self, node: u32) -> usize {
        (node - u32::from(node > self.own)) as usize
    }

    /// The node of an agent that is a neighbour in this tick.
    pub(super) fn neighbour(&self, id: u32) -> Result<u32, Malformed> {
        let node = neighbour_node(&self.ids, self.own, id)?;
        if self.edges().graph.degree(node as usize) > 0 { Ok(node) } else { Err(stranger()) }
    }
}

impl Edges {
    fn new(
        ids: &[u32],
        own: u32,
        up: &[u32],
        degrees: &[u32],
        tree: &TreeLinks,
        directions: &Option<Directions>,
    ) -> Result<Self, Malformed> {
        if degrees.len() != up.len() {
            return Err(Malformed::new("neighbours without their degrees"));
        }
        let node = |id: &u32| neighbour_node(ids, own, *id);
        let up: Vec<_> = up.iter().map(node).collect::<Result<_, _>>()?;
        let mut by_node = vec![0; ids.len()];
        for (&node, &degree) in up.iter().zip(degrees) {
            by_node[node as usize] = degree;
        }
        let mut parents = vec![None; ids.len()];
        parents[own as usize] = tree.parent.as_ref().map(node).transpose()?;
        for child in &tree.children {
            parents[node(child)? as usize] = Some(own);
        }
        let graph = match directions {
            None => Graph::new(ids.len(), up.iter().map(|&node| (own, node))),
            Some(Directions { senders, receivers }) => {
                let inward = senders.iter().map(|id| Ok((node(id)?, own)));
                let outward = receivers.iter().map(|id| Ok((own, node(id)?)));
                Graph::directed(ids.len(), inward.chain(outward).collect::<Result<Vec<_>, Malformed>>()?)
            }
        };
        Ok(Self { graph, degrees: by_node, tree: Tree::new(parents, vec![own]) })
    }
}

fn neighbour_node(ids: &[u32], own: u32, id: u32) -> Result<u32, Malformed> {
    ids.binary_search(&id).ok().map(|node| node as u32).filter(|&node| node != own).ok_or_else(stranger)
}

fn stranger() -> Malformed {
    Malformed::new("a turn with an agent that is no neighbour")
}
