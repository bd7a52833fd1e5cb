//! The part of the network that one agent sees: a star, with itself as the hub.

use dissent_numerics::Graph;
use dissent_numerics::graph::Tree;

use super::{Neighbourhood, Turn};
use crate::Malformed;
use crate::algorithm::Clock;
use crate::mail::Scene;

const STRANGER: Malformed = Malformed::Impossible("a turn with an agent that is no neighbour");

/// Nodes are the agent and its neighbours, by rising id.
pub(super) struct Surroundings {
    pub(super) own: u32,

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
    pub(super) fn new(id: u32, usual: &Neighbourhood) -> Result<Self, Malformed> {
        let own = usual.neighbours.partition_point(|&other| other < id);
        let mut ids = usual.neighbours.clone();
        ids.insert(own, id);
        Malformed::unless(
            ids.len() > 1 && ids.is_sorted_by(|a, b| a < b),
            "neighbours that are missing or out of order",
        )?;
        let own = own as u32;
        Ok(Self { own, usual: Edges::new(&ids, own, usual)?, ids, current: None, waker: None, called: None })
    }

    /// Sets the edges and the waker of a tick.
    pub(super) fn enter(&mut self, clock: Clock, turn: Option<&Turn>) -> Result<(), Malformed> {
        (self.current, self.waker, self.called) = (None, None, None);
        let Some(turn) = turn else { return Ok(()) };
        self.current = turn.neighbourhood.as_ref().map(|edges| Edges::new(&self.ids, self.own, edges)).transpose()?;
        let id = self.ids[self.own as usize];
        (self.waker, self.called) = match (clock, turn.waker, turn.called) {
            (Clock::OneEdge, Some(waker), Some(called)) if waker == id => {
                (Some(self.own), Some(self.neighbour(called)?))
            }
            (Clock::OneEdge, Some(waker), Some(called)) if called == id => {
                (Some(self.neighbour(waker)?), Some(self.own))
            }
            (Clock::OneAgent, Some(waker), _) if waker == id => (Some(self.own), None),
            (Clock::OneAgent, Some(waker), _) => (self.neighbour(waker).ok(), None),
            _ => (None, None),
        };
        Ok(())
    }

    pub(super) fn scene(&self) -> Scene<'_> {
        let Edges { graph, degrees, tree } = self.edges();
        Scene { whole: &self.usual.graph, graph, tree, waker: self.waker, called: self.called, ids: &self.ids, degrees }
    }

    fn edges(&self) -> &Edges {
        self.current.as_ref().unwrap_or(&self.usual)
    }

    pub(super) fn is_waker(&self) -> bool {
        self.waker == Some(self.own)
    }

    /// The slots over which the agent wakes others in this tick, or is woken.
    pub(super) fn contacts(&self) -> Vec<usize> {
        self.scene().contacts(self.own).iter().map(|&node| self.slot(node)).collect()
    }

    pub(super) fn node(&self, slot: usize) -> u32 {
        slot as u32 + u32::from(slot as u32 >= self.own)
    }

    pub(super) fn slot(&self, node: u32) -> usize {
        (node - u32::from(node > self.own)) as usize
    }

    /// The node of an agent that is a neighbour in this tick.
    pub(super) fn neighbour(&self, id: u32) -> Result<u32, Malformed> {
        let node = neighbour_node(&self.ids, self.own, id)?;
        if self.edges().graph.degree(node as usize) > 0 { Ok(node) } else { Err(STRANGER) }
    }
}

impl Edges {
    fn new(ids: &[u32], own: u32, edges: &Neighbourhood) -> Result<Self, Malformed> {
        let Neighbourhood { neighbours: up, degrees, parent, children, directions } = edges;
        Malformed::unless(degrees.len() == up.len(), "neighbours without their degrees")?;
        let node = |id: &u32| neighbour_node(ids, own, *id);
        let up: Vec<_> = up.iter().map(node).collect::<Result<_, _>>()?;
        let mut by_node = vec![0; ids.len()];
        for (&node, &degree) in up.iter().zip(degrees) {
            by_node[node as usize] = degree;
        }
        let mut parents = vec![None; ids.len()];
        parents[own as usize] = parent.as_ref().map(node).transpose()?;
        for child in children {
            parents[node(child)? as usize] = Some(own);
        }
        let graph = match directions {
            None => Graph::new(ids.len(), up.iter().map(|&node| (own, node))),
            Some([senders, receivers]) => {
                let inward = senders.iter().map(|id| Ok((node(id)?, own)));
                let outward = receivers.iter().map(|id| Ok((own, node(id)?)));
                Graph::directed(ids.len(), inward.chain(outward).collect::<Result<Vec<_>, Malformed>>()?)
            }
        };
        Ok(Self { graph, degrees: by_node, tree: Tree::new(parents, vec![own]) })
    }
}

fn neighbour_node(ids: &[u32], own: u32, id: u32) -> Result<u32, Malformed> {
    ids.binary_search(&id).ok().map(|node| node as u32).filter(|&node| node != own).ok_or(STRANGER)
}
