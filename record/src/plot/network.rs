//! The graph itself, with each edge as heavy as the bits that crossed it.

use std::collections::BTreeSet;

use dissent_numerics::Graph;

use super::{Canvas, MUTED_COLOUR, TEXT_COLOUR, WIDTH, escape, layout, shorten};
use crate::units;

const MAX_NODES: usize = 5000;
/// With more edges than this, only the busiest are drawn, and those of nodes with a low degree.
const MAX_EDGES: usize = 1500;
const THIN_DEGREE: usize = 4;
const MAX_ARROWS: usize = 300;
const MAX_LABELS: usize = 62;
/// Edges of about the same weight share one path, which keeps the file small.
const WEIGHTS: usize = 12;
const MARGIN: f64 = 44.0;
const MAX_HEIGHT: f64 = 340.0;

const MISSING_COLOUR: &str = "#b3261e";

pub(crate) struct Nodes {
    /// A node with none shows its id.
    pub(crate) names: Vec<String>,
    pub(crate) missing: BTreeSet<usize>,
}

pub(crate) struct GraphDrawing<'a> {
    graph: &'a Graph,
    places: Vec<[f64; 2]>,
    height: f64,
}

impl<'a> GraphDrawing<'a> {
    /// Returns `None` for a graph that is too large to be made out.
    pub(crate) fn of(graph: &'a Graph) -> Option<Self> {
        let mut places = (graph.nodes() <= MAX_NODES).then(|| layout::place(graph))?;
        let [(left, width), (top, height)] = [0, 1].map(|axis| {
            let least = places.iter().map(|place| place[axis]).fold(f64::MAX, f64::min);
            (least, places.iter().map(|place| place[axis] - least).fold(1e-9, f64::max))
        });
        let zoom = ((WIDTH - 2.0 * MARGIN) / width).min(MAX_HEIGHT / height);
        for [x, y] in &mut places {
            *x = (WIDTH - zoom * width) / 2.0 + zoom * (*x - left);
            *y = MARGIN + 12.0 + zoom * (*y - top);
        }
        Some(Self { graph, places, height: zoom * height + MARGIN + 12.0 })
    }

    /// `bits` gives what crossed an edge, both ways together.
    pub(crate) fn draw(&self, title: &str, colour: &str, bits: impl Fn(usize, usize) -> u64, nodes: &Nodes) -> String {
        let mut edges: Vec<_> = self.graph.edges().map(|(i, j)| (bits(i, j), i, j)).collect();
        edges.sort_unstable();
        let least = edges[0].0;
        let most = edges[edges.len() - 1].0;
        let is_thin = |i, j| self.graph.degree(i).min(self.graph.degree(j)) <= THIN_DEGREE;
        let is_drawn =
            |&(rank, &(_, i, j)): &(usize, &(u64, usize, usize))| rank + MAX_EDGES >= edges.len() || is_thin(i, j);
        let drawn: Vec<_> = edges.iter().enumerate().filter(is_drawn).map(|(_, &edge)| edge).collect();
        let crowding = (50.0 / drawn.len() as f64).sqrt().min(1.0);
        let weight = |bits: u64| (bits as f64 / most.max(1) as f64 * WEIGHTS as f64).ceil() / WEIGHTS as f64;

        let mut canvas = Canvas::default();
        for alike in drawn.chunk_by(|a, b| weight(a.0) == weight(b.0)) {
            let segment = |&(_, i, j): &(u64, usize, usize)| {
                let [x1, y1] = self.places[i];
                let [x2, y2] = self.places[j];
                format!("M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}")
            };
            let path = alike.iter().map(segment).collect::<String>();
            let weight = weight(alike[0].0);
            let width = crowding * (0.6 + 6.0 * weight);
            let opacity = crowding.sqrt() * (0.25 + 0.75 * weight);
            let stroke = if weight == 0.0 { MUTED_COLOUR } else { colour };
            let paint = format!(r#"stroke="{stroke}" stroke-width="{width:.2}" stroke-opacity="{opacity:.2}""#);
            writeln!(canvas, r#"<path d="{path}" {paint}/>"#);
        }
        if self.graph.is_directed() && self.graph.listed_edge_count() <= MAX_ARROWS {
            self.draw_arrows(&mut canvas);
        }
        self.draw_nodes(&mut canvas, nodes);
        let remark = match (nodes.missing.is_empty(), drawn.len() < edges.len()) {
            (false, _) => " A red ring is a missing agent.",
            (true, true) => " Quiet edges in crowds are left out.",
            (true, false) => "",
        };
        let carried = match most {
            0 => "No bits are counted yet.".to_owned(),
            _ => format!("An edge carried from {} to {}.", units::bits(least), units::bits(most)),
        };
        canvas.text((12.0, self.height + 32.0), "start", MUTED_COLOUR, &(carried + remark));
        canvas.finish(title, self.height + 44.0)
    }

    /// An arrowhead on each edge, two thirds of the way to its receiver.
    fn draw_arrows(&self, canvas: &mut Canvas) {
        for (from, to) in self.graph.listed_edges() {
            let [x1, y1] = self.places[from as usize];
            let [x2, y2] = self.places[to as usize];
            let [x, y] = [(x1 + 2.0 * x2) / 3.0, (y1 + 2.0 * y2) / 3.0];
            let angle = (y2 - y1).atan2(x2 - x1).to_degrees();
            let place = format!(r#"transform="translate({x:.1} {y:.1}) rotate({angle:.0})""#);
            writeln!(
                canvas,
                r#"<path d="M5 0L-4 4V-4Z" {place} fill="{TEXT_COLOUR}" stroke="white" stroke-width="0.8"/>"#
            );
        }
    }

    fn draw_nodes(&self, canvas: &mut Canvas, nodes: &Nodes) {
        let name = |node: usize| nodes.names.get(node).cloned().unwrap_or_else(|| node.to_string());
        let radius = (24.0 / (self.places.len() as f64).sqrt()).clamp(0.8, 4.5);
        let ring = format!(r#"fill="white" stroke="{MISSING_COLOUR}" stroke-width="{:.1}""#, radius / 2.0 + 0.5);
        let dot = format!(r#"fill="{TEXT_COLOUR}""#);
        for (node, [x, y]) in self.places.iter().enumerate() {
            let (radius, paint) = match nodes.missing.contains(&node) {
                true => (radius + 1.0, ring.as_str()),
                false => (radius, dot.as_str()),
            };
            let name = escape(&name(node));
            writeln!(
                canvas,
                r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius:.1}" {paint}><title>{name}</title></circle>"#
            );
        }
        if self.places.len() <= MAX_LABELS {
            let halo = r#"stroke="white" stroke-width="3" stroke-linejoin="round" paint-order="stroke""#;
            writeln!(canvas, r#"<g font-size="10" {halo}>"#);
            for (node, &[x, y]) in self.places.iter().enumerate() {
                canvas.text((x, y - radius - 4.0), "middle", TEXT_COLOUR, &shorten(&name(node), 15));
            }
            writeln!(canvas, "</g>");
        }
    }
}
