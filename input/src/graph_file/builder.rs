//! Nodes and edges as a file lists them, and the simple graph that they make.

use std::collections::HashMap;

use dissent_model::Graph;
use dissent_model::graph::{MAX_EDGES, MAX_NODES};

use crate::error::TextError;
use crate::text::normalize_name;

const LONGEST_NAME: usize = 1000;
/// Each edge may be listed both ways.
const MAX_LISTED_EDGES: usize = 2 * MAX_EDGES;

/// Counts of what was changed to make the graph in a file simple, undirected and connected.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tidying {
    /// Edges that the file marks as directed or, where it has no such mark, that it lists both ways.
    pub directions_dropped: usize,
    /// Repeated listings of an edge, in either direction, that were merged into one.
    pub duplicates_merged: usize,
    /// Edges from a node to itself, which were dropped.
    pub self_loops_removed: usize,
    /// Nodes outside the largest component, which `graph.largest_component` dropped.
    pub nodes_left_out: usize,
}

#[derive(Debug)]
pub(crate) struct NamedGraph {
    pub(crate) graph: Graph,
    pub(crate) names: Vec<String>,
    pub(crate) tidying: Tidying,
}

/// Collects nodes and edges as a reader finds them. Errors have no line number: the reader adds it.
#[derive(Default)]
pub(super) struct GraphBuilder {
    /// By id, the place of first appearance.
    places: HashMap<Box<str>, u32>,
    labels: HashMap<u32, String>,
    /// Edges of which the file says whether they are directed, and the rest.
    marked: Vec<(u32, u32)>,
    unmarked: Vec<(u32, u32)>,
    directed: usize,
    self_loops: usize,
}

impl GraphBuilder {
    pub(super) fn known(&self, id: &str) -> Option<u32> {
        self.places.get(id).copied()
    }

    pub(super) fn node(&mut self, id: &str) -> Result<u32, String> {
        if let Some(node) = self.known(id) {
            return Ok(node);
        } else if self.places.len() == MAX_NODES {
            return Err(format!("brings the nodes above the limit of {MAX_NODES}; use a part of the graph"));
        } else if id.len() > LONGEST_NAME {
            return Err(format!("has a node's name of more than {LONGEST_NAME} bytes; shorten it"));
        }
        self.places.insert(id.into(), self.places.len() as u32);
        Ok(self.places.len() as u32 - 1)
    }

    pub(super) fn label(&mut self, node: u32, label: &str) {
        if !label.trim().is_empty() {
            self.labels.insert(node, label.trim().chars().take(LONGEST_NAME).collect());
        }
    }

    pub(super) fn edge(&mut self, from: u32, to: u32, is_directed: Option<bool>) -> Result<(), String> {
        if self.marked.len() + self.unmarked.len() + self.self_loops >= MAX_LISTED_EDGES {
            return Err(too_many_edges());
        } else if from == to {
            self.self_loops += 1;
        } else {
            if is_directed.is_some() { &mut self.marked } else { &mut self.unmarked }.push((from, to));
            self.directed += usize::from(is_directed == Some(true));
        }
        Ok(())
    }

    /// Two ids that differ only in case, spacing or a final dot, and so may be meant as one.
    pub(super) fn similar_ids(&self) -> Option<[&str; 2]> {
        let named = self.places.keys().filter(|id| id.contains(char::is_alphabetic));
        let mut folded: Vec<_> = named.map(|id| (normalize_name(id.trim_end_matches('.')), &**id)).collect();
        folded.sort_unstable();
        folded.windows(2).find(|pair| pair[0].0 == pair[1].0).map(|pair| [pair[0].1, pair[1].1])
    }

    /// Fails if `edges` more edges would exceed the limit, before any of them is stored.
    pub(super) fn check_room_for(&self, edges: usize) -> Result<(), String> {
        if edges <= MAX_LISTED_EDGES - self.marked.len() { Ok(()) } else { Err(too_many_edges()) }
    }

    /// Agents are numbered in the order of the ids if those are all whole numbers, and else as they first appear.
    pub(super) fn finish(mut self) -> Result<NamedGraph, TextError> {
        let mut ids: Vec<_> = self.places.into_iter().collect();
        let is_numbered = ids.iter().all(|(id, _)| id.parse::<i128>().is_ok());
        ids.sort_by_cached_key(|(id, place)| (id.parse::<i128>().ok().filter(|_| is_numbered), *place));
        let mut agents = vec![0; ids.len()];
        for (agent, (_, place)) in (0..).zip(&ids) {
            agents[*place as usize] = agent;
        }

        let listed = self.marked.len() + self.unmarked.len();
        self.unmarked.sort_unstable();
        self.unmarked.dedup();
        let is_two_way = |&&(from, to): &&(u32, u32)| from < to && self.unmarked.binary_search(&(to, from)).is_ok();
        let directions_dropped = self.directed + self.unmarked.iter().filter(is_two_way).count();
        let edges = self.marked.into_iter().chain(self.unmarked);
        let graph = Graph::new(ids.len(), edges.map(|(from, to)| (agents[from as usize], agents[to as usize])));
        match graph.edge_count() {
            0 => return Err(TextError::whole("has no edge between two nodes; check the file, and `graph.format`")),
            1..=MAX_EDGES => {}
            _ => return Err(TextError::whole(too_many_edges())),
        }

        let name = |(id, place): &(Box<str>, u32)| printable(self.labels.get(place).map_or(id, String::as_str));
        let mut uses = HashMap::<_, usize>::new();
        for id in &ids {
            *uses.entry(name(id)).or_default() += 1;
        }
        let unique = |id: &(Box<str>, u32)| match name(id) {
            name if uses[&name] > 1 || name.is_empty() => printable(&format!("{name} ({})", id.0)),
            name => name,
        };
        let names = ids.iter().map(unique).collect();
        let tidying = Tidying {
            directions_dropped,
            duplicates_merged: listed - graph.edge_count(),
            self_loops_removed: self.self_loops,
            nodes_left_out: 0,
        };
        Ok(NamedGraph { graph, names, tidying })
    }
}

fn printable(text: &str) -> String {
    text.replace(|letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}'), " ").trim().to_owned()
}

fn too_many_edges() -> String {
    format!("brings the edges above the limit of {MAX_EDGES}; use a part of the graph")
}

impl NamedGraph {
    /// The subgraph of `nodes`, which must be one whole component in ascending order.
    pub(crate) fn only(self, nodes: &[u32]) -> Self {
        let agent = |node: usize| nodes.binary_search(&(node as u32)).ok().map(|agent| agent as u32);
        Self {
            graph: Graph::new(nodes.len(), self.graph.edges().filter_map(|(i, j)| agent(i).zip(agent(j)))),
            names: nodes.iter().map(|&node| self.names[node as usize].clone()).collect(),
            tidying: Tidying { nodes_left_out: self.names.len() - nodes.len(), ..self.tidying },
        }
    }
}
