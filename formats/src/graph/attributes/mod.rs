//! The values of a file's edges that the experiment asks for, and the coordinates of its nodes.

mod coordinates;
mod quantity;

use std::collections::BTreeSet;

pub(super) use coordinates::Coordinate;
pub use coordinates::Coordinates;
use dissent_numerics::Graph;
pub use quantity::{MAX_MILLISECONDS, MIN_BANDWIDTH_MBPS, Quantity, Wanted};
use quantity::{is_blank, plain, scaled};

use crate::error::{Fault, Result};
use crate::number::Decimal;
use crate::text::normalize_name;
use crate::wording::excerpt;

/// What the values of a matrix are called, and the third column of an edge list with no header, as in NetworkX.
pub(super) const UNNAMED: &str = "weight";
/// How many names of attributes are kept, to suggest one.
const MAX_NAMES: usize = 64;

/// What to read beside the edges.
#[derive(Default)]
pub struct Request {
    pub values: Vec<Wanted>,
    /// Whether a latitude or a longitude that cannot be read is a fault.
    pub needs_coordinates: bool,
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
    pub values: Vec<EdgeValues>,
    pub coordinates: Coordinates,
    /// Those of the attributes that the edges have.
    pub names: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct EdgeValues {
    pub wanted: Wanted,
    /// As bare numbers under the wanted name, in the order of their edges.
    values: Vec<(Ends, f64)>,
}

impl EdgeValues {
    /// In the unit of its [`Quantity`].
    pub fn get(&self, edge: Ends) -> Option<f64> {
        self.bare(edge).map(|value| self.wanted.convert(value))
    }

    /// As a run stores it.
    pub(super) fn cell(&self, edge: Ends) -> Option<String> {
        Some(if self.wanted.is_stored_with_unit() {
            format!("{:?} ms", self.get(edge)?)
        } else {
            format!("{:?}", self.bare(edge)?)
        })
    }

    fn bare(&self, edge: Ends) -> Option<f64> {
        self.values.binary_search_by_key(&edge, |&(edge, _)| edge).ok().map(|index| self.values[index].1)
    }
}

impl Attributes {
    /// Those of the subgraph of `nodes`, where each has the id that `agent` gives.
    pub(super) fn only(mut self, nodes: &[u32], agent: impl Fn(u32) -> Option<u32>) -> Self {
        let kept = |&((from, to), value): &(Ends, f64)| Some((agent(from).zip(agent(to))?, value));
        for of_edges in &mut self.values {
            of_edges.values = of_edges.values.iter().filter_map(kept).collect();
        }
        Self { coordinates: self.coordinates.only(nodes), ..self }
    }
}

/// Takes the coordinates, and one attribute of the edges, as a reader finds them. Nodes go by the builder's numbers,
/// and the reader adds the line to an error.
#[derive(Default)]
pub(super) struct Collector {
    wanted: Option<Wanted>,
    names: BTreeSet<String>,
    /// Each value as it reads if the file has decimal points, and if it has decimal commas.
    values: Vec<(Edge, [f64; 2])>,
    coordinates: coordinates::Found,
    /// A cell that shows a decimal point, one that shows a decimal comma, and one whose comma could be either.
    with_point: Option<String>,
    with_comma: Option<String>,
    in_doubt: Option<String>,
}

impl Collector {
    pub(super) fn new(wanted: Option<&Wanted>, needs_coordinates: bool) -> Self {
        let mut collector = Self { wanted: wanted.cloned(), ..Self::default() };
        collector.coordinates.are_needed = needs_coordinates;
        collector
    }

    /// Whether the attributes of edges are of no interest.
    pub(super) fn is_idle(&self) -> bool {
        self.wanted.is_none() && !self.coordinates.are_needed
    }

    /// Whether the wanted values are in the edges' attribute of this name.
    pub(super) fn holds_values(&mut self, name: &str) -> bool {
        if !self.is_idle() && !name.is_empty() && self.names.len() < MAX_NAMES && !self.names.contains(name) {
            self.names.insert(name.to_owned());
        }
        self.wanted.as_ref().is_some_and(|it| it.name == name || normalize_name(&it.name) == normalize_name(name))
    }

    /// Keeps an edge's value of this name if it is the wanted one.
    pub(super) fn edge_value(&mut self, edge: Edge, name: &str, cell: &str) -> Result<()> {
        if self.holds_values(name) { self.add_value(edge, cell) } else { Ok(()) }
    }

    /// Keeps a node's value of this name if it is a coordinate.
    pub(super) fn node_value(&mut self, node: u32, name: &str, cell: &str) -> Result<()> {
        Coordinate::named(name).map_or(Ok(()), |coordinate| self.add_coordinate(node, coordinate, cell))
    }

    pub(super) fn add_value(&mut self, edge: Edge, cell: &str) -> Result<()> {
        let cell = plain(cell);
        let Some(wanted) = self.wanted.as_ref().filter(|_| !is_blank(cell) && edge.from != edge.to) else {
            return Ok(());
        };
        let (number, power) = wanted.split(cell);
        let [point, comma] = [Decimal::Point, Decimal::Comma].map(|mark| Some(scaled(mark.read(number)?, power)));
        // A share has no thousands, so 0.125 is no 125.
        let is_share = wanted.quantity == Quantity::Loss;
        let [point, comma] = [point, comma].map(|value| value.filter(|&value| !is_share || wanted.allows(value)));
        let Some(value) = comma.or(point).filter(|_| point.iter().chain(&comma).all(|&value| wanted.allows(value)))
        else {
            bail!("has the {} `{}`; {}", wanted.quantity.word(), excerpt(cell), wanted.remedy());
        };
        let example = match (point, comma) {
            (Some(_), None) => Some(&mut self.with_point),
            (None, Some(_)) => Some(&mut self.with_comma),
            _ => number.contains(',').then_some(&mut self.in_doubt),
        };
        if let Some(example) = example {
            example.get_or_insert_with(|| excerpt(cell));
        }
        self.values.push((edge, [point.unwrap_or(value), value]));
        Ok(())
    }

    pub(super) fn add_coordinate(&mut self, node: u32, coordinate: Coordinate, cell: &str) -> Result<()> {
        self.coordinates.add(node, coordinate, cell)
    }

    /// `agents` has the id of each of the builder's nodes, and `names` goes by that id.
    pub(super) fn finish(
        self,
        agents: &[u32],
        graph: &Graph,
        names: &[String],
        notes: &mut Vec<Fault>,
    ) -> Result<Attributes> {
        let values =
            self.wanted.as_ref().map(|wanted| self.by_edge(wanted, agents, graph, names, notes)).transpose()?;
        Ok(Attributes {
            values: Vec::from_iter(values),
            coordinates: self.coordinates.finish(agents),
            names: self.names.into_iter().collect(),
        })
    }

    /// Of the links that run side by side, a connection is taken to use the best.
    fn by_edge(
        &self,
        wanted: &Wanted,
        agents: &[u32],
        graph: &Graph,
        names: &[String],
        notes: &mut Vec<Fault>,
    ) -> Result<EdgeValues> {
        let word = wanted.quantity.word();
        let reading = usize::from(self.has_decimal_commas(word)?);
        let mut values = Vec::with_capacity(self.values.len());
        for &(Edge { from, to, is_two_way }, readings) in &self.values {
            let (from, to) = (agents[from as usize], agents[to as usize]);
            let edge = if graph.is_directed() { (from, to) } else { (from.min(to), from.max(to)) };
            values.push((edge, readings[reading]));
            values.extend((graph.is_directed() && is_two_way).then_some(((to, from), readings[reading])));
        }
        let (sign, best) = if wanted.quantity == Quantity::Bandwidth { (-1.0, "greatest") } else { (1.0, "least") };
        values.sort_unstable_by(|a, b| a.0.cmp(&b.0).then((sign * a.1).total_cmp(&(sign * b.1))));
        let differ = |pair: &&[(Ends, f64)]| pair[0].0 == pair[1].0 && pair[0].1 != pair[1].1;
        if let Some([((from, to), one), (_, other)]) = values.windows(2).find(differ) {
            let [from, to] = [from, to].map(|&agent| excerpt(&names[agent as usize]));
            notes.push(fault!(
                "joins `{from}` and `{to}` with a {word} of both {one} and {other}; an edge that is listed more than \
                 once gets the {best} of its values"
            ));
        }
        values.dedup_by_key(|(edge, _)| *edge);
        Ok(EdgeValues { wanted: wanted.clone(), values })
    }

    fn has_decimal_commas(&self, word: &str) -> Result<bool> {
        let cause = match (&self.with_point, &self.with_comma, &self.in_doubt) {
            (Some(point), Some(comma), _) => format!("the values `{point}` and `{comma}`, whose decimal marks differ"),
            (None, None, Some(cell)) => format!("the {word} `{cell}`, whose comma may mark decimals or thousands"),
            (_, comma, _) => return Ok(comma.is_some()),
        };
        Err(fault!("has {cause}; write every {word} with a decimal point and no comma"))
    }
}
