//! The graphs that are named by their kind.

use dissent_numerics::graph::{MAX_EDGES, MAX_NODES, generate};
use dissent_numerics::{Draws, Graph};

use crate::error::{KeyError, Result, above_zero, require, within};
use crate::keys::{DEFAULT_SEED, name_of};
use crate::spec::{GraphKind, GraphSpec};

pub(super) const DEFAULT_NODES: u64 = 20;
const DEFAULT_HYPERCUBE_NODES: u64 = 16;
const DEFAULT_DEGREE: u32 = 4;

pub(super) fn check_nodes(nodes: u64, key: &str) -> Result<u32> {
    require(nodes >= 2, key, format_args!("gives {nodes} node(s), but gossip needs at least 2"))?;
    require(nodes <= MAX_NODES as u64, key, format_args!("gives {nodes} nodes, above the limit of {MAX_NODES}"))?;
    Ok(nodes as u32)
}

/// The graphs that take turns under `one_peer`: one for each power of two. `whole` has all their edges.
pub(super) fn one_peer_sequence(whole: &Graph, kind: GraphKind) -> Vec<Graph> {
    let nodes = whole.nodes() as u32;
    let of_power = |power| match kind {
        GraphKind::Hypercube => generate::hypercube(nodes, [power]),
        _ => generate::circulant(nodes, [power], true),
    };
    generate::powers_of_two(nodes).map(of_power).collect()
}

pub(super) fn build(spec: &mut GraphSpec, kind: GraphKind) -> Result<Graph> {
    let usual = if kind == GraphKind::Hypercube { DEFAULT_HYPERCUBE_NODES } else { DEFAULT_NODES };
    let nodes = check_nodes(spec.nodes.unwrap_or(usual), "graph.nodes")?;
    let count = f64::from(nodes);
    let with_density = |density: f64| {
        let edges = density * count * (count - 1.0) / 2.0;
        let excess = format_args!("gives about {edges:.0} edges, above the limit of {MAX_EDGES}; use fewer nodes");
        require(edges <= MAX_EDGES as f64, "graph.nodes", excess)
    };
    let name = name_of(kind);
    let at_least = |least| require(nodes >= least, "graph.nodes", format!("must be at least {least} for a {name}"));
    let with_degree = |degree: u32| with_density(f64::from(degree) / (count - 1.0));
    let powers = generate::powers_of_two(nodes);

    let remedy = "use `ring`, `exponential`, a list of edges or a file";
    let undirected = format_args!("does not apply to `{name}`, whose edges have no direction; {remedy}");
    let can_be_directed = matches!(kind, GraphKind::Ring | GraphKind::Exponential);
    require(!spec.is_directed() || can_be_directed, "graph.directed", undirected)?;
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
            drawn(spec, "graph.p", |draws| generate::erdos_renyi(nodes, p, draws))?
        }
        GraphKind::Geometric => {
            // About 1.5 times the radius at which such graphs become connected, with ln n taken from the bits of n.
            let usual = (0.5 * f64::from(nodes.ilog2() + 1) / count).sqrt();
            let radius = *spec.radius.get_or_insert(usual);
            above_zero("graph.radius", radius)?;
            with_density((std::f64::consts::PI * radius * radius).min(1.0))?;
            drawn(spec, "graph.radius", |draws| generate::geometric(nodes, radius, draws))?
        }
        GraphKind::Torus => {
            let columns = *spec.columns.get_or_insert(squarest_columns(nodes));
            let remedy = format_args!(
                "must fill the rows of a torus, but {nodes} is no multiple of {columns}; change it or `graph.columns`"
            );
            require(nodes.is_multiple_of(columns), "graph.nodes", remedy)?;
            generate::torus(nodes, columns)
        }
        GraphKind::Hypercube => {
            let above = nodes.next_power_of_two();
            let remedy = format_args!("must be a power of two for a hypercube; try {} or {above}", above / 2);
            require(nodes == above, "graph.nodes", remedy)?;
            with_degree(nodes.ilog2()).map(|()| generate::hypercube(nodes, powers))?
        }
        GraphKind::Exponential => {
            with_degree(2 * powers.clone().count() as u32)?;
            generate::circulant(nodes, powers, spec.is_directed())
        }
        GraphKind::Regular => {
            let degree = degree(spec, nodes)?;
            let remedy = "must be even where `graph.nodes` is odd, since each edge has two ends";
            require(degree.is_multiple_of(2) || nodes.is_multiple_of(2), "graph.degree", remedy)?;
            with_degree(degree)?;
            drawn(spec, "graph.degree", |draws| generate::regular(nodes, degree, draws))?
        }
        GraphKind::SmallWorld => {
            let degree = degree(spec, nodes)?;
            let remedy = "must be even for a small world, whose ring has as many neighbours on each side";
            require(degree.is_multiple_of(2), "graph.degree", remedy)?;
            let p = *spec.p.get_or_insert(0.1);
            within("graph.p", p, 0.0..=1.0)?;
            with_degree(degree)?;
            drawn(spec, "graph.degree", |draws| generate::small_world(nodes, degree, p, draws))?
        }
        GraphKind::Ladder => {
            let remedy = format!("must be even for a ladder, which has two equal rails; try {}", nodes + 1);
            require(nodes.is_multiple_of(2), "graph.nodes", remedy)?;
            generate::ladder(nodes)
        }
        _ => return Err(KeyError::new("graph.sequence", format!("cannot hold `{name}`; list the edges"))),
    })
}

/// The first draw that is connected. `key` makes the graph denser.
fn drawn(spec: &mut GraphSpec, key: &str, draw: impl Fn(&mut Draws) -> Graph) -> Result<Graph> {
    generate::connected(*spec.seed.get_or_insert(DEFAULT_SEED), draw)
        .ok_or_else(|| KeyError::new(key, "is too small: no draw of the graph was connected; raise it"))
}

fn degree(spec: &mut GraphSpec, nodes: u32) -> Result<u32> {
    let degree = *spec.degree.get_or_insert(DEFAULT_DEGREE);
    let range = format_args!("must be from 1 to {} among {nodes} nodes, not {degree}", nodes - 1);
    require((1..nodes).contains(&degree), "graph.degree", range).map(|()| degree)
}

/// The columns of the full rectangle that is nearest to a square. A prime gets a square with a short last row.
fn squarest_columns(nodes: u32) -> u32 {
    (2..=nodes.isqrt()).rev().find(|&rows| nodes.is_multiple_of(rows)).map_or(nodes.isqrt() + 1, |rows| nodes / rows)
}
