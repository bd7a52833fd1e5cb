//! Curves, each with a band for its spread, over a legend.

use super::axis::{Axis, Scale};
use super::{Canvas, GRID_COLOUR, MUTED_COLOUR, TEXT_COLOUR, WIDTH, escape, shorten};

const LEFT: f64 = 70.0;
const RIGHT: f64 = WIDTH - 18.0;
const TOP: f64 = 34.0;
const BOTTOM: f64 = 284.0;
const LEGEND: f64 = BOTTOM + 56.0;
const LEGEND_ROW: f64 = 17.0;

#[derive(Clone, Copy)]
pub(crate) struct Point {
    pub(crate) x: f64,
    pub(crate) y: f64,
    pub(crate) least: f64,
    pub(crate) most: f64,
}

pub(crate) struct Curve {
    pub(crate) label: String,
    pub(crate) colour: &'static str,
    /// As SVG's `stroke-dasharray`.
    pub(crate) dashes: &'static str,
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
        let points = |include_diverged| {
            self.curves
                .iter()
                .filter(move |curve| include_diverged || !curve.has_diverged)
                .flat_map(|curve| &curve.points)
        };
        let y_axis = |include_diverged| {
            Axis::around(points(include_diverged).flat_map(|point| [point.least, point.most]), self.y_scale, 0.05)
        };
        let x_axis = Axis::around(points(true).map(|point| point.x), Scale::Log, 0.0)?;
        let y_axis = y_axis(false).or_else(|| y_axis(true))?;
        let mut canvas = Canvas::default();
        self.draw_frame(&mut canvas, &x_axis, &y_axis);

        // An inner svg clips what it holds, and needs no id that could clash within a page.
        let width = RIGHT - LEFT;
        let height = BOTTOM - TOP;
        canvas.add(format_args!(r#"<svg x="{LEFT}" y="{TOP}" width="{width}" height="{height}">"#));
        let depth = |y| height * (1.0 - y_axis.place(y).clamp(-1.0, 2.0));
        let at = |x, y| format!("{:.1},{:.1} ", width * x_axis.place(x), depth(y));
        for Curve { colour, points, .. } in
            self.curves.iter().filter(|curve| curve.points.iter().any(|point| point.least < point.most))
        {
            let upper = points.iter().map(|point| at(point.x, point.most));
            let lower = points.iter().rev().map(|point| at(point.x, point.least));
            canvas.add(format_args!(
                r#"<polygon points="{}" fill="{colour}" opacity="0.18"/>"#,
                upper.chain(lower).collect::<String>()
            ));
        }
        if let Some(target) = self.target {
            canvas.line((0.0, depth(target)), (width, depth(target)), MUTED_COLOUR, r#"stroke-dasharray="3 3""#);
            canvas.text((5.0, depth(target) - 4.0), "start", MUTED_COLOUR, "target");
        }
        for (index, curve) in self.curves.iter().enumerate() {
            let line: String =
                curve.points.iter().chain(curve.points.last()).map(|point| at(point.x, point.y)).collect();
            // Of two curves that coincide, the lower is drawn wider, so that both show.
            let is_covered = self.curves[index + 1..].iter().any(|other| coincide(curve, other, depth));
            let stroke = stroke(curve, if is_covered { 4.5 } else { 1.8 });
            let label = escape(&curve.label);
            canvas.add(format_args!(
                r#"<polyline points="{line}" fill="none" stroke="{}" {stroke}><title>{label}</title></polyline>"#,
                curve.colour
            ));
        }
        canvas.add(format_args!("</svg>"));
        let end = self.draw_legend(&mut canvas);
        Some(canvas.finish(&self.title, end))
    }

    fn draw_frame(&self, canvas: &mut Canvas, x_axis: &Axis, y_axis: &Axis) {
        let faint = |label: &str| if label.is_empty() { r#"opacity="0.4""# } else { "" };
        for (place, label) in x_axis.marks() {
            let x = LEFT + place * (RIGHT - LEFT);
            canvas.line((x, TOP), (x, BOTTOM), GRID_COLOUR, faint(&label));
            canvas.add(format_args!(
                r#"<text x="{x:.1}" y="{}" text-anchor="middle" fill="{MUTED_COLOUR}">{label}</text>"#,
                BOTTOM + 18.0
            ));
        }
        for (place, label) in y_axis.marks() {
            let y = BOTTOM - place * (BOTTOM - TOP);
            canvas.line((LEFT, y), (RIGHT, y), GRID_COLOUR, faint(&label));
            canvas.add(format_args!(
                r#"<text x="{}" y="{:.1}" text-anchor="end" fill="{MUTED_COLOUR}">{label}</text>"#,
                LEFT - 6.0,
                y + 4.0
            ));
        }
        canvas.add(format_args!(r#"<path d="M{LEFT} {TOP}V{BOTTOM}H{RIGHT}" fill="none" stroke="{MUTED_COLOUR}"/>"#));
        canvas.text(((LEFT + RIGHT) / 2.0, BOTTOM + 35.0), "middle", TEXT_COLOUR, self.x_label);
        canvas.add(format_args!(r#"<g transform="rotate(-90)">"#));
        canvas.text((-(TOP + BOTTOM) / 2.0, 18.0), "middle", TEXT_COLOUR, self.y_label);
        canvas.add(format_args!("</g>"));
    }

    /// Returns the y coordinate of the legend's bottom.
    fn draw_legend(&self, canvas: &mut Canvas) -> f64 {
        let labelled: Vec<_> = self.curves.iter().filter(|curve| !curve.label.is_empty()).collect();
        let columns = if labelled.iter().all(|curve| curve.label.chars().count() <= 32) { 2 } else { 1 };
        for (index, curve) in labelled.iter().enumerate() {
            let x = LEFT + (index % columns) as f64 * (RIGHT - LEFT) / 2.0;
            let y = LEGEND + (index / columns) as f64 * LEGEND_ROW;
            canvas.line((x, y - 4.0), (x + 26.0, y - 4.0), curve.colour, &stroke(curve, 2.2));
            canvas.text((x + 33.0, y), "start", TEXT_COLOUR, &shorten(&curve.label, 72));
        }
        LEGEND + labelled.len().div_ceil(columns) as f64 * LEGEND_ROW - 4.0
    }
}

fn stroke(curve: &Curve, width: f64) -> String {
    format!(
        r#"stroke-width="{width}" stroke-dasharray="{}" stroke-linejoin="round" stroke-linecap="round""#,
        curve.dashes
    )
}

fn coincide(a: &Curve, b: &Curve, depth: impl Fn(f64) -> f64) -> bool {
    let is_near = |(a, b): (&Point, &Point)| a.x == b.x && (depth(a.y) - depth(b.y)).abs() < 6.0;
    a.points.len() == b.points.len() && a.points.iter().zip(&b.points).all(is_near)
}
