//! Delays, bandwidths and losses that come from the graph's file.

use dissent_formats::graph::{Attributes, EARTH_RADIUS_KM, Quantity};
use dissent_formats::{excerpt, normalize_name, suggest};
use dissent_record::files;

use crate::error::{KeyError, Result};
use crate::graph::{BuiltGraph, same_name};
use crate::spec::ByEdge;

/// The value of `delay_ms` that asks for the nodes' coordinates.
pub(super) const DISTANCE: &str = "distance";
/// Light in fibre goes at two thirds of its speed in a vacuum.
const FIBRE_KM_PER_MS: f64 = 200.0;

/// A key of `[network]` that may name an attribute of the edges.
pub(super) struct EdgeKey<'a> {
    pub(super) quantity: Quantity,
    pub(super) name: &'static str,
    /// What to call a number of it.
    pub(super) number: &'static str,
    pub(super) value: &'a Option<ByEdge>,
    /// For the edges that have no value.
    pub(super) default: Option<f64>,
}

impl EdgeKey<'_> {
    /// The attribute that it names.
    pub(super) fn attribute(&self) -> Option<&str> {
        if let Some(ByEdge::Named(name)) = self.value { Some(name) } else { None }
    }

    pub(super) fn is_distance(&self) -> bool {
        self.quantity == Quantity::Delay && self.attribute() == Some(DISTANCE)
    }

    /// By slot, or one value for all, or none if the key is not set.
    pub(super) fn by_slot(&self, built: &BuiltGraph) -> Result<Vec<f64>> {
        let asked = match self.value {
            Some(ByEdge::Named(name)) => name,
            Some(ByEdge::Number(value)) => return Ok(vec![*value]),
            None => return Ok(Vec::new()),
        };
        let BuiltGraph { topology, naming, attributes, file_name } = built;
        let graph = &topology.graph;
        let key = format!("network.{}", self.name);
        let refusal = |cause: String| KeyError::new(&key, format_args!("is `{}`, but {cause}", excerpt(asked)));
        let Some(naming) = naming else {
            let remedy = format!("give {} with no unit, or set `graph.path`", self.number);
            return Err(refusal(format!("only a graph from a file has attributes and coordinates; {remedy}")));
        };
        if self.quantity == Quantity::Bandwidth
            && same_name(asked, "LinkSpeed")
            && has_attribute(attributes, "LinkSpeedUnits")
        {
            return Err(refusal(format!("in {file_name} its unit differs from edge to edge; name `LinkSpeedRaw`")));
        }
        let is_in_bytes =
            ["Bps", "B/s"].iter().any(|unit| asked.contains(unit)) || normalize_name(asked).contains("byte");
        if self.quantity == Quantity::Bandwidth && is_in_bytes {
            return Err(refusal("that name speaks of bytes; multiply the values by 8, and name them for bits".into()));
        }
        let place = |agent: u32| attributes.coordinates.on_globe.get(agent as usize).copied().flatten();
        let values = attributes.values.iter().find(|values| values.wanted.quantity == self.quantity);
        let own = |(from, to): (u32, u32)| match values {
            Some(values) => values.get((from, to)),
            None => Some(great_circle_km(place(from)?, place(to)?) / FIBRE_KM_PER_MS),
        };

        let mut lacking = graph.listed_edges().filter(|&edge| own(edge).is_none());
        let (first, others) = (lacking.next(), lacking.count());
        // A default must not hide a name that is misspelled.
        if first.is_some() && others + 1 == graph.listed_edge_count() {
            let is_copy = file_name.ends_with(files::GRAPH);
            let note = if is_copy {
                ". A run's copy keeps only what it used, so set `graph.path` to your own file"
            } else {
                ""
            };
            return Err(refusal(self.no_edge_has_one(attributes, file_name) + note));
        }
        if let (Some((from, to)), None) = (first, self.default) {
            let name = |agent: u32| excerpt(&naming.names[agent as usize]);
            let unplaced = [from, to].into_iter().find(|&agent| self.is_distance() && place(agent).is_none());
            let reason = unplaced.map(|agent| format!(", since `{}` lacks a latitude or a longitude", name(agent)));
            let more = if others > 0 { format!(", and {others} more edge(s) have none") } else { String::new() };
            return Err(refusal(format!(
                "in {file_name} the edge between `{}` and `{}` has no value{}{more}; add what is missing, or set \
                 `network.default_{}`",
                name(from),
                name(to),
                reason.unwrap_or_default(),
                self.name
            )));
        }

        let listed = |(from, to): (usize, usize)| {
            let is_listed_so = if graph.is_directed() { graph.can_send(from, to) } else { from < to };
            if is_listed_so { (from as u32, to as u32) } else { (to as u32, from as u32) }
        };
        Ok(graph.arcs().map(|arc| own(listed(arc)).or(self.default).unwrap_or_default()).collect())
    }

    fn no_edge_has_one(&self, attributes: &Attributes, file_name: &str) -> String {
        let (name, number) = (self.attribute().unwrap_or_default(), self.number);
        if self.is_distance() && has_attribute(attributes, DISTANCE) {
            return format!(
                "that word asks for the nodes' latitudes and longitudes, which {file_name} lacks; if its edges' \
                 `{DISTANCE}` is in milliseconds, rename it"
            );
        } else if self.is_distance() {
            return format!(
                "no edge in {file_name} has a `latitude` and a `longitude` at both ends; add them to the nodes, in a \
                 format such as GraphML, or give {number}"
            );
        }
        let remedy = if name.starts_with(|letter: char| letter.is_ascii_digit() || letter == '.') {
            "write a number as in 0.5, with no unit".to_owned()
        } else if attributes.names.is_empty() || has_attribute(attributes, name) {
            format!("add the values, or give {number}")
        } else {
            suggest(name, &attributes.names.iter().map(String::as_str).collect::<Vec<_>>())
        };
        format!("no edge in {file_name} has a value of that name; {remedy}")
    }
}

fn has_attribute(attributes: &Attributes, wanted: &str) -> bool {
    attributes.names.iter().any(|name| same_name(name, wanted))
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
