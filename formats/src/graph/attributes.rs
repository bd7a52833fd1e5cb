//! The delays of a file's edges, or the coordinates of its nodes. Only what the experiment asks for is read.

use std::collections::{BTreeSet, HashMap};

use dissent_numerics::Graph;

use crate::error::{Fault, Result};
use crate::number::{Decimal, is_missing};
use crate::text::normalize_name;
use crate::wording::excerpt;

/// The longest delay or compute time: nearly three hours.
pub const MAX_MILLISECONDS: f64 = 1e7;
/// What the values of a matrix are called, and the third column of an edge list with no header, as in NetworkX.
pub(super) const UNNAMED: &str = "weight";
/// How many names of attributes are kept, to suggest one.
const MAX_NAMES: usize = 64;

/// What to read beside the edges.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Wanted {
    #[default]
    Nothing,
    /// The attribute of edges that has this name.
    Delays(String),
    Coordinates,
}

/// An edge as [`Graph::listed_edges`] gives it.
type Ends = (u32, u32);

/// An edge as a file lists it, between the builder's nodes.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub(super) from: u32,
    pub(super) to: u32,
    pub(super) is_two_way: bool,
}

/// What a file gave of what was wanted, by agent id.
#[derive(Clone, Debug, Default)]
pub struct Attributes {
    pub wanted: Wanted,
    /// In milliseconds, in the order of their edges.
    pub(super) delays: Vec<(Ends, f64)>,
    /// Latitude and longitude, in degrees. It is empty unless they were wanted.
    pub coordinates: Vec<Option<[f64; 2]>>,
    /// Those of the attributes that the edges have.
    pub names: Vec<String>,
}

impl Attributes {
    pub fn delay(&self, edge: Ends) -> Option<f64> {
        self.delays.binary_search_by_key(&edge, |&(edge, _)| edge).ok().map(|index| self.delays[index].1)
    }

    /// Those of the subgraph of `nodes`, where each has the id that `agent` gives.
    pub(super) fn only(self, nodes: &[u32], agent: impl Fn(u32) -> Option<u32>) -> Self {
        let kept = |&((from, to), delay): &(Ends, f64)| Some((agent(from).zip(agent(to))?, delay));
        Self {
            delays: self.delays.iter().filter_map(kept).collect(),
            coordinates: nodes.iter().filter_map(|&node| self.coordinates.get(node as usize).copied()).collect(),
            ..self
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Coordinate {
    Latitude,
    Longitude,
}

/// Takes values as a reader finds them. Nodes go by the builder's numbers, and the reader adds the line to an error.
#[derive(Default)]
pub(super) struct Collector {
    wanted: Wanted,
    names: BTreeSet<String>,
    /// Each delay as it reads if the file has decimal points, and if it has decimal commas.
    delays: Vec<(Edge, [f64; 2])>,
    coordinates: HashMap<u32, [Option<f64>; 2]>,
    /// A cell that shows a decimal point, one that shows a decimal comma, and one whose comma could be either.
    with_point: Option<String>,
    with_comma: Option<String>,
    in_doubt: Option<String>,
}

impl Collector {
    pub(super) fn new(wanted: Wanted) -> Self {
        Self { wanted, ..Self::default() }
    }

    pub(super) fn is_idle(&self) -> bool {
        self.wanted == Wanted::Nothing
    }

    /// Whether the delays are in the edges' attribute of this name.
    pub(super) fn holds_delays(&mut self, name: &str) -> bool {
        if !self.is_idle() && !name.is_empty() && self.names.len() < MAX_NAMES && !self.names.contains(name) {
            self.names.insert(name.to_owned());
        }
        let Wanted::Delays(wanted) = &self.wanted else { return false };
        wanted == name || normalize_name(wanted) == normalize_name(name)
    }

    /// The wanted coordinate that the nodes' attribute of this name holds.
    pub(super) fn coordinate_in(&self, name: &str) -> Option<Coordinate> {
        match (self.wanted == Wanted::Coordinates).then(|| normalize_name(name))?.as_str() {
            "latitude" | "lat" => Some(Coordinate::Latitude),
            "longitude" | "lon" | "long" | "lng" => Some(Coordinate::Longitude),
            _ => None,
        }
    }

    /// Keeps an edge's value of this name if it is the delay.
    pub(super) fn edge_value(&mut self, edge: Edge, name: &str, cell: &str) -> Result<()> {
        if self.holds_delays(name) { self.add_delay(edge, cell) } else { Ok(()) }
    }

    /// Keeps a node's value of this name if it is a coordinate that is wanted.
    pub(super) fn node_value(&mut self, node: u32, name: &str, cell: &str) -> Result<()> {
        self.coordinate_in(name).map_or(Ok(()), |coordinate| self.add_coordinate(node, coordinate, cell))
    }

    pub(super) fn add_delay(&mut self, edge: Edge, cell: &str) -> Result<()> {
        let cell = plain(cell);
        if is_blank(cell) || edge.from == edge.to {
            return Ok(());
        }
        let number = cell.strip_suffix("ms").unwrap_or(cell).trim_end();
        let [point, comma] = [Decimal::Point, Decimal::Comma].map(|mark| mark.read(number));
        let is_time = |value: &f64| (0.0..=MAX_MILLISECONDS).contains(value);
        let Some(value) = comma.or(point).filter(|_| point.iter().chain(&comma).all(is_time)) else {
            bail!("has the delay `{}`; give a number of milliseconds from 0 to {MAX_MILLISECONDS}", excerpt(cell));
        };
        let example = match (point, comma) {
            (Some(_), None) => Some(&mut self.with_point),
            (None, Some(_)) => Some(&mut self.with_comma),
            _ => number.contains(',').then_some(&mut self.in_doubt),
        };
        if let Some(example) = example {
            example.get_or_insert_with(|| excerpt(cell));
        }
        self.delays.push((edge, [point.unwrap_or(value), value]));
        Ok(())
    }

    pub(super) fn add_coordinate(&mut self, node: u32, coordinate: Coordinate, cell: &str) -> Result<()> {
        let cell = plain(cell);
        if is_blank(cell) {
            return Ok(());
        }
        let (name, least, most) = match coordinate {
            Coordinate::Latitude => ("latitude", -90.0, 90.0),
            Coordinate::Longitude => ("longitude", -180.0, 360.0),
        };
        // No coordinate has thousands, so any mark in it is the decimal one.
        let degrees = Decimal::Point.read(&cell.replace(',', ".")).filter(|degrees| (least..=most).contains(degrees));
        let refusal = || fault!("has the {name} `{}`; give it in degrees, from {least} to {most}", excerpt(cell));
        self.coordinates.entry(node).or_default()[coordinate as usize] = Some(degrees.ok_or_else(refusal)?);
        Ok(())
    }

    /// `agents` has the id of each of the builder's nodes, and `names` goes by that id.
    pub(super) fn finish(
        self,
        agents: &[u32],
        graph: &Graph,
        names: &[String],
        notes: &mut Vec<Fault>,
    ) -> Result<Attributes> {
        let reading = usize::from(self.has_decimal_commas()?);
        let mut delays = Vec::with_capacity(self.delays.len());
        for (Edge { from, to, is_two_way }, readings) in self.delays {
            let (from, to) = (agents[from as usize], agents[to as usize]);
            let edge = if graph.is_directed() { (from, to) } else { (from.min(to), from.max(to)) };
            delays.push((edge, readings[reading]));
            delays.extend((graph.is_directed() && is_two_way).then_some(((to, from), readings[reading])));
        }
        delays.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let differ = |pair: &&[(Ends, f64)]| pair[0].0 == pair[1].0 && pair[0].1 != pair[1].1;
        if let Some([((from, to), least), (_, other)]) = delays.windows(2).find(differ) {
            let [from, to] = [from, to].map(|&agent| excerpt(&names[agent as usize]));
            notes.push(fault!(
                "joins `{from}` and `{to}` with delays of both {least} and {other} ms; an edge that is listed more \
                 than once gets the least of its delays"
            ));
        }
        delays.dedup_by_key(|(edge, _)| *edge);

        let mut coordinates = vec![None; if self.wanted == Wanted::Coordinates { agents.len() } else { 0 }];
        for (node, [latitude, longitude]) in self.coordinates {
            coordinates[agents[node as usize] as usize] = latitude.zip(longitude).map(Into::into);
        }
        Ok(Attributes { wanted: self.wanted, delays, coordinates, names: self.names.into_iter().collect() })
    }

    fn has_decimal_commas(&self) -> Result<bool> {
        let cause = match (&self.with_point, &self.with_comma, &self.in_doubt) {
            (Some(point), Some(comma), _) => format!("the delays `{point}` and `{comma}`, whose decimal marks differ"),
            (None, None, Some(cell)) => format!("the delay `{cell}`, whose comma may mark decimals or thousands"),
            (_, comma, _) => return Ok(comma.is_some()),
        };
        Err(fault!("has {cause}; write every delay with a decimal point and no comma"))
    }
}

/// NetworkX writes a number of NumPy's as `np.float64(2.5)`, and into GML in capitals.
fn plain(cell: &str) -> &str {
    let call = cell.trim().strip_prefix("np.").or(cell.trim().strip_prefix("NP."));
    call.and_then(|call| call.split_once('(')?.1.strip_suffix(')')).unwrap_or(cell.trim())
}

fn is_blank(cell: &str) -> bool {
    is_missing(cell) || cell.eq_ignore_ascii_case("none")
}
