//! Curves, each with a band for its spread, over a legend.

use super::axis::{Axis, Label, Scale};
use super::style::Marker;
use super::{Canvas, GRID_COLOUR, MUTED_COLOUR, TEXT_COLOUR, WIDTH, escape, shorten};

const LEFT: f64 = 70.0;
const RIGHT: f64 = WIDTH - 18.0;
const TOP: f64 = 34.0;
const HEIGHT: f64 = 250.0;
/// Many curves need more room.
const CROWDED_HEIGHT: f64 = 370.0;
const CROWD: usize = 8;
const LEGEND_GAP: f64 = 56.0;
const LEGEND_ROW: f64 = 17.0;
/// How far apart the markers of one curve are, along it.
const MARKER_SPACING: f64 = 95.0;

#[derive(Clone, Copy)]
pub(crate) struct Point {
    pub(crate) x: f64,
    pub(crate) y: f64,
    pub(crate) least: f64,
    pub(crate) most: f64,
}

#[derive(Clone)]
pub(crate) struct Curve {
    pub(crate) label: String,
    pub(crate) colour: &'static str,
    /// As SVG's `stroke-dasharray`.
    pub(crate) dashes: &'static str,
    pub(crate) marker: Option<Marker>,
    pub(crate) points: Vec<Point>,
    /// Such a curve does not set the range of the y axis, so that it does not flatten the others.
    pub(crate) has_diverged: bool,
}

pub(crate) struct Chart<'a> {
    pub(crate) title: String,
    pub(crate) x_label: &'a str,
    pub(crate) y_label: &'a str,
    pub(crate) y_scale: Scale,
    pub(crate) curves: Vec<Curve>,
    pub(crate) target: Option<f64>,
}

impl Chart<'_> {
    /// Returns `None` if there is no point to draw.
    pub(crate) fn draw(mut self) -> Option<String> {
        for curve in &mut self.curves {
            curve.points.retain(|point| point.x > 0.0);
        }
        let points = |is_any| self.curves.iter().filter(move |it| is_any || !it.has_diverged).flat_map(|it| &it.points);
        let y_axis = |is_any| Axis::around(points(is_any).flat_map(|it| [it.least, it.most]), self.y_scale, 0.05);
        let x_axis = Axis::around(points(true).map(|point| point.x), Scale::Log, 0.0)?;
        let y_axis = y_axis(false).or_else(|| y_axis(true))?;
        let mut canvas = Canvas::default();
        self.draw_frame(&mut canvas, &x_axis, &y_axis);

        // An inner svg clips what it holds, and needs no id that could clash within a page.
        let width = RIGHT - LEFT;
        let height = self.bottom() - TOP;
        writeln!(canvas, r#"<svg x="{LEFT}" y="{TOP}" width="{width}" height="{height}">"#);
        let depth = |y| height * (1.0 - y_axis.place(y).clamp(-1.0, 2.0));
        let at = |x, y| format!("{:.1},{:.1} ", width * x_axis.place(x), depth(y));
        let has_band = |curve: &&Curve| curve.points.iter().any(|point| point.least < point.most);
        for Curve { colour, points, .. } in self.curves.iter().filter(has_band) {
            let upper = points.iter().map(|point| at(point.x, point.most));
            let band: String = upper.chain(points.iter().rev().map(|point| at(point.x, point.least))).collect();
            writeln!(canvas, r#"<polygon points="{band}" fill="{colour}" opacity="0.18"/>"#);
        }
        if let Some(target) = self.target {
            canvas.line((0.0, depth(target)), (width, depth(target)), MUTED_COLOUR, r#"stroke-dasharray="3 3""#);
            canvas.text((5.0, depth(target) - 4.0), "start", MUTED_COLOUR, "target");
        }
        for (index, curve @ Curve { colour, points, .. }) in self.curves.iter().enumerate() {
            let line: String = points.iter().chain(points.last()).map(|point| at(point.x, point.y)).collect();
            // Of two curves that coincide, the lower is drawn wider, so that both show. Markers do that too.
            let is_covered =
                curve.marker.is_none() && self.curves[index + 1..].iter().any(|other| coincide(curve, other, depth));
            let paint =
                format!(r#"fill="none" stroke="{colour}" {}"#, stroke(curve, if is_covered { 4.5 } else { 1.8 }));
            writeln!(canvas, r#"<polyline points="{line}" {paint}><title>{}</title></polyline>"#, escape(&curve.label));
        }
        for (index, curve) in self.curves.iter().enumerate() {
            let path: Vec<_> =
                curve.points.iter().map(|point| (width * x_axis.place(point.x), depth(point.y))).collect();
            // Curves that run together get their markers at different places.
            for place in spaced(&path, (index as f64 * 0.382).fract() * MARKER_SPACING) {
                draw_marker(&mut canvas, curve, place);
            }
        }
        writeln!(canvas, "</svg>");
        let end = self.draw_legend(&mut canvas);
        Some(canvas.finish(&self.title, end))
    }

    fn bottom(&self) -> f64 {
        TOP + if self.curves.len() > CROWD { CROWDED_HEIGHT } else { HEIGHT }
    }

    fn draw_frame(&self, canvas: &mut Canvas, x_axis: &Axis, y_axis: &Axis) {
        let bottom = self.bottom();
        let faint = |label: &Option<Label>| if label.is_none() { r#"opacity="0.4""# } else { "" };
        for (place, label) in x_axis.marks() {
            let x = LEFT + place * (RIGHT - LEFT);
            canvas.line((x, TOP), (x, bottom), GRID_COLOUR, faint(&label));
            label.iter().for_each(|label| label.draw(canvas, (x, bottom + 18.0), "middle"));
        }
        for (place, label) in y_axis.marks() {
            let y = bottom - place * (bottom - TOP);
            canvas.line((LEFT, y), (RIGHT, y), GRID_COLOUR, faint(&label));
            label.iter().for_each(|label| label.draw(canvas, (LEFT - 6.0, y + 4.0), "end"));
        }
        writeln!(canvas, r#"<path d="M{LEFT} {TOP}V{bottom}H{RIGHT}" fill="none" stroke="{MUTED_COLOUR}"/>"#);
        canvas.text(((LEFT + RIGHT) / 2.0, bottom + 35.0), "middle", TEXT_COLOUR, self.x_label);
        writeln!(canvas, r#"<g transform="rotate(-90)">"#);
        canvas.text((-(TOP + bottom) / 2.0, 18.0), "middle", TEXT_COLOUR, self.y_label);
        writeln!(canvas, "</g>");
    }

    /// Returns the y coordinate of the legend's bottom.
    fn draw_legend(&self, canvas: &mut Canvas) -> f64 {
        let top = self.bottom() + LEGEND_GAP;
        let labelled: Vec<_> = self.curves.iter().filter(|curve| !curve.label.is_empty()).collect();
        let columns = if labelled.iter().all(|curve| curve.label.chars().count() <= 32) { 2 } else { 1 };
        for (index, curve) in labelled.iter().enumerate() {
            let x = LEFT + (index % columns) as f64 * (RIGHT - LEFT) / 2.0;
            let y = top + (index / columns) as f64 * LEGEND_ROW;
            canvas.line((x, y - 4.0), (x + 26.0, y - 4.0), curve.colour, &stroke(curve, 2.2));
            draw_marker(canvas, curve, (x + 13.0, y - 4.0));
            canvas.text((x + 33.0, y), "start", TEXT_COLOUR, &shorten(&curve.label, 72));
        }
        top + labelled.len().div_ceil(columns) as f64 * LEGEND_ROW - 4.0
    }
}

/// Places along a path, at most one for each of its points. A path that runs back and forth gets no more for that.
fn spaced(path: &[(f64, f64)], first_gap: f64) -> Vec<(f64, f64)> {
    let mut places = Vec::new();
    let mut last = path.first().copied().unwrap_or_default();
    for &(x, y) in path {
        let gap = if places.is_empty() { first_gap } else { MARKER_SPACING };
        if (x - last.0).hypot(y - last.1) >= gap {
            last = (x, y);
            places.push(last);
        }
    }
    places
}

fn draw_marker(canvas: &mut Canvas, curve: &Curve, (x, y): (f64, f64)) {
    let Some(Marker { outline, is_hollow }) = curve.marker else { return };
    let (fill, edge, width) = if is_hollow { ("white", curve.colour, 1.4) } else { (curve.colour, "white", 0.5) };
    let paint = format!(r#"fill="{fill}" stroke="{edge}" stroke-width="{width}""#);
    writeln!(canvas, r#"<path d="{outline}" transform="translate({x:.1} {y:.1})" {paint}/>"#);
}

fn stroke(Curve { dashes, .. }: &Curve, width: f64) -> String {
    format!(r#"stroke-width="{width}" stroke-dasharray="{dashes}" stroke-linejoin="round" stroke-linecap="round""#)
}

fn coincide(a: &Curve, b: &Curve, depth: impl Fn(f64) -> f64) -> bool {
    let is_near = |(a, b): (&Point, &Point)| a.x == b.x && (depth(a.y) - depth(b.y)).abs() < 6.0;
    a.points.len() == b.points.len() && a.points.iter().zip(&b.points).all(is_near)
}
