//! The `[graph]` table.

mod file;
mod generated;
mod probabilities;

use dissent_formats::graph::{Attributes, NamedGraph, Tidying};
use dissent_formats::{normalize_name, suggest};
use dissent_numerics::Graph;
use dissent_numerics::graph::{Changes, MAX_EDGES};
use dissent_protocol::Topology;
use dissent_protocol::algorithm::Clock;

use crate::Source;
use crate::error::{InputError, KeyError, Result, require, within};
use crate::keys::{DEFAULT_SEED, name_of};
use crate::spec::{GraphKind, GraphSpec, NetworkSpec, Phase, Spec};

/// What a graph file holds beside its edges.
#[derive(Clone)]
pub struct Naming {
    pub names: Vec<String>,
    /// What was changed to make the graph simple and connected.
    pub tidying: Tidying,
}

/// Whether a user's spelling stands for a node's name. Case, spaces, hyphens and underscores do not matter.
pub fn same_name(given: &str, name: &str) -> bool {
    normalize_name(given) == normalize_name(name)
}

/// The id of the node that a user means. The error completes the sentence "its name is ..., but".
pub fn node_named(given: &str, names: &[String]) -> Result<usize, String> {
    let alike: Vec<_> = (0..names.len()).filter(|&id| same_name(given, &names[id])).collect();
    match (alike.iter().find(|&&id| names[id] == given), &alike[..]) {
        (Some(&id), _) | (None, &[id]) => Ok(id),
        _ if names.is_empty() => Err("the nodes of this graph have only ids; give a number from 0".to_owned()),
        _ => {
            let known: Vec<_> = names.iter().map(String::as_str).collect();
            Err(format!("no one node has that name; {}", suggest(given, &known)))
        }
    }
}

/// The graph, with whatever else was read from its file.
pub(super) struct BuiltGraph {
    pub topology: Topology,
    pub naming: Option<Naming>,
    pub attributes: Attributes,
    /// What to call the file in a message.
    pub file_name: String,
}

impl BuiltGraph {
    /// By id. It is empty unless the graph came from a file.
    pub(super) fn names(&self) -> &[String] {
        self.naming.as_ref().map_or(&[], |naming| &naming.names)
    }
}

pub(super) fn build(spec: &mut Spec, source: &Source, warnings: &mut Vec<String>) -> Result<BuiltGraph, InputError> {
    let request = spec.network.as_ref().map(NetworkSpec::request).unwrap_or_default();
    let (scheme, spec) = (spec.scheme.spec(), &mut spec.graph);
    let implied = [
        (spec.path.is_some(), GraphKind::File),
        (spec.edges.is_some(), GraphKind::Edges),
        (spec.sequence.is_some(), GraphKind::Sequence),
    ];
    // A path from the command line outranks the kind in a file, which it would be pointless to give otherwise.
    spec.kind.take_if(|_| source.is_set("graph.path") && !source.is_set("graph.kind"));
    let implied = implied.into_iter().find_map(|(is_given, kind)| is_given.then_some(kind));
    let kind = *spec.kind.get_or_insert(implied.unwrap_or(GraphKind::Ladder));
    drop_unused_keys(spec, kind, warnings);
    settle_directions(spec, kind)?;
    let (graph, naming, attributes) = if kind == GraphKind::File {
        let NamedGraph { graph, names, tidying, attributes } = file::read(spec, request, warnings)?;
        if tidying.directions_dropped > 0 && scheme.takes_directed_graphs() {
            let remedy = "set `graph.directed = true` to keep them";
            warnings.push(format!("the directions in the graph's file are dropped; {remedy}"));
        }
        (Some(graph), Some(Naming { names, tidying }), attributes)
    } else {
        Default::default()
    };

    let topology = topology(spec, kind, graph, scheme, warnings)?;
    let file_name = spec.path.as_ref().map(|path| path.display().to_string()).unwrap_or_default();
    Ok(BuiltGraph { topology, naming, attributes, file_name })
}

/// A key that is off is not stored, so that equal graphs have equal keys.
fn settle_directions(spec: &mut GraphSpec, kind: GraphKind) -> Result {
    spec.one_peer.take_if(|has_one_peer| !*has_one_peer);
    if spec.one_peer.is_some() && kind == GraphKind::Exponential {
        let remedy = "cannot be false with one peer a tick, since an agent sends to one and hears from another; \
                      `hypercube` has one peer both ways";
        require(*spec.directed.get_or_insert(true), "graph.directed", remedy)?;
    }
    spec.directed.take_if(|is_directed| !*is_directed);
    Ok(())
}

fn topology(
    spec: &mut GraphSpec,
    kind: GraphKind,
    read: Option<Graph>,
    scheme: &dissent_protocol::algorithm::Spec,
    warnings: &mut Vec<String>,
) -> Result<Topology> {
    let mut changes = changes(spec, kind)?;
    let graph = match (read, kind) {
        (Some(graph), _) => graph,
        (_, GraphKind::Edges) => connected(listed(spec.edges.as_deref(), spec, "graph.edges")?, "graph.edges")?,
        (_, GraphKind::Sequence) => {
            let edges = changes.sequence.iter().flat_map(Graph::listed_edges);
            connected(Graph::from_edges(changes.sequence[0].nodes(), edges, spec.is_directed()), "graph.sequence")?
        }
        _ => generated::build(spec, kind)?,
    };
    spec.nodes = Some(graph.nodes() as u64);
    if let Some(index) = changes.sequence.iter().position(|graph| !graph.is_directed() && !graph.is_connected()) {
        warnings.push(format!(
            "`graph.sequence[{index}]` is disconnected, and the graphs are connected only in union, so the paper's \
             theorem does not apply"
        ));
    }
    if spec.one_peer.is_some() {
        require(changes.drop == 0.0, "graph.drop", "cannot be combined with `graph.one_peer`; keep one of the two")?;
        changes.hold = 1;
        changes.sequence = generated::one_peer_sequence(&graph, kind);
    }
    let calls = scheme.clock() == Clock::OneEdge;
    if spec.probabilities.take_if(|_| !calls).is_some() {
        let cause = "only a scheme whose waker calls one neighbour uses it, as `randomized` does";
        warnings.push(format!("`graph.probabilities` is ignored: {cause}"));
    }
    let probabilities = spec.probabilities.as_ref().map(|rows| probabilities::by_slot(rows, &graph)).transpose()?;
    Ok(Topology { graph, changes, probabilities: probabilities.unwrap_or_default() })
}

/// These only warn, so that one file can be run on several kinds of graph.
fn drop_unused_keys(spec: &mut GraphSpec, kind: GraphKind, warnings: &mut Vec<String>) {
    use GraphKind::*;
    let phases = spec.sequence.clone().filter(|_| kind == Sequence).unwrap_or_default();
    let lacks = |users: &[_]| users.iter().all(|&user| user != kind && !phases.contains(&Phase::Generated(user)));
    let is_fixed = lacks(&[ErdosRenyi, Geometric, Regular, SmallWorld]) && spec.drop.is_none();
    let has_powers = matches!(kind, Exponential | Hypercube);
    let dropped = [
        ("columns", spec.columns.take_if(|_| lacks(&[Grid, Torus])).is_some()),
        ("degree", spec.degree.take_if(|_| lacks(&[Regular, SmallWorld])).is_some()),
        ("one_peer", spec.one_peer.take_if(|_| !has_powers).is_some()),
        ("p", spec.p.take_if(|_| lacks(&[ErdosRenyi, SmallWorld])).is_some()),
        ("radius", spec.radius.take_if(|_| lacks(&[Geometric]) && kind != File).is_some()),
        ("seed", spec.seed.take_if(|_| is_fixed).is_some()),
        ("edges", spec.edges.take_if(|_| lacks(&[Edges])).is_some()),
        ("sequence", spec.sequence.take_if(|_| lacks(&[Sequence])).is_some()),
        ("path", spec.path.take_if(|_| lacks(&[File])).is_some()),
        ("largest_component", spec.largest_component.take_if(|_| lacks(&[File])).is_some()),
        ("hold", spec.hold.take_if(|_| lacks(&[Sequence])).is_some()),
    ];
    for (key, _) in dropped.iter().filter(|(_, dropped)| *dropped) {
        warnings.push(format!("`graph.{key}` is ignored: a graph of kind `{}` does not use it", name_of(kind)));
    }
}

fn changes(spec: &mut GraphSpec, kind: GraphKind) -> Result<Changes> {
    let mut changes = Changes::default();
    if let Some(drop) = spec.drop {
        within("graph.drop", drop, 0.0..=1.0)?;
        let remedy = "does not apply to a directed graph; remove it, or list the graphs in `graph.sequence`";
        require(drop == 0.0 || !spec.is_directed(), "graph.drop", remedy)?;
        changes.drop = drop;
        changes.seed = *spec.seed.get_or_insert(DEFAULT_SEED);
    }
    if kind == GraphKind::Sequence {
        changes.hold = *spec.hold.get_or_insert(1);
        require(changes.hold > 0, "graph.hold", "must be at least 1")?;
        changes.sequence = sequence(spec)?;
    }
    Ok(changes)
}

fn sequence(spec: &mut GraphSpec) -> Result<Vec<Graph>> {
    let key = "graph.sequence";
    let phases = spec.sequence.clone().unwrap_or_default();
    require(!phases.is_empty(), key, "needs graphs; write sequence = [\"ring\", [[0, 1], [1, 2], ...], ...]")?;
    let listed_ends = phases
        .iter()
        .filter_map(|phase| if let Phase::Edges(edges) = phase { edges.iter().flatten().max() } else { None });
    spec.nodes = spec.nodes.or(listed_ends.max().map(|&last| u64::from(last) + 1));
    // All the graphs must have the same nodes, whatever their own defaults are.
    spec.nodes.get_or_insert(generated::DEFAULT_NODES);
    let mut graphs = Vec::new();
    let mut size = 0;
    for (index, phase) in phases.iter().enumerate() {
        let key_of_phase = &format!("{key}[{index}]");
        let graph = match phase {
            Phase::Edges(edges) => listed(Some(edges), spec, key_of_phase)?,
            Phase::Generated(kind) => generated::build(spec, *kind)?,
        };
        size += graph.edge_count().max(graph.nodes() - 1);
        require(size <= MAX_EDGES, key, format_args!("has more than {MAX_EDGES} edges in all; shorten it"))?;
        graphs.push(graph);
    }
    Ok(graphs)
}

fn listed(edges: Option<&[Vec<u32>]>, spec: &GraphSpec, key: &str) -> Result<Graph> {
    let edges = edges.ok_or_else(|| KeyError::missing(key, "write edges = [[0, 1], [1, 2], ...]"))?;
    let mut pairs = Vec::with_capacity(edges.len());
    for edge in edges {
        match edge[..] {
            [a, b] if a != b => pairs.push((a, b)),
            _ => return Err(KeyError::new(key, format_args!("has {edge:?}, but an edge is two different nodes"))),
        }
    }
    let named = pairs.iter().map(|&(a, b)| u64::from(a.max(b)) + 1).max().unwrap_or(0);
    let nodes = spec.nodes.unwrap_or(named);
    let beyond = format_args!("names node {}, but `graph.nodes` is {nodes} and ids start at 0", named.max(1) - 1);
    require(named <= nodes, key, beyond)?;
    Ok(Graph::from_edges(generated::check_nodes(nodes, key)? as usize, pairs, spec.is_directed()))
}

fn connected(graph: Graph, key: &str) -> Result<Graph> {
    if let Some((from, to)) = graph.unreachable_pair().filter(|_| graph.is_directed()) {
        let cause = format_args!(
            "gives a graph of {} nodes that is not strongly connected: no path leads from node {from} to node {to}; \
             add edges so that one does, or correct `graph.nodes`",
            graph.nodes()
        );
        return Err(KeyError::new(key, cause));
    }
    let components = graph.components();
    let Some(second) = components.get(1) else { return Ok(graph) };
    let cause = format_args!(
        "gives a disconnected graph: of its {} components, node {} is not in that of node 0; join them, and number \
         the nodes from 0 with no gaps",
        components.len(),
        second[0]
    );
    Err(KeyError::new(key, cause))
}
