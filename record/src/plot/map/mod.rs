//! The graph itself, with each link as heavy as the bits that crossed it.

mod labels;
mod layout;

use std::collections::{BTreeMap, BTreeSet};

use dissent_numerics::Graph;
use dissent_numerics::graph::Site;
use labels::Room;

use super::{ALERT_COLOUR, Canvas, MUTED_COLOUR, TEXT_COLOUR, WIDE, escape, shorten, text_width};
use crate::units;

const MAX_NODES: usize = 5000;
/// With more edges than this, only the busiest are drawn, and those of nodes with a low degree.
const MAX_EDGES: usize = 1500;
const THIN_DEGREE: usize = 4;
const MAX_ARROWS: usize = 300;
const MAX_LABELS: usize = 250;
/// So many of the busiest links carry their values.
const VALUES: usize = 5;
const MARGIN: f64 = 56.0;
/// A name may stand beside the outermost node.
const SIDE_MARGIN: f64 = 96.0;
const MAX_HEIGHT: f64 = 560.0;

/// Equal steps from the least bits to the most, each with a width and a colour. They differ in grey too.
const STEPS: [(f64, &str); 5] =
    [(1.4, "#9ecae1"), (3.0, "#6baed6"), (5.0, "#3182bd"), (7.5, "#08519c"), (10.5, "#08306b")];
const BOTTLENECK_COLOUR: &str = "#f28e2b";

type Ends = (u32, u32);

/// What a map shows of one run.
#[derive(Default)]
pub(crate) struct Marks {
    /// By the ends of each link, in rising order.
    pub(crate) bits: BTreeMap<Ends, u64>,
    /// A node with none shows its id.
    pub(crate) names: Vec<String>,
    pub(crate) missing: BTreeSet<usize>,
    /// Links, or agents that are given twice.
    pub(crate) bottleneck: Vec<Ends>,
}

pub(crate) struct Map<'a> {
    graph: &'a Graph,
    places: Vec<[f64; 2]>,
    /// The nodes that lack the coordinates at which the others stand.
    unplaced: BTreeSet<usize>,
    bottom: f64,
}

/// The range of the bits on the links that carried any.
#[derive(Clone, Copy)]
struct Steps {
    least: u64,
    most: u64,
}

impl Steps {
    fn of(self, bits: u64) -> Option<usize> {
        let share = (bits.checked_sub(self.least)? as f64 + 0.5) / ((self.most - self.least) as f64 + 1.0);
        (bits > 0).then_some(((share * STEPS.len() as f64) as usize).min(STEPS.len() - 1))
    }
}

impl<'a> Map<'a> {
    /// `given` has how far east and north the nodes are. Gives nothing for a graph that is too large to be made out.
    pub(crate) fn of(graph: &'a Graph, given: &[Option<[f64; 2]>]) -> Option<Self> {
        let on_map = (graph.nodes() <= MAX_NODES).then(|| layout::by_coordinates(graph, given))?;
        let unplaced = (0..given.len()).filter(|&node| on_map.is_some() && given[node].is_none()).collect();
        let mut places = on_map.unwrap_or_else(|| layout::by_hops(graph));
        let [(left, width), (top, height)] = layout::bounds(&places);
        let zoom = ((WIDE - 2.0 * SIDE_MARGIN) / width).min(MAX_HEIGHT / height);
        for [x, y] in &mut places {
            *x = (WIDE - zoom * width) / 2.0 + zoom * (*x - left);
            *y = MARGIN + 8.0 + zoom * (*y - top);
        }
        Some(Self { graph, places, unplaced, bottom: zoom * height + MARGIN + 40.0 })
    }

    pub(crate) fn draw(&self, title: &str, marks: &Marks) -> String {
        let weigh = |(i, j)| (marks.bits.get(&(i as u32, j as u32)).copied().unwrap_or(0), (i as u32, j as u32));
        let mut links: Vec<_> = self.graph.edges().map(weigh).collect();
        links.sort_unstable();
        let count = links.len();
        let least = links.iter().map(|&(bits, _)| bits).find(|&bits| bits > 0).unwrap_or(0);
        let steps = Steps { least, most: links[count - 1].0 };
        let is_thin = |(i, j): Ends| self.graph.degree(i as usize).min(self.graph.degree(j as usize)) <= THIN_DEGREE;
        let drawn =
            links.into_iter().enumerate().filter(|&(rank, (_, ends))| rank + MAX_EDGES >= count || is_thin(ends));
        let drawn: Vec<_> = drawn.map(|(_, link)| link).collect();
        let crowding = (70.0 / drawn.len() as f64).sqrt().clamp(0.15, 1.0);
        let radius = (36.0 / (self.places.len() as f64).sqrt()).clamp(0.8, 6.0);

        let mut canvas = Canvas::default();
        // An agent is a line of no length, and so a disc.
        for &ends in marks.bottleneck.iter().filter(|(_, to)| (*to as usize) < self.places.len()) {
            let bits = marks.bits.get(&ends).copied().unwrap_or(0);
            let width = crowding * steps.of(bits).map_or(1.0, |step| STEPS[step].0);
            let [from, to] = self.segment(ends);
            let width = if ends.0 == ends.1 { 2.0 * radius + 14.0 } else { width + 8.0 };
            let more = format!(r#"stroke-width="{width:.1}" stroke-linecap="round""#);
            canvas.line(from.into(), (to[0] + 0.1, to[1]), BOTTLENECK_COLOUR, &more);
        }
        for alike in drawn.chunk_by(|a, b| steps.of(a.0) == steps.of(b.0)) {
            let segment = |[[x1, y1], [x2, y2]]: [[f64; 2]; 2]| format!("M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}");
            let path: String = alike.iter().map(|&(_, ends)| segment(self.segment(ends))).collect();
            writeln!(canvas, r#"<path d="{path}" fill="none" {}/>"#, paint(steps.of(alike[0].0), crowding));
        }
        if self.graph.is_directed() && self.graph.listed_edge_count() <= MAX_ARROWS {
            self.draw_arrows(&mut canvas);
        }
        self.draw_nodes(&mut canvas, radius, marks);
        self.draw_labels(&mut canvas, radius, &drawn, marks);
        self.draw_legend(&mut canvas, &drawn, steps, crowding);
        let remarks = [
            (steps.most == 0, "No bits are counted yet."),
            (steps.most > 0, "A link's bits are those of both directions."),
            (!marks.bottleneck.is_empty(), "The bottleneck is in orange."),
            (!marks.missing.is_empty(), "A red ring is a missing agent."),
            (!self.unplaced.is_empty(), "A hollow node has no coordinates."),
            (drawn.len() < count, "Quiet edges in crowds are left out."),
        ];
        let remarks: Vec<_> = remarks.into_iter().filter_map(|(holds, remark)| holds.then_some(remark)).collect();
        canvas.text((12.0, self.bottom + 38.0), "start", MUTED_COLOUR, &remarks.join(" "));
        canvas.finish_as_wide_as(WIDE, title, self.bottom + 50.0)
    }

    fn segment(&self, (from, to): Ends) -> [[f64; 2]; 2] {
        [self.places[from as usize], self.places[to as usize]]
    }

    /// An arrowhead on each edge, two thirds of the way to its receiver.
    fn draw_arrows(&self, canvas: &mut Canvas) {
        for [[x1, y1], [x2, y2]] in self.graph.listed_edges().map(|ends| self.segment(ends)) {
            let [x, y] = [(x1 + 2.0 * x2) / 3.0, (y1 + 2.0 * y2) / 3.0];
            let angle = (y2 - y1).atan2(x2 - x1).to_degrees();
            let place = format!(r#"transform="translate({x:.1} {y:.1}) rotate({angle:.0})""#);
            writeln!(canvas, r#"<path d="M8 0L-6 6V-6Z" {place} fill="{TEXT_COLOUR}" stroke="white"/>"#);
        }
    }

    fn draw_nodes(&self, canvas: &mut Canvas, radius: f64, marks: &Marks) {
        for (node, [x, y]) in self.places.iter().enumerate() {
            let (fill, stroke, width) = match (marks.missing.contains(&node), self.unplaced.contains(&node)) {
                (true, _) => ("white", ALERT_COLOUR, radius / 2.0 + 0.5),
                (_, true) => ("white", TEXT_COLOUR, radius / 4.0),
                _ => (TEXT_COLOUR, "white", radius / 4.0),
            };
            let paint = format!(r#"fill="{fill}" stroke="{stroke}" stroke-width="{width:.1}""#);
            let name = escape(&Site::among(&marks.names, node).name_or_id());
            writeln!(
                canvas,
                r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius:.1}" {paint}><title>{name}</title></circle>"#
            );
        }
    }

    /// `links` come by rising bits. Their values are placed first, and then the names of the best connected nodes.
    fn draw_labels(&self, canvas: &mut Canvas, radius: f64, links: &[(u64, Ends)], marks: &Marks) {
        let mut room = Room::new(&self.places, radius, links.iter().map(|&(_, ends)| self.segment(ends)).collect());
        for &(bits, ends) in links.iter().rev().take(VALUES).filter(|(bits, _)| *bits > links[0].0) {
            let text = units::bits(bits);
            let width = text_width(&text) + 8.0;
            let Some([foot, [x, y]]) = room.along(self.segment(ends), width) else { continue };
            let (left, top, colour) = (x - width / 2.0, y - 8.0, STEPS[STEPS.len() - 1].1);
            canvas.line(foot.into(), (x, y), colour, "");
            let place = format!(r#"x="{left:.1}" y="{top:.1}" width="{width:.1}" height="16" rx="8""#);
            writeln!(canvas, r#"<rect {place} fill="white" stroke="{colour}"/>"#);
            canvas.text((x, y + 4.2), "middle", colour, &text);
        }
        let mut nodes: Vec<_> = (0..self.places.len()).filter(|_| self.places.len() <= MAX_LABELS).collect();
        nodes.sort_by_key(|&node| std::cmp::Reverse(self.graph.degree(node)));
        for node in nodes {
            let name = shorten(&Site::among(&marks.names, node).name_or_id(), 20);
            if let Some([x, y]) = room.beside(self.places[node], radius, text_width(&name)) {
                canvas.haloed_text((x, y + 4.2), "middle", TEXT_COLOUR, &name);
            }
        }
    }

    /// Each step that occurs, with the bits that its links really have.
    fn draw_legend(&self, canvas: &mut Canvas, links: &[(u64, Ends)], steps: Steps, crowding: f64) {
        let (mut x, y) = (12.0, self.bottom + 12.0);
        for alike in links.chunk_by(|a, b| steps.of(a.0) == steps.of(b.0)).filter(|_| steps.most > 0) {
            let [least, most] = [alike[0].0, alike[alike.len() - 1].0].map(units::bits);
            let text = match least.split_once(' ') {
                _ if least == most => most,
                Some((number, unit)) if most.ends_with(&format!(" {unit}")) => format!("{number} to {most}"),
                _ => format!("{least} to {most}"),
            };
            writeln!(canvas, r#"<path d="M{x:.1} {y:.1}h24" {}/>"#, paint(steps.of(alike[0].0), crowding));
            canvas.text((x + 30.0, y + 4.2), "start", TEXT_COLOUR, &text);
            x += text_width(&text) + 46.0;
        }
    }
}

/// A link that carried nothing is dashed.
fn paint(step: Option<usize>, crowding: f64) -> String {
    match step.map(|step| STEPS[step]) {
        Some((width, colour)) => format!(r#"stroke="{colour}" stroke-width="{:.2}""#, crowding * width),
        None => format!(r#"stroke="{MUTED_COLOUR}" stroke-width="{:.2}" stroke-dasharray="3 3""#, crowding.sqrt()),
    }
}
