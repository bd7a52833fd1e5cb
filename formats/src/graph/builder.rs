//! Nodes and edges as a file lists them, and the simple graph that they make.

use std::collections::HashMap;

use dissent_numerics::Graph;
use dissent_numerics::graph::{MAX_EDGES, MAX_NODES};

use super::attributes::{Attributes, Collector, Edge, UNNAMED};
use crate::error::{Cause, Fault, Result};
use crate::text::normalize_name;
use crate::wording::excerpt;

const LONGEST_NAME: usize = 1000;
/// Each edge may be listed both ways.
const MAX_LISTED_EDGES: usize = 2 * MAX_EDGES;

/// Counts of what was changed to make the graph in a file simple and connected, and undirected unless
/// `graph.directed` is set.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tidying {
    /// Edges that the file marks as directed or, where it has no such mark, that it lists both ways.
    pub directions_dropped: usize,
    /// Repeated listings of an edge that were merged into one. Without directions, either way counts.
    pub duplicates_merged: usize,
    /// Edges from a node to itself, which were dropped.
    pub self_loops_removed: usize,
    /// Nodes outside the largest component, which `graph.largest_component` dropped.
    pub nodes_left_out: usize,
}

#[derive(Debug)]
pub struct NamedGraph {
    pub graph: Graph,
    pub names: Vec<String>,
    pub tidying: Tidying,
    pub attributes: Attributes,
}

/// Collects nodes and edges as a reader finds them. Errors have no line number: the reader adds it.
#[derive(Default)]
pub(super) struct GraphBuilder {
    /// By id, the place of first appearance.
    places: HashMap<Box<str>, u32>,
    labels: HashMap<u32, String>,
    /// Edges that the file marks as directed, those that it marks as undirected, and the rest.
    one_way: Vec<(u32, u32)>,
    two_way: Vec<(u32, u32)>,
    unmarked: Vec<(u32, u32)>,
    /// Whether the file asks for an edge to be drawn with other arrows than it is written with.
    pub(super) has_other_arrows: bool,
    self_loops: usize,
    pub(super) attributes: Collector,
    pub(super) notes: Vec<Fault>,
}

impl GraphBuilder {
    pub(super) fn new(attributes: Collector) -> Self {
        Self { attributes, ..Self::default() }
    }

    pub(super) fn known(&self, id: &str) -> Option<u32> {
        self.places.get(id).copied()
    }

    pub(super) fn node(&mut self, id: &str) -> Result<u32> {
        if let Some(node) = self.known(id) {
            return Ok(node);
        }
        ensure!(self.nodes() < MAX_NODES, "brings the nodes above the limit of {MAX_NODES}; use a part of the graph");
        ensure!(id.len() <= LONGEST_NAME, "has a node's name of more than {LONGEST_NAME} bytes; shorten it");
        self.places.insert(id.into(), self.places.len() as u32);
        Ok(self.places.len() as u32 - 1)
    }

    /// For a format that lists each node once.
    pub(super) fn new_node(&mut self, id: &str) -> Result<u32> {
        ensure!(self.known(id).is_none(), "has a second node with the id `{}`; give each its own", excerpt(id));
        self.node(id)
    }

    /// For a format whose edges may join only the nodes that it has listed.
    pub(super) fn declared(&self, id: &str) -> Result<u32> {
        self.known(id).ok_or_else(|| fault!("has an edge to `{}`, which is no node's id; add that node", excerpt(id)))
    }

    /// Adds `count` nodes, whose ids count from `first`.
    pub(super) fn number_nodes(&mut self, first: usize, count: usize) -> Result<()> {
        ensure!(count <= MAX_NODES, "gives {count} nodes, above the limit of {MAX_NODES}; use a part of the graph");
        (first..first + count).try_for_each(|id| self.node(&id.to_string()).map(drop))
    }

    pub(super) fn nodes(&self) -> usize {
        self.places.len()
    }

    pub(super) fn label(&mut self, node: u32, label: &str) {
        if !label.trim().is_empty() {
            self.labels.insert(node, label.trim().chars().take(LONGEST_NAME).collect());
        }
    }

    pub(super) fn edge(&mut self, from: u32, to: u32, is_directed: Option<bool>) -> Result<Edge> {
        ensure!(self.listed() + self.self_loops < MAX_LISTED_EDGES, Cause::TooManyEdges);
        match is_directed {
            _ if from == to => self.self_loops += 1,
            Some(true) => self.one_way.push((from, to)),
            Some(false) => self.two_way.push((from, to)),
            None => self.unmarked.push((from, to)),
        }
        Ok(Edge { from, to, is_two_way: is_directed == Some(false) })
    }

    /// Adds an edge whose one value has no name.
    pub(super) fn weighted_edge(&mut self, from: u32, to: u32, is_directed: bool, weight: Option<&str>) -> Result<()> {
        let edge = self.edge(from, to, Some(is_directed))?;
        weight.map_or(Ok(()), |cell| self.attributes.edge_value(edge, UNNAMED, cell))
    }

    pub(super) fn listed(&self) -> usize {
        self.one_way.len() + self.two_way.len() + self.unmarked.len()
    }

    /// Two ids that differ only in case, spacing or a final dot, and so may be meant as one.
    pub(super) fn similar_ids(&self) -> Option<[&str; 2]> {
        let named = self.places.keys().filter(|id| id.contains(char::is_alphabetic));
        let mut folded: Vec<_> = named.map(|id| (normalize_name(id.trim_end_matches('.')), &**id)).collect();
        folded.sort_unstable();
        folded.windows(2).find(|pair| pair[0].0 == pair[1].0).map(|pair| [pair[0].1, pair[1].1])
    }

    /// Fails if `edges` more edges would exceed the limit, before any of them is stored.
    pub(super) fn check_room_for(&self, edges: usize) -> Result<()> {
        if edges <= MAX_LISTED_EDGES - self.listed() { Ok(()) } else { Err(Cause::TooManyEdges.into()) }
    }

    /// Agents are numbered in the order of the ids if those are all whole numbers, and else as they first appear.
    pub(super) fn finish(mut self, is_directed: bool, notes: &mut Vec<Fault>) -> Result<NamedGraph> {
        if is_directed {
            let remedy = "remove `dir`, and write `a -> b` for each way that messages go";
            ensure!(!self.has_other_arrows, "has edges whose `dir` differs from how they are written; {remedy}");
            if self.two_way.len() == self.listed() {
                notes.push(fault!("marks all its edges as undirected, so each carries messages both ways"));
            }
            self.one_way.extend(self.two_way.iter().map(|&(from, to)| (to, from)));
        }
        notes.append(&mut self.notes);
        let listed = self.listed();
        let mut ids: Vec<_> = self.places.into_iter().collect();
        let is_numbered = ids.iter().all(|(id, _)| id.parse::<i128>().is_ok());
        ids.sort_by_cached_key(|(id, place)| (id.parse::<i128>().ok().filter(|_| is_numbered), *place));
        let mut agents = vec![0; ids.len()];
        for (agent, (_, place)) in (0..).zip(&ids) {
            agents[*place as usize] = agent;
        }

        self.unmarked.sort_unstable();
        self.unmarked.dedup();
        let is_two_way = |&&(from, to): &&(u32, u32)| from < to && self.unmarked.binary_search(&(to, from)).is_ok();
        let directions = self.one_way.len() + self.unmarked.iter().filter(is_two_way).count();
        let edges = self.one_way.into_iter().chain(self.two_way).chain(self.unmarked);
        let edges = edges.map(|(from, to)| (agents[from as usize], agents[to as usize]));
        let graph = Graph::from_edges(ids.len(), edges, is_directed);
        ensure!(graph.edge_count() > 0, "has no edge between two nodes; check the file, and `graph.format`");
        ensure!(graph.edge_count() <= MAX_EDGES, Cause::TooManyEdges);

        let name = |(id, place): &(Box<str>, u32)| printable(self.labels.get(place).map_or(id, String::as_str));
        let mut uses = HashMap::<_, usize>::new();
        for id in &ids {
            *uses.entry(name(id)).or_default() += 1;
        }
        let unique = |id: &(Box<str>, u32)| match name(id) {
            name if uses[&name] > 1 || name.is_empty() => printable(&format!("{name} ({})", id.0)),
            name => name,
        };
        let names: Vec<_> = ids.iter().map(unique).collect();
        let attributes = self.attributes.finish(&agents, &graph, &names, notes)?;
        let tidying = Tidying {
            directions_dropped: if is_directed { 0 } else { directions },
            duplicates_merged: listed - graph.listed_edge_count(),
            self_loops_removed: self.self_loops,
            nodes_left_out: 0,
        };
        Ok(NamedGraph { graph, names, tidying, attributes })
    }
}

fn printable(text: &str) -> String {
    text.replace(|letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}'), " ").trim().to_owned()
}

impl NamedGraph {
    /// The subgraph of `nodes`, which must be one whole component in ascending order.
    pub fn only(self, nodes: &[u32]) -> Self {
        let agent = |node: u32| nodes.binary_search(&node).ok().map(|agent| agent as u32);
        let edges = self.graph.listed_edges().filter_map(|(from, to)| agent(from).zip(agent(to)));
        Self {
            graph: Graph::from_edges(nodes.len(), edges, self.graph.is_directed()),
            names: nodes.iter().map(|&node| self.names[node as usize].clone()).collect(),
            tidying: Tidying { nodes_left_out: self.names.len() - nodes.len(), ..self.tidying },
            attributes: self.attributes.only(nodes, agent),
        }
    }
}
