//! Where the nodes of a file stand.

use std::collections::HashMap;

use super::quantity::{is_blank, plain};
use crate::error::Result;
use crate::number::Decimal;
use crate::text::normalize_name;
use crate::wording::excerpt;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::graph) enum Coordinate {
    Latitude,
    Longitude,
    Y,
    X,
}

impl Coordinate {
    /// The one that the nodes' attribute of this name holds.
    pub(in crate::graph) fn named(name: &str) -> Option<Self> {
        match normalize_name(name).as_str() {
            "latitude" | "lat" => Some(Self::Latitude),
            "longitude" | "lon" | "long" | "lng" => Some(Self::Longitude),
            "y" => Some(Self::Y),
            "x" => Some(Self::X),
            _ => None,
        }
    }
}

/// By agent. A list is empty if no node has both of its values.
#[derive(Clone, Debug, Default)]
pub struct Coordinates {
    /// Latitude and longitude, in degrees.
    pub on_globe: Vec<Option<[f64; 2]>>,
    /// y and x.
    pub(in crate::graph) on_plane: Vec<Option<[f64; 2]>>,
}

impl Coordinates {
    pub(super) fn only(self, nodes: &[u32]) -> Self {
        let kept = |all: Vec<_>| or_none(nodes.iter().filter_map(|&node| all.get(node as usize).copied()).collect());
        Self { on_globe: kept(self.on_globe), on_plane: kept(self.on_plane) }
    }

    /// How far east and north each node is on a map. It is true to scale at the middle latitude.
    pub fn on_map(&self) -> Vec<Option<[f64; 2]>> {
        if self.on_globe.is_empty() {
            return self.on_plane.iter().map(|place| place.map(|[y, x]| [x, y])).collect();
        }
        let known = || self.on_globe.iter().flatten();
        let [south, north] = [f64::min, f64::max].map(|pick| known().map(|place| place[0]).reduce(pick).unwrap_or(0.0));
        let narrowing = libm::cos(south.midpoint(north).to_radians());
        // The map is cut where the nodes leave the widest gap, so that the Pacific can be its middle.
        let mut longitudes: Vec<_> = known().map(|place| place[1].rem_euclid(360.0)).collect();
        longitudes.sort_by(f64::total_cmp);
        let before = longitudes.last().map(|last| last - 360.0).into_iter().chain(longitudes.iter().copied());
        let gaps = longitudes.iter().zip(before).map(|(&longitude, before)| (longitude - before, longitude));
        let west = gaps.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0.0, |(_, longitude)| longitude);
        let project = |[latitude, longitude]: [f64; 2]| {
            [narrowing * (longitude.rem_euclid(360.0) - west).rem_euclid(360.0), latitude]
        };
        self.on_globe.iter().map(|place| place.map(project)).collect()
    }
}

fn or_none(places: Vec<Option<[f64; 2]>>) -> Vec<Option<[f64; 2]>> {
    if places.iter().any(Option::is_some) { places } else { Vec::new() }
}

/// By the builder's nodes.
#[derive(Default)]
pub(super) struct Found {
    /// Whether delays follow from the latitudes and longitudes. Otherwise they only serve the map, and one that cannot
    /// be read is left out.
    pub(super) are_needed: bool,
    nodes: HashMap<u32, [Option<f64>; 4]>,
}

impl Found {
    pub(super) fn add(&mut self, node: u32, coordinate: Coordinate, cell: &str) -> Result<()> {
        let cell = plain(cell);
        let (name, least, most) = match coordinate {
            Coordinate::Latitude => (Some("latitude"), -90.0, 90.0),
            Coordinate::Longitude => (Some("longitude"), -180.0, 360.0),
            Coordinate::Y | Coordinate::X => (None, -1e100, 1e100),
        };
        // No coordinate has thousands, so any mark in it is the decimal one.
        match Decimal::Point.read(&cell.replace(',', ".")).filter(|value| (least..=most).contains(value)) {
            Some(value) => self.nodes.entry(node).or_default()[coordinate as usize] = Some(value),
            None => {
                if let Some(name) = name.filter(|_| self.are_needed && !is_blank(cell)) {
                    bail!("has the {name} `{}`; give it in degrees, from {least} to {most}", excerpt(cell));
                }
            }
        }
        Ok(())
    }

    /// `agents` has the id of each of the builder's nodes.
    pub(super) fn finish(self, agents: &[u32]) -> Coordinates {
        let [on_globe, on_plane] = [0, 2].map(|first| {
            let mut places = vec![None; if self.nodes.is_empty() { 0 } else { agents.len() }];
            for (&node, values) in &self.nodes {
                places[agents[node as usize] as usize] = values[first].zip(values[first + 1]).map(Into::into);
            }
            or_none(places)
        });
        Coordinates { on_globe, on_plane }
    }
}
