//! Delays that come from the graph's file.

use dissent_formats::graph::{Attributes, EARTH_RADIUS_KM, Wanted};
use dissent_formats::{excerpt, normalize_name, suggest};

use crate::error::{KeyError, Result};
use crate::graph::BuiltGraph;

/// The value of the key that asks for the nodes' coordinates.
pub(super) const DISTANCE: &str = "distance";
const KEY: &str = "network.delay_ms";
/// Light in fibre goes at two thirds of its speed in a vacuum.
const FIBRE_KM_PER_MS: f64 = 200.0;

/// `default` is for the edges that have no value.
pub(super) fn by_slot(wanted: &Wanted, default: Option<f64>, built: &BuiltGraph) -> Result<Vec<f64>> {
    let BuiltGraph { topology, naming, attributes, file_name } = built;
    let graph = &topology.graph;
    let asked = excerpt(if let Wanted::Delays(name) = wanted { name } else { DISTANCE });
    let refusal = |cause: String| KeyError::new(KEY, format_args!("is `{asked}`, but {cause}"));
    let Some(naming) = naming else {
        let remedy = "give a number of milliseconds with no unit, or set `graph.path`";
        return Err(refusal(format!("only a graph from a file has attributes and coordinates; {remedy}")));
    };
    let own_delay = |(from, to): (u32, u32)| match wanted {
        Wanted::Coordinates => {
            let [from, to] = [from, to].map(|agent| attributes.coordinates[agent as usize]);
            Some(great_circle_km(from?, to?) / FIBRE_KM_PER_MS)
        }
        _ => attributes.delay((from, to)),
    };

    let mut lacking = graph.listed_edges().filter(|&edge| own_delay(edge).is_none());
    let (first, others) = (lacking.next(), lacking.count());
    // A default must not hide a name that is misspelled.
    if first.is_some() && others + 1 == graph.listed_edge_count() {
        return Err(refusal(no_edge_has_one(attributes, file_name)));
    }
    if let (Some((from, to)), None) = (first, default) {
        let name = |agent: u32| excerpt(&naming.names[agent as usize]);
        let unplaced = [from, to].into_iter().find(|&agent| attributes.coordinates.get(agent as usize) == Some(&None));
        let reason = unplaced.map(|agent| format!(", since `{}` lacks a latitude or a longitude", name(agent)));
        let more = if others > 0 { format!(", and {others} more edge(s) have none") } else { String::new() };
        return Err(refusal(format!(
            "in {file_name} the edge between `{}` and `{}` has no value{}{more}; add what is missing, or set \
             `network.default_delay_ms`",
            name(from),
            name(to),
            reason.unwrap_or_default()
        )));
    }

    let listed = |(from, to): (usize, usize)| {
        let is_listed_so = if graph.is_directed() { graph.can_send(from, to) } else { from < to };
        if is_listed_so { (from as u32, to as u32) } else { (to as u32, from as u32) }
    };
    Ok(graph.arcs().map(|arc| own_delay(listed(arc)).or(default).unwrap_or_default()).collect())
}

fn no_edge_has_one(Attributes { wanted, names, .. }: &Attributes, file_name: &str) -> String {
    let is_among_names = |wanted: &str| names.iter().any(|name| normalize_name(name) == normalize_name(wanted));
    match wanted {
        Wanted::Delays(name) if name.starts_with(|letter: char| letter.is_ascii_digit() || letter == '.') => {
            format!("no edge in {file_name} has a value of that name; write a number as in 0.5, with no unit")
        }
        Wanted::Delays(name) if names.is_empty() || is_among_names(name) => {
            format!("no edge in {file_name} has a value of that name; add the values, or give a number of milliseconds")
        }
        Wanted::Delays(name) => {
            let names: Vec<_> = names.iter().map(String::as_str).collect();
            format!("no edge in {file_name} has a value of that name; {}", suggest(name, &names))
        }
        _ if is_among_names(DISTANCE) => format!(
            "that word asks for the nodes' latitudes and longitudes, which {file_name} lacks; if its edges' \
             `{DISTANCE}` is in milliseconds, rename it"
        ),
        _ => format!(
            "no edge in {file_name} has a `latitude` and a `longitude` at both ends; add them to the nodes, in a \
             format such as GraphML, or give a number of milliseconds"
        ),
    }
}

/// By the haversine formula. Its functions are `libm`'s, so that every machine gets the same bits.
fn great_circle_km(from: [f64; 2], to: [f64; 2]) -> f64 {
    let haversine = |degrees: f64| {
        let sine = libm::sin(degrees.to_radians() / 2.0);
        sine * sine
    };
    let cosines = libm::cos(from[0].to_radians()) * libm::cos(to[0].to_radians());
    let of_angle = haversine(to[0] - from[0]) + cosines * haversine(to[1] - from[1]);
    2.0 * EARTH_RADIUS_KM * libm::asin(of_angle.clamp(0.0, 1.0).sqrt())
}
