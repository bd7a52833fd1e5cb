//! The graphs that are named by their kind.

use dissent_model::Graph;
use dissent_model::graph::{MAX_EDGES, generate};

use super::check_nodes;
use crate::error::{KeyError, require};
use crate::experiment::spec::{GraphKind, GraphSpec};
use crate::keys::{DEFAULT_SEED, name_of};

const DEFAULT_NODES: u64 = 20;

pub(super) fn build(spec: &mut GraphSpec, kind: GraphKind) -> Result<Graph, KeyError> {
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
    let undirected = format_args!(
        "does not apply to `{}`, whose edges have no direction; use `ring`, a list of edges or a file",
        name_of(kind)
    );
    require(!spec.is_directed() || kind == GraphKind::Ring, "graph.directed", undirected)?;
    Ok(match kind {
        GraphKind::Line => generate::line(nodes),
        GraphKind::Star => generate::star(nodes),
        GraphKind::Ring if spec.is_directed() => generate::directed_ring(nodes),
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
        GraphKind::Ladder => {
            let remedy = format_args!("must be even for a ladder, which has two equal rails; try {}", nodes + 1);
            require(nodes.is_multiple_of(2), "graph.nodes", remedy)?;
            generate::ladder(nodes)
        }
        _ => {
            return Err(KeyError::new(
                "graph.sequence",
                format_args!("cannot hold `{}`; list the edges", name_of(kind)),
            ));
        }
    })
}

/// The columns of the full rectangle that is nearest to a square. A prime gets a square with a short last row.
fn squarest_columns(nodes: u32) -> u32 {
    (2..=nodes.isqrt()).rev().find(|&rows| nodes.is_multiple_of(rows)).map_or(nodes.isqrt() + 1, |rows| nodes / rows)
}
