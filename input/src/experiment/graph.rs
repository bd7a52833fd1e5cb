//! The `[graph]` table.

use dissent_model::Graph;
use dissent_model::graph::{MAX_EDGES, MAX_NODES, generate};

use super::spec::{DEFAULT_SEED, GraphKind, GraphSpec, name_of};
use crate::error::{KeyError, require};

const DEFAULT_NODES: u64 = 20;

pub(super) fn build(spec: &mut GraphSpec, warnings: &mut Vec<String>) -> Result<Graph, KeyError> {
    let implied = if spec.edges.is_some() { GraphKind::Edges } else { GraphKind::Ladder };
    let kind = *spec.kind.get_or_insert(implied);
    drop_unused_keys(spec, kind, warnings);
    let graph = match kind {
        GraphKind::Edges => listed(spec.edges.as_deref(), spec.nodes, "graph.edges")?,
        _ => generated(spec, kind)?,
    };
    spec.nodes = Some(graph.nodes() as u64);
    Ok(graph)
}

/// These only warn, so that one file can be run on several kinds of graph.
fn drop_unused_keys(spec: &mut GraphSpec, kind: GraphKind, warnings: &mut Vec<String>) {
    let random = matches!(kind, GraphKind::ErdosRenyi | GraphKind::Geometric);
    let dropped = [
        ("columns", spec.columns.take_if(|_| kind != GraphKind::Grid).is_some()),
        ("p", spec.p.take_if(|_| kind != GraphKind::ErdosRenyi).is_some()),
        ("radius", spec.radius.take_if(|_| kind != GraphKind::Geometric).is_some()),
        ("seed", spec.seed.take_if(|_| !random).is_some()),
        ("edges", spec.edges.take_if(|_| kind != GraphKind::Edges).is_some()),
    ];
    for (key, _) in dropped.iter().filter(|(_, dropped)| *dropped) {
        warnings.push(format!("`graph.{key}` is ignored: a graph of kind `{}` does not use it", name_of(kind)));
    }
}

fn check_nodes(nodes: u64, key: &str) -> Result<u32, KeyError> {
    require(nodes >= 2, key, format_args!("gives {nodes} node(s), but gossip needs at least 2"))?;
    require(nodes <= MAX_NODES as u64, key, format_args!("gives {nodes} nodes, above the limit of {MAX_NODES}"))?;
    Ok(nodes as u32)
}

fn generated(spec: &mut GraphSpec, kind: GraphKind) -> Result<Graph, KeyError> {
    let nodes = check_nodes(spec.nodes.unwrap_or(DEFAULT_NODES), "graph.nodes")?;
    let count = f64::from(nodes);
    let with_density = |density: f64| {
        let edges = density * count * (count - 1.0) / 2.0;
        let excess = format_args!("gives about {edges:.0} edges, above the limit of {MAX_EDGES}; use fewer nodes");
        require(edges <= MAX_EDGES as f64, "graph.nodes", excess)
    };
    let at_least = |least: u32| {
        require(nodes >= least, "graph.nodes", format_args!("must be at least {least} for a {}", name_of(kind)))
    };
    let never_connected = |key| KeyError::new(key, "is too small: no draw of the graph was connected; raise it");
    Ok(match kind {
        GraphKind::Line => generate::line(nodes),
        GraphKind::Star => generate::star(nodes),
        GraphKind::Ring => at_least(3).map(|()| generate::ring(nodes))?,
        GraphKind::Complete => with_density(1.0).map(|()| generate::complete(nodes))?,
        GraphKind::Barbell => at_least(3).and(with_density(2.0 / 9.0)).map(|()| generate::barbell(nodes))?,
        GraphKind::Grid => {
            let columns = *spec.columns.get_or_insert(squarest_columns(nodes));
            require((1..=nodes).contains(&columns), "graph.columns", format_args!("must be from 1 to {nodes}"))?;
            generate::grid(nodes, columns)
        }
        GraphKind::ErdosRenyi => {
            let p = *spec.p.get_or_insert(0.4);
            require(p > 0.0 && p <= 1.0, "graph.p", format_args!("must be above 0 and at most 1, not {p}"))?;
            with_density(p)?;
            let seed = *spec.seed.get_or_insert(DEFAULT_SEED);
            generate::connected(seed, |draws| generate::erdos_renyi(nodes, p, draws))
                .ok_or_else(|| never_connected("graph.p"))?
        }
        GraphKind::Geometric => {
            // About 1.5 times the radius at which such graphs become connected, with ln n taken from the bits of n.
            let usual = (0.5 * f64::from(nodes.ilog2() + 1) / count).sqrt();
            let radius = *spec.radius.get_or_insert(usual);
            require(radius > 0.0 && radius.is_finite(), "graph.radius", format_args!("must be above 0, not {radius}"))?;
            with_density((std::f64::consts::PI * radius * radius).min(1.0))?;
            let seed = *spec.seed.get_or_insert(DEFAULT_SEED);
            generate::connected(seed, |draws| generate::geometric(nodes, radius, draws))
                .ok_or_else(|| never_connected("graph.radius"))?
        }
        _ => {
            let remedy = format_args!("must be even for a ladder, which has two equal rails; try {}", nodes + 1);
            require(nodes.is_multiple_of(2), "graph.nodes", remedy)?;
            generate::ladder(nodes)
        }
    })
}

/// The columns of the full rectangle that is nearest to a square. A prime gets a square with a short last row.
fn squarest_columns(nodes: u32) -> u32 {
    (2..=nodes.isqrt()).rev().find(|&rows| nodes.is_multiple_of(rows)).map_or(nodes.isqrt() + 1, |rows| nodes / rows)
}

fn listed(edges: Option<&[Vec<u32>]>, nodes: Option<u64>, key: &str) -> Result<Graph, KeyError> {
    let edges = edges.ok_or_else(|| KeyError::new(key, "is missing; write edges = [[0, 1], [1, 2], ...]"))?;
    let mut pairs = Vec::with_capacity(edges.len());
    for edge in edges {
        match edge[..] {
            [a, b] if a != b => pairs.push((a, b)),
            _ => return Err(KeyError::new(key, format_args!("has {edge:?}, but an edge is two different nodes"))),
        }
    }
    let named = pairs.iter().map(|&(a, b)| u64::from(a.max(b)) + 1).max().unwrap_or(0);
    let nodes = nodes.unwrap_or(named);
    let beyond = format_args!("names node {}, but `graph.nodes` is {nodes} and ids start at 0", named.max(1) - 1);
    require(named <= nodes, key, beyond)?;
    let graph = Graph::new(check_nodes(nodes, key)? as usize, pairs);
    match &graph.components()[..] {
        components @ [_, second, ..] => Err(KeyError::new(
            key,
            format_args!(
                "gives a disconnected graph: of its {} components, node {} is not in that of node 0; \
                 join them, and number the nodes from 0 with no gaps",
                components.len(),
                second[0]
            ),
        )),
        _ => Ok(graph),
    }
}
